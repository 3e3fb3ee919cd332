"""`verify` proves again what an edit may have changed, and nothing else."""

import shutil

import pytest

from cloop.options import Options
from cloop.verifiers.common.parts import ProgramParts
from cloop.verifiers.common.running import RunSettings
from cloop.verifiers.common.source import SourceIndex
from cloop.verifiers.wp.proving import FileProver
from cloop.verifiers.wp.runner import Runner
from cloop.verifiers.wp.verdicts import judge
from tests.wp.conftest import copy_of

HEADER = """\
#define STEP 1
typedef int number;
/*@ predicate small(integer x) = x < 10; */
"""
MODULE = """\
#include "a.h"
static int g;
/*@ assigns \\nothing; ensures \\result == 2; */ int wrong(void);
/*@ assigns \\nothing; ensures \\result == 1; */
number one(void) { return STEP; }
/*@ ensures small(\\result); */
int two(void) { return one() + 1; }
/*@ ensures g == 0; */
static void set(int *p) { g = 0; *p = 1; }
void user(void) { int x; set(&x); }
int wrong(void) {
    //@ assert 1 == 2;
    return 1;
}
"""


def verify(cloop, *flags, status=1):
    (file,) = cloop("verify", "a.c", "--format=json", *flags, status=status).json["files"]
    return {each["function"]: each for each in file["functions"]}


def fresh(verdicts):
    return {name: each["status"] for name, each in verdicts.items() if not each["cached"]}


def edit(cloop, name, old, new):
    assert old in (cloop / name).read_text()
    cloop.write(name, (cloop / name).read_text().replace(old, new))


@pytest.fixture
def first(cloop, patient):
    cloop.write("a.h", HEADER)
    cloop.write("a.c", MODULE)
    found = verify(cloop, patient)
    assert fresh(found) == {"one": "proved", "two": "proved", "set": "proved", "wrong": "open"}
    return found


def test_lines_that_move_cost_no_proof(cloop, patient, first):
    assert verify(cloop, patient) == {name: x | {"cached": True} for name, x in first.items()}
    edit(cloop, "a.c", "static int g;\n", "static int g;\n\n")
    edit(cloop, "a.c", "void user", "// A comment.\nvoid user")
    again = verify(cloop, patient)
    assert fresh(again) == {}
    assert [goal["line"] for goal in first["wrong"]["open_goals"]] == [12]
    assert [goal["line"] for goal in again["wrong"]["open_goals"]] == [14]


def test_an_edit_proves_again_what_rests_on_it(cloop, patient, first):
    edit(cloop, "a.h", "STEP 1", "STEP 20")
    again = verify(cloop, patient)
    assert fresh(again) == {"one": "open"}
    assert again["two"]["status"] == "conditional"
    edit(cloop, "a.c", "\\result == 1;", "\\result == 20;")
    assert fresh(verify(cloop, patient)) == {"one": "proved", "two": "open"}
    edit(cloop, "a.h", "x < 10", "x < 30")
    assert fresh(verify(cloop, patient))["two"] == "proved"
    edit(cloop, "a.c", "set(&x)", "set(&g)")
    assert fresh(verify(cloop, patient)) == {"set": "conditional"}


def test_an_open_goal_in_a_header_is_kept_until_the_header_changes(cloop, patient):
    cloop.write("a.h", "static inline void f(void) {\n  //@ assert 1 == 2;\n}\n")
    cloop.write("a.c", '#include "a.h"\nvoid g(void) { f(); }\n')
    assert fresh(verify(cloop, patient))["f"] == "open"
    assert verify(cloop, patient)["f"]["cached"]
    edit(cloop, "a.h", "static", "\nstatic")
    assert [goal["line"] for goal in verify(cloop, patient)["f"]["open_goals"]] == [3]


