"""The generated programs are what they claim to be, whatever cloop makes of them."""

import random
import re

import pytest

from tests.differential.campaign import with_users_clauses
from tests.differential.contracts import from_shape
from tests.differential.execution import execute
from tests.differential.generator import generate
from tests.differential.oracle import Oracle
from tests.differential.program import plain
from tests.differential.shapes import SHAPES

CONSTRUCTS = (
    r"loop invariant", r"loop assigns", r"/@ loop", r"ghost \(", r"ghost int g", r"\bdouble r",
    r"\[length\d+\]", r"= malloc\(12", r"\]\.used", r"board\.o\[", r"break;[^}]*\} while \(0\)",
    r"typedef ", r"\b(sign|set|boolean|integer|real) = ", r"\bpush\(\)", r"behavior \w+:",
)  # fmt: skip


def judged_shapes(faults):
    functions = [
        from_shape(random.Random(number), f"f{number}", shape, faults, share_of_invariants=1)
        for number, shape in enumerate(SHAPES.values())
    ]
    oracles = {}
    for name, function, runs in zip(SHAPES, functions, execute(functions), strict=True):
        oracles[name] = Oracle(function, with_users_clauses(function, {})[0])
        for run in runs:
            oracles[name].check(run)
    return oracles


def test_a_shape_keeps_its_contract_and_its_invariants():
    for name, oracle in judged_shapes(faults=0).items():
        assert (oracle.broken, oracle.refuted) == (set(), {}), name
        assert len(oracle.evaluations) == SHAPES[name].count("invariant "), name
        assert oracle.discarded <= 8, name


def test_a_fault_mostly_breaks_both():
    oracles = judged_shapes(faults=1).values()
    assert sum(bool(oracle.broken) for oracle in oracles) > 0.6 * len(oracles)
    assert sum(bool(oracle.refuted) for oracle in oracles) > 0.5 * len(oracles)
    assert not [why for oracle in oracles for why in oracle.refuted.values() if "unread" in why]


@pytest.fixture(scope="module")
def programs():
    return "".join(plain(generate(0, number).marked) for number in range(600))


@pytest.mark.parametrize("construct", CONSTRUCTS)
def test_each_construct_is_generated(programs, construct):
    assert re.search(construct, programs)
