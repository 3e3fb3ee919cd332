"""What cloop found: plain, immutable data that is cheap to import and can cross processes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

ClauseKind: TypeAlias = Literal["invariant", "assigns", "variant"]
Dialect: TypeAlias = Literal["acsl", "cbmc"]
_CBMC_KEYWORDS = {"invariant": "loop_invariant", "assigns": "assigns", "variant": "decreases"}
Level: TypeAlias = Literal["error", "warning", "note"]


@dataclass(frozen=True)
class Note:
    """A reason, an assumption or a problem, under a code from `docs/codes.md`.

    `line` and `column` count from 1, and are 0 where the note has no place of its own.
    """

    code: str
    text: str
    line: int = 0
    column: int = 0
    level: Level = "note"

    def or_at(self, line: int, column: int) -> Note:
        """This note, at the given place if it has none of its own."""
        return self if self.line else Note(self.code, self.text, line, column, self.level)


@dataclass(frozen=True)
class Symbol:
    """What a `name` in SMT-LIB stands for: the `role` of the C lvalue or type `c`, at a moment."""

    name: str
    role: str
    c: str
    type: str = ""
    at: str = "Here"


@dataclass(frozen=True)
class Clause:
    """One checked clause. `acsl` is what follows `loop invariant name:` or `loop assigns`.

    `smtlib` is a script of declarations and one `assert`, and `symbols` say what its names are.
    `c` is the clause as C, where it is an expression or a list of them. In another `dialect` than
    ACSL, `acsl` holds that dialect's text.
    """

    kind: ClauseKind
    acsl: str
    name: str | None = None
    smtlib: str | None = None
    symbols: tuple[Symbol, ...] = ()
    c: str | None = None
    dialect: Dialect = "acsl"

    @property
    def text(self) -> str:
        """The clause as it stands in a file."""
        if self.dialect == "cbmc":
            return f"__CPROVER_{_CBMC_KEYWORDS[self.kind]}({self.acsl})"
        label = f"{self.name}: " if self.name else ""
        return f"loop {self.kind} {label}{self.acsl};"


@dataclass(frozen=True)
class Run:
    """A concrete run: the function's inputs, and the state each time the loop's head is reached."""

    inputs: Mapping[str, str]
    states: tuple[Mapping[str, str], ...]


@dataclass(frozen=True)
class Refutation:
    """An invariant that is false in the last state of `run`."""

    acsl: str
    line: int
    column: int
    run: Run


@dataclass(frozen=True)
class Explanation:
    """How the recurrence method saw a loop. Expressions are in Python syntax over the C names.

    `edges` run from a variable to each one whose next value reads it. `components` are the
    groups of `kept` that are solved together, in dependency order. `counter` names the
    iteration count in `recurrences` and `closed_forms`. `notes` say why `complete` is false.
    """

    kept: tuple[str, ...] = ()
    dropped: Mapping[str, Note] = field(default_factory=dict)
    constants: tuple[str, ...] = ()
    edges: tuple[tuple[str, str], ...] = ()
    components: tuple[tuple[str, ...], ...] = ()
    counter: str = "n"
    start: Mapping[str, str] = field(default_factory=dict)
    recurrences: Mapping[str, str] = field(default_factory=dict)
    closed_forms: Mapping[str, str] = field(default_factory=dict)
    ideal: tuple[str, ...] = ()
    complete: bool = False
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Pragma:
    """The `max` of a loop's `loopbound` pragma. If it is `broken`, `run` says by what."""

    max: int
    status: Literal["proved", "broken", "unknown"]
    run: str = ""


@dataclass(frozen=True)
class LoopBound:
    """The most times that a loop's body starts, each time that the loop is entered.

    `bound` is an expression over the variables as they are then, and less than 0 counts as 0.
    `max` is a number, which is `by_type` if only the range of a type gives it. `total` and
    `total_max` are the same for each entry into the outermost loop around it, which is on
    `nest_line`. `degree` is that of the total, or else of the bound. With no bound, `reason` says
    why. `lines` are those of its keyword and its test.
    """

    path: str
    function: str
    line: int
    column: int
    bound: str | None = None
    max: int | None = None
    by_type: bool = False
    total: str | None = None
    total_max: int | None = None
    nest_line: int | None = None
    degree: int = 0
    assumptions: tuple[Note, ...] = ()
    reason: Note | None = None
    is_skipped: bool = False
    pragma: Pragma | None = None
    lines: tuple[int, ...] = field(default=(), compare=False)

    @property
    def fails_check(self) -> bool:
        """Whether it has no bound and should, or a pragma that a run breaks."""
        is_broken = self.pragma is not None and self.pragma.status == "broken"
        return is_broken or (self.bound is None and not self.is_skipped)


