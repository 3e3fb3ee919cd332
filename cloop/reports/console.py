"""All that a command prints: results on stdout; messages, progress and a summary on stderr."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Generator, Iterable, Iterator
from typing import TypeVar

from cloop.errors import Error, file_name, format_message
from cloop.invariants.records import record
from cloop.jobs.workers import progress_listener
from cloop.results import FileResult, Note

DONE, FOUND_SOMETHING, BAD_INPUT = 0, 1, 2
QUIET, NORMAL, VERBOSE = -1, 0, 1

_STDOUT, _STDERR = 1, 2
_BAR_WIDTH = 24
_SECONDS_BETWEEN_LOG_LINES = 10
_COLOURS = {"bold": 1, "dim": 2, "red": 31, "green": 32, "yellow": 33, "cyan": 36}
_LEVEL_COLOURS = {"error": "red", "warning": "yellow", "note": "cyan"}
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_Item = TypeVar("_Item")


def printable(text: str) -> str:
    """`text` on one line, with nothing in it that a terminal would obey."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


@record
class Paint:
    """Makes a piece of text printable, and colours it if colour is on."""

    enabled: bool = False

    def __call__(self, text: str, colour: str | None = None) -> str:
        text = printable(text)
        return f"\x1b[{_COLOURS[colour]}m{text}\x1b[0m" if self.enabled and colour else text


def _is_terminal(stream: int) -> bool:
    return os.isatty(stream) and os.environ.get("TERM") != "dumb"


def _paint_for(stream: int) -> Paint:
    wanted = _is_terminal(stream) or bool(os.environ.get("FORCE_COLOR"))
    return Paint(wanted and not os.environ.get("NO_COLOR"))


def _write_all(stream: int, data: bytes) -> None:
    view = memoryview(data)
    while view:
        try:
            view = view[os.write(stream, view) :]
        except BlockingIOError:
            import select

            select.select([], [stream], [])


class Console:
    """A command's standard output and error. `failed` is true once an error was reported."""

    def __init__(self, verbosity: int = NORMAL) -> None:
        self.verbosity = verbosity
        self.paint = _paint_for(_STDOUT)
        self.failed = False
        self._bar_is_shown = False
        self._bar = self._last_progress = ""

    def write(self, output: str | bytes) -> None:
        self._hide_bar()
        data = output if isinstance(output, bytes) else output.encode(errors="surrogateescape")
        try:
            _write_all(_STDOUT, data)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise Error("<stdout>", "unwritable", f"cannot write: {error.strerror}") from None

    def write_lines(self, lines: Iterable[str]) -> None:
        self.write("".join(f"{line}\n" for line in lines))

    def say(self, line: str, colour: str | None = None) -> None:
        self._hide_bar()
        self._to_stderr(_paint_for(_STDERR)(line, colour) + "\n")

    def message(self, path: str, note: Note) -> None:
        self.failed |= note.level == "error"
        if note.level == "error" or self.verbosity > QUIET:
            self.say(format_message(path, note), _LEVEL_COLOURS[note.level])

    def messages(self, path: str, notes: tuple[Note, ...]) -> None:
        for note in notes:
            if note.level != "note" or self.verbosity == VERBOSE:
                self.message(path, note)

    def reasons(self, result: FileResult) -> None:
        """Print why a loop got no clause. With -v, also why it got no more, and its assumptions."""
        is_verbose = self.verbosity == VERBOSE
        notes = (
            note.or_at(loop.line, loop.column)
            for loop in result.loops
            for note in loop.skipped + (loop.assumptions if is_verbose else ())
            if is_verbose or note.level != "note" or not loop.clauses
        )
        of_contracts = (
            note if contract.header else note.or_at(contract.line, contract.column)
            for contract in result.contracts
            for note in contract.skipped + (contract.assumptions if is_verbose else ())
            if is_verbose or contract.clauses or note.level != "note"
        )
        # The loops of a nest or function may share a reason.
        for note in dict.fromkeys([*of_contracts, *notes]):
            self.message(result.path, note)
        self.trace(result)

    def trace(self, result: FileResult) -> None:
        """Print each search that was traced, and with -v the limits that cut any other short."""
        for loop in result.loops:
            if self.verbosity == VERBOSE or any(note.code == "trace" for note in loop.trace):
                for note in loop.trace:
                    self.say(format_message(result.path, note.or_at(loop.line, loop.column)), "dim")

    def finish(self, summary: str, found_something: bool = False) -> int:
        """Print the one-line summary, and return the exit status."""
        if self.verbosity > QUIET:
            self.say(f"cloop: {summary}")
        return BAD_INPUT if self.failed else FOUND_SOMETHING if found_something else DONE

    @contextlib.contextmanager
    def progress(
        self, items: Generator[_Item, None, None], total: int
    ) -> Iterator[Iterator[_Item]]:
        """Gives `items` with a bar that counts them on a terminal, and closes them afterwards."""

        def counting() -> Iterator[_Item]:
            self._show_bar(0, total)
            for done, item in enumerate(items, 1):
                yield item
                self._show_bar(done, total)

        token = progress_listener.set(self._analysing)
        try:
            yield counting()
        finally:
            progress_listener.reset(token)
            items.close()
            self._hide_bar()

    def _analysing(self, path: str, line: int, seconds: float) -> None:
        if seconds >= 1 or self._bar:
            place = f" line {line}" if line and _is_terminal(_STDERR) else ""
            self._working(path, f"analysing{place}", seconds, also_in_logs=True)

    def proving(self, path: str, what: str, seconds: float, also_in_logs: bool = False) -> None:
        self._working(path, f"proving {what}", seconds, also_in_logs)

    def _working(self, path: str, doing: str, seconds: float, also_in_logs: bool) -> None:
        """Show what is going on: beside the bar on a terminal, or in a log after a long wait."""
        is_terminal = _is_terminal(_STDERR)
        step = 1 if is_terminal else _SECONDS_BETWEEN_LOG_LINES
        waited = int(seconds // step * step)
        text = f"{file_name(path)}: {doing}, {waited} s"
        if self.verbosity == QUIET or text == self._last_progress:
            return
        self._last_progress = text
        if is_terminal:
            # A line that wraps could not be erased.
            width = (os.get_terminal_size(_STDERR).columns or 80) - 1
            self._hide_bar()
            self._to_stderr("\r" + printable(f"{self._bar} {text}".lstrip())[-width:])
            self._bar_is_shown = True
        elif waited and also_in_logs:
            self.say(f"cloop: {text}")

    def _show_bar(self, done: int, total: int) -> None:
        if total > 1 and self.verbosity > QUIET and _is_terminal(_STDERR):
            bar = ("#" * (_BAR_WIDTH * done // total)).ljust(_BAR_WIDTH, ".")
            self._bar = f"[{bar}] {done}/{total} files"
            self._to_stderr(f"\r{self._bar}\x1b[K")
            self._bar_is_shown = True

    def _hide_bar(self) -> None:
        if self._bar_is_shown:
            self._to_stderr("\r\x1b[K")
            self._bar_is_shown = False

    def _to_stderr(self, text: str) -> None:
        with contextlib.suppress(OSError):  # A message that cannot be shown must not stop the work.
            _write_all(_STDERR, text.encode(errors="surrogateescape"))
