"""Loop contracts as the JSON that `goto-instrument --loop-contracts-file` takes.

That goes by CBMC's own numbers for loops and names for variables, so they are read from its
listing of the compiled file.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cloop.project.inputs import Input
from cloop.results import Clause, FileResult, LoopResult, Note
from cloop.verifiers.cbmc.tools import workshop

_FUNCTION = re.compile(r"^(\S+) /\* \S+ \*/\n((?:[ \d].*\n|\n)*)", re.MULTILINE)
_INSTRUCTION = re.compile(
    r"^ +// \d+ (?:file .* line (?P<line>\d+)\b)?.*\n(?: +//.*\n)*"
    r" *(?:(?P<label>\d+): )?(?P<text>.*)",
    re.MULTILINE,
)
_NAME = re.compile(r"(?<![\w.])(?<!->)[^\W\d]\w*")
_BOUND = re.compile(r"\{ int (\w+);")
_KEYS = {"assigns": "assigns", "invariant": "invariants", "variant": "decreases"}


@dataclass(frozen=True)
class _Instruction:
    line: int
    label: str
    text: str


@dataclass(frozen=True)
class _Loop:
    """The `number`th jump back in its function, from `end` to `head`."""

    number: int
    head: int
    end: int


def entries(
    item: Input, text: str, data: bytes, result: FileResult
) -> Iterator[dict[str, list[dict[str, str]]] | Note]:
    """One for each function, or a note on a loop that is left out. `data` is `text` compiled."""
    with workshop(item, data) as shop:
        program = shop.compile()
        listing = shop.run("goto-instrument", "--show-goto-functions", program)
        symbols = shop.run("goto-instrument", "--list-symbols", program)
    known = set(re.findall(r"^\S+", symbols, re.MULTILINE))
    lines = re.split(r"\r\n?|\n", text)
    bodies = dict(_FUNCTION.findall(listing))
    for name in dict.fromkeys(loop.function for loop in result.loops if loop.clauses):
        code = [
            _Instruction(int(found["line"] or 0), found["label"] or "", found["text"])
            for found in _INSTRUCTION.finditer(bodies.get(name, ""))
        ]
        free, contracts = _loops(code), []
        for loop in (loop for loop in result.loops if loop.function == name and loop.clauses):
            is_do = lines[loop.line - 1][loop.column - 1 :].startswith("do")
            twin = next((x for x in free if _is_at(x, code, loop.line, is_do)), None)
            if twin is None or loop.given:
                why = "it has a contract in the source" if twin else "CBMC's listing lacks it"
                yield Note(
                    "no-place", f"this loop is left out: {why}", loop.line, loop.column, "warning"
                )
            else:
                contracts.append(_contract(loop, twin, _scope(name, code, twin, known), known))
            free = [each for each in free if each is not twin]
        if contracts:
            yield {re.escape(name): contracts}


def _loops(code: Sequence[_Instruction]) -> list[_Loop]:
    """In the order of their keywords. A `do ... while (0)` has a number, but is no loop."""
    labels = {each.label: index for index, each in enumerate(code) if each.label}
    jumps = ((re.search(r"\bGOTO (\d+)$", each.text), end) for end, each in enumerate(code))
    back = [(labels[x[1]], end) for x, end in jumps if x and labels[x[1]] <= end]
    loops = (_Loop(number, *span) for number, span in enumerate(back))
    repeating = (x for x in loops if not re.match(r"IF (?:0 ≠ 0|false) THEN", code[x.end].text))
    return sorted(repeating, key=lambda loop: (loop.head, -loop.end))


def _is_at(loop: _Loop, code: Sequence[_Instruction], line: int, is_do: bool) -> bool:
    """The jump back has its keyword's line. For a `do`, an instruction just after it has."""
    if not is_do:
        return code[loop.end].line == line
    return code[loop.end].text.startswith("IF") and line in (x.line for x in code[loop.end :][:3])


def _scope(function: str, code: Sequence[_Instruction], loop: _Loop, known: set[str]) -> list[str]:
    """The locals that the loop can name, innermost first."""
    declared = (re.match(r"DECL (\S+)", each.text) for each in code[: loop.head])
    later = {each.text for each in code[loop.end :]}
    ended = {each.text for each in code}
    alive = [
        x[1] for x in declared if x and (f"DEAD {x[1]}" in later or f"DEAD {x[1]}" not in ended)
    ]
    automatic = {each.text.split()[1] for each in code if each.text.startswith("DECL ")}
    inside = " ".join(each.text for each in code[loop.head : loop.end + 1])
    # Parameters and static variables, of which those that the loop uses hide any others.
    others = sorted(x for x in known if x.startswith(f"{function}::") and x not in automatic)
    return [*reversed(alive), *sorted(others, key=lambda name: name not in inside)]


def _contract(loop: LoopResult, twin: _Loop, scope: list[str], known: set[str]) -> dict[str, str]:
    contract = {"loop_id": str(twin.number)}
    for kind, key in _KEYS.items():
        texts = [_expanded(clause) for clause in loop.clauses if clause.kind == kind]
        if text := " && ".join(f"({each})" if len(texts) > 1 else each for each in texts):
            contract[key] = text
    contract.setdefault("invariants", "1 == 1")
    everything = " ".join(contract.values())
    names = [
        x for x in dict.fromkeys(_NAME.findall(everything)) if x not in _BOUND.findall(everything)
    ]
    pairs = (
        (name, _symbol(name, scope, known)) for name in names if not name.startswith("__CPROVER_")
    )
    return contract | {
        "symbol_map": ";".join(f"{name},{symbol}" for name, symbol in pairs if symbol)
    }


def _symbol(name: str, scope: list[str], known: set[str]) -> str | None:
    return next((x for x in (*scope, name) if x.rpartition("::")[2] == name and x in known), None)


def _expanded(clause: Clause) -> str:
    """With no macro, and no `POINTER_OFFSET`, to which CBMC gives the wrong type in a file."""
    values = {symbol.name: symbol.c for symbol in clause.symbols if symbol.role == "constant"}
    values["__CPROVER_POINTER_OFFSET"] = "(unsigned long long)"
    return _NAME.sub(lambda word: values.get(word[0], word[0]), clause.acsl)
