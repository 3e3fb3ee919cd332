"""One file's functions and variables, each compiled when a run first needs it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import dropwhile
from typing import Any

from pycparser import c_ast
from pycparser.c_generator import CGenerator

from cloop.frontend.reading.nodes import walk
from cloop.frontend.reading.unit import Unit
from cloop.frontend.running.arithmetic import fit
from cloop.frontend.running.coverage import Coverage
from cloop.frontend.running.expressions import ExpressionCompiler
from cloop.frontend.running.functions import CompiledFunction
from cloop.frontend.running.initialisers import CompiledInitialiser
from cloop.frontend.running.intent import followed_calls, root
from cloop.frontend.running.machine import Machine
from cloop.frontend.running.memory import MemoryBlock
from cloop.frontend.running.operands import Operations
from cloop.frontend.running.sizes import Sizes
from cloop.frontend.running.values import (
    ANY,
    Address,
    Closure,
    InputName,
    InputOrigin,
    RunInput,
    StackFrame,
    Stop,
    Traced,
    tainted,
)
from cloop.frontend.typing.literals import string_literal
from cloop.frontend.typing.resolver import FileScope
from cloop.frontend.typing.scope import Object, Routine, Scope
from cloop.frontend.typing.syntax import addressed, written_by
from cloop.frontend.typing.types import Array, CType


class Executable:
    """A file that can be run. Runs start at the function named `entry`."""

    def __init__(self, unit: Unit) -> None:
        self.unit, self.entry = unit, ""
        self.file = FileScope(unit, partial(ExpressionCompiler, self), plausible=True)
        self.machine = Machine(Sizes(self.file.layouts))
        self.operations = Operations(self.machine, self.file.model)
        self.coverage = Coverage()
        self._functions: dict[str, CompiledFunction | None] = {}
        self._statics: dict[Object, _Static] = {}
        self._reach: dict[str, set[str]] = {}
        self._returns: dict[str, bool] = {}
        self._texts: dict[c_ast.Node, str] = {}

    def function(self, name: str) -> CompiledFunction | None:
        """The compiled function, or None if it is external. Raises `Stop` if it cannot be run."""
        if name not in self._functions:
            self._functions[name] = self._compile(name)
        return self._functions[name]

    def _compile(self, name: str) -> CompiledFunction | None:
        routine, own = self.file.find(name), self.unit.function(name)
        found = [each for each in self.unit.declarations(name) if not each.system]
        node = (
            own.node
            if own
            else next((x.node for x in found if isinstance(x.node, c_ast.FuncDef)), None)
        )
        if node is None and name not in self.unit.defined:
            return None
        if node is None or not isinstance(routine, Routine):
            raise Stop(f"`{name}` cannot be parsed")
        return CompiledFunction(self, node, routine.ctype)

    def text(self, node: c_ast.Node) -> str:
        if node not in self._texts:
            self._texts[node] = " ".join(CGenerator(reduce_parentheses=True).visit(node).split())
        return self._texts[node]

    # Who uses what

    @cached_property
    def tokens(self) -> dict[str, set[str]]:
        """The tokens of each function's body."""
        return {x: set(dropwhile("{".__ne__, self.unit.tokens_of(x))) for x in self.unit.defined}

    def is_expected_to_return(self, name: str) -> bool:
        """Whether some function of the file goes on working after it calls this one."""
        if name not in self._returns:
            callers = (self.unit.function(x) for x, words in self.tokens.items() if name in words)
            self._returns[name] = any(name in followed_calls(x.node.body) for x in callers if x)
        return self._returns[name]

    @cached_property
    def before_main(self) -> set[str]:
        """The functions that constructors may run."""
        has_table = any("init_array" in x or ".ctors" in x for x in set(self.unit.own_tokens))
        first = (
            name
            for name in self.tokens
            if (has_table and name != "main")
            or any("constructor" in each.attributes for each in self.unit.declarations(name))
        )
        return {name for each in first for name in self.reach(each)}

    def reach(self, name: str) -> set[str]:
        """The functions that a call of this one may lead to, and itself."""
        if name not in self._reach:
            found, pending = {name}, [name]
            while pending:
                new = (self.tokens.get(pending.pop(), set()) & self.tokens.keys()) - found
                found |= new
                pending += new
            self._reach[name] = found
        return self._reach[name]

    def _writers(self, variable: Object) -> Iterator[str]:
        """The functions that may write to a global, or give its address away."""
        for name, words in self.tokens.items():
            if variable.name in words:
                function = self.unit.function(name)
                nodes: list[Any] = list(walk([function.node.body])) if function else []
                exposed = [*addressed(nodes), *(x for node in nodes for x in written_by(node))]
                if isinstance(variable.ctype, Array):
                    indexed = {n.name for n in nodes if isinstance(n, c_ast.ArrayRef)}
                    exposed += [n for n in nodes if isinstance(n, c_ast.ID) and n not in indexed]
                if not function or variable.name in map(root, exposed):
                    yield name

    # Objects that last for a whole run

    def code_units(self, node: Any) -> list[int]:
        codes = string_literal(node.value, self.file.model, assume_utf8=True)[0]
        if codes is None:
            raise Stop
        return codes

    def literal(self, node: Any) -> tuple[CType, Closure]:
        """The type and the address of a string literal."""
        ctype = string_literal(node.value, self.file.model, assume_utf8=True)[1]
        codes, size = self.code_units(node), self.machine.sizes.size(ctype.element)
        block = MemoryBlock(node.value, size * len(codes), 0, ctype, widest=size, read_only=True)
        block.cells = {size * index: (size, code) for index, code in enumerate(codes)}
        address = Address(block)
        return ctype, lambda _: address

    def static(self, symbol: Object, scope: Scope | None = None) -> Closure:
        """The address of a global, or of a static variable that is declared in `scope`."""
        if symbol not in self._statics:
            writers = [] if symbol.ctype.const or scope else list(self._writers(symbol))
            self._statics[symbol] = _Static(self, symbol, writers)
            self._statics[symbol].compile(scope or self.file)
        return self._statics[symbol].address

    def forget_shared(self, calls_back: bool) -> None:
        """Forget the globals that an external function may set, itself or through a callback."""
        for variable, block in self.machine.statics.items():
            if isinstance(variable, _Static) and variable.may_change(calls_back):
                self.machine.forget(Address(block))


