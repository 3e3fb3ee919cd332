"""What one file's clauses may take from another's, and that a run would show a wrong one."""

import json

import pytest

from cloop.frontend.lowering import context
from cloop.invariants.ir.call_graph import Linkage
from cloop.jobs import projects
from tests.linking.oracle import check
from tests.programs.forked import cloop

LOOP = "void run(void) {{ int s = 0; for (int i = 0; i < 9; i++) {}; }}\n"


def annotated(folder, files, *flags):
    for name, text in files.items():
        (folder / name).write_text(text)
    done = cloop("annotate", "-i", "-v", "-j1", *flags, folder=folder)
    return {path.name: path.read_text() for path in folder.iterdir()} | {"": done.stderr}


@pytest.mark.parametrize("number", range(5, 11))
def test_every_clause_of_a_generated_project_holds(number):
    faults, counts = check(0, number)
    assert faults == []
    assert counts["loop invariant"] and counts["ensures"]


def test_taking_statics_for_shared_is_caught(monkeypatch):
    monkeypatch.setattr(context, "linkage_of", lambda unit, name, path: Linkage(name))
    monkeypatch.setattr(projects._Project, "_shared_with", _without_divergence)
    assert any(check(0, number)[0] for number in range(20))


def _without_divergence(project, path, real=projects._Project._shared_with):
    project._divergent = frozenset()
    return real(project, path)


def test_a_contract_that_names_a_static_stays_out_of_the_header(tmp_path):
    files = {
        "m.h": "static int count;\nvoid bump(void);\n",
        "a.c": '#include "m.h"\nvoid bump(void) { count++; }\n',
        "b.c": '#include "m.h"\n' + LOOP.format("bump()"),
    }
    texts = annotated(tmp_path, files, "--contracts", ".")
    assert "assigns count;" in texts["a.c"] and "each file has a `count` of its own" in texts[""]
    assert texts["m.h"] == files["m.h"] and "count" not in texts["b.c"]


@pytest.mark.parametrize(
    ("declarations", "macro"),
    [
        ("enum { STEP = SIZE };", "SIZE 2"),
        ("static inline int size(void) { return SIZE; }\n#define STEP size()", "SIZE 2"),
        ("typedef struct { char a[SIZE]; } cell;\n#define STEP (int)sizeof(cell)", "SIZE 2"),
    ],
)
@pytest.mark.parametrize("flags", [("--contracts", "."), ("m.h", "a.c")])
def test_a_headers_function_that_differs_by_file_is_left_alone(
    tmp_path, declarations, macro, flags
):
    body = "int s = 0; for (int i = 0; i < n; i++) s += STEP; return s;"
    header = f"#ifndef SIZE\n#define SIZE 1\n#endif\n{declarations}\n"
    header += f"static inline int sum(int n) {{ {body} }}\n"
    user = '#include "m.h"\n' + LOOP.format("s += sum(1)")
    assert "loop" in annotated(tmp_path, {"m.h": header, "a.c": user}, *flags)["m.h"]
    texts = annotated(tmp_path, {"a.c": f"#define {macro}\n{user}"}, *flags)
    assert texts["m.h"] == header


@pytest.mark.parametrize(
    "declaration", ["int step(int x);", "", "#define step(x) ({ int step(int); step(x); })"]
)
def test_a_function_of_another_file_is_no_bare_prototype_however_declared(tmp_path, declaration):
    files = {
        "m.h": "extern int total;\nint step(int x);\n",
        "a.c": "static int step(int x) { return x; }\nint use(void) { return step(1); }\n",
        "b.c": '#include "m.h"\nint total;\nint step(int x) { return total += x; }\n',
        "c.c": f"{declaration}\n" + LOOP.format("step(1)"),
    }
    texts = annotated(tmp_path, files, "--contracts", ".")
    assert "assigns total;" in texts["m.h"] and "assigns" not in texts["c.c"]


@pytest.mark.parametrize(("kind", "has_contract"), [("unsigned char", False), ("int", True)])
def test_an_old_style_definition_has_no_contract_if_it_narrows(tmp_path, kind, has_contract):
    files = {
        "m.h": "int low(int c);\n",
        "a.c": f'#include "m.h"\nint low(c) {kind} c; {{ return c; }}',
    }
    assert ("ensures" in annotated(tmp_path, files, "--contracts", ".")["m.h"]) == has_contract


