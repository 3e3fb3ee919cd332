"""What a technique proposes."""

from __future__ import annotations

from enum import IntEnum

from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.records import record


class Role(IntEnum):
    """What a candidate says. Where candidates imply each other, the earlier role is kept."""

    STATED = 0
    OBJECT = 1
    VALUE = 2
    RELATION = 3
    BOUND = 4
    STRIDE = 5
    # In the words of the user's own logic.
    SPECIFIED = 6
    CONTENTS = 7
    UNCHANGED = 8
    CASES = 9
    HINT = 10
    # Each element in terms of the one before. Provers chase such a clause without end.
    CHAIN = 11


@record
class Candidate:
    """A guess at an invariant, about `subject` if about one variable.

    An `optional` one is written only if the proof of something else needs it.
    """

    term: Term
    role: Role
    subject: Variable | None = None
    optional: bool = False
