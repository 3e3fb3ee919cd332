"""A loop's slice, recurrences, closed forms and ideal, as text and as JSON."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

from cloop.editing.edits import Edit, apply
from cloop.frontend.reading.lexing import tokens_from
from cloop.reports import data
from cloop.reports.console import Paint
from cloop.reports.wording import bound_phrase, heading, reason
from cloop.results import Explanation, FileResult, LoopResult, Note

_LABEL_WIDTH = 14


def as_json(result: FileResult) -> str:
    loops = [data.loop(loop) | _fields(loop.explanation or Explanation()) for loop in result.loops]
    return data.dump(data.header("explain") | {"path": result.path, "loops": loops})


def _fields(explanation: Explanation) -> data.Json:
    return {
        "kept": explanation.kept,
        "dropped": {name: data.note(why) for name, why in explanation.dropped.items()},
        "constants": explanation.constants,
        "edges": explanation.edges,
        "components": explanation.components,
        "counter": explanation.counter,
        "start": dict(explanation.start),
        "recurrences": dict(explanation.recurrences),
        "closed_forms": dict(explanation.closed_forms),
        "ideal": explanation.ideal,
        "complete": explanation.complete,
        "notes": data.notes(explanation.notes),
    }


def as_text(result: FileResult, paint: Paint) -> str:
    paragraphs = []
    for loop in result.loops:
        lines = [paint(heading(result.path, loop), "bold")]
        for label, rows in sections(loop):
            for index, row in enumerate(rows):
                shown = "" if index else label
                lines.append(f"  {paint(shown.ljust(_LABEL_WIDTH), 'cyan')}{paint(row)}")
        paragraphs.append("\n".join(lines) + "\n")
    return "\n".join(paragraphs) or paint(f"{result.path}: no loops") + "\n"


def sections(loop: LoopResult) -> Iterator[tuple[str, Sequence[str]]]:
    if explanation := loop.explanation:
        in_c = _in_c(explanation.notes)
        remarks = [
            note for note in explanation.notes if note.code not in ("notation", "python-name")
        ]
        groups = " then ".join("{" + ", ".join(group) + "}" for group in explanation.components)
        yield "slice", [groups or ", ".join(explanation.kept) or "empty"]
        yield "constant", [", ".join(explanation.constants)] if explanation.constants else []
        yield "dropped", [f"{name}: {reason(why)}" for name, why in explanation.dropped.items()]
        yield "start", [f"{name} = {in_c(value)}" for name, value in explanation.start.items()]
        yield (
            "recurrences",
            list(map(in_c, _equations(explanation.recurrences, f"{explanation.counter} + 1"))),
        )
        yield (
            "closed forms",
            list(map(in_c, _equations(explanation.closed_forms, explanation.counter))),
        )
        nothing = "no relation" if explanation.complete else "no relation found"
        yield "ideal", [f"{in_c(generator)} = 0" for generator in explanation.ideal] or [nothing]
        verdict = (
            "yes: every polynomial invariant follows from these" if explanation.complete else "no"
        )
        yield "complete", [verdict, *map(reason, remarks)]
        yield "notation", [note.text for note in explanation.notes if note.code == "notation"]
    yield "runs", [bound_phrase(loop.bound)] if loop.bound else []
    yield "clauses", [clause.text for clause in loop.clauses]
    yield "assumes", [reason(note) for note in loop.assumptions]
    yield "skipped", [reason(note) for note in loop.skipped]


def _equations(values: Mapping[str, str], argument: str) -> list[str]:
    sides = ((f"({name})" if name[0] == "*" else name, value) for name, value in values.items())
    return [f"{name}({argument}) = {value}" for name, value in sides]


def _in_c(notes: Sequence[Note]) -> Callable[[str], str]:
    """A function that puts the C names back into an expression in Python syntax."""
    pairs = (x.text.split("`")[1::2] for x in notes if x.code == "python-name")
    names = dict(pairs)

    def in_c(text: str) -> str:
        tokens = tokens_from(text + "\n", 0)
        return apply(text, [Edit(start, end, names[x]) for x, start, end in tokens if x in names])

    return in_c
