"""`cloop annotate`, and the API that does the same."""

import os
import resource
import signal
import subprocess
import sys

import pytest

import cloop as api
from cloop.frontend.reading.source import Source
from cloop.jobs.annotating import AnalysisJob
from cloop.project.inputs import Input

MARKED = b"void f(int i) {\n  /*@ loop assigns i; // cloop */\n  while (i) i--;\n}\n"
UNMARKED = b"void f(int i) {\n  while (i) i--;\n}\n"


def test_the_life_of_an_annotation(cloop, thrice):
    file = cloop.write("real/a.c", thrice)
    file.chmod(0o640)
    (cloop / "a.c").symlink_to(file)
    assert "a.c:5:5: warning:" in cloop("annotate", "--check", "a.c", status=1).err
    assert cloop("annotate", "-i", "a.c").err.endswith("1 of 1 loop in 1 file; 1 file changed\n")
    assert (cloop / "a.c").is_symlink()
    assert file.stat().st_mode & 0o777 == 0o640
    annotated, inode = file.read_text(), file.stat().st_ino
    assert "loop variant n - i; // cloop */\n    while" in annotated

    assert cloop("annotate", "-qi", "a.c").err == ""
    assert (file.read_text(), file.stat().st_ino) == (annotated, inode)

    file.write_text(annotated.replace("s += 3", "s += 5"))
    assert (
        cloop("annotate", "a.c").out
        == api.annotate("a.c", text=thrice.replace("+= 3", "+= 5")).text
    )
    cloop("annotate", "--remove", "a.c", "-o", "back.c")
    assert (cloop / "back.c").read_text() == thrice.replace("+= 3", "+= 5")


def test_files_come_back_in_their_own_form(cloop, thrice):
    forms = {
        "plain.c": lambda text: text.encode(),
        "bom crlf.c": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        "utf16.c": lambda text: text.encode("utf-16"),
        "latin1.c": lambda text: text.encode("latin-1"),
        "unfinished.c": lambda text: text.rstrip().encode(),
    }
    text = thrice.replace("while", "/* é */ while")
    for name, encode in forms.items():
        cloop.write(name, encode(text))
    cloop("annotate", "-i", ".")
    annotated = (cloop / "plain.c").read_text()
    assert annotated != text
    assert all((cloop / name).read_bytes() == form(annotated) for name, form in forms.items())
    assert cloop("annotate", "-", stdin=text.encode("utf-16")).data == annotated.encode("utf-16")
    cloop("annotate", ".", "--remove", "-i")
    assert all((cloop / name).read_bytes() == form(text) for name, form in forms.items())


@pytest.mark.parametrize("tool", [("patch", "--binary", "-p1"), ("git", "apply")])
def test_the_diff_applies(cloop, tool):
    forms = {
        "a b.c": lambda data: data.rstrip(),
        'q"\\.c': lambda data: data.replace(b"\n", b"\r\n"),
        "sub/é.c": lambda data: b"/* \xe9\f */" + data,
    }
    for name, form in forms.items():
        cloop.write(name, form(MARKED))
    cloop.run(*tool, stdin=cloop("annotate", "--remove", "--diff", cloop.path).data)
    assert all((cloop / name).read_bytes() == form(UNMARKED) for name, form in forms.items())


def test_a_bad_file_is_named_and_does_not_stop_the_rest(cloop, thrice):
    broken = cloop.write("broken.c", "int f(int n) {\n  while (n) {\n")
    cloop.write("binary.c", b"\x7fELF\0\1\2")
    good = cloop.write("good.c", thrice)
    done = cloop("annotate", "missing.c", "-i", "broken.c", "binary.c", "good.c", status=2)
    assert [line.split(":")[0] for line in done.err.splitlines() if ": error: " in line] == [
        "missing.c",
        "broken.c",
        "binary.c",
    ]
    assert broken.read_text() == "int f(int n) {\n  while (n) {\n"
    assert "// cloop" in good.read_text()
    cloop("annotate", "broken.c", "-o", "out.c", status=2)
    assert not (cloop / "out.c").exists()


