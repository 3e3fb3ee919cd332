"""Stale work is stopped, and the death of a process costs one answer."""

import os
import shutil
import signal
import time
from contextlib import suppress
from pathlib import Path

import pytest

from tests.server.client import PATIENCE, Client, Document

LOOP = "void f(int n) {\n    while (n > 0) n--;\n}\n"
HELD = f'#include "pipe.h"\n{LOOP}'
CANCELLED = -32800


def living():
    """The parent of each process that has not ended."""
    parents = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError, ValueError):
            state, parent, *_ = path.read_text().rpartition(")")[2].split()
            if state != "Z":
                parents[int(path.parent.name)] = int(parent)
    return parents


def descendants(client):
    """The server's deepest line of processes: the fork server, a task, and what that started."""
    parents, lines = living(), [[client.process.pid]]
    for line in lines:
        lines += [[*line, child] for child, parent in parents.items() if parent == line[-1]]
    return lines[-1][1:]


def until(condition, seconds):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def assert_end(processes):
    until(lambda: living().keys().isdisjoint(processes), 20)  # Before cloop's limits end them.


@pytest.fixture
def held(tmp_path):
    """Waits until a process reads pipe.h, which then waits until the result is closed."""
    os.mkfifo(pipe := tmp_path / "pipe.h")

    def opened():
        with suppress(OSError):
            return open(os.open(pipe, os.O_WRONLY | os.O_NONBLOCK), "w")

    return lambda: until(opened, PATIENCE)


def hover_on(document):
    document.diagnostics()
    document.change(HELD)
    place = {"textDocument": document.name, "position": document.position("while")}
    return document.client.ask("textDocument/hover", **place)


def test_a_change_stops_lint_and_its_worker(edit, client, held):
    document = edit(HELD)
    with held():
        _, task, worker, *_ = descendants(client)
        document.change(LOOP)
        assert_end([task, worker])
    document.save()
    assert document.diagnostics() == []


@pytest.mark.parametrize("cause", ["change", "cancel"])
def test_a_stale_request_is_stopped(edit, client, held, cause):
    number = hover_on(document := edit(LOOP))
    with held():
        _, *work = descendants(client)
        if cause == "change":
            document.change(LOOP)
        else:
            client.notify("$/cancelRequest", id=number)
        assert client.answer(number)["error"]["code"] == CANCELLED
        assert work
        assert_end(work)


def test_a_change_stops_the_verifier_and_removes_its_files(tmp_path, held):
    real, scratch = shutil.which("frama-c"), tmp_path / "scratch"
    script = f'case "$*" in *-wp-timeout*) cat {tmp_path}/pipe.h;; esac; exec {real} "$@"'
    (tmp_path / "frama-c").write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / "frama-c").chmod(0o755)
    scratch.mkdir()
    changes = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "TMPDIR": str(scratch)}
    with Client(env=os.environ | changes) as client:
        document = Document(client, tmp_path / "a.c", LOOP)
        document.diagnostics()
        document.run(document.actions("while")["Verify `f`"])
        with held():
            _, task, verifier, prover = descendants(client)
            assert list(scratch.iterdir())
            document.change(LOOP + "\n")
            assert_end([task, verifier, prover])
    assert list(scratch.iterdir()) == []


@pytest.mark.fault("worker-died")
@pytest.mark.parametrize("victim", ["worker", "task", "fork server"])
def test_a_crash_is_outlived(edit, client, held, victim):
    document = edit(HELD)
    with held():
        forks, task, worker, *_ = descendants(client)
        victims = {"worker": [worker], "task": [task], "fork server": [forks, task]}[victim]
        for process in victims:
            os.kill(process, signal.SIGKILL)
        assert [finding["code"] for finding in document.diagnostics()] == ["worker-died"]
        assert_end(victims)
    document.change(LOOP)
    assert "loop variant n;" in document.hover("while")


def test_nothing_outlives_a_killed_server(tmp_path, held):
    with Client() as client:
        hover_on(Document(client, tmp_path / "a.c", LOOP))
        with held():
            processes = descendants(client)
            client.process.kill()
            client.process.wait()
            assert len(processes) > 2
            assert_end(processes)


def test_what_is_printed_stays_out_of_the_protocol(tmp_path):
    noise = "import os; os.register_at_fork(before=lambda: os.write(1, b'noise'))"
    (tmp_path / "sitecustomize.py").write_text(noise)
    search = os.pathsep.join([str(tmp_path), os.environ["PYTHONPATH"]])
    with (
        (tmp_path / "log").open("w") as log,
        Client(env=os.environ | {"PYTHONPATH": search}, stderr=log) as client,
    ):
        assert Document(client, tmp_path / "a.c", LOOP).diagnostics() == []
    assert "noise" in (tmp_path / "log").read_text()
