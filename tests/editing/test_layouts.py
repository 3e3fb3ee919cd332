"""Where cloop's lines go, case by case. `layouts.txt` holds the cases."""

import re
import subprocess
from pathlib import Path

import pytest

from cloop.editing.edits import apply
from cloop.editing.plan import hide_own_annotations, plan_edits
from cloop.frontend.reading.lexing import Scan
from cloop.frontend.reading.source import Lines
from cloop.results import Clause, Definition, FileResult, LoopResult, Note

CLAUSES = (
    Clause("invariant", "0 <= i", "low"),
    Clause("assigns", "i"),
    Clause("variant", "n - i"),
)
CASES = re.findall(
    r"^\[case (.*)\]\n((?s:.*?))^\[out\]\n((?s:.*?))(?=^\[case|\Z)",
    Path(__file__).with_name("layouts.txt").read_text(),
    re.MULTILINE,
)
BLOCK = "/*@ loop assigns i; // cloop */"
POWER = "logic integer power(integer b, integer e) = e <= 0 ? 1 : b * power(b, e - 1);"


def loops_of(text, clauses=CLAUSES, **fields):
    lines = Lines(text)
    return tuple(
        LoopResult(word.function, place.line, place.column, clauses, **fields)
        for word in Scan(hide_own_annotations(text)).keywords
        for place in [lines.position(word.start)]
    )


def edited(text, loops=(), definitions=(), functions=()):
    return apply(text, plan_edits(text, FileResult("a.c", loops, definitions), functions).edits)


@pytest.mark.parametrize(("name", "before", "after"), CASES, ids=[case[0] for case in CASES])
def test_layout(name, before, after):
    assert edited(before, loops_of(before)) == after
    assert edited(after, loops_of(after)) == after
    assert edited(after) == edited(before)
    assert "// cloop" in before or edited(after) == before


def test_frama_c_accepts_every_layout_and_sees_our_clauses(tmp_path):
    head = "/*@ behavior b: assumes n > 0; */ void f{}(int n) {{ int i = 0;\n"
    source = "".join(f"{head.format(k)}{case[2]}}}\n" for k, case in enumerate(CASES))
    (tmp_path / "all.c").write_text(source)
    done = subprocess.run(["frama-c", tmp_path / "all.c", "-print"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert done.stdout.count("loop invariant low:") == source.count("loop invariant low:")
    assert "for b: loop invariant low" not in done.stdout


def test_hiding_keeps_every_position_and_only_what_is_theirs():
    text = f"{BLOCK} for(;;);\n/*@ loop invariant a; loop assigns i; // cloop\n*/ do;"
    assert hide_own_annotations(text) == (
        " " * len(BLOCK) + " for(;;);\n/*@ loop invariant a;" + " " * 25 + "\n*/ do;"
    )


def test_assumptions_are_said_and_removed():
    text = "while (x);"
    notes = (Note("reals", ""), Note("no-wrap", ""), Note("other", ""))
    after = edited(text, loops_of(text, CLAUSES[1:2], assumptions=notes))
    assert after.splitlines() == [
        "/*@ loop assigns i; // cloop",
        "    // cloop assumes real arithmetic (-wp-model +real)",
        "    // cloop assumes no unsigned wrap-around (-warn-unsigned-overflow) */",
        "while (x);",
    ]
    assert edited(after) == text


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (f"{{\n    {BLOCK}\n}}\n", "{\n}\n"),
        (f"x; {BLOCK}\n#if A\n", "x; \n#if A\n"),
        (f"else{BLOCK}while", "else while"),
        ("/*@ loop assigns i; // cloop\n    // mine */\ndo", "/*  // mine */\ndo"),
        (f's = "{BLOCK}";\n#define M {BLOCK}\n', None),
        ("/*@ loop assigns i; // cloop was wrong here */ do", None),
        ("/*@ check loop invariant a; // cloop */ do", None),
        ("//@ loop assigns i; // cloop\ndo", None),
        ("/* loop assigns i; // cloop */ do", None),
    ],
)
def test_removal_after_a_person_edited(before, after):
    assert edited(before) == (after or before)


@pytest.mark.parametrize(
    "text",
    [
        "//@ loop invariant a; // */\nwhile (x);",
        "#ifdef A\n/*@ loop invariant a; */\n#endif\nwhile (x);",
    ],
)
def test_a_loop_with_no_safe_place_is_left_with_a_reason(text):
    plan = plan_edits(text, FileResult("a.c", loops_of(text)))
    assert plan.edits == ()
    assert [note.code for note in plan.result.loops[0].skipped] == ["no-place"]


def test_only_the_chosen_functions_change():
    text = f"void f() {{ {BLOCK}\nx; }}\nvoid g() {{ {BLOCK}\nx; }}\n"
    assert edited(text, functions=["g"]) == f"void f() {{ {BLOCK}\nx; }}\nvoid g() {{ x; }}\n"


class TestDefinitions:
    TEXT = "/*@ requires n > 0; */\nvoid f(int n) { for(;;); }\nvoid g(int n) { for(;;); }\n"
    USE = (Clause("invariant", "n == power(2, n)"),)

    def annotated(self):
        return edited(self.TEXT, loops_of(self.TEXT, self.USE), (Definition("power", POWER, 2, 1),))

    def for_g(self, text, acsl):
        loop = loops_of(text, self.USE)[1]
        result = FileResult("a.c", (loop,), (Definition("power", acsl, loop.line - 1, 1),))
        return plan_edits(text, result, ["g"])

    def test_they_go_above_the_contract_and_come_out_again(self):
        assert self.annotated().startswith(f"/*@ {POWER} // cloop */\n/*@ requires")
        assert edited(self.annotated()) == self.TEXT

    def test_one_stays_while_a_clause_uses_it(self):
        without_f = edited(self.annotated(), functions=["f"])
        assert POWER in without_f
        assert edited(without_f, functions=["g"]) == self.TEXT
        assert POWER in edited(self.annotated().replace("n); // cloop", "n);", 1))

    def test_a_shared_one_is_not_written_twice(self):
        assert self.for_g(self.annotated(), POWER).edits == ()

    def test_a_different_one_under_a_name_in_use_is_refused(self):
        plan = self.for_g(self.annotated(), POWER.replace("? 1", "? 2"))
        assert (plan.edits, plan.result.messages[0].code) == ((), "definition-clash")


def test_a_broken_line_is_not_joined_to_a_directive():
    once = edited("if (n) for (;;);", loops_of("if (n) for (;;);"))
    assert edited(once.replace("for", "/* c */ #define Y\nfor")) == (
        "if (n)\n    /* c */ #define Y\nfor (;;);"
    )
