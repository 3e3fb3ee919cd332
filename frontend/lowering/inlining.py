"""Expands a call by the callee's body, for a verifier that runs callees in place."""

from __future__ import annotations

from typing import Any

from cloop.frontend.lowering.call_contract import steady
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.contracts import parameter_names
from cloop.frontend.lowering.statements import Statements
from cloop.frontend.lowering.survey import Survey
from cloop.frontend.lowering.values import Value
from cloop.frontend.typing.scope import Object, Routine, Scope
from cloop.frontend.typing.types import Pointer, decayed


def inline(
    context: Context, callee: Routine, node: Any, arguments: list[Value], result: Value
) -> None:
    """Emit the body of a definition in the caller's places. Only a number is returned.

    A pointer that the callee leaves alone is the caller's own, so its writes keep their names.
    """
    scope, uses = Scope(context.file), Survey(node)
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
    body = Statements(
        context, callee, result.term.variable if result.term and not result.base else None
    )
    body.run_all(node.body.block_items)
    context.draft.emit(body.end)
