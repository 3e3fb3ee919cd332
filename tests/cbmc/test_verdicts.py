"""`verify --to cbmc` proves nothing false, and says what each proof rests on."""

import json
import re
import shutil

import pytest


@pytest.fixture
def verify(cloop):
    """Verifies a text. Gives each function's verdict, with all that is printed for it."""

    def run(text, *flags, status=0, **details):
        cloop.write("a.c", text)
        done = cloop("verify", "--to", "cbmc", "a.c", *flags, status=status, **details)
        found = re.findall(r"^a\.c: (\w+): (.*(?:\n .*)*)", done.out, re.M)
        return done.err if status == 2 else dict(found)

    return run


def statuses(verdicts):
    return {name: text.split()[0] for name, text in verdicts.items()}


def contract(requires="1", ensures="1", assigns=""):
    ensures = ensures.replace("result", "__CPROVER_return_value")
    clauses = {"requires": requires, "assigns": assigns, "ensures": ensures}
    text = " ".join(f"__CPROVER_{word}({operand})" for word, operand in clauses.items())
    return re.sub(r"\b([rw]_ok|is_fresh)\b", r"__CPROVER_\1", text)


FALSE_MAIN = 'int main(void) { int i = 0; while (i < 9) i++; __CPROVER_assert(i == 10, "ten"); }'
ONE = f"""int one(void) {contract(ensures="result == 1")} %s
int main(void) {{ __CPROVER_assert(one() == 1, "one"); }}"""


def test_pointers_reach_long_ranges_aliases_and_globals(verify):
    two, both = "w_ok(a, 4) && w_ok(b, 4)", "*a == 1 && *b == 2"
    long = "2 <= n && n <= 9 && r_ok(a, n * sizeof(int))"
    text = f"""int g;
    int past(const int *a, int n) {contract(long)} {{ return a[n]; }}
    int last(const int a[], int n) {contract(long)} {{ return a[n - 1]; }}
    int before(const int *a) {contract("r_ok(a, 4)")} {{ return a[-1]; }}
    void alias(int *a, int *b) {contract(two, both, "*a, *b")} {{ *a = 1; *b = 2; }}
    void apart(int *a, int *b) {contract(two + " && a != b", both, "*a, *b")} {{ *a = 1; *b = 2; }}
    void global(int *a) {contract("w_ok(a, 4)", "*a == 1", "*a, g")} {{ *a = 1; g = 2; }}
    int null(int *a) {contract(ensures="result")} {{ return a != 0; }}
    void mixed(int *a, int *b) {contract("is_fresh(a, 4) && w_ok(b, 4)", both, "*a, *b")}
    {{ *a = 1; *b = 2; }}"""
    found = verify(text, status=1)
    assert "assuming that `b` points outside the fresh `a`" in found.pop("mixed")
    assert statuses(found) == dict.fromkeys(found, "open") | {"last": "proved", "apart": "proved"}
    assert len(found) == 7


def test_an_entry_with_no_contract_gets_any_pointer_too(verify):
    text = 'void f(int *a, int *b) { __CPROVER_assert(!a || a != b, "apart"); }'
    assert statuses(verify(text, "--entry", "f", status=1)) == {"f": "open"}


def test_each_form_of_declaration_gets_a_harness(verify):
    text = f"""typedef int row[2]; typedef int *const cell; struct pair {{ int a, b; }};
    void (*pick(int x))(void) {contract(ensures="result == 0")} {{ return 0; }}
    int mixed(row r, cell c, struct pair s, int f(int), const void *v, int m[][2], register int n)
    {contract("r_ok(r, 8)", "result == s.a")} {{ return r[1] ? s.a : s.a; }}
    int old(int, long) {contract(ensures="result == 0")};
    int old(x, y) long y; {{ return y == 1l << 40; }}
    int depth(int n) {contract("0 <= n && n < 5", "result == n")}
    {{ return n ? 1 + depth(n - 1) : 0; }}"""
    found = statuses(verify(text, status=1))
    assert found == {"pick": "proved", "mixed": "proved", "old": "open", "depth": "proved"}


