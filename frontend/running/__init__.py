"""Runs C functions from their syntax trees, by the meaning of C alone, to find bugs."""
