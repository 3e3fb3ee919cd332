"""What the server offers, seen from the editor's side of the protocol."""

import json
import subprocess
import sys

import pytest

import cloop
from tests.server.client import Client, Document

TWO_LOOPS = """\
/*@ requires 0 <= n <= 100; */
int count(int n) {
    int i = 0, s = 0;
    while (i < n) {
        i++;
        s += 3;
    }
    for (int j = 0; j < 7; j++)
        if (j) s--;
        else s++;
    return s;
}

struct between { int member; };

void other(int m) {
    while (m > 0) m--;
}
"""
OVERRUN = """\
int table[4];
void fill(void) {
    for (int i = 0; i <= LAST; i++)
        table[i] = 0;
}
"""
INSERT, UPDATE, REMOVE = (f"{verb} this loop's clauses" for verb in ("Insert", "Update", "Remove"))


def annotated(text, **options):
    return cloop.annotate("a.c", cloop.Options(**options), text=text).text


def test_a_loops_clauses_are_inserted_updated_and_removed(edit):
    document = edit(TWO_LOOPS)
    ((old, new),) = document.apply("i++", INSERT)
    assert old == "" and "s == 3*i; // cloop" in new
    assert {INSERT, UPDATE, REMOVE} & document.actions("s == 3*i").keys() == {REMOVE}
    document.apply("else", INSERT)
    assert document.text == annotated(TWO_LOOPS, functions=["count"])
    document.change(document.text.replace("s += 3", "s += 5"))
    assert document.apply("while", UPDATE) == [("3", "5")]
    document.apply("    while", REMOVE)
    assert "s == 5*i" not in document.text and "loop variant 7 - j" in document.text
    document.apply("for (", REMOVE)
    assert document.text == TWO_LOOPS.replace("s += 3", "s += 5")


@pytest.mark.parametrize("dialect", ["acsl", "cbmc"])
def test_a_files_clauses_are_inserted_updated_and_removed(edit, tmp_path, dialect):
    (tmp_path / "cloop.toml").write_text(f'to = "{dialect}"')
    document = edit(TWO_LOOPS)
    document.apply("struct", "Insert this file's clauses")
    assert document.text == annotated(TWO_LOOPS, to=dialect)
    whole = document.text
    document.run(document.actions("struct")["Update this file's clauses"])
    assert document.client.told() == "cloop: nothing to change"
    document.apply("while (m", REMOVE)
    assert document.text == annotated(TWO_LOOPS, to=dialect, functions=["count"])
    document.apply("struct", "Update this file's clauses")
    assert document.text == whole
    document.apply("struct", "Remove this file's clauses")
    assert document.text == TWO_LOOPS


def test_clauses_come_with_the_contracts_that_they_rest_on(edit, tmp_path):
    (tmp_path / "cloop.toml").write_text("contracts = true")
    text = (
        "int g;\nvoid step(void) { g = 1; }\nvoid f(int n) {\n  while (n > 0) { n--; step(); }\n}"
    )
    document = edit(text)
    assert INSERT not in document.actions("while")
    document.apply("while", "Write all clauses of `f`")
    assert "assigns g;" in document.text and "loop assigns" in document.text


def test_actions_suit_the_place_and_the_kinds_asked_for(edit):
    document = edit(TWO_LOOPS)
    assert list(document.actions("member")) == ["Insert this file's clauses"]
    assert "Verify `count`" in (actions := document.actions("return")) and INSERT not in actions
    assert document.actions("while", only=["source.organizeImports"]) == {}
    assert {"Verify `count`", INSERT} & document.actions("i++", only=["refactor"]).keys() == {
        INSERT
    }


def test_the_cursor_finds_renamed_and_crowded_functions(edit):
    document = edit(
        "\ufeff#define f renamed\n"
        "void f(int n) { do { n--; } while (n > 0); } void g(int m) { while (m > 1) m--; }\n"
    )
    assert {INSERT, "Verify `renamed`"} <= document.actions("n > 0").keys()
    assert {INSERT, "Verify `g`"} <= document.actions("m > 1").keys()


def test_an_action_for_an_older_text_is_refused(edit, client):
    document = edit(TWO_LOOPS)
    action = document.actions("while")[INSERT]
    document.change("\n" + TWO_LOOPS)
    document.run(action)
    assert "the text has changed" in client.told()
    assert "workspace/applyEdit" not in [message.get("method") for message in client.inbox]


def test_a_suggested_requires_becomes_the_users(edit):
    body = "{\n  for (int i = 0; i < n; i++) a[i] = 0;\n}"
    document = edit(f"/*@ requires n > 0; */\nvoid f(int *a, int n) {body}")
    (title,) = document.actions("void f", only=["quickfix"])
    ((old, new),) = document.apply("requires", title)
    assert old == "" and "requires \\valid(a" in new and "cloop" not in new
    assert title == f"Add `{new.strip()}`"
    assert document.actions("void f", only=["quickfix"]) == {}


