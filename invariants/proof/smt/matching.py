"""Finds the instances of a quantifier that bear on the terms of a query.

Any instance is true, so a match need not be exact: it only has to be likely to help.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations
from typing import TypeAlias

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial, difference, expand, idealised, non_negatives
from cloop.invariants.ir.terms import Term
from cloop.invariants.records import record
from cloop.invariants.semantics.quantifiers import choices_for, confinements

Binding: TypeAlias = dict[Term, Term]

# A claim about divisors reads no memory, so its remainders are matched as if they were reads.
_REMAINDERS = t.var(t.Variable("remainders", t.Integer()))


@record(eq=False)
class ReadPattern:
    """A read under a quantifier whose argument at `position` is `slope * bound + rest`."""

    quantifier: Term
    memory: Term
    base: Term
    position: int
    slope: t.Number
    rest: Polynomial

    @property
    def has_witness(self) -> bool:
        return t.mentions(self.quantifier.args[0], "forall")

    def is_elsewhere(self, read: Term) -> bool:
        """Whether the read is through another pointer, which may or may not share its object."""
        is_general = self.memory is _REMAINDERS or self.base.value is self.quantifier.variable
        return not is_general and self.base is not read.args[1]

    @lru_cache(maxsize=20000)  # noqa: B019
    def is_misaligned(self, read: Term) -> bool:
        """Whether the pattern adds a number to its pointer that the read does not, as `a[i + k]`
        does beside `a[j]`."""
        shifts = [x for x in self.rest.atoms() if not t.has_type(x, t.Offset)]
        return bool(self.slope) and not set(t.subterms(*read.args[2:])) >= set(shifts)

    @lru_cache(maxsize=20000)  # noqa: B019
    def is_out_of_reach(self, read: Term) -> bool:
        """Whether the read is at a witness, and only a subtraction would match any pattern to it.

        Provers guess such an instance only from the program's own terms.
        """
        leaves = t.leaves(read.args[self.position]) if self.is_misaligned(read) else ()
        others = (x.is_misaligned(read) for x in read_patterns(self.quantifier))
        return any(map(is_witness, leaves)) and all(others)

    def instance(self, read: Term) -> Term | None:
        bound, body = t.var(self.quantifier.variable), self.quantifier.args[0]
        if self.base is bound:
            return t.substitute(body, {bound: read.args[1]})
        if _are_different_inputs(self.base, read.args[1]):
            return None
        index = (expand(read.args[self.position]) - self.rest) / self.slope
        return t.substitute(body, {bound: index.term()}) if index.is_integral else None


@record(eq=False)
class Trigger:
    """Applications under a run of quantifiers, which between them give its variables a value.

    `conclusion` is the place among them of the predicate that the formula concludes.
    """

    quantifier: Term
    calls: tuple[Term, ...]
    is_lemma: bool
    conclusion: int | None

    def instance(self, found: Sequence[Term]) -> Term | None:
        """The instance that matches the applications. Unmatched variables stay quantified."""
        bound, body = t.quantified(self.quantifier)
        binding = match(self.calls, found, [t.var(variable) for variable in bound])
        if binding is None:
            return None
        rest = [variable for variable in bound if t.var(variable) not in binding]
        if any(isinstance(variable.type, t.Memory) for variable in rest):
            return None
        return t.for_each(rest, t.substitute(body, binding))


@lru_cache(maxsize=2000)
def only_instance(quantifier: Term) -> Term | None:
    """The instance of a quantifier whose range has one value, which no read may match."""
    variables, claim = t.quantified(quantifier)
    if len(variables) > 1:
        rests = [each.rest for each in confinements(quantifier)[1]]
        is_fixed = all(rest.op == "const" for rest in rests)
        choices = choices_for(quantifier, tuple(x.number for x in rests), None) if is_fixed else []
        values = list(map(t.const, choices[0])) if choices and len(choices) == 1 else []
    else:
        first, *others = ends(quantifier) or [t.ZERO]
        values = [first] if others == [first] else []
    known = dict(zip(map(t.var, variables), values, strict=False))
    return t.substitute(claim, known) if known else None


@lru_cache(maxsize=2000)
def is_nested(quantifier: Term) -> bool:
    """Whether a run of quantifiers has another inside it, for which each instance has a witness."""
    return t.mentions(t.quantified(quantifier)[1], "forall")


@lru_cache(maxsize=2000)
def links(quantifier: Term, memory: Term) -> bool:
    """Whether an instance at one read of the memory brings another, which may match in turn."""
    return sum(pattern.memory is memory for pattern in read_patterns(quantifier)) > 1


@lru_cache(maxsize=2000)
def ends(quantifier: Term) -> list[Term]:
    """The first and the last value of a quantifier's range, as far as it has them."""
    bound, body = t.var(quantifier.variable), quantifier.args[0]
    tests = t.literals(body.args[0]) if body.op == "implies" else ()
    margins = (x for test in tests if test.op in ("le", "lt") for x in non_negatives(test))
    found = {
        x.slope(bound): x.solved_for(bound).term() for x in margins if abs(x.slope(bound)) == 1
    }
    return [end for end in found.values() if bound not in t.leaves(end)]


