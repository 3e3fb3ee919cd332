"""The model's variables for the objects that one function names."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import field, replace
from typing import TypeAlias

from cloop.frontend.lowering import libc
from cloop.frontend.lowering.survey import Survey
from cloop.frontend.reading.unit import Unit
from cloop.frontend.typing.scope import Object
from cloop.frontend.typing.types import (
    Array,
    CType,
    DataModel,
    Field,
    Float,
    Int,
    Pointer,
    Record,
    Signature,
    Unknown,
    Void,
    holds_array,
    is_sized_record,
    is_variably_sized,
    qualified_like,
    spelling,
)
from cloop.invariants.ir.paths import AccessPath, Dereference, RootKind
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.terms import (
    Base,
    Integer,
    Memory,
    Offset,
    Opaque,
    Real,
    Term,
    Variable,
    var,
    variable_of,
)
from cloop.invariants.records import record

# Field names and constant indices. Behind a pointer the first step is the index, 0 for `*p`.
Path: TypeAlias = tuple[str | int, ...]
# Where a number lies in an element: field names, and None for each index.
Shape: TypeAlias = tuple[str | None, ...]
_LINKAGES: dict[str, RootKind] = {"internal": "internal", "external": "external"}


@record(eq=False)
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


@record(eq=False, frozen=False)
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
    def surveyed(self) -> str:
        """The name under which a `Survey` knows the slot."""
        return f".{self.label}" if self.label and self.path else self.label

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
    structs or arrays have one memory for each shape, and pointers a second one for their bases.

    `floats` is the type of floating-point values, if they are followed. `views` has, by name, the
    type that the function's contract casts a `void *` to. Where iterations are counted, the
    `steadied` locals are taken not to be volatile.
    """

    def __init__(self, unit: Unit, survey: Survey, model: DataModel, profile: Profile) -> None:
        self._unit = unit
        self._survey = survey
        self._character = model.character
        self._holds_pointers = profile.follows_all_pointers
        self.floats: Real | None = None
        self.follows_functions = False
        self.is_closed: Callable[[str], bool] = lambda _: False
        self._counts_iterations = profile.counts_iterations
        self.steadied: dict[str, None] = {}
        self._functions: dict[str, Variable] = {}
        self.views: dict[str, CType] = {}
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
        return self.floats if isinstance(ctype, Float) else None

    def element_of(self, ctype: Array | Pointer) -> CType:
        """The type of the elements that an array holds, or that a pointer counts in."""
        target = ctype.element if isinstance(ctype, Array) else ctype.target
        if isinstance(target, Void):
            return qualified_like(target.view or self._character, target)
        return target

    def _viewed(self, label: str, ctype: CType) -> CType:
        if isinstance(ctype, Pointer) and isinstance(ctype.target, Void) and label in self.views:
            return replace(ctype, target=replace(ctype.target, view=self.views[label]))
        return ctype

    def object(self, declared: Object) -> Slot:
        self.first_uses[declared] = min(self.clock, self.first_uses.get(declared, self.clock))
        if declared not in self.objects:
            ctype = self._viewed(declared.name, declared.ctype)
            is_own = declared.is_automatic and not self._survey.takes_address(declared.name, ctype)
            if (
                self._counts_iterations
                and is_own
                and ctype.volatile
                and isinstance(ctype, Int | Pointer)
            ):
                ctype, self.steadied[declared.name] = replace(ctype, volatile=False), None
            variable = self.variable_at(self._path_of(declared), ctype)
            slot = Slot(variable, ctype, self._root(declared), declared.name)
            self.objects[declared] = self._added(slot)
        return self.objects[declared]

    def function_base(self, name: str) -> Term | None:
        """The base of a function's address, if such pointers are followed. No guess can name it."""
        if not self.follows_functions:
            return None
        return var(self._functions.setdefault(name, Variable(f"&{name}", Base())))

    def member(self, record: Slot, member: Field, overlaps: bool) -> Slot:
        assert member.name is not None and isinstance(record.ctype, Record)
        if member.name in record.parts:
            return record.parts[member.name]
        ctype = self._viewed(member.name, qualified_like(member.ctype, record.ctype))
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
            step = Dereference(index, self._survey.is_subscripted(pointer.surveyed))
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
        kind: Integer | Real | Offset | None = self.number_type(leaf)
        if isinstance(leaf, Pointer) and self._holds_pointers:
            is_followed = self.follows_functions or not isinstance(leaf.target, Signature)
            kind = offset_type(leaf) if is_followed else None
        if kind is None or leaf.volatile:
            return None
        origin = self.origin(base)
        table, name = self._table(origin), f"{spelling(element)}[]"
        if origin and table is None:
            name = f"{origin.name}[]"
        elif table is not self.shared_memories:
            name = f"{name[:-1]}*]"
        name += "".join("[]" if step is None else f".{step}" for step in shape)

        def kept(key: Shape, new: Variable) -> Variable:
            if origin and table is None:
                memory = origin.memories.setdefault(key, new)
            else:
                assert table is not None
                memory = table.setdefault((element, key), new)
            self.leaf_types[memory] = leaf
            self.note_user(memory, origin)
            self.reached_namelessly.update([memory] if origin is None else ())
            return memory

        bases = None
        if isinstance(kind, Offset):
            bases = kept((*shape, ""), Variable(f"base({name})", Memory(Base(), shape)))
        return kept(shape, Variable(name, Memory(kind, shape), bases))

    def memories_behind(self) -> dict[Variable, tuple[Variable, ...]]:
        """For the bases in each memory of pointers, the memories that a subscript can mean."""
        return {
            memory.base: tuple(self._holding(self.element_of(leaf), self.shared_memories))
            for memory, leaf in self.leaf_types.items()
            if memory.base and isinstance(leaf, Pointer)
        }

    def note_user(self, memory: Variable, pointer: Slot | None) -> None:
        self._users.setdefault(memory, set()).update([pointer] if pointer else ())

    def memories_of(self, pointer: Slot) -> list[Variable]:
        """The memories that a subscript of the pointer can mean."""
        assert isinstance(pointer.ctype, Array | Pointer)
        table = self._table(pointer)
        if table is None:
            return list(pointer.memories.values())
        return self._holding(self.element_of(pointer.ctype), table)

    @staticmethod
    def _holding(target: CType, table: dict[tuple[CType, Shape], Variable]) -> list[Variable]:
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
        return is_plain and not self._survey.is_indexed(array.surveyed)

    def walks(self, pointer: Slot) -> bool:
        """Whether the code or the contract reaches many elements of an array through a pointer."""
        if pointer.surveyed in self.arrays:
            return True
        return self._survey.moves(pointer.surveyed) or self._survey.is_indexed(pointer.surveyed)

    def has_elements(self, pointer: Slot, target: CType) -> bool:
        """Whether even `*pointer` is an element of a memory, which holds only scalars."""
        if isinstance(target, Record) and not target.members.is_union:
            fields = target.members.fields or ()
            is_plain = all(self.number_type(x.ctype) and not x.is_bit_field for x in fields)
            return is_sized_record(target) and is_plain and self.walks(pointer)
        is_held = self.number_type(target) or (isinstance(target, Pointer) and self._holds_pointers)
        return bool(is_held) and self.walks(pointer)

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
        # Only ghost code can name a ghost variable, so no pointer of the program leads to it.
        is_public = is_public and not self._unit.is_ghost_global(name) and not self.is_closed(name)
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
    element = ctype.element if isinstance(ctype, Array) else ctype.target
    if isinstance(element, Void):
        viewed = offset_type(Pointer(element.view)) if element.view else Offset("char")
        return replace(viewed, is_void=True)
    is_scalar = not isinstance(element, Record | Array | Unknown)
    is_renamed = isinstance(element, Int) and bool(element.alias)
    return Offset(spelling(element), is_scalar, is_renamed, is_sized_record(element))
