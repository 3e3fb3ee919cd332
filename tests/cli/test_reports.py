"""`cloop report` and `cloop explain` in each format."""

import base64
import json
from urllib.parse import unquote
from xml.etree import ElementTree

import sympy
import z3

from cloop.reports import github, graph, markdown, terminal
from cloop.reports.console import Paint
from cloop.reports.findings import Finding
from cloop.results import Explanation, FileResult, LoopResult, Note

CUBES = """\
int noise(int);
int cubes(int a) {
    int n = 0, x = 0, y = 1, z = 6, r = 0;
    while (n < a) { x += y; y += z; z += 6; n++; r = noise(x); }
    return x + r;
}
"""
AWKWARD = 'a "b" <i>*c*</i> `d` &amp; \\ 100%\n\x1b[2J'


def test_json_has_smtlib_that_z3_reads_and_refutes_a_wrong_invariant(cloop, thrice):
    cloop.write("a.c", thrice)
    cloop.write("b.c", thrice.replace("    while", "    //@ loop invariant s == 2 * i;\n    while"))
    good, wrong = cloop("report", "a.c", "b.c", "--format", "json").json["files"]
    solver = z3.Solver()
    for clause in good["loops"][0]["clauses"]:
        if clause["kind"] == "invariant":
            solver.add(z3.parse_smt2_string(clause["smtlib"]))
    assert solver.check() == z3.sat
    assert solver.check(z3.Int("s") != 3 * z3.Int("i")) == z3.unsat
    (refuted,) = wrong["loops"][0]["refuted"]
    last = refuted["states"][-1]
    assert refuted["line"] == 5
    assert int(last["s"]) == 3 * int(last["i"]) != 2 * int(last["i"])


def test_sarif_fixes_give_what_annotate_writes(cloop, thrice):
    theirs = thrice.replace("    while", "    //@ loop invariant i >= 0; // é\n    while")
    stale = "void g(void) {\n  /*@ loop assigns x; // cloop */\n}\n"
    power = "int p(int n) { int f = 1; for (int i = 1; i <= n; i++) f *= i; return f; }\n"
    originals = {
        "a #1.c": (stale + theirs + power).replace("\n", "\r\n").encode("utf-8-sig"),
        "b.c": theirs.encode("latin-1"),
        "c.c": theirs.encode("utf-16"),
    }
    for name, data in originals.items():
        cloop.write(name, data)
    (run,) = json.loads(cloop("report", ".", "--closed-forms", "--format", "sarif").data)["runs"]
    fixed, text = dict(originals), originals["a #1.c"].decode("utf-8-sig")
    changes = [fix["artifactChanges"][0] for r in run["results"] for fix in r.get("fixes", ())]
    changes.sort(key=lambda change: change["replacements"][0]["deletedRegion"]["byteOffset"])
    for change in reversed(changes):
        name = unquote(change["artifactLocation"]["uri"])
        region, new = change["replacements"][0].values()
        data = base64.b64decode(new["binary"]) if "binary" in new else new["text"].encode()
        start, end = region["byteOffset"], region["byteOffset"] + region["byteLength"]
        fixed[name] = fixed[name][:start] + data + fixed[name][end:]
        if name == "a #1.c":
            lines = text.splitlines(keepends=True)
            start, end = (
                len("".join(lines[: region[f"{side}Line"] - 1])) + region[f"{side}Column"] - 1
                for side in ("start", "end")
            )
            text = text[:start] + new["text"] + text[end:]
    cloop("annotate", "-i", "--closed-forms", ".")
    assert fixed == {name: (cloop / name).read_bytes() for name in originals} != originals
    assert text.encode("utf-8-sig") == fixed["a #1.c"]


def test_colour_honours_no_color(cloop, thrice):
    cloop.write("a.c", thrice)
    coloured = cloop("report", "a.c", env={"FORCE_COLOR": "1"}).out
    plain = cloop("report", "a.c", env={"FORCE_COLOR": "1", "NO_COLOR": "1"}).out
    assert coloured.startswith("\x1b[1ma.c:5:5: loop in thrice\x1b[0m\n")
    assert plain.startswith("a.c:5:5: loop in thrice\n  loop invariant")


