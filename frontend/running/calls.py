"""Compiles calls of this file's functions, of the C library, and of external functions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pycparser import c_ast

from cloop.frontend.reading.nodes import ASSERT
from cloop.frontend.running.arithmetic import apply, fit
from cloop.frontend.running.libc import RESULTS, model_of
from cloop.frontend.running.library_call import LibraryInvocation
from cloop.frontend.running.machine import Fault, Machine, Overrun
from cloop.frontend.running.memory import MemoryBlock
from cloop.frontend.running.operands import Operand, constant, unknown
from cloop.frontend.running.values import (
    ANY,
    SOME_FUNCTION,
    Address,
    CodeSite,
    Exit,
    InputName,
    InputOrigin,
    StackFrame,
    Stop,
    Value,
    known,
    plain,
)
from cloop.frontend.typing.scope import Routine
from cloop.frontend.typing.syntax import arguments_of, name_of
from cloop.frontend.typing.types import (
    UNKNOWN,
    VOID,
    CType,
    DataModel,
    Float,
    Int,
    Pointer,
    Record,
    Signature,
    Void,
    decayed,
    pointed_to,
)
from cloop.invariants import limits

if TYPE_CHECKING:
    from cloop.frontend.running.expressions import ExpressionCompiler
    from cloop.frontend.running.program import Executable

_CHECKED = {f"__builtin_{x}_overflow": op for x, op in (("add", "+"), ("sub", "-"), ("mul", "*"))}
_ALLOCATORS = {"malloc": 1, "zalloc": 1, "calloc": 2}
# Parts of the names of functions that probably do not return.
_FATAL = "die err fail fatal panic abort exit quit halt trap throw raise assert bug overflow usage"


def compile_call(expressions: ExpressionCompiler, node: Any, is_used: bool) -> Operand:
    program, site = expressions.program, expressions.site(node)
    name, nodes = name_of(node.name), arguments_of(node)
    if nodes and (intrinsic := _intrinsic(expressions, name, nodes)):
        return intrinsic
    if name and expressions.scope.find(name) is None:
        callee = _undeclared(expressions, name, nodes)
    else:
        callee = expressions.value(node.name)
    signature = pointed_to(callee.ctype)
    if not isinstance(signature, Signature):
        raise Stop
    arguments = [expressions.value(each) for each in nodes]
    for index, ctype in enumerate((signature.parameters or ())[: len(nodes)]):
        arguments[index] = expressions.operations.convert(arguments[index], decayed(ctype), site)
    find, codes, ctypes = callee.code, [a.code for a in arguments], [a.ctype for a in arguments]

    def call(frame: StackFrame) -> Value:
        routine, values = find(frame), [code(frame) for code in codes]
        routine = ANY if routine is SOME_FUNCTION else routine
        if routine is not ANY and type(routine) is not Routine:
            raise Stop
        if routine is not ANY and (function := program.function(routine.name)):
            try:
                return function.call(values)
            except Fault as fault:
                if routine.name not in program.unit.defined:  # It is in a header.
                    if not isinstance(fault, Overrun):
                        raise Stop from None
                    fault.site, fault.loop_run = site, None
                raise
        if routine is not ANY and (model := model_of(routine.name)):
            try:
                value = model(
                    LibraryInvocation(
                        program.machine, expressions.model, site, values, routine.name
                    )
                )
            except (IndexError, ValueError, TypeError):
                raise Stop(f"its `{routine.name}` is not the C library's") from None
            is_number = isinstance(signature.result, Int | Float)
            return (
                fit(value, program.machine.sizes.scalar(signature.result)) if is_number else value
            )
        if (
            routine is not ANY
            and (size := _allocated(routine, expressions.model, values)) is not None
        ):
            machine = program.machine
            given = LibraryInvocation(machine, expressions.model, site, values, routine.name)
            is_clear = not routine.name.lower().endswith("malloc")
            return given.allocate(size, 0 if is_clear else machine.filler(InputOrigin.EXTERNAL))
        unseen = list(zip(values, ctypes, strict=True))
        return _call_out(program, routine, unseen, signature.result, site, is_used)

    return Operand(signature.result, call)


def _allocated(routine: Routine, model: DataModel, values: list[Value]) -> Value:
    """The size that a project's own `malloc`, such as `xmalloc`, is asked for. Else None."""
    name, signature = routine.name, routine.ctype
    count = next((k for word, k in _ALLOCATORS.items() if name.lower().endswith(word)), 0)
    parameters = signature.parameters or ()
    is_alike = len(parameters) == count > 0 and all(x == model.size for x in parameters)
    if is_alike and isinstance(pointed_to(signature.result), Void):
        size = apply("*", *values) if count == 2 else values[0]
        return (
            size if type(plain(size)) is int and 0 <= plain(size) <= limits.LARGEST_BLOCK else None
        )
    return None


