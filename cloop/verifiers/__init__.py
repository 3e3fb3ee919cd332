"""The verifiers. Each has a `profile`, a `printer`, a writer of `clauses` and a `runner`.

They build on `common`, never import each other, and are found through `registry`.
"""
