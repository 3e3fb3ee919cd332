"""Folders, compilation databases, cloop.toml, and the recipes of docs/integration.md."""

import json
import os
import pty
import shutil
import subprocess
from pathlib import Path

import pytest

from cloop.errors import Error
from cloop.options import Options
from cloop.project.flags import Flags, select_flags
from cloop.project.inputs import Project
from cloop.project.settings import ProjectSettings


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
    given = ProjectSettings(Flags(["flag"], {"C": "C=4"}), reals=False)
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
    given = ProjectSettings(database=str(path) if name.endswith("json") else None)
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


SPELLINGS = [
    "-Xclang -include -Xclang step.h",
    "-Xpreprocessor -DSTEP=2 -DSTEP=3",
    "-Wp,-D,STEP=2 -USTEP",
    "--include=step.h",
    "--imacros step.h",
    "--define-macro STEP=2",
    "-DSTEP=3 --undefine-macro=STEP",
    "--include-directory=root/inc --include deep.h",
    "--include-directory-after root/inc -imacros deep.h",
    "-I=/inc --sysroot=root -include deep.h",
    "--sysroot / -isysroot root -I =/inc -include deep.h",
    "-iprefix root/ -iwithprefixbefore inc -include deep.h",
    "-mthread-model posix -DSTEP=2",
    "@outer.rsp",
]


@pytest.mark.parametrize("line", SPELLINGS)
def test_each_spelling_means_what_it_does_to_clang(cloop, line):
    cloop.write("step.h", "#define STEP 2\n")
    cloop.write("root/inc/deep.h", "#define STEP 4\n")
    cloop.write("outer.rsp", "-Wall @inner.rsp")
    cloop.write("inner.rsp", "'--define-macro=STEP=(2 + 3)'")
    file = cloop.write("src/a.c", "STEP\n")

    def step(words, folder):
        command = ["clang", "-w", "-E", "-P", *words, file]
        return subprocess.check_output(command, cwd=folder, text=True).strip()

    options = ProjectSettings().options(
        ProjectSettings(), select_flags(line.split(), str(cloop.path))
    )
    words = [*(f"-I{x}" for x in options.include_dirs), *(f"-D{x}" for x in options.defines)]
    assert step([*words, *options.compiler_flags], file.parent) == step(line.split(), cloop.path)
    assert not options.unknown_flags


def test_other_compilers_spellings():
    line = "/nologo /Iinc /D A=1 -DB /UC /FI pch.h /std:c11 /J /Foa.obj /c /Users/me/a.c"
    flags = select_flags(line.split(), "/build", "C:/VC/cl.exe")
    assert (flags.include_dirs, flags.std) == (["/build/inc"], "c11")
    assert flags.macros == {"A": "A=1", "B": "B", "C": None}
    assert flags.others == ["-include", "pch.h", "-funsigned-char"]
    assert flags.unknown == ["C:/VC/cl.exe"]
    line = "-target arm64-apple-macos -arch i386 -arch arm64 --unsigned-char --machine-32"
    flags = select_flags(line.split(), "/build")
    assert " ".join(flags.others) == "--target=arm64-apple-macos -arch arm64 -funsigned-char -m32"
    assert flags.unknown == ["-arch i386"]


def test_a_flag_that_is_not_applied_gets_a_warning(cloop, thrice):
    cloop.write("a.c", thrice)
    cloop.write("loop.rsp", "-fexec-charset=cp037 @loop.rsp @loop.rsp")
    line = "cc -g -Wall -fPIC -flto -MD -MF a.d -x c++ @loop.rsp @absent -Xclang -load a.c"
    cloop.write("compile_commands.json", json.dumps([{"file": "a.c", "command": line}]))
    done = cloop("annotate", "-p", ".", "a.c")
    listed = "`-x c++`, `-fexec-charset=cp037`, `@loop.rsp`, `@absent`, `-load`"
    assert f"a.c: warning: cloop does not apply {listed}, which" in done.err
    assert "loop variant" in done.out


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("timeout", value) for value in (-1, 0, float("nan"), "5", True)),
        *(("defines", value) for value in ("A=1", [1], ["A\0"], None)),
        ("std", 11),
        ("reals", "no"),
    ],
)
def test_bad_options_are_refused(name, value):
    with pytest.raises(ValueError, match=f"`{name}` must be"):
        Options(**{name: value})


def test_options_take_lists_and_paths():
    assert Options(include_dirs=[Path("inc")]) == Options(include_dirs=("inc",))