def _undeclared(expressions: ExpressionCompiler, name: str, nodes: list[Any]) -> Operand:
    model, bare = expressions.model, name.removeprefix("__builtin_")
    result: CType = {"pointer": Pointer(VOID), "size": model.size}.get(
        RESULTS.get(bare, ""), model.integer
    )
    if not model_of(bare):
        # It may be a macro of a missing header, which can assign to a variable, or jump.
        is_macro = name.isupper() or any(isinstance(each, c_ast.ID) for each in nodes)
        if is_macro and expressions.program.unit.headers_missing:
            raise Stop(f"`{name}` may be a macro of a missing header")
        result = UNKNOWN
    signature = Signature(result, None)
    return constant(Pointer(signature), Routine(bare, signature, ()))


def _intrinsic(expressions: ExpressionCompiler, name: str, nodes: list[Any]) -> Operand | None:
    if name == ASSERT:
        return Operand(VOID, expressions.assumption(nodes[-1]))
    if name.startswith("__builtin_expect"):
        return expressions.converted(nodes[0], expressions.model.long)
    if name in ("offsetof", "__builtin_offsetof") and isinstance(nodes[0], c_ast.Typename):
        offset = expressions.resolver.offset_of(nodes[0], nodes[-1])
        return constant(expressions.model.size, known(offset))
    if name == "__builtin_va_arg":
        ctype, site = expressions.resolver.declared(nodes[-1]), expressions.site(nodes[0])
        return Operand(ctype, lambda _: _answer(expressions.machine, "va_arg", ctype, site))
    if name in _CHECKED and len(nodes) == 3:
        return _checked(expressions, _CHECKED[name], nodes)
    if name == "__builtin_constant_p":
        return constant(expressions.model.integer, int(expressions.constant(nodes[0]) is not None))
    if name.startswith("__builtin_va_"):
        return unknown(expressions.model.integer)
    return None


def _checked(expressions: ExpressionCompiler, op: str, nodes: list[Any]) -> Operand:
    """Compile an operation that stores its wrapped result, and tells if it overflowed."""
    machine, site = expressions.machine, expressions.site(nodes[-1])
    left, right, target = map(expressions.value, nodes)
    scalar = machine.sizes.scalar(pointed_to(target.ctype))

    def code(frame: StackFrame) -> Value:
        exact = apply(op, left.code(frame), right.code(frame))
        machine.store(target.code(frame), scalar.size, fit(exact, scalar), site)
        return machine.compare("!=", exact, fit(exact, scalar), site)

    return Operand(expressions.model.integer, code)


def _call_out(
    program: Executable,
    routine: Any,
    arguments: list[tuple[Value, CType]],
    result: CType,
    site: CodeSite,
    is_used: bool,
) -> Value:
    """Call an external function, which may change all that it reaches and returns an input."""
    machine = program.machine
    declarations = () if routine is ANY else routine.declarations
    attributes = {name for each in declarations for name in each.attributes}
    name = program.text(site.node.name)
    machine.has_asserted |= "assert" in name.lower()
    if "noreturn" in attributes:
        raise Exit
    is_procedure, result = result in (VOID, UNKNOWN), result if is_used else VOID
    if any(each.node is None or each.contract for each in declarations):
        raise Stop(f"`{name}` has a contract and no body, or a declaration that cannot be read")
    is_library = any(each.system for each in declarations)
    is_built_in = name.startswith("__") and (is_library or not declarations)
    if attributes & {"const", "pure"} or is_built_in:
        for value, _ in () if attributes & {"const", "pure"} else arguments:
            machine.forget(value)
        return ANY if is_built_in else _answer(machine, name, result, site)
    machine.calls_out += 1
    machine.spend(5 + len(machine.blocks))
    for value, ctype in arguments:
        machine.at_limit.difference_update(getattr(value, "slopes", ()))
        if not (isinstance(ctype, Pointer) and ctype.target.const):
            machine.forget(value)
    calls_back = any(type(value) is Routine for value, _ in arguments)
    if calls_back or not is_library:
        program.forget_shared(calls_back)
        machine.ended_streams.clear()
        machine.forget(*(Address(block) for block in machine.blocks if block.escaped))
        machine.sounds_fatal = any(word in name.lower() for word in _FATAL.split())
        may_not_return = not is_used and (is_procedure or machine.sounds_fatal)
        is_doubted = may_not_return and not program.is_expected_to_return(name)
        machine.last_call_out = machine.fuel if is_doubted else None
    return _answer(machine, name, result, site)


def _answer(machine: Machine, function: str, result: CType, site: CodeSite) -> Value:
    """Draw an external function's result. One that a loop's guard asks for is soon zero."""
    name = InputName(function, is_result=True)
    if isinstance(result, Record) and not machine.lookahead:
        fill, size = machine.filler(InputOrigin.EXTERNAL), machine.sizes.size(result)
        block = MemoryBlock(str(name), size, fill, result, pointer_name=name)
        return Address(machine.with_scalars(block))
    if not isinstance(result, Int | Float | Pointer):
        return ANY
    machine.answers[site] += not machine.lookahead
    is_last = site.is_guard and not machine.answers[site] % (machine.usual + 1)
    usual, depth = (0, int(limits.INPUT_DEPTH)) if is_last else (machine.usual, 0)
    return machine.draw(name, InputOrigin.EXTERNAL, machine.sizes.scalar(result), usual, depth)
