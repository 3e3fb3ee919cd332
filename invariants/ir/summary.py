"""A function's summary: what its callers may assume of it, as data that any file can use."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import HavocRange
from cloop.invariants.ir.paths import AccessPath
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.terms import LogicFunction, Term, Variable
from cloop.invariants.records import record


@record
class Region:
    """Elements that may be written: a range of indices from `pointer`, then a path into each.

    A step of `path` is a field or a further range. `memories` are those whose stores land here.
    """

    pointer: Term
    first: Term
    last: Term
    path: tuple[str | tuple[Term, Term], ...] = ()
    memories: tuple[Variable, ...] = ()

    def mapped(self, change: Callable[[Term], Term]) -> Region:
        path = (x if isinstance(x, str) else (change(x[0]), change(x[1])) for x in self.path)
        return Region(change(self.pointer), change(self.first), change(self.last), tuple(path))


@record
class Frame:
    """All that a function may write, named as it is on entry."""

    paths: tuple[AccessPath, ...] = ()
    regions: tuple[Region, ...] = ()

    def is_within(self, listed: Sequence[AccessPath | HavocRange]) -> bool:
        """Whether the listed places plainly hold all of the frame."""
        paths = [place for place in listed if isinstance(place, AccessPath)]
        spans = [
            (expand(x.first), expand(x.last), x.path) for x in listed if isinstance(x, HavocRange)
        ]
        found = [
            (expand(t.add(x.pointer, x.first)), expand(t.add(x.pointer, x.last)), x.path)
            for x in self.regions
        ]
        has_paths = all(any(map(path.is_part_of, paths)) for path in self.paths)
        return has_paths and all(span in spans for span in found)


@record
class Summary:
    """The clauses that cloop adds to a function's contract. It says no more than their text.

    The `frame` is None where cloop adds none. `ensures` speak of the state on return, and by `at`
    of that on entry; the `unchanged` paths mean the same in both. Its variables are known by their
    paths alone, so two summaries are equal if they say the same, in any process.
    """

    frame: Frame | None = None
    ensures: tuple[Term, ...] = ()
    unchanged: frozenset[AccessPath] = frozenset()

    @staticmethod
    def of(
        frame: Frame | None, ensures: Sequence[Term], is_unchanged: Callable[[Variable], bool]
    ) -> Summary:
        """Detach a frame and postconditions from the model that they were proved of."""
        variables = map(t.variable_of, t.leaves(*ensures))
        unchanged = frozenset(v.path for v in variables if v.path and is_unchanged(v))
        return Summary(frame, tuple(ensures), unchanged)._with_paths(lambda path: path)

    @property
    def writes_nothing(self) -> bool:
        return self.frame == Frame()

    @property
    def paths(self) -> Iterator[AccessPath]:
        """Each lvalue that the summary names."""
        yield from self.frame.paths if self.frame else ()
        yield from filter(None, (variable.path for variable in self._variables))

    @property
    def fields(self) -> Iterator[str]:
        """Each field that the summary names."""
        routes: list[Iterable[object]] = [path.steps for path in self.paths]
        routes += (each.path for each in (self.frame.regions if self.frame else ()))
        routes += (v.type.path for v in self._variables if isinstance(v.type, t.Memory))
        return (step for route in routes for step in route if isinstance(step, str))

    @property
    def _variables(self) -> list[Variable]:
        terms = list(self.ensures)
        for each in self.frame.regions if self.frame else ():
            inner = (end for step in each.path if not isinstance(step, str) for end in step)
            terms += each.pointer, each.first, each.last, *inner
        return list(map(t.variable_of, t.leaves(*terms)))

    def keeping(self, flags: Sequence[bool]) -> Summary:
        """The summary with only the flagged clauses: its frame, if any, and then its `ensures`."""
        has_frame, *kept = flags if self.frame else (False, *flags)
        ensures = tuple(compress(self.ensures, kept))
        return replace(self, frame=self.frame if has_frame else None, ensures=ensures)

    def renamed(self, parameters: Sequence[str]) -> Summary:
        """The summary in the names that some declaration gives to the parameters."""
        return self._with_paths(
            lambda x: replace(x, root=parameters[x.position]) if x.kind == "parameter" else x
        )

    def _with_paths(self, change: Callable[[AccessPath], AccessPath]) -> Summary:
        def variable(old: Variable) -> Variable:
            if old.path is None and not isinstance(old.type, t.Memory):
                return old
            path, base = old.path and change(old.path), old.base and variable(old.base)
            name = path.text if path else old.name
            return _PathVariable(name, old.type, base, is_array=old.is_array, path=path)

        def term(old: Term) -> Term:
            if old.op in ("var", "at"):
                new = variable(t.variable_of(old))
                return t.var(new) if old.op == "var" else t.at(new, old.moment)
            operands = tuple(map(term, old.args))
            if old.op == "apply":
                return t.apply(_LogicName.of(old.function), *operands)
            return t.rebuild(old, operands) if operands else old

        frame = self.frame and Frame(
            tuple(map(change, self.frame.paths)), tuple(x.mapped(term) for x in self.frame.regions)
        )
        return Summary(
            frame, tuple(map(term, self.ensures)), frozenset(map(change, self.unchanged))
        )


@record
class _PathVariable(Variable):
    """A variable of a summary, which equals any other with the same path and type."""


@dataclass(eq=False, repr=False)
class _LogicName(LogicFunction):
    """A logic function of a summary. It has no body, since each caller reads its own."""

    @staticmethod
    def of(function: LogicFunction) -> _LogicName:
        kept: dict[str, Any] = {"body": None, "axioms": [], "halves": (), "pinned": {}}
        return _LogicName(**vars(function) | kept)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _LogicName) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> object:
        return self.name, self.result, tuple(parameter.type for parameter in self.parameters)
