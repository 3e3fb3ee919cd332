"""Prints a shaped term as a C expression that means the same and cannot fail."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import chain, count

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.terms import Integer, Term, Variable
from cloop.invariants.loops.definedness import Definedness, Guard, among, index_of
from cloop.invariants.loops.normal_form import Inexpressible
from cloop.verifiers.cbmc import arithmetic as c
from cloop.verifiers.cbmc.arithmetic import Arithmetic, Number, Text, UnknownSign

_RELATIONS = {"eq": "==", "le": "<=", "lt": "<"}
_BYTES = ("char", "signed char", "unsigned char", "void")
# CBMC keeps some of a pointer's 64 bits for its object, and a sum wraps in the others.
_OFFSETS, _SAFE_STEPS = Integer.of_width(60, True), Integer.of_width(40, True)


@dataclass(frozen=True)
class Printer:
    """What `is_plain` has none of CBMC's words. `on_entry`, a variable is its own entry value."""

    evaluation: Definedness
    is_free: Callable[[str], bool]
    constants: Mapping[int, str] = field(default_factory=dict)
    is_plain: bool = False
    on_entry: bool = False
    guard: Guard = field(default_factory=Guard)
    bound: Mapping[Variable, Number] = field(default_factory=dict)

    @property
    def _arithmetic(self) -> Arithmetic:
        return Arithmetic(self.evaluation, self.guard, self.is_plain)

    def _word(self, name: str, *operands: str) -> str:
        if self.is_plain:
            raise Inexpressible
        return f"__CPROVER_{name}({', '.join(operands)})"

    def formula(self, term: Term) -> Text:
        inner = term.args[0] if term.op == "not" else term
        if pointer := t.null_tested(inner):
            symbol = "==" if inner is term else "!="
            return Text(f"{self.leaf(pointer).text} {symbol} 0", c.RELATION)
        match inner.op:
            case "truth":
                return Text(str(int(bool(term.value))), c.POSTFIX)
            case "eq" | "le" | "lt":
                return self._comparison(_RELATIONS[term.op] if inner is term else "!=", *inner.args)
            case "forall":
                return self._quantified(inner, is_universal=inner is term)
        parts = [
            replace(self, guard=g).formula(x)
            for x, g in self.guard.operands(term)
            if _is_formula(term)
        ]
        match term.op:
            case "not":
                return Text(f"!{parts[0].within(c.UNARY)}", c.UNARY)
            case "and":
                return Text(" && ".join(part.within(c.AND) for part in parts), c.AND)
            case "or":
                return Text(" || ".join(part.within(c.BITS) for part in parts), c.OR)
            case "implies" if self.is_plain:
                return Text(f"!{parts[0].within(c.UNARY)} || {parts[1].within(c.BITS)}", c.OR)
            case "implies":
                return Text(" ==> ".join(part.within(c.BITS) for part in parts), c.IMPLIES)
        raise Inexpressible

    def _quantified(self, quantifier: Term, is_universal: bool) -> Text:
        """SAT needs the constant range to come first, in just this form."""
        if self.is_plain:
            raise Inexpressible
        variable, (values, _) = (
            quantifier.variable,
            self.evaluation.instances(self.guard, quantifier),
        )
        taken = [each.text for each in self.bound.values()]
        wishes = chain("kjm", (f"k{number}" for number in count(1)))
        name = next(wish for wish in wishes if self.is_free(wish) and wish not in taken)
        k = Number(name, c.POSTFIX, t.var(variable), c.INT, values.start, values.stop - 1)
        guard = self.guard.binding(variable, values)
        inner = replace(self, guard=guard, bound={**self.bound, variable: k})
        evident = (*t.conjuncts(among(k.term, values)), t.le(k.term, t.const(k.high)))
        body = quantifier.args[0]
        if not is_universal:
            body = t.and_(*(x for x in t.literals(t.not_(body)) if x not in evident))
        elif body.op == "implies":
            premises = (x for x in t.conjuncts(body.args[0]) if x not in evident)
            body = t.implies(t.and_(*premises), body.args[1])
        word, link = ("forall", "==>") if is_universal else ("exists", "&&")
        inside = f"({values.start} <= {name} && {name} < {values.stop})"
        text = f"int {name}; {inside} {link} {inner.formula(body).within(c.UNARY)}"
        return Text(f"__CPROVER_{word} {{ {text} }}", c.BITS)

    def _comparison(self, symbol: str, left: Term, right: Term) -> Text:
        if t.has_type(left, t.Base):
            return self._same_object(left, right)
        if t.has_type(_lead(left), t.Offset):
            return self._pointers(symbol, left, right)
        modulus = left.args[1] if left.op == "mod" and right is t.ZERO else None
        for kind in (c.UNSIGNED, c.UNSIGNED_LONG) if symbol == "==" else ():
            if modulus is t.const(kind.cycle[1]):
                return self._congruence(left.args[0], kind)
        try:
            first, second, _ = self._arithmetic.balanced(*map(self._number, (left, right, t.ZERO)))
        except UnknownSign:
            return replace(self, constants={})._comparison(symbol, left, right)
        return Text(f"{first.within(c.SUM)} {symbol} {second.within(c.SUM)}", c.RELATION)

    def _congruence(self, zero: Term, kind: Integer) -> Text:
        """Unsigned arithmetic is modular by itself."""
        sides: tuple[list[str], list[str]] = [], []
        suffix = "u" if kind == c.UNSIGNED else "ull"
        for monomial, coefficient in expand(zero).coefficients.items():
            numbers = map(replace(self, constants={}).number, monomial)
            factors = [(x if x.kind == kind else c.cast(x, kind)).within(c.UNARY) for x in numbers]
            size = abs(int(coefficient)) % kind.cycle[1]
            scale = [f"{size}{suffix}"] * (size != 1 or not factors)
            sides[coefficient < 0].append(" * ".join([*scale, *factors]))
        return Text(" == ".join(" + ".join(side) or "0" for side in sides), c.RELATION)

    def _same_object(self, *bases: Term) -> Text:
        """CBMC counts in bytes, so it must also hear that they are whole elements apart."""
        first, second = map(self.evaluation.view.scope.pointer_of, bases)
        if first is None or second is None:
            raise Inexpressible
        text = self._word("same_object", self.leaf(first).text, self.leaf(second).text)
        if size := _element_size(first):
            gap = " == ".join(f"{self._offset(each)} % {size}" for each in (first, second))
            return Text(f"{text} && {gap}", c.AND)
        return Text(text, c.POSTFIX)

    def _offset(self, pointer: Term) -> str:
        return self._word("POINTER_OFFSET", self.leaf(pointer).text)

    def _pointers(self, symbol: str, left: Term, right: Term) -> Text:
        """To order pointers, CBMC wants them in bounds, which a clause has yet to say."""
        first, second = _lead(left), _lead(right)
        gap = expand(t.sub(t.sub(right, second), t.sub(left, first))).term()
        is_equality = symbol in ("==", "!=")
        if self.is_plain or (is_equality and self._arithmetic.fits(self.number(gap), _SAFE_STEPS)):
            return Text(f"{self.leaf(first).text} {symbol} {self.moved(second, gap)}", c.RELATION)
        if gap is t.ZERO:
            return Text(f"{self._offset(first)} {symbol} {self._offset(second)}", c.RELATION)
        return self._comparison(symbol, t.distance(first, second), gap)

    def moved(self, pointer: Term, steps: Term) -> str:
        text, is_back = self.leaf(pointer).text, _is_negative(steps)
        amount = self.number(t.neg(steps) if is_back else steps).within(c.PRODUCT)
        return text if steps is t.ZERO else f"{text} {'-' if is_back else '+'} {amount}"

    def leaf(self, term: Term) -> Text:
        name = t.variable_of(term).name
        if self.evaluation.moment(term) and not self.on_entry:
            return Text(self._word("loop_entry", name), c.POSTFIX)
        return Text(name, c.UNARY if name.startswith("*") else c.POSTFIX)

    def number(self, term: Term) -> Number:
        try:
            return self._number(term)
        except UnknownSign:
            return replace(self, constants={})._number(term)

    def _number(self, term: Term) -> Number:
        kind = t.type_of(term)
        match term.op:
            case "const" if isinstance(term.number, int):
                number, name = c.constant(term.number), self.constants.get(term.number)
                is_named = name and number.kind == c.INT and term.number > 1
                return replace(number, text=str(name), has_macro=True) if is_named else number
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

    def _times(self, left: Number, right: Number) -> Number:
        return self._arithmetic.binary("*", left, right, t.mul(left.term, right.term))

    def _sum(self, term: Term) -> Number:
        parts = list(term.args)
        first = next((part for part in parts if not _is_negative(part)), parts[0])
        parts.remove(first)
        total = self._number(first)
        for part in parts:
            symbol, operand = ("-", t.neg(part)) if _is_negative(part) else ("+", part)
            result = t.add(total.term, part)
            total = self._arithmetic.binary(symbol, total, self._number(operand), result)
        return total

    def _choice(self, term: Term) -> Number:
        _, *guarded = self.guard.operands(term)
        then, otherwise = (replace(self, guard=guard)._number(arm) for arm, guard in guarded)
        span = min(then.low, otherwise.low), max(then.high, otherwise.high)
        result = Number("", c.CHOICE, term, c.INT, *span)
        then, otherwise, result = self._arithmetic.balanced(then, otherwise, result)
        test = self.formula(term.args[0]).within(c.OR)
        return replace(result, text=f"{test} ? {then.within(c.OR)} : {otherwise.within(c.OR)}")

    def _distance(self, term: Term) -> Number:
        if self.is_plain:
            text = Text(" - ".join(self.leaf(each).text for each in term.args), c.SUM)
            return c.typed(text, term, _OFFSETS)
        text = Text(" - ".join(f"(long long){self._offset(each)}" for each in term.args), c.SUM)
        if size := _element_size(term.args[0]):
            text = Text(f"({text.text}) / (long long){size}", c.PRODUCT)
        return c.typed(text, term, _OFFSETS)

    def _load(self, term: Term) -> Text:
        (pointer, index), memory = index_of(term), t.variable_of(term.args[0]).type
        assert isinstance(memory, t.Memory)
        is_past = self.evaluation.moment(term.args[0]) and not self.on_entry
        early, is_array = replace(self, on_entry=True), t.variable_of(pointer).is_array
        if not is_past:
            text = self.leaf(pointer).within(c.POSTFIX)
        elif length := self.evaluation.copied(self.guard, term):
            name = early.leaf(pointer).within(c.POSTFIX)
            text = self._word("loop_entry", f"*({_element_type(pointer)} (*)[{length}]){name}")
        elif is_array:
            text = self._word("loop_entry", early.leaf(pointer).text)
        else:
            return Text(self._word("loop_entry", early._load(term).text), c.POSTFIX)
        indices = iter((index, *term.args[3:]))
        for step in (None, *memory.path):
            text += f".{step}" if step else f"[{self.number(next(indices)).text}]"
        return Text(text, c.POSTFIX)


def _is_formula(term: Term) -> bool:
    return term.op in ("not", "and", "or", "implies")


def _lead(term: Term) -> Term:
    return term.args[0] if term.op == "add" else term


def _is_negative(term: Term) -> bool:
    lead = term.args[0] if term.op == "mul" else term
    return lead.op == "const" and lead.number < 0


def _element_type(pointer: Term) -> str:
    variable = t.variable_of(pointer)
    assert isinstance(variable.type, t.Offset)
    is_plain = variable.type.is_scalar and not variable.type.is_renamed
    return variable.type.element if is_plain else f"__typeof__(*{variable.name})"


def _element_size(pointer: Term) -> str:
    """Empty where it is a byte."""
    return "" if _element_type(pointer) in _BYTES else f"sizeof(*{t.variable_of(pointer).name})"
