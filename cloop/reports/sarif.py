"""Findings as a SARIF 2.1.0 log. Applying all of its fixes gives what `cloop annotate` writes."""

from __future__ import annotations

import base64
import functools
import os
import re
from collections.abc import Sequence
from urllib.parse import quote

from cloop.editing.edits import Edit
from cloop.frontend.reading.source import Lines, Source
from cloop.project.files import shown_path
from cloop.reports.data import Json
from cloop.reports.findings import RULES, Finding
from cloop.version import VERSION

_SCHEMA = (
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
)
_ENCODINGS = {"utf-16-le": "utf-16le", "utf-16-be": "utf-16be"}
_ENCODINGS |= {"utf-32-le": "utf-32le", "utf-32-be": "utf-32be"}
_FIXES = {"requires-missing": "Add the `requires` to the contract."}
_WORD = re.compile(r"\w+")

_lines_of = functools.lru_cache(maxsize=1)(Lines)


def log(findings: Sequence[Finding], successful: bool) -> Json:
    codes = sorted({finding.note.code for finding in findings})
    encodings = {item.path: item.source.encoding for item in findings if item.source}
    run = {
        "tool": {"driver": {"name": "cloop", "version": VERSION, "rules": list(map(_rule, codes))}},
        "invocations": [{"executionSuccessful": successful}],
        "columnKind": "unicodeCodePoints",
        "newlineSequences": ["\r\n", "\n", "\r"],
        "artifacts": [
            {"location": _artifact(path), "encoding": _ENCODINGS.get(encoding, encoding)}
            for path, encoding in encodings.items()
        ],
        "results": [_result(finding, codes.index(finding.note.code)) for finding in findings],
    }
    return {"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}


def _rule(code: str) -> Json:
    meaning, advice = RULES.get(code) or (
        f"cloop met a limit or a problem: {code}.",
        f"The message says what it is. See `{code}` in cloop's docs/codes.md.",
    )
    return {
        "id": code,
        "shortDescription": {"text": meaning},
        "fullDescription": {"text": f"{meaning} {advice}"},
        "help": {"text": advice},
    }


def _region(finding: Finding) -> Json:
    """The word at the finding's place. Code scanning needs a region even for a whole file."""
    line, column = finding.note.line or 1, finding.note.column or 1
    lines = _lines_of(finding.source.text if finding.source else "")
    word = _WORD.match(lines.line(line), column - 1) if line <= len(lines) else None
    end = word.end() + 1 if word else column + 1
    return {"startLine": line, "startColumn": column, "endLine": line, "endColumn": end}


def _artifact(path: str) -> Json:
    path = shown_path(path)
    scheme = "file://" if os.path.isabs(path) else ""
    return {"uri": scheme + quote(os.fsencode(path))}


def _result(finding: Finding, rule_index: int) -> Json:
    note = finding.note
    location: Json = {"artifactLocation": _artifact(finding.path), "region": _region(finding)}
    result: Json = {
        "ruleId": note.code,
        "ruleIndex": rule_index,
        "level": note.level,
        "message": {"text": re.sub(r"[{}]", r"\g<0>\g<0>", note.text)},  # `{` opens a placeholder.
        "locations": [{"physicalLocation": location}],
    }
    if finding.fix and finding.source:
        change = {
            "artifactLocation": _artifact(finding.path),
            "replacements": [_replacement(edit, finding.source) for edit in finding.fix],
        }
        description = {"text": _FIXES.get(note.code, "Bring cloop's annotation up to date.")}
        result["fixes"] = [{"description": description, "artifactChanges": [change]}]
    return result


def _replacement(edit: Edit, source: Source) -> Json:
    """An edit, with its region in lines, characters and bytes, for whichever a consumer reads."""
    lines = _lines_of(source.text)
    start, end = lines.position(edit.start), lines.position(edit.end)
    first_byte = len(source.encode(source.text[: edit.start]))
    region = {
        "startLine": start.line,
        "startColumn": start.column,
        "endLine": end.line,
        "endColumn": end.column,
        "charOffset": edit.start,
        "charLength": edit.end - edit.start,
        "byteOffset": first_byte,
        "byteLength": len(_bytes(source.text[edit.start : edit.end], source)),
    }
    is_unicode = not re.search("[\ud800-\udfff]", edit.text)
    content = {"text": edit.text} if is_unicode else {}
    if not is_unicode or source.encoding != "utf-8":
        content["binary"] = base64.b64encode(_bytes(edit.text, source)).decode()
    return {"deletedRegion": region, "insertedContent": content}


def _bytes(text: str, source: Source) -> bytes:
    return source.encode(text).removeprefix(source.byte_order_mark)
