"""Reads the status of each property from Frama-C's Report plug-in.

`-report` lists every property but leaves out the place of some. `-report-csv` has every place, but
no variants or lemmas. So the first gives the goals, and the second fills in places.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

Status: TypeAlias = Literal["proved", "open", "untried"]

_SECTION = re.compile(r"^--- (?:Properties of Function '(.*)'|.*[A-Za-z].*)$", re.MULTILINE)
_ENTRY = re.compile(r"^\[ *([\w-]+) *\] (.*(?:\n(?!\[|---).*)*)", re.MULTILINE)
_PLACE = re.compile(r" ?\((?:file (.*?), line (\d+)|([^():]+):(\d+)[^()]*)\)")
_EMITTERS = re.compile(r"^ {12}(?:[Bb]y |tried with |Locally |Unverifiable ).*", re.M | re.S)
# WP proves none of these. A behavior only sums up its clauses.
_NOT_A_GOAL = ("Assumption", "Axiom", "Behavior", "Default behavior", "From", "Frees", "Reachab")
# A partial proof rests on other goals, which have entries of their own.
_PROVED = ("Valid", "Dead", "Partial")


@dataclass(frozen=True)
class Goal:
    """`function` is empty for a lemma."""

    function: str
    title: str
    text: str
    status: Status
    file: str = ""
    line: int = 0

    @property
    def is_open(self) -> bool:
        return self.status != "proved"


def read_goals(report: str, table: str) -> list[Goal]:
    rows: dict[str, list[list[str]]] = {}
    for line in table.splitlines():
        if len(row := line.split("\t")) == 7 and row[2].isdecimal():
            rows.setdefault(row[3], []).append(row)
    return [_placed(goal, rows.get(goal.function, [])) for goal in _goals(report)]


def _goals(report: str) -> Iterator[Goal]:
    _, *sections = _SECTION.split(report)
    for function, entries in zip(sections[::2], sections[1::2], strict=True):
        for verdict, entry in _ENTRY.findall(entries):
            if goal := _goal(function or "", verdict, entry):
                yield goal


def _goal(function: str, verdict: str, entry: str) -> Goal | None:
    found = _EMITTERS.search(entry)
    emitters = found[0].partition("\n")[0] if found else ""
    title, _, text = entry[: found.start() if found else None].partition("\n" + " " * 12)
    title, text = " ".join(title.split()), " ".join(text.split())
    if verdict == "Extern" or title.startswith(_NOT_A_GOAL):
        return None
    # A precondition is a goal at each call, and what Frama-C infers for a prototype is none.
    if "Wp" not in emitters and (title.startswith("Pre-condition") or "tried with" in emitters):
        return None
    if not emitters and title.lower().startswith(("complete", "disjoint")):
        return None  # The behaviors of a function with no body are assumed like its other clauses.
    status: Status = "proved" if verdict in _PROVED else "open" if emitters else "untried"
    places = _PLACE.findall(title)
    file, line = filter(None, places[-1]) if places else ("", 0)
    if call := re.match(r"status of '(?:requires )?(.*)' of (\S+) at stmt", text):
        is_assert = call[2] == "__FC_assert"
        text = "assert()" if is_assert else f"the call to {call[2]} requires {call[1]}"
    return Goal(function, _PLACE.sub("", title), text, status, file, int(line))


def _placed(goal: Goal, rows: list[list[str]]) -> Goal:
    if goal.line:
        return goal
    for folder, file, line, _, _, _, text in rows:
        if goal.text.endswith(" ".join(text.split())):
            return replace(goal, file=os.path.normpath(os.path.join(folder, file)), line=int(line))
    return goal
