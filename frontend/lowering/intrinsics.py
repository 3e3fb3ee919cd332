"""What the compiler evaluates itself: literals, `sizeof`, `_Generic` and built-in functions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pycparser import c_ast

from cloop.frontend.lowering import libc
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.draft import Unmodelled
from cloop.frontend.lowering.survey import PURE
from cloop.frontend.lowering.values import NOWHERE, Element, Place, Value
from cloop.frontend.reading.nodes import ASSERT, LINE
from cloop.frontend.typing.literals import scalar_literal, string_literal
from cloop.frontend.typing.syntax import arguments_of, is_string, name_of
from cloop.frontend.typing.types import UNKNOWN, VOID, Float, Pointer, is_variably_sized
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import Assert, Assume, MayStop

if TYPE_CHECKING:
    from cloop.frontend.lowering.expressions import Expressions

_ASSERT, _ASSUME = "__CPROVER_assert", "__CPROVER_assume"
_UNEVALUATED = ("__builtin_constant_p", "__builtin_types_compatible_p", "__builtin_classify_type")
# glibc's `isdigit` and `errno` are macros over these. Frama-C's library has other definitions.
_GLIBC_ACCESSORS = (
    "__ctype_b_loc",
    "__ctype_tolower_loc",
    "__ctype_toupper_loc",
    "__errno_location",
)


def literal(node: Any, context: Context) -> Value | Place:
    if is_string(node):
        return Element(string_literal(node.value, context.model)[1])
    number, ctype = scalar_literal(node, context.model)
    if isinstance(ctype, Pointer):
        return Value(ctype, t.ZERO, t.ZERO)
    if isinstance(ctype, Float) and not context.settings.reals:
        return context.arithmetic.moved_constant(ctype, None if number is None else t.const(number))
    if number is None:
        text = f"the value of {node.value} may vary"
        return context.arithmetic.unknown(ctype, Code.LITERAL, text)
    return Value(ctype, t.const(number))


class Intrinsics:
    """Lowers `sizeof`, `_Generic` and the calls of built-in functions."""

    def __init__(self, context: Context, expressions: Expressions) -> None:
        self._context = context
        self._expressions = expressions

    def measure(self, node: Any) -> Value:
        """The value of a `sizeof` or an `_Alignof`."""
        if isinstance(node.expr, c_ast.Typename):
            ctype = self._expressions.resolver.declared(node.expr)
        else:
            ctype = self._expressions.type_of(node.expr)
            if is_variably_sized(ctype):
                self._expressions.run(node.expr)
        layout = self._context.file.layouts.of(ctype)
        return self._size(layout.size if layout and node.op == "sizeof" else None)

    def generic(self, node: Any) -> Value | Place:
        if chosen := self._expressions.resolver.generic_choice(node):
            return self._expressions.operand(chosen)
        if self._context.survey.effects(node) is PURE:
            return NOWHERE
        text = "the function holds a `_Generic` with effects whose choice is not known"
        raise Unmodelled(self._context.draft.reason(Code.UNKNOWN_CONSTRUCT, text))

    def call(self, node: Any) -> Value | Place | None:
        """The result of a built-in function. None for any other call."""
        name, arguments = name_of(node.name), arguments_of(node)
        context, expressions = self._context, self._expressions
        if name in (ASSERT, _ASSERT, _ASSUME) and context.unit.reads_cbmc:
            return self._check(name, node, arguments)
        if name == ASSERT and arguments:
            for argument in arguments[:-1]:
                expressions.run(argument)
            condition = expressions.condition(arguments[-1])
            if position := context.unit.position(node):
                context.draft.emit(Assert(condition, "assertion", position, is_code=True))
            return Value(VOID)
        if name == LINE or name in _UNEVALUATED:
            text = "its value depends on the compiler"
            return context.arithmetic.unknown(context.model.integer, Code.LITERAL, text)
        if name == "__errno_location" and (errno := context.library_state(libc.ERRNO)):
            return context.access.address(errno)
        if name in _GLIBC_ACCESSORS:
            return Value(Pointer(context.model.integer if "errno" in name else UNKNOWN))
        if not arguments:
            return None
        if name in ("__builtin_expect", "__builtin_expect_with_probability"):
            return context.arithmetic.convert(expressions.values(arguments)[0], context.model.long)
        if name in ("offsetof", "__builtin_offsetof") and isinstance(arguments[0], c_ast.Typename):
            return self._size(expressions.resolver.offset_of(arguments[0], arguments[-1]))
        if name == "__builtin_va_arg":
            expressions.run(arguments[0])
            context.draft.unknown_write(Code.LIBRARY_CALL, "`va_arg` advances its list")
            ctype = expressions.resolver.declared(arguments[-1])
            return context.arithmetic.unknown(ctype, Code.CALL, "it comes from `va_arg`")
        if name.startswith(("__builtin_choose_expr", "__builtin_object_size")):
            if context.survey.effects(node.args) is PURE:
                return NOWHERE
            text = f"the function passes an expression with effects to `{name}`"
            raise Unmodelled(context.draft.reason(Code.UNKNOWN_CONSTRUCT, text))
        return None

    def _check(self, name: str, node: Any, arguments: list[Any]) -> Value:
        """Lower an assertion or an assumption with the meaning that CBMC gives it."""
        draft, expressions = self._context.draft, self._expressions
        operand, condition = self._context.unit.operand_of(node), t.TRUE
        if operand and expressions.statements:
            condition = expressions.statements.checked(operand, is_goal=name != _ASSUME)
        elif arguments:
            condition = expressions.condition(arguments[0])
        if name == _ASSUME:
            draft.assume(Code.REQUIRES, f"each `{_ASSUME}` holds")
            draft.emit(*[MayStop()] * bool(operand), Assume(condition, is_promised=True))
        elif position := self._context.unit.position(node):
            draft.emit(Assert(condition, "assertion", position))
        return Value(VOID)

    def _size(self, size: int | None) -> Value:
        ctype = self._context.model.size
        if size is None or not ctype.holds(size):
            return self._context.arithmetic.unknown(ctype, Code.SIZE, "that size is not known")
        return Value(ctype, t.const(size))
