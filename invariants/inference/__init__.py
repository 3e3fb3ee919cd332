"""Guesses at invariants, frames and ranking functions."""
