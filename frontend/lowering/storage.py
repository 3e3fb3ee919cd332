"""The model's variables for the objects that one function names."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from cloop.frontend.lowering import libc
from cloop.frontend.lowering.survey import Survey
from cloop.frontend.reading.unit import Unit
from cloop.frontend.typing.scope import Object
from cloop.frontend.typing.types import (
    Array,
    CType,
    Field,
    Float,
    Int,
    Pointer,
    Record,
    Unknown,
    Void,
    holds_array,
    is_sized_record,
    is_variably_sized,
    qualified_like,
    spelling,
)
from cloop.invariants.ir.paths import AccessPath, Dereference, RootKind
from cloop.invariants.ir.terms import (
    Base,
    Integer,
    Memory,
    Offset,
    Opaque,
    Real,
    Term,
    Variable,
    variable_of,
)

# Field names and constant indices. Behind a pointer the first step is the index, 0 for `*p`.
Path: TypeAlias = tuple[str | int, ...]
# Where a number lies in an element: field names, and None for each index.
Shape: TypeAlias = tuple[str | None, ...]
_LINKAGES: dict[str, RootKind] = {"internal": "internal", "external": "external"}


@dataclass(frozen=True, eq=False)
class Root:
    """A declared variable, and who else can get at it.

    `addressed`: a pointer into it is made, so WP keeps it in the heap.
    `exposed`: a pointer may lead to it, in C or in WP's eyes. `shared`: a callee may write it.
    `allocated`: a variable-length array, which WP takes for a pointer to anywhere in the heap.
    """

    declared: Object
    addressed: bool
    exposed: bool
    shared: bool
    allocated: bool


@dataclass(eq=False)
class Slot:
    """An lvalue with a name of its own: `i`, `s.len`, `p->next`, `*out`, `sum[0]`.

    It is at `path` in what the pointer `holder` points to, or with no holder, in `root`.
    `union` is the path of the outermost union around it. `label` is its last identifier.
    """

    variable: Variable
    ctype: CType
    root: Root
    label: str
    holder: Slot | None = None
    path: Path = ()
    union: Path | None = None
    bit_field: Field | None = None
    memories: dict[Shape, Variable] = field(default_factory=dict)
    parts: dict[str | int, Slot] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.variable.name

    @property
    def access_path(self) -> AccessPath:
        assert self.variable.path is not None
        return self.variable.path

    @property
    def variables(self) -> tuple[Variable, ...]:
        """Every variable that stands for the slot, an array's own address and memory included."""
        return tuple(filter(None, (self.variable, self.variable.base, *self.memories.values())))

    @property
    def contents(self) -> tuple[Variable, ...]:
        """The variables that hold what is known of the slot's value."""
        if isinstance(self.ctype, Array):
            return tuple(self.memories.values())
        return () if isinstance(self.variable.type, Opaque) else self.variables

    @property
    def is_shared(self) -> bool:
        return self.holder is not None or self.root.shared

    def tree(self) -> Iterator[Slot]:
        """The slot, its parts, and whatever is named through a pointer among them."""
        yield self
        for part in self.parts.values():
            yield from part.tree()


