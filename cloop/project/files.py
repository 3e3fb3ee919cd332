"""Reads and writes files so that a failure never leaves one half written."""

from __future__ import annotations

import contextlib
import os
import stat

from cloop.errors import Error
from cloop.frontend.reading.source import ReadError, Source
from cloop.invariants import limits

STANDARD_STREAM = "-"


def read_bytes(path: str, limit: int = limits.FILE_BYTES) -> bytes:
    is_stream = path == STANDARD_STREAM
    try:
        with open(0 if is_stream else path, "rb", closefd=not is_stream) as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise Error(path, "unreadable", f"cannot read it: {error.strerror}") from None
    if len(data) > limit:
        raise Error(path, "file-too-large", f"it is over the limit of {limit >> 20} MiB")
    return data


def write_bytes(path: str, data: bytes) -> None:
    """Replace the file that `path` leads to in one step, keeping its mode and owner."""
    try:
        old = os.stat(path) if os.path.exists(path) else None
        if os.path.basename(path) and (old is None or stat.S_ISREG(old.st_mode)):
            _replace(os.path.realpath(path), data, old)
        else:
            with open(path, "wb") as device:
                device.write(data)
    except OSError as error:
        raise Error(path, "unwritable", f"cannot write it: {error.strerror}") from None


def _replace(path: str, data: bytes, old: os.stat_result | None) -> None:
    temporary = os.path.join(os.path.dirname(path), f".cloop-{os.urandom(8).hex()}")
    try:
        with open(temporary, "xb") as file:
            if old is not None:
                with contextlib.suppress(PermissionError):
                    os.fchown(file.fileno(), old.st_uid, old.st_gid)
                os.fchmod(file.fileno(), stat.S_IMODE(old.st_mode))
            file.write(data)
            file.flush()
            if old is not None:
                os.fsync(file.fileno())
        os.replace(temporary, path)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        raise


def shown_path(path: str) -> str:
    """`path` relative to the working directory if it is inside it, else absolute."""
    if path == STANDARD_STREAM:
        return path
    relative = os.path.relpath(path)
    return os.path.abspath(path) if relative.split(os.sep)[0] == os.pardir else relative


def read_text(path: str) -> str:
    """The decoded text of a C file that is only read. Raises `Error`."""
    try:
        return Source.decode(read_bytes(path)).text
    except ReadError as error:
        raise Error(path, error.reason.code.value, error.reason.text) from None
