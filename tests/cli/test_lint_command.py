"""`cloop lint` in each format, and as a hook."""

import json
import re

OVERRUN = "int b[8];\nvoid f(void) {\n    for (int i = 0; i <= 8; i++) b[i] = 0;\n}\n"


def test_a_bug_in_every_format(cloop):
    cloop.write("a.c", OVERRUN)

    def lint(form):
        return cloop("lint", "a.c", "--format", form, status=1)

    (bug,) = lint("json").json["files"][0]["findings"]
    assert (bug["code"], bug["line"], bug["states"][-1]["i"]) == ("out-of-bounds", 3, "8")
    assert re.match(
        r"a\.c:3:\d+: error: .* \[out-of-bounds\]\n  in a call of f\n", lint("text").out
    )
    assert lint("github").out.startswith("::error file=a.c,line=3,")
    assert "### `a.c`\n\n- **In `f`** (line 3): " in lint("markdown").out
    (run,) = json.loads(lint("sarif").data)["runs"]
    region = run["results"][0]["locations"][0]["physicalLocation"]["region"]
    assert (region["endLine"], region["endColumn"]) == (3, region["startColumn"] + 1)
    assert {"shortDescription", "fullDescription", "help"} < set(run["tool"]["driver"]["rules"][0])


def test_a_bad_file_does_not_stop_the_rest(cloop):
    done = cloop("lint", "missing.c", "-", stdin=OVERRUN.encode(), status=2)
    assert done.out.startswith("<stdin>:3:")
    assert done.err.endswith("cloop: 1 bug found in 1 file; 1 of 1 loop ran; 1 file failed\n")


def test_a_hook_leaves_excluded_files_alone(cloop):
    cloop.write("cloop.toml", 'exclude = ["vendor"]')
    file = cloop.write("vendor/a.c", OVERRUN)
    cloop("lint", "vendor/a.c", status=1)
    cloop("lint", "vendor/a.c", env={"PRE_COMMIT": "1"})
    cloop("annotate", "--in-place", "vendor/a.c", env={"PRE_COMMIT": "1"})
    assert file.read_text() == OVERRUN
