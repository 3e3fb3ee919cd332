"""Evaluability as the printers of CBMC's clauses ask for it, and what evaluation costs."""

from __future__ import annotations

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.evaluability import Evaluability, Guard, among, index_of

__all__ = ["Definedness", "Guard", "among", "index_of", "is_costly"]


class Definedness(Evaluability):
    """Evaluability at the loop of a view."""

    def __init__(self, view: LoopView) -> None:
        super().__init__(view.checker, view.scope)
        self.view = view


def is_costly(view: LoopView, term: Term, instances: int) -> bool:
    """Whether running the invariant as code costs so much that only a proof's need justifies it."""
    if any(p.op == "mul" and sum(x.op != "const" for x in p.args) > 1 for p in t.subterms(term)):
        return True
    is_tiny = instances <= limits.FREE_INSTANCES and not t.mentions(term, "at")
    is_large = instances > limits.UNASKED_INSTANCES or t.mentions(term, "div", "mod")
    # If the function is not specified, its callers' goals may need what it does to arrays.
    return t.mentions(term, "forall") and (is_large or (view.around.is_specified and not is_tiny))
