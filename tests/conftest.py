"""A fault that cloop catches in itself fails the test, in whichever process it happens.

cloop survives its own bugs by saying less, which would satisfy many a test.
A test that provokes one says so: `@pytest.mark.fault("internal-error")`.
"""

import importlib
import os
import tempfile
from pathlib import Path

import pytest

from tests.faults import sitecustomize as faults

pytest_plugins = ["pytester"]


def pytest_configure(config):
    config.addinivalue_line("markers", "fault(*codes): cloop must report just these faults")
    folder = tempfile.TemporaryDirectory(prefix="cloop-faults-")
    config.add_cleanup(folder.cleanup)
    os.environ[faults.LOG] = os.path.join(folder.name, "log")
    os.environ["CLOOP_CACHE_DIR"] = os.path.join(folder.name, "cache")
    search = [os.path.dirname(faults.__file__), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, search))
    for name in faults.CARRIERS:
        faults.watch(importlib.import_module(name))


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("CLOOP_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """The log also has the faults of the test's fixtures."""
    log = Path(os.environ[faults.LOG])
    try:
        result = yield
    finally:
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        item.add_report_section("call", "faults", "\n".join(lines))
    met = {line.split()[0] for line in lines}
    asked = {code for mark in item.iter_markers("fault") for code in mark.args}
    if met != asked:
        pytest.fail(f"cloop reported the faults {sorted(met)}, not {sorted(asked)}", pytrace=False)
    return result
