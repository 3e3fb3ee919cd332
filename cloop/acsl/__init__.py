"""Proved facts as ACSL text."""
