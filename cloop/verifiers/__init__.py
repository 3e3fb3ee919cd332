"""Each verifier's profile, printer and runner."""
