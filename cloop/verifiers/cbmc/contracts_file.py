"""Loop contracts as the JSON that `goto-instrument --loop-contracts-file` takes.

That goes by CBMC's own numbers for loops and names for variables, so they are read from its
listing of the compiled file.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, islice, zip_longest

from cloop.editing.edits import Edit, apply
from cloop.frontend.acsl.tokens import Token, tokenize
from cloop.frontend.reading.lexing import tokens_from
from cloop.frontend.reading.source import Lines
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Position
from cloop.invariants.records import record
from cloop.results import Clause, LoopResult, Note
from cloop.verifiers.cbmc.tools import toolchain
from cloop.verifiers.common.copy import AnnotatedCopy

_FUNCTION = re.compile(r"^(\S+) /\* \S+ \*/\n((?:[ \d].*\n|\n)*)", re.MULTILINE)
_INSTRUCTION = re.compile(
    r"^ +// \d+ (?:file .* line (?P<line>\d+)\b)?.*\n(?: +//.*\n)*"
    r" *(?:(?P<label>\d+): )?(?P<text>.*)",
    re.MULTILINE,
)
_NOT_LISTED = "it cannot be told from the others in CBMC's listing"
_QUANTIFIERS = ("__CPROVER_forall", "__CPROVER_exists")
_KEYS = {"assigns": "assigns", "invariant": "invariants", "variant": "decreases"}


@record
class _Instruction:
    """One instruction of CBMC's listing."""

    line: int
    label: str
    text: str


@record
class _Loop:
    """The `number`th jump back in its function, from `end` to `head`."""

    number: int
    head: int
    end: int


def entries(copy: AnnotatedCopy) -> Iterator[dict[str, list[dict[str, str]]] | Note]:
    """An entry for each function, or a note on a loop that is left out. `copy` has no edits."""
    with toolchain(copy) as tools:
        program = tools.compile(tools.preprocessed())
        listing = tools.run("goto-instrument", "--show-goto-functions", program)
        symbols = tools.run("goto-instrument", "--list-symbols", program)
    result = copy.result
    known = set(re.findall(r"^\S+", symbols, re.MULTILINE))
    bodies = dict(_FUNCTION.findall(listing))
    for name in dict.fromkeys(loop.function for loop in result.loops if loop.clauses):
        code = [
            _Instruction(int(found["line"] or 0), found["label"] or "", found["text"])
            for found in _INSTRUCTION.finditer(bodies.get(name, ""))
        ]
        loops, contracts = [loop for loop in result.loops if loop.function == name], []
        for loop, compiled in _matched(loops, code, copy.original):
            if loop.clauses and (compiled is None or loop.given):
                why = "it has a contract in the source" if compiled else _NOT_LISTED
                text = f"this loop is left out: {why}"
                yield Note("no-place", text, loop.line, loop.column, "warning")
            elif loop.clauses and compiled:
                scope = _scope(name, code, compiled, known)
                contracts.append(_contract(loop, compiled, scope, known))
        if contracts:
            yield {re.escape(name): contracts}


def _matched(
    loops: Sequence[LoopResult], code: Sequence[_Instruction], text: str
) -> Iterator[tuple[LoopResult, _Loop | None]]:
    """Each loop with CBMC's. That has no columns, so both must count as many on the line."""
    lines, listed = Lines(text), _loops(code)

    def is_do(loop: LoopResult) -> bool:
        tokens = tokens_from(text, lines.offset(Position(loop.line, loop.column)))
        return any(token == "do" for token, _, _ in islice(tokens, 1))

    compiled = (x for x in loops if all(y.code != Code.LOOP_NOT_COMPILED for y in x.skipped))
    for line, on_line in groupby(compiled, key=lambda loop: loop.line):
        ours = list(on_line)
        theirs = [x for x in listed if any(_is_at(x, code, line, is_do(loop)) for loop in ours)]
        listed = [each for each in listed if each not in theirs]
        yield from zip_longest(ours, theirs if len(theirs) == len(ours) else ())


def _loops(code: Sequence[_Instruction]) -> list[_Loop]:
    """CBMC's loops in the order of their keywords, less each `do ... while (0)`."""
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


def _contract(
    loop: LoopResult, compiled: _Loop, scope: list[str], known: set[str]
) -> dict[str, str]:
    contract = {"loop_id": str(compiled.number)}
    for kind, key in _KEYS.items():
        texts = [_expanded(clause) for clause in loop.clauses if clause.kind == kind]
        if text := " && ".join(f"({each})" if len(texts) > 1 else each for each in texts):
            contract[key] = text
    contract.setdefault("invariants", "1 == 1")
    tokens = tokenize(" ".join(contract.values()))
    words = [token.text for token in tokens]
    bound = [words[i + 3] for i, x in enumerate(words) if x in _QUANTIFIERS]
    names = dict.fromkeys(token.text for token in _names(tokens) if token.text not in bound)
    pairs = (
        (name, _symbol(name, scope, known)) for name in names if not name.startswith("__CPROVER_")
    )
    return contract | {
        "symbol_map": ";".join(f"{name},{symbol}" for name, symbol in pairs if symbol)
    }


def _symbol(name: str, scope: list[str], known: set[str]) -> str | None:
    return next((x for x in (*scope, name) if x.rpartition("::")[2] == name and x in known), None)


def _expanded(clause: Clause) -> str:
    """The text with no macro, and no `POINTER_OFFSET`, which has the wrong type in a file."""
    values = {symbol.name: symbol.c for symbol in clause.symbols if symbol.role == "constant"}
    values["__CPROVER_POINTER_OFFSET"] = "(unsigned long long)"
    names = (token for token in _names(tokenize(clause.acsl)) if token.text in values)
    return apply(clause.acsl, [Edit(x.start, x.end, values[x.text]) for x in names])


def _names(tokens: Sequence[Token]) -> Iterator[Token]:
    """The identifiers that are not fields."""
    for index, token in enumerate(tokens):
        if token.text.isidentifier() and (not index or tokens[index - 1].text not in (".", "->")):
            yield token
