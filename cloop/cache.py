"""Results kept between runs, in the user's cache folder. Any fault of the store is a miss."""

from __future__ import annotations

import hashlib
import importlib.util
import io
import os
import pickle
import sys
from contextlib import suppress
from functools import cache
from typing import Any

from cloop.invariants import limits
from cloop.version import VERSION

_LIBRARIES = ("flint", "networkx", "pycparser", "sympy", "z3")
# An entry may hold the dataclasses of these modules, and what these two constructors make.
_DATA_MODULES = (
    *(f"cloop.{name}" for name in ("bugs", "results", "verdicts", "verifiers.wp.goals")),
    *(f"cloop.analysis.{name}" for name in ("links", "outcomes")),
    *(f"cloop.invariants.ir.{name}" for name in ("call_graph", "paths", "reasons", "summary")),
    "cloop.invariants.ir.terms.symbols",
)
_CONSTRUCTORS = (
    ("cloop.invariants.ir.codes", "Code"),
    ("cloop.invariants.ir.terms.building", "_make"),
)
_SHARDS = 256  # By the first byte of a key, so that making room lists few files.
_CHECKSUM_BYTES = 32


def folder() -> str:
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    home = os.environ.get("XDG_CACHE_HOME", "")
    home = home if os.path.isabs(home) else os.path.expanduser(usual)
    return os.environ.get("CLOOP_CACHE_DIR") or os.path.join(home, "cloop")


def key_of(*parts: object) -> str:
    """A key for the parts, whose `repr` must hold all that a result depends on but cloop itself."""
    return hashlib.sha256(f"{_product()}{parts!a}".encode()).hexdigest()


def load(key: str) -> Any:
    """The value that is stored under a key, or None."""
    with suppress(Exception):
        with open(_path(key), "rb") as file:
            checksum, data = file.read(_CHECKSUM_BYTES), file.read(limits.CACHE_BYTES // _SHARDS)
        if checksum == _checksum(key, data):
            with suppress(OSError):
                os.utime(_path(key))
            return _DataOnly(io.BytesIO(data)).load()
    return None


def store(key: str, value: object) -> None:
    """Store a value. A reader sees the whole entry or none, so runs can share the folder."""
    path, data = _path(key), pickle.dumps(value)
    with suppress(OSError):
        os.makedirs(folder(), mode=0o700, exist_ok=True)
        os.makedirs(os.path.dirname(path), exist_ok=True)
        with open(draft := f"{path}.{os.getpid()}", "wb") as file:
            file.write(_checksum(key, data) + data)
        os.replace(draft, path)
    with suppress(OSError):
        _make_room(os.path.dirname(path))


def _make_room(shard: str) -> None:
    """Delete entries until the cache fits its limit, the least recently used first."""
    with os.scandir(shard) as entries:
        found = [(entry.stat(), entry.path) for entry in entries if len(entry.name) >= 64]
    room = limits.CACHE_BYTES // _SHARDS
    for status, path in sorted(found, key=lambda each: -each[0].st_mtime):
        room -= max(status.st_size, status.st_blksize)
        if room < 0:
            os.unlink(path)


def _path(key: str) -> str:
    return os.path.join(folder(), key[:2], key)


def _checksum(key: str, data: bytes) -> bytes:
    return hashlib.sha256(key.encode() + data).digest()


class _DataOnly(pickle.Unpickler):
    """An unpickler that runs no code, since a cache may be restored from elsewhere."""

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) in _CONSTRUCTORS:
            return super().find_class(module, name)
        found = super().find_class(module, name) if module in _DATA_MODULES else None
        if not hasattr(found, "__dataclass_fields__") or found.__module__ != module:
            raise pickle.UnpicklingError(name)
        return found


@cache
def _product() -> str:
    """A digest that changes with each file of cloop's, and with the libraries that it runs on."""
    root = os.path.dirname(os.path.abspath(__file__))
    paths: list[str] = []
    for parent, folders, names in os.walk(root, followlinks=True):
        folders[:] = sorted(name for name in folders if name != "__pycache__")
        paths += (os.path.join(parent, name) for name in sorted(names))
    paths += (spec.origin or "" for spec in map(importlib.util.find_spec, _LIBRARIES) if spec)
    stamps = [(status.st_size, status.st_mtime_ns) for status in map(os.stat, paths)]
    return hashlib.sha256(repr((VERSION, sys.version, stamps)).encode()).hexdigest()
