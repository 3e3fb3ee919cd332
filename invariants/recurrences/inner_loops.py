"""What a loop's inner loops leave in their variables, from closed forms and invariants."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Branch, Jump, Label, statements
from cloop.invariants.ir.polynomial import Polynomial, difference, expand, idealised, non_negatives
from cloop.invariants.ir.reasons import Position
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.checker import Obligation
from cloop.invariants.proof.rings import Ring
from cloop.invariants.recurrences.algebra import QUICK_EFFORT, TermSum, solve
from cloop.invariants.recurrences.algebra.polynomials import Poly
from cloop.invariants.recurrences.systems import at_count, system_of
from cloop.invariants.semantics.execution import Execution, Visit


class InnerUnknown(NamedTuple):
    """A number that is not followed: how often a loop runs, a power to that, or what it leaves."""

    kind: Literal["rounds", "power", "result"]
    place: Position


class InnerLoops:
    """Summaries of a loop's inner loops, as polynomials in outer values and unknown `inputs`."""

    def __init__(self, view: LoopView) -> None:
        self._view = view
        self.inputs: dict[Term, InnerUnknown] = {}
        self.values: dict[Term, Polynomial] = {}
        """For a symbol at the head of an inner loop, its value when that loop is left."""
        self.wrapping: set[Variable] = set()
        for visit in reversed(view.body.iteration.visits.values()):
            if visit.back is not None:
                self._summarise(visit)
                self._relate(visit)

    def _summarise(self, visit: Visit) -> None:
        """Record the loop's closed forms at its exit. Loops inside it must be summarised first."""
        assert visit.back is not None
        heads = _heads(visit)
        updates = {
            symbol: self._resolved(visit, expand(idealised(visit.back.value(variable))))
            for symbol, variable in heads.items()
        }
        while opaque := [
            symbol
            for symbol, update in updates.items()
            if not all(atom in updates or _precedes(atom, visit) for atom in update.atoms())
        ]:
            updates = {symbol: update for symbol, update in updates.items() if symbol not in opaque}
        if not updates:
            return
        path = {symbol.variable: (new, Polynomial.number(1)) for symbol, new in updates.items()}
        start = {s.variable: idealised(visit.entry.value(heads[s])) for s in updates}
        system, ring = system_of(list(path), [path], start)
        forms = solve(system, [], closed_forms=True, effort=QUICK_EFFORT).closed_forms
        rounds, powers = expand(self._rounds(visit)), _Powers(self, visit)
        guards = visit.back.path.since(visit.head.path)
        for symbol in updates:
            form = forms.get(ring.names[symbol])
            if form is not None and form.expansion is not None and not form.valid_from:
                if (value := _value(form.expansion, ring, rounds, powers)) is not None:
                    self.values[symbol] = value
                if any(t.mentions(x, "wrap") for x in (visit.back.value(heads[symbol]), *guards)):
                    self.wrapping.add(heads[symbol])

    def _relate(self, visit: Visit) -> None:
        """Where closed forms fail, the loop's proved equations give some values from the others."""
        heads = _heads(visit)
        unsolved = [symbol for symbol in heads if symbol not in self.values]
        solved: dict[Term, Polynomial] = {}
        facts = self._view.checker.assumed(visit.loop) if unsolved else ()
        for fact in (fact for fact in facts if fact.op == "eq"):
            zero = difference(idealised(visit.head.evaluate(fact, visit.entry))).substitute(solved)
            is_plain = all(atom in heads or _precedes(atom, visit) for atom in zero.atoms())
            pivots = [symbol for symbol in unsolved if zero.slope(symbol)]
            if is_plain and pivots:
                pivot = min(pivots, key=lambda symbol: zero.slope(symbol) not in (1, -1))
                value = {pivot: zero.solved_for(pivot)}
                solved = {symbol: old.substitute(value) for symbol, old in solved.items()} | value
        self.values |= solved
        for atom in (a for value in solved.values() for a in value.atoms() if a in unsolved):
            self.inputs[atom] = InnerUnknown("result", visit.loop.position)

    def _resolved(self, visit: Visit, value: Polynomial) -> Polynomial:
        inside = (a for a in value.atoms() if a in self.values and not _precedes(a, visit))
        return value.substitute({a: self._resolved(visit, self.values[a]) for a in inside})

    def _rounds(self, visit: Visit) -> Term:
        """How many iterations the loop completes."""
        checker = self._view.checker
        real = checker.execution.visits.get(visit.loop)
        if (found := self._distance(visit)) is None:
            return self.new_input(visit, "rounds")
        distance, is_bound = found
        same = real and self._distance(real)
        if real and same and checker.proves(Obligation(real.entry.path, t.le(t.ZERO, same[0]))):
            return distance
        return t.maximum(t.ZERO, distance) if is_bound else self.new_input(visit, "rounds")

    def _distance(self, visit: Visit) -> tuple[Term, bool] | None:
        """How far the only test is from failing, if each iteration takes off 1.

        The flag is set where the test is a bound, which a negative distance fails at once.
        """
        test, heads = self._only_test(visit), _heads(visit)
        if test is None or visit.back is None or t.is_real(test) or test.op == "eq":
            return None
        is_bound = test.op != "not"
        after = {symbol: expand(idealised(visit.back.value(v))) for symbol, v in heads.items()}
        first = {symbol: expand(idealised(visit.entry.value(v))) for symbol, v in heads.items()}
        for margin in non_negatives(idealised(test if is_bound else test.args[0])):
            is_plain = all(atom in heads or _precedes(atom, visit) for atom in margin.atoms())
            if is_plain and margin.substitute(after) == margin - 1:
                return (margin.substitute(first) + int(is_bound)).term(), is_bound
        return None

    def _only_test(self, visit: Visit) -> Term | None:
        """What must hold at the head for the loop to go on, if there is one way out."""
        body, framing = visit.loop.body, self._view.analysis.framing
        labels = {s for s in statements(body) if isinstance(s, Label)}
        exits = tuple(s for s in statements(body) if isinstance(s, Jump) and s.target not in labels)
        for index, branch in enumerate(body if len(exits) == 1 and visit.back else ()):
            if isinstance(branch, Branch) and exits in (branch.then, branch.otherwise):
                execution = Execution(framing.forgotten, lambda _: False)
                if (state := execution.run(body[:index], visit.head)) and visit.back:
                    test = state.evaluate(branch.condition)
                    test = t.not_(test) if exits == branch.then else test
                    return test if test in visit.back.path.since(visit.head.path) else None
        return None

    def new_input(self, visit: Visit, kind: Literal["rounds", "power"]) -> Term:
        """Make an input, born with the loop so that an outer loop does not take it for fixed."""
        like = Variable(kind, t.Integer())
        name = f"{kind}#{len(self.inputs)}"
        symbol = t.var(t.Symbol(name, like.type, origin=like, birth=t.birth(visit.token)))
        self.inputs[symbol] = InnerUnknown(kind, visit.loop.position)
        return symbol


