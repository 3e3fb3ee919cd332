"""`--contracts`: what is written, where it goes, and that it comes out again."""

import re

import pytest

import cloop as api

CALLER = "void f(int n) { for (int i = 0; i < n; i++) g(i); }\n"
HEADER = """\
#ifndef COUNTER_H
#define COUNTER_H
struct counter { int value; };
struct secret;
void add(struct counter *self, int amount);
void poke(struct secret *s);
static inline int larger(int a, int b) { return a > b ? a : b; }
#endif
"""
LIBRARY = """\
#include "counter.h"
struct secret { int x; };
void add(struct counter *c, int n) { c->value += n; }
void poke(struct secret *s) { s->x++; }
"""
USER = """\
#include "counter.h"
/*@ requires n >= 0; ensures c->value == \\old(c->value) + 3*n; */
void thrice(struct counter *c, int n) {
    for (int i = 0; i < n; i++)
        add(c, larger(2, 3));
}
void pokes(struct secret *s, int n) { while (n > 0) { poke(s); n--; } }
"""


def contracts(text):
    result = api.analyze("a.c", api.Options(contracts=True), text=text)
    return {contract.function: contract for contract in result.contracts}


@pytest.mark.parametrize(
    ("text", "clauses"),
    [
        ("int g(int a, int b) { return a < b ? b : a; }", ["ensures \\result == (a < b ? b : a);"]),
        ("void g(int *p) { p[1] = 2; }", ["assigns p[1];", "ensures p[1] == 2;"]),
        ("int t[9];\nvoid g(int k) { t[k] = 0; }", ["assigns t[k];", "ensures t[k] == 0;"]),
        ("void g(int *a, int n) { while (n-- > 0) *a++ = 0; }", ["assigns a[0 .. n - 1];"]),
        ("int g(void) { int t[2]; t[0] = t[1] = 1; return 0; }", ["assigns \\nothing;"]),
        ("#include <stdlib.h>\nvoid g(void) { exit(1); }", ["ensures \\false;"]),
    ],
)
def test_what_a_function_gets(text, clauses):
    assert set(clauses) <= set(contracts(text)["g"].clauses)


def test_no_ensures_equates_a_pointer_that_an_attribute_retypes():
    text = "{0} int *kept;\n{0} int *g(int *p);\nint *g(int *p) {{ return kept = p; }}\n"
    assert len(contracts(text.format("extern"))["g"].clauses) == 3
    exported = text.format('extern __attribute__((visibility("default")))')
    assert contracts(exported)["g"].clauses == ("assigns kept;",)


def test_no_ensures_equates_an_element_that_an_attribute_retypes():
    text = "{} const char *const names[3];\nconst char *g(int k) {{ return names[k]; }}\n"
    assert len(contracts(text.format("extern"))["g"].clauses) == 2
    hidden = text.format('extern __attribute__((visibility("internal")))')
    assert contracts(hidden)["g"].clauses == ("assigns \\nothing;",)


def test_a_value_that_may_wrap_is_given_only_where_it_does_not():
    (ensures,) = contracts("unsigned g(unsigned x) { return x + 1; }")["g"].clauses[1:]
    assert ensures.endswith("==> \\result == x + 1;")


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("void h(int); void g(int i) { h(i); }", "it calls `h`"),
        ("void g(int i) { unheard_of(i); }", "has not seen"),
        ("void (*h)(void); void g(int i) { h(); }", "through a pointer"),
        ("void g(int i) { static int calls; calls++; }", "no name on entry"),
        (
            "struct l { struct l *n; };\nvoid g(struct l *p) { while (p) p = p->n = p->n->n; }",
            "no `loop assigns`",
        ),
        ("void g(char *s) { while (*s) *s++ = 0; }", "moves"),
        ("void g(int *a, int n) { if (n) { *a = 0; g(a + 1, n - 1); } }", "recursion"),
        ("__attribute__((weak)) void g(int i) {}", "weak"),
        ("// cloop: skip\nvoid g(int i) {}", "skip"),
    ],
)
def test_what_gets_none_says_why(text, why):
    contract = contracts(text)["g"]
    assert not contract.clauses
    assert why in contract.skipped[0].text


def test_loops_do_not_rest_on_a_guess_about_recursion():
    text = "void g(int *a, int n) { for (int i = 0; i < n; i++) { *a = 0; g(a + 1, n - 1); } }"
    (loop,) = api.analyze("a.c", api.Options(contracts=True), text=text).loops
    assert "assigns" not in [clause.kind for clause in loop.clauses]


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "theirs",
    [
        "",
        "/** Sets it. */\n",
        "//@ requires v >= 0;\n",
        "/*@ requires v >= 0; */ ",
        "/*@\n  @ requires v >= 0;\n  @ behavior one:\n  @   assumes v == 1;\n  @*/\n",
        "/*@ requires w >= 0; */\nvoid g(int w);\n",
    ],
)
def test_clauses_join_what_is_there_and_come_out_again(cloop, theirs, ending):
    text = f"int level;\n{theirs}void g(int v) {{ level = v; }}\n{CALLER}"
    original = text.replace("\n", ending).encode()
    cloop.write("a.c", original)
    cloop("annotate", "-i", "--contracts", "a.c")
    written = (cloop / "a.c").read_text()
    assert re.search(r"ensures level == [vw]; // cloop", written)
    assert written.count("/*@") == 3
    assert written.find("behavior") not in range(written.index("assigns level"))
    cloop("annotate", "--check", "--contracts", "a.c")
    assert cloop("annotate", "--remove", "a.c").data == original


