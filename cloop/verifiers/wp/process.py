"""Runs Frama-C in a scratch folder, and reads what it prints as it comes."""

from __future__ import annotations

import contextlib
import os
import re
import select
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from cloop.invariants.limits import QUESTION_SECONDS
from cloop.verifiers.wp.goals import REPORT_END

_REPORT_END = re.compile(REPORT_END.pattern.encode())
_TICK_SECONDS = 1


class Output(NamedTuple):
    """`status` is None while the process runs, and so also when it is `late`."""

    text: str
    status: int | None = None
    late: bool = False


class Process:
    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self._process = process
        self._unread = bytearray()

    def read(
        self, seconds: float, tick: Callable[[float], None] = lambda _: None, reports: int = 0
    ) -> Output:
        """Up to the end of that many reports, or of the output. `tick` hears the time taken."""
        assert self._process.stdout
        pipe, start = self._process.stdout.fileno(), time.monotonic()
        while True:
            ends = [found.end() for found in _REPORT_END.finditer(self._unread)] if reports else []
            if 0 < reports <= len(ends):
                return Output(self._take(ends[reports - 1]))
            tick(taken := time.monotonic() - start)
            if taken >= seconds:
                return Output(self._take(len(self._unread)), late=True)
            if select.select([pipe], [], [], min(_TICK_SECONDS, seconds - taken))[0]:
                if not (block := os.read(pipe, 1 << 20)):
                    return Output(self._take(len(self._unread)), self._process.wait())
                self._unread += block

    def _take(self, size: int) -> str:
        text = self._unread[:size].decode(errors="replace")
        del self._unread[:size]
        return text


@contextlib.contextmanager
def started(command: Sequence[str], folder: str) -> Iterator[Process]:
    """On the way out, the process is stopped with its provers."""
    with subprocess.Popen(
        command,
        cwd=folder,
        env=_environment(folder),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
    ) as process:
        try:
            yield Process(process)
        finally:
            if process.returncode is None:
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)


def ask(command: Sequence[str], folder: str) -> Output:
    """The answer to a question that needs no analysis, such as `-version`."""
    with started(command, folder) as process:
        return process.read(QUESTION_SECONDS)


def _environment(folder: str) -> dict[str, str]:
    """Frama-C resolves paths against `PWD`. The z3 beside cloop can be too new for Why3."""
    ours = os.path.dirname(sys.executable) if sys.prefix != sys.base_prefix else None
    search = sorted(os.get_exec_path(), key=lambda entry: entry == ours)
    return {**os.environ, "PWD": folder, "TMPDIR": folder, "PATH": os.pathsep.join(search)}
