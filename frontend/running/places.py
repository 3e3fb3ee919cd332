"""Compiles lvalues, and decides where each variable of a function lives."""

from __future__ import annotations

from operator import itemgetter
from typing import TYPE_CHECKING, Any

from pycparser import c_ast

from cloop.frontend.running.arithmetic import moved
from cloop.frontend.running.initialisers import CompiledInitialiser
from cloop.frontend.running.memory import MemoryBlock
from cloop.frontend.running.operands import CompiledPlace, Operand, stop
from cloop.frontend.running.values import (
    ANY,
    Address,
    Closure,
    Extent,
    StackFrame,
    Stop,
    Value,
    plain,
)
from cloop.frontend.typing.scope import Object
from cloop.frontend.typing.syntax import is_string
from cloop.frontend.typing.types import (
    UNKNOWN,
    Array,
    CType,
    Pointer,
    Record,
    path_to,
    pointed_to,
    type_at,
)

if TYPE_CHECKING:
    from cloop.frontend.running.expressions import ExpressionCompiler


class PlaceCompiler:
    """Compiles lvalues. A stack frame holds the result, values and each `boxed` variable's block.

    `preludes` compute the lengths of variable arrays, before the statement that declares them.
    """

    def __init__(self, expressions: ExpressionCompiler) -> None:
        self._expressions = expressions
        self._machine, self._operations = expressions.machine, expressions.operations
        self.frame_size = 1
        self.slots: dict[Object, int] = {}
        self.boxed: set[int] = set()
        self.preludes: list[Closure] = []

    def new_slot(self) -> int:
        self.frame_size += 1
        return self.frame_size - 1

    def declared(self, node: Any) -> CType:
        """The type of a declaration, with a slot for each length that is decided at run time."""
        whole = ctype = self._expressions.resolver.declared(node)
        declarator = node.type
        while isinstance(declarator, c_ast.ArrayDecl | c_ast.PtrDecl):
            if isinstance(ctype, Array) and ctype.variable:
                self._operations.lengths[id(ctype)] = ctype, self._length(node, declarator.dim)
            if not isinstance(ctype, Array | Pointer):
                break
            ctype = ctype.element if isinstance(ctype, Array) else ctype.target
            declarator = declarator.type
        return whole

    def _length(self, node: Any, dimension: c_ast.Node) -> Closure:
        length = self._expressions.value(dimension).code
        if isinstance(node, c_ast.Typename):
            return length
        slot = self.new_slot()
        self.preludes.append(lambda f: f.__setitem__(slot, length(f)))
        return itemgetter(slot)

    def creator(self, name: str, ctype: CType, slot: int) -> Closure:
        """Code that creates a variable. It reuses the block, so a loop's states can be equal."""
        self.boxed.add(slot)
        size, machine = self._operations.size(ctype).code, self._machine

        def create(frame: StackFrame) -> Address:
            block, wanted = frame[slot], size(frame)
            if type(plain(wanted)) is not int or plain(wanted) < isinstance(ctype, Array):
                raise Stop
            if block is ANY:
                block = frame[slot] = machine.allocate(MemoryBlock(name, wanted, ctype=ctype))
            block.size = wanted
            block.reset(ANY)
            return Address(block)

        return create

    def find(self, node: Any, is_accessed: bool = True) -> CompiledPlace | None:
        """The lvalue that a node is, or None. An element that `is_accessed` stays in its array."""
        expressions = self._expressions
        match node:
            case c_ast.ID():
                symbol = expressions.scope.find(node.name)
                if isinstance(symbol, Object) and not expressions.program.unit.varies(node.name):
                    return self.variable(symbol, node)
            case c_ast.ArrayRef():
                return self._element(node, node.name, node.subscript, is_accessed)
            case c_ast.StructRef():
                return self._member(node, is_accessed)
            case c_ast.UnaryOp(op="*", expr=c_ast.BinaryOp(op="+") as total):
                return self._element(node, total.left, total.right, is_accessed)
            case c_ast.UnaryOp(op="*"):
                return self._pointee(expressions.value(node.expr), node)
            case c_ast.Constant() if is_string(node):
                ctype, address = expressions.program.literal(node)
                return CompiledPlace(ctype, expressions.site(node), address)
            case c_ast.CompoundLiteral():
                return self._compound(node)
            case c_ast.GenericSelection():
                return self.find(expressions.resolver.generic_choice(node), is_accessed)
        return None

    def variable(self, symbol: Object, node: c_ast.Node) -> CompiledPlace:
        site, slot = self._expressions.site(node), self.slots.get(symbol)
        if slot is None:
            if symbol.is_automatic:
                raise Stop
            return CompiledPlace(symbol.ctype, site, self._expressions.program.static(symbol))
        if slot not in self.boxed:
            return CompiledPlace(symbol.ctype, site, stop, slot)
        create = self.creator(symbol.name, symbol.ctype, slot)  # A jump may pass the declaration.
        return CompiledPlace(
            symbol.ctype, site, lambda f: create(f) if f[slot] is ANY else Address(f[slot])
        )

    def _compound(self, node: Any) -> CompiledPlace:
        expressions, machine, name = self._expressions, self._machine, "the compound literal"
        ctype = expressions.resolver.completed(self.declared(node.type), node.init)
        initialiser = CompiledInitialiser(expressions, ctype, node.init)
        size = machine.sizes.size(ctype)
        create: Closure = lambda _: Address(machine.allocate(MemoryBlock(name, size, ctype=ctype)))  # noqa: E731
        if expressions.function:
            create = self.creator(name, ctype, self.new_slot())
        return CompiledPlace(ctype, expressions.site(node), lambda f: initialiser.run(create(f), f))

    def _pointee(self, pointer: Operand, node: c_ast.Node) -> CompiledPlace:
        ctype, site = pointed_to(pointer.ctype), self._expressions.site(node)
        return CompiledPlace(ctype, site, pointer.code if ctype != UNKNOWN else stop)

    def _element(self, node: Any, start: Any, subscript: Any, is_accessed: bool) -> CompiledPlace:
        expressions = self._expressions
        array = self.find(start, is_accessed)
        base = self._operations.read(array) if array else expressions.value(start)
        is_row = (
            array
            and isinstance(array.ctype, Array)
            and not isinstance(start, c_ast.ID | c_ast.StructRef)
        )
        if array and is_row and is_accessed:
            base = Operand(base.ctype, self._confined(array.address, array.ctype, start))
        index = expressions.value(subscript)
        return self._pointee(
            self._operations.binary("+", base, index, expressions.site(node)), node
        )

    def _member(self, node: Any, is_accessed: bool) -> CompiledPlace:
        expressions = self._expressions
        if node.type == "->":
            record = self._pointee(expressions.value(node.name), node)
        elif (found := self.find(node.name, is_accessed)) is not None:
            record = found
        else:
            value = expressions.value(node.name)
            record = CompiledPlace(value.ctype, expressions.site(node), value.code)
        sizes, path = self._machine.sizes, path_to(record.ctype, [node.field.name])
        ctype, holder = type_at(record.ctype, path), type_at(record.ctype, path[:-1])
        if not path or not isinstance(holder, Record):
            raise Stop
        member, start = sizes.locate(record.ctype, path), record.address
        offset = member.offset
        address = start if not offset else lambda f: moved(start(f), offset)
        if isinstance(ctype, Array) and is_accessed and not holder.members.is_union:
            is_last = path[-1] == holder.members.parts[-1]
            if (ctype.length or 0) > is_last:
                address = self._confined(address, ctype, node, is_last * sizes.size(holder))
        return CompiledPlace(ctype, expressions.site(node), address, bits=member.bits)

    def _confined(self, address: Closure, ctype: CType, node: Any, holder: int = 0) -> Closure:
        """Limit an array's address, and the pointers derived from it, to that array.

        A struct's last array may go on in a heap block that is no multiple of its size, `holder`.
        """
        try:
            size = self._operations.size(ctype).code
        except Stop:
            return address

        def confine(frame: StackFrame) -> Value:
            pointer, length = address(frame), plain(size(frame))
            if type(pointer) is not Address or type(start := plain(pointer.offset)) is not int:
                return pointer
            block, outer = pointer.block, pointer.extent
            low, high = (outer.start, outer.end) if outer else (block.start, plain(block.size))
            if type(length) is not int or (high is not None and not low <= start <= high - length):
                return pointer
            if holder and block.on_heap and high % holder:
                return pointer
            return Address(block, pointer.offset, Extent(start, start + length, node))

        return confine