def test_a_rerun_follows_the_code(cloop):
    cloop.write("cloop.toml", "contracts = true\n")
    cloop.write("a.c", f"int x, y;\nvoid g(int v) {{ x = v; }}\n{CALLER}")
    written = cloop("annotate", "a.c").out
    cloop.write("a.c", written.replace("{ x = v; }", "{ y = v; }"))
    assert "assigns x" in written and "assigns x" not in cloop("annotate", "a.c").out
    assert "ensures" not in cloop("annotate", "--no-contracts", "a.c").out


def test_a_variable_named_like_a_clause_survives_removal(cloop):
    text = f"int assigns;\nvoid g(int ensures) {{ assigns = ensures; }}\n{CALLER}"
    cloop.write("a.c", text)
    cloop("annotate", "-i", "--contracts", "a.c")
    assert cloop("annotate", "--remove", "a.c").out == text


def test_without_the_flag_the_reason_names_the_contract(cloop):
    cloop.write("a.c", f"int x;\nvoid g(int v) {{ x = v; }}\n{CALLER}")
    done = cloop("annotate", "-v", "a.c")
    assert "it needs `assigns x; ensures x == v;`, which --contracts adds" in done.err
    assert "assigns" not in done.out


@pytest.fixture
def project(cloop):
    for name, text in ("inc/counter.h", HEADER), ("src/counter.c", LIBRARY), ("src/a.c", USER):
        cloop.write(name, text)
    return cloop


def test_a_contract_goes_on_its_prototype_and_callers_gain(project):
    flags = "--contracts", "-I", "inc", "src", "inc"
    done = project("annotate", "-i", *flags)
    header, user = ((project / name).read_text() for name in ("inc/counter.h", "src/a.c"))
    assert "ensures self->value == amount + \\old(self->value); // cloop */\nvoid add" in header
    assert "loop assigns c->value, i;" in user
    # The header cannot name the field, and what `poke` writes must not be left out.
    assert "other files do not see the contract of `poke`" in done.err
    assert "loop assigns" not in user.partition("void pokes")[2]
    project("annotate", "--check", *flags)
    project("annotate", "-i", "--remove", "src", "inc")
    assert (project / "inc/counter.h").read_text() == HEADER
    assert "a.c: thrice: proved" in project("verify", "--wp-timeout", "60", *flags).out


def test_a_header_that_is_not_given_is_left_alone(project):
    done = project("annotate", "-i", "--contracts", "-I", "inc", "src")
    assert (project / "inc/counter.h").read_text() == HEADER
    assert "inc/counter.h is not among the paths given [contract-not-shared]" in done.err
    assert "assigns c->value; // cloop" in (project / "src/counter.c").read_text()


def test_a_function_that_two_files_define_stays_out_of_the_header(project):
    project.write("src/other.c", LIBRARY.replace("+=", "-="))
    report = project("report", "--format", "json", "--contracts", "-I", "inc", "src", "inc").json
    homes = [f["path"] for f in report["files"] for c in f["contracts"] if c["function"] == "add"]
    assert homes == ["src/counter.c", "src/other.c"]


def test_verify_suggests_what_to_require(cloop):
    text = "void f(int *a, const int *b, int n) { for (int i = 0; i < n; i++) a[i] = b[i + 1]; }\n"
    cloop.write("a.c", text)
    hints = cloop("verify", "--rte", "--wp-timeout", "1", "a.c", status=1).out
    wanted = re.findall(r"may lack `(.*)`", hints)
    assert sorted(wanted) == [
        "requires \\valid(a + (0 .. n - 1));",
        "requires \\valid_read(b + (1 .. n));",
    ]
    cloop.write("a.c", f"/*@ {' '.join(wanted)} */\n{text}")
    cloop("verify", "--rte", "--wp-timeout", "60", "a.c")


@pytest.mark.parametrize("flags", [(), ("--function", "f")])
def test_a_body_in_another_file_is_no_bare_prototype(cloop, flags):
    cloop.write("g.c", "int x;\nvoid (*hook)(void);\nvoid g(int i) { x++; hook(); }\n")
    cloop.write("f.c", f"void g(int);\n{CALLER}")
    assert "loop assigns" not in cloop("annotate", "--contracts", "f.c", "g.c", *flags).out


def test_no_ensures_contradicts_a_frame_that_is_too_narrow():
    text = "int x, y;\n/*@ assigns {}; */\nvoid g(void) {{ x = 1; y = 1; }}"
    assert contracts(text.format("x"))["g"].clauses == ()
    assert "ensures y == 1;" in contracts(text.format("x, y"))["g"].clauses


def test_nothing_is_ensured_of_what_may_be_freed():
    text = "#include <stdlib.h>\nvoid g(int *p) { *p = 1; free(p); }"
    assert [clause.split()[0] for clause in contracts(text)["g"].clauses] == ["assigns"]


def test_a_declaration_that_shares_its_line_gets_its_contract(cloop):
    cloop.write("a.c", text := f"int x; void g(int v) {{ x = v; }} {CALLER}")
    cloop("annotate", "-i", "--contracts", "a.c")
    assert (cloop / "a.c").read_text().startswith("int x;\n/*@ assigns x; // cloop")
    cloop("annotate", "--check", "--contracts", "a.c")
    assert cloop("annotate", "--remove", "a.c").out == text
