"""What Frama-C's WP forgets, proves and reads."""

from dataclasses import replace

from cloop.invariants.ir.profile import Profile

WP = Profile(
    forgets_all_without_frame=True,
    forgets_locals_at_indirect_calls=True,
    forgets_constants_at_calls=True,
    forgets_wrapped_values=True,
    subtracts_arrays=False,
    orders_aggregates=False,
    follows_all_pointers=True,
    aborts_on_wide_cases=True,
    aborts_on_wide_floats=True,
    misses_switch_locals=True,
    needs_shift_hints=True,
    masks_signed_values=False,
    proves_remainders_of_products=False,
    matches_displaced_pointers=False,
    safe_degree=4,
    affordable_branches=25,
)
WP_FOR_MODULES = replace(WP, checks_run_time_errors=True, checks_a_module=True)
