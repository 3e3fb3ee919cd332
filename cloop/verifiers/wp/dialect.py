"""Makes Frama-C read the same C as cloop did, or refuses and names what stands in the way."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from cloop.frontend.acsl.tokens import tokenize
from cloop.frontend.reading.flags import WITH_PATH
from cloop.frontend.reading.lexing import Scan
from cloop.invariants.records import record
from cloop.verifiers.common.build import LINE_MARKER, POINTERS, SIZES, Build, Gap
from cloop.verifiers.common.copy import AnnotatedCopy, encoded

C11_BY_DEFAULT, YAML_MACHDEPS, STD_OPTION = 27, 27, 32
"""The releases of Frama-C that brought each."""

SHADOWS = "annotated"
"""The folder that holds each annotated header, under its absolute path."""

MACHDEP = "machdep.yaml"

_C17 = "201710L"
_COMPILERS_NAME = re.compile(r"_[_A-Z]\w+|linux|unix|i386")
# Frama-C's own macros, its library's switches, and the preprocessor's operators.
_NOT_OURS = re.compile(
    r"__(FRAMAC__|FC_|has_|is_|(FILE|LINE|COUNTER|DATE|TIME|INCLUDE_LEVEL|STDC)__|VA_)|_.*_SOURCE$"
)
_FOR_PREPROCESSOR = ("-D", "-U", "-std=", "-trigraphs", "-ffreestanding", *WITH_PATH)
_C90 = re.compile(r"-ansi|-std=(c89|c90|iso9899:199[04].*)")


@record
class Dialect:
    """Frama-C's `arguments`, and the `files` that they name in its working folder."""

    arguments: tuple[str, ...]
    files: Mapping[str, bytes]


def dialect_of(copy: AnnotatedCopy, release: int, machdeps: Sequence[Path]) -> Dialect:
    """`machdeps` are the folders that may hold Frama-C's descriptions of machines."""
    build = Build(copy.path, copy.options, copy.text, "__FRAMAC__")
    target, options = build.target, copy.options
    machine = f"gcc_x86_{32 if target.pointer_bits == 32 else 64}"
    files = {SHADOWS + path: encoded(header.text) for path, header in copy.headers.items()}
    words = _preprocessor_words(copy.path, build.flags)
    if copy.headers:
        words, folders = _shadowed(words)
        files |= {f"{folder}/.keep": b"" for folder in folders}
    quoted = (re.sub(r"""[\s'"\\]""", r"\\\g<0>", word) for word in words)
    files |= {"flags": os.fsencode("\n".join(quoted)), "cloop-macros.h": _macro_header(build)}
    gaps = list(_gaps(build))
    if not target.char_signed:
        if described := _with_unsigned_char(machine, machdeps):
            machine = MACHDEP
            files[machine] = described
        else:
            what = f"an unsigned `char` before release {YAML_MACHDEPS}"
            flags = "-funsigned-char|-fno-signed-char"
            gaps.append(Gap(what, flags, rf"""char|\w*CHAR_\w*|L?['"].*|{POINTERS}"""))
    build.refuse_gaps("Frama-C", gaps)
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
    return Dialect(arguments, files)


def _gaps(build: Build) -> Iterator[Gap]:
    """WP sees a struct's layout only through sizes, since it reads no memory as bytes."""
    target = build.target
    if (target.wchar_bits, target.wchar_signed) != (32, True):
        yield build.wide_character_gap()
    yield from build.layout_gaps(SIZES)
    # Only the i386 aligns 8-byte members at 4.
    if target.pointer_bits == 32 and (not build.value("__i386__") or build.is_on("-malign-double")):
        yield Gap("this layout of structs", "-malign-double", SIZES)
    if build.is_on("-fno-strict-aliasing", "-fstrict-aliasing"):
        yield Gap("pointers of different types that alias", "-fno-strict-aliasing", POINTERS)


def _macro_header(build: Build) -> bytes:
    """A header that gives each predefined macro that the code names the value that cloop saw."""
    first, *parts = LINE_MARKER.split(build.empty_file)
    built_in = (text for name, text in zip(parts[::3], parts[2::3], strict=True) if name[:1] == "<")
    text = "".join([first, *built_in])
    lines = (text[x.start : x.end] for x in Scan(text).directives if x.name in ("define", "undef"))
    predefined = {tokenize(line)[2].text: line for line in lines}
    tested = filter(_COMPILERS_NAME.fullmatch, build.tested_names)
    named = {
        *(build.tokens & predefined.keys()),
        *(x for x in tested if not build.macros.changes(x)),
    }
    names = (name for name in sorted(named) if not _NOT_OURS.match(name))
    return os.fsencode("".join(f"#undef {name}\n{predefined.get(name, '')}\n" for name in names))


def _with_unsigned_char(machine: str, machdeps: Sequence[Path]) -> bytes:
    for file in (folder / f"machdep_{machine}.yaml" for folder in machdeps):
        if file.is_file():
            text, count = re.subn(
                rb"(?m)^(char_is_unsigned:) false", rb"\1 true", file.read_bytes()
            )
            return text if count else b""
    return b""


def _preprocessor_words(path: str, flags: Sequence[str]) -> list[str]:
    """The preprocessor's flags. They go in a file, as Frama-C would hand them to a shell.

    It gets no flag about the target, as it may be another compiler than cloop's.
    """
    words = ["-include", "cloop-macros.h", "-iquote", os.path.dirname(os.path.abspath(path))]
    for before, flag in zip(["", *flags], flags, strict=False):
        if _C90.fullmatch(flag):  # Frama-C's own headers have `//` comments.
            words += ["-std=gnu89", "-trigraphs"]
        elif flag.startswith(_FOR_PREPROCESSOR) or before in WITH_PATH:
            words.append(flag)
    return words


def _shadowed(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """The words with each searched folder after its shadow in `SHADOWS`, and those shadows."""
    found, shadows = [], []
    for word, following in zip(words, [*words[1:], ""], strict=True):
        if word in ("-I", "-iquote", "-isystem"):
            shadows.append(SHADOWS + os.path.realpath(following))
            found += [word, shadows[-1]]
        found.append(word)
    return found, shadows
