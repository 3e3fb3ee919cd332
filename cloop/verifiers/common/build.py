"""What the user's compiler and flags make of C, and where a verifier cannot follow them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from cloop.errors import Error
from cloop.frontend.acsl.tokens import tokenize
from cloop.frontend.reading.compiler import Compiler
from cloop.frontend.reading.expansion import Expansion
from cloop.frontend.reading.lexing import Scan
from cloop.frontend.reading.marking import plain_text
from cloop.frontend.reading.source import ReadError
from cloop.frontend.reading.target import Target, target_of
from cloop.options import Options, settings_of

LINE_MARKER = re.compile(r'^# \d+ "(.*)"([ \d]*)$', re.MULTILINE)
TARGET_FLAGS = r"--?target.*|-arch|-m(16|32|x32|64|abi=.*|mcu=.*)"

# Classes of tokens. Each pattern is for one whole token.
ANYTHING = r".*"
POINTERS = r"\*|->|\["
RECORDS = r"struct|union"
SIZES = r"sizeof|\w*([Aa]lignof|offsetof)\w*"
_FLOATS = r"float\w*|.*double\w*|\.\d.*|\d\w*(\.|[eEpP][-+]?\d).*|math|\w*(FLT|DBL)_\w*"
# These pairs of words count as one token.
_PAIRS = {
    ("signed", "char"): "signed char",
    ("unsigned", "char"): "unsigned char",
    ("long", "double"): "long double",
    ("double", "long"): "long double",
}


class Gap(NamedTuple):
    """What a verifier cannot model, the flags that ask for it, and the tokens that it affects."""

    what: str
    flags: str
    tokens: str


class Build:
    """The compiler's view of one file, under the macro that its verifier defines."""

    def __init__(self, path: str, options: Options, text: str, verifier_macro: str) -> None:
        self._path, self._options = path, options
        self._text, self._verifier_macro = text, verifier_macro
        try:
            self._compiler = Compiler(path, settings_of(options))
            self.flags = self._compiler.flags
            self.empty_file = self._compiler.run(plain_text(Scan("")), "-E", "-dD").text
            self.macros = Expansion(self.empty_file, ()).macros
            self.target: Target = target_of(self.macros, self.flags)
        except ReadError as error:
            raise Error(path, error.reason.code.value, error.reason.text) from None

    def value(self, name: str) -> str:
        macro = self.macros.first(name)
        return macro.body if macro else ""

    def is_on(self, on: str, off: str = "") -> bool:
        pair = on, off or f"{on[:2]}no-{on[2:]}"
        return next((flag == on for flag in reversed(self.flags) if flag in pair), False)

    def refuse_gaps(self, verifier: str, gaps: Iterable[Gap]) -> None:
        """Raise `Error` if the code may be affected by one of these, or by one that both have."""
        for gap in (*self._common_gaps(), *gaps):
            is_affected = any(re.fullmatch(gap.tokens, token) for token in ("", *self.tokens))
            if is_affected or not self._code[1]:
                text = f"{verifier} cannot model {gap.what}, so a proof would not hold for "
                raise Error(self._path, "unsupported-flag", text + self._cause(gap.flags))

    def _common_gaps(self) -> Iterator[Gap]:
        target = self.target
        word = 32 if target.pointer_bits == 32 else 64
        widths = target.short_bits, target.int_bits, target.long_long_bits, target.long_bits
        if (*widths, target.pointer_bits, target.size_bits) != (16, 32, 64, word, word, word):
            yield Gap("integers of these widths", TARGET_FLAGS, ANYTHING)
        if (target.float_bits, target.double_bits) != (32, 64):
            yield Gap("floating-point types of these widths", TARGET_FLAGS, _FLOATS)
        if target.long_double_bits != (96 if word == 32 else 128):
            tokens = r"long double|\w*LDBL_\w*|max_align_t|\.?\d.*[\d.][lL]|\d[lL]"
            yield Gap("this `long double`", "-m.*long-double.*", tokens)
        if not target.signed_bit_fields:
            yield Gap("unsigned plain bit-fields", "-f(un|no-)signed-bitfields", RECORDS)
        if self.is_on("-fms-extensions"):
            yield Gap("Microsoft's unnamed members", "-fms-extensions", RECORDS)
        if self.value("__FAST_MATH__") and not (self._options.reals and self._options.to == "acsl"):
            yield Gap("reordered floating-point arithmetic", "-ffast-math|-Ofast", _FLOATS)

    def layout_gaps(self, tokens: str) -> Iterator[Gap]:
        """The flags that move the members of structs, which no verifier follows."""
        if self.target.packs_structs:
            yield Gap("packed structs", "-fpack-struct.*", tokens)
        if self.is_on("-mms-bitfields"):
            yield Gap("this layout of bit-fields", "-mms-bitfields", tokens)

    @staticmethod
    def wide_character_gap() -> Gap:
        return Gap("this `wchar_t`", "-fshort-wchar", r"""\w*(?i:wchar)\w*|L['"].*""")

    def _cause(self, pattern: str) -> str:
        for wanted in (pattern, TARGET_FLAGS):
            if named := [flag for flag in self.flags if re.fullmatch(wanted, flag)]:
                return f"a build with `{named[-1]}`"
        return "the compiler's target"

    @cached_property
    def tokens(self) -> set[str]:
        """Those of the file, the project's headers and `-D`, with annotations and directives."""
        words = [token.text for text in self._code[0] for token in tokenize(text)]
        return {_PAIRS.get(pair, pair[1]) for pair in pairwise(["", *words])}

    @cached_property
    def tested_names(self) -> set[str]:
        """The tokens of each `#if`, `#ifdef` and `#elif`."""
        directives = ((x, text) for text in self._code[0] for x in Scan(text).directives)
        tests = (
            text[x.start : x.end] for x, text in directives if x.name.startswith(("if", "elif"))
        )
        return {token.text for test in tests for token in tokenize(test)}

    @cached_property
    def _code(self) -> tuple[list[str], bool]:
        """The texts that `tokens` are from, and whether the preprocessor found them all."""
        try:
            text = plain_text(Scan(self._text))
            output = self._compiler.run(text, "-E", f"-D{self._verifier_macro}")
        except ReadError as error:
            raise Error(self._path, error.reason.code.value, error.reason.text) from None
        folders = tuple(flag for flag in self.flags if os.path.isabs(flag))
        headers = {
            Path(self._compiler.resolve(name))
            for name, marks in LINE_MARKER.findall(output.text)
            if name[:1] != "<" and ("3" not in marks or name.startswith(folders))
        }
        found = [header for header in sorted(headers) if header.is_file()]
        texts = [self._text, *(header.read_text("utf-8", "replace") for header in found)]
        defines = (flag[2:] for flag in self.flags if flag.startswith("-D"))
        return [*map(_without_prose, texts), *defines], output.succeeded


def _without_prose(text: str) -> str:
    """The text with no comments, but with what its annotations say."""
    parts, done = [], 0
    for comment in Scan(text).comments:
        parts += [text[done : comment.start], comment.body if comment.is_annotation else ""]
        done = comment.end
    return " ".join([*parts, text[done:]])
