"""The order in which a function's loops are guessed at, checked and minimised."""