@lru_cache(maxsize=2000)
def solutions(quantifier: Term) -> list[Term]:
    """For a claim about addresses that reads nothing, the indices at which two of them meet."""
    bound, body = t.var(quantifier.variable), quantifier.args[0]
    if t.mentions(body, "load", "forall"):
        return []
    gaps = (difference(part) for part in t.subterms(body) if part.op == "eq")
    between = (gap for gap in gaps if any(map(t.pointer_type, gap.atoms())))
    values = (gap.solved_for(bound).term() for gap in between if abs(gap.slope(bound)) == 1)
    return [value for value in values if bound not in t.leaves(value)]


@lru_cache(maxsize=2000)
def outside(quantifier: Term) -> list[Term]:
    """A value that refutes a claim that every integer is in a range.

    That is the denial of an `\\exists` which has `==>` in place of `&&`.
    """
    bound, body = t.var(quantifier.variable), quantifier.args[0]
    tests = (x for x in t.literals(body) if x.op in ("le", "lt") and x.args[1] is bound)
    return [t.sub(x.args[0], t.ONE) for x in tests if bound not in t.leaves(x.args[0])]


@lru_cache(maxsize=2000)
def opened(quantifier: Term) -> Term | None:
    """A claim that a predicate holds of each element, as one about all that the predicate reads."""
    bound, body = quantifier.variable, quantifier.args[0]
    premise, call = body.args if body.op == "implies" else (t.TRUE, body)
    if call.op != "apply" or call.function.is_recursive:
        return None
    pointers = (call.args[places[-1]] for places in call.function.spelling if len(places) == 2)
    if t.var(bound) not in t.leaves(*pointers) or not (definition := t.definition_at(call)):
        return None
    variables, claim = t.quantified(definition)
    inner, claim = claim.args if claim.op == "implies" else (t.TRUE, claim)
    is_fresh = variables and bound not in variables
    return (
        t.for_each([bound, *variables], t.implies(t.and_(premise, inner), claim))
        if is_fresh
        else None
    )


def is_witness(leaf: Term) -> bool:
    """Whether a variable of a query stands for a bound one: it has no C type and no origin."""
    return t.type_of(leaf) == t.Integer() and not t.birth(leaf)


def source_of(term: Term) -> Term | None:
    """The memory whose read patterns a term may match."""
    if term.op == "load":
        return term.args[0]
    return _REMAINDERS if term.op == "mod" and term.args[1].op != "const" else None


def _are_different_inputs(first: Term, second: Term) -> bool:
    """Whether two bases are different inputs, which are seldom one object."""
    return first is not second and {first.op, second.op} <= {"const", "at"}


def match(patterns: Sequence[Term], calls: Sequence[Term], bound: list[Term]) -> Binding | None:
    """Values for bound variables that make the patterns the calls, as far as one can tell."""
    binding: Binding = {}
    sums = []
    for pattern, call in zip(patterns, calls, strict=True):
        rows = zip(pattern.function.parameters, pattern.args, call.args, strict=True)
        for parameter, wanted, given in rows:
            if wanted in bound:
                if not _are_alike(binding.setdefault(wanted, given), given):
                    return None
            elif isinstance(parameter.type, t.Memory):
                if wanted is not given:
                    return None
            elif isinstance(parameter.type, t.Base):
                if _are_different_inputs(wanted, given):
                    return None
            else:
                sums.append((wanted, given))
    for wanted, given in sums:
        if wanted.op == "wrap":  # As where an `integer` is cast for a parameter with a C type.
            wanted, given = idealised(wanted), idealised(given)
        gap = expand(t.substitute(wanted, binding)) - expand(given)
        unknown = [leaf for leaf in t.leaves(wanted) if leaf in bound and leaf not in binding]
        if len(unknown) == 1 and unknown[0] in _solvable(wanted) and gap.slope(unknown[0]):
            value = gap.solved_for(unknown[0])
            scale = max((c.denominator for c in value.coefficients.values()), default=1)
            binding[unknown[0]] = t.div((value * scale).term(), t.const(scale))
        elif gap and gap.is_constant:
            return None
    return binding


