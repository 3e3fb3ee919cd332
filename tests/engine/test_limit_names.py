"""No limit hides another of the same name."""

import ast
from collections import Counter
from pathlib import Path

from cloop.invariants import limits


def test_each_limit_is_defined_once():
    body = ast.parse(Path(limits.__file__).read_text()).body
    names = Counter(x.targets[0].id for x in body if isinstance(x, ast.Assign))
    assert [name for name, count in names.items() if count > 1] == []