def test_explain(cloop):
    cloop.write("a.c", CUBES)
    (loop,) = cloop("explain", "a.c:4", "--vars", "x,n", "--format", "json").json["loops"]
    (generator,) = map(sympy.sympify, loop["ideal"])
    assert sympy.cancel(generator / sympy.sympify("x - n**3")).is_number
    assert sympy.expand(loop["closed_forms"]["x"]) == sympy.Symbol(loop["counter"]) ** 3
    assert list(loop["dropped"]) == ["r"]
    assert "  dropped       r: " in cloop("explain", "a.c").out
    svg = cloop.run("dot", "-Tsvg", stdin=cloop("explain", "a.c", "--format", "dot").data).out
    assert all(f">{word}<" in svg for word in ("x", "r", "1. solved"))
    assert cloop("explain", "a.c:3", status=2).err.startswith("a.c:3:")


class TestTextStaysText:
    NOTE = Note("why", AWKWARD, 3, 4)
    LOOP = LoopResult("f", 3, 4, skipped=(NOTE,), explanation=Explanation(dropped={"end": NOTE}))
    RESULT = FileResult("x`,:.c", (LOOP,))

    def test_in_a_terminal(self):
        assert list(terminal.report(self.RESULT, Paint()))[1] == (
            '  skipped: line 3: a "b" <i>*c*</i> `d` &amp; \\ 100%\\n\\x1b[2J [why]'
        )

    def test_in_a_workflow_command(self):
        assert list(github.commands([Finding(self.RESULT.path, self.NOTE)])) == [
            "::notice file=x`%2C%3A.c,line=3,col=4,title=cloop%3A why::"
            'a "b" <i>*c*</i> `d` &amp; \\ 100%25%0A\x1b[2J'
        ]

    def test_in_markdown(self):
        lines = list(markdown.report([self.RESULT], ""))
        assert "### `` x`,:.c ``" in lines
        assert lines[-1] == (
            r'- Skipped (line 3): a "b" \<i\>\*c\*\</i\> `d` \&amp; \\ 100%\\n\\x1b\[2J (`why`)'
        )

    def test_in_dot(self, cloop):
        svg = cloop.run("dot", "-Tsvg", stdin=graph.as_dot(self.RESULT).encode()).data
        assert '"b" <i>*c*</i> d &amp; \\' in " ".join(
            " ".join(ElementTree.fromstring(svg).itertext()).split()
        )

    def test_in_mermaid(self):
        assert 'v0_0["end<br>dropped#58; a #34;b#34; #60;i#62;#42;c' in graph.as_mermaid(
            self.RESULT
        )


def test_a_skipped_nest_is_reported_once(cloop):
    heads = "".join(f"for (int i{k} = 0; i{k} < n; i{k}++)\n" for k in range(13))
    cloop.write("a.c", f"void f(int n) {{\n{heads};}}\n")
    assert cloop("annotate", "a.c").err.count("[nest-too-large]") == 1
    assert cloop("report", "a.c").out.count("[nest-too-large]") == 1
    assert len(cloop("report", "a.c", "--format", "github").out.splitlines()) == 1


def test_actions_gets_no_more_annotations_than_it_shows():
    def finding(line, level):
        return Finding("a.c", Note("why", "text", line, 1, level))

    errors = [finding(line, "error") for line in range(1, 11)]
    lines = list(github.commands([finding(line, "note") for line in range(1, 13)] + errors))
    assert [sum(x.startswith(word) for x in lines) for word in ("::error", "::notice")] == [10, 10]
    assert lines[-1].count("%0Aa.c:") == 3


def test_a_current_annotation_is_no_alert(cloop, thrice):
    cloop.write("a.c", cloop("annotate", "-", stdin=thrice.encode()).data)
    (run,) = json.loads(cloop("report", "a.c", "--format", "sarif").data)["runs"]
    assert run["results"] == []


def test_mermaid_gets_no_stars_to_pair():
    seen = Explanation(kept=("a",), components=(("a",),), closed_forms={"a": "k**2*step"})
    picture = graph.as_mermaid(FileResult("a.c", (LoopResult("f", 1, 1, explanation=seen),)))
    assert '"a<br>= k#94;2#183;step"' in picture
