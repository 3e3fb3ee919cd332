"""What a verifier forgets, proves and reads, as against what C means.

A clause is only worth writing if the verifier can repeat its proof, so lowering and the checker
hold themselves to a profile. The defaults give up nothing: they are C's own meaning.
"""

from __future__ import annotations

from typing import Literal

from cloop.invariants.ir.terms import Op
from cloop.invariants.records import record


@record
class Profile:
    """The abilities and quirks of one verifier. Each flag's text says what "it" does."""

    # What it forgets
    forgets_all_without_frame: bool = False
    """At the head of a loop whose writes are not listed, even what the loop never touches."""
    forgets_locals_at_indirect_calls: bool = False
    forgets_constants_at_calls: bool = False
    """At a callee with no frame, also the globals that it cannot write."""
    forgets_wrapped_values: bool = False
    """It knows a conversion's result only where the value fits."""
    forgets_initial_values: bool = False
    """Of the static variables that are not constant, even in `main`."""
    forgets_local_statics: bool = False
    """At the head of each loop of their function."""
    forgets_neighbouring_fields: bool = False
    """Where a loop writes one field of many elements, also their other fields."""
    subtracts_arrays: bool = True
    """It can subtract an array's own address from a pointer."""
    orders_aggregates: bool = True
    """It knows that two pointers to structs are a whole number of elements apart."""

    follows_all_pointers: bool = False
    """Its clauses can speak of pointers in arrays, and of those to variables and their parts."""

    # What it proves
    aborts_on_wide_cases: bool = False
    """It gives up the whole file at a `case` of 2^63 or more."""
    aborts_on_wide_floats: bool = False
    """It does so, too, at an address that lies past a `long double`."""
    misses_switch_locals: bool = False
    """It takes a local of the block that a `switch` enters at `default` for a lasting variable."""
    needs_shift_hints: bool = False
    """It sees that `x << 2` is `4*x` only once it is shown `x << 1 << 1`."""
    masks_signed_values: bool = True
    """It sees that `x & 7` is at most 7 also where only a proof shows that `x` is not negative."""
    proves_remainders_of_products: bool = True
    matches_displaced_pointers: bool = True
    """With `p = a + n`, it applies a quantified fact about `p[k]` to `a[n + k]`."""
    safe_degree: int | None = None
    """A relation of higher degree may be beyond it, and is written only if a proof needs it."""
    affordable_branches: int | None = None
    """In a loop with more, each clause costs it minutes, so only the main ones are written."""

    # What it sees without being told
    knows_objects: bool = False
    """It follows which object a pointer leads into, and holds an index to its own array."""
    computes_bits: bool = False
    """It knows the range of any operation on bits."""
    frames_writes_before_exit: bool = False
    """A loop's frame must list what is written on the way to a call that never returns."""
    sees_through_calls: bool = False
    """It runs the body of a callee that has no contract."""
    checks_run_time_errors: bool = False
    """Also in a function that has no `requires`."""
    checks_conversions: bool = False
    """A conversion that changes a value is an error."""
    checks_wrapping: bool = False
    """So is unsigned arithmetic that wraps, in clauses too."""
    checks_a_module: bool = False
    """Every access is a goal, and a function with no body does what its prototype suggests."""

    counts_iterations: bool = False
    """It is cloop itself, bounding loops. The model then has the probes for that."""

    # How its clauses are written
    is_minimal: bool = False
    """It is given only those that a goal needs."""
    dialect: Literal["acsl", "cbmc"] = "acsl"
    evaluates_clauses: bool = False
    """It runs them as code."""
    unrolls_quantifiers: bool = False
    """It runs a quantifier as each of its instances, and so needs a constant range."""
    inexpressible: frozenset[Op] = frozenset({"huge", "store"})
    """A guess with one of these is dropped before it is checked, so that no proof rests on it."""


C_MEANING = Profile()
COUNTING = Profile(computes_bits=True, checks_run_time_errors=True, counts_iterations=True)
