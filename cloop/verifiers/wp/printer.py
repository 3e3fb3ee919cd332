"""Prints a term in normal form as ACSL. Each form is a notation for the term, never a rewrite."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import field, replace
from typing import assert_never

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.library import OwnFunction
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.spellings import Spellings
from cloop.invariants.ir.summary import Region
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.proof.selection import Invariant
from cloop.invariants.records import record
from cloop.verifiers.common import numbers
from cloop.verifiers.common.c_printer import RELATIONS, is_negative
from cloop.verifiers.common.joining import is_link
from cloop.verifiers.common.naming import ClauseNames, bound_name, is_starred

# Binding strength, loosest first.
BINDER, CHOICE, IMPLIES, OR, AND, RELATION, SUM, PRODUCT, UNARY, POSTFIX = range(10)

_LABELS = {"loop": "LoopEntry", "call": "Pre"}
_Text = tuple[str, int]


@record
class Printer:
    """Prints terms at one place in a file.

    `is_unchanged` says whether a variable provably holds what it held at a moment. `moment` is the
    label of the enclosing `\\at`. With `names_steps`, a shared base is printed as `p == a + k`.
    """

    is_free: Callable[[str], bool]
    function_name: Callable[[t.LogicFunction], str]
    is_unchanged: Callable[[Variable, t.Moment], bool] = lambda *_: False
    spellings: Spellings = field(default_factory=Spellings)
    bound: Mapping[Variable, str] = field(default_factory=dict)
    moment: t.Moment | None = None
    type_spelling: Callable[[str], str] = str
    in_contract: bool = False
    pointer_of: Callable[[Term], Term | None] = lambda _: None
    names_steps: bool = False
    integer_types: Mapping[t.Integer, str] = field(default_factory=dict)

    @staticmethod
    def at_loop(words: ClauseNames) -> Printer:
        return Printer(
            words.is_free,
            words.function_name,
            words.scope.is_unchanged,
            words.spellings,
            type_spelling=words.type_spelling,
            pointer_of=words.scope.pointer_of,
            integer_types=words.scope.function.integer_types,
        )

    def invariant(self, invariant: Invariant) -> str:
        printer = replace(self._about(invariant.term), names_steps=invariant.names_steps)
        return printer.text(invariant.term)

    def variant(self, term: Term) -> str:
        return self._about(term).text(term)

    def _about(self, *terms: Term) -> Printer:
        return replace(self, spellings=numbers.for_clause(self.spellings, *terms))

    def operand(self, term: Term) -> str:
        return self.text(term, POSTFIX)

    def guess(self, term: Term) -> str:
        return replace(self, function_name=lambda function: function.name).text(term)

    def text(self, term: Term, context: int = BINDER) -> str:
        text, strength = self._print(term)
        return text if strength >= context else f"({text})"

    def _print(self, term: Term) -> _Text:
        text, strength = self._uncast(term)
        kind = t.pointer_type(term)
        return (f"({kind.element} *){text}", UNARY) if kind and kind.is_void else (text, strength)

    def _uncast(self, term: Term) -> _Text:
        match term.op:
            case "const":
                return self._const(term)
            case "truth":
                return "\\true" if term.value else "\\false", POSTFIX
            case "var":
                return self._var(term)
            case "at":
                return self._at(term)
            case "load":
                return self._load(term)
            case "apply":
                return self._apply(term)
            case "add":
                return self._add(term)
            case "distance":
                return " - ".join(self.text(arg, PRODUCT) for arg in term.args), SUM
            case "mul":
                return self._mul(term)
            case "div" | "mod" | "ratio":
                return self._division(term)
            case "bits":
                return self._bits(term)
            case "max" | "min":
                return self._extreme(term)
            case "ite":
                return self._choice(*term.args)
            case "eq" | "le" | "lt":
                return self._comparison(term)
            case "not":
                return self._not(term)
            case "and":
                return self._and(term)
            case "or":
                return " || ".join(self.text(arg, RELATION) for arg in term.args), OR
            case "implies":
                return self._implies(term)
            case "forall":
                return self._quantified("forall", term)
            case "wrap":
                name = self.integer_types.get(term.range, "integer")
                return f"({name}){self.text(term.args[0], UNARY)}", UNARY
            case "huge" | "store":
                raise ValueError(f"a clause in normal form has no `{term.op}`")
            case _:
                assert_never(term.op)

    def _const(self, term: Term) -> _Text:
        value, denominator = term.number.as_integer_ratio()
        if denominator != 1:
            return f"{value}.0/{denominator}", PRODUCT
        if named := numbers.by_name(self.spellings, value):
            return named[0], {"name": POSTFIX, "product": PRODUCT, "sum": SUM}[named[1]]
        digits = numbers.in_digits(self.spellings, abs(value))
        return (digits, POSTFIX) if value >= 0 else (f"-{digits}", UNARY)

    def _side(self, comparison: Term, index: int) -> str:
        """One side of a comparison. A number gets a character or a name that suits the other."""
        side, other = comparison.args[index], comparison.args[1 - index]
        name = numbers.beside(self.spellings, side, other, comparison.op == "eq")
        return name or self.text(side, SUM)

    def _var(self, term: Term) -> _Text:
        variable = term.variable
        if variable in self.bound:
            return self.bound[variable], POSTFIX
        if self.moment is not None and not self.is_unchanged(variable, self.moment):
            return self._in_state(None, term)
        return _leaf(variable, _value_of(variable))

    def _at(self, term: Term) -> _Text:
        variable = t.variable_of(term)
        text = _value_of(variable)
        if term.value != self.moment:
            text = self._labelled(text, term.moment)
        return _leaf(variable, text)

    def _labelled(self, text: str, moment: t.Moment | None) -> str:
        if self.in_contract and moment:
            return f"\\old({text})"
        return f"\\at({text}, {_LABELS[moment] if moment else 'Here'})"

    def region(self, region: Region) -> str:
        is_one = self.in_contract and region.first is region.last is t.ZERO
        span = self._about(region.pointer, region.first, region.last).span
        steps = [x if isinstance(x, str) else f"[{span(*x)}]" for x in region.path]
        return self._place(region.pointer, span(region.first, region.last), steps, is_one)[0]

    def _place(self, pointer: Term, index: str, steps: list[str], is_one: bool) -> _Text:
        """An element and the fields and subscripts in it. One that `is_one` needs no index."""
        text, rest = self.subscripted(pointer), [x if x[0] == "[" else f".{x}" for x in steps]
        if not is_one or _is_array(pointer):
            return f"{text}[{index}]{''.join(rest)}", POSTFIX
        if not steps:
            return f"*{self.text(pointer, UNARY)}", UNARY
        first = f"(*{text}){steps[0]}" if steps[0] == rest[0] else f"{text}->{steps[0]}"
        return first + "".join(rest[1:]), POSTFIX

    def span(self, first: Term, last: Term) -> str:
        if first is t.ZERO and last.op == "const" and last.integer + 1 in self.spellings.names:
            return f"0 .. {self.spellings.names[last.integer + 1]} - 1"
        return " .. ".join(dict.fromkeys(self.text(end) for end in (first, last)))

    def subscripted(self, pointer: Term) -> str:
        """A pointer as it stands before `[`, where an array needs no `&a[0]`."""
        text = self.text(pointer, POSTFIX)
        is_bare_array = _is_array(pointer) and text == f"({_value_of(t.variable_of(pointer))})"
        return _array_name(t.variable_of(pointer)) if is_bare_array else text

    def _in_state(self, moment: t.Moment | None, term: Term) -> _Text:
        return self._labelled(replace(self, moment=moment)._uncast(term)[0], moment), POSTFIX

    def _load(self, term: Term) -> _Text:
        memory, _, address, *indices = term.args
        moment = memory.moment if memory.op == "at" else None
        if moment != self.moment:
            return self._in_state(moment, term)
        (pointer, index), kind = t.split_address(address), t.type_of(memory)
        assert isinstance(kind, t.Memory)
        # What a pointer in memory leads to is most often one object.
        is_one = index is t.ZERO and (self.in_contract or pointer.op == "load")
        steps = [step or f"[{self.text(indices.pop(0))}]" for step in kind.path]
        return self._place(pointer, self.text(index), steps, is_one)

    def _apply(self, term: Term) -> _Text:
        function = term.function
        state = zip(reversed(function.state), reversed(term.args), strict=False)
        moments = {label: arg.moment if arg.op == "at" else None for (label, _), arg in state}
        labels = [moments.get(label, self.moment) for label in range(function.labels)]
        if self.moment is not None and None in labels:
            return self._in_state(None, term)
        text = self.function_name(function)
        if labels != [self.moment]:
            text += f"{{{','.join(_LABELS[label] if label else 'Here' for label in labels)}}}"
        arguments = [self._argument(term, indices[-1]) for indices in function.spelling]
        return f"{text}({', '.join(arguments)})" if arguments else text, POSTFIX

    def _argument(self, call: Term, place: int) -> str:
        value, cast = call.args[place], call.function.casts.get(place)
        formal = call.function.parameters[place]
        kind, is_own = formal.type, isinstance(call.function, OwnFunction)
        # ACSL converts no pointer by itself. A definition's own formals need no cast.
        if is_own and isinstance(kind, t.Offset) and kind.is_renamed and formal not in self.bound:
            return f"({kind.element} *){self.text(value, UNARY)}"
        if cast is not None and t.type_of(value) is None:
            return f"({cast[0]}){self.text(value.args[0] if value.op == 'wrap' else value, UNARY)}"
        # An enum constant has a C type, and so might choose another overload.
        return (replace(self, spellings=Spellings()) if call.function.rivals else self).text(value)

    def _add(self, term: Term) -> _Text:
        parts = list(term.args)
        if is_negative(parts[0]) and parts[-1].op == "const" and parts[-1].number > 0:
            parts.insert(0, parts.pop())
        text = self.text(parts[0], SUM)
        for part in parts[1:]:
            if is_negative(part):
                text += f" - {self.text(t.neg(part), PRODUCT)}"
            else:
                text += f" + {self.text(part, PRODUCT)}"
        return text, SUM

    def _mul(self, term: Term) -> _Text:
        if term.args[0] is t.MINUS_ONE:
            return f"-{self.text(t.mul(*term.args[1:]), PRODUCT)}", PRODUCT
        # `2**p` would hide the dereference, and `a/*p` would open a comment.
        return "*".join(self._factor(arg) for arg in term.args), PRODUCT

    def _factor(self, term: Term) -> str:
        text = self.text(term, UNARY)
        return f"({text})" if text.startswith("*") else text

    def _division(self, term: Term) -> _Text:
        symbol = " % " if term.op == "mod" else "/"
        left = self.text(term.args[0], PRODUCT)
        if term.op == "ratio":
            left = f"1.0*{self._factor(term.args[0])}"
        return f"{left}{symbol}{self._factor(term.args[1])}", PRODUCT

    def _bits(self, term: Term) -> _Text:
        left, right = term.args
        if term.operator == "^" and right is t.MINUS_ONE:
            return f"~{self.text(left, UNARY)}", UNARY
        chained = left.op == "bits" and left.value == term.value
        first = self._print(left)[0] if chained else self.text(left, UNARY)
        return f"{first} {term.value} {self.text(right, UNARY)}", CHOICE

    def _extreme(self, term: Term) -> _Text:
        left, right = term.args
        if term.op == "max" and expand(left) == -expand(right):
            return f"\\abs({self.text(right if is_negative(left) else left)})", POSTFIX
        return f"\\{term.op}({self.text(left)}, {self.text(right)})", POSTFIX

    def _choice(self, *parts: Term) -> _Text:
        condition, then, otherwise = (self.text(part, IMPLIES) for part in parts)
        return f"{condition} ? {then} : {otherwise}", BINDER

    def _comparison(self, term: Term, symbol: str | None = None) -> _Text:
        if steps := self._whole_steps(term):
            return (f"!({steps[0]})", UNARY) if symbol else steps
        left, right = self._side(term, 0), self._side(term, 1)
        return f"{left} {symbol or RELATIONS[term.op]} {right}", RELATION

    def _whole_steps(self, comparison: Term) -> _Text | None:
        """An equation of bases, as: one pointer is a whole number of elements from the other.

        That is what a shared `Base` means for pointers to one type. WP's `\\base_addr` says less.
        """
        bases = [side for side in comparison.args if t.has_type(side, t.Base)]
        pointers = list(filter(None, map(self.pointer_of, bases)))
        kinds = {t.variable_of(pointer).type for pointer in pointers}
        kind = kinds.pop() if len(pointers) == 2 and len(kinds) == 1 else None
        if not isinstance(kind, t.Offset) or not kind.is_countable:
            return None
        if not (kind.is_record or self.names_steps):
            return None
        if not (self.names_steps or any(t.variable_of(each).is_array for each in pointers)):
            moved, origin = (self.text(pointer, PRODUCT) for pointer in pointers)
            return f"{moved} == {origin} + ({moved} - {origin})", RELATION
        steps = Variable("k", t.Integer())  # WP cannot subtract an array's own address.
        reached = t.eq(pointers[0], t.add(pointers[1], t.var(steps)))
        return self._quantified("exists", t.forall(steps, t.not_(reached)))

    def _not(self, term: Term) -> _Text:
        (inner,) = term.args
        if inner.op == "eq":
            return self._comparison(inner, "!=")
        if inner.op == "and" and len(inner.args) == 2 and (pair := t.pointer_equations(inner.args)):
            return self._pointer_equation(next(iter(pair)), "!="), RELATION
        if inner.op == "forall":
            return self._quantified("exists", inner)
        return f"!{self.text(inner, UNARY)}", UNARY

    def _and(self, term: Term) -> _Text:
        match term.args:
            case (Term(op="implies", args=(test, then)), Term(op="or", args=(same, other))) if (
                test is same
            ):
                return self._choice(test, then, other)
        parts: list[str] = []
        previous, pairs = None, t.pointer_equations(term.args)
        for part in (part for part in term.args if part not in pairs.values()):
            if part in pairs:
                parts.append(self._pointer_equation(part, "=="))
            elif previous is not None and is_link(previous, part):
                parts[-1] += f" {RELATIONS[part.op]} {self._side(part, 1)}"
            else:
                parts.append(self.text(part, RELATION))
            previous = part
        return " && ".join(parts), AND if len(parts) > 1 else RELATION

    def _pointer_equation(self, offsets: Term, symbol: str) -> str:
        left, right = sorted(offsets.args, key=lambda side: side is t.ZERO)
        if right is t.ZERO:
            return f"{self._uncast(left)[0]} {symbol} \\null"
        return f"{self.text(left, SUM)} {symbol} {self.text(right, SUM)}"

    def _implies(self, term: Term) -> _Text:
        premise, conclusion = term.args
        return f"{self.text(premise, OR)} ==> {self.text(conclusion, IMPLIES)}", IMPLIES

    def _quantified(self, binder: str, quantifier: Term) -> _Text:
        variables, body = t.quantified(quantifier)
        types = {}
        for place, variable in enumerate(variables):
            if cast := _idle_cast(variable, body):  # A cast would hide the call from matching.
                typed = variables[place] = Variable(variable.name, cast[1])
                value, types[typed] = t.var(variable), cast[0]
                plain = {x: t.var(typed) for x in (t.wrap(value, cast[1]), value)}
                body = t.substitute(body, plain)
        names, declared, previous = dict(self.bound), [], None
        for variable in variables:
            name = bound_name(self.is_free, names.values())
            kind = self.type_spelling("real" if isinstance(variable.type, t.Real) else "integer")
            kind = types.get(variable, kind)
            declared.append(name if kind == previous else f"{kind} {name}")
            names[variable], previous = name, kind
        body = t.and_(*t.literals(t.not_(body))) if binder == "exists" else body
        return f"\\{binder} {', '.join(declared)}; {replace(self, bound=names).text(body)}", BINDER


def _idle_cast(variable: Variable, body: Term) -> tuple[str, t.Integer] | None:
    """The C type that a call casts a bound variable to, if its range is plainly within that."""
    value = t.var(variable)
    tests = [x for x in t.literals(t.not_(body)) if x.op in ("le", "lt")]

    def is_confined(side: int, kind: t.Integer) -> bool:
        ends = (x.args[side] for x in tests if x.args[1 - side] is value)
        spans = (t.Integer(x.integer, x.integer) if x.op == "const" else t.type_of(x) for x in ends)
        return any(isinstance(span, t.Integer) and kind.contains(span) for span in spans)

    for call in (part for part in t.subterms(body) if part.op == "apply"):
        for place, (name, kind) in call.function.casts.items():
            is_cast = call.args[place] is t.wrap(value, kind)
            if is_cast and is_confined(0, kind) and is_confined(1, kind):
                return name, kind
    return None


def _value_of(variable: Variable) -> str:
    """A variable's value. In ACSL an array does not decay to a pointer."""
    return f"&{_array_name(variable)}[0]" if variable.is_array else variable.name


def _array_name(array: Variable) -> str:
    return f"({array.name})" if is_starred(array) else array.name


def _is_array(pointer: Term) -> bool:
    return pointer.op in ("var", "at") and t.variable_of(pointer).is_array


def _leaf(variable: Variable, text: str) -> _Text:
    if isinstance(variable.type, t.Base):
        return f"\\base_addr({text})", POSTFIX
    return text, UNARY if text.startswith(("*", "&")) else POSTFIX
