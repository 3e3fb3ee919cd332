"""Finds the functions and loops that a change touches, without loading the engine."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from cloop.analysis.notes import note_of
from cloop.frontend.reading.digests import Digests
from cloop.frontend.reading.loops import LOOPS
from cloop.frontend.reading.reader import read_unit
from cloop.frontend.reading.shapes import Shape, declared_in, definition_of, shape_of
from cloop.frontend.reading.trees import walk
from cloop.invariants import limits
from cloop.invariants.ir.reasons import Position
from cloop.options import Options, settings_of

NO_FUNCTION = ("",)


@dataclass(frozen=True)
class LoopMatch:
    """The old version's loop that equals a new one, but for `names`, which map old to new."""

    position: Position
    names: Mapping[str, str]


class FileVersion:
    """One version of the file. Only the functions whose tokens differ are ever parsed."""

    def __init__(self, text: str, path: str, options: Options) -> None:
        self.text, self.path, self.options = text, path, replace(options, to="acsl")
        self.unit = read_unit(text, path, replace(settings_of(self.options), functions=NO_FUNCTION))
        self.views = Digests.of_each_view(self.unit)
        self.messages = tuple(note_of(m.reason, m.level) for m in self.unit.messages)
        self.functions = list(dict.fromkeys(name for v in self.views for name in v.functions))

    def has_loop(self, name: str) -> bool:
        return any(view.has_loop(name) for view in self.views if name in view.functions)

    def size(self, function: str) -> int:
        return max(
            (len(v.words(function)) for v in self.views if function in v.functions), default=0
        )

    def uses(self, function: str) -> list[str]:
        return [name for v in self.views if function in v.functions for name in v.uses(function)]

    @cached_property
    def callees(self) -> dict[str, list[str]]:
        """The functions that each one names, since it may call them through a pointer."""
        own = set(self.functions)
        return {name: [x for x in self.uses(name) if x in own] for name in self.functions}

    def loops(self, function: str) -> Iterator[tuple[Position, Shape]]:
        node = definition_of(self.unit, function) if self.has_loop(function) else None
        for loop in (x for x in walk([node] if node else []) if isinstance(x, LOOPS)):
            if (place := self.unit.loop(loop)).written:
                yield place.position, shape_of(loop)

    def uses_name(self, function: str, name: str) -> bool:
        views = (view for view in self.views if function in view.functions)
        return any(view.is_declared(name) or name in view.words(function) for view in views)