@dataclass(frozen=True)
class FileBounds:
    """The bounds of one file's loops, in the order of their places."""

    path: str
    loops: tuple[LoopBound, ...] = ()
    messages: tuple[Note, ...] = ()

    @property
    def failed(self) -> bool:
        return any(message.level == "error" for message in self.messages)


@dataclass(frozen=True)
class LoopResult:
    """One loop. `line` and `column` are its keyword's, in the file as it was given.

    `skipped` says why the loop, or its invariants, assigns or variant, got no clause.
    `trace` has the limits that cut its search short, and with `Options.trace` all of the search.
    `given` are the kinds of clause that a person has written for it.
    """

    function: str
    line: int
    column: int
    clauses: tuple[Clause, ...] = ()
    assumptions: tuple[Note, ...] = ()
    skipped: tuple[Note, ...] = ()
    refuted: tuple[Refutation, ...] = ()
    explanation: Explanation | None = None
    trace: tuple[Note, ...] = field(default=(), compare=False)
    given: tuple[ClauseKind, ...] = field(default=(), compare=False)
    bound: LoopBound | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Definition:
    """A `logic` function that clauses use, to be written once, before the function at `line`."""

    name: str
    acsl: str
    line: int
    column: int


@dataclass(frozen=True)
class Contract:
    """The `requires`, `assigns` and `ensures` that cloop adds for a function, each a whole clause.

    They go before the declaration at `line` and `column`, which is in `header` if that is given.
    `skipped` says why there are none, or why other files do not see them. A `calls` is a contract
    of its own, before a statement of the function.
    """

    function: str
    line: int
    column: int
    clauses: tuple[str, ...] = ()
    skipped: tuple[Note, ...] = ()
    header: str = ""
    assumptions: tuple[Note, ...] = field(default=(), compare=False)

    @property
    def is_dispatch(self) -> bool:
        """Whether it is a statement's `calls`."""
        return any(clause.startswith("calls") for clause in self.clauses)


@dataclass(frozen=True)
class FileResult:
    """One file. A message of level `error` means that it must not be written.

    `requirements` are the `requires` that would rule out run-time errors, by function, and
    `suggestions` are the same with their places.
    """

    path: str
    loops: tuple[LoopResult, ...] = ()
    definitions: tuple[Definition, ...] = ()
    messages: tuple[Note, ...] = ()
    contracts: tuple[Contract, ...] = ()
    requirements: Mapping[str, tuple[str, ...]] = field(default_factory=dict, compare=False)
    suggestions: tuple[Contract, ...] = field(default=(), compare=False)

    @property
    def failed(self) -> bool:
        return any(message.level == "error" for message in self.messages)


@dataclass(frozen=True)
class Replacement:
    """An invariant that no longer holds, and the one over the same variables that now does."""

    old: Clause
    new: Clause


@dataclass(frozen=True)
class LoopChange:
    """What a change did to one loop. Its place is in the new text, or in the old if `removed`.

    `counterexamples` are runs of the new code. Each one's `acsl` is that of the clause it breaks,
    which is in `lost` or the `old` side of `changed`. `notes` say what could not be compared.
    `bound_grown` has the old bound and the new, where that is of a higher degree.
    """

    function: str
    line: int
    column: int
    status: Literal["modified", "added", "removed"] = "modified"
    lost: tuple[Clause, ...] = ()
    gained: tuple[Clause, ...] = ()
    changed: tuple[Replacement, ...] = ()
    variant_lost: Clause | None = None
    variant_gained: Clause | None = None
    counterexamples: tuple[Refutation, ...] = ()
    notes: tuple[Note, ...] = ()
    bound_lost: str | None = None
    bound_grown: tuple[str, str] | None = None

    @property
    def lost_something(self) -> bool:
        """Whether a loop that is still there keeps less than it did."""
        losses = self.lost, self.changed, self.variant_lost, self.bound_lost
        return self.status == "modified" and any(losses)


@dataclass(frozen=True)
class FileChanges:
    """The loops of one file whose meaning changed. A harmless rewrite has no entry.

    `functions` are those that were compared.
    """

    path: str
    loops: tuple[LoopChange, ...] = ()
    messages: tuple[Note, ...] = ()
    functions: tuple[str, ...] = ()

    @property
    def failed(self) -> bool:
        return any(message.level == "error" for message in self.messages)
