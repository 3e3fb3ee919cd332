"""Pointers as terms. A pointer stands for its offset, and `base_of` gives its other half."""

from __future__ import annotations

from collections.abc import Sequence

from cloop.invariants.ir.terms.building import ZERO, Term, add, apply, at, eq, load, var
from cloop.invariants.ir.terms.symbols import Offset
from cloop.invariants.ir.terms.walking import type_of, variable_of


def pointer_type(term: Term) -> Offset | None:
    """The type of a pointer that is a variable, an element, or a logic function's result."""
    if term.op == "apply":
        kind = term.function.result if term.function.halves else None
        return kind if isinstance(kind, Offset) else None
    held = type_of(term)
    if not isinstance(held, Offset):
        return None
    return held if variable_of(term.args[0] if term.op == "load" else term).base else None


def base_of(pointer: Term) -> Term:
    """The base that goes with a pointer, or with a memory of pointers, at the same moment."""
    if pointer.op == "load":
        return load(base_of(pointer.args[0]), *pointer.args[1:])
    if pointer.op == "apply":
        return apply(pointer.function.halves[0], *pointer.args)
    base = variable_of(pointer).base
    assert base is not None
    return var(base) if pointer.op == "var" else at(base, pointer.moment)


def split_address(address: Term) -> tuple[Term, Term]:
    """The pointer of an address, and the index from it."""
    parts = address.args if address.op == "add" else (address,)
    pointer = next(filter(pointer_type, parts), parts[0])
    place = parts.index(pointer)
    return pointer, add(*parts[:place], *parts[place + 1 :])


def pointer_equations(conjuncts: Sequence[Term]) -> dict[Term, Term]:
    """Each equation of two addresses among some conjuncts, with that of their bases beside it.

    The two are one equation of pointers. An address of 0 is then the null pointer.
    """
    found = {}
    for part in (part for part in conjuncts if part.op == "eq"):
        pointers = [split_address(side)[0] for side in part.args]
        if ZERO in part.args and list(part.args) != pointers:
            continue
        if all(x is ZERO or pointer_type(x) for x in pointers):
            bases = [x if x is ZERO else base_of(x) for x in pointers]
            twins = (twin for twin in (eq(*bases), eq(*bases[::-1])) if twin in conjuncts)
            if twin := next(twins, None):
                found[part] = twin
    return found