def test_a_run_without_the_flag_takes_contracts_out_of_a_folders_headers(tmp_path):
    files = {
        "m.h": "extern int total;\nvoid bump(void);\n",
        "a.c": '#include "m.h"\nint total;\nvoid bump(void) { total += 1; }\n',
        "b.c": '#include "m.h"\n' + LOOP.format("bump()"),
    }
    assert "total ==" in annotated(tmp_path, files, "--contracts", ".")["b.c"]
    texts = annotated(tmp_path, {"a.c": files["a.c"].replace("+= 1", "+= 2")}, ".")
    assert texts["m.h"] == files["m.h"] and "total" not in texts["b.c"]


@pytest.mark.parametrize(
    "other",
    [
        '#include "m.h"\n#include "body.inc"\n',
        'static int step(int x) { return x + 2; }\n#include "m.h"\n',
        '#define step step2\n#include "m.h"\nint step(int x) { return x + 2; }\n',
    ],
)
def test_a_prototype_that_means_another_function_somewhere_gets_no_contract(tmp_path, other):
    files = {
        "m.h": "int step(int x);\n",
        "body.inc": "int step(int x) { return x + 2; }\n",
        "a.c": '#include "m.h"\nint step(int x) { return x + 1; }\n',
        "b.c": other + LOOP.format("s = step(s)"),
    }
    texts = annotated(tmp_path, files, "--contracts", ".")
    assert texts["m.h"] == files["m.h"] and "\\result == x + 1" in texts["a.c"]
    assert "s == i" not in texts["b.c"]


def test_a_headers_function_differs_where_the_flags_do(tmp_path):
    files = {
        "m.h": "static inline int high(void) { return (char)-1 > 0; }\n",
        "a.c": '#include "m.h"\n',
        "b.c": '#include "m.h"\n',
    }
    commands = [
        {"directory": str(tmp_path), "file": name, "arguments": ["cc", flag, name]}
        for name, flag in (("a.c", "-fsigned-char"), ("b.c", "-funsigned-char"))
    ]
    files["compile_commands.json"] = json.dumps(commands)
    assert annotated(tmp_path, files, "--contracts", "-p", ".", ".")["m.h"] == files["m.h"]


def test_a_static_prototype_in_a_header_is_no_bare_prototype(tmp_path):
    texts = annotated(tmp_path, {"m.h": "static void hook(void);\n" + LOOP.format("hook()")}, "m.h")
    assert "loop variant" in texts["m.h"] and "assigns" not in texts["m.h"]


def test_a_rerun_keeps_the_clauses_of_a_headers_function(tmp_path):
    files = {"m.h": "static inline " + LOOP.format("s++"), "a.c": '#include "m.h"\n'}
    first = annotated(tmp_path, files, "--contracts", ".")["m.h"]
    assert "loop variant" in first
    assert annotated(tmp_path, {}, "--contracts", ".")["m.h"] == first


def test_one_function_is_annotated_and_the_other_files_stay(tmp_path):
    files = {
        "m.h": "int step(int x);\nint twice(int x);\n",
        "a.c": '#include "m.h"\nint step(int x) { return x; }\nint twice(int x) { return x + 2; }',
        "b.c": '#include "m.h"\n' + LOOP.format("s = twice(s)"),
    }
    whole = annotated(tmp_path, files, "--contracts", ".")
    again = annotated(tmp_path, {}, "--contracts", "--function", "step", ".")
    assert "s == 2*i" in whole["b.c"] and again | {"": ""} == whole | {"": ""}


def test_contracts_change_nothing_for_cbmc(tmp_path):
    files = {"a.c": "int g; void f(void) { g++; }\n", "b.c": "void f(void);\n" + LOOP.format("f()")}
    plain = annotated(tmp_path, files, "--to", "cbmc", ".")["b.c"]
    assert annotated(tmp_path, files, "--to", "cbmc", "--contracts", ".")["b.c"] == plain