class Storage:
    """The slots and memories of one function, each made on first use.

    Pointers of one element type share a memory. So do the variable-length arrays that no pointer
    leads to. Any other array whose address is not taken has a memory of its own. Elements that are
    structs or arrays have one memory for each shape.
    """

    def __init__(self, unit: Unit, survey: Survey, reals: bool) -> None:
        self._unit = unit
        self._survey = survey
        self._reals = reals
        self._slot_of: dict[Variable, Slot] = {}
        self._users: dict[Variable, set[Slot]] = {}
        self._apart: dict[Slot, set[Slot]] = {}
        self.leaf_types: dict[Variable, CType] = {}
        self.arrays: set[str] = set()
        self.reached_namelessly: set[Variable] = set()
        # Calls are expanded last, but what they name is listed in the order of the text.
        self.clock = 0
        self.first_uses: dict[Object, int] = {}
        self.parameters: dict[Object, int] = {}
        self.objects: dict[Object, Slot] = {}
        self.slots: list[Slot] = []
        self.shared_memories: dict[tuple[CType, Shape], Variable] = {}
        self.allocated_memories: dict[tuple[CType, Shape], Variable] = {}

    def number_type(self, ctype: CType) -> Integer | Real | None:
        """The model's type for the values of an arithmetic type, if it follows them."""
        if isinstance(ctype, Int):
            return ctype.range
        return Real() if isinstance(ctype, Float) and self._reals else None

    def object(self, declared: Object) -> Slot:
        self.first_uses[declared] = min(self.clock, self.first_uses.get(declared, self.clock))
        if declared not in self.objects:
            variable = self.variable_at(self._path_of(declared), declared.ctype)
            slot = Slot(variable, declared.ctype, self._root(declared), declared.name)
            self.objects[declared] = self._added(slot)
        return self.objects[declared]

    def member(self, record: Slot, member: Field, overlaps: bool) -> Slot:
        assert member.name is not None and isinstance(record.ctype, Record)
        if member.name in record.parts:
            return record.parts[member.name]
        ctype = qualified_like(member.ctype, record.ctype)
        slot = self._part(record, member.name, ctype, member.is_bit_field)
        slot.label = member.name
        slot.bit_field = member if member.is_bit_field else None
        if overlaps and slot.union is None:
            slot.union = record.path if record.ctype.members.is_union else (*record.path, "")
        return slot

    def item(self, array: Slot, index: int) -> Slot:
        assert isinstance(array.ctype, Array)
        return array.parts.get(index) or self._part(array, index, array.ctype.element)

    def pointee(self, pointer: Slot, index: int) -> Slot:
        assert isinstance(pointer.ctype, Pointer)
        if index not in pointer.parts:
            step = Dereference(index, self._survey.is_subscripted(pointer.label))
            ctype = pointer.ctype.target
            variable = self.variable_at(pointer.access_path.then(step), ctype, (pointer.variable,))
            slot = Slot(variable, ctype, pointer.root, "", pointer, (index,))
            pointer.parts[index] = self._added(slot)
        return pointer.parts[index]

    def variable_at(
        self,
        path: AccessPath,
        ctype: CType,
        anchors: tuple[Variable, ...] = (),
        owner: Variable | None = None,
    ) -> Variable:
        """Make the variable for an lvalue. A pointer or an array gets a base too."""
        name, is_array = path.text, isinstance(ctype, Array)
        if isinstance(ctype, Array) or (isinstance(ctype, Pointer) and not ctype.volatile):
            base = Variable(name, Base(), None, anchors, owner, is_array, path)
            return Variable(name, offset_type(ctype), base, anchors, owner, is_array, path)
        number = None if ctype.volatile else self.number_type(ctype)
        return Variable(name, number or Opaque(), None, anchors, owner, path=path)

    def _path_of(self, declared: Object) -> AccessPath:
        if declared in self.parameters:
            return AccessPath(declared.name, "parameter", self.parameters[declared])
        if declared.name in (libc.RANDOM, libc.HEAP):  # They are one for the whole program.
            return AccessPath(declared.name, "external")
        return AccessPath(declared.name, _LINKAGES.get(declared.duration, "local"))

    def origin(self, base: Term | None) -> Slot | None:
        """The pointer or array whose base a term is."""
        is_leaf = base is not None and base.op in ("var", "at")
        return self._slot_of.get(variable_of(base)) if base and is_leaf else None

    def note_copy(self, base: Variable, array: Slot) -> None:
        """Record that a variable is an array's base at another label, and has the same memory."""
        self._slot_of.setdefault(base, array)

    def is_shared(self, variable: Variable) -> bool:
        """Whether a callee may change a variable."""
        slot = self._slot_of.get(variable)
        if slot is None:
            return isinstance(variable.type, Memory)
        return slot.holder is not None if isinstance(slot.ctype, Array) else slot.is_shared

    def used_memory(self, array: Slot) -> Variable | None:
        """The memory through which the function reaches a fixed-length array, if there is one."""
        assert isinstance(array.ctype, Array)
        if self._is_apart(array) or array.ctype.volatile:
            return array.memories.get(())
        return self.shared_memories.get((array.ctype.element, ()))

    def memory(self, element: CType, base: Term, shape: Shape, leaf: CType) -> Variable | None:
        """The memory that holds a `leaf` of each element at `base`, if its values are followed."""
        number = self.number_type(leaf)
        if number is None or leaf.volatile:
            return None
        origin = self.origin(base)
        suffix = "".join("[]" if step is None else f".{step}" for step in shape)
        table, name = self._table(origin), f"{spelling(element)}[]"
        if origin and table is None:
            new = Variable(f"{origin.name}[]{suffix}", Memory(number, shape))
            memory = origin.memories.setdefault(shape, new)
        else:
            assert table is not None
            name = name if table is self.shared_memories else f"{name[:-1]}*]"
            new = Variable(name + suffix, Memory(number, shape))
            memory = table.setdefault((element, shape), new)
        self.leaf_types[memory] = leaf
        self.note_user(memory, origin)
        if origin is None:
            self.reached_namelessly.add(memory)
        return memory

    def note_user(self, memory: Variable, pointer: Slot | None) -> None:
        self._users.setdefault(memory, set()).update([pointer] if pointer else ())

    def memories_of(self, pointer: Slot) -> list[Variable]:
        """The memories that a subscript of the pointer can mean."""
        assert isinstance(pointer.ctype, Array | Pointer)
        table, target = self._table(pointer), _target(pointer.ctype)
        if table is None:
            return list(pointer.memories.values())
        return [m for (element, _), m in table.items() if element == target and not target.volatile]

    def siblings(self, pointer: Slot) -> list[Variable]:
        """The memories of a pointer's fields that a prover sees a write to one of them spare.

        To a prover, a field behind one pointer may be another field behind a second, unless a
        `\\separated` says otherwise.
        """
        harmless = {pointer, *self._apart.get(pointer, ())}
        return [m for m in self.memories_of(pointer) if self._users[m] <= harmless]

    def note_apart(self, *bases: Term | None) -> None:
        pointers = [x for x in map(self.origin, bases) if x and self.is_fixed_formal(x)]
        for pointer in pointers:
            self._apart.setdefault(pointer, set()).update(pointers)

    def extent(self, array: Slot, is_checked: bool = False) -> tuple[int, ...]:
        """The lengths to which a verifier, too, holds the indices of a declared array."""
        lengths, ctype = [], array.ctype
        while isinstance(ctype, Array) and ctype.length:
            lengths.append(ctype.length)
            ctype = ctype.element
        if is_checked and array.union is None and lengths != [1]:  # That may be a flexible member.
            return tuple(lengths)
        if array.holder or array.root.allocated or array.union is not None:
            return ()
        # In its heap, an index may lead to the next row or field.
        return tuple(lengths[: not array.path] if array.root.addressed else lengths)

    def is_in_heap(self, pointer: Slot | None) -> bool:
        return self._table(pointer) is self.shared_memories

    def _table(self, pointer: Slot | None) -> dict[tuple[CType, Shape], Variable] | None:
        if pointer and isinstance(pointer.ctype, Array) and self._is_apart(pointer):
            return self.allocated_memories if pointer.root.allocated else None
        return self.shared_memories

    def has_cells(self, array: Slot) -> bool:
        """Whether each element of the array that the function names is a slot."""
        is_plain = self._is_apart(array) and not array.root.allocated
        return is_plain and not self._survey.is_indexed(array.label)

    def walks(self, pointer: Slot) -> bool:
        """Whether the code or the contract reaches many elements of an array through a pointer."""
        if pointer.label in self.arrays:
            return True
        return self._survey.moves(pointer.label) or self._survey.is_indexed(pointer.label)

    def has_elements(self, pointer: Slot, target: CType) -> bool:
        """Whether even `*pointer` is an element of a memory, which holds only numbers."""
        if isinstance(target, Record) and not target.members.is_union:
            fields = target.members.fields or ()
            is_plain = all(self.number_type(x.ctype) and not x.is_bit_field for x in fields)
            return is_sized_record(target) and is_plain and self.walks(pointer)
        return bool(self.number_type(target)) and self.walks(pointer)

    def is_fixed_formal(self, slot: Slot | None) -> bool:
        """Whether a slot is part of a parameter that keeps the value that the caller gave it."""
        if slot is None or slot.is_shared or slot.root.declared.duration != "parameter":
            return False
        is_listed = all(isinstance(step, str) for step in slot.path)
        return is_listed and slot.root.declared.name not in self._survey.assigned

    def _is_apart(self, array: Slot) -> bool:
        return array.holder is None and not array.root.addressed

    def _root(self, declared: Object) -> Root:
        name, ctype = declared.name, declared.ctype
        # WP also keeps in the heap a global whose address another global's initialiser takes.
        addressed = self._survey.takes_address(name, ctype) or (
            declared.is_global and self._unit.address_taken(name)
        )
        is_steady = ctype.const or (declared.is_global and name in libc.STANDARD_STREAMS)
        is_public = declared.duration == "external" and not is_steady
        exposed = addressed or is_public or (declared.is_global and holds_array(ctype))
        shared = addressed or not (declared.is_automatic or is_steady)
        allocated = declared.duration == "automatic" and is_variably_sized(ctype)
        return Root(declared, addressed, exposed, shared, allocated)

    def _part(self, whole: Slot, step: str | int, ctype: CType, is_opaque: bool = False) -> Slot:
        path, anchors = whole.access_path.then(step), whole.variable.anchors
        variable = self.variable_at(path, Void() if is_opaque else ctype, anchors, whole.variable)
        slot = Slot(variable, ctype, whole.root, "", whole.holder, (*whole.path, step), whole.union)
        whole.parts[step] = self._added(slot)
        return slot

    def _added(self, slot: Slot) -> Slot:
        self.slots.append(slot)
        self._slot_of.update(dict.fromkeys(slot.variables, slot))
        return slot


def offset_type(ctype: Array | Pointer) -> Offset:
    element = _target(ctype)
    is_scalar = not isinstance(element, Record | Array | Unknown)
    is_renamed = isinstance(element, Int) and bool(element.alias)
    return Offset(spelling(element), is_scalar, is_renamed, is_sized_record(element))


def _target(ctype: Array | Pointer) -> CType:
    return ctype.element if isinstance(ctype, Array) else ctype.target
