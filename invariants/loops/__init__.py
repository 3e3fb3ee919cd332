"""One loop at a time: its transition, its entry values, and the normal form of its clauses."""
