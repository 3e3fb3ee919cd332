"""Compiles a function's statements to steps, each of which returns the index of the next."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from pycparser import c_ast

from cloop.frontend.reading.loops import LOOPS
from cloop.frontend.reading.nodes import Annotation, Asm, CaseRange, walk
from cloop.frontend.running.arithmetic import ORDERINGS
from cloop.frontend.running.expressions import ExpressionCompiler
from cloop.frontend.running.initialisers import CompiledInitialiser
from cloop.frontend.running.intent import counts, ends_in_call, is_meant_to_end, is_work, leaves
from cloop.frontend.running.loops import CompiledLoop, LoopRun, Step, look_for_cycle, watch_loop
from cloop.frontend.running.operands import Operand, stop, stopping, unknown
from cloop.frontend.running.values import ANY, Closure, StackFrame, Stop, Value, plain
from cloop.frontend.typing.scope import Object, Scope, Symbol
from cloop.frontend.typing.syntax import addressed, initialiser_leaves, name_of
from cloop.frontend.typing.types import VOID, Array, CType, Float, Int, Pointer, Record
from cloop.invariants import limits

if TYPE_CHECKING:
    from cloop.frontend.running.program import Executable

RETURN = -1
_STATEMENTS = (
    *LOOPS, c_ast.Compound, c_ast.Decl, c_ast.If, c_ast.Switch, c_ast.Label, c_ast.Goto,
    c_ast.Break, c_ast.Continue, c_ast.Return, c_ast.EmptyStatement, Asm, type(None),
)  # fmt: skip


@dataclass
class _Label:
    """The target of jumps. `at` is the index of its step, once it is placed."""

    at: int | None = None


class StatementCompiler:
    """Compiles one function. A statement that cannot be compiled becomes a step that stops."""

    def __init__(self, program: Executable, node: c_ast.FuncDef, result: CType) -> None:
        self.expressions = ExpressionCompiler(program, Scope(program.file), node.decl.name)
        self.steps: list[Step] = []
        self.loops: list[CompiledLoop] = []
        self.starts: list[tuple[int, c_ast.Node]] = []
        self.expressions.block_value = self._block_value
        self._machine, self._result = program.machine, result
        self._places = self.expressions.places
        nodes = list(walk([node.body]))
        self._addressed = set(map(name_of, addressed(nodes)))
        self._externals: dict[str, Symbol] = {}
        pairs = (pair for n in nodes if isinstance(n, c_ast.Compound) for pair in pairwise(n))
        self._followed = {first for first, second in pairs if is_work(second)}
        self._repeated = _jumped_back_to(nodes)
        self._labels: dict[str, _Label] = {}
        self._label_loops: dict[str, CompiledLoop] = {}
        self._edges: list[tuple[int, _Label]] = []
        self._break = self._continue = _Label()
        self._cases: list[tuple[Any, _Label]] = []
        self._loop: CompiledLoop | None = None
        self._condition: Any = None

    def finish(self) -> None:
        self.steps.append(lambda _: RETURN)
        for _, label in self._edges:
            label.at = len(self.steps) if label.at is None else label.at
        self.steps.append(stop)
        for loop in self.loops:
            targets = (label.at or 0 for at, label in self._edges if loop.head <= at < loop.end)
            node = loop.site.node
            has_exit = any(not loop.head <= target < loop.end for target in targets)
            loop.meant_to_end = is_meant_to_end(
                node, has_exit, node in self._followed, list(loop.variables)
            )

    def allocate(self, variable: Object) -> int:
        """Give an automatic variable its slot in the frame."""
        ctype = variable.ctype
        slot = self._places.slots[variable] = self._places.new_slot()
        if variable.name in self._addressed or ctype.volatile or isinstance(ctype, Array | Record):
            self._places.boxed.add(slot)
        return slot

    def statement(self, node: Any) -> None:
        self.starts += [(len(self.steps), node)] * (node is not None)
        try:
            self._statement(node)
        except Stop as why:
            self.steps.append(stopping(why))

    def _block_value(self, node: Any) -> Operand:
        """Compile a statement expression. Its steps lie here, and the expression runs them."""
        *items, last = node.block_items or [None]
        past, steps, machine = _Label(), self.steps, self._machine
        is_value = not isinstance(last, _STATEMENTS)
        self._jump(past)
        first = len(steps)
        try:
            with self._scope():
                for item in items if is_value else (*items, last):
                    self.statement(item)
                end = len(steps)
                result = self.expressions.value(last) if is_value else unknown(VOID)
        finally:
            self._place(past)

        def code(frame: StackFrame) -> Value:
            at = first
            while at != end:
                if not first <= at < end:
                    raise Stop("it jumps out of a statement expression")
                machine.spend(1)
                at = steps[at](frame)
            return result.code(frame)

        return Operand(result.ctype, code)

    def _asm(self, node: Asm) -> None:
        """Compile `asm` as an external call, which also sets its outputs."""
        expressions, machine = self.expressions, self._machine
        given = [expressions.value(each).code for each in (*node.inputs, *node.outputs)]
        if node.labels:
            raise Stop

        def code(frame: StackFrame) -> None:
            machine.forget(*(each(frame) for each in given))
            if node.unknown_writes:
                expressions.program.forget_shared(False)
            machine.calls_out += 1
            machine.last_call_out = None if node.outputs else machine.fuel

        self.emit(code)
        for output in node.outputs:
            self.emit(expressions.assign(output, "", unknown(expressions.type_of(output))).code)

    def _statement(self, node: Any) -> None:
        match node:
            case None | c_ast.EmptyStatement() | c_ast.StaticAssert() | Annotation():
                pass
            case c_ast.Compound():
                with self._scope():
                    for item in node.block_items or ():
                        self.statement(item)
            case c_ast.DeclList():
                for item in node.decls:
                    self.statement(item)
            case c_ast.Decl() | c_ast.Typedef():
                self._declaration(node)
            case c_ast.If():
                self._if(node)
            case c_ast.While() | c_ast.DoWhile() | c_ast.For():
                with self._scope():
                    self._iteration(node)
            case c_ast.Switch():
                self._switch(node)
            case c_ast.Case() | c_ast.Default():
                self._cases.append((getattr(node, "expr", None), _Label(len(self.steps))))
                for item in node.stmts or ():
                    self.statement(item)
            case c_ast.Label():
                label = self._labels.setdefault(node.name, _Label())
                if node.name in self._repeated:
                    self._label_loops[node.name] = self._open_loop(node, None, label)
                    self._condition = None
                else:
                    self._place(label)
                self.statement(node.stmt)
            case c_ast.Goto():
                self._jump(self._labels.setdefault(node.name, _Label()))
                if loop := self._label_loops.get(node.name):
                    loop.end, loop.counts = len(self.steps), counts(self._condition)
            case c_ast.Break() | c_ast.Continue():
                self._jump(self._break if isinstance(node, c_ast.Break) else self._continue)
            case c_ast.Return():
                if node.expr and self._result == VOID:
                    self.emit(self.expressions.effect(node.expr))
                elif node.expr:
                    value = self.expressions.converted(node.expr, self._result).code
                    self.emit(lambda f: f.__setitem__(0, value(f)))
                self._jump(_Label(RETURN))
            case Asm():
                self._asm(node)
            case _:
                self.emit(self.expressions.effect(node))

    def emit(self, code: Closure) -> None:
        following = len(self.steps) + 1

        def step(frame: StackFrame) -> int:
            code(frame)
            return following

        self.steps.append(step)

    def emit_preludes(self) -> None:
        while self._places.preludes:
            self.emit(self._places.preludes.pop(0))

    @contextmanager
    def _scope(self) -> Iterator[None]:
        outer = self.expressions.scope
        self.expressions.scope = Scope(outer)
        try:
            yield
        finally:
            self.expressions.scope = outer

    def _place(self, label: _Label) -> None:
        label.at = len(self.steps)

    def _jump(self, label: Any) -> None:
        self._edges.append((len(self.steps), label))
        self.steps.append(lambda _: label.at)

    def _declaration(self, node: Any) -> None:
        expressions, ctype = self.expressions, self._places.declared(node)
        self.emit_preludes()
        local = expressions.resolver.declare(node, ctype, self._externals)
        if local is None:
            return
        if not local.is_automatic:
            expressions.program.static(local, expressions.scope)
        elif (slot := self.allocate(local)) not in self._places.boxed:
            leaves = initialiser_leaves(node.init) if node.init else []
            value = expressions.converted(leaves[0], ctype).code if leaves else lambda _: ANY
            self.emit(lambda f: f.__setitem__(slot, value(f)))
        elif node.init is None:
            self.emit(self._places.creator(node.name, ctype, slot))
        else:
            initialiser = CompiledInitialiser(expressions, ctype, node.init)
            create = self._places.creator(node.name, ctype, slot)
            self.emit(lambda f: initialiser.run(create(f), f))

    def _branch(self, node: Any, when: bool, target: Any, exit_of: CompiledLoop | None) -> None:
        """Emit a jump to `target` that is taken if the condition's truth equals `when`."""
        if isinstance(node, c_ast.UnaryOp) and node.op == "!":
            return self._branch(node.expr, not when, target, exit_of)
        if isinstance(node, c_ast.BinaryOp) and node.op in ("&&", "||"):
            decides, past = node.op == "||", _Label()
            self._branch(node.left, decides, target if decides == when else past, exit_of)
            self._branch(node.right, when, target, exit_of)
            return self._place(past)
        try:
            operand = self.expressions.value(node)
        except Stop as why:
            operand = Operand(VOID, stopping(why))
        if operand.constant is not None:
            return self._jump(target) if bool(operand.constant) == when else None
        test, following = self.expressions.truth(operand, node), len(self.steps) + 1
        if exit_of:
            test = self._exit_test(test, exit_of, getattr(node, "op", "") in ORDERINGS)
        self._edges += (following - 1, target), (following - 1, _Label(following))
        return self.steps.append(lambda f: target.at if test(f) == when else following)

    def _exit_test(
        self, test: Callable[[StackFrame], bool], loop: CompiledLoop, is_limit: bool
    ) -> Callable[[StackFrame], bool]:
        machine, slot = self._machine, loop.slot

        def watched(frame: StackFrame) -> bool:
            before = len(machine.tests)
            outcome, loop_run = test(frame), frame[slot]
            if loop_run is not ANY:
                loop_run.last = len(machine.tests)
                if is_limit and not loop_run.bounded:
                    loop_run.bounded = loop_run.last == before or machine.trusts_tests(before)
            return outcome

        return watched

    def _if(self, node: Any) -> None:
        otherwise, end = _Label(), _Label()
        exit_of = self._loop if leaves(node.iftrue) or leaves(node.iffalse) else None
        self._branch(node.cond, False, otherwise, exit_of)
        outer, self._condition = self._condition, node.cond
        self._arm(node.iftrue, node)
        has_else = node.iffalse or ends_in_call(node.iftrue)
        if has_else:
            self._jump(end)
        self._place(otherwise)
        if has_else:
            self._arm(node.iffalse, node)
        self._place(end)
        self._condition = outer

    def _arm(self, node: Any, choice: c_ast.If) -> None:
        self.statement(node)
        if not leaves(node):
            self.emit(lambda _: self._machine.leave_branch(choice))

    def _switch(self, node: Any) -> None:
        expressions, machine = self.expressions, self._machine
        chosen = expressions.value(node.cond)
        if not isinstance(chosen.ctype, Int):
            raise Stop
        ctype, at, end = expressions.model.promoted(chosen.ctype), len(self.steps), _Label()
        outer, self._cases, self._break = (self._cases, self._break), [], end
        self.steps.append(stop)
        self.statement(node.stmt)
        self._place(end)
        cases, (self._cases, self._break) = self._cases, outer
        default: Any = next((label for value, label in cases if value is None), end)
        table: list[Any] = []
        for value, label in cases:
            if value is not None:
                ends = (value.low, value.high) if isinstance(value, CaseRange) else (value, value)
                low, high = (expressions.converted(each, ctype).constant for each in ends)
                if low is None or high is None:
                    return
                table.append((low, high, label.at, expressions.site(value, True)))
        self._edges += [(at, label) for _, label in [*cases, (None, default)]]

        def step(frame: StackFrame) -> Any:
            value = chosen.code(frame)
            for low, high, target, site in table:
                if type(value) is int:
                    if low <= value <= high:
                        return target
                elif all(
                    machine.truth(plain(machine.compare(op, value, limit, site)), site)
                    for op, limit in ([("==", low)] if low == high else [(">=", low), ("<=", high)])
                ):
                    return target
            return default.at

        self.steps[at] = step

    def _iteration(self, node: Any) -> None:
        expressions, head, end = self.expressions, _Label(), _Label()
        self.statement(getattr(node, "init", None))
        tests_last = isinstance(node, c_ast.DoWhile)
        runs_once = tests_last and expressions.constant(node.cond) == 0
        outer = self._break, self._continue, self._loop, expressions.in_loop
        self._break, self._continue = end, _Label()
        loop = None if runs_once else self._open_loop(node, node.cond, head)
        if loop:
            self._loop, expressions.in_loop = loop, True
        if not tests_last:
            self._guard(node.cond, end)
        self.statement(node.stmt)
        self._place(self._continue)
        self.statement(getattr(node, "next", None))
        if loop:
            self._guard(node.cond if tests_last else None, end)
            self._jump(head)
            loop.end = len(self.steps)
        self._place(end)
        self._break, self._continue, self._loop, expressions.in_loop = outer

    def _guard(self, condition: Any, end: _Label) -> None:
        if condition is not None:
            self.starts.append((len(self.steps), condition))
            self.expressions.in_guard = True
            self._branch(condition, False, end, self._loop)
            self.expressions.in_guard = False

    def _open_loop(self, node: Any, guard: Any, head: _Label) -> CompiledLoop:
        expressions, machine, slot = self.expressions, self._machine, self._places.new_slot()
        loop = CompiledLoop(expressions.site(node), guard, self.steps, slot, counts=counts(guard))
        for name in dict.fromkeys(n.name for n in walk([node]) if isinstance(n, c_ast.ID)):
            symbol = expressions.scope.find(name)
            is_local = isinstance(symbol, Object) and symbol.is_automatic
            if isinstance(symbol, Object) and is_local and _is_plain(symbol.ctype):
                place = self._places.variable(symbol, node)
                loop.variables[name] = expressions.operations.read(place).code
        self.loops.append(loop)
        self.emit(lambda f: f.__setitem__(slot, ANY))
        self._place(head)
        loop.head = loop.end = len(self.steps)
        following = loop.head + 1

        def step(frame: StackFrame) -> int:
            loop_run = frame[slot]
            if loop_run is ANY:
                loop_run = frame[slot] = LoopRun(loop, len(machine.tests), 0)
                machine.loop_runs.append(loop_run)
            loop_run.last = len(machine.tests)
            loop_run.rounds += 1
            if machine.recording and not machine.lookahead:
                loop_run.record(frame)
            if loop_run.rounds >= limits.ROUNDS_BEFORE_CYCLE:
                look_for_cycle(machine, loop_run, frame)
            if loop_run.rounds >= loop_run.next_look:
                watch_loop(machine, loop_run, frame)
            return following

        self.steps.append(step)
        return loop


def _is_plain(ctype: CType) -> bool:
    return isinstance(ctype, Int | Float | Pointer) and not ctype.volatile


def _jumped_back_to(nodes: list[c_ast.Node]) -> set[str]:
    passed, repeated = set(), set()
    for node in nodes:
        if isinstance(node, c_ast.Label):
            passed.add(node.name)
        elif isinstance(node, c_ast.Goto) and node.name in passed:
            repeated.add(node.name)
    return repeated
