"""Warns of the user's clauses that Frama-C refuses, or that WP cannot prove."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.lowering.acsl_addresses import operands, subexpressions
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.contracts import parameter_names
from cloop.frontend.typing.scope import Object, Routine
from cloop.frontend.typing.types import Pointer
from cloop.invariants.ir.codes import Code


def warn_of_locals_at_entry(context: Context, items: Iterable[acsl.Item]) -> None:
    for clause in items:
        for term in clause.terms if isinstance(clause, acsl.Clause) else ():
            for name, label in _names_at_entry(term):
                symbol = context.scope.find(name)
                if isinstance(symbol, Object) and symbol.duration == "automatic":
                    text = (
                        f"the local `{name}` does not exist at `{label}`, before the function "
                        "starts; for its value before a loop, use `LoopEntry`"
                    )
                    context.draft.warn(Code.LOCAL_AT_PRE, text, clause.position)


def _names_at_entry(term: acsl.Expr) -> Iterator[tuple[str, str]]:
    pending: list[tuple[acsl.Expr, str, frozenset[str]]] = [(term, "Here", frozenset())]
    while pending:
        expr, label, bound = pending.pop()
        match expr:
            case acsl.Name(name) if label in ("Pre", "Init") and name not in bound:
                yield name, label
            case acsl.At():
                label = expr.label
            case acsl.Binder():
                bound |= {variable.name for variable in expr.variables}
            case acsl.Let():
                bound |= {expr.name}
        pending += ((operand, label, bound) for operand in operands(expr))


def warn_of_wide_frame(context: Context, function: Routine, items: Iterable[acsl.Item]) -> None:
    """Warn if a `loop assigns` lists more than the function's: WP takes it all as written."""
    frames = [x for x in items if isinstance(x, acsl.Clause) and x.kind == "loop assigns"]
    allowed = _named_in_frame(function) if frames else None
    if allowed is None:
        return
    for clause in frames:
        for name, is_indirect in filter(None, map(_root, clause.terms)):
            symbol = context.scope.find(name)
            if name in allowed or not isinstance(symbol, Object):
                continue
            if isinstance(symbol.ctype, Pointer) and is_indirect:
                is_outside = symbol.duration == "parameter" and name not in context.survey.assigned
                listed = f"what `{name}` points to"
            else:
                is_outside, listed = symbol.is_global, f"`{name}`"
            if is_outside:
                text = (
                    f"this `loop assigns` lists {listed} and the `assigns` of `{function.name}` "
                    "does not, so WP cannot prove the latter"
                )
                context.draft.warn(Code.FRAME_TOO_WIDE, text, clause.position)


def _named_in_frame(function: Routine) -> set[str] | None:
    """The names in the function's `assigns`, formals as defined. None if they set no limit."""
    bodies = (each.node for each in function.declarations if hasattr(each.node, "body"))
    formals = parameter_names(next(bodies, None))
    names: set[str] = set()
    has_frame = False
    for declaration in function.declarations:
        renamed = dict(zip(parameter_names(declaration.node), formals, strict=False))
        for clause in declaration.contract:
            if clause.kind not in ("assigns", "unknown"):
                continue
            if isinstance(clause, acsl.Unreadable):
                return None
            has_frame |= not clause.behaviors
            for expr in subexpressions(clause.terms):
                if isinstance(expr, acsl.Call):
                    return None
                if isinstance(expr, acsl.Name):
                    names.add(renamed.get(expr.name, expr.name))
    return names if has_frame else None


def _root(location: acsl.Expr) -> tuple[str, bool] | None:
    """The variable from which a location is reached, and whether it is more than that variable."""
    expr = location
    while isinstance(expr, acsl.Index | acsl.Member | acsl.Unary | acsl.Binary):
        expr = operands(expr)[0]
    return (expr.name, expr is not location) if isinstance(expr, acsl.Name) else None
