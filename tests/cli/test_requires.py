"""`--requires`: which helpers get which `requires`, and that they come out again."""

import pytest

import cloop as api

HELPER = "static int at(const int *a, int i) { return a[i]; }\n"
API = "/*@ requires \\valid_read(a + (0 .. 3)); */\nint third(const int *a) { return at(a, 2); }\n"
INDEXED = """\
static int table[8];
static int pick(const int *order, int n) {
    int last = 0;
    for (int i = 0; i < n; i++) last = table[order[i]];
    return last;
}
/*@ requires \\valid_read(order + (0 .. n - 1));
    requires \\forall integer k; 0 <= k < n ==> 0 <= order[k] < 8; */
int api(const int *order, int n) { return pick(order, n); }
"""


def requires(text, path="a.c"):
    result = api.analyze(path, api.Options(requires=True, cache=False), text=text)
    assert not [note for note in result.messages if note.code == "internal-error"]
    found = ((x.function, clause) for x in result.contracts for clause in x.clauses)
    return [(name, clause) for name, clause in found if clause.startswith("requires")]


def test_a_helper_gets_what_it_needs_and_the_api_nothing():
    assert requires(HELPER + API) == [("at", "requires \\valid_read(a + i);")]


@pytest.mark.parametrize(
    "more",
    [
        "int any(const int *a, int i) { return at(a, i); }",
        "int (*hook)(const int *, int) = at;",
        "void keep(int (**f)(const int *, int)) { *f = at; }",
        'int other(const int *, int) __attribute__((alias("a" "t")));',
        "#pragma weak other = at",
        "int gone(void) { const int *p; { int x[4] = {0}; p = x; } return at(p, 2); }",
        "int late(const int *a) { int i = 0; again: at(a, i++); if (i < 9) goto again; return 0; }",
        "int sized(const int *a) { int rows[at(a, 9)]; return sizeof rows; }",
        'void raw(const int *a) { __asm__("" : : "r"(at(a, 9))); }',
        "int block(const int *a) { return ({ int x = at(a, 9); x; }); }",
        "int pair(const int *a) { return (int[]){at(a, 9), 0}[0]; }",
        "int tangled(const int *a, int x) { if (x) goto in; while (x) { in: x = at(a, 9); } return x; }",  # noqa: E501
    ],
)
def test_a_use_that_proves_nothing_withdraws_them(more):
    assert requires(f"{HELPER}{API}{more}\n") == []


@pytest.mark.parametrize(
    "text",
    [
        HELPER.removeprefix("static ") + API,
        HELPER,
        "__attribute__((used)) " + HELPER + API,
    ],
)
def test_what_others_may_call_is_no_helper(text):
    assert requires(text) == []


def test_a_function_of_a_header_is_no_helper():
    assert requires(HELPER + API, "a.h") == []


def test_a_file_that_another_includes_has_no_helper(cloop):
    cloop.write("a.c", HELPER + API)
    cloop.write("test.c", '#include "a.c"\nint probe(void) { return at(0, 0); }\n')
    assert "a + i" in cloop("annotate", "--diff", "--requires", "a.c").out
    assert "a + i" not in cloop("annotate", "--diff", "--requires", "a.c", "test.c").out


def test_a_local_is_valid_in_its_own_block():
    text = "int f(int c) { if (c) { int x[4] = {0}; return at(x, 2); }\n"
    assert requires(HELPER + text + "else { int y[3] = {0}; return at(y, 1); } }\n")


def test_no_ensures_calls_a_local_valid():
    text = """\
struct box { int *cell; };
/*@ predicate Full(struct box *b) = \\valid(b->cell); */
static int *own(void) { int x = 0, *p = &x; return p; }
static void swap(struct box *b) { int x = 0; b->cell = &x; }
/*@ requires \\valid(b) && Full(b); */
int f(struct box *b) { int *p = own(); swap(b); *b->cell = 0; return p ? *p : 0; }
"""
    result = api.analyze("a.c", api.Options(requires=True), text=text)
    ensures = [x for each in result.contracts for x in each.clauses if x.startswith("ensures")]
    assert not [clause for clause in ensures if "valid" in clause or "Full" in clause]


def test_no_frame_lists_a_const_that_a_cast_hid():
    text = (
        "const int K[2] = {1};\nstatic int get(int *p, int set) { if (set) *p = 0; return *p; }\n"
    )
    text += "int f(void) { return get((int *)K, 0); }\n"
    assert not api.analyze("a.c", api.Options(contracts=True), text=text).contracts[1].clauses


@pytest.mark.parametrize(
    "text",
    [
        "int f(int *p) { if (!p) return *p; return 0; }",
        "const int K[2] = {1}; void f(void) { int *p = (int *)K; *p = 0; }",
    ],
)
def test_nothing_is_suggested_for_a_plain_bug(cloop, text):
    cloop.write("a.c", text + "\n")
    assert cloop("verify", "--rte", "--diff", "a.c").out == ""


def test_a_recursive_call_must_prove_them_too():
    text = "static int down(const int *a, int i) { return a[i] ? down(a, i - 1) : 0; }\n"
    found = requires(text + API.replace("at(", "down("))
    assert found == [("down", "requires \\valid_read(a + (0 .. 3));")]  # And no bound on `i`.


