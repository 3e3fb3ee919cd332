"""Names and declarations for the logic functions that cloop's clauses bring with them."""

from __future__ import annotations

from collections.abc import Callable

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.library import OwnFunction
from cloop.invariants.ir.reasons import Position
from cloop.results import Definition
from cloop.verifiers.common.naming import free_name
from cloop.verifiers.wp.printer import Printer


class Definitions:
    """The logic functions of one file. Each is defined once, at the `place` of its first use."""

    def __init__(
        self,
        is_taken: Callable[[str], bool],
        is_reserved: Callable[[str], bool],
        type_spelling: Callable[[str], str] = str,
    ) -> None:
        self.place = Position(1, 1)
        self.written: list[Definition] = []
        self._is_taken, self._is_reserved = is_taken, is_reserved
        self._type_spelling = type_spelling
        self._names: dict[t.LogicFunction, str] = {}

    def name(self, function: t.LogicFunction) -> str:
        if not isinstance(function, OwnFunction):
            return function.name
        if function not in self._names:
            used = self._names.values()
            name = free_name(function.name, lambda n: not self._is_taken(n) and n not in used)
            self._names[function] = name
            text = self._declaration(function, name)
            self.written.append(Definition(name, text, self.place.line, self.place.column))
        return self._names[function]

    def _declaration(self, function: OwnFunction, name: str) -> str:
        formals = [function.parameters[indices[-1]] for indices in function.spelling]
        names = {v: free_name(v.name, lambda n: not self._is_reserved(n)) for v in formals}
        integer = self._type_spelling("integer")
        declared = ", ".join(
            f"{v.type.element} *{n}" if isinstance(v.type, t.Offset) else f"{integer} {n}"
            for v, n in names.items()
        )
        assert function.body is not None
        body = Printer(lambda _: True, self.name, bound=names).text(function.body)
        kind = "predicate" if isinstance(function.result, t.Boolean) else f"logic {integer}"
        return f"{kind} {name}({declared}) = {body};"
