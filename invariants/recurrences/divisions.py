"""Reads quotients and right shifts alike."""

from __future__ import annotations

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Term


def division_of(term: Term) -> tuple[Term, Term] | None:
    """The dividend and the divisor of a quotient or a shift."""
    if term.op == "bits" and term.operator == ">>" and term.args[1].op == "const":
        scale = t.apply_bits("<<", 1, term.args[1].integer)
        return (term.args[0], t.const(scale)) if scale else None
    return (term.args[0], term.args[1]) if term.op == "div" else None
