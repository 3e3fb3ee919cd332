"""Types, variables and logic functions: what terms are made of."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from cloop.invariants.records import record

if TYPE_CHECKING:
    from cloop.invariants.ir.paths import AccessPath
    from cloop.invariants.ir.terms.building import Term


@record
class Integer:
    """The integers from `low` to `high`. `None` is no bound."""

    low: int | None = None
    high: int | None = None

    @staticmethod
    def of_width(bits: int, signed: bool) -> Integer:
        half = 1 << (bits - 1)
        return Integer(-half, half - 1) if signed else Integer(0, 2 * half - 1)

    @property
    def cycle(self) -> tuple[int, int]:
        """The least value of a bounded range, and how many values it has."""
        assert self.low is not None and self.high is not None
        return self.low, self.high - self.low + 1

    def contains(self, other: Integer) -> bool:
        return (self.low is None or (other.low is not None and self.low <= other.low)) and (
            self.high is None or (other.high is not None and other.high <= self.high)
        )


@record
class Real:
    """Exact real numbers. One that `is_float` is the value of a float that is only moved."""

    is_float: bool = False


@record
class Boolean:
    """A truth value. Program variables are never of this type."""


@record
class Offset:
    """A pointer's place in its object, counted in elements of the type that `element` names.

    Provers count in scalars, so pointers to a complete struct, which `is_record`, share a `Base`
    only if they are whole elements apart. Offsets of other aggregates cannot be subtracted.
    If it `is_renamed`, as an enum is, a prover may take it for another type than `element`.
    If it `is_void`, the pointer is declared `void *`, and a clause casts it to `element *`.
    """

    element: str
    is_scalar: bool = True
    is_renamed: bool = False
    is_record: bool = False
    is_void: bool = field(default=False, compare=False)

    @property
    def is_countable(self) -> bool:
        return self.is_scalar or self.is_record


@record
class Base:
    """The identity of the object that a pointer points into. Null's base and offset are 0."""


@record
class Memory:
    """A map from (base, offset) to numbers, or to one half of a pointer.

    A memory of offsets has the memory of their bases as its variable's `base`.
    With a `path` they lie inside the elements: a step is a field, or `None` for a further index.
    """

    element: Integer | Real | Offset | Base
    path: tuple[str | None, ...] = ()


@record
class Opaque:
    """A value that no term mentions. Such a variable exists only to be listed as assigned."""


Type: TypeAlias = Integer | Real | Boolean | Offset | Base | Memory | Opaque


@record(eq=False)
class Variable:
    """A named value, equal only to itself.

    One that stands for an lvalue of the program has its `path`, and `name` spells that. The others
    are temporaries, memories and bound variables.
    A pointer is two variables of one name: its `Offset`, whose `base` is its `Base`.
    `anchors` are the variables that decide where the lvalue is (`p` for `p->next`), and `owner`
    is the aggregate that holds it (`s` for `s.len`). An array is the pointer to its first element.
    """

    name: str
    type: Type
    base: Variable | None = None
    anchors: tuple[Variable, ...] = ()
    owner: Variable | None = None
    is_array: bool = False
    path: AccessPath | None = None

    def __repr__(self) -> str:
        return f"base({self.name})" if isinstance(self.type, Base) else self.name


@record(eq=False)
class Symbol(Variable):
    """An unknown value that `origin` takes during symbolic execution. `birth` counts from 1."""

    origin: Variable | None = None
    birth: int = 0


@dataclass(eq=False, repr=False)
class LogicFunction:
    """A specification function. `body` is set after construction, since it may be recursive.

    `spelling` has one entry for each argument as written: the indices into `parameters` of a
    number `(i,)`, or of a pointer's base and offset `(i, j)`. `casts` has, by index, the name and
    range of the type of each number that is not a mathematical one.

    The last parameters are the state that it reads. `state` gives each one's label, counted from
    0, and its variable, or `None` for the memory behind the first pointer. `rivals` are the
    parameter types of the overloads that a use of its name might mean instead. `axioms` are the
    facts that say what it is, where it has no body.

    One that gives a pointer is two `halves`, the base and the offset. One that is `pinned` has
    been read for given variables, by index, and means nothing of other arguments there.
    """

    name: str
    parameters: tuple[Variable, ...]
    result: Integer | Real | Boolean | Offset | Base
    spelling: tuple[tuple[int, ...], ...]
    body: Term | None = None
    state: tuple[tuple[int, Variable | None], ...] = ()
    labels: int = 1
    casts: dict[int, tuple[str, Integer]] = field(default_factory=dict)
    rivals: tuple[tuple[Type, ...], ...] = ()
    is_recursive: bool = False
    axioms: list[Term] = field(default_factory=list)
    halves: tuple[LogicFunction, ...] = ()
    pinned: dict[int, Variable] = field(default_factory=dict)

    def __repr__(self) -> str:
        return self.name
