"""Runs a preprocessor under limits, so that no input can make it hang or exhaust memory."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from threading import Event, Thread, Timer
from typing import IO, NamedTuple

from cloop.frontend.reading.source import ReadError
from cloop.invariants import limits
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Reason

if sys.platform != "win32":
    import resource

_OUT_OF_MEMORY = ("out of memory", "memory exhausted", "MemoryError", "RecursionError")


class Output(NamedTuple):
    """A preprocessor's exit status, standard output and standard error."""

    succeeded: bool
    text: str
    errors: str


def run(
    command: Sequence[str], text: str, directory: str, seconds: float = limits.PREPROCESSOR_SECONDS
) -> Output:
    """Feed `text` to `command`. Raises `ReadError` past a limit or if it cannot be started."""
    try:
        process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=directory,
            env={**os.environ, "LC_ALL": "C"},
            preexec_fn=None if sys.platform == "win32" else _confine,
        )
    except (OSError, ValueError) as error:
        raise ReadError(Reason(Code.COMPILER_FAILED, f"cannot run {command[0]}: {error}")) from None
    output, errors = _exchange(process, encode(text), seconds)
    if process.returncode and any(sign in errors for sign in _OUT_OF_MEMORY):
        raise _past_limit(f"needs more than {limits.PREPROCESSOR_MEMORY >> 20} MiB of memory")
    return Output(process.returncode == 0, output, errors)


def encode(text: str) -> bytes:
    """The bytes that the compiler sees."""
    try:
        return text.encode("utf-8", "surrogateescape")
    except UnicodeEncodeError:  # Half a surrogate pair, from a UTF-16 file.
        return text.encode("utf-8", "replace")


def _exchange(process: subprocess.Popen[bytes], data: bytes, seconds: float) -> tuple[str, str]:
    """Like `Popen.communicate`, but with a bound on the output and on the time."""
    assert process.stdin and process.stdout and process.stderr
    errors = bytearray()
    expired = Event()

    def expire() -> None:
        expired.set()
        _kill(process)

    timer = Timer(seconds, expire)
    pipes = (
        Thread(target=_feed, args=(process.stdin, data)),
        Thread(target=_drain, args=(process.stderr, errors)),
    )
    with process:
        try:
            for thread in (timer, *pipes):
                thread.start()
            output = process.stdout.read(limits.PREPROCESSED_BYTES + 1)
            if len(output) > limits.PREPROCESSED_BYTES:
                raise _past_limit(f"gives more than {limits.PREPROCESSED_BYTES >> 20} MiB")
            process.wait()
        finally:
            timer.cancel()
            _kill(process)
            for thread in pipes:
                if thread.is_alive():
                    thread.join()
    if expired.is_set():
        raise _past_limit(f"takes more than {seconds:g} seconds")
    return output.decode("utf-8", "surrogateescape"), errors.decode("utf-8", "replace")


def _feed(pipe: IO[bytes], data: bytes) -> None:
    with suppress(OSError), pipe:
        pipe.write(data)


def _drain(pipe: IO[bytes], kept: bytearray) -> None:
    while block := pipe.read(1 << 16):
        if len(kept) < limits.PREPROCESSOR_ERROR_BYTES:
            kept += block


def _confine() -> None:
    """Limit the child's resources. It gets a process group, as a compiler starts other programs."""
    os.setsid()
    for kind, limit in (
        (resource.RLIMIT_DATA, limits.PREPROCESSOR_MEMORY),
        (resource.RLIMIT_CPU, 2 * limits.PREPROCESSOR_SECONDS),
    ):
        with suppress(OSError, ValueError):
            resource.setrlimit(kind, (limit, limit))


def _kill(process: subprocess.Popen[bytes]) -> None:
    if process.returncode is None:
        with suppress(OSError):
            if sys.platform == "win32":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGKILL)


def _past_limit(what: str) -> ReadError:
    text = f"preprocessing {what}: look for a runaway macro or an endless #include"
    return ReadError(Reason(Code.PREPROCESSOR_LIMIT, text))
