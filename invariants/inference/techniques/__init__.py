"""The sources of candidates. A technique is a function from a `LoopView` to candidates.

A technique may be wrong at no risk, since the checker drops what it cannot prove. Each stage
sees what the stages before it proved.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeAlias

from cloop.invariants.inference.techniques import (
    affine,
    arrays,
    bits,
    bounds,
    counters,
    fitting,
    lagging,
    lists,
    machine,
    phases,
    powers,
    promises,
    recurrences,
    remainders,
    sampling,
    scaffolding,
    stretches,
    templates,
    trials,
)
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate

Technique: TypeAlias = Callable[[LoopView], Iterable[Candidate]]

# Tried on every loop.
SCALAR: tuple[Technique, ...] = (
    scaffolding.stated,
    scaffolding.objects,
    scaffolding.unchanged,
    scaffolding.required,
    scaffolding.shift_hints,
    counters.relations,
    counters.strides,
    bounds.from_guards,
    bounds.from_final_tests,
    bounds.from_steps,
    bounds.from_tests,
    bounds.from_room,
    bounds.before_sentinel,
    recurrences.ideal,
    recurrences.closed_forms,
    powers.kept,
    sampling.equalities,
    lagging.previous_values,
    phases.piecewise,
)

# All that is sought for the bounds of loops.
FOR_COUNTS: tuple[Technique, ...] = (
    scaffolding.stated,
    scaffolding.objects,
    scaffolding.unchanged,
    scaffolding.required,
    counters.plain_relations,
    counters.strides,
    bounds.from_guards,
    bounds.from_final_tests,
    bounds.from_steps,
    bounds.from_tests,
    bounds.before_sentinel,
)

# Tried once bounds are known, which show that arithmetic does not wrap.
INFORMED: tuple[Technique, ...] = (
    affine.hull,
    bounds.within_length,
    trials.below_root,
    trials.below_dividend,
    bits.shifted,
)

# Tried before the ranges that a loop writes are sought.
FOR_FRAMES: tuple[Technique, ...] = (
    bounds.within_valid,
    arrays.indexing,
    arrays.trailing,
    promises.of_results,
)

# Tried once those are known.
MEMORY: tuple[Technique, ...] = (
    scaffolding.stated,
    lists.carried,
    scaffolding.still_required,
    scaffolding.later_indices,
    arrays.written,
    arrays.searched,
    arrays.remembered,
    stretches.specified,
    stretches.rows,
    machine.stored,
)

# Tried first for an open goal, where an array is only described element by element.
UNCHAINING: tuple[Technique, ...] = (fitting.scalars, fitting.contents)

# Tried, one group after another, while a goal of the user's is open. Each comes with a round of
# the search from the specification.
FOR_GOALS: tuple[tuple[Technique, ...], ...] = (
    (
        scaffolding.stated,
        scaffolding.all_unchanged,
        lists.carried,
        machine.wrapping,
        machine.growth,
        machine.digits,
        machine.quotients,
        bits.masked,
        bits.flags,
        trials.passed,
        remainders.by_variable,
    ),
    (
        fitting.scalars,
        fitting.contents,
        arrays.sums,
        promises.in_other_words,
        templates.in_phases,
    ),
    (scaffolding.stated, templates.octagons),
    (templates.alternatives,),
)

# All that a very large loop gets while no goal is open.
FRUGAL: frozenset[Technique] = frozenset(
    {scaffolding.unchanged, counters.relations, bounds.from_guards, bounds.from_steps}
)