def test_the_contract_of_a_function_of_the_c_library_counts(cloop, patient):
    text = """#include <stdlib.h>
        /*@ assigns \\nothing; ensures \\result == FOUR; */ int rand(void);
        /*@ ensures \\result == 4; ensures \\result > 0; */
        int f(void) { return rand(); }"""
    cloop.write("a.c", text)
    assert fresh(verify(cloop, patient, "-DFOUR=4", status=0)) == {"f": "proved"}
    assert fresh(verify(cloop, patient, "-DFOUR=5")) == {"f": "open"}
    edit(cloop, "a.c", "4; ensures", "4;\nensures")
    assert [x["line"] for x in verify(cloop, patient, "-DFOUR=5")["f"]["open_goals"]] == [3]


def test_more_time_or_other_tools_prove_again(cloop, patient, first):
    assert fresh(verify(cloop, "--wp-timeout=121")) == {"wrong": "open"}
    assert len(fresh(verify(cloop, patient, "--no-cache"))) == 4
    edit(cloop, "bin/frama-c", "| grep CVC4", "| grep CVC4; echo 'Prover Other 2.0'")
    assert len(fresh(verify(cloop, patient))) == 4


def test_a_function_that_runs_out_of_time_keeps_its_proved_goals(cloop, stand_in, monkeypatch):
    real = shutil.which("frama-c")
    stand_in(f"""
        case "$*" in
        -wp-detect) '{real}' "$@" | grep CVC4;;
        *offline*|*@lemma*|-version) exec '{real}' "$@";;
        *) '{real}' "$@" -wp-prop=square >/dev/null; touch '{cloop / "done"}'; exec sleep 1000;;
        esac
    """)
    monkeypatch.setenv("PATH", cloop.environment["PATH"])
    copy = copy_of(
        """/*@ ensures square: x > 3 ==> \\result * x > 0;
               ensures wrong: \\result > 5; */ int f(int x) { return x; }"""
    )
    read = FileProver._read

    def until_stuck(self, process, what, seconds, *more):
        while what == "f (1 of 1)" and not (cloop / "done").exists():
            process.read(0.1)
        return read(self, process, what, 0.1 if what == "f (1 of 1)" else 1000, *more)

    monkeypatch.setattr(FileProver, "_read", until_stuck)
    with Runner(RunSettings(goal_seconds=120)).prover(copy, lambda *_: None) as prover:
        *_, proof = prover.proofs(())
    (verdict,) = judge(proof, copy, SourceIndex(Options(), (copy.path, copy.text)))
    assert (verdict.status, verdict.unproved, verdict.goals) == ("open", 1, 2)
    assert "wrong" in verdict.open_goals[0].text
    assert "WP was stopped" in verdict.hints[0].text


PROGRAM = """\
int (*hook)(void);
/*@ ensures \\result > 0; */ int leaf(void) { return 1; }
int caller(void) { return leaf(); }
__attribute__((constructor)) void early(void) { hook = 0; }
int other(void) { return 3; }
struct pair { int a; } made(void);
/*@ lemma late: 1 < 2; */
"""


@pytest.mark.parametrize(
    ("old", "new", "counts_for_wp", "counts_for_cbmc"),
    [
        ("return 1", "return 2", False, True),
        ("> 0", "> 1", True, True),
        ("return 3", "return 4", False, False),
        ("int other(void) { return 3; }", "", False, False),
        ("hook = 0", "hook = leaf", True, True),
        ("(*hook)(void)", "(*hook)(int)", True, True),
        ("int a;", "char a;", True, True),
        ("1 < 2", "2 < 1", True, True),
        ("int caller", '# 7 "a.c"\n\nint caller', False, False),
        ("return 3;", '\n#pragma CPROVER check disable "bounds"\nreturn 3;', True, True),
    ],
)
def test_what_a_function_rests_on(old, new, counts_for_wp, counts_for_cbmc):
    before, after = ProgramParts(PROGRAM), ProgramParts(PROGRAM.replace(old, new))
    changed = [before.seen_by(["caller"], x) != after.seen_by(["caller"], x) for x in (False, True)]
    assert changed == [counts_for_wp, counts_for_cbmc]
