"""What CBMC forgets, proves and reads."""

from collections.abc import Sequence
from dataclasses import replace

from cloop.invariants.ir.profile import Profile

CBMC = Profile(
    safe_degree=1,
    forgets_initial_values=True,
    forgets_local_statics=True,
    forgets_neighbouring_fields=True,
    follows_all_pointers=True,
    knows_objects=True,
    computes_bits=True,
    frames_writes_before_exit=True,
    sees_through_calls=True,
    checks_run_time_errors=True,
    dialect="cbmc",
    evaluates_clauses=True,
    unrolls_quantifiers=True,
    inexpressible=frozenset({"huge", "store", "apply", "ratio"}),
)
SMT_BACK_ENDS = ("--smt2", "--z3", "--bitwuzla", "--cvc4", "--cvc5", "--boolector", "--yices")


def under_flags(flags: Sequence[str]) -> Profile:
    """CBMC's profile when `cbmc` is run with these flags."""
    return replace(
        CBMC,
        unrolls_quantifiers=not any(flag in SMT_BACK_ENDS for flag in flags),
        checks_conversions="--conversion-check" in flags,
        checks_wrapping="--unsigned-overflow-check" in flags,
    )
