"""Clauses that rest on the contracts that cloop writes for callees hold in compiled runs."""

from tests.differential.campaign import check_batch


def test_every_clause_holds_in_compiled_runs():
    outcome = check_batch(0, range(15), contracts=True, theme="callees")
    assert [f"{x.kind} in {x.function}, {x.text}" for x in outcome.findings] == []
    # A loop has an `assigns` only if each function that it calls got a contract.
    counts = outcome.counts
    assert counts["assigns clauses"] > 0.3 * counts["loops"]
    assert counts["clauses evaluated"] > 0.8 * counts["clauses"]
