"""Deciding formulas over terms with z3."""
