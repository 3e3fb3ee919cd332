"""What an annotation at a loop can name, and which clauses the user has written there."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from pycparser import c_ast

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.lowering.access import Moment
from cloop.frontend.lowering.clauses import note_unread, read_locations, read_predicate
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.definitions import logic_reader
from cloop.frontend.lowering.draft import OpenLoop, Step, finished
from cloop.frontend.lowering.instrumentation import obstacle
from cloop.frontend.lowering.logic_values import View
from cloop.frontend.lowering.storage import Slot
from cloop.frontend.lowering.values import Element, Place
from cloop.frontend.lowering.words import CLAUSE_WORDS
from cloop.frontend.typing.types import Array
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Given, HavocRange, Loop, Stated
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Variable


class LoopSite:
    """One C loop, seen from where its annotation stands. `loop` is set with the model."""

    def __init__(self, context: Context, node: c_ast.Node, labels: Mapping[str, Moment]) -> None:
        self._context = context
        self._open = OpenLoop()
        self.node = node
        self.place = context.unit.loop(node)
        self.local_symbols = context.scope.local_symbols()
        self.loop: Loop | None = None
        self._listed: list[Place] | None = None
        self._given = self._read_clauses(View(context.scope, t.var, {**labels, "LoopEntry": t.at}))

    @contextmanager
    def body(self) -> Iterator[None]:
        draft = self._context.draft
        outer = draft.loops
        draft.loops = (*outer, self._open)
        with draft.aside() as steps:
            yield
        draft.loops = outer
        nest = draft.nests
        draft.nests += not outer
        draft.emit(lambda: [self._finished(steps, nest)])

    def _finished(self, steps: list[Step], nest: int) -> Loop:
        draft, caveats = self._context.draft, self._context.draft.caveats
        declared = [
            slot for whole in self._open.objects for slot in whole.tree() if not slot.holder
        ]
        assumptions: list[Reason] = [
            *draft.entry_assumptions,
            *(reason for reason, first in caveats.assumptions.items() if first <= nest),
            *dict.fromkeys(x for loop, x in caveats.frame_assumptions if loop is self._open),
        ]
        is_counted = self._context.profile.counts_iterations  # Then no clause needs a place.
        self.loop = Loop(
            finished(steps),
            self.place.position,
            tuple(self._context.visible(self.local_symbols, self.place.position, self.node)),
            frozenset([*self._open.locals, *(v for slot in declared for v in slot.variables)]),
            replace(self._given, assigned=self._assigned()),
            None if is_counted else self.place.reason or self._macro_clash() or self._obstacle(),
            tuple(assumptions),
            tuple(self._context.hidden(self.local_symbols, self.place.position)),
        )
        return self.loop

    def _macro_clash(self) -> Reason | None:
        position = self.place.position
        words = () if self._context.unit.reads_cbmc else CLAUSE_WORDS
        word = next((w for w in words if self._context.unit.is_macro(w, position)), None)
        text = f"`{word}` is a macro here, and would be expanded inside an annotation"
        return None if word is None else Reason(Code.MACRO_CLASH, text, position)

    def _obstacle(self) -> Reason | None:
        unit, place = self._context.unit, self.place
        is_open = unit.reads_cbmc and not place.clauses
        text = obstacle(unit, place.function, self.node) if is_open else ""
        return Reason(Code.CBMC_LIMIT, text, place.position) if text else None

    def _read_clauses(self, view: View) -> Given:
        context, clauses = self._context, self.place.clauses
        invariants = []
        for clause in clauses:
            if clause.kind.endswith("loop invariant"):
                condition = None
                premise = context.premise_of(clause.behaviors)
                if isinstance(clause, acsl.Clause) and premise is not None:
                    condition = read_predicate(logic_reader(context), clause.terms[0], view)
                    condition = condition and t.implies(premise, condition)
                if condition is None:
                    note_unread(context.draft, clause)
                position = clause.position or self.place.position
                invariants.append(Stated(condition, clause.text, position))
        assigns = [clause for clause in clauses if clause.kind == "loop assigns"]
        if assigns and not any(clause.behaviors for clause in assigns):
            self._listed = read_locations(logic_reader(context), assigns, view)
        ranges = []
        for listed in self._listed or ():
            place = context.access.elements(listed) if isinstance(listed, Slot) else listed
            if place and place.base and place.offset:
                ranges.append(
                    HavocRange(place.base, place.offset, place.last or place.offset, place.path)
                )
            elif place:
                self._listed = None
        has_variant = any(clause.kind == "loop variant" for clause in clauses)
        return Given(tuple(invariants), has_variant, bool(assigns), None, tuple(ranges))

    def _assigned(self) -> tuple[Variable, ...] | None:
        """The variables that the user's `loop assigns` list, with the parts of each aggregate."""
        if self._listed is None:
            return None
        assigned: list[Variable] = []
        for place in self._listed:
            if isinstance(place, Slot) and not isinstance(place.ctype, Array):
                assigned.append(place.variable)
            reach = self._context.aliasing.reach(place)
            if reach.root or not isinstance(place, Element):
                parts = [
                    slot
                    for slot in self._context.aliasing.victims(reach)
                    if slot.holder is reach.holder and slot.root is (reach.root or slot.root)
                ]
                assigned += (
                    v for slot in parts for v in slot.contents if not isinstance(slot.ctype, Array)
                )
        return tuple(dict.fromkeys(assigned))
