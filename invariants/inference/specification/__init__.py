"""Invariants from a specification: pull a goal back to a loop, mutate it, and try it on runs.

The mutations are Furia and Meyer's (*Inferring Loop Invariants Using Postconditions*, 2010).
"""
