"""Chooses how a clause spells a number, from the ways in which the text around it does."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, TypeAlias

from cloop.frontend.acsl.tokens import tokenize
from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.spellings import Spellings
from cloop.invariants.ir.terms import Term
from cloop.verifiers.common.naming import root_of, words_of

Form: TypeAlias = Literal["name", "product", "sum"]
_BYTES = t.Integer(-128, 255)


def for_clause(spellings: Spellings, *terms: Term) -> Spellings:
    """The spellings whose names the code relates to a variable of these terms.

    A number that is a factor in them keeps its name only if the code computes with that.
    """
    if not (spellings.names or spellings.formulas):
        return spellings
    variables = [t.variable_of(leaf) for leaf in t.leaves(*terms)]
    words = {word for variable in variables for word in words_of(variable)}
    memories = (each.type for each in variables if isinstance(each.type, t.Memory))
    words.update(field for memory in memories for field in memory.path if field)
    products = (x for x in t.subterms(*terms) if x.op in ("mul", "div", "mod"))
    factors = {abs(x.number) for each in products for x in each.args if x.op == "const"}

    def fitting(texts: Mapping[int, str]) -> dict[int, str]:
        names = {x: {y.text for y in tokenize(texts[x])} & spellings.values.keys() for x in texts}
        return {
            value: text
            for value, text in texts.items()
            if any(not words.isdisjoint(spellings.partners[name]) for name in names[value])
            if value not in factors or names[value] <= spellings.steps
        }

    return replace(spellings, names=fitting(spellings.names), formulas=fitting(spellings.formulas))


def by_name(spellings: Spellings, value: int) -> tuple[str, Form] | None:
    """A number as a constant's name, one operation on such names, or one off from those."""
    names, formulas = spellings.names, spellings.formulas
    for offset in (0, -1, 1) if abs(value) > 8 and value not in spellings.numerals else (0,):
        text = names.get(value - offset) or formulas.get(value - offset)
        is_sum = any(token.text in ("+", "-") for token in tokenize(text or ""))
        if text and not offset:
            return text, "name" if value in names else "sum" if is_sum else "product"
        if text and not is_sum:
            return f"{text} {'+' if offset > 0 else '-'} 1", "sum"
    return None


def in_digits(spellings: Spellings, value: int) -> str:
    """The digits of a number that is not negative. The limit of a wide type reads best in hex."""
    is_limit = value >= limits.MODEST_NUMBER and re.match(r"0x.(0+|f+).$", hex(value))
    return spellings.numerals.get(value) or (hex(value) if is_limit else str(value))


def beside(spellings: Spellings, side: Term, other: Term, is_equation: bool) -> str | None:
    """A character or a state's name for one side of a comparison, if that suits the other side."""
    if side.op != "const" or other.op not in ("var", "load") or side.number in spellings.names:
        return None
    kind = t.type_of(other)
    name = spellings.states.get((_last_word(other), side.integer)) if is_equation else None
    is_byte = isinstance(kind, t.Integer) and _BYTES.contains(kind)
    if is_byte or (is_equation and side is not t.ZERO):
        name = name or spellings.characters.get(side.integer)
    return name


def _last_word(place: Term) -> str:
    """The name of a variable, of a field, or of the array that an element is in."""
    kind = t.type_of(place.args[0]) if place.op == "load" else None
    fields = filter(None, kind.path) if isinstance(kind, t.Memory) else ()
    return [*words_of(root_of(place)), *fields][-1]