class _Static:
    """A global or static variable, whose block is created when a run first uses it."""

    def __init__(self, program: Executable, symbol: Object, writers: list[str]) -> None:
        self._program, self._symbol, self._writers = program, symbol, writers
        self._initialiser: CompiledInitialiser | None = None
        self._is_known = symbol.is_defined and not any(x in program.before_main for x in writers)
        self._constant: MemoryBlock | None = None

    def compile(self, scope: Scope) -> None:
        if (node := self._symbol.initialiser) is not None:
            expressions = ExpressionCompiler(self._program, scope)
            try:
                self._initialiser = CompiledInitialiser(expressions, self._symbol.ctype, node)
            except Stop:
                self._is_known = False

    def may_change(self, calls_back: bool) -> bool:
        is_written_elsewhere = not self._symbol.is_defined or self._is_shared()
        return (self._symbol.duration == "external" and is_written_elsewhere) or (
            calls_back and bool(self._writers)
        )

    def _is_shared(self) -> bool:
        """Whether other code may have set the variable before the run starts."""
        program, symbol = self._program, self._symbol
        if symbol.ctype.const or program.entry == "main":
            return False
        is_open = symbol.duration == "external" and symbol.initialiser is None
        return is_open or not program.reach(program.entry).issuperset(self._writers)

    def address(self, _: StackFrame) -> Address:
        machine = self._program.machine
        block = self._constant or machine.statics.get(self)
        if block is None:
            if machine.lookahead:
                raise Stop
            block = self._create()
        return Address(block)

    def _create(self) -> MemoryBlock:
        machine, symbol = self._program.machine, self._symbol
        layout = self._program.file.layouts.of(symbol.ctype)
        size = layout.size if layout else None
        block = machine.statics[self] = MemoryBlock(symbol.name, size, 0, symbol.ctype)
        if not self._is_known:
            block.fill = ANY if symbol.is_defined else machine.filler(InputOrigin.EXTERNAL)
        elif self._initialiser:
            self._initialiser.run(Address(block), [])
        block.read_only = symbol.ctype.const
        targets = (value.block for _, value in block.cells.values() if type(value) is Address)
        if block.read_only and symbol.is_defined and all(target.read_only for target in targets):
            self._constant = block
            return block
        if self._is_known and self._is_shared():
            first = RunInput(InputName(symbol.name), InputOrigin.SHARED, 0, 0, 0)
            unknown_zero = Traced(0, {first: 0.0})
            block.cells = {at: (n, tainted(x, unknown_zero)) for at, (n, x) in block.cells.items()}
            block.fill = lambda _block, _at, scalar: fit(unknown_zero, scalar)
            if any(type(x) is Traced and x.value > 0 for _, x in block.cells.values()):
                machine.at_limit.add(first)  # It was given a value to work with.
        return machine.allocate(block)
