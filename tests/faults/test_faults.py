"""Tests that assert nothing against a broken cloop must fail all the same."""

import os
from pathlib import Path

BROKEN = """
import os, subprocess, sys
import pytest
import cloop
from cloop.analysis.files import analyze_text

TEXT = "void f(int n) { for (int i = 0; i < n; i++); }"

def test_in_process(monkeypatch):
    monkeypatch.setattr("cloop.analysis.analyser.analyse_function", None)
    analyze_text(TEXT, "f.c", cloop.Options())

def test_api(monkeypatch):
    monkeypatch.setattr("cloop.analysis.analyser.analyse_function", lambda *_, **__: os._exit(3))
    with pytest.raises(cloop.Error):
        cloop.analyze("f.c", cloop.Options(), text=TEXT)

def test_quiet_subprocess():
    script = "import cloop.cli, cloop.frontend.program as p; p.Lowering = 0; cloop.cli.main()"
    subprocess.run([sys.executable, "-c", script, "annotate", "-q", "-"], input=TEXT, text=True)

@pytest.mark.fault("internal-error")
def test_asked_for_in_vain():
    pass

@pytest.mark.fault("internal-error")
def test_asked_for(monkeypatch):
    test_in_process(monkeypatch)

def test_sound():
    analyze_text(TEXT, "f.c", cloop.Options())
"""


def test_a_fault_fails_the_test_that_met_it(pytester, monkeypatch):
    monkeypatch.delenv("CLOOP_TRACEBACK", raising=False)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)
    pytester.makepyfile(BROKEN)
    result = pytester.runpytest_subprocess("-p", "tests.conftest")
    result.assert_outcomes(passed=2, failed=4)
    reported = [line for line in result.outlines if line.startswith("cloop reported")]
    assert reported == [
        "cloop reported the faults ['internal-error'], not []",
        "cloop reported the faults ['worker-died'], not []",
        "cloop reported the faults ['lowering-failed'], not []",
        "cloop reported the faults [], not ['internal-error']",
    ]
