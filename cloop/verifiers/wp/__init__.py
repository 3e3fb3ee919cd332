"""Runs Frama-C's WP on an annotated copy of a file, and reads what it proved."""
