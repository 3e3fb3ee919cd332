"""Reads the status of each property from Frama-C's reports.

Only the text of `-report` has every property, the untried ones too, so it gives the goals.
`-report-csv` fills in places. WP's own JSON lists what went to the provers: it checks the text, and
stands in for it when WP stops before the text is printed.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, TypeAlias

from cloop.invariants.records import record

Status: TypeAlias = Literal["proved", "open", "untried"]

ASSERT = "__FC_assert"
GAVE_UP = "WP gave up"
"""The title of the goal that stands for a function that WP did not finish."""

REPORT_END = re.compile(
    r"\n--- (?:No status to report|Status Report Summary\n-+\n(?: .*\n)*? +(\d+) Total)\n"
)
_SECTION = re.compile(r"^--- (?:Properties of Function '(.*)'|.*[A-Za-z].*)$", re.MULTILINE)
_ENTRY = re.compile(r"^\[ *([\w-]+) *\] (.*(?:\n(?!\[|---).*)*)", re.MULTILINE)
_PLACE = re.compile(r""" ?\((?:(?:file |")(.*?)"?, lines? (\d+)[^()]*|([^():]+):(\d+)[^()]*)\)""")
_EMITTERS = re.compile(r"^ {12}(?:[Bb]y |tried with |Locally |Unverifiable ).*", re.M | re.S)
# WP proves none of these. A behavior only sums up its clauses.
_NOT_A_GOAL = ("Assumption", "Axiom", "Behavior", "Default behavior", "From", "Frees", "Reachab")
# A partial proof rests on other goals, which have entries of their own.
_PROVED = ("Valid", "Dead", "Partial")
_VERDICTS = (*_PROVED, "-", "-r-", "Alarm", "Bug", "Extern", "Reachable", "Unreachable", "Unsound")
_GENERATED = re.compile(r"(Exit|Termination)-condition.*generated")
_KINDS = {
    "_loop_invariant": "Invariant",
    "_loop_assigns": "Loop assigns",
    "_loop_variant": "Loop variant",
}


class UnknownReport(Exception):
    """Frama-C's output is not in a form that cloop knows."""


@record
class WpGoal:
    """One property in Frama-C's report. `function` is empty for a lemma.

    A `generated` clause is one that nobody wrote. `callee` is given for a call's precondition.
    """

    function: str
    title: str
    text: str
    status: Status
    file: str = ""
    line: int = 0
    generated: bool = False
    callee: str = ""

    @property
    def is_open(self) -> bool:
        return self.status != "proved"


def read_goals(report: str, table: str, function: str | None = None) -> list[WpGoal]:
    """The goals of one function, or of all, by the last report. Raises `UnknownReport`."""
    rows: dict[str, list[list[str]]] = {}
    for line in table.splitlines():
        if len(row := line.split("\t")) == 7 and row[2].isdecimal():
            rows.setdefault(row[3], []).append(row)
    entries = (entry for entry in _entries(report) if function in (None, entry[0]))
    goals = filter(None, (_goal(*entry) for entry in entries))
    return [_placed(goal, rows.get(goal.function, [])) for goal in goals]


def read_json(text: str, source: str) -> list[WpGoal]:
    """A goal for each property in one `-wp-report-json`. Raises `UnknownReport`."""
    goals: dict[tuple[str, str, int], WpGoal] = {}
    try:
        for entry in json.loads(text):
            function, name, line = entry.get("function", ""), entry["property"], int(entry["line"])
            title = next((title for kind, title in _KINDS.items() if kind in name), name)
            file = source if os.path.basename(entry["file"]) == source else entry["file"]
            status: Status = "proved" if entry["verdict"] == "valid" else "open"
            generated = not line and name.endswith(("_terminates", "_exits"))
            # A property is split into parts, and is proved when all are.
            if status == "open" or (function, name, line) not in goals:
                goal = WpGoal(function, title, name, status, file, line, generated)
                goals[function, name, line] = goal
    except (ValueError, TypeError, KeyError, AttributeError):
        raise UnknownReport("WP's JSON is not a list of goals") from None
    return list(goals.values())


def _entries(output: str) -> Iterator[tuple[str, str, str]]:
    """The function, verdict and text of each entry."""
    ends = list(REPORT_END.finditer(output))
    if not ends:
        raise UnknownReport("it printed no table of properties")
    start, total = ends[-2].end() if ends[1:] else 0, int(ends[-1][1] or 0)
    _, *sections = _SECTION.split(output[start : ends[-1].start()])
    count = 0
    for function, entries in zip(sections[::2], sections[1::2], strict=True):
        for verdict, entry in _ENTRY.findall(entries):
            if verdict not in _VERDICTS:
                raise UnknownReport(f"`{verdict}` is no status that cloop knows")
            count += 1
            yield function or "", verdict, entry
    if count != total:
        raise UnknownReport(f"it counts {total} properties, and cloop finds {count}")


def _goal(function: str, verdict: str, entry: str) -> WpGoal | None:
    found = _EMITTERS.search(entry)
    emitters = found[0].partition("\n")[0] if found else ""
    title, _, text = entry[: found.start() if found else None].partition("\n" + " " * 12)
    title, text = " ".join(title.split()), " ".join(text.split())
    if verdict == "Extern" or "Populated status" in emitters or title.startswith(_NOT_A_GOAL):
        return None
    # A precondition is a goal at each call, and what Frama-C infers for a prototype is none.
    if "Wp" not in emitters and (title.startswith("Pre-condition") or "tried with" in emitters):
        return None
    if not emitters and title.lower().startswith(("complete", "disjoint")):
        return None  # The behaviors of a function with no body are assumed like its other clauses.
    status: Status = "proved" if verdict in _PROVED else "open" if emitters else "untried"
    places = _PLACE.findall(title)
    file, line = filter(None, places[-1]) if places else ("", 0)
    callee = ""
    if call := re.match(r"status of '(?:requires )?(.*)' of (\S+) at stmt", text):
        callee = call[2]
        text = "assert()" if callee == ASSERT else f"the call to {callee} requires {call[1]}"
    generated = _GENERATED.match(title) is not None
    return WpGoal(function, _PLACE.sub("", title), text, status, file, int(line), generated, callee)


def _placed(goal: WpGoal, rows: list[list[str]]) -> WpGoal:
    """The goal with a place, from the rows of the CSV report if it has none."""
    if goal.line:
        return goal
    for folder, file, line, _, _, _, text in rows:
        if goal.text.endswith(" ".join(text.split())):
            return replace(goal, file=os.path.normpath(os.path.join(folder, file)), line=int(line))
    return goal
