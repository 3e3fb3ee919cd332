"""A false guess at what a loop uses up gives no false bound."""

from dataclasses import replace

from cloop.analysis.bounds import SourceFile, bounds_of
from cloop.invariants.inference import progress
from cloop.invariants.ir import terms as t
from cloop.options import Options

SOURCE = "int s; void f(int n) { if (n == 40) for (int i = 0; i < n; i += 2) s = i; }"


def test_each_guess_is_proved(monkeypatch):
    honest, told = progress.from_tests, []

    def lies(view):
        for guess in honest(view):
            told.append(guess)
            yield replace(guess, rate=t.const(3))
            yield replace(guess, measure=t.sub(guess.measure, t.const(9)), kept=t.FALSE)
            yield replace(guess, kind="divides", rate=t.const(2))
            yield guess

    monkeypatch.setattr(progress, "from_tests", lies)
    (found,) = bounds_of([SourceFile("a.c", SOURCE, Options())])
    assert told
    assert [loop.max for loop in found.loops] == [20]
