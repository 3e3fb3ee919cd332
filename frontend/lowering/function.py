"""One function definition, from its parameters to its postcondition."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from pycparser import c_ast

from cloop.frontend.lowering import libc
from cloop.frontend.lowering.constants import ConstantNames
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.contracts import OwnContract
from cloop.frontend.lowering.definitions import definitions_before, read_facts
from cloop.frontend.lowering.draft import Unmodelled, finished
from cloop.frontend.lowering.expressions import Expressions
from cloop.frontend.lowering.records import record
from cloop.frontend.lowering.startup import initial_values
from cloop.frontend.lowering.statements import Statements
from cloop.frontend.lowering.storage import Slot
from cloop.frontend.lowering.values import Value
from cloop.frontend.reading.loops import LOOPS
from cloop.frontend.reading.trees import walk
from cloop.frontend.typing.scope import Duration, Object, Routine, Symbol
from cloop.frontend.typing.types import CType, Int, decayed, qualified, unqualified
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Assume, Function, Interface, Loop
from cloop.invariants.ir.paths import RESULT
from cloop.invariants.ir.reasons import Position
from cloop.invariants.ir.spellings import Spellings
from cloop.invariants.ir.terms import Opaque, Variable

# What a model is for: the clauses of its loops, also its contract, or the `requires` that it lacks.
Purpose: TypeAlias = Literal["loops", "contract", "requires"]


@dataclass(frozen=True)
class Lowered:
    """`handled` are the loops of the tree that are in the model, or are no loops at all."""

    model: Function
    constant_names: dict[Loop, Spellings]
    handled: set[c_ast.Node]


def lower_function(context: Context, node: Any, position: Position, purpose: Purpose) -> Lowered:
    draft, name = context.draft, node.decl.name
    draft.node = node.decl
    routine = context.file.find(name)
    if not isinstance(routine, Routine) or not isinstance(node.decl.type, c_ast.FuncDecl):
        raise Unmodelled(draft.reason(Code.UNKNOWN_CONSTRUCT, f"the type of `{name}` is not known"))
    parameters = list(_parameters(context, node))
    context.vocabulary.definitions = definitions_before(context, node)
    contract = OwnContract(context, routine, parameters)
    is_checked = context.profile.checks_run_time_errors or contract.has("requires")
    context.arithmetic.checks_overflow = is_checked or purpose == "requires"
    contract.assume_requires()
    writable = tuple(contract.writable())
    context.access.checks_every_access = purpose == "requires"
    draft.lists_writes = purpose == "contract"
    if purpose == "contract" and not any(isinstance(part, LOOPS) for part in walk([node])):
        # As elements of a memory, `*x` and `*y` are followed even where they are one.
        scalars = (p for p in parameters if isinstance(getattr(p.ctype, "target", None), Int))
        context.storage.arrays.update(parameter.label for parameter in scalars)
    formals = context.scope.local_symbols()
    result_type = unqualified(routine.ctype.result)
    result = context.storage.variable_at(RESULT, result_type)
    is_needed = (contract.has("ensures") or purpose == "contract") and not isinstance(
        result.type, Opaque
    )
    context.follows_records = contract.has("ensures")

    def result_field(name: str, ctype: CType) -> Value:
        return _value(context.storage.variable_at(RESULT.then(name), ctype), ctype)

    returned = record(context, result_type, result_field)
    statements = Statements(context, routine, result if is_needed else None, returned.fields)
    start = len(draft.steps)
    statements.run_all(node.body.block_items)
    draft.emit(statements.end)
    contract.assert_ensures(_value(result, result_type) if is_needed else returned)
    with draft.aside() as prologue:
        is_first = name == "main" and not contract.has("requires")
        draft.emit(
            *initial_values(context, is_first and not context.profile.forgets_initial_values)
        )
        statements.jumps.open_backward_targets()
    draft.steps[start:start] = prologue
    read_facts(context)
    is_lax = "-fno-strict-aliasing" in context.settings.compiler_flags
    context.aliasing.is_punned = is_lax or context.arithmetic.has_punned
    knows_objects = context.profile.knows_objects
    if knows_objects:
        context.aliasing.settle_objects(draft.has_unknown_write or draft.unseen_writes is not None)
        facts = *context.aliasing.distinct_bases(), *context.aliasing.valid_arrays()
        draft.steps.insert(start, Assume(t.and_(*facts)))
    body = finished(draft.steps)
    statements.jumps.check(body)
    names = ConstantNames(context, node.body)
    sites = [site for site in statements.sites if site.loop]
    pointers = {slot.variable.base: slot for slot in context.storage.slots if slot.variable.base}
    interface = None
    if purpose != "loops":
        interface = _interface(context, formals, node, position, result if is_needed else None)
    return Lowered(
        Function(
            name,
            position,
            tuple(_formals(context)),
            body,
            tuple(p.variable for p in parameters),
            {base: tuple(context.storage.memories_of(slot)) for base, slot in pointers.items()},
            frozenset(b for b, slot in pointers.items() if not context.storage.is_in_heap(slot)),
            tuple(context.vocabulary.facts),
            tuple(filter(None, context.vocabulary.functions.values())),
            {
                base: x
                for base, slot in pointers.items()
                if (x := context.storage.extent(slot, knows_objects))
            },
            interface,
            writable,
            _keeps_allocation(context),
        ),
        {site.loop: names.of(site) for site in sites if site.loop},
        {site.node for site in sites} | statements.not_loops,
    )


def _keeps_allocation(context: Context) -> bool:
    """To WP, a local whose address is taken is allocated too."""
    roots = (slot.root for slot in context.storage.objects.values())
    has_own = any(x.declared.is_automatic and (x.addressed or x.allocated) for x in roots)
    return not (has_own or context.draft.may_allocate or context.draft.has_unknown_write)


def _interface(
    context: Context,
    formals: Mapping[str, Symbol],
    node: c_ast.Node,
    position: Position,
    result: Variable | None,
) -> Interface:
    def direct(*durations: Duration) -> frozenset[Variable]:
        slots = (s for s in context.storage.slots if s.root.declared.duration in durations)
        return frozenset(v for slot in slots if not slot.holder for v in slot.variables)

    parts = (part for slot in context.storage.objects.values() for part in slot.parts.values())
    return Interface(
        (*context.visible(formals, position, node), *filter(None, [result])),
        direct("static", "internal", "external"),
        frozenset(v for v in direct("automatic", "parameter") if v.is_array),
        frozenset(context.nameable(parts, position)),
        direct("parameter"),
        result,
        context.draft.unseen_writes,
        libc.HEAP in context.library_objects,
        tuple(context.hidden(formals, position)),
    )


def _parameters(context: Context, node: Any) -> Iterator[Slot]:
    expressions = Expressions(context)
    old_style = {declaration.name: declaration for declaration in node.param_decls or ()}
    for position, parameter in enumerate(node.decl.type.args or ()):
        name = getattr(parameter, "name", None)
        if isinstance(parameter, c_ast.EllipsisParam) or not name:
            continue
        parameter = old_style.get(name, parameter)
        ctype: CType = context.model.integer
        if not isinstance(parameter, c_ast.ID):
            ctype = decayed(expressions.resolver.declared(parameter))
            qualifiers = getattr(parameter.type, "dim_quals", None) or ()
            ctype = qualified(ctype, False, "volatile" in qualifiers)
        declared = context.scope.symbols[name] = Object(name, ctype, "parameter")
        context.storage.parameters[declared] = position
        yield context.storage.object(declared)


def _value(variable: Variable, ctype: CType) -> Value:
    return Value(ctype, t.var(variable), t.var(variable.base) if variable.base else None)


def _formals(context: Context) -> Iterator[Variable]:
    """What exists when the function is entered."""
    for slot in context.storage.slots:
        if slot.root.declared.duration != "automatic":
            yield slot.variable
            yield from slot.memories.values()
    yield from context.storage.shared_memories.values()
