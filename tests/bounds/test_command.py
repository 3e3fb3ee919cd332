"""`cloop bounds`, and the bounds in the other commands."""

import json

import pytest

FILL = "int a[99];\nvoid fill(int n) {\n    for (int i = 0; i < n; i++) a[0] += n;\n}\n"
MAIN = "void fill(int);\nint main(void) { fill(7); }\n"
WAIT = "volatile int ready;\nvoid wait(void) {\n    %s\n    while (!ready);\n}\n"
PRAGMA = "int sink;\nvoid f(int n) {\n    %s\n    for (int i = 0; %s; i++) sink = i;\n}\n"


def test_an_entry_makes_the_files_the_whole_program(cloop):
    cloop.write("fill.c", FILL)
    cloop.write("main.c", MAIN)
    (alone,) = cloop("bounds", "--format", "json", ".").json["loops"]
    assert (alone["bound"], alone["by_type"], alone["assumptions"]) == ("n", True, [])
    (whole,) = cloop("bounds", "--entry", "main", "--format", "json", ".").json["loops"]
    assert (whole["function"], whole["line"], whole["max"]) == ("fill", 3, 7)
    assert [note["code"] for note in whole["assumptions"]] == ["whole-program"]
    assert "no file defines `go`" in cloop("bounds", "--entry", "go", ".", status=2).err


def test_a_file_that_cannot_be_read_may_call_anything(cloop):
    cloop.write("fill.c", FILL)
    cloop.write("main.c", MAIN)
    cloop.write("other.c", "void other(void) { fill(9 9); }\n")
    (loop,) = cloop("bounds", "--entry", "main", "--format", "json", ".", status=2).json["loops"]
    assert loop["by_type"]


def test_check_fails_for_a_loop_with_no_bound_unless_it_is_skipped(cloop):
    cloop.write("a.c", WAIT % "")
    assert "a.c:4:5: loop in wait: no bound" in cloop("bounds", "a.c").out
    assert "is volatile" in cloop("bounds", "--check", "a.c", status=1).out
    cloop.write("a.c", WAIT % "// cloop: skip")
    assert cloop("bounds", "--check", "a.c").out == ""


@pytest.mark.parametrize(
    ("pragma", "test", "status"),
    [
        ('_Pragma("loopbound min 8 max 8")', "i < 8", "proved"),
        ("#pragma loopbound min 0 max 20", "i < 8", "proved"),
        ('_Pragma("loopbound min 0 max 7")', "i < 8", "broken"),
        ('_Pragma("loopbound min 0 max 500")', "i < n", "broken"),
        ('_Pragma("loopbound min 0 max 5")', "i < 9 && i * i < 20", "unknown"),
    ],
)
def test_a_pragma_is_held_against_the_code(cloop, pragma, test, status):
    cloop.write("a.c", PRAGMA % (pragma, test))
    done = cloop("bounds", "--check", "--format", "json", "a.c", status=int(status == "broken"))
    assert done.json["loops"][0]["pragma"]["status"] == status


def test_every_format_names_the_loop(cloop):
    cloop.write("a|b.c", WAIT % "")
    (result,) = json.loads(cloop("bounds", "--format=sarif", ".").out)["runs"][0]["results"]
    assert (result["ruleId"], result["level"]) == ("no-bound", "warning")
    assert cloop("bounds", "--check", "--format=github", ".", status=1).out.startswith("::error")
    assert "| a\\|b.c\\:4 | wait | no bound" in cloop("bounds", "--format=markdown", ".").out


def test_report_and_explain_have_the_bound(cloop):
    cloop.write("a.c", FILL)
    assert (
        cloop("report", "--format=json", "a.c").json["files"][0]["loops"][0]["bound"]["bound"]
        == "n"
    )
    assert "at most n" in cloop("explain", "a.c:3").out


def test_review_reports_a_bound_that_is_lost_or_has_grown(cloop):
    cloop.write("a.c", PRAGMA % ("", "i < n"))
    cloop.commit()
    cloop.write("a.c", PRAGMA % ("", "i < n * n"))
    done = cloop.run("sh", "-c", "cloop review HEAD --format json; true")
    assert done.json["files"][0]["loops"][0]["bound_grown"] == {"old": "n", "new": "n*n"}
    cloop.write("a.c", PRAGMA % ("", "i != n"))
    assert "lost its bound" in cloop("review", "HEAD", status=1).out


def test_verify_unwinds_a_loop_with_no_contract_by_its_bound(cloop):
    loop = "#define EACH(i) for (int i = 0; i < 50; i++)\n"
    cloop.write(
        "a.c",
        loop + 'int main(void) { int s = 0;\nEACH(i) s++;\n__CPROVER_assert(s == 50, "all"); }\n',
    )
    assert "main: proved" in cloop("verify", "--to", "cbmc", "a.c").out


@pytest.mark.parametrize("use", ["void fill(int); fill(50);", "fill(50);"])
def test_a_caller_needs_no_declaration_at_file_scope(cloop, use):
    cloop.write("fill.c", FILL)
    cloop.write("main.c", "void fill(int), more(void);\nint main(void) { fill(7); more(); }\n")
    cloop.write("more.c", f"void more(void) {{ {use} }}\n")
    (loop,) = cloop("bounds", "--entry", "main", "--format", "json", ".").json["loops"]
    assert loop["max"] >= 50


@pytest.mark.parametrize(
    "writer",
    [
        "void w(int a[g = 50]) {}",
        "void w(int z) { __builtin_choose_expr(1, g, z) = 50; }",
        "void w(void) { __real__ g = 50; }",
        "int *leaked = &_Generic(0, int: g);",
    ],
)
def test_a_global_may_be_written_in_odd_ways(cloop, writer):
    cloop.write(
        "a.c", f"static int g = 3;\nvoid f(void) {{ for (int i = 0; i < g; i++); }}\n{writer}\n"
    )
    assert cloop("bounds", "--format", "json", "a.c").json["loops"][0]["by_type"]


def test_a_counter_that_only_its_type_limits_is_marked(cloop):
    cloop.write("a.c", "void e(void);\nvoid f(int *n) { for (int i = 0; i < *n; i++) e(); }\n")
    (loop,) = cloop("bounds", "--format", "json", "a.c").json["loops"]
    assert (loop["bound"], loop["by_type"]) == ("2147483647", True)


@pytest.mark.parametrize("pragma", ["loopbound min 0 max N\n", "loopbound min 0 max 2\nsink = 0;"])
def test_a_pragma_that_is_not_checked_gets_a_warning(cloop, pragma):
    cloop.write("a.c", PRAGMA % (f"#pragma {pragma}", "i < 8"))
    assert "a.c:3:5: warning: this pragma is not checked" in cloop("bounds", "--check", "a.c").err
