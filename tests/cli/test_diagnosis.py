"""What cloop says of the user's own specification."""

import re

POWER = """\
/*@ axiomatic Doubling {
      logic integer Two(integer n);
      axiom first: Two(0) == 1;
      axiom next: \\forall integer n; n >= 0 ==> Two(n + 1) == 2*Two(n);
      axiom unused: Two(-7) == 0;
    } */
/*@ requires n >= 0;
    ensures \\result == Two(n); */
long two(int n) {
    long p = 1;
    for (int i = 0; i < n; i++) p += p;
    return p;
}
"""


def loop_of(cloop, text, *flags):
    cloop.write("a.c", text)
    return cloop("report", "--format", "json", *flags, "a.c").json["files"][0]["loops"][0]


def test_the_report_names_the_axioms_behind_a_clause(cloop):
    said = [
        note["text"] for note in loop_of(cloop, POWER)["assumptions"] if note["code"] == "axiom"
    ]
    assert said == [f"the axiom `{name}` holds, for `p == Two(i)`" for name in ("first", "next")]


def notes_at(loop, line):
    return {note["code"]: note["text"] for note in loop["skipped"] if note["line"] == line}


def test_a_run_that_breaks_the_contract_is_shown(cloop):
    said = notes_at(loop_of(cloop, POWER.replace("Two(n); */", "n + 1; */")), 8)
    given, result = re.search(r"given n = (\d+), .* = (\d+)", said["contract-broken"]).groups()
    assert int(result) == 2 ** int(given) != int(given) + 1


def test_an_open_goal_gets_the_nearest_guess(cloop):
    said = notes_at(loop_of(cloop, re.sub(r"axiom next:.*", "", POWER)), 8)
    assert list(said) == ["open-goal"]
    assert "`p == Two(i)`, holds on small runs, but is not inductive" in said["open-goal"]


def test_contradictory_contracts_get_a_warning_and_no_clause(cloop):
    text = """/*@ ensures x > 0 && x < 0; assigns \\nothing; */ void never(int x);
void f(int n) { for (int i = 0; i < n; i++) never(i); }
"""
    cloop.write("a.c", text)
    done = cloop("annotate", "a.c")
    assert done.out == text
    assert re.search(r"a.c:2:17: warning: .* \[vacuous\]", done.err)


def test_a_loop_that_never_repeats_by_itself_is_not_vacuous(cloop):
    text = "/*@ requires n > 0; */ void f(int n) { for (int i = 0; i < 0; i++) n--; }"
    cloop.write("a.c", text)
    assert "[vacuous]" not in cloop("annotate", "-v", "a.c").err


def test_a_clause_that_is_not_read_is_named(cloop, thrice):
    cloop.write("a.c", thrice.replace("3 * n", "\\sum(1, n, \\lambda integer k; 3)"))
    assert re.search(r"a.c:2:5: note: .* \[unread-clause\]", cloop("annotate", "-v", "a.c").err)


def test_no_run_breaks_a_contract_by_giving_one_object_two_values(cloop):
    text = """/*@ requires p == q; ensures \\result == *q; */
    int f(int *p, int *q, int n) { int r = *p; while (n > 0) n--; return r; }"""
    cloop.write("a.c", text)
    said = cloop("report", "-v", "a.c")
    assert "[open-goal]" in said.out + said.err and "contract-broken" not in said.out + said.err
