"""A C file as the models of its functions."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace

from pycparser import c_ast

from cloop.frontend.callees import Callees
from cloop.frontend.dispatch import Dispatcher
from cloop.frontend.helpers import Helpers
from cloop.frontend.lowering.acsl_addresses import survey_of
from cloop.frontend.lowering.context import NO_CLAUSES, Context, FileContext
from cloop.frontend.lowering.draft import Unmodelled
from cloop.frontend.lowering.expressions import Expressions
from cloop.frontend.lowering.function import Lowering, Purpose
from cloop.frontend.lowering.startup import first_value
from cloop.frontend.lowering.survey import Survey
from cloop.frontend.lowering.words import Words
from cloop.frontend.reading.loops import LOOPS
from cloop.frontend.reading.reader import read_unit
from cloop.frontend.reading.settings import Settings
from cloop.frontend.reading.source import Message
from cloop.frontend.reading.trees import walk
from cloop.frontend.reading.unit import FunctionDefinition, Unit
from cloop.frontend.typing.resolver import FileScope
from cloop.frontend.typing.scope import Enumerator, Object, Scope
from cloop.frontend.typing.types import Int
from cloop.invariants import limits
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Block, Function, Loop, loops
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.reasons import Position, Reason
from cloop.invariants.ir.spellings import Spellings
from cloop.invariants.records import record


@record
class LoweredFunction:
    """A function's model, with what it takes to write its clauses.

    `start` is where a logic definition may go, before the function and its contract.
    `constant_names` has, for each loop, the macros and enum constants that spell its numbers.
    `reached` are the limits that cut its lowering short.
    """

    model: Function
    start: Position
    constant_names: Mapping[Loop, Spellings]
    reached: tuple[limits.Limit, ...] = ()


class Program:
    """The functions of one C file. Each is lowered once, when it is first asked for.

    The `refused` functions get no model, for the reason given.
    """

    def __init__(
        self, text: str, path: str, settings: Settings, profile: Profile, unit: Unit | None = None
    ) -> None:
        """Read the text, unless its `unit` is given."""
        self._unit = unit or read_unit(text, path, settings)
        self._words = Words(self._unit)
        file = FileScope(self._unit, self._evaluator, self._words.is_from_library)
        self._context = FileContext(file, self._words, settings, profile, path)
        self._lowerings: dict[str, tuple[Lowering, list[limits.Limit]]] = {}
        self._unmodelled: dict[Position, tuple[str, Position, Reason]] = {}
        self._inferred: dict[str, object] = {}
        self.refused: dict[str, Reason] = {}
        self.messages: list[Message] = list(self._unit.messages)
        self.callees, self.helpers = Callees(self._context), Helpers(self._context)
        self.dispatcher = Dispatcher(self._context, self.helpers.is_helper)

    @property
    def unit(self) -> Unit:
        return self._unit

    @property
    def profile(self) -> Profile:
        return self._context.profile

    @property
    def is_header(self) -> bool:
        return self._context.path.endswith(".h")

    def spare(
        self,
        untouched: Callable[[str, Collection[str]], Collection[str]],
        is_closed: Callable[[str], bool],
    ) -> None:
        """From now on, take from the whole program which globals a call or a pointer spares."""
        self._context.untouched, self._context.is_closed = untouched, is_closed

    def is_number(self, name: str) -> bool:
        """Whether a name at file scope is an integer variable that is not volatile."""
        symbol = self._context.file.find(name)
        return (
            isinstance(symbol, Object)
            and isinstance(symbol.ctype, Int)
            and not symbol.ctype.volatile
        )

    def initial_value(self, name: str) -> Iterator[int | None]:
        """The value that a global integer starts with, or None, if this file defines it."""
        symbol = self._context.file.find(name)
        if isinstance(symbol, Object) and symbol.is_defined:
            yield first_value(Context(self._context, Survey(), self._context.file), symbol)

    def returns_like(self, name: str, other: Program) -> bool:
        """Whether a function has the same integer result here as in another file."""
        ours, theirs = self.helpers.result(name), other.helpers.result(name)
        return isinstance(ours, Int) and isinstance(theirs, Int) and ours.range == theirs.range

    def functions(self) -> Iterator[LoweredFunction]:
        """Each function that holds a loop, lowered when it is asked for."""
        for definition in self._unit.functions:
            lowered = self.lower(definition)
            if isinstance(lowered, LoweredFunction) and lowered.constant_names:
                yield lowered

    def lower(
        self, definition: FunctionDefinition, purpose: Purpose = "loops"
    ) -> LoweredFunction | Reason:
        """The function's model, with its calls expanded under the present summaries."""
        node, lowered, handled = definition.node, None, set[c_ast.Node]()
        position = self._unit.position(node.decl) or definition.start
        reason = Reason(Code.NOT_EVALUATED, "the loop is in an operand that is never evaluated")
        try:
            lowered, handled = self._model(definition, position, purpose)
        except Unmodelled as refusal:
            reason = refusal.reason
        except RecursionError:
            reason = Reason(Code.TOO_DEEP, "the function's declarations nest too deeply", position)
        except Exception as error:  # Code that no compiler accepts must not cost other functions.
            text = f"`{definition.name}` could not be modelled ({type(error).__name__}: {error})"
            reason = Reason(Code.LOWERING_FAILED, text, position)
            self.messages.append(Message("warning", reason))
        others = (x for x in walk([node]) if isinstance(x, LOOPS) and x not in handled)
        lost = [place.position for place in map(self._unit.loop, others) if place.written]
        if not lost and reason.code == Code.GOTO_CYCLE:  # The `goto` is then the only loop to show.
            lost = [reason.position or position]
        self._unmodelled |= {at: (definition.name, at, reason) for at in lost}
        return lowered or reason

    def _model(
        self, definition: FunctionDefinition, position: Position, purpose: Purpose
    ) -> tuple[LoweredFunction, set[c_ast.Node]]:
        node = definition.node
        if refusal := self.refused.get(definition.name):
            raise Unmodelled(replace(refusal, position=position))
        lowering, reached = self._lowerings.pop(definition.name, (None, []))
        if self._context.inferred is not self._inferred.get(definition.name, NO_CLAUSES):
            lowering, reached = None, []  # They change what it names, and what may alias.
        self._inferred[definition.name] = self._context.inferred
        with limits.watching(reached.append):
            if lowering is None:
                survey = survey_of(node, self._unit, self._context.bodies.inlined_in(node))
                context = Context(self._context, survey, Scope(self._context.file))
                lowering = Lowering(context, node, position)
            model = lowering.model(purpose)
        self._lowerings[definition.name] = lowering, reached
        self.messages += [m for m in lowering.context.draft.messages if m not in self.messages]
        names = dict(zip(loops(model.body), lowering.spellings, strict=True))
        distinct = tuple({limit.name: limit for limit in reached}.values())
        return LoweredFunction(model, definition.start, names, distinct), lowering.handled

    def unlike_wp(self, name: str) -> str:
        """The kind of construct that WP misreads in a function that has been lowered, if any."""
        return self._lowerings[name][0].context.draft.caveats.unlike_wp

    def with_calls(self, name: str) -> Block:
        """The body of a function that has been lowered, before its calls were expanded."""
        return self._lowerings[name][0].with_calls

    def unmodelled(self) -> list[tuple[str, Position, Reason]]:
        """The function, place and reason of each loop that is in none of the models so far."""
        lost = [(p.function, p.position, p.reason) for p in self._unit.lost_loops if p.reason]
        return sorted([*lost, *self._unmodelled.values()], key=lambda loop: loop[1])

    def is_taken(self, name: str) -> bool:
        """Whether the file or its headers use the name for anything."""
        return self._words.is_taken(name)

    def is_reserved(self, name: str) -> bool:
        """Whether the name cannot be a clause's label or a bound variable."""
        return self._words.is_reserved(name)

    def type_spelling(self, name: str) -> str:
        """How an annotation writes ACSL's `integer` or `real`."""
        return self._words.type_spelling(name)

    def is_constant(self, name: str) -> bool:
        """Whether a name is an enum constant or a logic name, which a bound variable would hide."""
        is_enumerator = isinstance(self._context.file.find(name), Enumerator)
        return is_enumerator or bool(self._unit.logic(name))

    def _evaluator(self, scope: Scope) -> Expressions:
        return Expressions(Context(self._context, Survey(), scope))


def lower_text(text: str, path: str, settings: Settings, profile: Profile) -> Program:
    """Read C source. Bad input gives an error among the `messages`, and no functions."""
    return Program(text, path, settings, profile)
