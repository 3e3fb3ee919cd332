"""`cloop review` in a real git repository."""

import json
import re
import shutil

import pytest


def test_a_harmless_rewrite_of_a_renamed_file_is_silent(cloop, thrice):
    cloop.write("a.c", thrice)
    cloop.commit()
    cloop.git("mv", "a.c", "b.c")
    cloop.write("b.c", "/* Moved down. */\n\n" + thrice.replace("s += 3", "s = 1 + s + 2"))
    done = cloop("review", "HEAD")
    assert (done.out, done.err) == (
        "",
        "cloop: 0 loops changed in 1 file compared; no loss found\n",
    )


def test_a_loss_in_every_format(cloop, thrice):
    cloop.write("src/a.c", thrice)
    cloop.commit()
    cloop.write("src/a.c", "\n" + thrice.replace("s += 3", "s += i == 2 ? 4 : 3"))

    def review(form):
        return cloop("review", "HEAD", "--format", form, status=1)

    (loop,) = review("json").json["files"][0]["loops"]
    last = loop["counterexamples"][0]["states"][-1]
    assert (loop["line"], loop["lost_something"]) == (6, True)
    assert int(last["s"]) == 3 * int(last["i"]) + 1
    assert review("text").out.startswith("src/a.c:6:5: loop in thrice\n")
    assert review("github").out.startswith("::warning file=src/a.c,line=6,col=5,")
    assert "### `src/a.c`\n\n**Line 6**, in `thrice`\n\n- **" in review("markdown").out
    assert json.loads(review("sarif").data)["runs"][0]["results"][0]["level"] == "warning"


def test_each_revision_is_read_with_its_own_headers(cloop, thrice):
    cloop.write("src/a.c", "#include <outer.h>\n" + thrice.replace("+= 3", "+= STEP"))
    cloop.write("src/other.c", thrice)
    cloop.write("include/outer.h", '#include "step.h"\n')
    for step in (3, 4):
        cloop.write("include/step.h", f"#define STEP {step}\n")
        cloop.commit()
    cloop.write("include/step.h", "#error The working tree is no part of this review.\n")
    words = ("review", "HEAD~..HEAD", ".", "-I../include", "--format", "json")
    (file,) = cloop(*words, cwd="src", status=1).json["files"]
    assert (file["path"], file["loops"][0]["lost_something"]) == ("a.c", True)


def test_added_and_removed_loops_are_no_loss(cloop, thrice):
    cloop.write("old.c", thrice)
    cloop.commit()
    cloop.git("switch", "-qc", "topic")
    cloop.git("rm", "-q", "old.c")
    cloop.write("new.c", "void wait(int k) { while (k > 0) k--; }\n")
    cloop.commit()
    files = cloop("review", "main...topic", "--format", "json").json["files"]
    assert [(file["path"], file["loops"][0]["status"]) for file in files] == [
        ("new.c", "added"),
        ("old.c", "removed"),
    ]


def test_a_file_that_no_longer_parses_is_an_error_and_not_a_removal(cloop, thrice):
    cloop.write("a.c", thrice)
    cloop.commit()
    cloop.write("a.c", thrice + "int f( {")
    assert cloop("review", "HEAD", status=2).out == ""


def test_bad_revisions_and_paths(cloop):
    outside = {"GIT_CEILING_DIRECTORIES": str(cloop.path.parent), "LC_ALL": "C"}
    assert "not a git repository" in cloop("review", "HEAD", status=2, env=outside).err
    cloop.write("a.c", "")
    cloop.commit()
    assert "`nowhere` is not a revision" in cloop("review", "nowhere", status=2).err
    assert cloop("review", "HEAD", "slip.c", status=2).err.startswith("slip.c: error:")


STEPPED = "int f(int n) { int s = 0; for (int i = 0; i < n; i++) s += STEP; return s; }\n"
FILL = "int b[8];\nvoid f(void) { for (int i = 0; i %s 8; i++) b[i] = 0; }\n"


def after_a_byte_order_mark(cloop):
    cloop.write(".gitattributes", "*.c -diff\n")
    cloop.write("a.c", '\ufeff#include "lib/step.h"\n' + STEPPED)


def behind_links(cloop):
    (cloop / "folder").symlink_to("lib")
    (cloop / "other.h").symlink_to("folder/step.h")
    cloop.write("a.c", '#include "other.h"\n' + STEPPED)


def named_by_a_macro(cloop):
    cloop.write("a.c", '#define NAME "lib/step.h"\n#include NAME\n' + STEPPED)


