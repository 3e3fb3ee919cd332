"""A stand-in for `cc -E -dD` on a machine with no C compiler: pcpp and a few standard headers.

It runs as a script and speaks gcc's flags, output and diagnostics, so that the rest of the reader,
and its limits on time and memory, apply unchanged.
"""

from __future__ import annotations

import argparse
import io
import os
import platform
import re
import struct
import sys
from collections.abc import Iterator
from typing import Any, NoReturn

from pcpp import Action, OutputDirective, Preprocessor

from cloop.invariants import limits

_INPUT = "<stdin>"
_HEADERS = os.path.join(os.path.dirname(os.path.abspath(__file__)), "include", "standard")
_UNSIGNED_CHAR_MACHINES = ("aarch64", "arm", "ppc", "s390", "riscv")
_VERSIONS = {"99": 199901, "9x": 199901, "11": 201112, "1x": 201112, "23": 202311, "2x": 202311}
_SPLIT_LINE = re.compile(r"^(?:.*\S\\\n(?=\S))+.*[^\\\n]$", re.MULTILINE)


class _Preprocessor(Preprocessor):  # type: ignore[misc]
    """pcpp, with gcc's line markers and diagnostics."""

    def __init__(self, system_folders: list[str], first_line: int) -> None:
        super().__init__()
        self.auto_pragma_once_enabled = False
        self.rewrite_paths: list[object] = []
        self._system_folders = tuple(system_folders)
        self._first_line = first_line
        self._include_line = 0

    def group_lines(self, text: str, source: str) -> Iterator[list[Any]]:
        shift = self._first_line - 1 if source == _INPUT else 0
        for line in super().group_lines(_SPLIT_LINE.sub(_rejoined, text), source):
            for token in line:
                token.lineno += shift
            yield line

    def include(self, tokens: list[Any], line: list[Any]) -> Iterator[Any]:
        if self.include_depth == 1:
            self._include_line = line[0].lineno
        if self.include_depth > limits.INCLUDE_DEPTH:
            self._stop("#include nested too deeply")
        yield from super().include(tokens, line)
        yield f'# {line[0].lineno + 1} "{line[0].source}" 2'

    def parsegen(self, text: str, source: str, path: str | None = None) -> Iterator[Any]:
        if path is not None:
            yield f'# 1 "{path}" 1' + " 3" * path.startswith(self._system_folders)
        yield from super().parsegen(text, source, path)

    def on_file_open(self, is_system: bool, path: str) -> io.StringIO:
        with open(path, encoding="utf-8-sig", errors="surrogateescape") as file:
            return io.StringIO(file.read() + "\n")

    def on_include_not_found(self, malformed: bool, system: bool, here: str, name: str) -> NoReturn:
        self._stop("malformed #include" if malformed else f"{name}: No such file or directory")

    def on_directive_handle(self, directive: Any, tokens: list[Any], *others: object) -> None:
        """Return None, so that pcpp both obeys a definition and prints it."""

    def on_directive_unknown(self, directive: Any, tokens: list[Any], *others: object) -> Any:
        if directive.value == "pragma":
            raise OutputDirective(Action.IgnoreAndPassThrough)
        if directive.value not in ("warning", "ident", "line") and not directive.value.isdigit():
            text = "".join(token.value for token in tokens)
            self.on_error(directive.source, directive.lineno, f"#{directive.value} {text}")
        return True

    def on_comment(self, token: Any) -> bool:
        return bool(token.value[2:3] == "@")

    def on_error(self, file: str, line: int, text: str) -> None:
        included = f"In file included from {_INPUT}:{self._include_line}:\n" * (file != _INPUT)
        print(f"{included}{file}:{line}:1: error: {text}", file=sys.stderr)
        self.return_code = 1

    def _stop(self, text: str) -> NoReturn:
        self.on_error(_INPUT, self._include_line, text)
        sys.exit(1)


def _rejoined(found: re.Match[str]) -> str:
    """Join a token that is split over lines, which pcpp cannot do."""
    return found.group().replace("\\\n", "") + "\n" * found.group().count("\n")


