"""Prints a model as text, for developers and tests."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import assert_never

from cloop.invariants.ir import model as m
from cloop.invariants.ir.paths import AccessPath
from cloop.invariants.ir.terms import Term, Variable

_INFIX = {"add": "+", "mul": "*", "div": "/", "mod": "%", "eq": "==", "le": "<=", "lt": "<"}
_INFIX |= {"and": "&&", "or": "||", "implies": "==>"}


def dump(body: m.Block) -> str:
    """A statement a line, with temporaries numbered in order of appearance."""
    return "\n".join(_Dump(body).lines(body, ""))


class _Dump:
    """Prints the statements of one body. Labels that nothing jumps to are left out."""

    def __init__(self, body: m.Block) -> None:
        self._targets = {s.target for s in m.statements(body) if isinstance(s, m.Jump)}
        self._temporaries: dict[Variable, str] = {}

    def lines(self, block: m.Block, indent: str) -> Iterator[str]:
        for statement in block:
            if line := self._head(statement).rstrip():
                yield indent + line
            if isinstance(statement, m.Loop):
                yield from self.lines(statement.body, indent + "  ")
            elif isinstance(statement, m.Branch):
                yield from self.lines(statement.then, indent + "  ")
                yield from [f"{indent}else"] if statement.otherwise else ()
                yield from self.lines(statement.otherwise, indent + "  ")

    def _head(self, statement: m.Statement) -> str:
        term, names = self._term, self._names
        match statement:
            case m.Assign(pairs):
                return ", ".join(f"{self._name(v)} = {term(x) if x else '?'}" for v, x in pairs)
            case m.Havoc(targets, reason, unless):
                line = f"havoc {names(targets)} ({reason.code})"
                return f"{line} unless {term(unless)}" if unless else line
            case m.Store(memory, base, offset, value, path):
                place = f"{term(base)}, {term(offset)} {self._steps(path)}".rstrip()
                return f"store {memory} at {place} = {term(value)}"
            case m.HavocRange(base, first, last, path, heap):
                span = term(first) if first is last else f"{term(first)} .. {term(last)}"
                where = self._steps(path) + (f"in {heap}" if heap else "")
                return f"havoc range {term(base)}, {span} {where}"
            case m.UnknownWrite(reason):
                return f"unknown write ({reason.code})"
            case m.Call(callee, arguments, results):
                passed = ", ".join(map(self._argument, arguments))
                call = f"call {callee.name if callee else '?'}({passed})"
                return f"{names(results)} = {call}" if results else call
            case m.Assume(condition):
                return f"assume {term(condition)}"
            case m.Assert(condition, kind):
                return f"{kind} {term(condition)}"
            case m.Branch(condition):
                return f"if {term(condition)}"
            case m.Label(name):
                return f"{name}:" if statement in self._targets else ""
            case m.Jump(target):
                return f"goto {target.name}"
            case m.Loop():
                return f"loop sees {names(statement.visible)}"
            case m.MayStop() | m.Probe():
                return ""
            case _:
                assert_never(statement)

    def _argument(self, argument: Term | AccessPath | None) -> str:
        if isinstance(argument, AccessPath):
            return f"&{argument.text}"
        return self._term(argument) if argument else "?"

    def _steps(self, path: m.Steps) -> str:
        ends = (" .. ".join(map(self._term, dict.fromkeys(span))) for span in m.spans_of(path))
        return "".join(f".{x}" if isinstance(x, str) else f"[{next(ends)}]" for x in path)

    def _names(self, variables: Iterable[Variable]) -> str:
        return ", ".join(map(self._name, variables))

    def _name(self, variable: Variable) -> str:
        if not variable.name.startswith("$"):
            return repr(variable)
        name = self._temporaries.setdefault(variable, f"${len(self._temporaries) + 1}")
        return repr(replace(variable, name=name))

    def _term(self, term: Term, is_outermost: bool = True) -> str:
        if term.op == "wrap":
            low, count = term.range.cycle
            return f"{'i' if low else 'u'}{count.bit_length() - 1}({self._term(term.args[0])})"
        if not term.args and term.op != "apply":
            return self._name(term.variable) if term.op == "var" else repr(term)
        operands = [self._term(operand, False) for operand in term.args]
        if term.op in _INFIX or term.op == "bits":
            text = f" {_INFIX.get(term.op, term.value)} ".join(operands)
            return text if is_outermost else f"({text})"
        if term.op in ("not", "at"):
            return f"!{operands[0]}" if term.op == "not" else f"{operands[0]}@{term.value}"
        head = {"forall": f"forall {term.value}", "apply": f"{term.value}"}.get(term.op, term.op)
        return f"{head}({', '.join(map(self._term, term.args))})"
