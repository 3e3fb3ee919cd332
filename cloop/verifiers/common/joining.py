"""Orders a loop's invariants, and joins those that read as one. Each join is an equivalence."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import permutations
from typing import TypeAlias

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import difference
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.simplification import as_ranges
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.selection import Invariant

Joined: TypeAlias = dict[Invariant, tuple[Invariant, ...]]
"""The invariants to print, in order, each with the proved ones that it is the conjunction of."""

# In the order in which they are written, each with the ending of its label.
ROLES = {
    Role.OBJECT: "object", Role.BOUND: "bound", Role.STRIDE: "stride", Role.VALUE: "value",
    Role.RELATION: "relation", Role.CASES: "cases", Role.CONTENTS: "contents",
    Role.CHAIN: "contents", Role.SPECIFIED: "specified",
    Role.UNCHANGED: "unchanged", Role.HINT: "shift", Role.STATED: "stated",
}  # fmt: skip


def joined(
    invariants: Sequence[Invariant], view: LoopView, fits: Callable[[Invariant], bool]
) -> Joined:
    """Two invariants share a clause only if that `fits` on a line."""
    order = list(ROLES)
    found = sorted(invariants, key=lambda i: (order.index(i.role), _degree(i.term), i.cost))
    parts: Joined = {invariant: (invariant,) for invariant in found}
    while True:
        unions = ((a, b, _chain(a, b) or _range(a, b, view)) for a, b in permutations(found, 2))
        for first, second, union in unions:
            if union is not None and fits(union):
                parts[union] = parts[first] + parts[second]
                found[min(found.index(first), found.index(second))] = union
                found = [i for i in found if i not in (first, second)]
                break
        else:
            return {invariant: parts[invariant] for invariant in found}


def is_link(first: Term, second: Term) -> bool:
    """Whether two inequalities can be written as one chain."""
    return {first.op, second.op} <= {"le", "lt"} and first.args[1] is second.args[0]


def _degree(term: Term) -> int:
    return difference(term).degree if term.op == "eq" else 0


def _chain(first: Invariant, second: Invariant) -> Invariant | None:
    """`0 <= i` and `i <= n` become `0 <= i <= n`. One variable's `!=`s share a clause too."""
    last, following = t.conjuncts(first.term)[-1], t.conjuncts(second.term)[0]
    if last.op == following.op == "not":
        joins = first.subject is second.subject
    else:
        joins = is_link(last, following) and last.args[1].op == "var"
    if not joins or first.role is not Role.BOUND or second.role is not Role.BOUND:
        return None
    term, needs = t.and_(first.term, second.term), first.needs + second.needs
    middle = t.conjuncts(first.term)[0].args[-1].value
    subject = middle if isinstance(middle, t.Variable) else first.subject
    return replace(first, term=term, needs=needs, subject=subject)


def _range(first: Invariant, second: Invariant, view: LoopView) -> Invariant | None:
    """Two facts of the same elements over one range become one quantifier."""
    bodies = [i.term.args[0] for i in (first, second) if i.term.op == "forall"]
    if len(bodies) < 2 or any(body.op != "implies" for body in bodies):
        return None
    (span, one), (other_span, other) = (body.args for body in bodies)
    reads = [[part for part in t.subterms(x) if part.op == "load"] for x in (one, other)]
    is_same = first.term.value is second.term.value and span is other_span and reads[0] == reads[1]
    if not is_same or not reads[0] or (is_link(other, one) and not is_link(one, other)):
        return None
    index, both = first.term.variable, t.and_(one, other)
    if (shorter := as_ranges(both)) is not both:
        same = t.forall(index, t.and_(t.implies(both, shorter), t.implies(shorter, both)))
        with view.checker.assuming_only({view.loop: ()}):
            both = shorter if view.checker.follows_at_head(view.loop, same) else both
    term = t.forall(index, t.implies(span, both))
    return replace(first, term=term, needs=first.needs + second.needs)
