"""How `verify` says what is open: in the user's words, and in each format."""

import json

import pytest

import cloop as api
from cloop.verifiers.common.copy import NAME
from cloop.verifiers.common.operations import Operations
from cloop.verifiers.common.source import SourceIndex
from cloop.verifiers.wp.alarms import in_words
from cloop.verifiers.wp.flags import premise_of, read_no_files
from cloop.verifiers.wp.goals import WpGoal
from tests.wp.conftest import copy_of

HEAD = """\
#define AT(p, i) ((p)[(i)])
#define N 4
typedef unsigned char byte; struct s { int a[N], n; byte *p; }; int g(int);
void f(struct s *s, byte *p, byte *q, int i, int j, double d) {
"""
OVERRUN = """\
/*@ requires 0 <= n < 100 && \\valid(a + (0 .. n - 1)); */
void zero(int *a, int n) {
    for (int i = 0; i <= n; i++) a[i] = 0;
}
"""
UNSAFE = "int twice(int x) { return 2 * x; }\n"


@pytest.mark.parametrize(
    ("code", "alarm", "column", "said"),
    [
        ("*p++ = *q++;", r"mem_access: \valid(tmp)", 1, "`*p++` may write"),
        ("*p++ = *q++;", r"mem_access: \valid_read(tmp_0)", 8, "`*q++` may read"),
        ("i = *p++ + *q++;", r"mem_access: \valid_read(tmp)", 5, "`*p++` or `*q++` may read"),
        ("i = 1 + AT(s->p, j);", r"mem_access: \valid_read(s->p + j)", 9, "`AT(s->p, j)` may"),
        ("i = s->p[j];", r"mem_access: \valid_read(&s->p)", 5, "`s->p` may read"),
        ("s->a[N - i] = 0;", "index_bound: (int)(4 - i) < 4", 1, "`s->a[N - i]` may have an index"),
        ("s->a[i++] = 0;", "index_bound: 0 <= tmp", 1, "`s->a[i++]` may have a negative index"),
        ("j = (*s).n++;", "signed_overflow: s->n + 1 <= 2147483647", 5, "`(*s).n++` may overflow"),
        ("j = i - -j;", "signed_overflow: -2147483647 <= j", 9, "`-j` may overflow, above"),
        (
            "i -= (byte)j;",
            "signed_overflow: -2147483648 <= i - (int)((byte)j)",
            1,
            "`i -= (byte)j`",
        ),
        ("i = j % g(2);", "division_by_zero: tmp != 0", 5, "`j % g(2)` may divide by zero"),
        ("i <<= j;", "shift: 0 <= j < 32", 1, "`i <<= j` may shift by less than 0, or by 32"),
        ("{ int i = j; i <<= 2; }", "shift: 0 <= i_0", 14, "`i <<= 2` may shift a negative"),
        ("i = d;", "float_to_int: d < 2147483648", 5, "`d` may not fit"),
    ],
)
def test_an_alarm_names_the_users_expression(code, alarm, column, said):
    copy = copy_of(f"{HEAD}{code}\n}}\n")
    operations = Operations(SourceIndex(copy.options, (copy.path, copy.text)), "f")
    original = f"assert rte: {alarm};"
    goal = in_words(WpGoal("f", "Assertion", original, "open", NAME, 5), copy, operations)
    assert goal.text.startswith(said)
    assert (goal.line, goal.column, goal.original) == (5, column, original)


def test_a_real_overrun_comes_first_and_gets_no_suggestion(cloop, patient):
    cloop.write("a.c", OVERRUN.replace("0 <= n < 100 &&", "n >= 0 &&"))
    _, bug, *rest = cloop("verify", "--rte", "a.c", patient, status=1).out.splitlines()
    assert bug.startswith("  a.c:3:") and bug.endswith("[out-of-bounds]")
    assert "  a.c:3:34: `a[i]` may write to memory that is not valid" in rest
    assert not any("may lack" in line for line in rest)