def _are_alike(first: Term, second: Term) -> bool:
    return first is second or expand(idealised(first)) == expand(idealised(second))


def _solvable(argument: Term) -> list[Term]:
    polynomial = expand(idealised(argument) if argument.op == "wrap" else argument)
    inside = t.leaves(*(atom for atom in polynomial.atoms() if atom.op != "var"))
    return [a for a in polynomial.atoms() if polynomial.slope(a) and a not in inside]


@lru_cache(maxsize=2000)
def triggers(quantifier: Term, is_lemma: bool) -> list[Trigger]:
    """Single applications where those will do, and plain ones where there are any."""
    variables, body = t.quantified(quantifier)
    bound = set(map(t.var, variables))
    parts = list(t.subterms(body))
    inner = {t.var(part.variable) for part in parts if part.op == "forall"}
    calls = [p for p in parts if p.op == "apply" and inner.isdisjoint(t.subterms(p))]
    gives = {c: bound.intersection(a for arg in c.args for a in _solvable(arg)) for c in calls}
    wanted: set[Term] = set().union(*gives.values())
    if bound and not wanted:
        return []
    plain_calls = [call for call in calls if _is_plain(call, bound)]
    if any(wanted == gives[x] | gives[y] for x, y in combinations(plain_calls, 2)):
        calls = [call for call in calls if not _is_ambiguous(call, bound)]
    for size in (1, 2, 3):
        covers = [
            group
            for group in combinations(calls, size)
            if wanted == set().union(*(gives[call] for call in group))
        ]
        plain = [group for group in covers if all(_is_plain(call, bound) for call in group)]
        if covers:
            last = t.disjuncts(body)[-1]
            return [
                Trigger(quantifier, group, is_lemma, group.index(last) if last in group else None)
                for group in plain or covers
            ]
    return []


def _is_ambiguous(call: Term, bound: set[Term]) -> bool:
    """Whether an argument, such as `x + y`, leaves two variables open that no other one gives."""
    unknown = bound.difference(call.args)
    return any(len(unknown.intersection(_solvable(arg))) > 1 for arg in call.args)


def _is_plain(call: Term, bound: set[Term]) -> bool:
    return all(arg in bound or bound.isdisjoint(t.subterms(arg)) for arg in call.args)


@lru_cache(maxsize=5000)
def ground_parts(formula: Term) -> list[Term]:
    """The reads and applications in a formula that no bound variable affects."""
    parts = list(t.subterms(formula))
    bound = {t.var(part.variable) for part in parts if part.op == "forall"}
    return [p for p in parts if p.op in ("load", "apply") and bound.isdisjoint(t.subterms(p))]


@lru_cache(maxsize=2000)
def read_patterns(quantifier: Term) -> list[ReadPattern]:
    bound = t.var(quantifier.variable)
    parts = list(t.subterms(quantifier.args[0]))
    quantified = {bound, *(t.var(part.variable) for part in parts if part.op == "forall")}
    found = [
        pattern
        for part in parts
        if part.op == "load" and part.args[0] not in quantified
        for pattern in _patterns_in(part, quantifier, quantified)
    ]
    if not found and any(source_of(p) is _REMAINDERS and p.args[1] is bound for p in parts):
        return [ReadPattern(quantifier, _REMAINDERS, t.TRUE, 1, 1, Polynomial({}))]
    # Questions are about later memories and answers lie in earlier ones, so match only that way.
    return [p for p in found if not any(_is_later(other.memory, p.memory) for other in found)]


def _patterns_in(read: Term, quantifier: Term, quantified: set[Term]) -> Iterator[ReadPattern]:
    bound, (memory, base, *indices) = t.var(quantifier.variable), read.args
    for position, index in enumerate(indices, 2):
        slope = expand(index).slope(bound)
        rest = expand(index) - Polynomial.atom(bound) * slope
        if base is bound or (slope and quantified.isdisjoint(t.subterms(rest.term(), base))):
            yield ReadPattern(quantifier, memory, base, position, slope, rest)


def _is_later(memory: Term, other: Term) -> bool:
    def origin(version: Term) -> t.Variable | None:
        variable = t.variable_of(version)
        return variable.origin if isinstance(variable, t.Symbol) else variable

    return origin(memory) is origin(other) and t.birth(memory) > t.birth(other)