def test_one_call_does_not_stand_for_all_arguments(verify):
    twice = (
        f"int twice(int x) {contract('0 <= x && x < 99', 'result == 2 * x')} {{ return x * x; }}"
    )
    found = verify(twice + "int main(void) { return twice(2); }", status=1)
    assert statuses(found) == {"twice": "open", "main": "conditional"}
    found = verify(twice + "int main(void) { int x; twice(x); }", status=1)
    assert statuses(found) == {"twice": "open"}
    found = verify(twice + "void harness(void) { twice(2); }", "--entry", "harness")
    assert "assuming the arguments that `harness` passes" in found["twice"]
    found = verify(twice + "void harness(void) { twice(2); }", status=1)
    assert statuses(found) == {"twice": "open"}


def test_main_is_held_to_its_contract_and_to_its_callees(verify):
    text = f"int main(void) {contract(ensures='result == 1')} {{ return 0; }}"
    assert statuses(verify(text, status=1)) == {"main": "open"}
    text = f"void f(int x) {contract('x > 0')} {{}} int main(void) {{ f(0); }}"
    assert statuses(verify(text, status=1)) == {"f": "proved", "main": "open"}


def test_main_gets_any_command_line(verify):
    text = 'int main(int argc, char **argv) { __CPROVER_assert(%s, "claim"); }'
    assert statuses(verify(text % "argc >= 0 && !argv[argc]")) == {"main": "proved"}
    assert statuses(verify(text % "argc < 1000", status=1)) == {"main": "open"}


def test_what_else_a_harness_calls_is_checked(verify):
    text = f"""void f(int x) {contract()} {{}} void check(void) {{ __CPROVER_assert(0, "no"); }}
    void harness(void) {{ check(); f(1); }}"""
    assert statuses(verify(text, status=1)) == {"f": "proved", "harness": "open"}


def test_a_caller_is_proved_only_with_its_callees(verify):
    assert statuses(verify(ONE % "{ return 1; }")) == {"one": "proved", "main": "proved"}
    wrong = ONE % "{ return 0; }"
    assert "the contract of `one`, which is open" in verify(wrong, status=1)["main"]
    assert "the contract of `one`, which is not checked" in verify(ONE % ";")["main"]
    for flag in ("--function", "--entry"):
        found = verify(wrong, flag, "main", status=1)
        assert statuses(found) == {"one": "open", "main": "conditional"}


def test_no_flag_turns_a_failure_into_a_proof(verify):
    assert "ten" in verify(FALSE_MAIN, "--cbmc-flags=--stop-on-fail", status=1)["main"]
    for flags in ("--no-assertions", "--depth 3", "--property main.overflow.1", "--partial-loops"):
        assert "is no proof" in verify(FALSE_MAIN, f"--cbmc-flags={flags}", status=2)
    assert "did not list" in verify(FALSE_MAIN, "--cbmc-flags=--show-properties", status=2)


def test_a_goal_after_a_fatal_one_is_not_called_failed(verify):
    text = 'int main(void) { int x, d, *p = d ? &x : 0; *p = 1; __CPROVER_assert(2, "later"); }'
    said = verify(text, status=1)["main"]
    assert "pointer NULL" in said and "more undecided" in said and "later" not in said


def test_errors_are_in_cbmcs_own_words(verify):
    text = "int main(void) { int a, b, c, d, i, *p[] = {&a, &b, &c, &d}; *p[i & 3] = 0; }"
    assert "too many addressed objects" in verify(text, "--cbmc-flags=--object-bits 2", status=2)
    unknown = "int main(void) {\n__CPROVER_assume(missing); }"
    assert re.search(r"a\.c:2: .*'missing'", verify(unknown, status=2))
    assert "no function `mian`" in verify(text, "--function", "mian", status=2)


def test_an_old_cbmc_is_refused(cloop, verify):
    script = f'[ "$1" = --version ] && exec echo "5.95.1 (cbmc)"; exec {shutil.which("cbmc")} "$@"'
    cloop.write("bin/cbmc", f"#!/bin/sh\n{script}\n").chmod(0o755)
    path = {"PATH": f"{cloop / 'bin'}:{cloop.environment['PATH']}"}
    assert "is 5.95.1" in verify(FALSE_MAIN, status=2, env=path)


@pytest.mark.parametrize(
    ("compiler", "claim"),
    [
        ("gcc -funsigned-char", "(char)200 > 0 && CHAR_MIN == 0"),
        ("gcc -fno-signed-char", "(char)200 > 0"),
        ("gcc -funsigned-char -fsigned-char", "(char)200 < 0"),
        ("gcc -fshort-wchar -DTWO=2", "sizeof(L'a') == TWO"),
        ("gcc -fwrapv", "big + 1 < 0"),
        ("clang -O2", "__clang__ && __OPTIMIZE__"),
    ],
)
def test_cbmc_reads_what_the_compiler_does(cloop, verify, compiler, claim):
    text = f"""#include <assert.h>\n#include <limits.h>
    int main(void) {{ volatile int big = INT_MAX; assert({claim}); }}"""
    assert statuses(verify(text, env={"CC": compiler})) == {"main": "proved"}
    cloop.run(*compiler.split(), "a.c")
    cloop.run("./a.out")


