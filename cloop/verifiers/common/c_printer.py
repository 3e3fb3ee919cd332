"""Prints a term in normal form as a standard C expression that means the same and cannot fail."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace
from functools import reduce
from typing import Self

from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Branch, statements
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.spellings import Spellings
from cloop.invariants.ir.terms import Integer, Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.evaluability import Evaluability, Guard, index_of
from cloop.invariants.proof.selection import Invariant
from cloop.invariants.proof.wellformed import Inexpressible, require
from cloop.invariants.records import record
from cloop.verifiers.common import c_arithmetic as c
from cloop.verifiers.common import numbers
from cloop.verifiers.common.c_arithmetic import ExactArithmetic, Text, TypedText, UnknownSign
from cloop.verifiers.common.naming import is_starred

RELATIONS = {"eq": "==", "le": "<=", "lt": "<"}
OFFSETS = Integer.of_width(60, True)
"""Holds the distance between any two pointers into one object."""
# Without one, a hexadecimal constant may be unsigned where the decimal one is not.
_HEX_SUFFIXES = {c.INT: "", c.LONG: "ll", c.UNSIGNED_LONG: "u"}


@record
class CPrinter:
    """Prints terms at one loop, and raises `Inexpressible` for what C cannot say.

    With `on_entry` the text is evaluated on entry to the loop, where a variable is its own entry
    value.
    """

    view: LoopView
    evaluability: Evaluability
    is_free: Callable[[str], bool]
    spellings: Spellings = field(default_factory=Spellings)
    on_entry: bool = False
    guard: Guard = field(default_factory=Guard)
    bound: Mapping[Variable, TypedText] = field(default_factory=dict)

    @classmethod
    def at_loop(cls, view: LoopView, is_free: Callable[[str], bool]) -> Self:
        return cls(view, Evaluability(view.checker, view.scope), is_free)

    @property
    def _arithmetic(self) -> ExactArithmetic:
        return ExactArithmetic(self.evaluability, self.guard, has_wide_types=False)

    @property
    def _in_digits(self) -> Self:
        """The printer that names no macro, since one may be unsigned."""
        return replace(self, spellings=Spellings())

    def about(self, *terms: Term) -> Self:
        """The printer for one clause, with only the names that belong with its terms."""
        return replace(self, spellings=numbers.for_clause(self.spellings, *terms))

    def in_order(self, invariants: Sequence[Invariant]) -> list[str | None]:
        """Each invariant's text, or None. It cannot overflow where the earlier ones hold."""
        checker, loop = self.view.checker, self.view.loop
        texts, earlier = list[str | None](), set[Term]()
        for invariant in invariants:
            # Outside its range a quantifier is not evaluated, so that may rest on later ones.
            has_range = t.mentions(invariant.term, "forall")
            said = [
                x for x in checker.assumed(loop) if has_range or earlier.issuperset(t.conjuncts(x))
            ]
            with checker.assuming_only({loop: said}):
                try:
                    texts.append(self.about(invariant.term).formula(invariant.term).text)
                except Inexpressible:
                    texts.append(None)
            earlier.update(t.conjuncts(invariant.term))
        return texts

    def variant(self, term: Term) -> str | None:
        try:
            return self.about(term)._measure(term)
        except Inexpressible:
            return None

    def _measure(self, variant: Term) -> str:
        return self.number(variant).text

    def formula(self, term: Term) -> Text:
        inner = term.args[0] if term.op == "not" else term
        if pointer := t.null_tested(inner):
            symbol = "==" if inner is term else "!="
            return Text(f"{self.leaf(pointer).text} {symbol} 0", c.RELATION)
        match inner.op:
            case "truth":
                return Text(str(int(bool(term.value))), c.POSTFIX)
            case "eq" | "le" | "lt":
                return self._comparison(RELATIONS[term.op] if inner is term else "!=", *inner.args)
            case "forall":
                return self._quantified(inner, is_universal=inner is term)
            case "and" | "or" | "implies":
                pass
            case _:
                raise Inexpressible
        pairs = t.pointer_equations(term.args) if term.op == "and" else {}
        stored = {x: bases for x, bases in pairs.items() if t.mentions(bases, "load")}
        parts = [
            (printer._same_pointer if x in stored else printer.formula)(x)
            for x, guard in self.guard.operands(term)
            if x not in stored.values() and (printer := replace(self, guard=guard))
        ]
        match term.op:
            case "not":
                return Text(f"!{parts[0].within(c.UNARY)}", c.UNARY)
            case "and":
                return Text(" && ".join(part.within(c.AND) for part in parts), c.AND)
            case "or":
                return Text(" || ".join(part.within(c.BITS) for part in parts), c.OR)
        return self._implication(*parts)

    def _same_pointer(self, offsets: Term) -> Text:
        """That two pointers, of which one is read from an array, are equal in both halves."""
        sides = ("0" if x is t.ZERO else self.moved(*t.split_address(x)) for x in offsets.args)
        return Text(" == ".join(sides), c.RELATION)

    def _implication(self, premise: Text, conclusion: Text) -> Text:
        return Text(f"!{premise.within(c.UNARY)} || {conclusion.within(c.BITS)}", c.OR)

    def _quantified(self, quantifier: Term, is_universal: bool) -> Text:
        raise Inexpressible

    def _same_base(self, *bases: Term) -> Text:
        raise Inexpressible

    def _at_entry(self, text: str) -> Text:
        raise Inexpressible

    def _load_at_entry(self, load: Term) -> Text:
        raise Inexpressible

    def _comparison(self, symbol: str, left: Term, right: Term) -> Text:
        if t.has_type(left, t.Base):
            same = self._same_base(left, right)
            return same if symbol == "==" else Text(f"!{same.within(c.UNARY)}", c.UNARY)
        first, second = _first_summand(left), _first_summand(right)
        require(first.op != "load" or isinstance(t.type_of(first), Integer))
        if t.has_type(first, t.Offset):
            gap = expand(t.sub(t.sub(right, second), t.sub(left, first))).term()
            return self._pointers(symbol, first, second, gap)
        modulus = left.args[1] if left.op == "mod" and right is t.ZERO else None
        for kind in (c.UNSIGNED, c.UNSIGNED_LONG) if symbol == "==" else ():
            if modulus is t.const(kind.cycle[1]):
                return self._congruence(left.args[0], kind)
        try:
            is_equation = symbol in ("==", "!=")
            one, other = self._side(left, right, is_equation), self._side(right, left, is_equation)
            one, other, _ = self._arithmetic.balanced(one, other, self._number(t.ZERO))
        except UnknownSign:
            return self._in_digits._comparison(symbol, left, right)
        return Text(f"{one.within(c.SUM)} {symbol} {other.within(c.SUM)}", c.RELATION)

    def _congruence(self, zero: Term, kind: Integer) -> Text:
        """That a polynomial is zero modulo the size of `kind`, in whose arithmetic it is done."""
        require(not self.view.checker.profile.checks_wrapping)
        sides: tuple[list[str], list[str]] = [], []
        suffix = "u" if kind == c.UNSIGNED else "ull"
        for monomial, coefficient in expand(zero).coefficients.items():
            numbers = map(self._in_digits.number, monomial)
            factors = [(x if x.kind == kind else c.cast(x, kind)).within(c.UNARY) for x in numbers]
            size = abs(int(coefficient)) % kind.cycle[1]
            scale = [f"{size}{suffix}"] * (size != 1 or not factors)
            sides[coefficient < 0].append(" * ".join([*scale, *factors]))
        return Text(" == ".join(" + ".join(side) or "0" for side in sides), c.RELATION)

    def _pointers(self, symbol: str, first: Term, second: Term, gap: Term) -> Text:
        """A comparison of `first` with `second + gap`."""
        return Text(f"{self.leaf(first).text} {symbol} {self.moved(second, gap)}", c.RELATION)

    def moved(self, pointer: Term, steps: Term) -> str:
        text, is_back = self.leaf(pointer).text, is_negative(steps)
        amount = self.number(t.neg(steps) if is_back else steps).within(c.PRODUCT)
        return text if steps is t.ZERO else f"{text} {'-' if is_back else '+'} {amount}"

    def leaf(self, term: Term) -> Text:
        if term.op == "load" and t.pointer_type(term):
            return self._load(term)
        if term.op not in ("var", "at") or self.null_tests(t.variable_of(term).anchors):
            raise Inexpressible
        variable = t.variable_of(term)
        text = Text(variable.name, c.UNARY if is_starred(variable) else c.POSTFIX)
        if self.evaluability.moment(term) and not self.on_entry:
            text = self._at_entry(variable.name)
        if isinstance(variable.type, t.Offset) and variable.type.is_void:
            return Text(f"({variable.type.element} *){text.text}", c.UNARY)
        return text

    def null_tests(self, pointers: Sequence[Variable]) -> list[Term]:
        """The tests that must pass before these pointers are followed, outermost first.

        A pointer needs one if the code allows for its being null, and it is not proved otherwise.
        """
        tests = []
        for pointer in pointers:
            tests += self.null_tests(pointer.anchors)
            if pointer.base and _is_meant_nullable(pointer.base, self.view):
                base, offset = t.var(pointer.base), t.var(pointer)
                test = t.not_(t.and_(t.eq(base, t.ZERO), t.eq(offset, t.ZERO)))
                is_valid = library.valid(t.var(library.ALLOCATION), base, offset, offset)
                if not self.evaluability.holds(self.guard, t.or_(test, is_valid)):
                    tests.append(test)
        return list(dict.fromkeys(tests))

    def number(self, term: Term) -> TypedText:
        try:
            return self._number(term)
        except UnknownSign:
            return self._in_digits._number(term)

    def _number(self, term: Term) -> TypedText:
        kind = t.type_of(term)
        match term.op:
            case "const" if isinstance(term.number, int):
                return self._constant(term.number)
            case "var" if term.variable in self.bound:
                return self.bound[term.variable]
            case "var" | "at" if isinstance(kind, Integer):
                return c.typed(self.leaf(term), term, kind)
            case "load" if isinstance(kind, Integer):
                return c.typed(self._load(term), term, kind)
            case "distance":
                return self._distance(term)
            case "add":
                return self._sum(term)
            case "mul" if term.args[0] is t.MINUS_ONE:
                return self._arithmetic.negated(self._number(t.neg(term)))
            case "mul":
                return reduce(self._times, map(self._number, term.args))
            case "div" | "mod" | "bits":
                symbol = {"div": "/", "mod": "%"}.get(term.op) or term.operator
                left, right = map(self._number, term.args)
                return self._arithmetic.binary(symbol, left, right, term)
            case "max" | "min":
                arms = term.args[:: -1 if term.op == "max" else 1]
                return replace(self._number(t.ite(t.lt(*term.args), *arms)), term=term)
            case "ite":
                return self._choice(term)
        raise Inexpressible

    def _constant(self, value: int) -> TypedText:
        number = c.constant(value)
        if value > 1 and number.kind == c.INT and (named := numbers.by_name(self.spellings, value)):
            strength = {"name": c.POSTFIX, "product": c.PRODUCT, "sum": c.SUM}[named[1]]
            return replace(number, text=named[0], strength=strength, has_macro=True)
        digits = numbers.in_digits(self.spellings, abs(value))
        if value > 0 and digits != str(value) and number.kind in _HEX_SUFFIXES:
            return replace(number, text=digits + _HEX_SUFFIXES[number.kind])
        return number

    def _side(self, side: Term, other: Term, is_equation: bool) -> TypedText:
        number, name = self._number(side), numbers.beside(self.spellings, side, other, is_equation)
        if name is None or number.kind != c.INT:
            return number
        return replace(number, text=name, strength=c.POSTFIX, has_macro=False)

    def _times(self, left: TypedText, right: TypedText) -> TypedText:
        return self._arithmetic.binary("*", left, right, t.mul(left.term, right.term))

    def _sum(self, term: Term) -> TypedText:
        parts = list(term.args)
        first = next((part for part in parts if not is_negative(part)), parts[0])
        parts.remove(first)
        total = self._number(first)
        for part in parts:
            symbol, operand = ("-", t.neg(part)) if is_negative(part) else ("+", part)
            result = t.add(total.term, part)
            total = self._arithmetic.binary(symbol, total, self._number(operand), result)
        return total

    def _choice(self, term: Term) -> TypedText:
        _, *guarded = self.guard.operands(term)
        then, otherwise = (replace(self, guard=guard)._number(arm) for arm, guard in guarded)
        span = min(then.low, otherwise.low), max(then.high, otherwise.high)
        result = TypedText("", c.CHOICE, term, c.INT, *span)
        then, otherwise, result = self._arithmetic.balanced(then, otherwise, result)
        test = self.formula(term.args[0]).within(c.OR)
        return replace(result, text=f"{test} ? {then.within(c.OR)} : {otherwise.within(c.OR)}")

    def _distance(self, term: Term) -> TypedText:
        text = Text(" - ".join(self.leaf(each).text for each in term.args), c.SUM)
        return c.typed(text, term, OFFSETS)

    def _load(self, load: Term) -> Text:
        if self.evaluability.moment(load.args[0]) and not self.on_entry:
            return self._load_at_entry(load)
        return self._element(self.leaf(index_of(load)[0]), load)

    def _element(self, array: Text, load: Term) -> Text:
        """`array` with the subscripts and fields of a load."""
        memory, text = t.variable_of(load.args[0]).type, array.within(c.POSTFIX)
        assert isinstance(memory, t.Memory)
        indices = iter((index_of(load)[1], *load.args[3:]))
        for step in (None, *memory.path):
            text += f".{step}" if step else f"[{self.number(next(indices)).text}]"
        return Text(text, c.POSTFIX)


def _is_meant_nullable(base: Variable, view: LoopView) -> bool:
    """Whether some path sets a pointer to null before the loop, or the loop branches on that."""
    is_null = t.eq(t.var(base), t.ZERO)
    tests = (x.condition for x in statements(view.loop.body) if isinstance(x, Branch))
    values = [view.visit.entry.value(base)]
    for value in values:
        values += (arm for arm in value.args[1:] if value.op == "ite" and arm not in values)
    return t.ZERO in values or is_null in t.subterms(*tests, *view.body.conditions)


def _first_summand(term: Term) -> Term:
    return term.args[0] if term.op == "add" else term


def is_negative(term: Term) -> bool:
    """Whether the term is written with a minus sign in front."""
    lead = term.args[0] if term.op == "mul" else term
    return lead.op == "const" and lead.number < 0
