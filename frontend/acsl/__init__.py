"""ACSL text to a syntax tree."""
