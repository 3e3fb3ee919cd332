"""Dataclasses that are cheap to define and to create.

The standard decorator compiles up to six methods for each class, which would be half of cloop's
start-up. Records of one shape share one compiled `__init__`, and mypy alone forbids assignments.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from functools import cache, partial
from operator import attrgetter
from types import CodeType, FunctionType
from typing import Any, TypeVar, dataclass_transform, overload

_Class = TypeVar("_Class", bound=type)


@overload
def record(cls: _Class, /) -> _Class: ...
@overload
def record(
    *, eq: bool = True, frozen: bool = True, kw_only: bool = False
) -> Callable[[_Class], _Class]: ...
@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(
    cls: Any = None, /, *, eq: bool = True, frozen: bool = True, kw_only: bool = False
) -> Any:
    """Make a class a dataclass, by default frozen. Without `eq`, an instance equals only itself."""
    if cls is None:
        return partial(record, eq=eq, frozen=frozen, kw_only=kw_only)
    cls.__doc__ = cls.__doc__ or cls.__name__  # Otherwise one is made from its signature.
    dataclass(cls, init=False, repr=False, eq=False, kw_only=kw_only)
    cls.__init__ = _initialiser(cls)
    if cls.__repr__ is object.__repr__:
        cls.__repr__ = _described
    if eq:
        key = attrgetter(*(each.name for each in fields(cls) if each.compare), "__class__")
        cls.__eq__ = lambda self, other: type(other) is type(self) and key(self) == key(other)
        cls.__hash__ = (lambda self: hash(key(self))) if frozen else None
    return cls


def _initialiser(cls: type) -> FunctionType:
    """Make a dataclass's `__init__` by writing its fields' names into shared, compiled code."""
    ordered = sorted(fields(cls), key=attrgetter("kw_only"))
    if hasattr(cls, "__post_init__") or not all(each.init for each in ordered):
        raise TypeError(f"{cls.__name__} needs the standard decorator")
    factories = [each.default_factory for each in ordered]
    code = _template(tuple(factory is not MISSING for factory in factories))
    names = {f"_{k}": each.name for k, each in enumerate(ordered)}
    keywords = sum(each.kw_only is True for each in ordered)
    code = code.replace(
        co_qualname=f"{cls.__qualname__}.__init__",
        co_argcount=code.co_argcount - keywords,
        co_kwonlyargcount=keywords,
        co_varnames=("self", *names.values()),
        co_names=tuple(names.get(name, name) for name in code.co_names),
    )
    optional = [x for x in ordered if x.default is not MISSING or x.default_factory is not MISSING]
    method = FunctionType(code, {"MISSING": MISSING, "factories": factories})
    method.__defaults__ = tuple(each.default for each in optional if not each.kw_only)
    method.__kwdefaults__ = {each.name: each.default for each in optional if each.kw_only}
    return method


@cache
def _template(have_factories: tuple[bool, ...]) -> CodeType:
    """Compile an `__init__` for fields named `_0`, `_1` and so on.

    `have_factories` says, for each field, whether a `default_factory` makes its default.
    """
    parameters, lines = ["self"], ["pass"]
    for k, has_factory in enumerate(have_factories):
        parameters.append(f"_{k}")
        made = f"factories[{k}]() if _{k} is MISSING else " if has_factory else ""
        lines.append(f"self._{k} = {made}_{k}")
    scope: dict[str, FunctionType] = {}
    exec(f"def __init__({', '.join(parameters)}): {'; '.join(lines)}", scope)
    return scope["__init__"].__code__


def _described(self: Any) -> str:
    shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"
