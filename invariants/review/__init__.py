"""Compares two versions of a loop, and finds runs that break a claim."""
