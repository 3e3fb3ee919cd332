"""Runs `goto-cc`, `goto-instrument` and `cbmc` on a copy of a file, under the user's flags."""

from __future__ import annotations

import contextlib
import os
import re
import shlex
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from cloop.errors import Error
from cloop.frontend.reading.compiler import build_flags
from cloop.invariants import limits
from cloop.invariants.records import record
from cloop.options import settings_of
from cloop.verifiers.common.build import POINTERS, RECORDS, TARGET_FLAGS, Build, Gap
from cloop.verifiers.common.copy import NAME, AnnotatedCopy, encoded
from cloop.verifiers.common.process import ToolOutput, ask, scratch_folder, stamps, started

_TOOLS = ("goto-cc", "goto-instrument", "cbmc")
_SOLVERS = ("bitwuzla", "boolector", "cvc4", "cvc5", "mathsat", "yices-smt2", "z3")
_OLDEST = 6  # Earlier releases make no standard checks unasked, and assume that loops end in time.
_INSTALL = (
    "Install it with `apt install cbmc` (Debian 13), `brew install cbmc`, or from "
    "https://github.com/diffblue/cbmc/releases"
)
_COMPLAINT = re.compile(
    r"^(?:(?P<file>\S.*?):(?P<line>\d+):(?:\d+:)? )?(?:fatal )?error: (?P<text>.*)"
    r"|^<< EXTRA DIAGNOSTICS >>\n(?P<diagnosis>.*)",
    re.MULTILINE,
)
_REASON = re.compile(r"^Reason: (.*)", re.MULTILINE)


def is_installed() -> bool:
    return all(map(shutil.which, _TOOLS))


def require() -> object:
    """What tells this CBMC and its solvers from others. Raises `Error` if none can be trusted."""
    if not is_installed():
        raise Error("cloop", "no-cbmc", f"CBMC {_OLDEST} is not on the PATH. {_INSTALL}")
    version = re.search(r"^(\d+)\.\S*", ask(["cbmc", "--version"]).text, re.MULTILINE)
    if version is None or int(version[1]) < _OLDEST:
        found = f"is {version[0]}" if version else "gives no version"
        text = f"CBMC {_OLDEST} is needed, and the one on the PATH {found}. {_INSTALL}"
        raise Error("cloop", "no-cbmc", text)
    return version[0], stamps([*_TOOLS, *_SOLVERS])


@record
class Toolchain:
    """CBMC's programs in a scratch `folder`. Each method raises `Error` if one of them fails.

    `machine` are the flags that describe the compiler and its target to `goto-cc`.
    """

    copy: AnnotatedCopy
    folder: str
    machine: Sequence[str]
    preprocessor_flags: Sequence[str]
    signed_wraps: bool
    tick: Callable[[float], None] = lambda _: None

    def preprocessed(self, path: str = NAME) -> str:
        self.run("goto-cc", *self.preprocessor_flags, "-E", path, "-o", "expanded.i")
        return Path(self.folder, "expanded.i").read_text("utf-8", "surrogateescape")

    def compile(self, *texts: str, entry: str = "") -> str:
        """Compile preprocessed texts, and name the program. It is linked if it has an `entry`."""
        names = [f"unit{index}.i" for index in range(len(texts))]
        for name, text in zip(names, texts, strict=True):
            Path(self.folder, name).write_bytes(encoded(text))
        mode = ["--function", entry] if entry else ["-c"]
        self.run("goto-cc", *self.machine, *mode, *names, "-o", "plain.gb")
        return "plain.gb"

    def run(self, *command: str) -> str:
        output = self.output(*command)
        if output.status:
            raise self.failure(command[0], output)
        return output.text

    def output(self, *command: str) -> ToolOutput:
        """What a program prints, whatever its exit status."""
        seconds = self.copy.options.timeout * limits.TIMEOUTS_PER_CBMC_RUN
        with started(command, self.folder) as process:
            output = process.read(seconds, self.tick)
        if output.is_late:
            raise self.error(f"`{command[0]}` took over {seconds:g} s: raise --timeout")
        return output

    def failure(self, program: str, output: ToolOutput) -> Error:
        """The cause that a program gives in plain text."""
        if "function: parameter_assignments" in output.text:
            return self.error(
                f"`{program}` crashes on a loop contract in a function that calls a variadic one,"
                " such as `printf`: pass `-Dprintf=nondet_printf`, or give the function a contract"
            )
        if found := _COMPLAINT.search(output.text):
            text = f"`{program}` refuses it: {found['text'] or found['diagnosis']}"
            return self.error(text, found["file"] or "", int(found["line"] or 0))
        lines = [line.strip() for line in output.text.splitlines() if any(map(str.isalpha, line))]
        is_killed = (output.status or 0) < 0
        last = [] if is_killed else lines[-1:]
        said = [*_REASON.findall(output.text), *last, f"exit status {output.status}"]
        return self.error(f"`{program}` failed: {said[0]}")

    def error(self, text: str, file: str = "", line: int = 0) -> Error:
        path, line = self.copy.place(file, line)
        return Error(path, "cbmc-failed", text, line)


