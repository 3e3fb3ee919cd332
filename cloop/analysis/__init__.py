"""What runs in a worker: from a file's text to its results."""
