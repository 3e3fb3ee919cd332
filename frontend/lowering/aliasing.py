"""What else a write may change, in C or in the eyes of WP.

C lets an object be reached through its own type, the signed or unsigned twin of that type, a
character type, or a union. WP keeps one map for each scalar type, and cannot tell two pointers
apart without a `\\separated`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations

from cloop.frontend.lowering import libc
from cloop.frontend.lowering.objects import Objects
from cloop.frontend.lowering.storage import Path, Root, Slot, Storage
from cloop.frontend.lowering.values import Place
from cloop.frontend.typing.types import (
    Array,
    CType,
    Float,
    Int,
    Pointer,
    Record,
    Unknown,
    is_character,
)
from cloop.invariants import limits
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import ClauseKey
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.terms import Integer, Memory, Term, Variable
from cloop.invariants.records import record


@record
class Reach:
    """The storage that an access may cover.

    It lies within `extent` of the variable `root`, or else behind the pointer `holder`, if that
    is known. `kind` is what it may be there, and None for anything. `is_ranging` says that an
    index may, for all that WP knows, lead out of `extent`.
    """

    kind: str | None
    root: Root | None = None
    holder: Slot | None = None
    extent: Path = ()
    is_member: bool = False
    is_ranging: bool = False


def is_stream(ctype: CType) -> bool:
    return isinstance(ctype, Record) and ctype.members.tag in libc.STREAM_TAGS


def kind_of(ctype: CType) -> str | None:
    if isinstance(ctype, Int):
        return f"{max(ctype.bits, 8)} bits"
    return (
        "float" if isinstance(ctype, Float) else "pointer" if isinstance(ctype, Pointer) else None
    )


class Aliasing:
    """The alias analysis of one function. Ask it only once the function has named everything.

    If `is_punned`, accesses of any two types may overlap.
    """

    def __init__(self, storage: Storage, profile: Profile) -> None:
        self._profile = profile
        self._storage = storage
        self._victims: dict[Reach, list[Slot]] = {}
        self._lost: dict[object, tuple[Variable, ...]] = {}
        self._reaches: dict[Slot, Reach] = {}
        self.separated: dict[tuple[Slot | None, Slot | None], ClauseKey | None] = {}
        self.separating: dict[ClauseKey | None, None] = {}
        """Those of cloop's clauses that have saved a variable from a write."""
        self.is_punned = False
        self.objects = Objects(storage)
        self.writes: dict[Reach, None] = {}

    def refresh(self) -> None:
        """Drop the answers given so far, since the function has named more variables."""
        self._victims.clear()
        self._lost.clear()
        self.objects.distrust(())

    def settle_objects(self, has_unseen_writes: bool) -> None:
        """Stop trusting the fresh pointers that lie in memory, if a write can reach one of them."""
        stored = [each for each in self.objects.fresh if each.is_shared or each.path]
        if has_unseen_writes or any(
            self._meet(written, self.reach(each)) for written in self.writes for each in stored
        ):
            self.objects.distrust(stored)

    def distinct_bases(self) -> Iterator[Term]:
        """The facts that arrays and fresh pointers in one memory are different objects on entry."""
        starts = [x for x in (*self.objects.fresh, *self._arrays()) if self._storage.is_in_heap(x)]
        for first, second in combinations(limits.DISTINCT_ARRAYS.cut(dict.fromkeys(starts)), 2):
            is_apart = {first, second} <= {*self.objects.fresh} or not self._meet(
                self._elements(first), self._elements(second)
            )
            bases = first.variable.base, second.variable.base
            if is_apart and first.variable.type == second.variable.type and bases[0] and bases[1]:
                yield t.ne(t.var(bases[0]), t.var(bases[1]))

    def valid_arrays(self) -> Iterator[Term]:
        """The facts that the function's arrays are valid, which a pointer into one needs."""
        for slot in limits.DISTINCT_ARRAYS.cut(self._arrays()):
            assert isinstance(slot.ctype, Array) and slot.variable.base is not None
            if slot.ctype.length and self._storage.is_in_heap(slot):
                first, allocation = t.var(slot.variable), t.var(library.ALLOCATION)
                last = t.add(first, t.const(slot.ctype.length - 1))
                yield library.valid(allocation, t.var(slot.variable.base), first, last)

    def _arrays(self) -> list[Slot]:
        arrays = (slot for slot in self._storage.slots if isinstance(slot.ctype, Array))
        return [x for x in arrays if x.holder is None or x.holder in self.objects.fresh]

    def _elements(self, pointer: Slot) -> Reach:
        if isinstance(pointer.ctype, Array):
            return replace(self.reach(pointer), kind=None)
        return Reach(None, holder=pointer, is_ranging=True)

    def _spares(self, written: Reach, memory: Variable) -> bool:
        """Whether the write misses all that can be named in a memory."""
        if not self._profile.knows_objects or memory in self._storage.reached_namelessly:
            return False
        pointers = (slot for slot in self._storage.slots if slot.variable.base)
        users = (slot for slot in pointers if memory in self._storage.memories_of(slot))
        return not any(self._meet(written, self._elements(user)) for user in users)

    def _are_in_other_objects(self, *accesses: Reach) -> bool:
        found = {x.root or (x.holder and self.objects.behind(x.holder)) for x in accesses}
        return None not in found and len(found) > 1

    def reach(self, place: Place) -> Reach:
        if isinstance(place, Slot):
            if place not in self._reaches:
                self._reaches[place] = self._reach_of_slot(place)
            return self._reaches[place]
        origin = self._storage.origin(place.base)
        is_member = any(isinstance(step, str) for step in place.path)
        kind = None if place.in_union or place.bit_field else kind_of(place.ctype)
        around = Reach(None, holder=origin)
        if origin and isinstance(origin.ctype, Array):
            around = self.reach(origin)
            kind = kind if origin.union is None else None
            is_member |= around.is_member
        kind = None if is_character(place.ctype) and not is_member else kind
        return replace(around, kind=kind, is_member=is_member, is_ranging=True)

    def victims(self, written: Reach) -> list[Slot]:
        """The slots whose contents a write may change, the written one among them."""
        if written not in self._victims:
            root, slots = written.root, self._storage.slots
            if root and not root.exposed and not root.allocated:
                slots = list(self._storage.objects[root.declared].tree())
            self._victims[written] = [
                slot for slot in slots if slot.contents and self._meet(written, self.reach(slot))
            ]
        return self._victims[written]

    def memories(self, written: Reach) -> list[Variable]:
        """The shared memories of which a write may change an element."""
        root, storage = written.root, self._storage
        found = []
        if root is None or root.exposed or root.allocated:
            found += [
                memory
                for (element, _), memory in storage.shared_memories.items()
                if is_character(element)
                or self._alike(written.kind, kind_of(storage.leaf_types[memory]))
            ]
        if root is None or root.addressed or root.allocated:
            found += [
                memory
                for memory in storage.allocated_memories.values()
                if self._alike(written.kind, kind_of(storage.leaf_types[memory]))
            ]
        return [memory for memory in found if not self._spares(written, memory)]

    def lost_by(
        self, written: Reach, kept: Slot | Variable | None = None, missed: Slot | None = None
    ) -> tuple[Variable, ...]:
        """The variables that are unknown after a write whose effect on `kept` is known.

        The write is taken not to hit the slot `missed`.
        """
        if (key := (written, kept, missed)) not in self._lost:
            victims = (slot for slot in self.victims(written) if slot is not missed)
            lost = [*contents_of(victims, kept), *self.memories(written)]
            spared = (kept, kept.base) if isinstance(kept, Variable) else ()
            self._lost[key] = tuple(each for each in lost if each not in spared)
        return self._lost[key]

    def lost_to_streams(self) -> list[Variable]:
        """The variables that Frama-C forgets when a `FILE` is written: it holds only `unsigned`."""
        unsigned = Integer.of_width(32, signed=False)
        lost = self.lost_by(Reach("32 bits", is_member=True, is_ranging=True))
        kinds = (v.type.element if isinstance(v.type, Memory) else v.type for v in lost)
        return [variable for variable, kind in zip(lost, kinds, strict=True) if kind == unsigned]

    def streams(self) -> list[Variable]:
        """The variables for the members of any `FILE`."""
        files = (slot for slot in self._storage.slots if is_stream(slot.ctype))
        return contents_of(part for slot in files for part in slot.tree())

    def reachable(self) -> tuple[Variable, ...]:
        """The variables that an unknown function may change."""
        if "reachable" not in self._lost:
            slots = [slot for slot in self._storage.slots if slot.is_shared]
            memories = self._storage.shared_memories.values()
            self._lost["reachable"] = (*contents_of(slots), *memories)
        return self._lost["reachable"]

    def exported(self) -> tuple[Variable, ...]:
        """The variables that other files can change by name."""
        slots = (x for x in self._storage.slots if x.is_shared and x.holder is None)
        return tuple(contents_of(x for x in slots if x.root.declared.duration == "external"))

    def outside_frame(self) -> tuple[Variable, ...]:
        """The variables that the verifier forgets at a call of a function with no `assigns`."""
        if not self._profile.forgets_constants_at_calls:
            return self.reachable()
        if "outside" not in self._lost:
            slots = self._storage.slots
            slots = [s for s in slots if s.is_shared or not s.root.declared.is_automatic]
            self._lost["outside"] = (*contents_of(slots), *self.all_memories())
        return self._lost["outside"]

    def everything(self) -> tuple[Variable, ...]:
        if "everything" not in self._lost:
            self._lost["everything"] = (*contents_of(self._storage.slots), *self.all_memories())
        return self._lost["everything"]

    def all_memories(self) -> list[Variable]:
        return [*self._storage.shared_memories.values(), *self._storage.allocated_memories.values()]

    def _reach_of_slot(self, slot: Slot) -> Reach:
        is_member = any(isinstance(step, str) for step in slot.path)
        kind = kind_of(slot.ctype.element if isinstance(slot.ctype, Array) else slot.ctype)
        is_raw = slot.holder is not None and not is_member and is_character(slot.ctype)
        if is_raw or slot.union is not None or slot.bit_field:
            kind = None
        extent = slot.path if slot.union is None else slot.union
        return Reach(kind, None if slot.holder else slot.root, slot.holder, extent, is_member)

    def _alike(self, first: str | None, second: str | None) -> bool:
        return first is None or second is None or first == second or self.is_punned

    def _meet(self, written: Reach, other: Reach) -> bool:
        if written.root is other.root and written.holder is other.holder:
            if all(a == b for a, b in zip(written.extent, other.extent, strict=False)):
                return True
            in_heap = written.root is None or written.root.addressed
            may_stray = written.is_ranging and in_heap and not self._profile.knows_objects
            return may_stray and self._alike(written.kind, other.kind)
        if self._profile.knows_objects and self._are_in_other_objects(written, other):
            return False
        if not self._alike(written.kind, other.kind) or self._are_separated(written, other):
            return False
        if written.root and other.root:
            return written.root.allocated and other.root.addressed
        root, indirect = (written.root, other) if written.root else (other.root, written)
        return root is None or self._may_point_into(indirect, root)

    def _may_point_into(self, access: Reach, root: Root) -> bool:
        if root.allocated:
            return True
        if root.declared.is_automatic and self._storage.is_fixed_formal(access.holder):
            return False  # The caller cannot have known where this call's variables would be.
        is_scalar = not isinstance(root.declared.ctype, Record | Array | Unknown)
        return root.exposed and (root.addressed or not (access.is_member and is_scalar))

    def _are_separated(self, first: Reach, second: Reach) -> bool:
        if (pair := (self.whole(first), self.whole(second))) in self.separated:
            self.separating[self.separated[pair]] = None
        return pair in self.separated

    def whole(self, access: Reach) -> Slot | None:
        """The variable, or the one object behind a pointer, that surely holds the access."""
        if access.is_ranging:
            return None
        if access.root:
            return self._storage.objects[access.root.declared]
        return access.holder.parts.get(access.extent[0]) if access.holder else None


def contents_of(slots: Iterable[Slot], kept: Slot | Variable | None = None) -> list[Variable]:
    """The variables that are unknown once these slots change, and all behind their pointers."""
    lost: dict[Variable, None] = {}
    for slot in slots:
        if slot is not kept:
            lost.update(dict.fromkeys(slot.contents))
        if isinstance(slot.ctype, Pointer):
            for pointee in slot.parts.values():
                for part in pointee.tree():
                    is_array = isinstance(part.ctype, Array)
                    lost.update(dict.fromkeys(part.variables if is_array else part.contents))
    return list(lost)