@contextlib.contextmanager
def toolchain(copy: AnnotatedCopy, to_prove: Sequence[tuple[str, str]] = ()) -> Iterator[Toolchain]:
    """Set the programs up for a copy.

    `to_prove` has the path and the text of each file that a proof will be about. Raises `Error` if
    CBMC would read one of those otherwise than the compiler does.
    """
    build = Build(copy.path, copy.options, copy.text, "CBMC")
    for path, text in to_prove:
        each = build if path == copy.path else Build(path, copy.options, text, "CBMC")
        each.refuse_gaps("CBMC", _gaps(each))
    compiler, compiler_flags = _compiler()
    settings, target = settings_of(copy.options), build.target
    flags = build_flags(
        replace(settings, compiler_flags=(*compiler_flags, *settings.compiler_flags))
    )
    flags += [] if any(flag.partition("=")[0] == "-DCBMC" for flag in flags) else ["-DCBMC"]
    # `goto-cc` knows only these spellings, and no flag that takes one of them back.
    choices = {
        "-m32": target.pointer_bits == 32,
        "-funsigned-char": not target.char_signed,
        "-fshort-wchar": target.wchar_bits == 16,
    }
    machine = [*compiler, *(flag for flag, is_wanted in choices.items() if is_wanted)]
    machine += [flag for flag in flags if flag == "-ansi" or flag.startswith("-std=")]
    flags = [*compiler, "-iquote", os.path.dirname(os.path.abspath(copy.path)), *flags]
    with scratch_folder({NAME: encoded(copy.text)}) as folder:
        yield Toolchain(copy, folder, machine, flags, target.signed_wraps)


def _compiler() -> tuple[list[str], list[str]]:
    """The flags that make `goto-cc` preprocess with the compiler in `CC`, and the flags in `CC`."""
    named = os.environ.get("CC", "").strip()
    try:
        words = [named] if shutil.which(named) else shlex.split(named)
    except ValueError:
        return [], []
    # The compiler comes after any wrapper, as in `ccache gcc`.
    programs = list(takewhile(shutil.which, words))
    if not programs:
        return [], []
    program = os.path.abspath(shutil.which(programs[-1]) or "")
    return ["--native-compiler", program], words[len(programs) :]


def _gaps(build: Build) -> Iterator[Gap]:
    """CBMC can read any memory as bytes, so the layout of every struct matters to it."""
    target = build.target
    if (target.wchar_bits, target.wchar_signed) not in ((32, True), (16, False)):
        yield build.wide_character_gap()
    if target.short_enums:
        yield Gap("short enums", "-fshort-enums", "enum")
    yield from build.layout_gaps(RECORDS)
    if build.value("__i386__") and not build.is_on("-malign-double"):
        yield Gap("the i386's alignment of 8-byte members", TARGET_FLAGS, RECORDS)
    if "BIG" in build.value("__BYTE_ORDER__"):
        yield Gap("a big-endian target", TARGET_FLAGS, f"{POINTERS}|&|{RECORDS}")