def test_function_and_skip_comment_narrow_the_work(cloop, thrice):
    skipped = thrice.replace("thrice", "skipped").replace(
        "    while", "    // cloop: skip\n    while"
    )
    other = thrice.replace("thrice", "other")
    cloop.write("a.c", skipped + other + thrice)
    chosen = [word for name in ("thrice", "skipped", "slip") for word in ("--function", name)]
    done = cloop("annotate", "a.c", *chosen)
    assert done.out.startswith(skipped + other)
    assert "loop assigns" in done.out
    assert "a.c:6:5: note:" in done.err
    assert "`slip` [no-such-function]" in done.err


@pytest.mark.parametrize(
    "words",
    [
        (),
        ("annotate",),
        ("annotate", "-i", "-"),
        ("annotate", "-i", "--diff", "a.c"),
        ("annotate", "a.c", "b.c", "-o", "c.c"),
        ("annotate", "--timeout", "nan", "a.c"),
        ("annotate", "-j0", "a.c"),
        ("annotate", "-D@flags", "a.c"),
        ("annotate", "--wrong", "a.c"),
        ("annotate", "."),
        ("annotate", "--remove", "-", "-o", "no-folder/"),
    ],
)
def test_bad_usage(cloop, words):
    done = cloop(*words, status=2)
    assert (done.data, "error:" in done.err) == (b"", True)


def test_a_full_disk_leaves_the_original_whole(cloop):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))

    file = cloop.write("a.c", MARKED)
    done = cloop("annotate", "--remove", "-i", "a.c", status=2, preexec_fn=limit)
    assert done.err.startswith("a.c: error: cannot write it")
    assert (file.read_bytes(), os.listdir(cloop.path)) == (MARKED, ["a.c"])


def test_a_closed_pipe_is_quiet(cloop):
    reader, writer = os.pipe()
    os.close(reader)
    assert cloop("annotate", "--remove", "-", stdin=MARKED, stdout=writer, status=141).err == ""
    os.close(writer)


def test_an_interrupt_stops_the_compiler_and_writes_nothing(cloop, thrice):
    os.mkfifo(cloop / "stuck.h")
    file = cloop.write("a.c", '#include "stuck.h"\n' + thrice)
    process = subprocess.Popen(
        ["cloop", "annotate", "-i", file],
        env=cloop.environment,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with open(cloop / "stuck.h", "wb"):  # Returns once the header is being read.
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1] == b"cloop: interrupted\n"
    assert process.returncode == 130
    assert "// cloop" not in file.read_text()


def test_a_timeout_stops_a_stuck_compiler(cloop, thrice):
    os.mkfifo(cloop / "stuck.h")
    cloop.write("a.c", '#include "stuck.h"\n' + thrice)
    done = cloop("annotate", "a.c", "--timeout", "0.3", status=2)
    assert done.err.startswith("a.c: error: gave up after 0.3 s")


def test_an_abandoned_loop_gets_a_warning_and_loses_its_stale_clauses():
    job = AnalysisJob(Input("a.c", api.Options()), Source(MARKED.decode()))
    analysis = job.run({(3, 3): api.Note("timeout", "gave up")}, lambda place: None)
    assert analysis.annotated_text == UNMARKED.decode()
    assert analysis.result.loops[0].skipped == (api.Note("timeout", "gave up", 3, 3, "warning"),)


def test_version_imports_nothing_heavy(cloop):
    done = cloop.run(sys.executable, "-X", "importtime", "-m", "cloop", "--version")
    imported = {line.split("|")[-1].strip() for line in done.err.splitlines()}
    assert done.out == f"cloop {api.__version__}\n"
    assert not imported & {"sympy", "networkx", "z3", "flint", "pycparser", "json", "subprocess"}


def test_the_api(cloop, thrice):
    file = cloop.write("a.c", thrice.replace("+= 3", "+= STEP"))
    cloop.write("cloop.toml", 'defines = ["STEP=3"]')
    (loop,) = api.analyze(file, explain=True).loops
    assert (loop.function, loop.line, loop.column) == ("thrice", 5, 5)
    assert loop.explanation.complete
    with pytest.raises(api.Error, match=r"missing\.c: error: cannot read it"):
        api.annotate(cloop / "missing.c", api.Options())
