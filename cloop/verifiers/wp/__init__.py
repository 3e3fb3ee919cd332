"""Frama-C's WP: terms as ACSL, loop annotations, and runs of Frama-C."""
