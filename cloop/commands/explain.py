"""`cloop explain`: show how the recurrence method saw a loop."""

from __future__ import annotations

import os
from argparse import Namespace
from dataclasses import replace

from cloop.commands.shared import Tally, project_of
from cloop.errors import Error
from cloop.jobs.annotating import AnalysisJob, analyze_one, read_source
from cloop.options import Request
from cloop.project.inputs import Input
from cloop.reports import explanation, graph
from cloop.reports.console import BAD_INPUT, DONE, Console


def run(arguments: Namespace, console: Console) -> int:
    path, line = _split_place(arguments.place)
    item = Input(path, project_of(arguments).options(path))
    request = Request(explain=True, line=line, variables=arguments.vars, bounds="all")
    result = analyze_one(AnalysisJob(item, read_source(path), request)).result
    console.messages(path, result.messages)
    console.trace(result)
    if result.failed:
        return BAD_INPUT
    tally = Tally()
    tally.add(result)
    tally.warn_of_missing(arguments.function, console)
    if line is not None:
        result = replace(result, loops=tuple(loop for loop in result.loops if loop.line == line))
        if not result.loops:
            raise Error(path, "no-loop-here", "no loop's keyword is on this line", line, 1)
    match arguments.format:
        case "json":
            console.write(explanation.as_json(result))
        case "dot":
            console.write(graph.as_dot(result))
        case "mermaid":
            console.write(graph.as_mermaid(result))
        case _:
            console.write(explanation.as_text(result, console.paint))
    return DONE


def _split_place(place: str) -> tuple[str, int | None]:
    path, _, line = place.rpartition(":")
    if path and line.isdecimal() and not os.path.exists(place):
        return path, int(line)
    return place, None
