"""CBMC's clauses go in between header and body, and come out again byte for byte."""

import re

import pytest

from cloop.editing.edits import apply
from cloop.editing.plan import hide_own_annotations, plan_contracts
from cloop.frontend.reading.lexing import Scan
from cloop.frontend.reading.source import Lines
from cloop.results import Clause, FileResult, LoopResult

TEXTS = {"assigns": "i", "invariant": "i <= 9", "variant": "9 - i"}
OURS = "assigns(i) loop_invariant(i <= 9) decreases(9 - i)"


def written(text, given=(), std=None, invariant="i <= 9"):
    texts = {kind: x for kind, x in TEXTS.items() if kind == "invariant" or kind not in given}
    texts["invariant"] = invariant
    clauses = tuple(Clause(kind, x, dialect="cbmc") for kind, x in texts.items())
    places = (Lines(text).position(x.start) for x in Scan(text).keywords if not x.closes_do)
    loops = tuple(LoopResult("f", at.line, at.column, clauses, given=given) for at in places)
    return apply(text, plan_contracts(text, FileResult("f.c", loops), std=std).edits)


def removed(text):
    return apply(text, plan_contracts(text, FileResult("f.c")).edits)


def seen(text):
    """The code, with every condition taken as true."""
    code = re.sub(r"/\*.*?\*/|//[^\r\n]*|#[^\r\n]*|\\|__CPROVER_", "", text, flags=re.DOTALL)
    return " ".join(code.split())


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "layout",
    [
        "for (;;)@ {\n  i++;\n}",
        "for (;;)@\n{\n}",
        "\twhile (f(')'))@\ti++;",
        "while (i)@i++;",
        "while (i)@;",
        "while (i)@   i++; // (\n",
        "while (i /* ) */)@ // why\n  i++;",
        "while (i)@ /* a\n b */ i++;",
        "while (i)@ \\\n i++;",
        "while (i)@  \n\n#if A\n i++;\n#endif",
        "do@ i++; while (i);",
        "do@\n{ } while (i);",
        "if (i) for (;;)@ for (;;)@ i++; else i--;",
        "for (;;)@ /*@ assert 1; */ i++;",
    ],
)
def test_round_trip(layout, newline):
    layout = f"void f(void) {{\n{layout}\n}}".replace("\n", newline)
    text = re.sub(r"(?<!\*)@", "", layout)
    once = written(text)
    assert seen(once) == seen(re.sub(r"(?<!\*)@", f" {OURS} ", layout))
    assert set(re.findall(r"\r\n?|\n", once)) == {newline}
    assert written(once) == once
    assert written(written(text, invariant="i < 5")) == once
    assert removed(once) == text
    assert "__CPROVER" not in hide_own_annotations(once)


MORE = "loop_invariant(i <= 9) decreases(9 - i)"


@pytest.mark.parametrize(
    ("theirs", "given", "expected"),
    [
        ("MINE(1) {}", ("invariant",), f"assigns(i) MINE(1) {MORE} {{}}"),
        ("__CPROVER_assigns(j) g(1);", ("assigns",), f"assigns(j) {MORE} g(1);"),
        ("\n#if A\n__CPROVER_assigns(j)\n#endif\n;", ("assigns",), f"assigns(j) {MORE} ;"),
        ("LAST(j) {}", ("variant",), "assigns(i) loop_invariant(i <= 9) LAST(j) {}"),
        (
            "__CPROVER_assigns(j) __CPROVER_decreases(j);",
            ("assigns", "variant"),
            "assigns(j) loop_invariant(i <= 9) decreases(j);",
        ),
        ("MINE(1) {}", ("assigns", "variant"), "MINE(1) {}"),
        ("__CPROVER_assigns(j) (*p)++;", ("assigns",), f"assigns(j) {MORE} (*p)++;"),
        (
            "__CPROVER_assigns(j) __CPROVER_assume(j);",
            ("assigns",),
            f"assigns(j) {MORE} assume(j);",
        ),
        (
            "\n%:if A\n__CPROVER_assigns(j)\n%:endif\n;",
            ("assigns",),
            f"%:if A assigns(j) %:endif {MORE} ;",
        ),
        ("\n#undef N\n__CPROVER_assigns(j);", ("assigns",), "assigns(j);"),
        ("MINE(1) g(1);", ("assigns",), "MINE(1) g(1);"),
    ],
)
def test_a_persons_clauses_stay_in_cbmcs_order(theirs, given, expected):
    text = f"while (i) {theirs}\n"
    once = written(text, given)
    assert seen(once) == f"while (i) {expected}"
    assert written(once, given) == once
    assert removed(once) == text


def test_a_clause_without_its_mark_is_the_persons():
    adopted = written("while (i) i++;\n").replace("(i <= 9) // cloop", "(i <= 9)")
    assert seen(removed(adopted)) == "while (i) loop_invariant(i <= 9) i++;"
    again = written(adopted, ("invariant",), invariant="0 <= i")
    assert seen(again) == f"while (i) {OURS} i++;".replace(" dec", " loop_invariant(0 <= i) dec")
    assert written(again, ("invariant",), invariant="0 <= i") == again


def test_a_comment_added_since_does_not_swallow_the_body():
    text = written("while (i) i++;\n").replace("(i)\n", "(i) // note\n", 1)
    assert seen(removed(text)) == "while (i) i++;"


def test_old_c_gets_old_comments():
    text = written("while (i) i++;\n", std="c89")
    assert "//" not in text
    assert removed(text) == "while (i) i++;\n"
