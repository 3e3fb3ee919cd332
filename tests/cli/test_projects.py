"""Folders, compilation databases, cloop.toml, and the recipes of docs/integration.md."""

import json
import os
import pty
import shutil
from pathlib import Path

import pytest

from cloop.errors import Error
from cloop.project.flags import Flags, select_flags
from cloop.project.inputs import Project
from cloop.project.settings import Settings


def test_only_flags_that_change_the_meaning_pass():
    line = (
        "-Iinc -I /abs -isystem sys -DA=1 -D B -UA -Wp,-DC,-MD,x -std=c99 -m32 "
        "-fno-strict-aliasing "
        "-fplugin=evil.so -o -DX -MF dep.d -Xclang -load -B dir -specs=s -wrapper w -D @more -c a.c"
    )
    flags = select_flags(line.split(), "/build")
    assert flags.include_dirs == ["/build/inc", "/abs"]
    assert (flags.macros, flags.std) == ({"A": None, "B": "B", "C": "C"}, "c99")
    assert flags.others == ["-isystem", "/build/sys", "-m32", "-fno-strict-aliasing"]


def test_flags_win_over_settings_and_settings_over_the_database(cloop):
    cloop.write("src/deep/a.c", "")
    cloop.write("src/vendor/b.c", "")
    cloop.write("src/unbuilt.c", "")
    cloop.write("build/more.rsp", "-DC=3")
    entries = [
        {"directory": ".", "file": "../src/deep/a.c", "command": "cc -Idb '-DA=a b' -DB @more.rsp"},
        {"directory": "../src", "file": "deep/a.c", "arguments": ["cc", "-DSECOND"]},
        {"directory": "../src", "file": "vendor/b.c", "arguments": ["cc"]},
    ]
    cloop.write("build/compile_commands.json", json.dumps(entries))
    cloop.write(
        "cloop.toml",
        '\ufeffcompile-commands = "build"\ninclude-dirs = ["toml"]\nundefines = ["B"]\r\n'
        'exclude = ["src/vendor"]\nreals = true\nclosed-forms = true\ntimeout = 5',
    )
    given = Settings(Flags(["flag"], {"C": "C=4"}), reals=False)
    (item,) = Project(given).inputs([str(cloop / "src"), str(cloop / "src/deep/a.c")])
    options = item.options
    assert options.include_dirs == ("flag", str(cloop / "toml"), str(cloop / "build/db"))
    assert (options.defines, options.undefines) == (("A=a b", "C=4"), ("B",))
    assert (options.reals, options.closed_forms, options.timeout) == (False, True, 5)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("cloop.toml", "\ninclude_dirs = []", r":2:1: error: .* did you mean `include-dirs`"),
        ("cloop.toml", "reals = 1", r":1:1: error: `reals` must be true or false"),
        ("cloop.toml", "timeout = 0", r"`timeout` must be a positive number"),
        ("cloop.toml", "reals = yes", r":1:9: error: not TOML"),
        ("cloop.toml", 'compiler-flags = ["-fplugin=x"]', r"`-fplugin=x` is not a flag for"),
        ("compile_commands.json", "[{", r":1:3: error: not JSON"),
        ("compile_commands.json", "{}", r"expected a list"),
        ("compile_commands.json", '[{"file": "a.c"}]', r"entry 1: expected"),
        ("compile_commands.json", '[{"file": "a.c", "command": "\'"}]', r"entry 1: No closing"),
    ],
)
def test_bad_settings_are_explained(cloop, name, content, message):
    path = cloop.write(name, content)
    given = Settings(database=str(path) if name.endswith("json") else None)
    with pytest.raises(Error, match=message):
        Project(given).options(str(cloop / "a.c"))


def test_any_job_count_gives_the_same_output(cloop, thrice):
    for step in range(4):
        cloop.write(f"src/{step}.c", thrice.replace("+= 3", f"+= {step}") * (step > 0))
    cloop.write("src/.hidden/no.c", "not C")
    one, three = (cloop("report", "src", "-j", jobs) for jobs in "13")
    assert one == three
    assert one.err.endswith("3 of 3 loops in 4 files\n")


def test_a_terminal_gets_a_progress_bar(cloop):
    cloop.write("a.c", "")
    cloop.write("b.c", "")
    screen, terminal = pty.openpty()
    cloop("annotate", "--remove", "-i", ".", stderr=terminal, env={"TERM": "xterm"})
    os.close(terminal)
    assert b"] 0/2 files" in os.read(screen, 4096)
    os.close(screen)


def test_the_cmake_recipe(cloop, thrice, recipe):
    file = cloop.write("src/a.c", '#include "step.h"\n' + thrice.replace("+= 3", "+= STEP"))
    cloop.write("my include/step.h", "#define STEP (BASE + 1)\n")
    cloop.write(
        "CMakeLists.txt",
        "cmake_minimum_required(VERSION 3.16)\nproject(demo C)\n"
        + recipe("cmake")
        + 'add_library(demo src/a.c)\ntarget_include_directories(demo PRIVATE "my include")\n'
        "target_compile_definitions(demo PRIVATE BASE=2)\n",
    )
    cloop.run("cmake", "-S", ".", "-B", "build")
    cloop.run("cmake", "--build", "build", "--target", "annotate")
    assert "loop invariant s_value: s ==" in file.read_text()


def test_the_make_recipe(cloop, thrice, recipe):
    file = cloop.write("a.c", thrice.replace("+= 3", "+= STEP"))
    cloop.write("Makefile", "SOURCES = a.c\nCPPFLAGS = -DSTEP=3 -MMD\n" + recipe("make"))
    cloop.run("make", "annotate")
    assert "loop invariant s_value: s ==" in file.read_text()


def test_the_pre_commit_hook(cloop, thrice):
    shutil.copy(Path(__file__).parents[2] / ".pre-commit-hooks.yaml", cloop.path)
    file = cloop.write("a.c", thrice)
    cloop.commit()
    revision = cloop.git("rev-parse", "HEAD").out.strip()
    # `language: system` takes the cloop under test, where a user's pre-commit installs one.
    hooks = [
        {"id": name, "language": "system"} for name in ("cloop", "cloop-check", "cloop-review")
    ]
    config = {"repos": [{"repo": str(cloop.path), "rev": revision, "hooks": hooks}]}
    cloop.write(".pre-commit-config.yaml", json.dumps(config))
    done = cloop.run("pre-commit", "run", "--all-files", status=1)
    assert "files were modified by this hook" in done.out
    assert done.out.count("Passed") == 2
    assert "// cloop" in file.read_text()


def test_the_python_recipe(cloop, recipe):
    assert "loop variant n - i; // cloop" in cloop.run("python", "-c", recipe("python")).out
