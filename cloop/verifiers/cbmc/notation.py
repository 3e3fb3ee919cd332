"""Prints terms for messages, in the C that CBMC's users write."""

from __future__ import annotations

from contextlib import suppress

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.summary import Region
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.evaluability import Evaluability, Guard
from cloop.invariants.proof.selection import Invariant
from cloop.invariants.proof.smt.syntax import BOOLEAN_OPS
from cloop.invariants.proof.wellformed import Inexpressible
from cloop.verifiers.cbmc.printer import Printer
from cloop.verifiers.common.c_arithmetic import POSTFIX, Text
from cloop.verifiers.common.clauses import Notation
from cloop.verifiers.common.naming import ClauseNames


class _Unchecked(Evaluability):
    """Takes every term as safe to evaluate, since nothing runs a message."""

    @property
    def unrolls(self) -> bool:
        return False

    def holds(self, guard: Guard, claim: Term) -> bool:
        return True

    def values(self, guard: Guard, term: Term) -> range:
        return range(2**31)

    def copied(self, guard: Guard, load: Term) -> int | None:
        return None


class CNotation:
    """The notation of C with CBMC's words. What that has no form for is left to `other`."""

    def __init__(self, view: LoopView, names: ClauseNames, other: Notation) -> None:
        self._printer = Printer(view, _Unchecked(view.checker, view.scope), names.is_free)
        self._other = other

    def _in_c(self, term: Term) -> Text | None:
        is_formula = term.op in BOOLEAN_OPS or term.op == "forall"
        with suppress(Inexpressible):
            is_plain = not t.mentions(term, "apply", "store", "wrap") and not t.is_real(term)
            if is_plain and self._printer.view.scope.is_nameable(term):
                return (self._printer.formula if is_formula else self._printer.number)(term)
        return None

    def text(self, term: Term) -> str:
        return found.text if (found := self._in_c(term)) else self._other.text(term)

    def operand(self, term: Term) -> str:
        return found.within(POSTFIX) if (found := self._in_c(term)) else self._other.operand(term)

    def guess(self, term: Term) -> str:
        return self._other.guess(term)

    def invariant(self, invariant: Invariant) -> str:
        return self.text(invariant.term)

    def variant(self, term: Term) -> str:
        return self.text(term)

    def region(self, region: Region) -> str:
        return self._other.region(region)
