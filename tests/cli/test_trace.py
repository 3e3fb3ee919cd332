"""`--trace` tells the story of each guess, and `-v` names the limits that were reached."""

import re


def test_trace_has_sources_fates_and_times(cloop, thrice):
    cloop.write("a.c", thrice)
    done = cloop("annotate", "--trace", "a.c")
    assert done.out == cloop("annotate", "a.c").out
    for line in (
        r"invariant `s == 3\*i` from counters.relations.*: written",
        r"invariant `i == 0` from bounds.from_steps: not proved after an iteration",
        r"invariant `1 <= i` from .*: not proved on entry",
        r"invariant `s % 3 == 0` from .*: not needed",
        r"invariant `i <= \\max\(0, n\)` from bounds.from_guards: implied by the others",
        r"variant `n - i` from guards: written",
        r"\d+ ms: .*checking \d+.*",
    ):
        assert re.search(rf"^a.c:5:5: note: {line} \[trace\]$", done.err, re.M), done.err
    assert "[trace]" in cloop("report", "--trace", "a.c").err
    assert "[trace]" not in cloop("annotate", "-v", "a.c").err


def test_verbose_names_a_limit_that_cut_work_short(cloop):
    stores = "".join(f"a{k}[i] = {k};" for k in range(7))
    arrays = "".join(f"int a{k}[9];" for k in range(7))
    cloop.write("a.c", f"void f(void) {{ {arrays}\nfor (int i = 0; i < 9; i++) {{ {stores} }} }}")
    said = "a.c:2:1: note: `described-stores` cut arrays.written short: 6 stores"
    assert said in cloop("annotate", "-v", "a.c").err
    assert "limit-reached" not in cloop("annotate", "a.c").err
