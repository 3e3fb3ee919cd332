"""`annotate`, `verify` and `report` with `--to cbmc`, and the JSON for other tools."""

import json
import re

import z3

LIBRARY = """\
#include "size.h"
static int last(const char *cells, int n)
__CPROVER_requires(0 < n && n <= SIZE && __CPROVER_is_fresh(cells, n))
__CPROVER_ensures(__CPROVER_return_value == n - 1)
{
    int i = 0;
    while (i < n - 1 && cells[i] == cells[i]) i++;
    return i;
}

void count(int n) {
    int x = 0;
    for (int i = 0; i < n; i++) x++;
    __CPROVER_assert(x == n, "all are counted");
}
"""
SCOPES = """\
#include <assert.h>
#define ROUNDS 50
int total;
int main(void) {
    static int calls;
    int i = 7;
    total = calls = 0;
    { int total = 1; assert(total); }
    do {} while (0);
    for (int i = 0; i < ROUNDS; i++) { int j = 0; while (j < 30) { j++; total++; } }
    do {
        calls++;
        i++;
    } while (i < ROUNDS);
    assert(total == 1500 && calls == 43);
}
"""


def test_verify_reports_at_the_original_lines(cloop):
    cloop.write("src/size.h", "#define SIZE 100\n")
    cloop.write("src/a.c", LIBRARY)
    assert re.fullmatch(
        r"src/a.c: last: proved .*\n", cloop("verify", "--to", "cbmc", "src/a.c").out
    )
    out = cloop("verify", "--to", "cbmc", "--entry", "count", "src/a.c", status=1).out
    assert "src/a.c: count: open (1 of" in out
    assert "  src/a.c:14: all are counted\n" in out
    cloop.write("h.c", "void count(int); void harness(void) { unsigned short n; count(n); }")
    assert "harness: proved" in cloop("verify", "--to", "cbmc", "--harness", "h.c", "src/a.c").out
    assert (
        "no function `x`"
        in cloop("verify", "--to", "cbmc", "--entry", "x", "src/a.c", status=2).err
    )


def test_verify_without_cbmc_says_how_to_get_it(cloop):
    cloop.write("a.c", SCOPES)
    ours = {"PATH": cloop.environment["PATH"].split(":")[0]}
    assert "apt install cbmc" in cloop("verify", "--to", "cbmc", "a.c", env=ours, status=2).err


def test_the_report_is_a_file_of_contracts(cloop, failures):
    cloop.write("a.c", SCOPES)
    cloop.write("contracts.json", cloop("report", "--to", "cbmc", "a.c").data)
    assert failures(SCOPES, "--loop-contracts-file", "contracts.json") == []
    whole = cloop("report", "--to", "cbmc", "--format", "json", "a.c").json
    assert whole["functions"] == json.loads((cloop / "contracts.json").read_text())["functions"]


def test_a_file_holds_both_dialects(cloop):
    text = "void f(int n) {\n    for (int i = 0; i < n; i++) for (int j = 0; j < 9; j++) {}\n}\n"
    path = cloop.write("a.c", text)
    cloop("annotate", "-i", "a.c")
    acsl = path.read_text()
    cloop("annotate", "--check", "--to", "cbmc", "a.c", status=1)
    cloop("annotate", "-i", "--to", "cbmc", "a.c")
    cloop("annotate", "--check", "--to", "cbmc", "a.c")
    cloop("annotate", "--check", "a.c")
    assert cloop("annotate", "--remove", "--to", "cbmc", "a.c").out == acsl
    assert cloop("annotate", "--remove", "a.c").out == text
    cloop.write("a.c", text)
    for dialect in ("cbmc", "acsl"):
        cloop("annotate", "-i", "--to", dialect, "a.c")
    assert cloop("annotate", "--remove", "a.c").out == text


