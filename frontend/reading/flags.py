"""Reads a compiler's command line, in all the spellings of gcc, clang and cl.

Only listed flags pass, so a project's files cannot make the compiler load a plugin or write a file.
"""

from __future__ import annotations

import os
import platform
import re
import shlex
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import field

from cloop.invariants import limits
from cloop.invariants.records import record

_FOLDERS = ("-I", "-isystem", "-iquote", "-idirafter")
_ROOTS = ("-isysroot", "--sysroot")
_FILES = ("-include", "-imacros")
WITH_PATH = (*_FOLDERS, *_ROOTS, *_FILES)
_PREFIXED = {"-iwithprefixbefore": "-I", "-iwithprefix": "-idirafter"}
_JOINABLE = ("-D", "-U", *_FOLDERS, *_ROOTS, *_FILES, *_PREFIXED, "-iprefix", "-x")
_LONG = {
    "--define-macro": "-D", "--undefine-macro": "-U", "--include": "-include",
    "--imacros": "-imacros", "--include-directory": "-I", "--include-directory-after": "-idirafter",
    "--include-prefix": "-iprefix", "--include-with-prefix": "-iwithprefix",
    "--include-with-prefix-after": "-iwithprefix",
    "--include-with-prefix-before": "-iwithprefixbefore", "--language": "-x", "--output": "-o",
    "--std": "-std=", "--machine": "-m", "--target": "--target=", "-target": "--target=",
}  # fmt: skip
_LONG_ALONE = {
    "--ansi": "-ansi", "--trigraphs": "-trigraphs", "--no-standard-includes": "-nostdinc",
    "--optimize": "-O", "--compile": "-c",
}  # fmt: skip
_CL = {
    "external:I": "-isystem", "imsvc": "-isystem", "FI": "-include", "I": "-I", "D": "-D",
    "U": "-U", "std:": "-std=", "J": "-funsigned-char", "Zp": "-fpack-struct",
}  # fmt: skip
_HARMLESS_WITH_VALUE = (
    "-o", "-MF", "-MT", "-MQ", "-MJ", "-mllvm", "-mthread-model", "-module-dependency-dir",
    "-main-file-name", "-multiply_defined", "-Xassembler", "-Xlinker", "--param", "-z", "-u", "-T",
    "-framework", "-dumpbase", "-dumpbase-ext", "-dumpdir", "--serialize-diagnostics",
    "-index-store-path",
)  # fmt: skip
_UNKNOWN_WITH_VALUE = (
    "-include-pch",
    "-isystem-after",
    "-iwithsysroot",
    "-iframework",
    "-triple",
    "-load",
)
_ALONE = re.compile(
    r"-(ansi|nostdinc|undef|pthread|trigraphs|m[\w=.+,-]+|-target=[\w.-]+|O[0-9sgz]?|Ofast|std=.+"
    r"|f(no-)?(openmp|fast-math|gnu89-inline|PI[CE]|pi[ce])"
    r"|f(no-)?((un)?signed-(char|bitfields)|short-(enums|wchar)|wrapv|freestanding|ms-extensions)"
    r"|f(no-)?strict-(overflow|aliasing)|fpack-struct(=\d+)?)"
)
# Diagnostics, output, linking and the choice among translations that mean the same.
_HARMLESS = re.compile(
    r"""[^-@].*|--?|-[cSEvwsPCH]|-[WgMlLoR].*|-Qunused-arguments
    |--?(pipe|pedantic|static|shared|rdynamic|pie|no-pie|pg|coverage|save-temps|param=|verbose
        |nostdlib|nostartfiles|nodefaultlibs|no-canonical-prefixes|(no-)?integrated-as).*
    |-fno-(common|builtin.*|delete-null-pointer-checks|canonical-system-headers)
    |-f(no-)?(diagnostics|color-diagnostics|message-length|max-errors|error-limit|show-|caret-
        |(debug|file|macro)-prefix-map|debug-|dump-|var-tracking|stack-|cf-protection|sanitize
        |profile|test-coverage|coverage|lto|fat-lto|use-l|(function|data)-sections|visibility
        |omit-frame|(asynchronous-)?unwind-tables|exceptions|plt|semantic-interposition|inline
        |unroll|tree-|ipa-|align-|(slp-)?vectorize|optimize-sibling|merge-|reorder-|schedule-
        |jump-tables|ident|trapv|hosted|syntax-only|analyzer|pch-|record-|random-seed|tls-model
        |math-errno|trapping-math|fp-contract|conserve-stack|trivial-auto-var-init|zero-).*""",
    re.VERBOSE | re.DOTALL,
)
_X86 = {"i386": "-m32", "x86_64": "-m64"}


@record(frozen=False)
class CommandLine:
    """A compiler's flags, sorted by whether cloop applies them.

    `kept` has the flags that change what C means, as a name and a value, which may be empty.
    `ignored` has all the other words, and `unknown` those flags among them that may change it too.
    """

    kept: list[tuple[str, str]] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)

    def drop(self, *words: str, harmless: bool = False) -> None:
        self.ignored += words
        if not harmless:
            self.unknown.append(" ".join(words).strip())


