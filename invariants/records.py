"""Dataclasses that are cheap to define and to create.

The standard decorator compiles six methods for each frozen class, which took a third of cloop's
start-up. A record compiles only its `__init__`, and leaves it to mypy to forbid assignments.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform, overload

_Class = TypeVar("_Class", bound=type)


@overload
def record(cls: _Class, /) -> _Class: ...
@overload
def record(*, eq: bool = True, kw_only: bool = False) -> Callable[[_Class], _Class]: ...
@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(cls: Any = None, /, *, eq: bool = True, kw_only: bool = False) -> Any:
    """Make a class an immutable dataclass. Without `eq`, an instance equals only itself."""
    if cls is None:
        return partial(record, eq=eq, kw_only=kw_only)
    cls.__doc__ = cls.__doc__ or cls.__name__  # Otherwise one is made from its signature.
    dataclass(cls, repr=False, eq=False, kw_only=kw_only)
    if cls.__repr__ is object.__repr__:
        cls.__repr__ = _described
    if eq:
        key = attrgetter(*(each.name for each in fields(cls) if each.compare), "__class__")
        cls.__eq__ = lambda self, other: type(other) is type(self) and key(self) == key(other)
        cls.__hash__ = lambda self: hash(key(self))
    return cls


def _described(self: Any) -> str:
    shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"
