"""What the model means: symbolic execution, concrete runs, and what loops change."""
