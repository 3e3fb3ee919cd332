"""Reads what Frama-C says beside its reports."""

from __future__ import annotations

import re

from cloop.errors import Error
from cloop.verifiers.common.copy import NAME, AnnotatedCopy

_LONGEST_QUOTE = 300
_BETWEEN = re.compile(r"\n(?=\[)")
_GAVE_UP = re.compile(
    r"User Error:(.*?)WP for function '([^']+)' aborted"
    r"|User Error:(.*?function '([^']+)'.*?)This case is not supported yet",
    re.DOTALL,
)
_NO_CONTRACT = re.compile(
    r"(?:Neither code nor|No 'assigns') specification for function '?([\w$]+)"
)
# In Frama-C 25, `[Failed]` alone means only that no prover found a proof.
_NO_ANSWER = re.compile(
    r"^\[wp\] (\[Failure\]|.* Goal \S+ : Failed|\[Failed\] .*(\n  .*: Failed.*)++(?!\n  ))",
    re.MULTILINE,
)
_PREPROCESSOR_ERROR = re.compile(r"^\S.*:\d+: (?:fatal )?error: .*", re.MULTILINE)
_WHY3_ERROR = re.compile(r"\[?Why3 Error\]?:?\s*(.*(?:\n {4,}\S.*)*)", re.IGNORECASE)


def given_up(output: str) -> dict[str, str]:
    """The functions that WP refuses, each with the reason."""
    matches = filter(None, map(_GAVE_UP.search, _BETWEEN.split(output)))
    return {found[2] or found[4]: _one_line(found[1] or found[3]) for found in matches}


def uncontracted(output: str) -> set[str]:
    return set(_NO_CONTRACT.findall(output))


def prover_failures(output: str) -> tuple[str, ...]:
    """Why goals never reached a prover, or why it stopped with no answer."""
    if errors := dict.fromkeys(map(_one_line, _WHY3_ERROR.findall(output))):
        return tuple(f"Why3 failed, so some goals reached no prover: {why}" for why in errors)
    if _NO_ANSWER.search(output):
        return ("the provers failed on some goals; check that Why3 supports their versions",)
    return ()


def has_unfit_cast(output: str) -> bool:
    return re.search(r"Cast with incompatible pointers? types", output) is not None


def lacks_calls(output: str) -> bool:
    """Whether WP met a call through a pointer that has no `calls` clause."""
    return re.search(r"Missing 'calls'|Unknown callee", output) is not None


def without_reads(output: str) -> str:
    """A logic function that WP takes to read nothing, though it has a label."""
    found = re.search(r"No definition for '([^']+)'\s+interpreted\s+as\s+reads\s+nothing", output)
    return found[1] if found else ""


def has_unproved_goals(output: str) -> bool:
    """Whether WP's own count of its last pass leaves a goal out."""
    last_pass = output.rpartition("scheduled")[2]
    return any(a != b for a, b in re.findall(r"Proved goals:\s+(\d+) / (\d+)", last_pass))


def refusal(output: str, copy: AnnotatedCopy, what: str = "refused the annotated copy") -> Error:
    """The first fatal message, at its line in the original."""
    messages = _BETWEEN.split(output.strip())
    fatal = re.compile(r"(?i)\A(?!.* Goal |\[wp\] \[).*(error|failure|abort|exception)")
    first = next((message for message in messages if fatal.search(message)), messages[-1])
    if "failed to run" in first and (cause := _PREPROCESSOR_ERROR.search(output)):
        first = cause[0]
    place = re.search(rf"{re.escape(NAME)}:(\d+)", first)
    first = re.sub(rf"^\[.*?\] |\S*{re.escape(NAME)}(:\d+)+: |\n *Location: (?s:.*)", "", first)
    said = _one_line(first.replace(NAME, copy.path))
    line = copy.original_line(int(place[1])) if place and int(place[1]) else 0
    return Error(copy.path, "frama-c-failed", f"Frama-C {what}: {said}", line)


def _one_line(text: str) -> str:
    return " ".join(text.split())[:_LONGEST_QUOTE]
