"""The base of each verifier's clause writer: which invariants are printed, and their labels."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol

from cloop.invariants import limits
from cloop.invariants.driver.analysis import LoopFacts
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.library import has_logic
from cloop.invariants.ir.summary import Region
from cloop.invariants.ir.terms import Term
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.selection import Invariant
from cloop.invariants.proof.smt.export import script
from cloop.results import Clause
from cloop.verifiers.common.joining import ROLES, Joined, joined
from cloop.verifiers.common.naming import ClauseNames, free_name, root_of, words_of


class Notation(Protocol):
    """Prints terms for people. Messages use it, whichever verifier the clauses are for."""

    def text(self, term: Term) -> str: ...

    def operand(self, term: Term) -> str:
        """The text, in brackets unless it binds as tightly as a name."""

    def guess(self, term: Term) -> str:
        """The text of a term that is not written, so that no logic function is defined for it."""

    def invariant(self, invariant: Invariant) -> str: ...

    def variant(self, term: Term) -> str: ...

    def region(self, region: Region) -> str: ...


class ClauseWriter(ABC):
    """Turns the proved facts of one loop into one verifier's clauses."""

    def __init__(self, view: LoopView, vocabulary: ClauseNames, printer: Notation) -> None:
        self.view, self.vocabulary, self.printer = view, vocabulary, printer

    @abstractmethod
    def clauses(self, facts: LoopFacts, *, smtlib: bool = False) -> list[Clause]:
        """The clauses in the verifier's order. With `smtlib`, also in forms for other tools."""

    def drop_unprintable(self, facts: LoopFacts) -> bool:
        """Take what the verifier's language cannot say out of `facts`. Return True if any."""
        return False

    def drop_for_inner_loops(self, facts: LoopFacts, inner: Sequence[LoopFacts]) -> bool:
        """Take out of `facts` what the verifier refuses around these loops. Return True if any."""
        return False

    def invariants(self, invariants: Sequence[Invariant], *, smtlib: bool = False) -> list[Clause]:
        """One clause for each invariant, in the notation, under a label of its own."""
        found: dict[str, Clause] = {}
        for invariant in invariants:
            wish, text = _label(invariant), self.printer.invariant(invariant)
            short = wish if has_logic(invariant.term) else wish.rpartition("_")[2]
            lengths = [len(Clause("invariant", text, name).text) for name in (short, wish)]
            wish = short if lengths[0] <= limits.CLAUSE_LENGTH < lengths[1] else wish
            label = free_name(wish, lambda x: x not in found and self.vocabulary.is_free_label(x))
            meaning = script(t.and_(invariant.term, *invariant.needs)) if smtlib else None
            found[label] = Clause("invariant", text, label, meaning)
        return list(found.values())

    def joined(self, invariants: Sequence[Invariant]) -> Joined:
        def fits(invariant: Invariant) -> bool:
            return len(self.invariants([invariant])[0].text) <= limits.CLAUSE_LENGTH

        return joined(invariants, self.view, fits)


def _label(invariant: Invariant) -> str:
    term, role = invariant.term, invariant.role
    if role is Role.HINT and t.mentions(term, "apply"):
        return "unfolding"
    if role is Role.SPECIFIED or (role is Role.STRIDE and t.mentions(term, "apply")):
        name = next(part.function.name for part in t.subterms(term) if part.op == "apply")
        return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()
    loads = [part for part in t.subterms(term) if part.op == "load"]
    subject = invariant.subject
    if loads and (term.args[0] if term.op == "not" else term).op == "forall":
        subject = root_of(loads[0])
    elif role is Role.OBJECT:
        subject = t.variable_of(term.args[0])
    elif term.op == "eq" and term.args[0].op == "var" and role is not Role.UNCHANGED:
        role, subject = Role.VALUE, term.args[0].variable
    elif role is Role.CONTENTS:
        role = Role.VALUE
    if role is Role.VALUE and not (term.op == "eq" and t.variables(term.args[0]) == [subject]):
        role, subject = Role.RELATION, None
    # A label has only ASCII letters, digits and underscores.
    words = re.findall(r"\w+", " ".join(words_of(subject)), re.ASCII) if subject else []
    return "_".join([*words, ROLES[role]]) if words and not words[0][0].isdigit() else ROLES[role]
