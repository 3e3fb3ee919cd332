"""The scope in which a callee's body is lowered in place of its call."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.contracts import parameter_names, steady
from cloop.frontend.lowering.survey import Survey
from cloop.frontend.lowering.values import Value
from cloop.frontend.typing.scope import Object, Routine, Scope
from cloop.frontend.typing.types import Pointer, decayed


@contextmanager
def parameters_bound(
    context: Context, callee: Routine, node: Any, arguments: list[Value]
) -> Iterator[None]:
    """A pointer that the callee leaves alone is the caller's own, so writes keep their names."""
    outer, call, uses = context.scope, context.draft.node, Survey(node)
    scope = Scope(context.file)
    typed = zip(parameter_names(node), callee.ctype.parameters or (), arguments, strict=False)
    for name, ctype, argument in typed:
        declared = scope.symbols[name] = Object(name, decayed(ctype), "automatic")
        passed = context.arithmetic.convert(argument, declared.ctype)
        is_own = name in uses.assigned or uses.takes_address(name, declared.ctype)
        if isinstance(declared.ctype, Pointer) and not is_own:
            context.arguments[declared] = steady(context, passed)
        else:
            slot = context.storage.object(declared)
            for loop in context.draft.loops:
                loop.objects.append(slot)
            context.access.write(slot, passed)
    context.scope = scope
    try:
        yield
    finally:
        context.scope, context.draft.node = outer, call
