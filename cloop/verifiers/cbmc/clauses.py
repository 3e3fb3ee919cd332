"""A loop's facts as CBMC's loop contract."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from cloop.frontend.acsl.tokens import tokenize
from cloop.invariants import limits
from cloop.invariants.driver.analysis import LoopFacts
from cloop.invariants.ir import model
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Loop
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.selection import Invariant
from cloop.results import Clause, Symbol
from cloop.verifiers.cbmc.notation import CNotation
from cloop.verifiers.cbmc.printer import Printer
from cloop.verifiers.cbmc.targets import frame
from cloop.verifiers.common.clauses import ClauseWriter, Notation
from cloop.verifiers.common.details import with_details
from cloop.verifiers.common.joining import Joined
from cloop.verifiers.common.naming import ClauseNames

_AROUND = "CBMC refuses a contract around a loop that has none"
_INSIDE = "CBMC cannot prove a contract inside a loop that has none"


class Writer(ClauseWriter):
    """Writes `__CPROVER_assigns`, `__CPROVER_loop_invariant` and `__CPROVER_decreases`."""

    def __init__(self, view: LoopView, vocabulary: ClauseNames, printer: Notation) -> None:
        super().__init__(view, vocabulary, CNotation(view, vocabulary, printer))

    def clauses(self, facts: LoopFacts, *, smtlib: bool = False) -> list[Clause]:
        """The facts must have been through `drop_unprintable`."""
        invariants = [*self._truth_values(facts), *self._arranged(facts)]
        labelled = zip(self.invariants(invariants), self.in_c.in_order(invariants), strict=True)
        found = [Clause("invariant", x, named.name, dialect="cbmc") for named, x in labelled if x]
        if facts.assigned is not None and not (found and self._is_inferred(facts)):
            targets = frame(facts.assigned, facts.regions, self.in_c)
            found.insert(0, Clause("assigns", targets, dialect="cbmc"))
        if facts.variant and (measure := self.in_c.variant(facts.variant.term)):
            found.append(Clause("variant", measure, dialect="cbmc"))
        if not smtlib:
            return found
        detailed = with_details(found, invariants, facts, self.vocabulary)
        return [self._with_constants(clause) for clause in detailed]

    def drop_unprintable(self, facts: LoopFacts) -> bool:
        def explain(kind: str, text: str) -> None:
            why = f"CBMC could not evaluate its {kind} `{text}`"
            facts.why.append(Reason(Code.NOT_EVALUABLE, why, facts.loop.position))

        reasons = len(facts.why)
        for outer in model.loops(self.view.scope.function.body):
            has_contract = outer in self.view.checker.frames or _has_given_clauses(outer)
            if not has_contract and facts.loop in model.loops(outer.body):
                _withdraw(facts, _INSIDE, outer)
        if facts.variant and self.in_c.variant(facts.variant.term) is None:
            explain("variant", self.printer.text(facts.variant.term))
            facts.variant = None
        arranged, dropped = self._arranged(facts), list[Invariant]()
        for invariant, text in zip(arranged, self.in_c.in_order(list(arranged)), strict=True):
            if text is None:
                explain("invariant", self.printer.invariant(invariant))
                dropped += arranged[invariant]
        facts.invariants = [each for each in facts.invariants if each not in dropped]
        return len(facts.why) > reasons

    def drop_for_inner_loops(self, facts: LoopFacts, inner: Sequence[LoopFacts]) -> bool:
        bare = (x.loop for x in inner if not (_gets_clauses(x) or _has_given_clauses(x.loop)))
        loop = next(bare, None)
        if not (loop and _withdraw(facts, _AROUND, loop)):
            return False
        for each in inner:
            _withdraw(each, _INSIDE, facts.loop)
        return True

    def _is_inferred(self, facts: LoopFacts) -> bool:
        """Whether to leave the frame to CBMC: it is a long list, and plain to see in the code."""
        view, assigned = self.view, facts.assigned or ()
        is_nested = view.parent is not None or bool(model.loops(view.loop.body))
        # CBMC does not find the globals that a callee writes.
        paths = (variable.path for variable in assigned)
        is_plain = all(x and not x.steps and x.kind in ("local", "parameter") for x in paths)
        is_indirect = facts.regions or view.scope.footprint.havocked
        return (
            len(assigned) > limits.LISTED_VARIABLES and is_plain and not (is_nested or is_indirect)
        )

    def _truth_values(self, facts: LoopFacts) -> Iterator[Invariant]:
        """That each `_Bool` in the invariants is 0 or 1, as CBMC would give it any byte."""
        view, named = self.view, t.variables(*(each.term for each in facts.invariants))
        for flag in (x for x in named if x.type == t.Integer(0, 1) and x in view.body.changing):
            if view.entry.start[flag].op == "const":
                term = t.le(t.var(flag), t.ONE)
                yield Invariant(view.loop, term, Role.BOUND, flag, False, (), ())

    def _arranged(self, facts: LoopFacts) -> Joined:
        """The invariants in the order in which CBMC is to evaluate them."""
        found = self.joined(facts.invariants)
        return {x: found[x] for x in sorted(found, key=_place)}

    @cached_property
    def in_c(self) -> Printer:
        printer = Printer.at_loop(self.view, self.vocabulary.is_free)
        return replace(printer, spellings=self.vocabulary.spellings)

    def _with_constants(self, clause: Clause) -> Clause:
        """Add the value of each macro in the text, as a file of contracts is not preprocessed."""
        words = {token.text for token in tokenize(clause.acsl) if token.text.isidentifier()}
        values = self.vocabulary.spellings.values
        constants = (Symbol(x, "constant", str(values[x]), "int") for x in values if x in words)
        return replace(clause, symbols=(*clause.symbols, *constants))


def _gets_clauses(facts: LoopFacts) -> bool:
    return bool(facts.invariants or facts.variant) or facts.assigned is not None


def _withdraw(facts: LoopFacts, why: str, cause: Loop | None = None) -> bool:
    """Take all clauses from a loop, unless the user gave it a contract. Return True if any."""
    if not _gets_clauses(facts) or _has_given_clauses(facts.loop):
        return False
    facts.why.append(Reason(Code.NOT_EVALUABLE, why, (cause or facts.loop).position))
    facts.invariants, facts.variant, facts.assigned, facts.regions = [], None, None, []
    return True


def _has_given_clauses(loop: Loop) -> bool:
    given = loop.given
    return bool(given.invariants) or given.has_variant or given.has_assigns


def _place(invariant: Invariant) -> tuple[bool, bool]:
    """Bounds come first, since they keep the arithmetic and the reads of the others safe."""
    is_simple = invariant.role is Role.BOUND and not t.mentions(invariant.term, "add", "mul")
    is_first = is_simple or invariant.role is Role.OBJECT
    return t.mentions(invariant.term, "load", "forall"), not is_first
