"""The state that the parts of lowering share, for one file and for one function."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import field
from functools import cached_property
from types import MappingProxyType

from pycparser import c_ast

from cloop.frontend.acsl.syntax import Clause, Definition
from cloop.frontend.linkage import linkage_of
from cloop.frontend.lowering import libc
from cloop.frontend.lowering.access import Access
from cloop.frontend.lowering.arithmetic import Arithmetic
from cloop.frontend.lowering.bodies import Bodies
from cloop.frontend.lowering.draft import Draft
from cloop.frontend.lowering.storage import Slot, Storage
from cloop.frontend.lowering.survey import Survey
from cloop.frontend.lowering.values import Value
from cloop.frontend.lowering.words import Words
from cloop.frontend.reading.settings import Settings
from cloop.frontend.typing.resolver import FileScope
from cloop.frontend.typing.scope import Duration, Object, Scope, Symbol
from cloop.frontend.typing.types import CType, Members, Pointer, Record, qualified
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.call_graph import Linkage
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Assume, ClauseKey, Fact
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.reasons import Position
from cloop.invariants.ir.summary import Summary
from cloop.invariants.ir.terms import LogicFunction, Real, Term, Variable
from cloop.invariants.records import record


@record
class Inferred:
    """The clauses that cloop finds for a function from its callers, in its definition's names.

    They are read as the user's are. The `probes` are candidates, which nothing rests on.
    """

    clauses: tuple[Clause, ...] = ()
    probes: tuple[Clause, ...] = ()


@record
class Dispatch:
    """A `calls` clause: the indirect `calls` of the statement at `position` reach `targets`."""

    key: ClauseKey
    position: Position
    calls: tuple[c_ast.Node, ...]
    targets: tuple[str, ...]


NO_CLAUSES: Mapping[str, Inferred] = MappingProxyType({})


@record(frozen=False)
class FileContext:
    """What the functions of one file have in common.

    `summaries` are what calls may assume of their callees, beside the user's contracts. They may
    be guesses, but the `pure` functions are known for good to write nothing. Of some globals,
    `untouched` gives those that a callee cannot change. No pointer leads to one that `is_closed`.
    """

    file: FileScope
    words: Words
    settings: Settings
    profile: Profile
    path: str
    summaries: dict[Linkage, Summary] = field(default_factory=dict)
    inferred: Mapping[str, Inferred] = field(default_factory=lambda: NO_CLAUSES)
    dispatches: Mapping[c_ast.Node, Dispatch] = field(default_factory=dict)
    pure: set[Linkage] = field(default_factory=set)
    untouched: Callable[[str, Collection[str]], Collection[str]] | None = None
    is_closed: Callable[[str], bool] = lambda _: False
    _linkages: dict[str, Linkage] = field(default_factory=dict)

    def linkage(self, name: str) -> Linkage:
        if name not in self._linkages:
            self._linkages[name] = linkage_of(self.file.unit, name, self.path)
        return self._linkages[name]

    def summary_of(self, name: str) -> Summary | None:
        return self.summaries.get(self.linkage(name))

    @cached_property
    def handovers(self) -> frozenset[libc.Handover]:
        return frozenset(libc.handovers(self.file.unit))

    @cached_property
    def bodies(self) -> Bodies:
        return Bodies(self.file, self.profile.sees_through_calls)


@record(frozen=False)
class Vocabulary:
    """The user's logic as one function sees it. A function is `None` if it cannot be read."""

    definitions: tuple[Definition, ...] = ()
    functions: dict[object, LogicFunction | None] = field(default_factory=dict)
    facts: list[Fact] = field(default_factory=list)


