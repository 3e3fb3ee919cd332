"""C to the loop model: decode, preprocess, parse, locate, type and lower."""
