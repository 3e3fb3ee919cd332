"""A loop's slice, recurrences, closed forms and ideal, as text and as JSON."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence

from cloop.reports import data
from cloop.reports.console import Paint
from cloop.reports.wording import heading, reason
from cloop.results import Explanation, FileResult, LoopResult, Note

_LABEL_WIDTH = 14


def as_json(result: FileResult) -> str:
    loops = [data.loop(loop) | _fields(loop.explanation or Explanation()) for loop in result.loops]
    return data.dump(data.header("explain") | {"path": result.path, "loops": loops})


def _fields(seen: Explanation) -> data.Json:
    return {
        "kept": seen.kept,
        "dropped": {name: data.note(why) for name, why in seen.dropped.items()},
        "constants": seen.constants,
        "edges": seen.edges,
        "components": seen.components,
        "counter": seen.counter,
        "start": dict(seen.start),
        "recurrences": dict(seen.recurrences),
        "closed_forms": dict(seen.closed_forms),
        "ideal": seen.ideal,
        "complete": seen.complete,
        "notes": data.notes(seen.notes),
    }


def as_text(result: FileResult, paint: Paint) -> str:
    paragraphs = []
    for loop in result.loops:
        lines = [paint(heading(result.path, loop), "bold")]
        for label, rows in _sections(loop):
            for index, row in enumerate(rows):
                shown = "" if index else label
                lines.append(f"  {paint(shown.ljust(_LABEL_WIDTH), 'cyan')}{paint(row)}")
        paragraphs.append("\n".join(lines) + "\n")
    return "\n".join(paragraphs) or paint(f"{result.path}: no loops") + "\n"


def _sections(loop: LoopResult) -> Iterator[tuple[str, Sequence[str]]]:
    if seen := loop.explanation:
        in_c = _in_c(seen.notes)
        remarks = [note for note in seen.notes if note.code not in ("notation", "python-name")]
        groups = " then ".join("{" + ", ".join(group) + "}" for group in seen.components)
        yield "slice", [groups or ", ".join(seen.kept) or "empty"]
        yield "constant", [", ".join(seen.constants)] if seen.constants else []
        yield "dropped", [f"{name}: {reason(why)}" for name, why in seen.dropped.items()]
        yield "start", [f"{name} = {in_c(value)}" for name, value in seen.start.items()]
        yield "recurrences", list(map(in_c, _equations(seen.recurrences, f"{seen.counter} + 1")))
        yield "closed forms", list(map(in_c, _equations(seen.closed_forms, seen.counter)))
        nothing = "no relation" if seen.complete else "no relation found"
        yield "ideal", [f"{in_c(generator)} = 0" for generator in seen.ideal] or [nothing]
        verdict = "yes: every polynomial invariant follows from these" if seen.complete else "no"
        yield "complete", [verdict, *map(reason, remarks)]
        yield "notation", [note.text for note in seen.notes if note.code == "notation"]
    yield "clauses", [clause.text for clause in loop.clauses]
    yield "assumes", [reason(note) for note in loop.assumptions]
    yield "skipped", [reason(note) for note in loop.skipped]


def _equations(values: Mapping[str, str], argument: str) -> list[str]:
    sides = ((f"({name})" if name[0] == "*" else name, value) for name, value in values.items())
    return [f"{name}({argument}) = {value}" for name, value in sides]


def _in_c(notes: Sequence[Note]) -> Callable[[str], str]:
    """Puts back the C names that Python cannot read, since a person can."""
    pairs = (
        note.text[1:-1].split("` stands for `") for note in notes if note.code == "python-name"
    )
    names = dict(pairs)
    return lambda text: re.sub(r"\w+", lambda word: names.get(word[0], word[0]), text)
