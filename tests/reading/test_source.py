import codecs

import pytest

from cloop.frontend.reading.lexing import Scan
from cloop.frontend.reading.source import Lines, ReadError, Source
from cloop.invariants.ir.reasons import Position
from cloop.invariants.limits import FILE_BYTES

CODE = "int x; /* café */\r\nint y;"


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
    ],
)
def test_unicode_is_decoded_and_written_back_in_its_own_form(mark, encoding):
    source = Source.decode(mark + CODE.encode(encoding))
    assert source.text == CODE
    assert source.encode("//\n" + source.text) == mark + ("//\n" + CODE).encode(encoding)


@pytest.mark.parametrize(
    "data", [CODE.encode("latin-1"), "/* 表示 */".encode("shift-jis"), bytes(range(1, 256)), b""]
)
def test_other_bytes_pass_through(data):
    source = Source.decode(data)
    assert source.encode(source.text) == data


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (b"\x7fELF\x02\x01\x01" + bytes(40), "not-text"),
        (codecs.BOM_UTF16_LE + b"i\0n", "not-text"),
        (b" " * (FILE_BYTES + 1), "file-too-large"),
    ],
    ids=["binary", "cut-short", "large"],
)
def test_refusals(data, code):
    with pytest.raises(ReadError) as raised:
        Source.decode(data)
    assert raised.value.reason.code == code


def test_lines_end_as_in_c():
    text = "a\r\nb\rc\n\fd\x85e"
    lines = Lines(text)
    places = [lines.position(text.index(letter)) for letter in "abcde"]
    assert places == [Position(*p) for p in [(1, 1), (2, 1), (3, 1), (4, 2), (4, 4)]]
    assert "".join(text[lines.offset(place)] for place in places) == "abcde"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/*@ a */ /* b */\n//@ c\r\n  while", ["/*@ a */", "//@ c"]),
        ("/*@ a */ x; while", []),
        ('"/*@ a */" while', []),
        ("#define A /*@ a */\nwhile", []),
        ("/*@{*/ /* @ a */ while", []),
        ("//@ a \\\n b\nwhile", ["//@ a \\\n b"]),
        ("x = 1'000; /*@ a */ while", ["/*@ a */"]),
    ],
)
def test_annotations_before_a_token(text, expected):
    found = Scan(text).annotations_before(text.rindex("while"))
    assert [text[comment.start : comment.end] for comment in found] == expected
