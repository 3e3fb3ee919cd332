"""A loop's facts as clauses, in an expert's order: bounds, relations, assigns, variant."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from cloop.acsl.definitions import free_name
from cloop.acsl.printer import Printer, is_link
from cloop.invariants.driver.analysis import LoopFacts
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import difference
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.scope import Scope, base_of
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.selection import Invariant
from cloop.invariants.proof.smt.export import script
from cloop.results import Clause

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
        scope: Scope,
        is_reserved: Callable[[str], bool],
        is_constant: Callable[[str], bool],
        function_name: Callable[[t.LogicFunction], str],
        constants: Mapping[int, str],
        type_spelling: Callable[[str], str] = str,
    ) -> None:
        theirs = " ".join(stated.text for stated in scope.loop.given.invariants)
        labels = re.findall(r"(\w+)\s*:", theirs)
        self._is_reserved: Callable[[str], bool] = lambda name: is_reserved(name) or name in labels
        words = {word for v in scope.visible for word in re.findall(r"\w+", v.name)}
        words.update(constants.values())
        self.printer = Printer(
            lambda name: not (name in words or is_reserved(name) or is_constant(name)),
            function_name,
            scope.is_unchanged,
            {value: name for value, name in constants.items() if abs(value) > 1},
            type_spelling=type_spelling,
        )

    def clauses(self, facts: LoopFacts, *, smtlib: bool = False) -> list[Clause]:
        found = self.invariants(_chained(_without_evident(facts.invariants)), smtlib=smtlib)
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
            wish = self._label(invariant)
            label = free_name(wish, lambda x: x not in found and not self._is_reserved(x))
            meaning = script(t.and_(invariant.term, *invariant.needs)) if smtlib else None
            found[label] = Clause("invariant", self.printer.text(invariant.term), label, meaning)
        return list(found.values())

    def _label(self, invariant: Invariant) -> str:
        term, role = invariant.term, invariant.role
        if role is Role.HINT and t.mentions(term, "apply"):
            return "unfolding"
        if role is Role.SPECIFIED:
            name = next(part.function.name for part in t.subterms(term) if part.op == "apply")
            return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()
        loads = [part for part in t.subterms(term) if part.op == "load"]
        subject = invariant.subject
        if term.op == "forall" and loads:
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


def _chained(invariants: Sequence[Invariant]) -> list[Invariant]:
    """`0 <= i` and `i <= n` become `0 <= i <= n`. One variable's `!=`s share a clause too."""
    chains = sorted(invariants, key=lambda i: (_ORDER.index(i.role), _degree(i.term), i.cost))

    def joins(first: Invariant, second: Invariant) -> bool:
        if first is second or first.role is not Role.BOUND or second.role is not Role.BOUND:
            return False
        last, following = t.conjuncts(first.term)[-1], t.conjuncts(second.term)[0]
        if last.op == following.op == "not":
            return first.subject is second.subject
        return is_link(last, following) and last.args[1].op == "var"

    while pair := next(((a, b) for a in chains for b in chains if joins(a, b)), None):
        first, second = pair
        term, needs = t.and_(first.term, second.term), first.needs + second.needs
        middle = t.conjuncts(first.term)[0].args[-1].value
        subject = middle if isinstance(middle, t.Variable) else first.subject
        chains[min(map(chains.index, pair))] = replace(
            first, term=term, needs=needs, subject=subject
        )
        chains = [chain for chain in chains if chain not in pair]
    return chains
