"""From a file's text to the bugs that runs of its functions show."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from types import MappingProxyType

from cloop.analysis.notes import note_of
from cloop.analysis.progress import OnWork, Place
from cloop.bugs import Bug, FileBugs
from cloop.frontend.reading.reader import read_unit
from cloop.frontend.running.findings import RunFinding, findings
from cloop.frontend.running.program import Executable
from cloop.invariants import limits
from cloop.options import Options, settings_of
from cloop.results import Note, Run


@limits.room_for_analysis()
def lint_text(
    text: str,
    path: str,
    options: Options,
    *,
    functions: Collection[str] = (),
    abandoned: Mapping[Place, Note] = MappingProxyType({}),
    on_work: OnWork = lambda _: None,
) -> FileBugs:
    """`functions` narrows the result to the bugs that are in them, or are reached from them."""
    on_work(None)
    settings = settings_of(options)
    unit = read_unit(text, path, settings)
    program, messages = Executable(unit), [note_of(m.reason, m.level) for m in unit.messages]
    wanted = {*(functions or options.functions)}
    if functions and options.functions:
        wanted &= {*options.functions}
    bugs: dict[tuple[int, int, str, str], Bug] = {}
    for entry in unit.defined:
        if (functions or options.functions) and not wanted & program.reach(entry):
            continue
        start = unit.start_of(entry)
        place = start.line, start.column
        if place in abandoned:
            messages.append(abandoned[place].or_at(*place))
            continue
        on_work(place)
        try:
            found = [bug_of(finding, entry) for finding in findings(program, entry)]
        except MemoryError:
            raise
        except Exception as error:
            if os.environ.get("CLOOP_TRACEBACK"):
                raise
            text = f"cloop failed here ({type(error).__name__}); please report it"
            messages.append(Note("internal-error", text, *place, "warning"))
            continue
        for bug in found:
            if not wanted or any(bug.function in program.reach(name) for name in wanted):
                bugs.setdefault((bug.line, bug.column, bug.code, bug.subject), bug)
    on_work(None)
    return FileBugs(path, tuple(bugs[key] for key in sorted(bugs)), tuple(messages))


def bug_of(finding: RunFinding, entry: str) -> Bug:
    return Bug(
        "endless-loop" if finding.is_endless else "out-of-bounds",
        finding.function,
        finding.position.line,
        finding.position.column,
        finding.text,
        finding.subject,
        finding.loop_line,
        Run(finding.inputs, finding.states),
        entry,
    )
