"""Reads the clauses of a function's contract, the user's and cloop's."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal

from pycparser import c_ast

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.lowering.access import Moment
from cloop.frontend.lowering.clauses import (
    Clauses,
    note_unread,
    read_clause,
    read_conjuncts,
    read_premise,
)
from cloop.frontend.lowering.context import Context, Inferred
from cloop.frontend.lowering.definitions import logic_reader
from cloop.frontend.lowering.logic_values import Meaning, View
from cloop.frontend.lowering.values import Value
from cloop.frontend.reading.unit import Declaration
from cloop.frontend.typing.scope import Routine
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import (
    Assert,
    ClauseKey,
    GoalKind,
    Probe,
)
from cloop.invariants.ir.reasons import Position
from cloop.invariants.ir.terms import Term

Kind = Literal["requires", "ensures"]
_Formals = Sequence[Meaning | None]


def writes_nothing(routine: Routine) -> bool:
    clauses = [clause for each in routine.declarations for clause in assigns_in(each.contract)]
    return bool(clauses) and all(isinstance(c, acsl.Clause) and not c.terms for c in clauses)


class WrittenContract:
    """The clauses on all declarations of a function. Each has its own names for the formals."""

    def __init__(self, context: Context, routine: Routine) -> None:
        self._context = context
        self._draft = context.draft
        self._name = routine.name
        self._declarations = [each for each in routine.declarations if each.contract]
        self._inferred = context.file_context.inferred.get(routine.name, Inferred())
        bodies = (x for x in routine.declarations if isinstance(x.node, c_ast.FuncDef))
        self._definition = next(bodies, None)

    @property
    def _position(self) -> Position:
        return self._draft.position or Position(1, 1)

    def has(self, kind: str) -> bool:
        """Whether the user wrote a clause of this kind."""
        return any(clause.kind == kind for each in self._declarations for clause in each.contract)

    def is_inferred(self, kind: str) -> bool:
        return any(clause.kind == kind for clause in self._inferred.clauses)

    def _own(
        self, kind: Kind, clauses: Sequence[acsl.Clause], view: View, is_goal: bool = False
    ) -> Iterator[tuple[ClauseKey, Term | None]]:
        """Read cloop's clauses of a kind. As a goal, one has no term unless all of it is read."""
        for clause in (each for each in clauses if each.kind == kind):
            logic = logic_reader(self._context, is_goal)
            terms = [term for _, term in read_conjuncts(logic, clause.terms[0], view)]
            calls = (
                x
                for x in t.subterms(*filter(None, terms))
                if library.has_logic(x) and x.op == "apply"
            )
            may_dangle = (
                self._context.access.containment.dead and library.ALLOCATION in t.variables(*calls)
            )
            is_lost = is_goal and (None in terms or may_dangle)
            key = ClauseKey(self._name, kind, clause.text)
            yield key, None if is_lost else t.and_(*filter(None, terms))

    def _check_own(self, kind: Kind, view: View) -> None:
        """Emit cloop's clauses of a kind as goals, and its candidates as probes."""
        goal_kind: GoalKind = "precondition" if kind == "requires" else "postcondition"
        alive = self._context.scope.local_symbols().values() if kind == "requires" else ()
        with self._context.access.containment.while_alive(list(alive)):
            goals = list(self._own(kind, self._inferred.clauses, view, is_goal=True))
            probes = list(self._own(kind, self._inferred.probes, view, is_goal=True))
        for key, goal in goals:
            self._draft.emit(Assert(goal or t.FALSE, goal_kind, self._position, key))
        if conditions := tuple((key, x or t.FALSE) for key, x in probes):
            self._draft.emit(Probe(conditions))

    def _view(self, declaration: Declaration, formals: _Formals, now: Moment, old: Moment) -> View:
        names = parameter_names(declaration.node)
        bound = dict.fromkeys(names) | dict(zip(names, formals, strict=False))
        labels = {"Pre": old, "Old": old, "Here": now, "Post": now}
        return View(self._context.file, now, labels, bound)

    def _read(
        self,
        kinds: tuple[str, ...],
        formals: _Formals,
        now: Moment,
        old: Moment,
        result: Value | None = None,
        is_goal: bool = False,
    ) -> Iterator[tuple[acsl.Clause, Term]]:
        """Read each conjunct of the clauses of these kinds, under its behavior's `assumes`."""
        for declaration in self._declarations:
            view = self._view(declaration, formals, now, old).binding({"\\result": result})
            for clause in declaration.contract:
                if isinstance(clause, acsl.Clause) and clause.kind in kinds:
                    logic = logic_reader(self._context)
                    before = replace(view, now=old)
                    premise = read_premise(logic, clause, declaration.contract, before)
                    if premise is None:
                        note_unread(self._draft, clause)
                        continue
                    logic = logic_reader(self._context, is_goal)
                    for conjunct in read_clause(logic, clause, view):
                        yield clause, t.implies(premise, conjunct)
                elif clause.kind in (*kinds, "unknown"):
                    note_unread(self._draft, clause)


def parameter_names(node: Any) -> list[str]:
    declared = node.decl if isinstance(node, c_ast.FuncDef) else node
    listed = getattr(getattr(declared, "type", None), "args", None)
    return [getattr(parameter, "name", None) or "" for parameter in listed.params] if listed else []


def assigns_in(contract: Clauses) -> Clauses:
    """The `assigns` that hold in every behavior, or else those of behaviors that are complete.

    A clause that was not understood may be one.
    """
    listed = [clause for clause in contract if clause.kind in ("assigns", "unknown")]
    if default := [clause for clause in listed if not clause.behaviors]:
        return default
    behaviors = {name for clause in contract for name in clause.behaviors}
    is_complete = any(
        isinstance(c, acsl.Clause) and c.kind == "complete behaviors" and not c.terms
        for c in contract
    )
    is_covered = behaviors <= {name for clause in listed for name in clause.behaviors}
    return listed if is_complete and is_covered else []
