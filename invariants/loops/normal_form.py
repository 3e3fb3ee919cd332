"""Rewrites a guess into the form in which it reads best, before it is checked.

It may be wrong at no risk: `proof/wellformed.py` decides what can be written.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

from cloop.invariants import limits
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import (
    Polynomial,
    difference,
    expand,
    idealised,
    tests_a_conversion,
)
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.scope import LoopScope
from cloop.invariants.proof.wellformed import (
    Inexpressible,
    needs_of_formula,
    needs_of_number,
    require,
)

__all__ = ["Inexpressible", "Normaliser"]


class Normaliser:
    """Normalises terms for one loop. `needs` gathers the equations of bases that they need."""

    def __init__(self, view: LoopView) -> None:
        self.view = view
        self.needs: list[Term] = []
        self._bound: list[Term] = []
        self._subject: Term | None = None
        self._keeps_conversions = False

    def formula(self, term: Term, subject: Variable | None = None) -> Term:
        self._subject = None if subject is None else t.var(subject)
        return self._checked(self._formula(self._prepared(term)), needs_of_formula)

    def number(self, term: Term) -> Term:
        return self._checked(self._number(self._prepared(term)), needs_of_number)

    def _prepared(self, term: Term) -> Term:
        if not self.view.scope.is_nameable(term) or limits.GUESS_SIZE.exceeded_by(t.size(term)):
            raise Inexpressible
        earlier = (leaf for leaf in t.leaves(term) if leaf.op == "at" and leaf.moment == "loop")
        steady = (x for x in earlier if self.view.scope.is_unchanged(t.variable_of(x), "loop"))
        return t.substitute(term, {x: x.args[0] for x in steady if t.has_type(x, t.Integer)})

    def _checked(
        self, term: Term, needs_of: Callable[[Term, LoopScope, Profile], Iterable[Term]]
    ) -> Term:
        require(not limits.CLAUSE_SIZE.exceeded_by(t.size(term)))
        self.needs += map(self._formula, needs_of(term, self.view.scope, self.view.checker.profile))
        return term

    def _formula(self, term: Term) -> Term:
        if term.op == "forall":
            self._bound.append(t.var(term.variable))
            body = self._formula(term.args[0])
            self._bound.pop()
            return t.forall(term.variable, body)
        if term.op in ("and", "or", "not", "implies"):
            pairs = t.pointer_equations(term.args) if term.op == "and" else {}
            parts = (part for part in term.args if part not in pairs.values())
            normal = (self._same_pointer(x) if x in pairs else self._formula(x) for x in parts)
            return t.rebuild(term, tuple(normal))
        if term.op in ("eq", "le", "lt"):
            if all(t.has_type(side, t.Base) for side in term.args):
                return t.eq(*sorted(term.args, key=self._rank))
            if term.op == "eq" and any(map(_is_computed_pointer, difference(term).atoms())):
                return self._same_pointer(term)
            if tests_a_conversion(term) and not self.view.checker.profile.evaluates_clauses:
                return self._converted(*sorted(term.args, key=lambda side: side.op))
            return self._comparison(term)
        return term if term.op == "truth" else self._atom(term)

    def _same_pointer(self, equation: Term) -> Term:
        """The equation of two pointers, in both base and offset, from that of their offsets."""
        gap = difference(equation)
        if gap.is_constant:
            return t.truth(not gap)
        # The index reads best where it is added.
        steps = [gap.slope(atom) for atom in gap.atoms() if atom in self._bound]
        pointers = sorted(
            filter(t.pointer_type, gap.atoms()),
            key=lambda x: (x.op != "load" and gap.slope(x) in steps, self._rank(x)),
        )
        require(pointers and abs(gap.slope(pointers[0])) == 1)
        left, value = self._pointer(pointers[0]), gap.solved_for(pointers[0]).term()
        if value is t.ZERO:
            return t.and_(t.eq(t.base_of(left), t.ZERO), t.eq(left, t.ZERO))
        base, right = self._located(t.base_of(pointers[-1]), value)
        return t.and_(t.eq(t.base_of(left), base), t.eq(left, right))

    def _pointer(self, pointer: Term) -> Term:
        if pointer.op == "apply":
            return self._application(pointer)
        return self._element(pointer) if pointer.op == "load" else pointer

    def _converted(self, element: Term, value: Term) -> Term:
        """The equation of an element with a value whose conversions are written as casts."""
        element, self._keeps_conversions = self._atom(element), True
        try:
            return t.eq(element, self._atom(value))
        finally:
            self._keeps_conversions = False

    def _number(self, term: Term) -> Term:
        return self._sum(self._without_pointers(self._polynomial(term)))

    def _polynomial(self, term: Term) -> Polynomial:
        polynomial = expand(term)
        shaped = {atom: self._atom(atom) for atom in polynomial.atoms()}
        return polynomial.substitute({a: expand(b) for a, b in shaped.items() if a is not b})

    def _atom(self, term: Term) -> Term:
        if term.op in self.view.checker.profile.inexpressible:
            raise Inexpressible
        if term.op in ("var", "at"):
            if t.has_type(term, t.Base | t.Memory):
                raise Inexpressible
            return term
        require(not t.pointer_type(term))
        if term.op == "load":
            return self._element(term)
        if term.op == "apply":
            return self._application(term)
        if term.op == "ite":
            return t.ite(self._formula(term.args[0]), *map(self._number, term.args[1:]))
        if term.op == "wrap" and not self._keeps_conversions:
            return self._number(idealised(term))
        return t.rebuild(term, tuple(map(self._number, term.args)))

    def _element(self, load: Term) -> Term:
        memory, base, offset, *indices = load.args
        return t.load(memory, *self._located(base, offset), *map(self._number, indices))

    def address(self, base: Term, offset: Term) -> Term:
        return self._located(base, offset)[1]

    def _located(self, base: Term, offset: Term) -> tuple[Term, Term]:
        """A base, and the offset as the pointer that goes with that base plus an index."""
        computed = filter(_is_computed_pointer, expand(offset).atoms())
        pointer = self.view.scope.pointer_of(base) or next(computed, None)
        if pointer is None:
            raise Inexpressible
        normal = self._pointer(pointer)
        return t.base_of(normal), t.add(normal, self._number(t.sub(offset, pointer)))

    def _application(self, call: Term) -> Term:
        function, args = call.function, list(call.args)
        require(not library.is_built_in(call))
        for first, *offset in function.spelling:
            if offset:
                args[first], args[offset[0]] = self._located(args[first], args[offset[0]])
            else:
                args[first] = self._argument(args[first], function.casts.get(first))
        start = len(args) - len(function.state)
        for label in range(function.labels):
            places = [i for i, (at, _) in enumerate(function.state, start) if at == label]
            moment = self._moment_of([args[i] for i in places])
            for place in places:
                variable = t.variable_of(args[place])
                args[place] = t.at(variable, moment) if moment else t.var(variable)
        return t.apply(function, *args)

    def _argument(self, value: Term, cast: tuple[str, t.Integer] | None) -> Term:
        """The argument, with the cast that will be printed if its parameter has a C type."""
        number = self._number(value)
        kind = t.type_of(number)
        if cast is None or (isinstance(kind, t.Integer) and cast[1].contains(kind)):
            return number
        return t.wrap(number, cast[1])

    def _moment_of(self, state: list[Term]) -> t.Moment | None:
        """The one label under which a function reads these values. `None` is the present."""
        if any(value.op not in ("var", "at") for value in state):
            raise Inexpressible
        moment = next((value.moment for value in state if value.op == "at"), None)
        if moment is None:
            return None
        scope = self.view.scope
        for value in state:
            if value is not t.at(t.variable_of(value), moment) and not (
                value.op == "var" and scope.is_unchanged(value.variable, moment)
            ):
                raise Inexpressible
        return moment

    def _without_pointers(self, polynomial: Polynomial, *, from_start: bool = False) -> Polynomial:
        """Measure each pointer from the least changing one into the same object."""
        polynomial = self._from_own_starts(
            polynomial.substitute(self._array_substitutes(polynomial))
        )
        origins: dict[Term, Term] = {}
        measured = {}
        pointers = [atom for atom in polynomial.atoms() if t.has_type(atom, t.Offset)]
        # `end - p` reads well, and so do `16 - (p - start)` and `n - (p - start)`.
        starts = (self.view.entry.start.get(p.variable) for p in pointers if p.op == "var")
        has_length = len(pointers) < len(polynomial.atoms()) and any(x in pointers for x in starts)
        flips = from_start or has_length or polynomial.constant > 1
        pointers.sort(key=lambda p: (polynomial.slope(p) > 0 and not flips, -self._rank(p)[0]))
        for pointer in pointers:
            origin = origins.setdefault(self.view.entry.object_of(pointer), pointer)
            kind = t.variable_of(pointer).type
            is_plain = not any(t.variable_of(each).is_array for each in (origin, pointer))
            if (
                origin is not pointer
                and isinstance(kind, t.Offset)
                and kind.is_countable
                and is_plain
            ):
                self._require_one_object(pointer, origin)
                measured[pointer] = expand(origin) + Polynomial.atom(t.distance(pointer, origin))
        result = polynomial.substitute(measured)
        if any(t.has_type(atom, t.Offset) for atom in result.atoms()):
            raise Inexpressible
        return result

    def _from_own_starts(self, polynomial: Polynomial) -> Polynomial:
        """Measure each of many pointers into one object from its own start."""
        pointers = [atom for atom in polynomial.atoms() if t.has_type(atom, t.Offset)]
        for start in (p for p in pointers if p.op == "at" and len(pointers) > 2):
            now, variable, slope = start.args[0], t.variable_of(start), polynomial.slope(start)
            is_plain = isinstance(variable.type, t.Offset) and variable.type.is_countable
            is_pair = slope and now in pointers and polynomial.slope(now) == -slope
            if is_plain and is_pair and not variable.is_array:
                steps = self.view.body.steps.get(variable, ())
                falls = any(step.constant < 0 for step in steps)
                ends = (start, now) if falls else (now, start)
                self._require_one_object(*ends)
                distance = t.distance(*ends)
                polynomial += (Polynomial.atom(distance) - expand(distance)) * polynomial.slope(
                    ends[0]
                )
        return polynomial

    def _array_substitutes(self, polynomial: Polynomial) -> dict[Term, Polynomial]:
        """A pointer's start to use for each array's address, which WP cannot subtract."""
        found = {}
        for pointer in (atom for atom in polynomial.atoms() if atom.op == "var"):
            start = expand(self.view.entry.start.get(pointer.variable, pointer))
            for array in start.atoms() if pointer.variable.base else ():
                if array.op == "var" and array.variable.is_array and array is not pointer:
                    found[array] = (start - expand(t.at(pointer.variable))).solved_for(array)
        return found

    def _require_one_object(self, pointer: Term, other: Term) -> None:
        if self.view.entry.object_of(pointer) is not self.view.entry.object_of(other):
            raise Inexpressible

    def _comparison(self, term: Term) -> Term:
        """Normalise by way of `0 == gap`, `0 <= gap`, or over the reals `0 < gap`."""
        gap = self._polynomial(difference(term).term())
        real = t.is_real(term)
        op = "le" if term.op == "lt" and not real else term.op
        gap = gap - 1 if op != term.op else gap
        if gap.is_constant:
            return t.rebuild(term, (t.ZERO, (gap + 1 if op != term.op else gap).term()))
        gap = gap.primitive()
        if op == "eq" and gap.degree > 1 and not real:
            from cloop.invariants.proof.rings import factors

            parts = [part.primitive() for part, _ in factors(gap)]
            return t.or_(*(self._arranged("eq", part, real) for part in parts))
        return self._arranged(op, gap, real)

    def _arranged(self, op: str, gap: Polynomial, real: bool) -> Term:
        pointers = [atom for atom in gap.atoms() if t.has_type(atom, t.Offset)]
        is_range = any(atom in self._bound for atom in gap.atoms())
        if sorted(map(gap.slope, pointers)) == [-1, 1] and not is_range:
            self._require_one_object(*pointers)
            pivot: Term | None = min(pointers, key=self._rank)
        else:
            gap = self._without_pointers(gap, from_start=True)
            pivot = self._pivot(op, gap)
        if pivot is not None:
            term = Polynomial.atom(pivot) * gap.slope(pivot)
            left, right = (-term, gap - term) if gap.slope(pivot) < 0 else (term - gap, term)
        else:
            left = Polynomial({m: -c for m, c in gap.coefficients.items() if c < 0 and m})
            right = gap + left
            if not self.view.scope.moving_atoms(left) and (op == "eq" or not left):
                left, right = left - right.constant, right - right.constant
        if op == "eq":
            if pivot in right.atoms() if pivot else self._weight(right) > self._weight(left):
                left, right = right, left
            if pivot is None and left.constant:
                left, right = left - left.constant, right - left.constant
            return t.eq(self._sum(left), self._sum(right))
        if op == "le" and not real:
            if self._reads_better_strict(right, 1):
                op, right = "lt", right + 1
            elif self._reads_better_strict(left, -1):
                op, left = "lt", left - 1
        return (t.lt if op == "lt" else t.le)(self._sum(left), self._sum(right))

    def _reads_better_strict(self, side: Polynomial, shift: int) -> bool:
        if not side.is_constant:
            return side.constant == -shift
        spelled = self.view.constants
        return (side.constant, shift) == (-1, 1) or (
            not -1 <= side.constant <= 1
            and side.constant not in spelled
            and side.constant + shift in spelled
        )

    def _pivot(self, op: str, gap: Polynomial) -> Term | None:
        """The atom to stand alone on one side, if that reads well."""
        linear = [atom for atom in gap.atoms() if gap.slope(atom)]
        moving = [a for a in gap.atoms() if a in self._bound or not self._is_fixed(a)]
        if not linear:
            return None
        pivot = min(linear, key=lambda atom: (atom is not self._subject, self._rank(atom)))
        if self._bound and min(linear, key=self._rank).op == "load":
            return min(linear, key=self._rank)
        if self._bound and self._bound[-1] in linear:
            return self._bound[-1]
        if pivot not in moving:
            return None
        others = [atom for atom in moving if atom is not pivot]
        if (
            op == "eq"
            and len(others) == 1
            and gap.degree > 1
            and any(monomial.count(others[0]) > 1 for monomial in gap.coefficients)
        ):
            return pivot
        if op != "eq" and others and gap.slope(pivot) > 0:
            return None
        rest = gap.solved_for(pivot).coefficients.items()
        return None if any(c < 0 and set(m) & set(others) for m, c in rest) else pivot

    def _is_fixed(self, atom: Term) -> bool:
        return self.view.scope.is_fixed(atom)

    def _weight(self, side: Polynomial) -> tuple[int, int]:
        return len(self.view.scope.moving_atoms(side)), side.degree

    def _rank(self, atom: Term) -> tuple[int, int, str]:
        """A sort key for atoms: those that the clause is most about come first."""
        view = self.view
        if atom.op == "load":
            current = atom.args[0].op == "var"
            bases = (view.entry.value_of(w.place.base) for w in view.body.iteration.writes)
            written = current and view.entry.value_of(atom.args[1]) in bases
            return (0 if written else 1 if current else 2), atom.depth, t.sort_key(atom)
        if atom in self._bound:
            return 3, 0, t.sort_key(atom)
        order = view.scope.visible.get(atom.variable, 0)
        if not view.scope.is_fixed(atom):
            return (
                (4 if atom.op == "var" and atom.value not in view.body.tested else 5),
                order,
                t.sort_key(atom),
            )
        return (6 if atom.op == "var" else 7), order, t.sort_key(atom)

    def _order(self, atom: Term) -> tuple[int, int, str]:
        """The sort key within a sum or product: changing variables in declaration order."""
        group, order, key = self._rank(atom)
        return 4 if group == 5 else group, order, key

    def _sum(self, polynomial: Polynomial) -> Term:
        plain = polynomial.term(self._order)
        pointers = [atom for atom in polynomial.atoms() if t.has_type(atom, t.Offset)]
        if pointers:
            return t.add(pointers[0], self._sum(polynomial - expand(pointers[0])))
        if polynomial.degree < 2 or len(polynomial) < 2 or not polynomial.is_integral:
            return plain
        if t.mentions(plain, "distance"):
            return plain
        variable_part = polynomial - polynomial.constant
        product = self._factored(variable_part) if len(polynomial.atoms()) > 1 else None
        shifted = product and t.add(product, t.const(polynomial.constant))
        return self._factored(polynomial) or shifted or plain

    def _factored(self, polynomial: Polynomial) -> Term | None:
        """The polynomial as a product, if that is shorter."""
        from cloop.invariants.proof.rings import factors

        parts = [part.primitive() for part, count in factors(polynomial) for _ in range(count)]
        product = t.mul(*(part.term(self._order) for part in sorted(parts, key=len)))
        monomial, coefficient = next(iter(polynomial.coefficients.items()))
        scale = coefficient // expand(product).coefficients[monomial]
        shorter = sum(map(_length, parts)) < _length(polynomial)
        is_better = len(parts) > 1 and shorter and scale > 0
        return t.mul(t.const(scale), product) if is_better else None


def _is_computed_pointer(term: Term) -> bool:
    return term.op in ("load", "apply") and t.pointer_type(term) is not None


def _length(polynomial: Polynomial) -> int:
    """How many names and numbers it takes to write."""
    return sum(len(m) + (not m or abs(int(c)) != 1) for m, c in polynomial.coefficients.items())
