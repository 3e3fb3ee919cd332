"""A loop's facts as CBMC's loop contract."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from cloop.invariants.driver.analysis import LoopFacts
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.definedness import Definedness
from cloop.invariants.loops.normal_form import Inexpressible
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.selection import Invariant
from cloop.results import Clause, Symbol
from cloop.verifiers.cbmc.details import DetailedWriter
from cloop.verifiers.cbmc.printer import Printer
from cloop.verifiers.cbmc.targets import frame


class ContractWriter(DetailedWriter):
    """Its clauses are ACSL's, each put into C. One that has no such form adds to `facts.why`."""

    def clauses(self, facts: LoopFacts, *, smtlib: bool = False) -> list[Clause]:
        found = super().clauses(facts, smtlib=smtlib)
        written = sorted(self._in_c(facts, found), key=lambda clause: clause.kind != "assigns")
        return [self._with_constants(clause) for clause in written] if smtlib else written

    def arranged(self, invariants: Sequence[Invariant], facts: LoopFacts) -> list[Invariant]:
        """CBMC evaluates them in order, so those come first that make the others safe."""
        objects = [x for x in facts.invariants if x.role is Role.OBJECT and x not in invariants]
        return sorted([*objects, *invariants], key=lambda x: t.mentions(x.term, "load", "forall"))

    def measure(self, variant: Term, printer: Printer) -> str:
        """A C type has a least value, so the measure need not stay above zero."""
        if not printer.is_plain:
            printer.evaluation.conditions(variant)
            if (
                variant.op == "add"
                and variant.args[-1].op == "const"
                and variant.args[-1].number < 0
            ):
                variant = t.add(*variant.args[:-1])
        return super().measure(variant, printer)

    def _in_c(self, facts: LoopFacts, clauses: Sequence[Clause]) -> Iterator[Clause]:
        assert facts.view is not None
        printer = Printer(Definedness(facts.view), self.printer.is_free, self._constants)
        texts = iter(self.expressions(facts, printer))
        for clause in clauses:
            text: str | None
            try:
                is_frame = clause.kind == "assigns"
                text = (
                    frame(facts.assigned or (), facts.regions, printer) if is_frame else next(texts)
                )
            except Inexpressible:
                text = None
            if text is None:
                why = f"CBMC could not evaluate its {clause.kind} `{clause.acsl}`"
                facts.why.append(Reason(Code.NOT_EVALUABLE, why, facts.loop.position))
            else:
                yield replace(clause, acsl=text, dialect="cbmc")

    @property
    def _constants(self) -> dict[int, str]:
        """No formulas: in C they could overflow."""
        return {**self.printer.spellings.characters, **self.printer.spellings.names}

    def _with_constants(self, clause: Clause) -> Clause:
        """A file of contracts is not preprocessed, so it needs their values."""
        words = re.findall(r"\w+", clause.acsl)
        used = ((value, name) for value, name in self._constants.items() if name in words)
        constants = (Symbol(name, "constant", str(value), "int") for value, name in used)
        return replace(clause, symbols=(*clause.symbols, *constants))
