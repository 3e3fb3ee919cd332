"""The real C that the benchmarks run on. None of it is part of this repository.

The `LIBRARIES` are read from clones in `$CLOOP_CORPUS/libraries`.
"""

from __future__ import annotations

import os
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

PACKAGES = ("lz4==4.4.5", "zopfli==0.4.3")
ZLIB_EXAMPLES = Path("/usr/share/doc/zlib1g-dev/examples")
CACHE = Path(os.environ.get("CLOOP_CORPUS", Path(tempfile.gettempdir(), "cloop-corpus")))
LIBRARIES = (
    "DaveGamble/cJSON", "littlefs-project/littlefs", "lua/lua", "libtom/libtommath", "madler/zlib",
)  # fmt: skip
# Tests, and files that only include the others.
NOT_LIBRARY = ("test.c", "ltests.c", "onelua.c", "mp_all.c")


@dataclass(frozen=True)
class Sample:
    path: Path
    includes: tuple[str, ...]
    library: str = ""

    def frama_c(self, file: Path) -> list[str]:
        """The command that parses `file` as if it were this sample."""
        flags = " ".join(f"-I{folder}" for folder in (self.path.parent, *self.includes))
        return ["frama-c", "-c11", "-machdep", "gcc_x86_64", f"-cpp-extra-args={flags}", str(file)]


def samples() -> list[Sample]:
    return [*_programs(), *_libraries()]


def _libraries() -> Iterator[Sample]:
    for repository in LIBRARIES:
        root = CACHE / "libraries" / repository.partition("/")[2]
        if not root.is_dir():
            sys.exit(f"clone {repository} from GitHub into {root}")
        files = (path for path in sorted(root.glob("*.c")) if path.name not in NOT_LIBRARY)
        yield from (Sample(path, (), root.name) for path in files)


def _programs() -> list[Sample]:
    """zlib's examples, Frama-C's C library, and the sources of the lz4 and zopfli packages."""
    if not ZLIB_EXAMPLES.is_dir():
        sys.exit("zlib's examples are missing: apt-get install zlib1g-dev")
    share = subprocess.check_output(["frama-c", "-print-share-path"], text=True).strip()
    found = [Sample(path, (str(_zlib_headers()),)) for path in sorted(ZLIB_EXAMPLES.glob("*.c"))]
    found += [Sample(path, ()) for path in sorted(Path(share, "libc").rglob("*.c"))]
    for root in _packages():
        folders = sorted({str(header.parent) for header in root.rglob("*.h")})
        includes = (*folders, sysconfig.get_paths()["include"])
        found += [Sample(path, includes) for path in sorted(root.rglob("*.c"))]
    return found


def _zlib_headers() -> Path:
    """Frama-C does not search the system's folders, and must not see its other headers."""
    folder = CACHE / "zlib"
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("zlib.h", "zconf.h"):
        if not (folder / name).exists():  # Another benchmark may be reading it.
            (folder / name).symlink_to(Path("/usr/include", name))
    return folder


def _packages() -> list[Path]:
    roots = [CACHE / package.replace("==", "-") for package in PACKAGES]
    if not all(root.is_dir() for root in roots):
        download = ["download", "-q", "--no-deps", "--no-binary", ":all:", "-d", str(CACHE)]
        subprocess.run([sys.executable, "-m", "pip", *download, *PACKAGES], check=True)
        for archive in CACHE.glob("*.tar.gz"):
            with tarfile.open(archive) as sources:
                sources.extractall(CACHE, filter="data")
    return roots
