"""CBMC: terms as C expressions, its loop contracts, and runs of its tools."""