def named_by_a_flag(cloop):
    command = {"directory": str(cloop.path), "file": "a.c", "command": "cc -include lib/step.h a.c"}
    cloop.write("compile_commands.json", json.dumps([command]))
    cloop.write("cloop.toml", 'compile-commands = "."')
    cloop.write("a.c", STEPPED)


@pytest.mark.parametrize(
    "include", [after_a_byte_order_mark, behind_links, named_by_a_macro, named_by_a_flag]
)
def test_a_changed_header_is_followed(cloop, include):
    cloop.write("lib/step.h", "#define STEP 2\n")
    include(cloop)
    cloop.commit()
    cloop.write("lib/step.h", "#define STEP 3\n")
    assert "s == 2*i  ->  s == 3*i" in cloop("review", "HEAD", status=1).out


def test_a_header_in_a_submodule(cloop):
    inner = type(cloop)(cloop / "lib")
    cloop.write("a.c", '#include "lib/step.h"\n' + STEPPED)
    for step in (2, 3):
        inner.write("step.h", f"#define STEP {step}\n")
        inner.commit()
        cloop.commit()
    assert "s == 2*i  ->  s == 3*i" in cloop("review", "HEAD~..HEAD", status=1).out
    inner.write("step.h", "#define STEP 4\n")
    assert "s == 3*i  ->  s == 4*i" in cloop("review", "HEAD", status=1).out
    shutil.rmtree(cloop / "lib")
    assert cloop("review", "HEAD~..HEAD").err.startswith("lib: warning: this submodule changed")


def test_the_first_commit_and_a_shallow_clone(cloop, thrice):
    cloop.git("init", "-q", "-b", "main")
    cloop.write("a.c", thrice)
    cloop.git("add", "a.c")
    assert "1 loop changed" in cloop("review", "HEAD").err
    cloop.commit()
    assert "shallow" not in cloop("review", "HEAD~", status=2).err
    cloop.write("b.c", "")
    cloop.commit()
    cloop.git("clone", "-q", "--depth=1", cloop.path.as_uri(), "copy")
    assert "this clone is shallow" in cloop("review", "HEAD~", cwd="copy", status=2).err


def test_findings_come_first_and_gains_only_on_request(cloop, thrice):
    cloop.write("a.c", thrice)
    cloop.commit()
    cloop.write("a.c", thrice.replace("s += 3", "s += 4"))
    cloop.write("b.c", FILL % "<=")
    cloop.git("add", "b.c")
    done = cloop("review", "HEAD", status=1)
    assert re.match(r"b\.c:2:\d+: error: .* \[out-of-bounds\]\n", done.out)
    assert "gained" not in done.out
    assert "gained: i <= 9" in cloop("review", "HEAD", "-v", status=1).out


def test_a_bug_is_new_only_once_and_its_repair_is_no_loss(cloop):
    cloop.write("a.c", FILL % "<=")
    cloop.commit()
    cloop.write("a.c", "")
    cloop.write("b.c", FILL % "<=")
    cloop.git("add", "b.c")
    assert cloop("review", "HEAD").out == ""
    cloop.git("reset", "-q", "--hard")
    cloop.write("a.c", (FILL % "<").replace("i = 0", "i = 7").replace("< 8; i++", ">= 0; i--"))
    (file,) = cloop("review", "HEAD", "--format", "json").json["files"]
    assert (file["findings"], [bug["code"] for bug in file["fixed"]]) == ([], ["out-of-bounds"])
    assert "fixed the out-of-bounds in f" in cloop("review", "HEAD", "--format", "markdown").out


def test_the_engine_is_loaded_only_for_a_function_that_changed(cloop, thrice):
    def loads_z3(text):
        cloop.write("a.c", text)
        done = cloop.run("python", "-X", "importtime", "-m", "cloop", "review", "HEAD")
        return bool(re.search(r"\| +z3$", done.err, re.MULTILINE))

    cloop.write("a.c", thrice + "int g(void) { return 1; }\n")
    cloop.commit()
    assert not loads_z3("int g(void) { return 2; }\n" + thrice.replace("i++", "i += 1"))
    assert loads_z3(thrice.replace("i++;", "i++; (void)s;"))


def test_an_overrun_outside_any_loop_is_new_too(cloop):
    text = "int b[8];\nint get(int i) { return i < 0 || i >= 8 ? 0 : b[i]; }\n"
    cloop.write("a.c", text)
    cloop.commit()
    cloop.write("a.c", text.replace(">=", ">"))
    assert "[out-of-bounds]" in cloop("review", "HEAD", status=1).out
