"""`verify` gets round CBMC's own limits, or says what they are."""

import pytest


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


def test_more_objects_than_cbmc_allows_by_default(cloop):
    lines = "".join(f"int x{k} = 0, *p{k} = &x{k}; sum += p{k}[i];" for k in range(300))
    cloop.write("a.c", f"int main(void) {{ int i, sum = 0; __CPROVER_assume(!i); {lines} }}")
    assert "main: proved" in cloop("verify", "--to", "cbmc", "a.c").out
    refused = cloop("verify", "--to", "cbmc", "a.c", "--cbmc-flags=--object-bits 8", status=2)
    assert "too many addressed objects" in refused.err


def test_the_crash_on_a_variadic_callee_is_explained(cloop):
    text = """#include <stdio.h>
    void show_all(void) {
        %s
        for (int i = 0; i < 4; i++) printf("%%d", i);
    }
    int main(void) { show_all(); }"""
    cloop.write("a.c", text % "")
    assert "`// cloop: skip`" in cloop("verify", "--to", "cbmc", "a.c", status=2).err
    cloop.write("a.c", text % "// cloop: skip")
    assert "main: proved" in cloop("verify", "--to", "cbmc", "a.c").out
