"""Runs `goto-cc`, `goto-instrument` and `cbmc` on a copy of a file, in a scratch folder."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cloop.errors import Error
from cloop.frontend.reading.compiler import build_flags
from cloop.invariants import limits
from cloop.options import settings_of
from cloop.project.inputs import Input

COPY = "cloop-copy.c"

_TOOLS = ("goto-cc", "goto-instrument", "cbmc")
_MISSING = (
    "CBMC 6 is not on the PATH. Install it with `apt install cbmc` (Debian 13), `brew install "
    "cbmc`, or from https://github.com/diffblue/cbmc/releases"
)
_COMPLAINT = re.compile(r"^(?:(\S.*?):(\d+):(?:\d+:)? )?(?:fatal )?error: (.*)|^Reason: (.*)", re.M)


class Refusal(Exception):
    """A tool failed. `file` and `line` are empty where it named no place."""

    def __init__(self, text: str, file: str = "", line: int = 0) -> None:
        super().__init__(text)
        self.file, self.line = file, line


def is_installed() -> bool:
    return all(map(shutil.which, _TOOLS))


def require() -> None:
    if not is_installed():
        raise Error("cloop", "no-cbmc", _MISSING)


@dataclass(frozen=True)
class Workshop:
    item: Input
    folder: str

    def compile(self, entry: str = "", others: Sequence[str] = ()) -> str:
        """The name of the goto program. Without an `entry` it is not linked."""
        home = os.path.dirname(os.path.abspath(self.item.path))
        flags = ["-iquote", home, *build_flags(settings_of(self.item.options))]
        flags += [] if any(re.match(r"-DCBMC\b", flag) for flag in flags) else ["-DCBMC"]
        flags += ["--function", entry] if entry else ["-c"]
        self.run("goto-cc", *flags, COPY, *map(os.path.abspath, others), "-o", "plain.gb")
        return "plain.gb"

    def run(self, *command: str, verdicts: Sequence[int] = (0,)) -> str:
        """What it prints. Any status but the `verdicts` is a `Refusal`, and so is being late."""
        seconds = self.item.options.timeout * limits.TIMEOUTS_PER_CBMC_RUN
        with subprocess.Popen(
            command,
            executable=os.path.abspath(shutil.which(command[0]) or command[0]),
            cwd=self.folder,
            env={**os.environ, "TMPDIR": self.folder},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            errors="replace",
            start_new_session=True,
        ) as process:
            try:
                output, errors = process.communicate(timeout=seconds)
            except subprocess.TimeoutExpired:
                raise Refusal(f"`{command[0]}` took over {seconds:g} s: raise --timeout") from None
            finally:
                if process.returncode is None:  # Its solver goes with it.
                    with contextlib.suppress(ProcessLookupError, PermissionError):
                        os.killpg(process.pid, signal.SIGKILL)
        if process.returncode in verdicts:
            return output
        said = f"{output}\n{errors}".strip()
        if found := _COMPLAINT.search(said):
            text = f"`{command[0]}` refuses it: {found[3] or found[4]}"
            raise Refusal(text, found[1] or "", int(found[2] or 0))
        last = said.rpartition("\n")[2] or f"status {process.returncode}"
        raise Refusal(f"`{command[0]}` failed: {last}")


@contextlib.contextmanager
def workshop(item: Input, data: bytes) -> Iterator[Workshop]:
    """`data` is what the tools see in place of the file."""
    with tempfile.TemporaryDirectory(prefix="cloop-") as folder:
        Path(folder, COPY).write_bytes(data)
        yield Workshop(item, folder)
