"""A record behaves as the frozen dataclass that it stands in for."""

import pickle
from dataclasses import dataclass, field, replace

import pytest

from cloop.invariants.records import record


@record
class Light:
    x: int
    note: str = field(default="", compare=False)


@dataclass(frozen=True)
class Heavy:
    x: int
    note: str = field(default="", compare=False)


@record(eq=False)
class Unique:
    x: int


@pytest.mark.parametrize("kind", [Light, Heavy])
def test_values(kind):
    one = kind(1, "a")
    assert len({one, kind(1, "b"), replace(one, x=2), pickle.loads(pickle.dumps(one))}) == 2
    assert repr(one) == f"{kind.__name__}(x=1, note='a')"
    assert one != (Heavy if kind is Light else Light)(1, "a")


def test_identities():
    one = Unique(1)
    assert len({one, one, Unique(1)}) == 2
