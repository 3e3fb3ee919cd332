"""Two versions of a loop, and runs that break a claim."""
