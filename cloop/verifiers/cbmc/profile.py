"""What CBMC forgets, proves and reads."""

from cloop.invariants.ir.profile import Profile

CBMC = Profile(
    safe_degree=1,
    forgets_initial_values=True,
    forgets_local_statics=True,
    forgets_neighbouring_fields=True,
    knows_objects=True,
    computes_bits=True,
    sees_through_calls=True,
    checks_run_time_errors=True,
    dialect="cbmc",
    evaluates_clauses=True,
    inexpressible=frozenset({"huge", "store", "apply", "ratio"}),
)
