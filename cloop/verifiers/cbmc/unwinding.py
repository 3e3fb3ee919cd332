"""Turns the bounds of loops into the limits of CBMC's `--unwindset`."""

from __future__ import annotations

import json
from collections.abc import Sequence

from cloop.editing.plan import Plan, hide_own_annotations
from cloop.invariants import limits
from cloop.options import Options
from cloop.results import FileBounds, FileResult, LoopBound
from cloop.verifiers.cbmc.tools import Toolchain, require, toolchain
from cloop.verifiers.common.copy import NAME, AnnotatedCopy


def is_usable(loop: LoopBound) -> bool:
    """Whether a loop has a number to be unwound by. The range of a wide type is none."""
    return loop.max is not None and not (loop.by_type and limits.UNWOUND.exceeded_by(loop.max))


def of_file(file: FileBounds, options: Options, text: str) -> dict[str, int]:
    """The limit of each of a file's loops, under CBMC's name for it. Raises `Error`."""
    require()
    copy = AnnotatedCopy(
        file.path, options, hide_own_annotations(text), Plan(FileResult(file.path))
    )
    with toolchain(copy) as tools:
        return of_program(tools, tools.compile(tools.preprocessed()), file.loops)


def of_program(tools: Toolchain, program: str, loops: Sequence[LoopBound]) -> dict[str, int]:
    """The same for a compiled program. CBMC knows only a loop's line, so those on one share."""
    output = tools.output("goto-instrument", "--show-loops", "--json-ui", program)
    try:
        messages = json.JSONDecoder().raw_decode(output.text, output.text.index("[\n"))[0]
    except ValueError:
        raise tools.failure("goto-instrument", output) from None
    found = {}
    for listed in (loop for message in messages for loop in message.get("loops", ())):
        place = listed.get("sourceLocation", {})
        line = tools.copy.place(NAME, int(place["line"]))[1] if place.get("file") == NAME else 0
        own = [loop for loop in loops if line in loop.lines]
        if own and all(map(is_usable, own)):
            found[listed["name"]] = max(loop.max or 0 for loop in own) + 1  # For the last test.
    return found
