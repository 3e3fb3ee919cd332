"""The user's files: finding them, their settings and history, reading and writing them."""
