"""Makes Frama-C read the same C as cloop did, or refuses and names what stands in the way."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from cloop.errors import Error
from cloop.frontend.reading.compiler import Compiler
from cloop.frontend.reading.expansion import Expansion
from cloop.frontend.reading.flags import WITH_PATH
from cloop.frontend.reading.lexing import Scan
from cloop.frontend.reading.marking import plain_text
from cloop.frontend.reading.source import ReadError
from cloop.frontend.reading.target import Target, target_of
from cloop.options import settings_of
from cloop.project.inputs import Input
from cloop.verifiers.wp.code import union_members

C11_BY_DEFAULT, YAML_MACHDEPS, STD_OPTION = 27, 27, 32
"""The releases of Frama-C that brought each."""

SHADOWS = "annotated"
_C17 = "201710L"
_MARKER = re.compile(r'^# \d+ "(.*)"([ \d]*)$', re.MULTILINE)
_DEFINITION = re.compile(r"^#(?:define|undef) (\w+).*", re.MULTILINE)
_CONDITION = re.compile(r"^[ \t]*#[ \t]*(?:el)?if(?:\\\n|.)*", re.MULTILINE)
_COMPILERS_NAME = re.compile(r"\b(?:_[_A-Z]\w+|linux|unix|i386)\b")
# Frama-C's own, its library's switches, and the preprocessor's operators.
_NOT_OURS = re.compile(
    r"__(FRAMAC__|FC_|has_|is_|(FILE|LINE|COUNTER|DATE|TIME|INCLUDE_LEVEL|STDC)__|VA_)|_.*_SOURCE$"
)
_FOR_PREPROCESSOR = ("-D", "-U", "-std=", "-trigraphs", "-ffreestanding", *WITH_PATH)
_C90 = re.compile(r"-ansi|-std=(c89|c90|iso9899:199[04].*)")
_TARGET_FLAGS = r"--?target.*|-arch|-m(16|32|x32|64|abi=.*|mcu=.*)"

_ANYTHING = ""
_POINTERS = r"\*|->|\["
_RECORDS = r"\b(struct|union)\b"
_LAYOUT = r"sizeof|(?i:alignof)|offsetof"
_FLOATS = r"\b(float|double)|\d\.|\.\d|\d[eEpP][-+]?\d|math\.h|FLT_|DBL_"


@dataclass(frozen=True)
class Dialect:
    """Frama-C's `arguments`, and the `files` that they name in its working folder."""

    arguments: tuple[str, ...]
    files: Mapping[str, bytes]
    union_members: frozenset[str]


class _Gap(NamedTuple):
    """Something that Frama-C cannot be told, the flags that ask for it, and code that feels it."""

    what: str
    flags: str
    felt_by: str


def dialect_of(
    item: Input,
    text: str,
    release: int,
    machdeps: Sequence[Path],
    headers: Mapping[str, bytes] = MappingProxyType({}),
) -> Dialect:
    """`machdeps` are the folders that may hold Frama-C's descriptions of machines.

    The `headers` are read in place of the files at those paths.
    """
    try:
        build = _Build(item, text)
    except ReadError as error:
        raise Error(item.path, error.reason.code.value, error.reason.text) from None
    target, options = build.target, item.options
    machine = f"gcc_x86_{32 if target.pointer_bits == 32 else 64}"
    files = {SHADOWS + path: data for path, data in headers.items()}
    words = _preprocessor_words(item, build.flags)
    if headers:
        words, folders = _shadowed(words)
        files |= {f"{folder}/.keep": b"" for folder in folders}
    quoted = (re.sub(r"""[\s'"\\]""", r"\\\g<0>", word) for word in words)
    files |= {"flags": os.fsencode("\n".join(quoted)), "cloop-macros.h": build.macro_header()}
    gaps = list(_gaps(build, options.reals))
    if not target.char_signed:
        if described := _with_unsigned_char(machine, machdeps):
            machine = "machdep.yaml"
            files[machine] = described
        else:
            what = f"an unsigned `char` before release {YAML_MACHDEPS}"
            flags = "-funsigned-char|-fno-signed-char"
            gaps.append(_Gap(what, flags, rf"""(?<!signed )\bchar\b|CHAR_|['"]|{_POINTERS}"""))
    for gap in gaps:
        if build.may_use(gap.felt_by):
            text = f"Frama-C cannot model {gap.what}, so a proof would not hold for "
            raise Error(item.path, "unsupported-flag", text + build.cause(gap.flags))
    choices = {
        "-c11": 0 < release < C11_BY_DEFAULT,
        "-std=c23": release >= STD_OPTION and build.value("__STDC_VERSION__") > _C17,
        "-enums=gcc-short-enums": target.short_enums,
        "-no-warn-signed-overflow": target.signed_wraps,
        "-no-warn-left-shift-negative": target.signed_wraps,
        "-warn-unsigned-overflow": options.assume_no_wrap,
        "-wp-model=+real": options.reals,
    }
    chosen = (flag for flag, wanted in choices.items() if wanted)
    arguments = "-cpp-extra-args=@flags", f"-machdep={machine}", *chosen
    return Dialect(arguments, files, union_members(build.code[0]))


