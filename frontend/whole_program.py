"""Who may call each function, and who may write each global number, among some files."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import Any

from cloop.frontend.linkage import declarator, definition_of
from cloop.frontend.lowering.bodies import called_names
from cloop.frontend.lowering.survey import Survey
from cloop.frontend.program import Program
from cloop.frontend.reading.nodes import LVALUE_CHOICES, Asm
from cloop.frontend.reading.trees import walk
from cloop.frontend.typing.syntax import name_of
from cloop.invariants.ir.call_graph import Linkage
from cloop.invariants.records import record

_OUTSIDE = Linkage("")
# With one of these, the linker or the hardware has a say.
_ATTRIBUTES = frozenset(("alias", "asm", "section", "used", "weak"))


@record
class Place:
    """A name at file scope, in one of the files."""

    program: Program
    name: str

    @property
    def linkage(self) -> Linkage:
        return self.program.callees.linkage(self.name)

    @property
    def body(self) -> Any:
        definition = definition_of(self.program.unit, self.name)
        return definition.node if definition and not definition.system else None


class WholeProgram:
    """Some files. With an `entry` they are a whole program, which starts at that function."""

    def __init__(self, programs: Sequence[Program], entry: str = "") -> None:
        self._programs, self._entry = programs, entry
        self._writers: dict[Linkage, list[Place] | None] = {}
        self._edges: dict[Linkage, set[Linkage]] = {}
        self._reach: dict[Linkage, set[Linkage]] = {}

    def _views(self, place: Place) -> list[Place]:
        """The same function or variable in each file that declares it."""
        views = (Place(x, place.name) for x in self._programs if x.unit.declarations(place.name))
        return [view for view in views if view.linkage == place.linkage]

    def definition(self, place: Place) -> Place | None:
        """The one body that a call of a name runs, if a file itself defines that."""
        views = self._views(place)
        own = [view for view in views if view.name in view.program.unit.defined]
        return own[0] if len(own) == 1 and not any(map(_is_weak, views)) else None

    def _is_private(self, place: Place) -> bool:
        """Whether no code but these files' can name it."""
        views = self._views(place)
        declarations = [x for view in views for x in view.program.unit.declarations(place.name)]
        if any(_ATTRIBUTES & each.attributes.keys() or each.system for each in declarations):
            return False
        is_static = bool(place.linkage.file) and not place.program.is_header
        # A block may declare it, and old C calls a function with no declaration at all.
        strangers = (x for x in self._programs if not x.unit.declarations(place.name))
        if not place.linkage.file and any(_may_name(x, place) for x in strangers):
            return False
        is_hidden = not any(x.program.helpers.is_named_in_a_string(place.name) for x in views)
        return is_hidden and (is_static or bool(self._entry))

    # Functions

    def callers(self, function: Place) -> list[Place] | None:
        """The functions that call one, or None if it may be reached in any other way."""
        if (
            function.name == self._entry
            or function.name == "main"
            or not self._is_private(function)
        ):
            return None
        views = self._views(function)
        found = [view.program.helpers.callers(view.name) for view in views]
        if any(names is None for names in found):
            return None
        callers = [
            Place(view.program, x)
            for view, names in zip(views, found, strict=True)
            for x in names or ()
        ]
        return None if any(x.name not in x.program.unit.defined for x in callers) else callers

    @cached_property
    def _functions(self) -> dict[Linkage, list[Place]]:
        """Each function that has a body outside the system's headers."""
        found: dict[Linkage, list[Place]] = {}
        for program in self._programs:
            for name in filter(program.unit.tokens_of, dict.fromkeys(program.unit.own_tokens)):
                found.setdefault(program.callees.linkage(name), []).append(Place(program, name))
        return found

    def _leads_to(self, function: Linkage) -> Iterator[Linkage]:
        """The functions that one may call. Unknown code may call any that it can get at."""
        places = self._functions.get(function, [])
        if function == _OUTSIDE:
            shared = (x for x, own in self._functions.items() if self.callers(own[0]) is None)
            yield from (x for x in shared if x.name != "main")
        elif not places or any(_is_weak(x) or x.body is None for x in places):
            yield _OUTSIDE
        for place in places:
            parts = walk([place.body]) if place.body else ()
            yield from [_OUTSIDE] * any(isinstance(x, Asm) for x in parts)
            names = (
                called_names(place.body) if place.body else place.program.unit.tokens_of(place.name)
            )
            yield from (place.program.callees.linkage(x) if x else _OUTSIDE for x in names)

    def reach(self, function: Linkage) -> set[Linkage]:
        """The functions that may run during a call of one, and itself."""
        if function not in self._reach:
            found, pending = {function}, [function]
            for each in pending:
                if each not in self._edges:
                    self._edges[each] = set(self._leads_to(each))
                pending += self._edges[each] - found
                found |= self._edges[each]
            self._reach[function] = found
        return self._reach[function]

    def may_run(self, function: Place) -> bool:
        starts = (
            Linkage(self._entry),
            _OUTSIDE,
            *(x for x in self._functions if x.name == self._entry),
        )
        return not self._entry or any(function.linkage in self.reach(x) for x in starts)

    # Globals

    def writers(self, variable: Place) -> list[Place] | None:
        """The functions that assign a global number, or None if anything else may change it."""
        if variable.linkage not in self._writers:
            self._writers[variable.linkage] = self._find_writers(variable)
        return self._writers[variable.linkage]

    def _find_writers(self, variable: Place) -> list[Place] | None:
        name, views, found = variable.name, self._views(variable), []
        if not self._is_private(variable) or not all(x.program.is_number(name) for x in views):
            return None
        if all(
            "extern" in declarator(x).storage and not declarator(x).init
            for view in views
            for x in view.program.unit.declarations(name)
        ):
            return None
        for program in self._programs:
            unit, is_declared = program.unit, any(view.program is program for view in views)
            if is_declared and unit.address_taken(name):
                return None
            users = [
                Place(program, x) for x in dict.fromkeys(unit.mentions(name)) if unit.tokens_of(x)
            ]
            for user in users if is_declared else ():
                if user.body is None or any(isinstance(x, Asm) for x in walk([user.body])):
                    return None
                if name in map(name_of, walk([user.body.decl])):  # In the size of a parameter.
                    return None
                if name in Survey(user.body).assigned:
                    if any(word in LVALUE_CHOICES for word in unit.tokens_of(user.name)):
                        return None
                    found.append(user)
        return found

    def untouched(self, program: Program, callee: str, names: Collection[str]) -> set[str]:
        """Those of a file's globals that a call cannot change. A nameless callee is any."""
        closed = {x: self.writers(Place(program, x)) for x in names}
        written = {x: writers for x, writers in closed.items() if writers is not None}
        start = program.callees.linkage(callee) if callee else _OUTSIDE
        reached = self.reach(start) if any(written.values()) else set()
        return {x for x, own in written.items() if not any(y.linkage in reached for y in own)}


def _is_weak(function: Place) -> bool:
    return any("weak" in x.attributes for x in function.program.unit.declarations(function.name))


def _may_name(program: Program, place: Place) -> bool:
    """Whether a file may mean a name of another, which it does not declare at file scope."""
    users = program.unit.mentions(place.name)
    if not place.program.is_number(place.name):
        return bool(users)
    return any("extern" in program.unit.tokens_of(user) for user in users)