def _printed(tokens: Iterator[Any]) -> Iterator[str]:
    """Give each line a line marker and each directive the spacing of gcc's."""
    line: int | None = None
    directive: list[Any] = []
    end = -1
    for token in tokens:
        if isinstance(token, str):
            line = None
            yield f"\n{token}\n"
        elif directive or token.value == "#":
            directive.append(token)
            if token.type == "CPP_WS" and "\n" in token.value:
                words = (" " if part.type == "CPP_LINECONT" else part.value for part in directive)
                yield f'\n# {directive[0].lineno} "{directive[0].source}"'
                yield "\n#" + " ".join("".join(words)[1:].split(None, 1)).rstrip() + "\n"
                line, directive = None, []
        elif token.value.strip():
            if token.lineno != line:
                line = token.lineno
                yield f'\n# {line} "{token.source}"\n'
            # Tokens that did not touch in the source must not fuse, as `-` and `-1` would.
            yield token.value if token.lexpos == end else " " + token.value
            end = token.lexpos + len(token.value)


def _predefined(flags: list[str], std: str) -> dict[str, object]:
    """The host's data model, as the flags change it."""
    is_windows = sys.platform == "win32"
    pointer = 4 if "-m32" in flags else 8 if "-m64" in flags else struct.calcsize("P")
    short_wchar = is_windows or "-fshort-wchar" in flags
    sizes = {"SHORT": 2, "INT": 4, "LONG": 4 if is_windows else pointer, "LONG_LONG": 8}
    sizes |= {"POINTER": pointer, "SIZE_T": pointer, "WCHAR_T": 2 if short_wchar else 4}
    sizes |= {"FLOAT": 4, "DOUBLE": 8, "LONG_DOUBLE": 16 if pointer == 8 else 12}
    macros: dict[str, object] = {f"__SIZEOF_{name}__": size for name, size in sizes.items()}
    macros |= {"__STDC__": 1, "__STDC_HOSTED__": 1, "__CHAR_BIT__": 8, "_Pragma(text)": ""}
    macros["__WCHAR_TYPE__"] = "unsigned short" if short_wchar else "int"
    if not std.endswith(("89", "90")):
        macros["__STDC_VERSION__"] = f"{_VERSIONS.get(std[-2:], 201710)}L"
    unsigned = sys.platform == "linux" and platform.machine().startswith(_UNSIGNED_CHAR_MACHINES)
    for flag in flags:
        if flag.endswith("signed-char"):
            unsigned = flag in ("-funsigned-char", "-fno-signed-char")
    return macros | ({"__CHAR_UNSIGNED__": 1} if unsigned else {})


def main() -> int:
    parser = argparse.ArgumentParser(allow_abbrev=False)
    for name in "-I", "-iquote", "-isystem", "-idirafter", "-include", "-imacros":
        parser.add_argument(name, action="append", default=[])
    parser.add_argument("-std", default="")
    macro_flags = [flag for flag in sys.argv[1:] if flag.startswith(("-D", "-U"))]
    options, flags = parser.parse_known_args([f for f in sys.argv[1:] if f not in macro_flags])

    lines = [f"#define {name} {value}" for name, value in _predefined(flags, options.std).items()]
    for flag in macro_flags:
        name, equals, value = flag[2:].partition("=")
        defined = f"#define {name} {value if equals else 1}"
        lines.append(defined if flag[1] == "D" else f"#undef {name}")
    lines += (f'#include "{path}"' for path in options.imacros + options.include)
    given = sys.stdin.buffer.read().decode("utf-8", "surrogateescape")
    prologue, line, text = re.split(r"#line (\d+)\n", given, maxsplit=1)
    prologue = "".join(line + "\n" for line in lines) + prologue

    system_folders = [*options.isystem, _HEADERS, *options.idirafter]
    preprocessor = _Preprocessor(system_folders, int(line) - prologue.count("\n"))
    preprocessor.temp_path = [os.getcwd(), *options.iquote]
    preprocessor.path = options.I + system_folders
    output = "".join(_printed(preprocessor.parsegen(prologue + text, _INPUT)))
    sys.stdout.buffer.write(output.encode("utf-8", "surrogateescape"))
    return int(preprocessor.return_code)


if __name__ == "__main__":
    sys.exit(main())
