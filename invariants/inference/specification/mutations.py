"""Ways to weaken a formula about a whole range into one about the part that a loop has passed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from cloop.invariants import limits
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import difference, expand, non_negatives
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.records import record

_ANSWER = Variable("answer", t.Integer())


@record
class QuantifierBlock:
    """A run of quantifiers, with the guards that confine their variables set apart."""

    variables: tuple[Variable, ...]
    guards: tuple[Term, ...]
    claim: Term

    @staticmethod
    def of(quantifier: Term) -> QuantifierBlock:
        variables, body = t.quantified(quantifier)
        guards, premises = [], []
        while body.op == "implies":
            premises += t.literals(body.args[0])
            inner, body = t.quantified(body.args[1])
            variables += inner
        if body.op == "or" or (body.op == "not" and body.args[0].op == "and"):
            *others, body = sorted(t.disjuncts(body), key=lambda x: not _is_guard(x, variables))
            premises += map(t.not_, others)
        guards = [premise for premise in premises if _is_guard(premise, variables)]
        rest = (p for p in premises if p not in guards and not _is_plainly_true(p))
        return QuantifierBlock(tuple(variables), _strict(guards), t.implies(t.and_(*rest), body))

    def term(self) -> Term:
        return t.for_each(self.variables, t.implies(t.and_(*self.guards), self.claim))

    def ends(self) -> list[Term]:
        """For each upper guard, the first value past it."""
        return [
            (difference(guard) + expand(bound) + (guard.op == "le")).term()
            for bound in map(t.var, self.variables)
            for guard in self.guards
            if self._side(guard, bound) == -1
        ]

    def _side(self, guard: Term, bound: Term) -> t.Number:
        """1 if the guard is a lower limit on this variable alone, -1 if an upper, else 0."""
        is_alone = [v for v in t.variables(guard) if v in self.variables] == [bound.variable]
        return difference(guard).slope(bound) if is_alone and guard.op in ("le", "lt") else 0

    def _limited(self, bound: Term, side: int, new: Term) -> QuantifierBlock:
        guards = [new if self._side(old, bound) == side else old for old in self.guards]
        if new not in guards:
            guards.insert(0 if side > 0 else len(guards), new)
        return replace(self, guards=tuple(dict.fromkeys(guards)))

    def without_type_limits(self) -> QuantifierBlock:
        """Drop the guards that only keep a variable in its C type, where others bound it."""

        def is_redundant(guard: Term, bound: Term) -> bool:
            side = self._side(guard, bound)
            if (
                not side
                or -limits.MODEST_NUMBER < difference(guard).constant < limits.MODEST_NUMBER
            ):
                return False
            return any(self._side(x, bound) == side for x in self.guards if x is not guard)

        bounds = [t.var(variable) for variable in self.variables]
        kept = [g for g in self.guards if not any(is_redundant(g, bound) for bound in bounds)]
        if len(bounds) == 1:  # The lower limit is read first.
            kept.sort(key=lambda guard: -self._side(guard, bounds[0]))
        return replace(self, guards=tuple(kept))

    def for_either(self, first: Term, second: Term) -> QuantifierBlock:
        """Weaken the claim to hold of `first` or `second`, which may be equal only at the end."""
        return replace(self, claim=t.or_(self.claim, t.substitute(self.claim, {first: second})))

    def segments(self, cuts: Sequence[Term]) -> Iterator[QuantifierBlock]:
        """Restrict one bound variable to below a cut, or to the cut and above."""
        for bound in (t.var(v) for v in self.variables if v.type == t.Integer()):
            for cut in cuts:
                for side, guard in ((-1, t.lt(bound, cut)), (1, t.le(cut, bound))):
                    others = (g for g in self.guards if self._side(g, bound) == -side)
                    if not any((difference(g) + difference(guard)).is_constant for g in others):
                        yield self._limited(bound, side, guard)

    def points(self, cuts: Sequence[Term]) -> Iterator[QuantifierBlock]:
        """Fix one bound variable at a cut, or exclude that one value."""
        for variable in (v for v in self.variables if v.type == t.Integer()):
            others = tuple(v for v in self.variables if v is not variable)
            for cut in cuts:
                at_cut = {t.var(variable): cut}
                guards = (t.substitute(guard, at_cut) for guard in self.guards)
                kept = [g for g in guards if set(t.variables(g)) & set(others)]
                yield QuantifierBlock(others, _tightest(kept), t.substitute(self.claim, at_cut))
                if others:
                    yield replace(self, guards=(*self.guards, t.ne(t.var(variable), cut)))


def _is_plainly_true(test: Term) -> bool:
    return test.op in ("le", "lt") and all(
        margin.is_constant and margin.constant >= 0 for margin in non_negatives(test)
    )


def _strict(guards: list[Term]) -> tuple[Term, ...]:
    """The guards, with `k <= n && k != n` as `k < n`."""
    for denial in (guard for guard in guards if guard.op == "not"):
        gap = difference(denial.args[0])
        for guard in (guard for guard in guards if guard.op in ("le", "lt")):
            if (margin := non_negatives(guard)[0]) in (gap, -gap):
                tighter = t.lt(t.ZERO, margin.term())
                return _strict([tighter if x is guard else x for x in guards if x is not denial])
    return tuple(guards)


def _tightest(guards: Sequence[Term]) -> tuple[Term, ...]:
    """The guards, less each that another one tightens by a constant."""
    slack = {g: non_negatives(g)[0] for g in guards if g.op in ("le", "lt")}

    def is_loose(guard: Term) -> bool:
        gaps = (slack[guard] - other for other in slack.values())
        return any(gap.is_constant and gap.constant > 0 for gap in gaps)

    return tuple(guard for guard in guards if guard not in slack or not is_loose(guard))


def _is_guard(formula: Term, variables: Sequence[Variable]) -> bool:
    comparison = formula.args[0] if formula.op == "not" else formula
    if comparison.op not in ("eq", "le", "lt"):
        return False
    gap = difference(comparison)
    inside = t.variables(*(atom for atom in gap.atoms() if atom.op != "var"))
    return any(gap.slope(t.var(v)) for v in variables) and not set(variables) & set(inside)


def with_one_argument(call: Term, cuts: Sequence[Term]) -> Iterator[Term]:
    """Replace one integer argument by a cut, unless it is compared with elements."""
    function = call.function
    for place, *offset in function.spelling:
        is_number = not offset and function.parameters[place].type == t.Integer()
        if is_number and function.parameters[place] not in element_values(function.body or t.TRUE):
            for cut in cuts:
                if cut is not call.args[place]:
                    yield t.rebuild(call, (*call.args[:place], cut, *call.args[place + 1 :]))


@lru_cache(maxsize=1000)
def element_values(formula: Term) -> frozenset[Variable]:
    """The variables that the formula, or a definition in it, compares with elements."""
    found: set[Variable] = set()
    for part in t.subterms(formula):
        if part.op in ("eq", "le", "lt") and any(side.op == "load" for side in part.args):
            found.update(side.variable for side in part.args if side.op == "var")
        elif part.op == "apply" and not part.function.is_recursive:
            found |= element_values(t.definition_at(part) or t.TRUE)
    return frozenset(found)


def calls_in(formula: Term) -> list[Term]:
    """The applications of logic functions that give a number and that no quantifier affects."""
    parts = list(t.subterms(formula))
    bound = {t.var(part.variable) for part in parts if part.op == "forall"}
    return [
        part
        for part in parts
        if part.op == "apply" and library.has_logic(part) and bound.isdisjoint(t.subterms(part))
        if not isinstance(part.function.result, t.Boolean)
    ]


def same_index(formula: Term) -> Iterator[Term]:
    """Two elements of one array may be equal because they are one."""
    if formula.op == "eq" and all(side.op == "load" for side in formula.args):
        left, right = formula.args
        if left.args[:2] == right.args[:2]:
            yield t.and_(*map(t.eq, left.args[2:], right.args[2:]))


def what_is_left(whole: Term, part: Term, totals: Mapping[Term, Term]) -> Iterator[Term]:
    """Guess that a total holds the `part`'s result, or combines with it to give the `whole`."""
    yield t.eq(part, whole)
    for total, start in totals.items():
        yield from (t.eq(total, x) for x in (part, t.add(start, part), t.sub(start, part)))
        yield t.eq(t.add(total, part), whole)
        yield t.eq(t.mul(total, part), whole)


def relation_left(call: Term, now: Mapping[Term, Term]) -> Iterator[Term]:
    """For a predicate that defines a function: a result for the current values is one for the
    start values."""
    if call.function.body is not None and not call.function.is_recursive:
        return
    for whole in with_one_argument(call, [t.var(_ANSWER)]):
        if (part := t.substitute(whole, now)) is not whole:
            yield t.forall(_ANSWER, t.implies(part, whole))