def _gaps(build: _Build, reals: bool) -> Iterator[_Gap]:
    target = build.target
    narrow = target.pointer_bits == 32
    word = 32 if narrow else 64
    widths = target.short_bits, target.int_bits, target.long_long_bits, target.long_bits
    if (*widths, target.pointer_bits, target.size_bits) != (16, 32, 64, word, word, word):
        yield _Gap("integers of these widths", _TARGET_FLAGS, _ANYTHING)
    if (target.float_bits, target.double_bits) != (32, 64):
        yield _Gap("floating-point types of these widths", _TARGET_FLAGS, _FLOATS)
    if target.long_double_bits != (96 if narrow else 128):
        felt_by = r"long\s+double|double\s+long|LDBL_|max_align_t|[\d.][lL]\b"
        yield _Gap("this `long double`", "-m.*long-double.*", felt_by)
    if (target.wchar_bits, target.wchar_signed) != (32, True):
        yield _Gap("this `wchar_t`", "-fshort-wchar", r"""(?i:wchar)|\bL['"]""")
    if not target.signed_bit_fields:
        yield _Gap("unsigned plain bit-fields", "-f(un|no-)signed-bitfields", _RECORDS)
    if target.packs_structs:
        yield _Gap("packed structs", "-fpack-struct.*", _LAYOUT)
    # Only the i386 aligns 8-byte members at 4.
    if narrow and (not build.value("__i386__") or build.is_on("-malign-double")):
        yield _Gap("this layout of structs", "-malign-double", _LAYOUT)
    if build.is_on("-mms-bitfields"):
        yield _Gap("this layout of bit-fields", "-mms-bitfields", _LAYOUT)
    if build.is_on("-fms-extensions"):
        yield _Gap("Microsoft's unnamed members", "-fms-extensions", _RECORDS)
    if build.value("__FAST_MATH__") and not reals:
        yield _Gap("reordered floating-point arithmetic", "-ffast-math|-Ofast", _FLOATS)
    if build.is_on("-fno-strict-aliasing", "-fstrict-aliasing"):
        yield _Gap("pointers of different types that alias", "-fno-strict-aliasing", _POINTERS)


