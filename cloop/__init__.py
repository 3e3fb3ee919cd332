"""Finds what C loops keep true and writes it as ACSL."""