def read_flags(words: Iterable[str], directory: str, compiler: str = "") -> CommandLine:
    """Sort the words of a command line. Paths become absolute against `directory`."""
    line = CommandLine()
    plain = _with_response_files(words, directory)
    if re.search(r"(?i)(^|[/\\-])cl(\.exe)?$", compiler) or "--driver-mode=cl" in plain:
        line.drop(compiler)  # Its data model is not the one of the compiler that cloop runs.
        plain = list(_from_cl(plain))
    flags = list(_paired(_unwrapped(plain)))
    last = dict(flags)
    root = next((last[name] for name in _ROOTS if name in last), "")
    prefix = ""
    for name, value in flags:
        if name == "-iprefix":
            prefix = value or ""
        elif name in _PREFIXED and prefix and value:
            _keep(line, _PREFIXED[name], prefix + value, directory)
        elif value is None:
            if _ALONE.fullmatch(name):
                line.kept.append((name, ""))
            else:
                line.drop(name, harmless=bool(_HARMLESS.fullmatch(name)))
        elif name in _FOLDERS and root and (rooted := re.match(r"=|\$SYSROOT", value)):
            _keep(line, name, root + value[rooted.end() :], directory)
        elif name in ("-D", "-U", *_FOLDERS, *_ROOTS, *_FILES):
            _keep(line, name, value.removeprefix("="), directory)
        elif name == "-arch" and value == last[name]:
            _keep_architecture(line, value, any("-apple-" in flag for flag in last))
        else:
            # CMake gives a precompiled header's source as well.
            has_source = name == "-include-pch" and "-include" in last
            is_c = name == "-x" and value in ("c", "c-header", "cpp-output", "none")
            line.drop(name, value, harmless=has_source or is_c or name in _HARMLESS_WITH_VALUE)
    return line


def _keep(line: CommandLine, name: str, value: str, directory: str) -> None:
    path = os.path.abspath(os.path.join(directory, value))
    is_macro = name in ("-D", "-U")
    # The compiler reads a word that starts with `@` as a file of further flags.
    if value in ("", "-") or (is_macro and not re.match(r"[\w$]", value)):
        line.drop(name, value)
    elif is_macro or (name in _FILES and not os.path.exists(path) and value[0] not in "@-"):
        line.kept.append((name, value))  # Such a file is to be found on the include path.
    else:
        line.kept.append((name, path))


def _keep_architecture(line: CommandLine, name: str, targets_apple: bool) -> None:
    """Keep or translate `-arch`, which only a compiler for Apple's systems obeys."""
    if (targets_apple or sys.platform == "darwin") and re.fullmatch(r"\w+", name):
        line.kept.append(("-arch", name))
    elif name in _X86 and platform.machine().lower() in ("x86_64", "amd64"):
        line.kept.append((_X86[name], ""))
    else:
        line.drop("-arch", name)


def _with_response_files(words: Iterable[str], directory: str) -> list[str]:
    """Replace each `@name` by the words of that file. It stays if the file cannot be read."""
    done: list[str] = []
    pending: list[tuple[str, tuple[str, ...]]] = [(word, ()) for word in reversed(list(words))]
    opened = 0
    while pending:
        word, open_files = pending.pop()
        inner = None
        if word.startswith("@") and opened < limits.RESPONSE_FILES:
            path = os.path.realpath(os.path.join(directory, word[1:]))
            inner = None if path in open_files else _words_in(path)
            opened, open_files = opened + 1, (*open_files, path)
        if inner is None:
            done.append(word)
        else:
            pending += ((part, open_files) for part in reversed(inner))
    return done


def _words_in(path: str) -> list[str] | None:
    try:
        if not os.path.isfile(path) or os.path.getsize(path) > limits.FILE_BYTES:
            return None
        with open(path, encoding="utf-8-sig", errors="surrogateescape") as file:
            text = file.read()
        return None if "\0" in text else shlex.split(text)
    except (OSError, ValueError):
        return None


def _from_cl(words: Sequence[str]) -> Iterator[str]:
    """The flags of Microsoft's `cl` that matter, in gcc's spelling."""
    remaining = iter(words)
    for word in remaining:
        name = next((name for name in _CL if word[1:].startswith(name)), None)
        # A source file's absolute path starts with a slash too.
        if name and word[0] in "/-" and (name == "FI" or not word.endswith(".c")):
            value = word[1 + len(name) :]
            if name in ("J", "Zp"):
                yield _CL[name]
            else:
                yield _CL[name] + (value or next(remaining, ""))


def _unwrapped(words: Sequence[str]) -> list[str]:
    """Unwrap `-Wp,` and its like. Those flags go after the driver's own."""
    own: list[str] = []
    wrapped: list[str] = []
    remaining = iter(words)
    for word in remaining:
        if word in ("-Xclang", "-Xpreprocessor"):
            wrapped.append(next(remaining, word))
        elif word.startswith(("-Wp,", "-Xclang=")):
            wrapped += word.split(",")[1:] if word[1] == "W" else [word.partition("=")[2]]
        else:
            own += [word, next(remaining, "")] if word in _HARMLESS_WITH_VALUE else [word]
    return own + wrapped


def _paired(words: Sequence[str]) -> Iterator[tuple[str, str | None]]:
    """Each flag in its short spelling, with its value if it takes one that is not part of it."""
    remaining = iter(words)
    for word in remaining:
        name, equals, value = word.partition("=")
        if name in _LONG:
            short, value = _LONG[name], value if equals else next(remaining, "")
            is_one_word = short == "-m" or short.endswith("=")
            yield (short + value, None) if is_one_word else (short, value)
        elif name in _LONG_ALONE:
            yield _LONG_ALONE[name] + value, None
        elif word in (*_HARMLESS_WITH_VALUE, *_UNKNOWN_WITH_VALUE, "-arch"):
            yield word, next(remaining, "")
        elif name := next((name for name in _JOINABLE if word.startswith(name)), ""):
            value = word.removeprefix(name) or next(remaining, "")
            yield name, value.removeprefix("=") if name in _ROOTS else value
        elif word.startswith("--machine-"):
            yield "-m" + word.removeprefix("--machine-"), None
        elif word.startswith("--") and _ALONE.fullmatch("-f" + word[2:]):
            yield "-f" + word[2:], None
        else:
            yield word, None
