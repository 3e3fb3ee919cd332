"""Results as the versioned JSON that `schema.json` describes."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any, TypeAlias

from cloop.analysis.reviews import Review
from cloop.bugs import Bug, FileBugs, LoopCoverage
from cloop.reports.wording import bug_note
from cloop.results import (
    Clause,
    Contract,
    FileBounds,
    FileResult,
    LoopBound,
    LoopChange,
    LoopResult,
    Note,
    Refutation,
)
from cloop.verdicts import Verdict, Verification
from cloop.version import VERSION

Json: TypeAlias = dict[str, Any]

SCHEMA_VERSION = 1


def dump(document: Json) -> str:
    """The JSON text. A byte that was not valid in its file's encoding becomes U+FFFD."""
    text = json.dumps(document, indent=2, ensure_ascii=False)
    return re.sub("[\ud800-\udfff]", "\ufffd", text) + "\n"


def header(kind: str) -> Json:
    return {"schema_version": SCHEMA_VERSION, "kind": kind, "cloop_version": VERSION}


def report(results: Iterable[FileResult]) -> Json:
    files = [
        {
            "path": result.path,
            "messages": notes(result.messages),
            "definitions": [{"name": item.name, "acsl": item.acsl} for item in result.definitions],
            "contracts": [_contract(item) for item in result.contracts],
            "loops": [loop(item) for item in result.loops],
        }
        for result in results
    ]
    return header("report") | {"files": files}


def lint(results: Iterable[FileBugs]) -> Json:
    files = [
        {"path": file.path, "messages": notes(file.messages), "findings": _findings(file.bugs)}
        | {"loops": list(map(_coverage, file.loops))}
        for file in results
    ]
    return header("lint") | {"files": files}


def verify(results: Iterable[Verification]) -> Json:
    files = [
        {
            "path": file.path,
            "messages": notes(file.messages),
            "functions": list(map(_verdict, file.verdicts)),
            "suggestions": list(map(_contract, file.suggestions)),
        }
        for file in results
    ]
    return header("verify") | {"files": files}


def _verdict(verdict: Verdict) -> Json:
    goals = [{name: x or None for name, x in asdict(goal).items()} for goal in verdict.open_goals]
    optional = ("function", "line", "reason", "flags", "requires")
    return {name: getattr(verdict, name) or None for name in optional} | {
        "status": verdict.status,
        "goals": verdict.goals,
        "unproved": verdict.unproved,
        "open_goals": goals,
        "findings": _findings(verdict.bugs),
        "hints": notes(verdict.hints),
        "prototypes": list(verdict.prototypes),
        "cached": verdict.is_cached,
    }


def _coverage(loop: LoopCoverage) -> Json:
    return asdict(loop) | {"ran": loop.reason is None, "reason": loop.reason and note(loop.reason)}


def bounds(files: Sequence[FileBounds]) -> Json:
    loops = [{"path": x.path} | _place(x) | _bound(x) for file in files for x in file.loops]
    messages = [{"path": file.path} | note(x) for file in files for x in file.messages]
    return header("bounds") | {"loops": loops, "messages": messages}


def _bound(loop: LoopBound) -> Json:
    plain = ("bound", "max", "by_type", "total", "total_max", "nest_line")
    return {name: getattr(loop, name) for name in plain} | {
        "assumptions": notes(loop.assumptions),
        "reason": loop.reason and note(loop.reason),
        "skipped": loop.is_skipped,
        "pragma": loop.pragma and asdict(loop.pragma),
    }


def review(revision: str, changes: Iterable[Review]) -> Json:
    files = [
        {
            "path": file.path,
            "messages": notes(file.messages),
            "findings": _findings(file.bugs),
            "fixed": _findings(file.fixed),
            "loops": [_change(change) for change in file.loops],
            "edited": [_place(change) for change in file.edited],
        }
        for file in changes
    ]
    return header("review") | {"revision": revision, "files": files}


def loop(result: LoopResult) -> Json:
    return _place(result) | {
        "clauses": [_clause(clause) for clause in result.clauses],
        "assumptions": notes(result.assumptions),
        "skipped": notes(result.skipped),
        "refuted": [_refutation(refutation) for refutation in result.refuted],
        "bound": result.bound and _bound(result.bound),
    }


def notes(items: Iterable[Note]) -> list[Json]:
    return [note(item) for item in items]


def note(item: Note) -> Json:
    return {
        "code": item.code,
        "level": item.level,
        "text": item.text,
        "line": item.line or None,
        "column": item.column or None,
    }


def _findings(bugs: Iterable[Bug]) -> list[Json]:
    return [
        note(bug_note(bug))
        | {
            "function": bug.function,
            "subject": bug.subject,
            "loop_line": bug.loop_line or None,
            "entry": bug.entry or bug.function,
            "inputs": dict(bug.run.inputs),
            "states": [dict(state) for state in bug.run.states],
        }
        for bug in bugs
    ]


def _change(change: LoopChange) -> Json:
    return _place(change) | {
        "status": change.status,
        "lost_something": change.lost_something,
        "lost": [_clause(clause) for clause in change.lost],
        "gained": [_clause(clause) for clause in change.gained],
        "changed": [
            {"old": _clause(pair.old), "new": _clause(pair.new)} for pair in change.changed
        ],
        "variant_lost": change.variant_lost and _clause(change.variant_lost),
        "variant_gained": change.variant_gained and _clause(change.variant_gained),
        "bound_lost": change.bound_lost,
        "bound_grown": change.bound_grown
        and dict(zip(("old", "new"), change.bound_grown, strict=True)),
        "counterexamples": [_refutation(refutation) for refutation in change.counterexamples],
        "notes": notes(change.notes),
    }


def _contract(contract: Contract) -> Json:
    return _place(contract) | {
        "clauses": list(contract.clauses),
        "assumptions": notes(contract.assumptions),
        "skipped": notes(contract.skipped),
    }


def _place(item: LoopResult | LoopChange | Contract | LoopBound) -> Json:
    return {"function": item.function, "line": item.line, "column": item.column}


def _clause(clause: Clause) -> Json:
    released = {"kind": clause.kind, "name": clause.name, "acsl": clause.acsl}
    symbols = [asdict(symbol) for symbol in clause.symbols]
    return released | {"smtlib": clause.smtlib, "symbols": symbols, "c": clause.c}


def _refutation(refutation: Refutation) -> Json:
    return {
        "acsl": refutation.acsl,
        "line": refutation.line or None,
        "column": refutation.column or None,
        "inputs": dict(refutation.run.inputs),
        "states": [dict(state) for state in refutation.run.states],
    }
