"""`verify` gets round CBMC's own limits, or says what they are."""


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