class _Build:
    """What the compiler that cloop used says about a file."""

    def __init__(self, item: Input, text: str) -> None:
        settings = settings_of(item.options)
        self._compiler = Compiler(item.path, settings)
        self._text = text
        self.flags = self._compiler.flags
        nothing = self._compiler.run(plain_text(Scan("")), "-E", "-dD").text
        self._macros = Expansion(nothing, ()).macros
        self.target: Target = target_of(self._macros, self.flags)
        first, *parts = _MARKER.split(nothing)
        own = (text for name, text in zip(parts[::3], parts[2::3], strict=True) if name[:1] == "<")
        self._predefined = {
            found[1]: found[0] for found in _DEFINITION.finditer("".join([first, *own]))
        }

    def value(self, name: str) -> str:
        macro = self._macros.first(name)
        return macro.body if macro else ""

    def is_on(self, on: str, off: str = "") -> bool:
        pair = on, off or f"{on[:2]}no-{on[2:]}"
        return next((flag == on for flag in reversed(self.flags) if flag in pair), False)

    def cause(self, pattern: str) -> str:
        for wanted in (pattern, _TARGET_FLAGS):
            if named := [flag for flag in self.flags if re.fullmatch(wanted, flag)]:
                return f"a build with `{named[-1]}`"
        return "the compiler's target"

    def may_use(self, pattern: str) -> bool:
        code, is_complete = self.code
        return not is_complete or re.search(pattern, code) is not None

    def macro_header(self) -> bytes:
        """Gives each predefined macro that the code names the value that cloop saw."""
        code = self.code[0]
        named = set(re.findall(r"\w+", code)) & self._predefined.keys()
        tested = set(_COMPILERS_NAME.findall("\n".join(_CONDITION.findall(code))))
        tested = {name for name in tested if not self._macros.changes(name)}
        names = (name for name in sorted(named | tested) if not _NOT_OURS.match(name))
        lines = (f"#undef {name}\n{self._predefined.get(name, '')}\n" for name in names)
        return os.fsencode("".join(lines))

    @cached_property
    def code(self) -> tuple[str, bool]:
        """The code and annotations of the file and the project's headers, and if that is all."""
        output = self._compiler.run(plain_text(Scan(self._text)), "-E", "-D__FRAMAC__")
        folders = tuple(flag for flag in self.flags if os.path.isabs(flag))
        headers = {
            Path(self._compiler.resolve(name))
            for name, marks in _MARKER.findall(output.text)
            if name[:1] != "<" and ("3" not in marks or name.startswith(folders))
        }
        found = [header for header in sorted(headers) if header.is_file()]
        texts = [self._text, *(header.read_text("utf-8", "replace") for header in found)]
        defines = (flag[2:] for flag in self.flags if flag.startswith("-D"))
        return "\n".join([*map(_without_prose, texts), *defines]), output.succeeded


def _without_prose(text: str) -> str:
    parts, done = [], 0
    for comment in Scan(text).comments:
        parts += [text[done : comment.start], comment.body if comment.is_annotation else ""]
        done = comment.end
    return " ".join([*parts, text[done:]])


def _with_unsigned_char(machine: str, machdeps: Sequence[Path]) -> bytes:
    for file in (folder / f"machdep_{machine}.yaml" for folder in machdeps):
        if file.is_file():
            text, count = re.subn(
                rb"(?m)^(char_is_unsigned:) false", rb"\1 true", file.read_bytes()
            )
            return text if count else b""
    return b""


def _preprocessor_words(item: Input, flags: Sequence[str]) -> list[str]:
    """For the preprocessor: Frama-C would hand the flags themselves to a shell.

    It gets no flag about the target, as it may be another compiler than cloop's.
    """
    words = ["-include", "cloop-macros.h", "-iquote", os.path.dirname(os.path.abspath(item.path))]
    for before, flag in zip(["", *flags], flags, strict=False):
        if _C90.fullmatch(flag):  # Frama-C's own headers have `//` comments.
            words += ["-std=gnu89", "-trigraphs"]
        elif flag.startswith(_FOR_PREPROCESSOR) or before in WITH_PATH:
            words.append(flag)
    return words


def _shadowed(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """The words with each searched folder after its twin for annotated headers, and the twins."""
    found, twins = [], []
    for word, following in zip(words, [*words[1:], ""], strict=True):
        if word in ("-I", "-iquote", "-isystem"):
            twins.append(SHADOWS + os.path.realpath(following))
            found += [word, twins[-1]]
        found.append(word)
    return found, twins
