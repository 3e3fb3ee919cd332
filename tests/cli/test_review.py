"""`cloop review` in a real git repository."""

import json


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
