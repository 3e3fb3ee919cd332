"""The loop model, and the facts that can be proved about it."""
