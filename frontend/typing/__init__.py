"""C's types: their sizes, their conversions, literals, and the scopes that declare them."""
