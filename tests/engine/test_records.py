"""A record behaves as the frozen dataclass that it stands in for."""

import inspect
import pickle
from dataclasses import asdict, dataclass, field, replace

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


def family(decorator):
    @decorator(kw_only=True)
    class Base:
        place: int = 7
        marks: list = field(default_factory=list)

    @decorator(frozen=False)
    class Derived(Base):
        factories: int  # The name of a global in the shared code.
        items: dict = field(default_factory=dict)
        last: str = "z"

    return Derived


@pytest.mark.parametrize(
    ("args", "keywords"),
    [((1,), {}), ((1, {2: 3}, "y"), {"place": 0}), ((), {"factories": 4, "marks": [5]})],
)
def test_arguments_are_taken_as_a_dataclass_takes_them(args, keywords):
    light, heavy = family(record), family(dataclass)
    assert asdict(light(*args, **keywords)) == asdict(heavy(*args, **keywords))
    kinds = [
        [(x.name, x.kind) for x in inspect.signature(each).parameters.values()]
        for each in (light, heavy)
    ]
    assert kinds[0] == kinds[1]


@pytest.mark.parametrize("args", [(), (1, {}, "y", 7)])
def test_wrong_arguments_name_the_class(args):
    with pytest.raises(TypeError, match="Derived"):
        family(record)(*args)


def test_a_mutable_record_has_fresh_defaults_and_no_hash():
    kind = family(record)
    one, other = kind(1), kind(1)
    assert one == other
    one.marks.append(2)
    assert other.marks == []
    with pytest.raises(TypeError, match="unhashable"):
        hash(one)


def test_what_the_shared_code_would_ignore_is_refused():
    with pytest.raises(TypeError, match="standard decorator"):
        record(type("Checked", (), {"__post_init__": print}))
    hidden = {"__annotations__": {"x": int}, "x": field(default=0, init=False)}
    with pytest.raises(TypeError, match="standard decorator"):
        record(type("Hidden", (), hidden))