def test_an_operand_beside_the_call_may_change_what_it_needs():
    text = "int i;\nstatic int now(const int *a) { return a[i]; }\n"
    text += "int far(void) { return i = 9; }\n"
    text += "/*@ requires \\valid_read(a + (0 .. 3)) && 0 <= i <= 3; */\n"
    assert requires(text + "int f(const int *a) { return now(a); }")
    found = requires(text + "int f(const int *a) { return far() ^ now(a); }")
    assert not [clause for _, clause in found if "i <=" in clause or "+ i" in clause]


def test_nothing_is_named_before_it_is_declared():
    text = "struct s;\nstatic int get(struct s *p);\n"
    text += "static int pass(struct s *p) { return get(p); }\nstruct s { int n; };\nint t[4];\n"
    text += "static int get(struct s *p) { return t[p->n]; }\n"
    text += "/*@ requires \\valid(p) && 0 <= p->n < 4; */\nint f(struct s *p) { return pass(p); }\n"
    assert not [clause for name, clause in requires(text) if name == "pass" and "->" in clause]


@pytest.mark.parametrize("contract", ["", "/*@ ensures \\true; */\n", "//@ requires \\true;\n"])
def test_they_are_rerun_and_removed_like_other_clauses(cloop, contract):
    text = INDEXED.replace("static int pick", contract + "static int pick")
    file = cloop.write("a.c", text)
    cloop("annotate", "-i", "--requires", "a.c")
    written = file.read_text()
    assert written.count("requires \\forall") == 2
    assert "ensures" not in written[: written.rindex("requires", 0, written.index("int pick"))]
    cloop("annotate", "--check", "--requires", "a.c")
    assert cloop("annotate", "--remove", "a.c").out == text
    file.write_text(written + "int (*hook)(const int *, int) = pick;\n")
    assert cloop("annotate", "--requires", "a.c").out.count("requires \\forall") == 1


def test_it_is_a_setting_and_in_the_report(cloop):
    cloop.write("a.c", HELPER + API)
    cloop.write("cloop.toml", "requires = true\n")
    (helper, _) = cloop("report", "--format", "json", "a.c").json["files"][0]["contracts"]
    assert helper["clauses"][0] == "requires \\valid_read(a + i);"
    assert "// cloop" not in cloop("annotate", "--no-requires", "a.c").out


def test_a_contract_says_when_it_trusts_a_bare_prototype():
    text = "int tick(int);\nstatic int twice(void) { return tick(0) ^ tick(1); }\n"
    (contract,) = api.analyze("a.c", api.Options(requires=True), text=text).contracts
    assert contract.clauses == ("assigns \\nothing;",)
    assert "bare-prototype" in [note.code for note in contract.assumptions]


def test_a_bare_prototype_may_still_change_a_public_global():
    text = "int level; void poll(void);\n"
    text += "void f(void) { level = 0; for (int i = 0; i < 9; i++) { level++; poll(); } }\n"
    (loop,) = api.analyze("a.c", api.Options(requires=True), text=text).loops
    assert not [x for x in loop.clauses if x.kind == "invariant" and "level" in x.acsl]


def test_a_first_draft_is_a_patch(cloop):
    cloop.write("a.c", HELPER + "int third(const int *a) { return at(a, 2); }\n")
    patch = cloop("verify", "--requires", "--diff", "a.c").out
    assert [x for x in patch.splitlines()[2:] if x[0] == "+"] == [
        "+/*@ requires \\valid_read(a + 2); */"
    ]
    cloop.run("patch", "-p1", stdin=patch.encode())
    assert cloop("verify", "--requires", "--diff", "a.c").out == ""


def test_a_first_element_asks_for_a_count_and_not_for_a_longer_range(cloop):
    loop = "unsigned best = 0; for (unsigned i = 0; i < n; i++) if (v[i]) best = i; v[best] = 0;"
    cloop.write("a.c", f"void f(int *v, unsigned n) {{ {loop} }}\n")
    patch = cloop("verify", "--rte", "--diff", "a.c").out
    assert "\\valid(v + (0 .. n - 1));" in patch and "0 < n;" in patch


def test_no_suggestion_hides_an_overrun(cloop):
    loop = "void f(int *a, int n) { for (int i = 0; i <= n; i++) a[i] = 0; }\n"
    cloop.write("a.c", "/*@ requires 0 <= n < 99 && \\valid(a + (0 .. n - 1)); */\n" + loop)
    assert cloop("verify", "--rte", "--diff", "a.c").out == ""
    cloop.write("a.c", "/*@ requires \\valid(a + (0 .. 9)); */\n" + loop)
    assert "requires n <= 9;" in cloop("verify", "--rte", "--diff", "a.c").out


def test_many_numbers_do_not_crowd_out_the_end_of_a_suggested_range(cloop):
    tests = "".join(f"if (i > {number}) return 0; " for number in range(100, 110))
    cloop.write(
        "a.c",
        f"""#include <stdlib.h>
        /*@ requires size <= 4; */
        int any(const char *text, unsigned size) {{
            unsigned i = rand();
            if (i >= size) return 0;
            {tests} return text[i];
        }}""",
    )
    assert "text + (0 .. size - 1)" in cloop("verify", "--rte", "--diff", "a.c").out
