"""What the bodies of callees tell a verifier that sees through calls."""

from __future__ import annotations

from typing import Any

from pycparser import c_ast

from cloop.frontend.lowering import libc
from cloop.frontend.reading.loops import LOOPS
from cloop.frontend.reading.nodes import ASSERT, Asm, ComputedGoto, attributes_of, walk
from cloop.frontend.typing.resolver import FileScope
from cloop.frontend.typing.scope import Routine
from cloop.frontend.typing.syntax import name_of, written_by
from cloop.invariants import limits

_INPUTS = ("nondet_", "__VERIFIER_nondet_")
_CHECKS = (ASSERT, "__CPROVER_assert", "__CPROVER_assume")


class Bodies:
    """Answers questions about callees' bodies. Unless they `are_seen`, every answer is no."""

    def __init__(self, file: FileScope, are_seen: bool) -> None:
        self._file, self._are_seen = file, are_seen
        self._sizes: dict[str, int | None] = {}
        self._pure: dict[str, bool] = {}

    def to_inline(self, name: str) -> Any:
        """A function's definition, if it is small, has no contract, and runs straight through."""
        return self._definition(name) if self._are_seen and self._size(name) else None

    def inlined_in(self, node: c_ast.Node) -> list[Any]:
        found = [node]
        for caller in found if self._are_seen else ():
            bodies = map(self.to_inline, called_names(caller))
            found += [body for body in bodies if body and body not in found]
        return found[1:]

    def is_input(self, name: str) -> bool:
        """Whether a function is one of CBMC's that return any value, such as `nondet_int`."""
        return self._are_seen and name.startswith(_INPUTS) and not self._definition(name)

    def writes_nothing(self, name: str) -> bool:
        """Whether a function writes nothing. To CBMC, a contract with no `assigns` says so."""
        if self._are_seen and name not in self._pure:
            self._pure[name] = False  # A recursive call ends here.
            self._pure[name] = self._writes_nothing(name)
        return self._pure.get(name, False)

    def _writes_nothing(self, name: str) -> bool:
        node, contract = self._definition(name), self._contract(name)
        if frames := [clause for clause in contract if clause.kind in ("assigns", "frees")]:
            return all(getattr(clause, "terms", None) == () for clause in frames)
        if node is None:
            is_pure = libc.describe(name).is_pure
            return bool(contract) or self.is_input(name) or name in _CHECKS or is_pure
        parts = list(walk([node.decl.type, node.body]))
        arrays = [x.name for x in parts if isinstance(x, c_ast.Decl) and _is_plain_array(x)]
        if any(map(_lasts, parts)) or (not contract and any(isinstance(x, Asm) for x in parts)):
            return False
        for target in (target for part in parts for target in written_by(part)):
            is_element = isinstance(target, c_ast.ArrayRef)
            variable = getattr(target.name if is_element else target, "name", None)
            is_local = isinstance(variable, str) and self._file.find(variable) is None
            if not is_local or (
                is_element and (variable not in arrays or _is_reused(str(variable), node))
            ):
                return False
        return bool(contract) or all(map(self.writes_nothing, called_names(node)))

    def _declarations(self, name: str) -> Any:
        routine = self._file.find(name)
        return self._file.unit.declarations(name) if isinstance(routine, Routine) else ()

    def _contract(self, name: str) -> list[Any]:
        return [clause for each in self._declarations(name) for clause in each.contract]

    def _definition(self, name: str) -> Any:
        declarations = self._declarations(name)
        if any("weak" in each.attributes or each.system for each in declarations):
            return None
        return next((x.node for x in declarations if isinstance(x.node, c_ast.FuncDef)), None)

    def _size(self, name: str) -> int | None:
        """The syntax nodes of a function and of all that it inlines. None if it is not inlined."""
        node = self._definition(name)
        if name not in self._sizes and node and not self._contract(name) and not node.param_decls:
            self._sizes[name] = None  # A recursive call ends here.
            parts = list(walk([node]))
            is_plain = not any(
                written_by(x) or isinstance(x, c_ast.FuncCall) for x in walk([node.decl])
            )
            if (
                is_plain
                and not any(map(_is_obstacle, parts[2:]))
                and not self._reaches(name, name, set())
            ):
                calls = (part for part in parts if isinstance(part, c_ast.FuncCall))
                size = len(parts) + sum(self._size(name_of(call.name)) or 0 for call in calls)
                self._sizes[name] = None if limits.INLINED_NODES.exceeded_by(size) else size
        return self._sizes.get(name)

    def _reaches(self, caller: str, name: str, seen: set[str]) -> bool:
        node = self._definition(caller)
        callees = [each for each in called_names(node) if each not in seen] if node else []
        seen.update(callees)
        return name in callees or any(self._reaches(each, name, seen) for each in callees)


def called_names(function: c_ast.Node) -> list[str]:
    """The name of each callee, or the empty string for one that is not a function of the file."""
    parts = list(walk([function]))
    local = {part.name for part in parts[2:] if isinstance(part, c_ast.Decl)}
    names = (name_of(part.name) for part in parts if isinstance(part, c_ast.FuncCall))
    cleanups = (x for x in parts if isinstance(x, c_ast.Decl) and "cleanup" in attributes_of(x))
    return ["" if name in local else name for name in names] + ["" for _ in cleanups]


def _is_plain_array(declaration: Any) -> bool:
    return isinstance(declaration.type, c_ast.ArrayDecl)


def _is_reused(name: str, function: c_ast.Node) -> bool:
    return sum(isinstance(x, c_ast.Decl) and x.name == name for x in walk([function])) > 1


def _lasts(node: Any) -> bool:
    return isinstance(node, c_ast.Decl) and bool({"static", "extern"} & set(node.storage))


def _is_obstacle(node: Any) -> bool:
    jumps = c_ast.Goto, c_ast.Label, ComputedGoto, Asm, c_ast.EllipsisParam
    runs_once = isinstance(node, c_ast.DoWhile) and getattr(node.cond, "value", None) == "0"
    return _lasts(node) or (isinstance(node, (*LOOPS, *jumps)) and not runs_once)
