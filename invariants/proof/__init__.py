"""The checker. Nothing is written unless it is certified here."""