class Context:
    """The state that all parts of lowering one function share."""

    def __init__(self, file_context: FileContext, survey: Survey, scope: Scope) -> None:
        self.file_context = file_context
        self.file = file_context.file
        self.words = file_context.words
        self.settings = file_context.settings
        self.profile = file_context.profile
        self.unit = self.file.unit
        self.model = self.file.model
        self.survey = survey
        self.scope = scope
        self.draft = Draft(self.unit)
        self.storage = Storage(self.unit, survey, self.model, self.profile)
        self.storage.is_closed = file_context.is_closed
        self.storage.floats = Real() if self.settings.reals else None
        self.storage.follows_functions = bool(file_context.dispatches)
        self.arithmetic = Arithmetic(
            self.draft, self.storage, self.model, self.settings, self.profile
        )
        self.access = Access(self.draft, self.storage, self.arithmetic, self.words)
        self.aliasing = self.access.aliasing
        self.arithmetic.new_object = self._new_object
        self.behaviors: dict[str, Term] = {}
        self.vocabulary = Vocabulary()
        self.bodies = file_context.bodies
        self.arguments: dict[Object, Value] = {}
        self.follows_records = self.has_goals = False
        self.library_objects: dict[str, Object] = {}
        self._completions: dict[Members, Position | None] = {}

    def premise_of(self, behaviors: tuple[str, ...]) -> Term | None:
        """The condition under which a clause `for` these behaviors holds. None if it is unread."""
        if not set(behaviors) <= self.behaviors.keys():
            return None
        return t.or_(*(self.behaviors[name] for name in behaviors)) if behaviors else t.TRUE

    def _new_object(self, ctype: Pointer, size: Term) -> Value:
        """Emit a pointer that is null, or else leads to `size` bytes that no other leads to."""
        pointer = self.arithmetic.followed(Value(ctype, why=(Code.CALL, "it is allocated")))
        base, first, layout = pointer.base, pointer.term, self.file.layouts.of(ctype.target)
        if not (base and first and layout and layout.size):
            return pointer
        self.aliasing.objects.allocations.add(base)
        count = t.div(size, t.const(layout.size))
        last = t.add(first, count, t.MINUS_ONE)
        exists = library.valid(t.var(library.ALLOCATION), base, first, last, is_written=True)
        is_null = t.and_(t.eq(base, t.ZERO), t.eq(first, t.ZERO))

        def facts() -> list[Assume]:
            others = (x.variable for x in self.storage.slots if x.holder is None)
            alike = (x.base for x in others if x.type == t.type_of(first))
            apart = (t.ne(base, t.var(other)) for other in alike if other)
            return [Assume(t.or_(is_null, t.and_(t.ne(base, t.ZERO), exists, *apart)))]

        self.draft.emit(facts)
        return pointer

    def library_state(self, name: str) -> Slot | None:
        """One of the C library's own variables, if an annotation here can name it."""
        headers = ("errno", "stdio", "math") if name == libc.ERRNO else ("stdlib",)
        if self.unit.reads_cbmc or not self.words.includes(*headers) or self.scope.find(name):
            return None
        if name not in self.library_objects:
            ctype = qualified(self.model.integer, False, True)  # Its values are not followed.
            duration: Duration = "external" if name == libc.ERRNO else "internal"
            self.library_objects[name] = Object(name, ctype, duration)
        return self.storage.object(self.library_objects[name])

    def visible(
        self, local: Mapping[str, Symbol], position: Position, node: c_ast.Node
    ) -> Iterator[Variable]:
        """The variables that an annotation before the node can name: globals, then locals."""
        used = sorted(self.storage.objects, key=self.storage.first_uses.__getitem__)
        objects = [
            declared
            for declared in used
            if declared.is_global
            and declared.name not in local
            and self.unit.declared_before(declared.name, position)
        ]
        objects += [symbol for symbol in local.values() if isinstance(symbol, Object)]
        for declared in objects:
            slot = self.storage.objects.get(declared)
            if slot and not self.words.is_misread(declared, node):
                yield from self.nameable([slot], position)
        yield from (
            self.storage.objects[x].variable for x in used if x in self.library_objects.values()
        )

    def hidden(self, local: Mapping[str, Symbol], position: Position) -> Iterator[LogicFunction]:
        """The logic functions that a macro hides here, and the constants that a C name hides."""
        for function in filter(None, self.vocabulary.functions.values()):
            name = function.name
            is_taken = not function.spelling and (name in local or self.file.find(name))
            if is_taken or self.unit.is_macro(name, position):
                yield from function.halves or [function]

    def nameable(self, slots: Iterable[Slot], position: Position) -> Iterator[Variable]:
        for slot in slots:
            if not slot.label or self.words.can_name(slot.label, position):
                yield slot.variable
                yield from self.nameable(slot.parts.values(), position)

    def is_complete(self, record: CType) -> bool:
        """Whether an annotation here can name the members of a struct, which may come later."""
        if not isinstance(record, Record):
            return False
        if record.members not in self._completions:
            definitions = self.file.definitions.items()
            nodes = (
                x for x, kind in definitions if getattr(kind, "members", None) is record.members
            )
            self._completions[record.members] = next(map(self.unit.position, nodes), None)
        completion, here = self._completions[record.members], self.draft.position
        return completion is None or here is None or completion <= here

    def at_file_scope(self) -> Context:
        """A new context at file scope, in which to evaluate a constant expression."""
        return Context(self.file_context, Survey(), self.file)

    @contextmanager
    def block(self) -> Iterator[None]:
        outer = self.scope
        self.scope = Scope(outer)
        try:
            yield
        finally:
            self.scope = outer
