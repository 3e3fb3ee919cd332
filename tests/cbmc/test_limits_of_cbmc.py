"""`verify` gets round CBMC's own limits, or says what they are."""

import pytest

from cloop import Options, analyze


@pytest.mark.parametrize("before", ["// cloop: skip", "if (0)", "if (sizeof s > 1) continue;"])
def test_no_contract_stands_around_a_loop_with_none(before, annotate, failures):
    annotated = annotate(f"""int main(void) {{ int s = 0;
        for (int h = 0; h < 2; h++) for (int i = 0; i < 2; i++) {{
            {before}
            for (int j = 0; j < 2; j++) s++;
        }}
        for (int k = 0; k < 50; k++); }}""")
    assert "k <= 50" in annotated
    assert failures(annotated) == []


@pytest.mark.parametrize(
    ("before", "beside"), [("// cloop: skip", ""), ("", "// cloop: skip\nwhile (s < 2) s++;")]
)
def test_no_contract_stands_inside_a_loop_with_none(before, beside, annotate, failures):
    annotated = annotate(f"""int main(void) {{ int s = 0;
        {before}
        for (int h = 0; h < 2; h++) {{
            for (int i = 0; i < 2; i++) s = 1;
            {beside}
        }} }}""")
    assert failures(annotated) == []


def test_more_objects_than_cbmc_allows_by_default(cloop):
    lines = "".join(f"int x{k} = 0, *p{k} = &x{k}; sum += p{k}[i];" for k in range(300))
    cloop.write("a.c", f"int main(void) {{ int i, sum = 0; __CPROVER_assume(!i); {lines} }}")
    assert "main: proved" in cloop("verify", "--to", "cbmc", "a.c").out
    refused = cloop("verify", "--to", "cbmc", "a.c", "--cbmc-flags=--object-bits 8", status=2)
    assert "too many addressed objects" in refused.err


SHOW = """#include <stdio.h>
void show(int i) { printf(%s); }
void show_all(void) %s { for (int i = 0; i < 4; i++) %s show(i); }
int main(void) { show_all(); }"""


@pytest.mark.parametrize(
    ("arguments", "contract", "flags", "is_written"),
    [
        ('"%d", i', "", (), False),
        ('"%d", i', "", ("-Dprintf=nondet_printf",), True),
        ('"%d", i', "__CPROVER_assigns()", (), True),
        ('"%s", "text"', "", (), True),
    ],
)
def test_a_variadic_callee_crashes_nothing(cloop, arguments, contract, flags, is_written):
    cloop.write("a.c", SHOW % (arguments, contract, ""))
    done = cloop("annotate", "-v", "--to", "cbmc", *flags, "a.c")
    assert ("loop_invariant" in done.out, "[cbmc-limit]" in done.err) == (
        is_written,
        not is_written,
    )
    assert ": proved" in cloop("verify", "--to", "cbmc", *flags, "a.c").out


def test_the_crash_on_a_users_own_contract_is_explained(cloop):
    cloop.write("a.c", SHOW % ('"%d", i', "", "__CPROVER_loop_invariant(i >= 0)"))
    assert "-Dprintf=nondet_printf" in cloop("verify", "--to", "cbmc", "a.c", status=2).err


@pytest.mark.parametrize("first", ["do s = 1; while (0);", "while (s < 2) s++;"])
@pytest.mark.parametrize("between", ["", ";"])
def test_loops_with_one_head_get_no_contract(first, between, annotate, failures):
    annotated = annotate(f"""int main(void) {{ int s = 0;
        for (int h = 0; h < 2; h++) {{ int i = 0;
            do {{ {between} {first} }} while (++i < 2); }} }}""")
    assert ("__CPROVER_assigns" in annotated) == bool(between)
    assert failures(annotated) == []


def test_a_loop_around_two_that_share_a_head_gets_no_contract():
    text = "void f(int s) { for (int i = 0; i < 9; i++) { s++; %s } }"
    for between, count in ("", 0), (";", 1):
        source = text % f"do {{ {between} do s = 1; while (0); s = 2; }} while (0);"
        loops = analyze("a.c", Options(to="cbmc"), text=source).loops
        assert sum(bool(loop.clauses) for loop in loops) == count
