"""An invariant as a standalone SMT-LIB script, for other verifiers.

Integers are mathematical. A pointer `p` is its offset `p` and its object `base(p)`, and a
memory is an array from objects to arrays of elements.
"""

from __future__ import annotations

import re
from functools import reduce
from typing import TypeAlias

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Term
from cloop.invariants.proof.smt import syntax
from cloop.invariants.proof.smt.solver import sort_of

_RESERVED = frozenset({
    "_", "abs", "and", "as", "assert", "distinct", "div", "euler", "exists", "false", "forall",
    "implies", "is_int", "ite", "let", "match", "mod", "not", "or", "par", "pi", "rem", "select",
    "store", "to_int", "to_real", "true", "xor",
})  # fmt: skip


# What a declared name stands for: a variable at a moment, a function, or an operator on bits.
Meaning: TypeAlias = Term | t.LogicFunction | str


def script(formula: Term) -> str:
    return exported(formula)[0]


def exported(formula: Term) -> tuple[str, dict[str, Meaning]]:
    """The script, and the meaning of each name that it declares, without its bars."""
    writer = _Writer()
    body = writer.write(formula)
    meanings = {name.strip("|"): meaning for name, meaning in writer.meanings.items()}
    return "\n".join([*writer.declarations, f"(assert {body})"]), meanings


class _Writer:
    def __init__(self) -> None:
        self.declarations: list[str] = []
        self.meanings: dict[str, Meaning] = {}
        self._names: dict[object, str] = {}

    def _name(self, key: object, wish: str) -> str:
        wish = re.sub(r"[|\\]", "", wish)
        while wish in _RESERVED or _quoted(wish) in self._names.values():
            wish += "'"
        self._names[key] = _quoted(wish)
        return self._names[key]

    def write(self, term: Term) -> str:
        if term.op in ("var", "at"):
            return self._names.get(term) or self._declare(term)
        if term.op == "forall":
            return f"(forall ({self._bind(term.variable)}) {self.write(term.args[0])})"
        args = [self.write(arg) for arg in term.args]
        if term.op == "load":
            return reduce(lambda array, index: f"(select {array} {index})", args)
        if term.op == "wrap":
            low, size = syntax.number(term.range.cycle[0]), term.range.cycle[1]
            return f"(+ {low} (mod (- {args[0]} {low}) {size}))"
        if term.op == "bits":
            return self._bits(term, args)
        if term.op == "apply":
            name = self._names.get(term.function) or self._define(term.function)
            return f"({name} {' '.join(args)})" if args else name
        return syntax.operation(term, args)

    def _declare(self, leaf: Term) -> str:
        variable = t.variable_of(leaf)
        moment = "" if leaf.op == "var" else "@LoopEntry" if leaf.value == "loop" else "@Pre"
        name = self._name(leaf, f"{variable!r}{moment}")
        self.meanings[name] = leaf
        self.declarations.append(f"(declare-const {name} {_sort(variable.type)})")
        return name

    def _bind(self, variable: t.Variable) -> str:
        return f"({self._name(t.var(variable), repr(variable))} {_sort(variable.type)})"

    def _bits(self, term: Term, args: list[str]) -> str:
        count = term.args[1]
        scale = t.apply_bits("<<", 1, count.integer) if count.op == "const" else None
        if term.operator in ("<<", ">>") and scale is not None:
            return f"({'*' if term.value == '<<' else 'div'} {args[0]} {scale})"
        if term.value not in self._names:
            words = {"&": "and", "|": "or", "^": "xor", "<<": "shift_left", ">>": "shift_right"}
            name = self._name(term.value, f"bit_{words[term.operator]}")
            self.meanings[name] = term.operator
            self.declarations.append(f"(declare-fun {name} (Int Int) Int)")
        return f"({self._names[term.value]} {' '.join(args)})"

    def _define(self, function: t.LogicFunction) -> str:
        name, result = self._name(function, function.name), _sort(function.result)
        self.meanings[name] = function
        if function.body is None:
            sorts = " ".join(_sort(parameter.type) for parameter in function.parameters)
            self.declarations.append(f"(declare-fun {name} ({sorts}) {result})")
        else:
            formals = " ".join(map(self._bind, function.parameters))
            body = self.write(function.body)
            self.declarations.append(f"(define-fun-rec {name} ({formals}) {result} {body})")
        return name


def _quoted(name: str) -> str:
    return name if name.isidentifier() and name.isascii() else f"|{name}|"


def _sort(kind: t.Type) -> str:
    depth = 2 + kind.path.count(None) if isinstance(kind, t.Memory) else 0
    return f"{'(Array Int ' * depth}{sort_of(kind)}{')' * depth}"
