"""Lowers one function definition, from its parameters to its postcondition."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, Literal, TypeAlias

from pycparser import c_ast

from cloop.frontend.linkage import declarator
from cloop.frontend.lowering import libc
from cloop.frontend.lowering.call_expansion import expand_calls
from cloop.frontend.lowering.constants import ConstantNames
from cloop.frontend.lowering.context import Context, Inferred
from cloop.frontend.lowering.contracts import parameter_names
from cloop.frontend.lowering.definitions import definitions_before, read_facts
from cloop.frontend.lowering.draft import Checks, Step, Unmodelled, finished
from cloop.frontend.lowering.expressions import Expressions
from cloop.frontend.lowering.loops import LoopSite
from cloop.frontend.lowering.own_contract import OwnContract, note_views
from cloop.frontend.lowering.records import record
from cloop.frontend.lowering.startup import constant_tables, initial_values
from cloop.frontend.lowering.statements import Statements
from cloop.frontend.lowering.storage import Slot
from cloop.frontend.lowering.values import Value
from cloop.frontend.reading.loops import LOOPS
from cloop.frontend.reading.nodes import Annotation, is_retyped
from cloop.frontend.reading.trees import walk
from cloop.frontend.typing.scope import Duration, Routine
from cloop.frontend.typing.syntax import name_of, parameter_declarations
from cloop.frontend.typing.types import CType, DataModel, Int, unqualified
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import (
    Assert,
    Assume,
    ClauseKey,
    Function,
    HavocRange,
    Interface,
    Probe,
    expanded,
    loops,
)
from cloop.invariants.ir.paths import RESULT, AccessPath
from cloop.invariants.ir.reasons import Position, Reason
from cloop.invariants.ir.spellings import Spellings
from cloop.invariants.ir.terms import Opaque, Variable

# What a model is for: the clauses of its loops, or also its contract.
Purpose: TypeAlias = Literal["loops", "contract"]


class Lowering:
    """One function, lowered once. Its calls are expanded anew for each `model` that is asked for.

    `handled` are the loops of the tree that are in the model, or are no loops at all.
    """

    def __init__(self, context: Context, node: Any, position: Position) -> None:
        self.context, self._node, self._position = context, node, position
        draft, name = context.draft, node.decl.name
        draft.node = node.decl
        routine = context.file.find(name)
        if not isinstance(routine, Routine) or not isinstance(node.decl.type, c_ast.FuncDecl):
            text = f"the type of `{name}` is not known"
            raise Unmodelled(draft.reason(Code.UNKNOWN_CONSTRUCT, text))
        if context.profile.dialect == "acsl":
            note_views(context, routine, parameter_names(node))
        context.has_goals = _has_goals(routine, node)
        if context.has_goals and context.profile.dialect == "acsl":
            context.storage.floats = context.storage.floats or t.Real(is_float=True)
        self._parameters = list(_parameters(context, node))
        context.vocabulary.definitions = definitions_before(context, node)
        self._contract = OwnContract(context, routine, self._parameters)
        if not any(isinstance(part, LOOPS) for part in walk([node])):
            # As elements of a memory, `*x` and `*y` are followed even where they are one.
            targets = ((p.label, getattr(p.ctype, "target", None)) for p in self._parameters)
            context.storage.arrays.update(x for x, target in targets if isinstance(target, Int))
        self._contract.assume_requires()
        self._writable = tuple(self._contract.writable())
        self._formals = context.scope.local_symbols()
        self._start = len(draft.steps)
        self._lower_body(routine)
        self._caveats, self._calls = draft.caveats, tuple(draft.calls)

    def _lower_body(self, routine: Routine) -> None:
        context, result_type = self.context, unqualified(routine.ctype.result)
        context.follows_records = self._contract.has("ensures") or context.profile.checks_a_module

        def result_at(path: AccessPath, ctype: CType) -> Value:
            variable = context.storage.variable_at(path, ctype)
            if isinstance(variable.type, Opaque):
                return record(context, ctype, lambda name, kind: result_at(path.then(name), kind))
            return Value(ctype, t.var(variable), t.var(variable.base) if variable.base else None)

        result = result_at(RESULT, result_type)
        self._result = result.term.variable if result.term else None
        self._result_fields = tuple(x.term.variable for _, x in result.fields if x.term)
        self._statements = Statements(context, routine, self._result, result.fields)
        self._statements.run_all(self._node.body.block_items)
        context.draft.emit(self._statements.end)
        self._contract.assert_ensures(result)
        if context.profile.counts_iterations and isinstance(result_type, Int) and result.term:
            key = ClauseKey(routine.name, "result", "")
            context.draft.emit(Probe(((key, result.term),)))
        for name in context.storage.steadied:
            text = f"only the code changes the volatile local `{name}`, whose address is not taken"
            context.draft.entry_assumptions[Reason(Code.PLAIN_VOLATILE, text)] = None

    @property
    def handled(self) -> set[c_ast.Node]:
        return {site.node for site in self._sites} | self._statements.not_loops

    @property
    def _sites(self) -> list[LoopSite]:
        """The loops that are evaluated, which is known once a model has been made."""
        return [site for site in self._statements.sites if site.loop]

    @cached_property
    def spellings(self) -> list[Spellings]:
        """How the text around each loop of the model spells its numbers, outer before inner."""
        names = ConstantNames(self.context, self._node.body)
        sites = {site.loop: site for site in self._sites}
        return [names.of(sites[loop]) for loop in loops(self.with_calls)]

    def model(self, purpose: Purpose) -> Function:
        """The model with each call expanded under the summaries that are known by now.

        `with_calls` is then its body before that pass.
        """
        context, draft, storage = self.context, self.context.draft, self.context.storage
        draft.checks = self._checks()
        draft.caveats, draft.calls = self._caveats.copy(), list(self._calls)
        stated_frame = tuple(self._contract.frame()) if purpose == "contract" else ()
        expansions, prologue = expand_calls(context), self._prologue()
        # Finishing an effect may add temporaries to the loops around it, so those come after.
        effects = {call: finished(steps) for call, steps in expansions.items()}
        head, rest = draft.steps[: self._start], draft.steps[self._start :]
        self.with_calls = finished([*head, *self._unseen_calls(), *prologue, *rest])
        body = expanded(self.with_calls, effects)
        self._statements.jumps.check(self.with_calls)
        pointers = {slot.variable.base: slot for slot in storage.slots if slot.variable.base}
        extents = {b: storage.extent(x, context.profile.knows_objects) for b, x in pointers.items()}
        return Function(
            self._node.decl.name,
            self._position,
            tuple(_formals(context)),
            body,
            tuple(p.variable for p in self._parameters),
            {base: tuple(storage.memories_of(slot)) for base, slot in pointers.items()}
            | storage.memories_behind(),
            frozenset(base for base, slot in pointers.items() if not storage.is_in_heap(slot)),
            tuple(context.vocabulary.facts),
            tuple(filter(None, context.vocabulary.functions.values())),
            {base: extent for base, extent in extents.items() if extent},
            None if purpose == "loops" else self._interface(stated_frame),
            self._writable,
            _keeps_allocation(context),
            _integer_types(context.model),
            frozenset(self._retyped() if context.profile.dialect == "acsl" else ()),
            dict(constant_tables(context) if context.profile.counts_iterations else ()),
            frozenset(self._claims() if context.profile.is_minimal else ()),
        )

    def _checks(self) -> Checks:
        profile, inferred = self.context.profile, self.context.file_context.inferred
        if profile.is_minimal:
            return Checks.ALL if profile.checks_run_time_errors else Checks.NONE
        if profile.checks_a_module or (
            profile.sees_through_calls and self._node.decl.name in inferred
        ):
            return Checks.ALL
        return Checks(profile.checks_run_time_errors or self._contract.has("requires"))

    def _claims(self) -> Iterator[str]:
        """The kinds of goal that the model lacks. A verifier's own C library has preconditions."""
        yield from filter(self._contract.has, ("assigns", "terminates"))
        unit, remarks = self.context.unit, self.context.draft.messages
        called = (x for name in unit.callees(self._node.decl.name) for x in unit.declarations(name))
        is_unread = any(remark.reason.code is Code.UNREAD_CLAUSE for remark in remarks)
        is_unread |= self._contract.has("decreases")
        if is_unread or any(declaration.system for declaration in called):
            yield "unread"

    def _retyped(self) -> Iterator[Variable]:
        objects = self.context.storage.objects.items()
        yield from (slot.variable for declared, slot in objects if declared.is_retyped)
        declarations = self.context.unit.declarations(self._node.decl.name)
        if self._result and any(is_retyped(declarator(each)) for each in declarations):
            yield self._result

    def _unseen_calls(self) -> Iterator[Assert]:
        """Fail cloop's `requires` of each function that has a call which the model lacks."""
        inferred = self.context.file_context.inferred
        seen = {site.point.node for site in self.context.draft.calls}
        bodies = [self._node, *self.context.bodies.inlined_in(self._node)]
        for node in walk(bodies) if inferred else ():
            if isinstance(node, c_ast.FuncCall) and node not in seen:
                name = name_of(node.name)
                for clause in inferred.get(name, Inferred()).clauses:
                    key = ClauseKey(name, "requires", clause.text)
                    if clause.kind == "requires":
                        yield Assert(t.FALSE, "precondition", self._position, key)

    def _prologue(self) -> list[Step]:
        """The steps for what holds at the start. They depend on all that the function names."""
        context, caveats, aliasing = self.context, self.context.draft.caveats, self.context.aliasing
        is_first = self._node.decl.name == "main" and not self._contract.has("requires")
        is_first &= not context.profile.forgets_initial_values
        with context.draft.aside() as steps:
            context.draft.emit(*initial_values(context, is_first))
            self._statements.jumps.open_backward_targets()
        read_facts(context)
        aliasing.refresh()
        is_lax = "-fno-strict-aliasing" in context.settings.compiler_flags
        aliasing.is_punned = is_lax or context.arithmetic.has_punned
        if context.profile.knows_objects:
            aliasing.settle_objects(caveats.has_unknown_write or caveats.unseen_writes is not None)
            steps.insert(0, Assume(t.and_(*aliasing.distinct_bases(), *aliasing.valid_arrays())))
        return steps

    def _interface(self, stated_frame: tuple[AccessPath | HavocRange, ...]) -> Interface:
        context, position = self.context, self._position

        def direct(*durations: Duration) -> frozenset[Variable]:
            slots = (s for s in context.storage.slots if s.root.declared.duration in durations)
            return frozenset(v for slot in slots if not slot.holder for v in slot.variables)

        parts = (part for slot in context.storage.objects.values() for part in slot.parts.values())
        stated = {"assigns": ("assigns", "unknown"), "ensures": ("ensures",)}
        results = (self._result,) if self._result else self._result_fields
        return Interface(
            (*context.visible(self._formals, position, self._node), *results),
            direct("static", "internal", "external"),
            frozenset(v for v in direct("automatic", "parameter") if v.is_array),
            frozenset(context.nameable(parts, position)),
            direct("parameter"),
            results,
            context.draft.caveats.unseen_writes,
            libc.HEAP in context.library_objects,
            tuple(context.hidden(self._formals, position)),
            tuple(kind for kind, kinds in stated.items() if any(map(self._contract.has, kinds))),
            stated_frame,
            tuple(filter(None, context.aliasing.separating | context.access.containment.used)),
            tuple(context.draft.caveats.assumptions)
            + (tuple(context.draft.entry_assumptions) if context.profile.counts_iterations else ()),
        )


