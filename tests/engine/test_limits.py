"""Code that is built to exhaust an analyser gets an answer, with no time-out and no crash."""

import pytest

import cloop


def loop(body, before=""):
    head = "int g(void); void f(int n, int x, int y)"
    return f"{head} {{ {before} for (int i = 0; i < n; i++) {{ {body} }} }}"


def nest(depth):
    return "".join(f"for (int j{d} = 0; j{d} < n; j{d}++) " for d in range(depth)) + "x++;"


HARD = {
    "repeated squaring": loop("x = x * x;" * 80),
    "repeated squaring of a sum": loop("x = x * x + y;" * 80),
    "repeated squaring of a constant": loop("x += c;", "int c = 3;" + "c = c * c;" * 80),
    "repeated doubling": loop("x = x + x;" * 400),
    "a huge shift": loop("x += 1 << 100000000; y <<= 100000000;"),
    "many branches": loop("".join(f"if (g()) x += {k}; else y += x;" for k in range(120))),
    "a long else-if": loop("".join(f"if (y == {k}) x += {k}; else " for k in range(300)) + ";"),
    "a wide switch": loop(
        "switch (y) {" + "".join(f"case {k}: x += {k}; break;" for k in range(600)) + "}"
    ),
    "many variables": loop(
        "".join(f"v{k} += v{k - 1};" for k in range(1, 120)),
        "".join(f"int v{k} = 1;" for k in range(120)),
    ),
    "many stores": loop("".join(f"a[i + {k}] = {k};" for k in range(200)), "int a[999];"),
    "a deep nest": loop(nest(8)),
}


@pytest.mark.parametrize("name", HARD)
def test_the_counter_is_still_bounded(name):
    result = cloop.analyze("f.c", cloop.Options(timeout=120), text=HARD[name])
    assert not result.messages
    assert "0 <= i <= \\max(0, n)" in [clause.acsl for clause in result.loops[0].clauses]


@pytest.mark.parametrize(
    "text",
    [loop("".join(f"if (y == {k}) x++; else " for k in range(1000)) + ";"), loop(nest(60))],
    ids=["1,000 arms", "60 loops deep"],
)
def test_past_a_limit_comes_a_reason(text):
    first, *_ = cloop.analyze("f.c", cloop.Options(timeout=120), text=text).loops
    assert not first.clauses
    assert first.skipped[0].code in ("nesting-too-deep", "nest-too-large")


def test_a_forgotten_path_condition_loses_no_path():
    arms = "".join(f"if (x == {k}) y = {k}; else " for k in range(90))
    tail = "y = 10; goto out; bad: y = 20; out: i = y; while (i > 0) i--;"
    (only,) = cloop.analyze(
        "f.c", text=f"void f(int x) {{ int y, i; {arms} goto bad; {tail} }}"
    ).loops
    assert only.clauses[0].acsl == "0 <= i <= y"
