"""No compiled run exceeds a loop's bound, and the test would notice if one did."""

from dataclasses import replace

import pytest

from tests.differential.bounds import check_batch, check_functions
from tests.differential.campaign import files_of
from tests.differential.generator import generate


def test_no_run_exceeds_a_bound():
    outcome = check_batch(0, range(60))
    assert [f"{x.kind} in {x.function}, {x.text}" for x in outcome.findings] == []
    counts = outcome.counts
    assert counts["clauses evaluated"] > 0.6 * counts["loops"]
    assert counts["bounds that a run meets"] > 0.5 * counts["clauses evaluated"]
    assert counts["totals"] > 3


@pytest.mark.parametrize("field", ["bound", "max", "total"])
def test_a_bound_that_is_one_short_is_refuted(field):
    def shortened(bound):
        value = getattr(bound, field)
        return replace(
            bound, **{field: value and (value - 1 if field == "max" else f"{value} - 1")}
        )

    functions = files_of([generate(0, number) for number in range(30)])[0]
    assert check_functions(functions, shortened).findings
