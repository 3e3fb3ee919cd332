"""Frama-C reads the C that the compiler does, or `verify` refuses."""

import json
import re

import pytest

from cloop.errors import Error
from cloop.verifiers.wp.dialect import dialect_of
from tests.wp.conftest import copy_of

SIZE = "struct s { char c; double d; }; int f(void) { return sizeof(struct s); }"
# Each function returns 1 only under the test's compiler and flags.
PROGRAM = """\
struct packet { int size; char data[0]; };
enum small { A, B };
/*@ ensures \\result == 1; */ int yes_enum(void) { return sizeof(enum small); }
/*@ ensures \\result == 1; */ int yes_long(void) { return sizeof(long) == 4; }
/*@ ensures \\result == 1; */ int yes_std(void) { return __STDC_VERSION__ == 199901L; }
/*@ ensures \\result == 1; */ int yes_macros(void) {
#if defined __OPTIMIZE__ && defined _REENTRANT && !defined __x86_64__ && defined __clang__
    return 1;
#else
    return 0;
#endif
}
/*@ requires x == 2147483647; ensures \\result == 1; */ int yes_wrap(int x) { return x + 1 < 0; }
"""


def with_flags(cloop, *flags):
    cloop.write("cloop.toml", f"compiler-flags = {json.dumps(flags)}")


def test_flags_reach_frama_c(cloop, patient):
    with_flags(cloop, "-fshort-enums", "-m32", "-O2", "-pthread", "-fwrapv")
    cloop.write("a.c", PROGRAM)
    out = cloop("verify", "a.c", "--std=c99", patient, env={"CC": "clang"}).out
    assert re.findall(r"yes_(\w+): proved", out) == ["enum", "long", "std", "macros", "wrap"]


def test_c90_and_an_undefined_macro(cloop, patient):
    cloop.write(
        "a.c",
        """#include <stdio.h>
        #if !defined __STDC_VERSION__ && defined __STRICT_ANSI__ && !defined __linux__
        /*@ ensures \\result == 1; */ int old(void) { return 1; }
        #endif""",
    )
    assert "old: proved" in cloop("verify", "a.c", "--std=c89", "-U__linux__", patient).out


def test_without_a_compiler(monkeypatch):
    monkeypatch.setenv("CC", "absent")
    copy = copy_of("int x;", compiler_flags=("-m32",))
    assert "-machdep=gcc_x86_32" in dialect_of(copy, 25, ()).arguments


def test_wrapping_is_not_taken_for_arithmetic(cloop, patient):
    with_flags(cloop, "-fwrapv")
    cloop.write("a.c", "/*@ ensures \\result > x; */ int next(int x) { return x + 1; }")
    assert "next: open" in cloop("verify", "a.c", patient, status=1).out


def test_gnu_c(cloop, thrice, patient):
    cloop.write("a.c", "struct packet { int size; char data[0]; };\n" + thrice)
    assert "thrice: proved" in cloop("verify", "a.c", patient).out


def test_a_refusal_proves_nothing_and_changes_no_file(cloop, thrice):
    with_flags(cloop, "-funsigned-char")
    text = thrice + "/*@ ensures \\result < 128; */ int widen(char c) { return c; }"
    file = cloop.write("a.c", text)
    for command in (["verify"], ["annotate", "-i", "--verified"]):
        done = cloop(*command, "a.c", status=2)
        assert "`-funsigned-char` [unsupported-flag]" in done.err
        assert (done.out, file.read_text()) == ("", text)


@pytest.mark.parametrize(
    ("flag", "code"),
    [
        ("-fno-signed-char", "int f(void) { return '\\xff'; }"),
        ("-fshort-wchar", "int f(void) { return sizeof L'a'; }"),
        ("-funsigned-bitfields", "struct s { int b : 1; };"),
        ("-fpack-struct", SIZE),
        ("-m32 -malign-double", SIZE),
        ("-mms-bitfields", SIZE),
        ("-fms-extensions", SIZE),
        ("-mlong-double-64", "long double x;"),
        ("-Ofast", "double x;"),
        ("-fno-strict-aliasing", "int f(int *a, short *b) { *a = 1; *b = 0; return *a; }"),
        ("--target=aarch64-linux-gnu", "char c;"),
        ("--target=armv7-apple-ios", SIZE),
    ],
)
def test_a_flag_is_refused_only_where_the_code_feels_it(tmp_path, monkeypatch, flag, code):
    monkeypatch.setenv("CC", "clang" if "target" in flag else "gcc")
    build = {"path": str(tmp_path / "a.c"), "compiler_flags": tuple(flag.split())}
    (tmp_path / "a.h").write_text(code)
    for text in (code, '#include "a.h"\n'):
        with pytest.raises(Error, match=f"`{flag.split()[-1]}`"):
            dialect_of(copy_of(text, **build), 25, ())
    assert dialect_of(
        copy_of(f"/* {code} */ int f(int n) {{ return n; }}", **build), 25, ()
    ).arguments


@pytest.mark.parametrize("target", ["x86_64-w64-mingw32", "msp430"])
def test_other_widths_are_refused(monkeypatch, target):
    monkeypatch.setenv("CC", "clang")
    with pytest.raises(Error, match=f"widths.*{target}"):
        dialect_of(copy_of("", compiler_flags=(f"--target={target}",)), 25, ())
