"""Files as jobs for worker processes."""