def _has_goals(routine: Routine, node: Any) -> bool:
    """Whether the function has an `ensures`, or an annotation in its body."""
    kinds = (clause.kind for each in routine.declarations for clause in each.contract)
    return "ensures" in kinds or any(isinstance(part, Annotation) for part in walk([node]))


def _integer_types(model: DataModel) -> dict[t.Integer, str]:
    types = [model.of_rank(rank, signed) for rank in (5, 4, 2, 3, 1) for signed in (True, False)]
    return {each.range: each.name for each in (*types, model.character)}


def _keeps_allocation(context: Context) -> bool:
    """Whether the same memory is valid throughout. To WP, an addressed local is allocated."""
    roots = (slot.root for slot in context.storage.objects.values())
    has_own = any(x.declared.is_automatic and (x.addressed or x.allocated) for x in roots)
    caveats = context.draft.caveats
    return not (has_own or caveats.may_allocate or caveats.has_unknown_write)


def _parameters(context: Context, node: Any) -> Iterator[Slot]:
    resolver = Expressions(context).resolver
    for position, each in enumerate(parameter_declarations(node)):
        if each.name:
            declared = resolver.declare_parameter(each, resolver.declared(each))
            context.storage.parameters[declared] = position
            yield context.storage.object(declared)


def _formals(context: Context) -> Iterator[Variable]:
    """The variables that exist when the function is entered."""
    for slot in context.storage.slots:
        if slot.root.declared.duration != "automatic":
            yield slot.variable
            yield from slot.memories.values()
    yield from context.storage.shared_memories.values()
