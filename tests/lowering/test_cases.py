"""Each C file in `cases` has one function, whose whole model is in the `.model` file beside it.

A first line `// settings: a b` turns those settings on.
"""

import re
from pathlib import Path

import pytest

CASES = sorted((Path(__file__).parent / "cases").glob("*.c"))


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_model(path, lower, show):
    text = path.read_text()
    settings = re.match(r"// settings: (.*)", text)
    _, functions = lower(text, **dict.fromkeys(settings[1].split() if settings else (), True))
    (function,) = functions.values()
    assert show(function.model) + "\n" == path.with_suffix(".model").read_text()