def test_each_clause_explains_its_names(cloop):
    cloop.write(
        "a.c", "void f(short *a, int n) { int x = n; for (int i = 0; i < n; i++) a[i] += 1, x--; }"
    )
    clauses = cloop("report", "--format", "json", "a.c").json["files"][0]["loops"][0]["clauses"]
    assert {clause["kind"] for clause in clauses} == {"invariant", "assigns", "variant"}
    for clause in clauses:
        assert len(z3.parse_smt2_string(clause["smtlib"])) == 1
        declared = re.findall(r"\(declare-\w+ (\|.*?\||\S+)", clause["smtlib"])
        assert sorted(x.strip("|") for x in declared) == sorted(
            x["name"] for x in clause["symbols"]
        )
    symbols = [tuple(symbol.values()) for clause in clauses for symbol in clause["symbols"]]
    assert ("a", "offset", "a", "short *", "Here") in symbols
    assert ("assigned(x)", "assigned", "x", "", "Here") in symbols
    checks = " ".join(f"if (!({x['c']})) return 1;" for x in clauses if x["c"] and x["name"])
    assert checks.count("if") >= 2
    loop = f"for (int i = 0; ; i++, x--) {{ {checks} if (i >= n) break; }}"
    cloop.write("b.c", f"int main(void) {{ for (int n = -3; n < 9; n++) {{ int x = n; {loop} }} }}")
    cloop.run("cc", "b.c", "-o", "b")
    cloop.run("./b")


def test_loops_on_one_line_keep_their_numbers(cloop):
    loops = (
        "/* cloop: skip */ for (int i = 0; i < 3; i++) t++; for (int i = 0; i < 50; i++) s += 2;"
    )
    cloop.write("a.c", f"int main(void) {{\nint s = 0, t = 0;\n{loops}\n}}")
    (function,) = json.loads(cloop("report", "--to", "cbmc", "a.c").out)["functions"]
    assert [(x["loop_id"], x["assigns"]) for x in function["main"]] == [("1", "s, i")]


def test_a_sarif_fix_has_the_clauses_on_both_sides_of_the_users(cloop):
    theirs = "#ifdef CBMC\n__CPROVER_loop_invariant(i >= 0)\n#endif\n"
    text = f"void f(int n) {{\nfor (int i = 0; i < n; i++)\n{theirs};\n}}\n"
    cloop.write("a.c", text)
    log = json.loads(cloop("report", "--to", "cbmc", "--format", "sarif", "a.c").out)
    (fix,) = (fix for result in log["runs"][0]["results"] for fix in result.get("fixes", ()))
    for edit in reversed(fix["artifactChanges"][0]["replacements"]):
        start, length = (edit["deletedRegion"][key] for key in ("charOffset", "charLength"))
        text = text[:start] + edit["insertedContent"]["text"] + text[start + length :]
    assert "__CPROVER_assigns" in text
    assert text == cloop("annotate", "--to", "cbmc", "a.c").out


def test_only_what_an_edit_reaches_is_proved_again(cloop):
    def fresh(text, status=0):
        cloop.write("a.c", text)
        words = "verify", "--to=cbmc", "--format=json", "a.c"
        (file,) = cloop(*words, status=status).json["files"]
        return {x["function"]: x["open_goals"] for x in file["functions"] if not x["cached"]}

    text = """\
        static int one(void) { return 1; }
        int first(void) __CPROVER_ensures(__CPROVER_return_value == 1) { return one(); }
        int second(int *p) __CPROVER_requires(__CPROVER_is_fresh(p, 8)) { return *p++; }
    """
    assert fresh(text) == {"first": [], "second": []}
    assert fresh("\n" + text) == {}
    assert list(fresh(text.replace("return 1", "return 2"), status=1)) == ["first"]
    goals = fresh(text.replace("*p++", "*p++ = 0"), status=1)["second"]
    assert goals[0]["text"] == "`*p++` may be outside the `assigns`"


def test_a_target_past_its_object_is_said_in_words(cloop):
    contract = "__CPROVER_requires(__CPROVER_is_fresh(a, 4)) __CPROVER_assigns(a[0], a[4])"
    cloop.write("a.c", f"void f(char *a) {contract} {{ *a = 0; }}")
    out = cloop("verify", "--to=cbmc", "a.c", status=1).out
    assert "a target of an `assigns` may not be writable" in out
