"""One file's functions and variables, each compiled when a run first needs it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from pycparser import c_ast
from pycparser.c_generator import CGenerator

from cloop.frontend.reading.nodes import walk
from cloop.frontend.reading.unit import Unit
from cloop.frontend.running.arithmetic import fit
from cloop.frontend.running.expressions import ExpressionCompiler
from cloop.frontend.running.functions import CompiledFunction
from cloop.frontend.running.initialisers import Initialiser
from cloop.frontend.running.intent import assigned, root
from cloop.frontend.running.machine import Machine
from cloop.frontend.running.memory import MemoryBlock
from cloop.frontend.running.operands import Operations
from cloop.frontend.running.shapes import Shapes
from cloop.frontend.running.values import (
    ANY,
    Address,
    Code,
    Frame,
    InputOrigin,
    RunInput,
    Stop,
    Traced,
    tainted,
)
from cloop.frontend.typing.literals import character_literal, string_type
from cloop.frontend.typing.resolver import FileScope
from cloop.frontend.typing.scope import Object, Routine, Scope
from cloop.frontend.typing.types import Array, CType

_WORD = re.compile(r"[^\W\d][\w$]*")
_CALL_AND_MORE = re.compile(
    r"[;{]\s*(\w+)\s*\([^;{}]*\)\s*;(?=\s*(?!break|return|goto|case|default|_?exit|abort)\w+\s*[(=[])"
)
_CHARACTER = re.compile(r"\\(?:x[0-9a-fA-F]+|[0-7]{1,3}|.)|.", re.DOTALL)


class Executable:
    """Runs start at the function named `entry`."""

    def __init__(self, unit: Unit) -> None:
        self.unit, self.entry = unit, ""
        self.file = FileScope(unit, lambda scope: ExpressionCompiler(self, scope), lambda _: False)
        self.machine = Machine(Shapes(self.file))
        self.operations = Operations(self.machine, self.file.model)
        self._functions: dict[str, CompiledFunction | None] = {}
        self._statics: dict[Object, tuple[CType, Code]] = {}
        self._reach: dict[str, set[str]] = {}
        self._texts: dict[c_ast.Node, str] = {}

    def function(self, name: str) -> CompiledFunction | None:
        """None if it is not defined here. Raises `Stop` if it is, but cannot be run."""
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
            raise Stop
        return CompiledFunction(self, node, routine.ctype)

    def text(self, node: c_ast.Node) -> str:
        if node not in self._texts:
            self._texts[node] = " ".join(CGenerator(reduce_parentheses=True).visit(node).split())
        return self._texts[node]

    # Who uses what

    @cached_property
    def words(self) -> dict[str, set[str]]:
        """The names in each function's body."""
        bodies = {name: self.unit.code_of(name).partition("{")[2] for name in self.unit.defined}
        return {name: set(_WORD.findall(body)) for name, body in bodies.items()}

    @cached_property
    def returning(self) -> set[str]:
        """The functions that the file expects to return, as it goes on after a call of them."""
        return {name for f in self.words for name in _CALL_AND_MORE.findall(self.unit.code_of(f))}

    @cached_property
    def before_main(self) -> set[str]:
        """The functions that constructors may run."""
        has_table = re.search(r"init_array|\.ctors", self.unit.own_code)
        first = (
            name
            for name in self.words
            if (has_table and name != "main")
            or any("constructor" in each.attributes for each in self.unit.declarations(name))
        )
        return {name for each in first for name in self.reach(each)}

    def reach(self, name: str) -> set[str]:
        """The functions that a call of this one may lead to, and itself."""
        if name not in self._reach:
            found, pending = {name}, [name]
            while pending:
                new = (self.words.get(pending.pop(), set()) & self.words.keys()) - found
                found |= new
                pending += new
            self._reach[name] = found
        return self._reach[name]

    def _writers(self, variable: Object) -> Iterator[str]:
        """The functions that may write to a global, or give its address away."""
        for name, words in self.words.items():
            if variable.name in words:
                function = self.unit.function(name)
                nodes: list[Any] = list(walk([function.node.body])) if function else []
                exposed = [n.expr for n in nodes if isinstance(n, c_ast.UnaryOp) and n.op == "&"]
                if isinstance(variable.ctype, Array):
                    indexed = {n.name for n in nodes if isinstance(n, c_ast.ArrayRef)}
                    exposed += [n for n in nodes if isinstance(n, c_ast.ID) and n not in indexed]
                if not function or variable.name in map(root, [*assigned(nodes), *exposed]):
                    yield name

    # Objects that last for a whole run

    def code_units(self, node: Any) -> list[int]:
        model = self.file.model
        body = node.value[:-1].partition('"')[2]
        scalar = self.machine.shapes.scalar(string_type(node.value, model).element)
        codes: list[Any] = []
        for piece in _CHARACTER.findall(body):
            if piece.isascii():
                codes.append(character_literal(f"U'{piece}'", model)[0])
            else:
                codes += piece.encode(errors="replace") if scalar.size == 1 else [ord(piece[-1])]
        if None in codes:
            raise Stop
        return [fit(code, scalar) for code in (*codes, 0)]

    def literal(self, node: Any) -> tuple[CType, Code]:
        codes, element = self.code_units(node), string_type(node.value, self.file.model).element
        size, ctype = self.machine.shapes.size(element), Array(element, len(codes))
        block = MemoryBlock(node.value, size * len(codes), 0, ctype, widest=size, read_only=True)
        block.cells = {size * index: (size, code) for index, code in enumerate(codes)}
        address = Address(block)
        return ctype, lambda _: address

    def static(self, symbol: Object, scope: Scope | None = None) -> tuple[CType, Code]:
        """The type and the address of a global, or of a function's static variable."""
        if symbol not in self._statics:
            variable = _Static(
                self, symbol, [] if symbol.ctype.const or scope else list(self._writers(symbol))
            )
            self._statics[symbol] = symbol.ctype, variable.address
            variable.compile(scope or self.file)
            self._statics[symbol] = variable.ctype, variable.address
        return self._statics[symbol]

    def forget_shared(self, calls_back: bool) -> None:
        """After a call out of the file, which may set its globals, or call those who do."""
        for variable, block in self.machine.statics.items():
            if isinstance(variable, _Static) and variable.may_change(calls_back):
                self.machine.forget(Address(block))


