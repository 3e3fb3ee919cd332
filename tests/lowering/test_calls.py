"""A function is lowered once, with its calls in it, and summaries are data that calls expand by."""

import pickle
import re
import subprocess
import sys

import pytest

from cloop.analysis.files import analyze_among, analyze_text
from cloop.analysis.links import Shared
from cloop.frontend.lowering.function import Lowering
from cloop.invariants.ir.paths import AccessPath, Dereference
from cloop.options import Options, Request

STEPS = """\
struct key { int uses; };
struct cipher { struct key *key; int rounds; };
static void use(struct key *k, int *count) { ++*count; }
void run(struct cipher *c, int n) {
    for (int i = 0; i < n; i++)
        use(c->key, &c->rounds);
}
"""


def summaries(text):
    options, request = Options(contracts=True, cache=False), Request()
    _, links = analyze_among(Shared(), text, "a.c", options, request, {}, lambda _: None)
    return {name: summary for name, (summary, _) in links.summaries.items()}


@pytest.mark.parametrize(
    ("steps", "text"),
    [
        ((Dereference(),), "*p"),
        ((Dereference(0, is_subscript=True),), "p[0]"),
        ((Dereference(), "next", Dereference(), "key", 2), "p->next->key[2]"),
        ((Dereference(), Dereference(), "a"), "(*p)->a"),
        ((Dereference(), Dereference(1), "a"), "(*p)[1].a"),
        (("a", Dereference()), "*p.a"),
    ],
)
def test_a_path_is_spelled_as_c_does(steps, text):
    assert AccessPath("p", "local", steps=steps).text == text


def test_the_dump_shows_a_call_and_then_what_it_stands_for(tmp_path):
    (tmp_path / "a.c").write_text(STEPS)
    command = [sys.executable, "-m", "cloop.analysis.dump", tmp_path / "a.c", "run"]
    assert "  call use(c->key, &c->rounds)\n" in subprocess.getoutput(
        " ".join(map(str, [*command, "--calls"]))
    )
    expanded = subprocess.check_output(command, text=True)
    assert "unknown write (callee-without-contract)" in expanded and "call use" not in expanded


def test_each_function_is_lowered_once_for_all_summaries(monkeypatch):
    lowered, models = [], []
    construct, model = Lowering.__init__, Lowering.model

    def counting(self, context, node, position):
        lowered.append(node.decl.name)
        construct(self, context, node, position)

    monkeypatch.setattr(Lowering, "__init__", counting)
    monkeypatch.setattr(Lowering, "model", lambda *given: models.append(1) or model(*given))
    text = "int g; void down(int n) { for (int i = 0; i < n; i++) { g = i; down(n - 1); } }"
    options, request = Options(contracts=True, cache=False), Request()
    assert analyze_text(text, "a.c", options, request).contracts[0].clauses == ("assigns g;",)
    assert lowered == ["down"] and len(models) == 2  # One for each guess at its frame.


def test_a_guess_that_a_recursion_writes_nothing_does_not_order_its_operands():
    text = """int g;
    int f(int n) {
        int s = 0;
        g = 0;
        for (int i = 0; i < n; i++) { g = 0; s += g + 0 * f(n - 1); g = 1; }
        return s;
    }"""
    (loop,) = analyze_text(text, "a.c", Options(contracts=True, cache=False)).loops
    assert not any("s == 0" in clause.acsl for clause in loop.clauses)


def test_a_frame_reaches_the_caller_by_its_path():
    (path,) = summaries(STEPS)["run"].frame.paths
    assert (path.text, path.kind, path.position) == ("c->rounds", "parameter", 0)


def test_a_summary_is_equal_to_itself_from_another_analysis_or_process():
    text = "int t[9]; int g(int *p, int k) { t[k] = *p; return k + 1; }"
    first, second = summaries(text)["g"], summaries(text)["g"]
    assert first.frame.regions and first.ensures
    assert first == second == pickle.loads(pickle.dumps(first))
    assert first != summaries(text.replace("k + 1", "k + 2"))["g"]