def test_each_format(cloop, patient):
    cloop.write("a.c", UNSAFE + OVERRUN)
    words = "verify", "--rte", "a.c", patient, "--format"
    (file,) = cloop(*words, "json", status=1).json["files"]
    twice, zero = file["functions"]
    assert (twice["function"], twice["line"], twice["status"]) == ("twice", 1, "open")
    assert {(x["line"], x["column"]) for x in twice["open_goals"]} == {(1, 27)}
    assert [x["code"] for x in zero["findings"]] == ["out-of-bounds"]
    assert [x["function"] for x in file["suggestions"]] == ["twice"]
    marks = cloop(*words, "github", status=1).out.splitlines()
    assert "title=cloop%3A out-of-bounds" in marks[0]
    assert marks[1].startswith("::error file=a.c,line=1,col=27,title=cloop%3A goal-open::")
    results = json.loads(cloop(*words, "sarif", status=1).out)["runs"][0]["results"]
    ((fix,),) = (x["fixes"] for x in results if x["ruleId"] == "requires-missing")
    ((change,),) = (x["replacements"] for x in fix["artifactChanges"])
    assert (change["deletedRegion"]["charOffset"], change["deletedRegion"]["charLength"]) == (0, 0)
    cloop.write("a.c", change["insertedContent"]["text"] + UNSAFE)
    assert "twice: proved" in cloop("verify", "--rte", "a.c", patient).out


def test_the_python_function(cloop, patient, thrice, monkeypatch):
    monkeypatch.setenv("PATH", cloop.environment["PATH"])
    path, text = cloop / "unsaved.c", thrice + UNSAFE
    found = api.verify(path, text=text, wp_timeout=120)
    assert [(x.function, x.status) for x in found.verdicts] == [("thrice", "proved")]
    only = api.Options(functions=("twice",))
    found = api.verify(path, only, text=text, rte=True, wp_timeout=120)
    assert found.has_unproved and [x.function for x in found.suggestions] == ["twice"]
    with pytest.raises(api.Error, match="no function `nothing`"):
        api.verify(path, api.Options(functions=("nothing",)), text=text)


@pytest.mark.parametrize(
    ("flags", "status", "said"),
    [
        (["-wp-split"], 1, "twice: open"),
        (["-no-warn-signed-overflow", "-wp-model", "+cast"], 0, "one: conditional"),
        (["-wp-prop=-rte"], 2, "`-wp-prop` would change which goals"),
    ],
)
def test_the_users_flags_reach_wp_and_hide_nothing(cloop, patient, flags, status, said):
    cloop.write("a.c", UNSAFE + "/*@ ensures \\result == 1; */ int one(void) { return 1; }")
    cloop.write("cloop.toml", f"rte = true\nwp-flags = {json.dumps(flags)}")
    done = cloop("verify", "a.c", patient, status=status)
    assert said in done.out + done.err
    assert ("one: proved" in done.out) == (status == 1)


@pytest.mark.parametrize(
    ("flags", "rte", "is_harmless"),
    [
        ("-wp-prover z3 -wp-timeout=9 -wp-no-let -instantiate", False, True),
        ("-warn-unsigned-overflow", True, True),
        ("-warn-unsigned-overflow", False, False),
        ("-wp-simplify-forall", True, False),
        ("axioms.c", True, False),
        ("-wp-split axioms.c", True, False),
        ("-wp-prover z3 axioms.c", True, False),
    ],
)
def test_which_flags_leave_a_proof_whole(flags, rte, is_harmless):
    assert (premise_of(api.Options(wp_flags=flags.split(), rte=rte)) == "") == is_harmless
    assert not (".c" in flags and read_no_files(flags.split()))


@pytest.mark.parametrize(
    ("clause", "names"),
    [
        (r"requires \valid(a + (0 .. len - 1)) && lem > n;", ["len", "lem"]),
        (r"ensures \forall integer k; \let m = k; m < n + g + N + RED + seen ==> ready;", []),
        (r"assigns a[0 .. n - 1], __fc_errno; ensures \result == sizeof(word);", []),
        ("behavior big: assumes n > 0; complete behaviors big; disjoint behaviors big;", []),
    ],
)
def test_a_name_that_nothing_declares_gets_a_warning(clause, names):
    head = "#define N 2\nint g; enum { RED }; typedef int word;\n//@ ghost int seen;\n"
    line = f"/*@ {clause} */ int f(int *a, int n);"
    found = api.analyze("a.c", text=f"{head}//@ predicate ready = g > 0;\n{line}").messages
    places = [("undeclared-name", 5, line.index(name) + 1) for name in names]
    assert [(x.code, x.line, x.column) for x in found] == places