class _Static:
    def __init__(self, program: Executable, symbol: Object, writers: list[str]) -> None:
        self._program, self._symbol, self._writers = program, symbol, writers
        self.ctype = symbol.ctype
        self._initialiser: Initialiser | None = None
        self._is_known = symbol.is_defined and program.before_main.isdisjoint(writers)
        self._constant: MemoryBlock | None = None

    def compile(self, scope: Scope) -> None:
        if self._symbol.initialiser is not None:
            expressions = ExpressionCompiler(self._program, scope)
            try:
                self._initialiser = Initialiser(expressions, self.ctype, self._symbol.initialiser)
                self.ctype = self._initialiser.ctype
            except Stop:
                self._is_known = False

    def may_change(self, calls_back: bool) -> bool:
        is_written_elsewhere = not self._symbol.is_defined or self._is_shared()
        return (self._symbol.duration == "external" and is_written_elsewhere) or (
            calls_back and bool(self._writers)
        )

    def _is_shared(self) -> bool:
        """Whether the run may start after something else has set it."""
        program, symbol = self._program, self._symbol
        if symbol.ctype.const or program.entry == "main":
            return False
        is_open = symbol.duration == "external" and symbol.initialiser is None
        return is_open or not program.reach(program.entry).issuperset(self._writers)

    def address(self, _: Frame) -> Address:
        machine = self._program.machine
        block = self._constant or machine.statics.get(self)
        if block is None:
            if machine.ahead:
                raise Stop
            block = self._create()
        return Address(block)

    def _create(self) -> MemoryBlock:
        machine, symbol = self._program.machine, self._symbol
        try:
            size = machine.shapes.size(self.ctype)
        except Stop:
            size = None
        block = machine.statics[self] = MemoryBlock(symbol.name, size, 0, self.ctype)
        if not self._is_known:
            is_fixed = symbol.is_defined or symbol.ctype.const
            block.fill = ANY if is_fixed else machine.filler(InputOrigin.FOREIGN)
        elif self._initialiser:
            self._initialiser.run(Address(block), [])
        block.read_only = symbol.ctype.const
        targets = (value.block for _, value in block.cells.values() if type(value) is Address)
        if block.read_only and all(target.read_only for target in targets):
            self._constant = block
            return block
        if self._is_known and self._is_shared():
            first = RunInput(symbol.name, InputOrigin.SHARED, 0, 0, 0)
            doubt = Traced(0, {first: 0.0})
            block.cells = {at: (n, tainted(x, doubt)) for at, (n, x) in block.cells.items()}
            block.fill = lambda _block, _at, scalar: fit(doubt, scalar)
            if any(type(x) is Traced and x.value > 0 for _, x in block.cells.values()):
                machine.vouched.add(first)  # It was given a value to work with.
        return machine.allocate(block)