class Difference:
    """How two versions of a file differ.

    `changed` has the functions whose own meaning may differ, those of only one version too.
    `renamed` maps, from old to new, those that differ in nothing but their names.
    """

    def __init__(self, old: FileVersion, new: FileVersion) -> None:
        self.old, self.new = old, new
        self._views = list(zip(old.views, new.views, strict=False))
        self._differs: dict[str, bool] = {}
        self.renamed: dict[str, str] = {}
        gone = [name for name in old.functions if name not in new.functions]
        for name in (name for name in new.functions if name not in old.functions):
            matches = (x for x in gone if x not in self.renamed and self._is_same(x, name))
            if match := next(matches, None):
                self.renamed[match] = name
        renamed = {*self.renamed, *self.renamed.values()}
        self.changed = [
            name
            for name in dict.fromkeys(new.functions + gone)
            if name not in renamed and not self._is_same(name, name)
        ]

    def looping(self, side: FileVersion) -> list[str]:
        """The changed functions that hold a loop in that version, and were asked for."""
        wanted = self.new.options.functions or self.changed
        return [name for name in self.changed if name in wanted and side.has_loop(name)]

    @cached_property
    def starts(self) -> list[str]:
        """The functions whose runs may meet a changed function.

        In a large file, callers are taken nearest first while the code that they add stays small.
        """
        sides = self.old, self.new
        callees = {
            name: [x for side in sides for x in side.callees.get(name, ())]
            for name in dict.fromkeys(self.new.functions + self.old.functions)
            if name not in self.renamed
        }
        wanted = self.new.options.functions or callees
        relevant = set(_callers(wanted, callees))
        found = [name for name in self.changed if name in relevant]
        is_small = sum(map(self.new.size, self.new.functions)) <= limits.SMALL_FILE_TOKENS
        run, room = (
            set(_reached(found, lambda each: callees.get(each, ()))),
            int(limits.CALLER_TOKENS),
        )
        for name in _callers(self.changed, callees):
            if name in relevant and name not in found:
                more = {name, *(set(_reached([name], lambda each: callees.get(each, ()))) - run)}
                if (size := sum(map(self.new.size, more))) <= room or is_small:
                    found.append(name)
                    run, room = run | more, room - size
        return found

    @cached_property
    def matches(self) -> dict[tuple[str, Position], LoopMatch | None]:
        """For each loop of a changed function, its old match, or None if it is edited or new."""
        found: dict[tuple[str, Position], LoopMatch | None] = {}
        gone = [name for name in self.looping(self.old) if name not in self.new.functions]
        for function in self.looping(self.new):
            sources = [function] if function in self.old.functions else gone
            left = [(name, *loop) for name in sources for loop in self.old.loops(name)]
            respelled = self._respelling(*self._views[0], function, function)
            for position, shape in self.new.loops(function):
                found[function, position] = None
                alike = [loop for loop in left if loop[2].structure == shape.structure]
                if respelled is None:
                    alike.sort(key=lambda loop: loop[2].names != shape.names)
                for source, at, earlier in alike:
                    names = _renamings(earlier, shape)
                    is_known = respelled is not None and names.items() <= respelled.items()
                    if is_known or self._is_renaming(names, source, function):
                        found[function, position] = LoopMatch(at, names)
                        left.remove((source, at, earlier))
                        break
        return found

    def _is_renaming(self, names: Mapping[str, str], source: str, target: str) -> bool:
        """Whether each name was replaced by a fresh one, or by one that was replaced itself."""
        freed: set[str] = set()
        while more := {
            old
            for old, new in names.items()
            if old not in freed and (new in freed or not self.old.uses_name(source, new))
        }:
            freed |= more
        still_used = (x for x in names if x not in names.values() and self.new.uses_name(target, x))
        return len(freed) == len(names) and not any(still_used)

    def _is_same(self, before: str, after: str) -> bool:
        if len(self.old.views) != len(self.new.views):
            return False
        views = [(a, b) for a, b in self._views if before in a.functions or after in b.functions]
        return all(self._is_same_in(*pair, before, after) for pair in views)

    def _is_same_in(self, old: Digests, new: Digests, before: str, after: str) -> bool:
        if before not in old.functions or after not in new.functions:
            return False
        names: Mapping[str, str] | None = {}
        if old.words(before) != new.words(after):
            names = self._respelling(old, new, before, after)
        if names is None or old.logic != new.logic:
            return False
        if tuple(names.get(word, word) for word in old.annotations(before)) != new.annotations(
            after
        ):
            return False
        # Its prototypes may hold its contract.
        contracts = [_contracts(old, before, names), _contracts(new, after, {})]
        used = {*old.uses(before), *new.uses(after)} - {before, after}
        differing = [name for name in sorted(used) if self._meaning_differs(name)]
        is_reached = bool(differing) and self._differ(differing, new.members(after))
        return contracts[0] == contracts[1] and not is_reached

    def _respelling(
        self, old: Digests, new: Digests, before: str, after: str
    ) -> Mapping[str, str] | None:
        """The local names that changed, if the rest is the same code in another spelling."""
        first, second = definition_of(old.unit, before), definition_of(new.unit, after)
        if first is None or second is None:
            return None
        earlier, later = shape_of(first), shape_of(second)
        if earlier.structure != later.structure:
            return None
        names = _renamings(earlier, later)
        own = declared_in(first)
        is_local = all(
            (a, b) == (before, after) or (a in own and not old.is_declared(a) | new.is_declared(b))
            for a, b in names.items()
        )
        return names if is_local else None

    def _meaning_differs(self, name: str) -> bool:
        if name not in self._differs:
            self._differs[name] = self._differ([name], None)
        return self._differs[name]

    def _differ(self, names: list[str], members: frozenset[str] | None) -> bool:
        """Whether the declarations of these names differ, or any that those depend on."""
        for old, new in self._views:
            pending, seen = list(names), set()
            for name in pending:
                if (places := (old.places(name), new.places(name))) not in seen:
                    seen.add(places)
                    if old.interface(name, members) != new.interface(name, members):
                        return True
                    pending += new.interface_uses(name, members)
        return False


def _contracts(view: Digests, function: str, names: Mapping[str, str]) -> set[tuple[str, ...]]:
    return {tuple(names.get(word, word) for word in words) for words in view.contracts(function)}


def _renamings(old: Shape, new: Shape) -> dict[str, str]:
    return {a: b for a, b in zip(old.names, new.names, strict=True) if a != b}


def _reached(names: Iterable[str], following: Callable[[str], Iterable[str]]) -> Iterator[str]:
    """The names, and all that are reachable from them, breadth first."""
    pending = deque(names)
    seen = set(pending)
    while pending:
        yield (name := pending.popleft())
        fresh = [other for other in dict.fromkeys(following(name)) if other not in seen]
        seen.update(fresh)
        pending += fresh


def _callers(names: Collection[str], callees: Mapping[str, list[str]]) -> Iterator[str]:
    """The functions, and those that call them at any depth."""
    callers: dict[str, list[str]] = {}
    for caller, called in callees.items():
        for name in called:
            callers.setdefault(name, []).append(caller)
    return _reached(names, lambda name: callers.get(name, ()))
