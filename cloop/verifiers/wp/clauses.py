"""A loop's facts as clauses, in an expert's order: bounds, relations, assigns, variant."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import permutations

from cloop.invariants import limits
from cloop.invariants.driver.analysis import LoopFacts
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.library import has_logic
from cloop.invariants.ir.polynomial import difference
from cloop.invariants.ir.spellings import Spellings
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.scope import LoopScope, base_of
from cloop.invariants.loops.simplification import as_ranges
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.selection import Invariant
from cloop.invariants.proof.smt.export import script
from cloop.results import Clause
from cloop.verifiers.wp.definitions import free_name
from cloop.verifiers.wp.printer import Printer, is_link

_LABELS = {
    Role.OBJECT: "object", Role.BOUND: "bound", Role.STRIDE: "stride", Role.VALUE: "value",
    Role.RELATION: "relation", Role.CASES: "cases", Role.CONTENTS: "contents",
    Role.CHAIN: "contents", Role.SPECIFIED: "specified",
    Role.UNCHANGED: "unchanged", Role.HINT: "shift", Role.STATED: "stated",
}  # fmt: skip
_ORDER = list(_LABELS)


class ClauseWriter:
    def __init__(
        self,
        scope: LoopScope,
        is_reserved: Callable[[str], bool],
        is_constant: Callable[[str], bool],
        function_name: Callable[[t.LogicFunction], str],
        spellings: Spellings,
        type_spelling: Callable[[str], str] = str,
    ) -> None:
        theirs = " ".join(stated.text for stated in scope.loop.given.invariants)
        labels = re.findall(r"(\w+)\s*:", theirs)
        self._is_reserved: Callable[[str], bool] = lambda name: is_reserved(name) or name in labels
        words = {word for v in scope.visible for word in re.findall(r"\w+", v.name)}
        named = (
            *spellings.names.values(),
            *spellings.formulas.values(),
            *spellings.states.values(),
        )
        words.update(re.findall(r"\w+", " ".join(named)))
        self.printer = Printer(
            lambda name: not (name in words or is_reserved(name) or is_constant(name)),
            function_name,
            scope.is_unchanged,
            spellings,
            type_spelling=type_spelling,
            pointer_of=scope.pointer_of,
        )

    def clauses(self, facts: LoopFacts, *, smtlib: bool = False) -> list[Clause]:
        joined = _joined(_without_evident(facts.invariants), self._fits)
        found = self.invariants(joined, smtlib=smtlib)
        if facts.assigned is not None:
            listed = [v.name for v in facts.assigned] + list(
                map(self.printer.region, facts.regions)
            )
            found.append(Clause("assigns", ", ".join(dict.fromkeys(listed)) or "\\nothing"))
        if facts.variant is not None:
            found.append(Clause("variant", self.printer.text(facts.variant.term)))
        return found

    def invariants(self, invariants: Sequence[Invariant], *, smtlib: bool = False) -> list[Clause]:
        found: dict[str, Clause] = {}
        for invariant in invariants:
            printer = replace(self.printer, names_steps=invariant.names_steps)
            wish, text = self._label(invariant), printer.text(invariant.term)
            short = wish if has_logic(invariant.term) else wish.rpartition("_")[2]
            lengths = [len(Clause("invariant", text, name).text) for name in (short, wish)]
            wish = short if lengths[0] <= limits.CLAUSE_LENGTH < lengths[1] else wish
            label = free_name(wish, lambda x: x not in found and not self._is_reserved(x))
            meaning = script(t.and_(invariant.term, *invariant.needs)) if smtlib else None
            found[label] = Clause("invariant", text, label, meaning)
        return list(found.values())

    def _fits(self, invariant: Invariant) -> bool:
        return len(self.invariants([invariant])[0].text) <= limits.CLAUSE_LENGTH

    def _label(self, invariant: Invariant) -> str:
        term, role = invariant.term, invariant.role
        if role is Role.HINT and t.mentions(term, "apply"):
            return "unfolding"
        if role is Role.SPECIFIED or (role is Role.STRIDE and t.mentions(term, "apply")):
            name = next(part.function.name for part in t.subterms(term) if part.op == "apply")
            return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()
        loads = [part for part in t.subterms(term) if part.op == "load"]
        subject = invariant.subject
        if loads and (term.args[0] if term.op == "not" else term).op == "forall":
            subject = t.variable_of(loads[0].args[1])
        elif role is Role.OBJECT:
            subject = t.variable_of(term.args[0])
        elif term.op == "eq" and term.args[0].op == "var" and role is not Role.UNCHANGED:
            role, subject = Role.VALUE, term.args[0].variable
        elif role is Role.CONTENTS:
            role = Role.VALUE
        if role is Role.VALUE and not (term.op == "eq" and t.variables(term.args[0]) == [subject]):
            role, subject = Role.RELATION, None
        prefix = "_".join(re.findall(r"\w+", subject.name, re.ASCII)) if subject else ""
        return f"{prefix}_{_LABELS[role]}" if prefix[:1].isidentifier() else _LABELS[role]


def _without_evident(invariants: Sequence[Invariant]) -> list[Invariant]:
    """In ACSL, `p == q + n` says by itself that `p` and `q` point into one object."""
    evident = []
    for invariant in invariants:
        sides = [side.args[0] if side.op == "add" else side for side in invariant.term.args]
        if invariant.term.op == "eq" and all(t.has_type(side, t.Offset) for side in sides):
            evident.append({base_of(side) for side in sides})
    return [i for i in invariants if i.role is not Role.OBJECT or set(i.term.args) not in evident]


def _degree(term: Term) -> int:
    return difference(term).degree if term.op == "eq" else 0


def _joined(invariants: Sequence[Invariant], fits: Callable[[Invariant], bool]) -> list[Invariant]:
    """Invariants that read as one share a clause, as long as that `fits` on a line."""
    found = sorted(invariants, key=lambda i: (_ORDER.index(i.role), _degree(i.term), i.cost))
    while True:
        unions = ((a, b, _chain(a, b) or _range(a, b)) for a, b in permutations(found, 2))
        for first, second, union in unions:
            if union is not None and fits(union):
                found[min(found.index(first), found.index(second))] = union
                found = [i for i in found if i not in (first, second)]
                break
        else:
            return found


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


def _range(first: Invariant, second: Invariant) -> Invariant | None:
    """Two facts of the same elements over one range."""
    bodies = [i.term.args[0] for i in (first, second) if i.term.op == "forall"]
    if len(bodies) < 2 or any(body.op != "implies" for body in bodies):
        return None
    (span, one), (other_span, other) = (body.args for body in bodies)
    reads = [[part for part in t.subterms(x) if part.op == "load"] for x in (one, other)]
    is_same = first.term.value is second.term.value and span is other_span and reads[0] == reads[1]
    if not is_same or not reads[0] or (is_link(other, one) and not is_link(one, other)):
        return None
    term = t.forall(first.term.variable, t.implies(span, as_ranges(t.and_(one, other))))
    return replace(first, term=term, needs=first.needs + second.needs)
