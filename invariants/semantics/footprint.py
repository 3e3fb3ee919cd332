"""What a loop changes on the paths that come back to its head."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import field

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import (
    Assert,
    Assign,
    Assume,
    Block,
    Branch,
    Havoc,
    HavocRange,
    Jump,
    Label,
    Loop,
    MayStop,
    Probe,
    Statement,
    Store,
    UnknownWrite,
    indices_of,
    statements,
)
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.records import record


@record(frozen=False)
class Footprint:
    """The statements that a loop repeats and the variables that they change, as ordered sets.

    `obstacle` is why the writes cannot be listed.
    """

    repeated: set[Statement]
    assigned: dict[Variable, None] = field(default_factory=dict)
    havocked: dict[Variable, None] = field(default_factory=dict)
    stored: dict[Variable, None] = field(default_factory=dict)
    obstacle: Reason | None = None

    @property
    def changed(self) -> dict[Variable, None]:
        return self.assigned | self.havocked | self.stored


def footprint_of(loop: Loop, is_harmless: Callable[[Havoc], bool], profile: Profile) -> Footprint:
    repeated: set[Statement] = set()
    _mark_repeated(loop.body, True, repeated, profile)
    found = Footprint(repeated)
    for statement in statements(loop.body):
        if statement not in repeated:
            continue
        if isinstance(statement, Assign):
            found.assigned.update((v, None) for v, _ in statement.pairs if v not in loop.locals)
        elif isinstance(statement, Havoc) and not is_harmless(statement):
            found.havocked.update((v, None) for v in statement.targets if v not in loop.locals)
        elif isinstance(statement, Store | HavocRange) and statement.memory:
            found.stored[statement.memory] = None
        elif isinstance(statement, UnknownWrite):
            found.obstacle = found.obstacle or statement.reason
        elif isinstance(statement, Loop):  # A prover counts all that an inner loop's frame lists.
            listed = statement.given.assigned or ()
            found.assigned.update((v, None) for v in listed if v not in loop.locals)
    # A prover forgets a pointer as a whole, even where only its offset moves.
    found.assigned.update({v.base: None for v in found.assigned if v.base is not None})
    found.obstacle = loop.refusal or found.obstacle or _unlistable(loop, found)
    return found


def _mark_repeated(
    block: Block, continues: bool, repeated: set[Statement], profile: Profile
) -> bool:
    """Mark the statements that lead back to the head, as the block's end does if `continues`."""
    for statement in reversed(block):
        if isinstance(statement, Jump):
            continues = statement.target in repeated
        elif isinstance(statement, Assume) and statement.condition is t.FALSE:
            continues &= profile.frames_writes_before_exit
        elif isinstance(statement, Branch):
            otherwise = _mark_repeated(statement.otherwise, continues, repeated, profile)
            continues = _mark_repeated(statement.then, continues, repeated, profile) or otherwise
        elif isinstance(statement, Loop):
            inner = statements(statement.body)
            continues = any(isinstance(s, Jump) and s.target in repeated for s in inner)
            _mark_repeated(statement.body, continues, repeated, profile)
        if continues:
            repeated.add(statement)
    return continues


def _unlistable(loop: Loop, found: Footprint) -> Reason | None:
    visible = set(loop.visible)
    for variable in _outermost(loop, found):
        if is_moving(variable, loop, found):
            if not _may_stay_in_range(variable.anchors[0], loop, found):
                text = f"`{variable.name}` is another location in each iteration"
                return Reason(Code.MOVING_WRITE, text, loop.position)
        elif variable not in visible:
            text = f"`{variable.name}` is written but cannot be named at the loop"
            return Reason(Code.UNNAMEABLE_WRITE, text, loop.position)
    return None


def is_moving(variable: Variable, loop: Loop, found: Footprint) -> bool:
    """Whether an lvalue may be another location in each iteration, and so is listed as a range."""
    changed = (found.assigned, found.havocked, loop.locals)
    return any(anchor in each for anchor in anchors_of(variable) for each in changed)


def _may_stay_in_range(pointer: Variable, loop: Loop, found: Footprint) -> bool:
    """Whether a pointer that changes is only computed from others, and never follows a link."""
    assignments = (x for x in statements(loop.body) if isinstance(x, Assign))
    values = [value for x in assignments for v, value in x.pairs if v is pointer.base and value]
    is_linked = any(t.mentions(value, "load") and value.op != "apply" for value in values)
    is_linked |= any(is_moving(v, loop, found) for v in t.variables(*values))
    return bool(values) and not is_linked and pointer not in found.havocked


def anchors_of(variable: Variable) -> list[Variable]:
    """The variables that decide where an lvalue is, at any depth."""
    return [deeper for anchor in variable.anchors for deeper in (anchor, *anchors_of(anchor))]


def listed_variables(loop: Loop, found: Footprint) -> list[Variable]:
    """The assigned variables that a frame lists by name."""
    return [v for v in _outermost(loop, found) if not is_moving(v, loop, found)]


def _outermost(loop: Loop, found: Footprint) -> list[Variable]:
    """The assigned variables, less pointers' bases and parts of an aggregate assigned whole."""

    def covered(part: Variable) -> bool:
        owner = part.owner
        return owner is not None and (
            owner in found.assigned or owner in loop.locals or covered(owner)
        )

    return [v for v in found.assigned if not isinstance(v.type, t.Base) and not covered(v)]


def terms_of(statement: Statement) -> list[Term]:
    """The terms that the statement itself evaluates."""
    if isinstance(statement, Assign):
        return [value for _, value in statement.pairs if value is not None]
    if isinstance(statement, Store):
        address = statement.base, statement.offset, *indices_of(statement.path)
        return [t.var(statement.memory), *address, statement.value]
    if isinstance(statement, HavocRange):
        memories = [t.var(statement.memory)] if statement.memory else []
        address = statement.base, statement.first, statement.last, *indices_of(statement.path)
        return [*memories, *address]
    if isinstance(statement, Havoc) and statement.unless:
        return [statement.unless]
    if isinstance(statement, Assume | Assert | Branch):
        return [statement.condition]
    if isinstance(statement, Loop):
        return [s.condition for s in statement.given.invariants if s.condition is not None]
    if isinstance(statement, Probe):
        return [condition for _, condition in statement.conditions]
    assert isinstance(statement, Havoc | UnknownWrite | MayStop | Label | Jump)
    return []
