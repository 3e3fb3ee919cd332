"""Verdicts one function at a time, and the hints under them."""

import os
import pty
import re
import shutil
import subprocess

import pytest

from cloop.reports import terminal
from cloop.reports.console import Console, Paint
from cloop.results import LoopResult, Note
from cloop.verifiers.common.copy import NAME
from cloop.verifiers.common.running import RunSettings
from cloop.verifiers.common.source import SourceIndex
from cloop.verifiers.wp.goals import WpGoal
from cloop.verifiers.wp.proof import Proof
from cloop.verifiers.wp.proving import FileProver
from cloop.verifiers.wp.runner import Runner
from cloop.verifiers.wp.verdicts import judge
from tests.wp.conftest import copy_of

CALLS = """\
/*@ assigns \\nothing; ensures \\result == 1; */ int first(void) { return 1; }
int stuck(void);
/*@ assigns \\nothing; ensures \\result == 1; */ int caller(void) { return stuck(); }
/*@ assigns \\nothing; ensures \\result == 1; */ int stuck(void) { return 1; }
/*@ assigns \\nothing; ensures \\result == 1; */ int last(void) { return 1; }
"""


def judged(proof, copy):
    return list(judge(proof, copy, SourceIndex(copy.options, (copy.path, copy.text))))


def described(proof, copy):
    return [line for verdict in judged(proof, copy) for line in terminal.verdict(verdict, Paint())]


@pytest.fixture
def at_stuck(cloop, stand_in):
    """The real Frama-C, up to the function `stuck`. There a shell command takes over."""

    def install(command):
        stand_in(f"""
            case "$*" in *-wp-fct=stuck*) ;; *) exec '{shutil.which("frama-c")}' "$@";; esac
            words="$*"
            '{shutil.which("frama-c")}' ${{words%%-then -no-report -wp -wp-fct=stuck*}}
            {command}
        """)
        cloop.write("a.c", CALLS)

    return install


def verdicts(text):
    return re.findall(r"^a\.c: (\w+): (\w+)", text, re.M)


AROUND_STUCK = [
    ("first", "proved"),
    ("stuck", "open"),
    ("caller", "conditional"),
    ("last", "proved"),
]


def test_a_verdict_comes_before_the_next_function_ends_and_a_crash_costs_one(cloop, at_stuck):
    os.mkfifo(cloop / "go")
    at_stuck(f"read line <'{cloop / 'go'}'; echo '[kernel] Failure: out of luck'; exit 125")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    command = ["cloop", "verify", "-q", "a.c"]
    with subprocess.Popen(command, cwd=cloop.path, env=cloop.environment, **pipes) as process:
        out = process.stdout.readline()
        assert "first: proved" in out
        (cloop / "go").write_text("\n")
        out += process.stdout.read()
    assert verdicts(out)[:4] == AROUND_STUCK
    assert "Frama-C failed on `stuck`: Failure: out of luck" in out
    assert process.returncode == 2


def test_a_function_that_runs_out_of_time_costs_only_itself(cloop, at_stuck, monkeypatch):
    at_stuck("exec sleep 1000")
    monkeypatch.setenv("PATH", cloop.environment["PATH"])
    copy, heard = copy_of(CALLS), []
    monkeypatch.setattr(FileProver, "_seconds", 1000)
    with Runner(RunSettings()).prover(copy, lambda what, seconds: heard.append(what)) as prover:
        for proof in prover.proofs(()):
            seconds = 0.1 if proof.pending[:1] == ("stuck",) else 1000
            monkeypatch.setattr(FileProver, "_seconds", seconds)
    out = "\n".join(described(proof, copy))
    assert verdicts(out) == AROUND_STUCK
    assert "no answer in 0.1 s" in out
    assert "stuck (2 of 4)" in heard


def test_a_verdict_waits_for_a_cycle_of_calls():
    even, odd = WpGoal("even", "Post-condition", "", "proved"), WpGoal("odd", "", "", "open")
    calls = [("even", "between"), ("between", "odd"), ("odd", "even")]
    copy = copy_of("")
    assert judged(Proof([even], calls, set(), pending=("odd",)), copy) == []
    both = judged(Proof([even, odd], calls, set()), copy)
    assert [verdict.status for verdict in both] == ["conditional", "open"]


def test_progress_in_a_log(capfd):
    console = Console()
    for seconds in (0, 9, 10, 11, 20.5):
        console.proving("a.c", "f (1 of 2)", seconds, also_in_logs=True)
    lines = [f"cloop: a.c: proving f (1 of 2), {seconds} s" for seconds in (10, 20)]
    assert capfd.readouterr().err.splitlines() == lines


def test_progress_on_a_terminal(cloop, replay):
    replay("minimal")
    screen, device = pty.openpty()
    cloop("verify", "a.c", stderr=device, env={"TERM": "xterm"})
    assert b"\ra.c: proving f (1 of 1), 0 s" in os.read(screen, 4096)


def test_a_why3_error_is_shown(cloop):
    cloop.write(
        "a.c",
        """/*@ requires n > 0 && \\valid(v + (0..n-1));
               ensures \\forall int q; n > q >= 0 ==> v[q] == 0; */
           void clear(int n, float *v) { for (int t = n - 1; t >= 0; t--) v[t] = 0; }""",
    )
    out = cloop("verify", "--reals", "a.c", status=1).out
    assert re.search("hint: Why3 failed.*Type mismatch between real and int", out)


def test_only_a_callee_that_bears_on_the_goal_is_blamed(cloop, patient):
    cloop.write(
        "a.c",
        """#include <ctype.h>
        static int size(void) { return 4; }
        void lower(char *s) { int n = size(); for (int j = 0; j < n; j++) s[j] = tolower(s[j]); }
        int four(void) { int n = size(), m = n; return tolower(m); }""",
    )
    lower, four = cloop("verify", "a.c", patient, status=1).out.split("a.c: four: ")
    assert "the call to tolower requires" in lower
    assert "hint" not in lower
    assert "hint: it calls `size`" in four


@pytest.mark.parametrize(
    ("title", "text", "blamed"),
    [
        ("Post-condition", "ensures big: \\result > 0", True),
        ("Assertion", "assert n > 0;", True),
        ("Assertion", "assert g > 0;", True),
        ("Assertion", "assert *p > 0;", True),
        ("Assigns nothing", "assigns \\nothing;", True),
        ("Assertion", "assert x * y > 0;", False),
        ("Assertion 'rte'", "assert rte: signed_overflow: x + 1 <= 2147483647;", False),
    ],
)
def test_which_goals_rest_on_a_call(title, text, blamed):
    copy = copy_of("int g; int f(int x, int *p) { int n = h(), y = x + 1; return n; }")
    proof = Proof([WpGoal("f", title, text, "open", NAME, 1)], [("f", "h")], {"h"})
    assert ("`h`" in "".join(described(proof, copy))) == blamed


def test_the_notes_of_loops_are_hints():
    notes = (
        Note("no-variant", "it may not end"),
        Note("loop-not-compiled", "it is left out"),
        Note("open-goal", "this is missing\nand so is this"),
        Note("contract-broken", "a run breaks it"),
    )
    copy = copy_of("void f(void) { while (1); }", LoopResult("f", 1, 16, skipped=notes))
    proof = Proof([WpGoal("f", "Post-condition", "ensures \\false", "open")], [], set())
    assert described(proof, copy)[2:] == [
        "  hint: line 1: this is missing",
        "    and so is this [open-goal]",
        "  hint: line 1: a run breaks it [contract-broken]",
    ]
