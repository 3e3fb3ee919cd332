"""The values of a run. Beside these classes, a value is an `int`, a `float` or `ANY`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from math import inf
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from pycparser import c_ast

from cloop.frontend.typing.types import CType

if TYPE_CHECKING:
    from cloop.frontend.running.functions import CompiledFunction
    from cloop.frontend.running.memory import MemoryBlock

Value: TypeAlias = Any
StackFrame: TypeAlias = list[Value]
Closure: TypeAlias = Callable[[StackFrame], Value]

# A value that the run cannot know. It may be copied and computed with, but decides nothing.
ANY: Value = object()
SOME_FUNCTION: Value = object()  # A pointer to a function of which only that is known.
UNKNOWN_VALUE = "it needs a value that is not known"


class Stop(Exception):
    """Ends a run with nothing to report: it exits, is undefined, or needs an unknown value.

    Its argument says why, if the code does not. `trail` has each running function and its step.
    """

    trail: tuple[tuple[CompiledFunction, int], ...] = ()


class Restart(Stop):
    """Ends a run that has learnt something of its inputs, and must be made again."""


class Exit(Stop):
    """Ends a run in which the program gives up on its inputs, as with `exit` or `die`."""


class InputOrigin(Enum):
    """Where an input comes from, which says how freely it may be chosen."""

    ENVIRONMENT = (
        auto()
    )  # `rand`, `getchar`, or a parameter under a contract: every value is possible.
    CALLER = auto()  # A parameter, or what it points to: there may be an unwritten precondition.
    STRUCTURE = auto()  # A field of the caller's structure, which has invariants of its own.
    EXTERNAL = auto()  # A result or a variable of another file.
    SHARED = auto()  # The first value of a variable that other functions set. It is not chosen.


class InputName(NamedTuple):
    """Names an input alike in every run: a variable or a call's result, and a part of that.

    A step is an index, `*` for all indices, or else a member or byte offset as C spells it.
    `occurrence` counts the inputs of one run that would have the same name.
    """

    root: str
    steps: tuple[int | str, ...] = ()
    is_result: bool = False
    aspect: Literal["{}", "{} != NULL", "strlen({})", "the number in {}"] = "{}"
    occurrence: int = 1

    def __str__(self) -> str:
        steps = (f"[{step}]" if type(step) is int or step == "*" else step for step in self.steps)
        text = self.aspect.format(self.root + "()" * self.is_result + "".join(map(str, steps)))
        return text if self.occurrence == 1 else f"{text} #{self.occurrence}"

    def then(self, *steps: int | str) -> InputName:
        return InputName(self.root, self.steps + steps, self.is_result)

    @property
    def is_pointer(self) -> bool:
        """Whether the input decides if a pointer is null."""
        return self.aspect == "{} != NULL"

    @property
    def is_bit_fields(self) -> bool:
        """Whether the input is a word that holds bit-fields, and is named after them all."""
        return bool(self.steps) and str(self.steps[-1]).endswith("}")

    @property
    def has_member(self) -> bool:
        return str in map(type, self.steps)

    @property
    def ends_in_index(self) -> bool:
        return bool(self.steps) and type(self.steps[-1]) is int

    @property
    def element(self) -> tuple[InputName, int] | None:
        """The innermost array that holds the input, and the index there."""
        for at, step in reversed(list(enumerate(self.steps))):
            if type(step) is int:
                return InputName(self.root, self.steps[:at], self.is_result), step
        return None

    @property
    def family(self) -> InputName | None:
        """One name for all the elements of an array, or for all the results of a function."""
        is_member = self.ends_in_index if self.steps else self.is_result
        if not is_member or self.aspect != "{}":
            return None
        return InputName(self.root, (*self.steps[:-1], "*"), self.is_result)


@dataclass(eq=False, slots=True)
class RunInput:
    """A number that one run was given, and the range that it may be chosen from."""

    name: InputName
    origin: InputOrigin
    low: int
    high: int
    value: int

    @property
    def is_argument(self) -> bool:
        return self.origin in (InputOrigin.CALLER, InputOrigin.STRUCTURE)

    @property
    def is_pointer(self) -> bool:
        return self.name.is_pointer

    @property
    def is_number(self) -> bool:
        """Whether the input is an argument that may be a length: no pointer, and no character."""
        return self.is_argument and not self.is_pointer and not self.is_text

    @property
    def is_element(self) -> bool:
        """Whether the input is in an array that other code filled, by rules unknown to the run."""
        return self.origin is not InputOrigin.ENVIRONMENT and self.name.element is not None

    @property
    def is_text(self) -> bool:
        return 127 <= self.high <= 255 and self.name.ends_in_index


@dataclass(slots=True)
class Traced:
    """A number that depends on inputs. It moves with each by its slope, truly so if `exact`.

    Its `source` is the input that it is, or the operator and the operands that gave it.
    """

    value: Any
    slopes: dict[RunInput, float] = field(compare=False)
    exact: bool = field(default=False, compare=False)
    source: RunInput | tuple[str, Value, Value] | None = field(default=None, compare=False)


@dataclass(slots=True)
class Progression:
    """The value `at + k*step` in the round that is `k` rounds ahead, for all `k < until`.

    At `until` it `wraps`, or else overflows.
    """

    at: Value
    step: int
    until: float = inf
    wraps: bool = True


@dataclass(slots=True)
class Monotone:
    """A floating number that is `at`, or further towards `sign`, in all the rounds ahead."""

    at: float
    sign: int


@dataclass(slots=True)
class Extent:
    """The bytes of an array inside a larger object."""

    start: int
    end: int
    node: c_ast.Node


@dataclass(slots=True)
class Address:
    """A pointer to an object. Null is 0, and a pointer to a function is its `Routine`."""

    block: MemoryBlock
    offset: Value = 0
    extent: Extent | None = None


@dataclass(frozen=True, slots=True)
class Scalar:
    """How a type is kept in memory. `low` and `high` bound an integer's or a pointer's bits."""

    ctype: CType
    size: int
    low: int
    high: int
    is_float: bool = False


@dataclass(eq=False, slots=True)
class CodeSite:
    """An access or a test. A test that `shows_limit` tells which inputs its author expects."""

    node: c_ast.Node
    function: str
    shows_limit: bool = False
    is_guard: bool = False


def plain(value: Value) -> Value:
    """The value without its dependence on inputs."""
    return value.value if type(value) is Traced else value


def known(value: Value) -> int:
    number = plain(value)
    if type(number) is not int:
        raise Stop(UNKNOWN_VALUE)
    return number


def inputs_of(*values: Value) -> list[RunInput]:
    return [each for value in values if type(value) is Traced for each in value.slopes]


def tainted(value: Value, *origins: Value) -> Value:
    """`value`, as depending in some unknown way on the inputs of `origins` too."""
    slopes = dict.fromkeys(inputs_of(*origins), 0.0)
    if slopes and type(value) is Address:
        return Address(value.block, tainted(value.offset, *origins), value.extent)
    if not slopes or type(plain(value)) not in (int, float):
        return value
    if type(value) is Traced:
        return Traced(value.value, slopes | value.slopes, source=value.source)
    return Traced(value, slopes)
