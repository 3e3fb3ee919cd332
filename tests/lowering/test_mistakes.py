"""Warnings of the user's own clauses."""

import pytest


def warnings(lower, source):
    reasons = (each.reason for each in lower(source)[0].messages)
    return [(x.code, x.position.line) for x in reasons if x.code != "unread-clause"]


@pytest.mark.parametrize(
    ("annotation", "is_wrong"),
    [
        (r"loop invariant left <= \at(left, Pre);", True),
        (r"loop invariant \at(i + n, Pre) == 0;", True),
        (r"loop variant \at(p[left], Pre);", True),
        (r"assert \at(left, Init) == 0;", True),
        (r"loop invariant \at(n + g + kept, Pre) <= \at(left, LoopEntry);", False),
        (r"loop invariant \at(p[\at(left, Here)], Pre) == 0;", False),
        (r"loop invariant \forall integer left; \at(p[left], Pre) == 0;", False),
    ],
)
def test_a_local_at_pre(lower, annotation, is_wrong):
    source = f"""int g; void f(int n, int *p) {{ int left = 4; static int kept;
    //@ {annotation}
    for (int i = 0; i < n; i++); }}"""
    assert warnings(lower, source) == [("local-at-pre", 2)] * is_wrong


@pytest.mark.parametrize(
    ("contract", "listed", "is_wrong"),
    [
        (r"assigns \nothing;", "i, g", True),
        ("assigns g;", "table[0 .. 3]", True),
        ("assigns g;", "p[0 .. n]", True),
        ("assigns g;", "*(p + (0 .. n))", True),
        ("assigns g, other[0 .. 9];", "i, g, p[0 .. n]", False),
        (r"assigns \nothing;", "i, n, p, own[0 .. 1], *moved", False),
        (r"ensures g == 0;", "g", False),
    ],
)
def test_a_loop_assigns_wider_than_the_function_s(lower, contract, listed, is_wrong):
    source = f"""int g, table[4]; /*@ {contract} */ void f(int, int *other, int *);
    void f(int n, int *p, int *moved) {{ int own[2]; moved = own;
    //@ loop assigns {listed};
    for (int i = 0; i < n; i++); }}"""
    assert warnings(lower, source) == [("frame-too-wide", 3)] * is_wrong
