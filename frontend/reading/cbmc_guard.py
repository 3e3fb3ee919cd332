"""Whether the macro `CBMC` can guard clauses, in a project that defines it itself."""

from __future__ import annotations

from itertools import dropwhile
from typing import Literal

from cloop.frontend.acsl.cprover import PREFIX
from cloop.frontend.acsl.tokens import Macro
from cloop.frontend.reading.preprocess import Preprocessor
from cloop.frontend.reading.source import Message
from cloop.frontend.reading.vocabulary import plain_tokens
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Position, Reason

GUARD = "CBMC"
TEST_THE_VALUE = Message(
    "note",
    Reason(Code.GUARD_BY_VALUE, "the project defines `CBMC` as 0, so the guard tests its value"),
)


def value_in_plain_build(preprocessor: Preprocessor) -> Literal["undefined", "zero", "on"]:
    """What `CBMC` is when the file is compiled without `-DCBMC`."""
    plain = preprocessor.project_text.defines(GUARD) and preprocessor.expand_without(GUARD)
    if not plain:
        return "undefined"
    # The command line's `-D` and `-U` come first.
    changes = dropwhile(lambda change: change.definition is not None, plain.macros.changes(GUARD))
    bodies = [change.definition for change in changes if change.definition is not None]
    if all(map(_is_zero, bodies)):
        return "zero" if bodies else "undefined"
    # A file that always uses CBMC's own words has no plain build to break.
    is_harness = any(token.startswith(PREFIX) for token in plain_tokens(plain.code))
    return "undefined" if is_harness or plain.specifications.between(0, len(plain.code)) else "on"


def obstacle(guard: Macro | None, is_always_on: bool, loop: Position) -> Reason | None:
    """Why no guard works at a loop, where `guard` is the definition that CBMC sees."""
    if guard is None or _is_zero(guard.body):
        text = "`CBMC` is undefined or 0 here, so CBMC would not see the clauses"
    elif is_always_on:
        text = "the project turns `CBMC` on itself, so a compiler would see the clauses too"
    else:
        return None
    return Reason(Code.MACRO_CLASH, text, loop)


def _is_zero(body: str) -> bool:
    return "".join(plain_tokens(body)).strip("()").lower() in ("0", "0u", "false")
