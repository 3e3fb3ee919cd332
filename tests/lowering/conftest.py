"""Lowers C text, and shows its models."""

import pytest

from cloop.frontend.program import lower_text
from cloop.frontend.reading.settings import Settings
from cloop.invariants import limits
from cloop.invariants.ir.dump import dump
from cloop.verifiers.wp.profile import WP


@pytest.fixture
def lower():
    """Gives the program and its lowered functions by name."""

    def run(text, profile=WP, **settings):
        program = lower_text(text, "test.c", Settings(**settings), profile)
        functions = {function.model.name: function for function in program.functions()}
        assert [each for each in program.messages if each.reason.code == "lowering-failed"] == []
        return program, functions

    return run


@pytest.fixture
def show():
    return lambda function: dump(function.body)


@pytest.fixture(autouse=True)
def room():
    with limits.room_for_analysis():
        yield
