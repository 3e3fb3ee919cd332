"""Invariants that the search must find. WP proves them, but too slowly for a limit on steps."""

from pathlib import Path

import pytest

from cloop import Options
from cloop.analysis.files import analyze_text
from cloop.options import Request

PROGRAMS = sorted((Path(__file__).parent / "searches").glob("*.c"))


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
def test_the_search_closes_the_goals(path):
    text = path.read_text()
    result = analyze_text(text, path.name, Options(), Request(diagnose=True))
    wanted = text.splitlines()[0].removeprefix("// finds: ")
    assert wanted in [clause.acsl for loop in result.loops for clause in loop.clauses]
    notes = [*result.messages, *(note for loop in result.loops for note in loop.skipped)]
    assert not {"open-goal", "contract-broken"} & {note.code for note in notes}