@pytest.mark.parametrize(
    ("flag", "code"),
    [
        ("-fshort-enums", "enum colour { RED };"),
        ("-fpack-struct", "struct s { char c; int i; };"),
        ("-funsigned-bitfields", "struct s { int b : 1; };"),
        ("-m32", "struct s { char c; double d; };"),
    ],
)
def test_a_flag_that_goto_cc_ignores_is_refused(cloop, verify, flag, code):
    cloop.write("cloop.toml", f"compiler-flags = {json.dumps([flag])}")
    assert f"`{flag}` [unsupported-flag]" in verify(code + "int main(void) {}", status=2)
    assert statuses(verify("int main(void) {}")) == {"main": "proved"}


def test_a_vacuous_proof_says_why(verify):
    loop = "{ int s = 0;\nfor (int i = 0; i < n; i++) s = 1; return s; }"
    text = f"""#include <stdlib.h>
    int never(int n) {contract("n > 0 && n < 0", "result == 1")} {{ return 0; }}
    int idle(int n) {contract("n <= 0")} {loop}
    int busy(int n) {contract("n <= 1")} {loop}
    int once(int n) {contract("n > 0")} {{ if (n < 0) return 1; while (n) break; return 0; }}
    void die(int n) {contract("n > 0")} {{ exit(n); }}
    int main(void) {{ int n; __CPROVER_assume(n != n); __CPROVER_assert(0, "false"); }}"""
    found = verify(text, status=1)
    assert "but its end cannot be reached under its `requires`" in found.pop("never")
    assert "but the body of the loop on line 4 cannot be reached" in found.pop("idle")
    assert "but its end cannot be reached under its assumptions" in found.pop("main")
    assert statuses(found) == dict.fromkeys(["busy", "once", "die"], "proved")


def test_a_contract_that_a_header_defines_is_checked_too(cloop, verify):
    one, main = (ONE % "{ return 0; }").split("\n")
    cloop.write("one.h", f"static inline {one}\n")
    found = verify(f'#include "one.h"\n{main}', status=1)
    assert statuses(found) == {"one": "open", "main": "conditional"}


MAY_BE_FRESH = contract("(!p || is_fresh(p, 4)) && w_ok(q, 4)", "!p || *p == 1", "p: *p; *q")
READS_TWICE = contract("w_ok(p, 4)", "result == 0", "*p")


@pytest.mark.parametrize(
    "text",
    [
        f"""void f(int *p, int *q) {MAY_BE_FRESH}
        {{ if (p) *p = 1; *q = 2; }}""",
        f"""int g, *to_g = &g;
        void f(int *p) {contract("is_fresh(p, 4)", "*p == 1", "*p, g")} {{ *p = 1; g = 2; }}""",
        f"""int *slot(void) {{ static int s; return &s; }}
        int f(int *p) {READS_TWICE} {{ int a = *slot(); *p = 5; return a != *slot(); }}""",
    ],
)
def test_an_alias_that_cbmc_never_tries_is_a_premise(verify, text):
    assert statuses(verify(text)) == {"f": "conditional"}


def test_a_pointer_may_lead_to_a_global_behind_a_function_pointer(verify):
    text = f"""int g; static int get(void) {{ return g; }}
    int f(int *p) {READS_TWICE} {{ int (*r)(void) = get; int a = r(); *p = 5; return a != r(); }}"""
    assert statuses(verify(text, status=1)) == {"f": "open"}


def test_a_parameter_may_have_its_functions_name(verify):
    text = f"int size(int size) {contract(ensures='result == size')} {{ return size; }}"
    assert statuses(verify(text)) == {"size": "proved"}


def test_a_function_that_may_abort_can_still_be_vacuous(verify):
    text = f"""#include <stdlib.h>
    int f(int x) {contract("x > 0 && x < 0", "result == 7")} {{ if (x) return 1; abort(); }}"""
    assert statuses(verify(text, status=1)) == {"f": "vacuous"}
