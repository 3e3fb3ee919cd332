"""The intermediate representation: terms, statements, and what a verifier knows of them."""
