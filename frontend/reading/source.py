"""A file's bytes as text and back, and places in that text."""

from __future__ import annotations

import codecs
from bisect import bisect_right
from itertools import accumulate
from typing import Literal

from cloop.invariants import limits
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Position, Reason
from cloop.invariants.records import record

# The UTF-32 marks come first, because one of them starts with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


class ReadError(Exception):
    """The whole file is refused."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return self.reason.text


@record
class Message:
    """A problem or remark about a file. After an error the file must not be written."""

    level: Literal["error", "warning", "note"]
    reason: Reason


@record
class Source:
    """A file's text, with its line endings, and what it takes to write it back byte for byte.

    A byte that is not valid in `encoding` is a lone surrogate in `text`.
    """

    text: str
    encoding: str = "utf-8"
    byte_order_mark: bytes = b""

    @staticmethod
    def decode(data: bytes) -> Source:
        """Decode a file's bytes. Raises `ReadError` for binary or oversized input."""
        if len(data) > limits.FILE_BYTES:
            limit = limits.FILE_BYTES >> 20
            raise ReadError(Reason(Code.FILE_TOO_LARGE, f"the file is larger than {limit} MiB"))
        mark, encoding = _detect(data)
        try:
            text = data[len(mark) :].decode(encoding, _error_handler(encoding))
        except UnicodeDecodeError:
            raise ReadError(Reason(Code.NOT_TEXT, f"the file is not valid {encoding}")) from None
        if "\0" in text:
            place = Lines(text).position(text.index("\0"))
            raise ReadError(Reason(Code.NOT_TEXT, "a NUL byte: this is not a C source file", place))
        return Source(text, encoding, mark)

    def encode(self, text: str) -> bytes:
        """`text` in this file's encoding, with its byte order mark."""
        return self.byte_order_mark + text.encode(self.encoding, _error_handler(self.encoding))


def _error_handler(encoding: str) -> str:
    return "surrogateescape" if encoding == "utf-8" else "surrogatepass"


def _detect(data: bytes) -> tuple[bytes, str]:
    """The byte order mark and the encoding.

    Legacy code pages are not guessed at: their bytes pass through, as they do in the compiler.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return mark, encoding
    if b"\0" in data:
        # C is mostly ASCII, so in UTF-16 most of either the odd or the even bytes are zero.
        even, odd = data[0::2].count(0), data[1::2].count(0)
        if max(even, odd) * 8 > len(data) and min(even, odd) * 4 < max(even, odd):
            return b"", "utf-16-le" if odd > even else "utf-16-be"
    return b"", "utf-8"


class Lines:
    """Converts between offsets and positions. A line ends at LF, CRLF or CR, as in C."""

    def __init__(self, text: str) -> None:
        self._text = text
        ended = text.replace("\r\n", " \n").replace("\r", "\n").split("\n")[:-1]
        self._starts = [0, *accumulate([len(line) + 1 for line in ended])]

    def __len__(self) -> int:
        return len(self._starts)

    def offset(self, position: Position) -> int:
        return self._starts[position.line - 1] + position.column - 1

    def position(self, offset: int) -> Position:
        line = bisect_right(self._starts, offset)
        return Position(line, offset - self._starts[line - 1] + 1)

    def line(self, number: int) -> str:
        """The text of a line, without its ending."""
        end = self._starts[number] if number < len(self._starts) else len(self._text)
        return self._text[self._starts[number - 1] : end].rstrip("\r\n")