def test_one_function_is_verified_with_its_open_goals_at_their_lines(edit, client):
    def verify(title):
        document.run(document.actions("return")[title])
        assert client.told() == "cloop: verifying share"
        verdict, published = client.told(), "textDocument/publishDiagnostics"
        last = [x for x in client.inbox if x.get("method") == published][-1]
        return verdict, last["params"]["diagnostics"]

    document = edit("")
    document.change(
        "/*@ ensures \\false; */ void wrong(void) {}\n"
        "/*@ requires 0 <= n <= 9; ensures \\result <= n; */\n"
        "int share(int n, unsigned parts) {\n"
        "    unsigned i = 0;\n"
        "    while (i < n) i++;\n"
        "    i = i / parts;\n"
        "    return parts ? i : 0;\n"
        "}\n"
    )
    verdict, shown = verify("Verify `share`")
    assert verdict.startswith("cloop: share: proved") and "wrong" not in verdict
    assert shown == []
    verdict, shown = verify("Verify `share` with run-time errors")
    (goal,) = (each for each in shown if each["code"] == "goal-open")
    assert verdict.startswith("cloop: share: open (1 of")
    assert goal["range"]["start"]["line"] == 5 and "parts" in goal["message"]


def test_hover_shows_clauses_closed_forms_and_the_bound(edit):
    document = edit(TWO_LOOPS)
    shown = document.hover("while")
    assert "\nloop variant n - i;\n" in shown and "7 - j" not in shown
    assert "s(k) = 3*k" in shown
    assert "at most n, which is at most 100" in shown
    assert document.hover("s += 3") is None and document.hover("int count") is None


def test_hover_gives_reasons_with_the_source_as_text(edit):
    shown = edit("void __bold__(void);\nvoid f(int n) {\n  while (n) __bold__();\n}").hover("while")
    inside, outside = ("".join(shown.split("```")[start::2]) for start in (1, 0))
    assert "`__bold__`" in inside and "no bound" in inside
    assert outside.strip() == ""


def test_findings_come_on_opening_and_saving_and_go_on_closing(edit, client):
    document = edit(OVERRUN.replace("LAST", "4"))
    (finding,) = document.diagnostics()
    assert (finding["code"], finding["severity"]) == ("out-of-bounds", 1)
    assert finding["range"]["start"]["line"] == 3 and "in a call of fill" in finding["message"]
    document.change(OVERRUN.replace("LAST", "3"))
    document.save()
    assert document.diagnostics() == []
    client.notify("textDocument/didClose", textDocument=document.name)
    client.wait(lambda message: message.get("params") == document.name | {"diagnostics": []})


def test_each_answer_follows_the_settings_on_the_disk(edit, tmp_path):
    def codes_with(name, content):
        (tmp_path / name).write_text(content)
        document.save()
        return [finding["code"] for finding in document.diagnostics()]

    def database(last):
        return json.dumps([{"file": "a.c", "command": f"cc -DLAST={last} a.c"}])

    document = edit(OVERRUN)
    document.diagnostics()
    assert codes_with("cloop.toml", 'defines = ["LAST=4"]') == ["out-of-bounds"]
    assert codes_with("cloop.toml", "nonsense = 1") == ["bad-settings"]
    assert document.actions("for") == {}
    (tmp_path / "cloop.toml").write_text('compile-commands = "."')
    assert codes_with("compile_commands.json", database(4)) == ["out-of-bounds"]
    assert codes_with("compile_commands.json", database(2)) == []
    assert "at most 3" in document.hover("for")
    (tmp_path / "cloop.toml").write_text("rte = true")
    assert [title for title in document.actions("for") if "Verify" in title] == ["Verify `fill`"]


@pytest.mark.parametrize(
    ("damage", "code"), [("{ (", "syntax-error"), ("/*", "syntax-error"), ("\0", "not-text")]
)
def test_a_text_that_is_not_c_is_outlived(edit, client, damage, code):
    document = edit(TWO_LOOPS.replace("return", f"{damage} return"))
    assert [finding["code"] for finding in document.diagnostics()] == [code]
    assert INSERT not in document.actions("while")
    assert "loop variant" not in (document.hover("while") or "")
    document.run({"command": "cloop.annotate", "arguments": [document.uri]})
    assert f"[{code}]" in client.told()
    document.change(TWO_LOOPS)
    assert INSERT in document.actions("while")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32"])
def test_columns_are_counted_as_the_client_does(tmp_path, encoding):
    """The client here knows neither Markdown nor versioned edits, and the server has a flag."""
    wide = "\t/* é€😀😀😀😀 \u2028 */"
    text = "\f\n" + OVERRUN.replace("    for", f"{wide} for").replace("        t", f"{wide} t")
    text = text.replace("\n", "\r\n")
    with Client("-DLAST=4", encoding=encoding, is_modern=False) as client:
        document = Document(client, tmp_path / "é a.c", text)
        (finding,) = document.diagnostics()
        assert document.text_in(finding["range"]) == "table"
        assert document.hover("for").startswith("loop invariant")
        assert document.hover(" for") is None
        document.apply("for", INSERT)
        assert document.text == annotated(text, defines=["LAST=4"])
        document.apply("for", REMOVE)
        assert document.text == text


def test_without_pygls_there_is_one_line_of_advice():
    script = "import sys, cloop.cli; sys.modules['pygls'] = None; exit(cloop.cli.main(['server']))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (2, "") and "pip install '.[server]'" in line
