"""From a function's syntax tree and its ACSL to the model.

The model is true of C, and knows no more than the Typed memory model of Frama-C's WP. Where the
two differ, it forgets whatever either of them does.
"""