def test_a_pointer_result_reaches_the_caller():
    text = """
    int *h(int *p) { return p + 2; }
    void k(int *a, int n) { int *p = a; for (int i = 0; i < n; i++) p = h(p); }"""
    (loop,) = analyze_text(text, "a.c", Options(contracts=True, cache=False)).loops
    assert "p == a + 2*i" in [clause.acsl for clause in loop.clauses]


def test_a_separation_across_a_call_keeps_the_loop_its_frame():
    text = """/*@ assigns a[k]; */ void put(char *a, int k);
    /*@ requires \\separated(a + (0 .. n - 1), b + (0 .. n - 1)); */
    int f(char *a, int *b, int n) {
        int s = 0;
        for (int i = 0; i < n; i++) { put(a, i); s = b[i]; }
        return s;
    }"""
    (loop,) = analyze_text(text, "a.c", Options(cache=False)).loops
    assert "s, i, a[0 .. n - 1]" in [clause.acsl for clause in loop.clauses]


@pytest.mark.parametrize(
    ("call", "frame"),
    [("a[i] = rand()", True), ("putchar(i)", True), ("free(malloc(4))", False)],
)
def test_cbmc_gets_none_of_frama_cs_library_state(call, frame):
    text = f"""#include <stdio.h>\n#include <stdlib.h>
    int a[4]; void f(void) {{ for (int i = 0; i < 4; i++) {call}; }}"""
    (loop,) = analyze_text(text, "a.c", Options(to="cbmc", cache=False)).loops
    listed = [clause.acsl for clause in loop.clauses if clause.kind == "assigns"]
    assert bool(listed) == frame
    assert not any(name in text for text in listed for name in ("__fc_", "stdout", "errno"))


def test_no_clause_names_a_member_of_a_struct_that_is_completed_later():
    text = """struct box;
    void fill(struct box *b);
    void refill(struct box *b) { for (int i = 0; i < 3; i++) fill(b); }
    struct box { int v; };
    void fill(struct box *b) { b->v = 1; }"""
    result = analyze_text(text, "a.c", Options(contracts=True, cache=False))
    assert [x.acsl for x in result.loops[0].clauses] == ["0 <= i <= 3", "3 - i"]
    assert [bool(contract.clauses) for contract in result.contracts] == [False, True]


@pytest.mark.parametrize(
    ("callees", "body"),
    [
        ("int get(void) { return g; } int sub(int a, int b) { return a - b; }", "sub(get(), g++)"),
        (
            "int at(int *p) { return *p; } int sub(int a, int b) { return a - b; }",
            "sub(at(&g), (&g)[0]++)",
        ),
        ("int size(int n, int a[n++]) { return n; }", "size(0, &g)"),
        (
            """void visit(void) {} void bump(void) { g++; }
            int each(void (*visit)(void)) { for (int k = 0; k < 2; k++) visit(); return 0; }""",
            "(each(bump), g)",
        ),
        (
            """void done(int *p) { g++; }
            void scoped(void) { for (int k = 0; k < 1; k++) {
                int x __attribute__((cleanup(done))); } }""",
            "(scoped(), g)",
        ),
    ],
)
def test_a_callee_that_cbmc_runs_hides_no_effect(callees, body):
    """Compiled by gcc, each of these changes `s`."""
    text = f"int g; {callees}\nvoid f(void) {{ int s = g = 0;"
    text += f"for (int i = 0; i < 5; i++) s += {body}; }}"
    loop = analyze_text(text, "a.c", Options(to="cbmc", cache=False)).loops[-1]
    assert loop.function == "f" and not any("s == 0" in clause.acsl for clause in loop.clauses)


@pytest.mark.parametrize("members", ["_Atomic struct pair z;", "T;"])
def test_a_size_that_depends_on_the_compiler_is_unknown(members):
    text = f"""struct pair {{ char a, b; }}; typedef struct {{ int q; }} T;
    struct s {{ char c; {members} }};
    void f(void) {{ for (unsigned i = 0; i < sizeof(struct s); i++); }}"""
    (loop,) = analyze_text(text, "a.c", Options(cache=False)).loops
    assert not any(re.search(r"i <= \d\b", clause.acsl) for clause in loop.clauses)
