"""What all verifiers share: the layout of clauses, C expressions, processes and verdicts."""
