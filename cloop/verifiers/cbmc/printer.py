"""Prints a term in CBMC's language: C, with quantifiers, `==>` and the `__CPROVER_` primitives."""

from __future__ import annotations

from dataclasses import replace

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Integer, Term, Variable
from cloop.invariants.proof.evaluability import QUANTIFIED_TYPES, Guard, among, index_of, values_of
from cloop.invariants.proof.wellformed import Inexpressible
from cloop.verifiers.common import c_arithmetic as c
from cloop.verifiers.common.c_arithmetic import ExactArithmetic, Text, TypedText
from cloop.verifiers.common.c_printer import OFFSETS, CPrinter
from cloop.verifiers.common.naming import bound_name

_BYTES = ("char", "signed char", "unsigned char", "void")
# CBMC keeps some of a pointer's 64 bits for its object, and a sum wraps in the others.
_SAFE_STEPS = Integer.of_width(40, True)


class Printer(CPrinter):
    """The C printer, with a form for each thing that standard C cannot say."""

    @property
    def _arithmetic(self) -> ExactArithmetic:
        return ExactArithmetic(self.evaluability, self.guard, has_wide_types=True)

    def _measure(self, variant: Term) -> str:
        """The variant less the summands that the loop does not change, where those are in the way.

        CBMC asks only that it falls, as a C type has a least value. It has no `loop_entry` here.
        """
        self.evaluability.conditions(variant)
        summands = list(variant.args if variant.op == "add" else [variant])
        if summands[1:] and summands[-1].op == "const" and summands[-1].number < 0:
            summands.pop()
        if not self._reads_past(variant):
            return super()._measure(t.add(*summands))
        bound, moving = {}, []
        for summand in (x for x in summands if not self.view.scope.is_fixed(x)):
            *scale, factor = summand.args if summand.op == "mul" else [summand]
            if factor.op == "distance" and all(x.op == "const" for x in scale):
                for sign, pointer in zip((t.ONE, t.MINUS_ONE), factor.args, strict=True):
                    if not self.view.scope.is_fixed(pointer):
                        index = t.var(Variable("index", OFFSETS))
                        bound[index.variable] = c.typed(self._index(pointer), index, OFFSETS)
                        moving.append(t.mul(sign, *scale, index))
            else:
                moving.append(summand)
        if self._reads_past(measure := t.add(*moving)):
            raise Inexpressible
        return replace(self, bound=bound, guard=Guard(tuple(bound))).number(measure).text

    def _reads_past(self, term: Term) -> bool:
        return any(x.op == "at" and self.evaluability.moment(x) for x in t.leaves(term))

    def _index(self, pointer: Term) -> Text:
        """How many elements a pointer is from the start of its object."""
        text = Text(f"(long long){self._offset(pointer)}", c.UNARY)
        size = _element_size(pointer)
        return Text(f"{text.text} / (long long){size}", c.PRODUCT) if size else text

    def _implication(self, premise: Text, conclusion: Text) -> Text:
        return Text(f"{premise.within(c.BITS)} ==> {conclusion.within(c.BITS)}", c.IMPLIES)

    def _quantified(self, quantifier: Term, is_universal: bool) -> Text:
        """SAT needs a constant range first, in just this form. SMT needs only a type.

        The checker proves that the body says nothing outside that range.
        """
        variable, is_unrolled = quantifier.variable, self.evaluability.unrolls
        values, _ = self.evaluability.instances(self.guard, quantifier)
        values = range(values.start, max(values.stop, values.start + 2))  # It ignores one value.
        span = Integer(values.start, values.stop - 1)
        kind = c.INT if is_unrolled else next(x for x in QUANTIFIED_TYPES if x.contains(span))
        values = values if is_unrolled else values_of(kind)
        name = bound_name(self.is_free, [each.text for each in self.bound.values()])
        k = TypedText(name, c.POSTFIX, t.var(variable), kind, values.start, values.stop - 1)
        guard = self.guard.binding(variable, values)
        inner = replace(self, guard=guard, bound={**self.bound, variable: k})
        in_range = (*t.conjuncts(among(k.term, values)), t.le(k.term, t.const(k.high)))
        body = quantifier.args[0]
        if not is_universal:
            body = t.and_(*(x for x in t.literals(t.not_(body)) if x not in in_range))
        elif body.op == "implies":
            premises = (x for x in t.conjuncts(body.args[0]) if x not in in_range)
            body = t.implies(t.and_(*premises), body.args[1])
        word, link = ("forall", "==>") if is_universal else ("exists", "&&")
        said = inner.formula(body)
        inside = (
            f"({values.start} <= {name} && {name} < {values.stop}) {link} {said.within(c.UNARY)}"
        )
        text = f"{c.TYPES[kind]} {name}; {inside if is_unrolled else said.text}"
        return Text(f"__CPROVER_{word} {{ {text} }}", c.BITS)

    def _same_base(self, *bases: Term) -> Text:
        """Pointers with one base are whole elements apart, which CBMC's bytes do not imply."""
        first, second = map(self.view.scope.pointer_of, bases)
        if first is None or second is None:
            raise Inexpressible
        text = f"__CPROVER_same_object({self.leaf(first).text}, {self.leaf(second).text})"
        if size := _element_size(first):
            gap = " == ".join(f"{self._offset(each)} % {size}" for each in (first, second))
            return Text(f"{text} && {gap}", c.AND)
        return Text(text, c.POSTFIX)

    def _offset(self, pointer: Term) -> str:
        return f"__CPROVER_POINTER_OFFSET({self.leaf(pointer).text})"

    def _pointers(self, symbol: str, first: Term, second: Term, gap: Term) -> Text:
        """CBMC orders only pointers that are in bounds, which a clause has yet to say."""
        if symbol in ("==", "!=") and self._arithmetic.fits(self.number(gap), _SAFE_STEPS):
            return super()._pointers(symbol, first, second, gap)
        if gap is t.ZERO:
            return Text(f"{self._offset(first)} {symbol} {self._offset(second)}", c.RELATION)
        return self._comparison(symbol, t.distance(first, second), gap)

    def _distance(self, term: Term) -> TypedText:
        text = Text(" - ".join(f"(long long){self._offset(each)}" for each in term.args), c.SUM)
        if size := _element_size(term.args[0]):
            text = Text(f"({text.text}) / (long long){size}", c.PRODUCT)
        return c.typed(text, term, OFFSETS)

    def _at_entry(self, text: str) -> Text:
        return Text(f"__CPROVER_loop_entry({text})", c.POSTFIX)

    def _load_at_entry(self, load: Term) -> Text:
        """CBMC copies the operand of `loop_entry` once: the whole array, or one fixed element."""
        pointer, early = index_of(load)[0], replace(self, on_entry=True)
        if length := self.evaluability.copied(self.guard, load):
            name = early.leaf(pointer).within(c.POSTFIX)
            array = f"*({_element_type(pointer)} (*)[{length}]){name}"
        elif t.variable_of(pointer).is_array:
            array = early.leaf(pointer).text
        else:
            return self._at_entry(early._load(load).text)
        return self._element(self._at_entry(array), load)


def _element_type(pointer: Term) -> str:
    variable = t.variable_of(pointer)
    assert isinstance(variable.type, t.Offset)
    is_plain = variable.type.is_scalar and not variable.type.is_renamed
    return variable.type.element if is_plain else f"__typeof__(*{variable.name})"


def _element_size(pointer: Term) -> str:
    """The size of what a pointer points to, or the empty string for a byte."""
    kind, element = t.pointer_type(pointer), _element_type(pointer)
    operand = element if kind and kind.is_void else f"*{t.variable_of(pointer).name}"
    return "" if element in _BYTES else f"sizeof({operand})"