class _Powers:
    """One input for each prime or irreducible base, so that 4**n stays the square of 2**n."""

    def __init__(self, loops: InnerLoops, visit: Visit) -> None:
        self._loops, self._visit = loops, visit
        self._known: dict[str, Term] = {}

    def of(self, base: Poly) -> Iterator[Term]:
        content, parts = base.factor()
        factors = [(str(part), int(count)) for part, count in parts]
        factors += ((str(p), int(count)) for p, count in content.p.factor_smooth())
        factors += ((f"1/{p}", int(count)) for p, count in content.q.factor_smooth())
        for factor, count in [*factors, ("-1", int(content < 0))]:
            if count and factor not in self._known:
                self._known[factor] = self._loops.new_input(self._visit, "power")
            yield from (self._known[factor] for _ in range(count))


def _value(form: TermSum, ring: Ring, rounds: Polynomial, powers: _Powers) -> Polynomial | None:
    """The closed form after `rounds`, or `None` if it has a factorial or a variable divisor."""
    scale, *higher = map(ring.from_flint, form.denominator)
    if higher or not scale.is_constant or any(term.factorials for term in form.terms):
        return None
    total = Polynomial({})
    for term in form.terms:
        weight = at_count(term.coefficient, ring, rounds)
        total += weight * expand(t.mul(*powers.of(term.base)))
    return total / scale.constant


def _heads(visit: Visit) -> dict[Term, Variable]:
    """The symbols for the numbers that the loop changes."""
    return {
        value: variable
        for variable, value in visit.head.values.items()
        if value is not visit.entry.value(variable)
        and isinstance(variable.type, t.Integer | t.Real | t.Offset)
    }


def _precedes(term: Term, visit: Visit) -> bool:
    """Whether the term has its value before the loop starts."""
    return all(t.birth(leaf) < t.birth(visit.token) for leaf in t.leaves(term))
