"""Which object each pointer leads into, where the whole function leaves it only one."""

from __future__ import annotations

from collections.abc import Collection
from typing import TypeAlias

from cloop.frontend.lowering.storage import Root, Slot, Storage
from cloop.frontend.typing.types import Array
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Term, Variable

Object: TypeAlias = Root | Slot | Term


class Objects:
    """A points-to analysis of one function. Ask it only once all `sources` are in.

    An object is known by its variable, or by the `fresh` pointer that leads to it on entry.
    One that is allocated is known by its base among the `allocations`, which may stand for many.
    `sources` are the bases that are assigned to each pointer.
    """

    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self.fresh: list[Slot] = []
        self.allocations: set[Term] = set()
        self.sources: dict[Variable, list[Term]] = {}
        self._known: dict[Slot, Object | None] = {}

    def distrust(self, pointers: Collection[Slot]) -> None:
        """Stop taking these pointers for fresh, since they may come to lead elsewhere."""
        self.fresh = [pointer for pointer in self.fresh if pointer not in pointers]
        self._known.clear()

    def behind(self, pointer: Slot) -> Object | None:
        if pointer not in self._known:
            found = self._possible(pointer, set())
            self._known[pointer] = found.pop() if len(found) == 1 else None
        return self._known[pointer]

    def _possible(self, pointer: Slot | None, seen: set[Slot]) -> set[Object | None]:
        if pointer is None:
            return {None}
        if pointer in seen:
            return set()
        seen.add(pointer)
        if isinstance(pointer.ctype, Array):
            return self._possible(pointer.holder, seen) if pointer.holder else {pointer.root}
        if pointer.is_shared or pointer.path or pointer.variable.base is None:
            return {pointer if pointer in self.fresh else None}
        found: set[Object | None] = set()
        if pointer.root.declared.duration != "automatic":
            found.add(pointer if pointer in self.fresh else None)
        for leaf in t.leaves(*self.sources.get(pointer.variable, ())):
            if leaf in self.allocations:
                found.add(leaf)
            elif t.has_type(leaf, t.Base):
                found |= self._possible(self._storage.origin(leaf), seen)
        return found
