"""Each clause for other tools: as SMT-LIB with the meaning of its names, and as plain C."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from cloop.invariants.driver.analysis import LoopFacts
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Integer, Term, Variable, base_of
from cloop.invariants.proof.selection import Invariant
from cloop.invariants.proof.smt.export import Meaning, exported
from cloop.results import Clause, Symbol
from cloop.verifiers.common.c_printer import CPrinter
from cloop.verifiers.common.naming import ClauseNames

# The role and the C text of each symbol that is not the program's.
_Roles = dict[Meaning, tuple[str, str]]

_VARIANT = Variable("variant", Integer())
_PLACE = Variable("object", t.Base()), Variable("offset", Integer())
_MAY_WRITE = t.LogicFunction("may_write", _PLACE, t.Boolean(), ())
_MOMENTS = {"loop": "LoopEntry", "call": "Pre"}
_WIDTHS = {1: "_Bool", 8: "char", 16: "short", 32: "int", 64: "int64_t", 128: "__int128"}


def with_details(
    clauses: Sequence[Clause],
    invariants: Sequence[Invariant],
    facts: LoopFacts,
    vocabulary: ClauseNames,
) -> list[Clause]:
    """Fill in `smtlib`, `symbols` and `c`. `invariants` are those of the clauses, in order."""
    assert facts.view is not None
    printer = CPrinter.at_loop(facts.view, vocabulary.is_free)
    in_c, found = zip(invariants, printer.in_order(invariants), strict=True), []
    for clause in clauses:
        own: _Roles = {}
        if clause.kind == "assigns":
            formula, own = _frame(facts)
            names = dict.fromkeys(variable.name for variable in facts.assigned or ())
            text = None if facts.regions else ", ".join(names)
        elif clause.kind == "variant" and facts.variant:
            formula = t.eq(t.var(_VARIANT), facts.variant.term)
            text = printer.variant(facts.variant.term)
            own = {t.var(_VARIANT): ("variant", text or "")}
        else:
            invariant, text = next(in_c)
            formula = t.and_(invariant.term, *invariant.needs)
        script, meanings = exported(formula)
        symbols = (
            Symbol(name, *own[meaning]) if meaning in own else _symbol(name, meaning)
            for name, meaning in meanings.items()
        )
        found.append(replace(clause, smtlib=script, symbols=tuple(symbols), c=text))
    return found


def _frame(facts: LoopFacts) -> tuple[Term, _Roles]:
    """A formula that says what the loop may write, and the symbols made for it."""
    flags = {
        t.var(Variable(f"assigned({variable.name})", t.Boolean())): variable.name
        for variable in facts.assigned or ()
    }
    where, offset = map(t.var, _PLACE)
    inside = t.or_(
        *(
            t.and_(
                t.eq(where, base_of(region.pointer)),
                t.le(t.add(region.pointer, region.first), offset),
                t.le(offset, t.add(region.pointer, region.last)),
            )
            for region in facts.regions
        )
    )
    may_write = t.apply(_MAY_WRITE, where, offset)
    elements = t.for_each(
        _PLACE, t.and_(t.implies(inside, may_write), t.implies(may_write, inside))
    )
    own: _Roles = {flag: ("assigned", x) for flag, x in flags.items()}
    return t.and_(*flags, elements), own | {_MAY_WRITE: ("frame", "")}


def _symbol(name: str, meaning: Meaning) -> Symbol:
    if isinstance(meaning, str):
        return Symbol(name, "operator", meaning)
    if isinstance(meaning, t.LogicFunction):
        is_own = isinstance(meaning, library.OwnFunction)
        return Symbol(name, "function", "" if is_own else meaning.name)
    variable = t.variable_of(meaning)
    kind, at = (
        variable.type,
        _MOMENTS.get(str(meaning.value), "Here") if meaning.op == "at" else "Here",
    )
    if isinstance(kind, t.Memory):
        return Symbol(name, "memory", variable.name, _c_type(kind.element), at)
    role = {t.Base: "object", t.Offset: "offset"}.get(type(kind), "value")
    return Symbol(name, role, variable.name, _c_type(kind), at)


def _c_type(kind: t.Type) -> str:
    """A C type with the same values, or the empty string for a pointer's base."""
    if isinstance(kind, t.Offset):
        return f"{kind.element} *"
    if not isinstance(kind, Integer) or kind.low is None or kind.high is None:
        return "double" if isinstance(kind, t.Real) else ""
    name = _WIDTHS.get((kind.high - kind.low).bit_length(), "")
    if kind.low == 0 and name != "_Bool":
        return f"u{name}" if name.endswith("_t") else f"unsigned {name}"
    return f"signed {name}" if name == "char" else name
