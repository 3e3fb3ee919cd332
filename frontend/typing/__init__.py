"""C's static semantics, shared by lowering and runs: types, layouts, scopes and initialisers."""
