import shutil

import pytest

from cloop.frontend.reading.reader import read_unit
from cloop.frontend.reading.settings import Settings
from cloop.invariants import limits


@pytest.fixture
def read_as_set(tmp_path, monkeypatch):
    """Read text as if it were a file in `tmp_path`, beside `headers`."""
    monkeypatch.delenv("CC", raising=False)

    def read(text, name="input.c", headers=None, **settings):
        for header, content in (headers or {}).items():
            (tmp_path / header).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / header).write_text(content)
        return read_unit(text, str(tmp_path / name), Settings(**settings))

    return read


@pytest.fixture(params=["gcc", "clang"])
def read(request, read_as_set, monkeypatch):
    assert shutil.which(request.param)
    monkeypatch.setenv("CC", request.param)
    return read_as_set


@pytest.fixture(params=["gcc", "clang", "embedded"])
def read_either_way(request, read_as_set, monkeypatch, tmp_path):
    if request.param == "embedded":
        monkeypatch.setenv("PATH", str(tmp_path))
        assert shutil.which("cc") is None
    else:
        assert shutil.which(request.param)
        monkeypatch.setenv("CC", request.param)
    return read_as_set


@pytest.fixture(autouse=True)
def room():
    with limits.room_for_analysis():
        yield
