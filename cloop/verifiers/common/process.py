"""Runs a verifier's program in a scratch folder, and reads what it prints as it comes."""

from __future__ import annotations

import contextlib
import os
import select
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from cloop.invariants.limits import QUESTION_SECONDS

_TICK_SECONDS = 1


class ToolOutput(NamedTuple):
    """Both of a process's streams. `status` is None while it runs, and so when it `is_late`."""

    text: str
    status: int | None = None
    is_late: bool = False


class Process:
    """A running program."""

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self._process = process
        self._unread = bytearray()

    def read(
        self,
        seconds: float,
        tick: Callable[[float], None] = lambda _: None,
        until: Callable[[bytearray], int | None] = lambda _: None,
    ) -> ToolOutput:
        """Read to the end, or to the offset that `until` finds. `tick` is told the time taken."""
        assert self._process.stdout
        pipe, start = self._process.stdout.fileno(), time.monotonic()
        while (end := until(self._unread)) is None:
            tick(taken := time.monotonic() - start)
            if taken >= seconds:
                return ToolOutput(self._take(len(self._unread)), is_late=True)
            if select.select([pipe], [], [], min(_TICK_SECONDS, seconds - taken))[0]:
                if not (block := os.read(pipe, 1 << 20)):
                    return ToolOutput(self._take(len(self._unread)), self._process.wait())
                self._unread += block
        return ToolOutput(self._take(end))

    def _take(self, size: int) -> str:
        text = self._unread[:size].decode(errors="replace")
        del self._unread[:size]
        return text


@contextlib.contextmanager
def scratch_folder(files: Mapping[str, bytes]) -> Iterator[str]:
    """A temporary folder that holds these files."""
    with tempfile.TemporaryDirectory(prefix="cloop-") as folder:
        for name, data in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(data)
        yield folder


@contextlib.contextmanager
def started(command: Sequence[str], folder: str, search_path: str = "") -> Iterator[Process]:
    """Start a program, and on the way out stop it with its solvers. `search_path` is its `PATH`."""
    # Frama-C resolves paths against `PWD`.
    changes = {"PWD": folder, "TMPDIR": folder} | ({"PATH": search_path} if search_path else {})
    with subprocess.Popen(
        command,
        executable=os.path.abspath(shutil.which(command[0]) or command[0]),
        cwd=folder,
        env=os.environ | changes,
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


def ask(command: Sequence[str], search_path: str = "") -> ToolOutput:
    """The answer to a question that needs no analysis, such as `-version`."""
    with scratch_folder({}) as folder, started(command, folder, search_path) as process:
        return process.read(QUESTION_SECONDS)


def stamps(programs: Sequence[str], search_path: str = "") -> list[tuple[str, int, int]]:
    """The path, size and date of each program that is installed, which an upgrade changes."""
    paths = filter(None, (shutil.which(name, path=search_path or None) for name in programs))
    return [(path, os.stat(path).st_size, os.stat(path).st_mtime_ns) for path in paths]
