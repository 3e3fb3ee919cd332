"""What a campaign counts and finds."""

import os
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field

FALSE_CLAUSE = "false-clause"
BAD_TARGET = "bad-target"  # A target of `__CPROVER_assigns` is not inside an object.
BREAKDOWNS = ("internal-error", "worker-died", "out-of-memory", "timeout")
MISREAD = "misread"  # cloop refused a program, or lost or misplaced a loop.
REJECTED = "output-rejected"  # The verifier accepts the input.
UNPROVED = "unproved"


@dataclass(frozen=True)
class Finding:
    """A fault of cloop's. `kind` is one of the above, and `program` is a whole C file."""

    kind: str
    function: str
    text: str
    program: str = field(repr=False)


@dataclass
class Outcome:
    """Counts and findings, and the CPU `seconds` of each stage."""

    counts: Counter = field(default_factory=Counter)
    findings: list = field(default_factory=list)
    seconds: Counter = field(default_factory=Counter)

    def add(self, other):
        self.counts.update(other.counts)
        self.findings += other.findings
        self.seconds.update(other.seconds)

    @contextmanager
    def timing(self, stage):
        start = sum(os.times()[:4])
        try:
            yield
        finally:
            self.seconds[stage] += sum(os.times()[:4]) - start
