"""A compiled function, and the loop that runs its steps."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pycparser import c_ast

from cloop.frontend.running.arithmetic import fit
from cloop.frontend.running.machine import TOO_LONG, Fault
from cloop.frontend.running.operands import Operand
from cloop.frontend.running.statements import RETURN, StatementCompiler
from cloop.frontend.running.values import ANY, Stop, Value
from cloop.frontend.typing.scope import Object
from cloop.frontend.typing.syntax import parameter_declarations
from cloop.frontend.typing.types import VOID, Float, Int, Signature
from cloop.invariants import limits

if TYPE_CHECKING:
    from cloop.frontend.running.program import Executable


class CompiledFunction:
    """A function's steps, with the size of its stack frame and its loops."""

    def __init__(self, program: Executable, node: c_ast.FuncDef, signature: Signature) -> None:
        self.name: str = node.decl.name
        self.parameters: list[Object] = []
        self._machine = program.machine
        statements = StatementCompiler(program, node, signature.result)
        expressions, places = statements.expressions, statements.expressions.places
        self._argument_slots: list[int] = []
        for declaration in parameter_declarations(node):
            if (ctype := places.declared(declaration)) != VOID:
                symbol = expressions.resolver.declare_parameter(declaration, ctype)
                statements.allocate(symbol)
                self.parameters.append(symbol)
                self._argument_slots.append(slot := places.new_slot())
                given = Operand(symbol.ctype, _argument(slot, program, symbol))
                statements.emit(
                    expressions.assignment(places.variable(symbol, node), "", given).code
                )
                statements.emit_preludes()
        statements.statement(node.body)
        statements.finish()
        self._steps, self.loops = statements.steps, statements.loops
        self._starts = statements.starts
        self._frame_size, self._boxed = places.frame_size, sorted(places.boxed)

    def statement_at(self, step: int) -> c_ast.Node | None:
        return next((node for first, node in reversed(self._starts) if first <= step), None)

    def call(self, arguments: list[Value]) -> Value:
        machine, steps = self._machine, self._steps
        if len(arguments) < len(self._argument_slots) or machine.depth > limits.LINT_CALL_DEPTH:
            raise Stop("its calls nest too deep, or lack arguments")
        frame, at = [ANY] * self._frame_size, 0
        for slot, argument in zip(self._argument_slots, arguments, strict=False):
            frame[slot] = argument
        machine.depth += 1
        try:
            while at != RETURN:
                machine.fuel -= 1
                if machine.fuel < 0:
                    raise Stop(TOO_LONG)
                at = steps[at](frame)
        except Fault as fault:
            for loop in reversed(self.loops):
                if loop.head <= at < loop.end and (loop_run := frame[loop.slot]) is not ANY:
                    loop_run.last = len(machine.tests)
                    fault.loop_run, fault.loops = fault.loop_run or loop_run, (*fault.loops, loop)
            raise
        except Stop as stop:
            stop.trail += ((self, at),)
            raise
        finally:
            machine.depth -= 1
        for slot in self._boxed:
            if frame[slot] is not ANY:
                machine.release(frame[slot])
        return frame[0]


def _argument(slot: int, program: Executable, parameter: Object) -> Any:
    """Code that reads an argument and converts it: a caller with no prototype does not."""
    if not isinstance(parameter.ctype, Int | Float):
        return lambda frame: frame[slot]
    scalar = program.machine.sizes.scalar(parameter.ctype)
    return lambda frame: fit(frame[slot], scalar)
