"""No clause is false in a real run, and the test would notice if one were."""

from cloop.frontend.lowering.aliasing import Aliasing
from cloop.frontend.typing.types import DataModel
from cloop.invariants.proof.contracts import ContractChecker
from tests.differential.campaign import check_batch
from tests.differential.generator import generate
from tests.differential.outcome import FALSE_CLAUSE

SEED = 0
WITH_A_CONTRACT = [number for number in range(60) if generate(SEED, number).ensures]
OTHERS = [number for number in range(30) if number not in WITH_A_CONTRACT]


def test_every_clause_holds_in_compiled_runs():
    assert_all_hold(OTHERS)


def test_every_clause_holds_under_a_contract():
    assert_all_hold(WITH_A_CONTRACT)


def test_written_contracts_hold_in_compiled_runs():
    assert assert_all_hold(range(60, 76), contracts=True)["contract clauses"] > 8


def test_a_contract_that_lists_too_little_is_caught(monkeypatch):
    monkeypatch.setattr(ContractChecker, "lasting_writes", lambda self: [])
    findings = check_batch(SEED, range(72, 76), contracts=True).findings
    assert any(x.kind == FALSE_CLAUSE and ": assigns" in x.text for x in findings)


def assert_all_hold(numbers, contracts=False):
    outcome = check_batch(SEED, numbers, contracts=contracts)
    assert [f"{x.kind} in {x.function}, {x.text}" for x in outcome.findings] == []
    # Silence, or runs that were all discarded, would pass too.
    counts = outcome.counts
    assert counts["loops with an invariant"] > 0.6 * counts["loops"]
    assert counts["clauses evaluated"] > 0.8 * counts["clauses"]
    assert counts["discarded runs"] < 0.25 * counts["runs"]
    return counts


def finds_a_false_clause(numbers):
    outcomes = (check_batch(SEED, numbers[at : at + 4]) for at in range(0, len(numbers), 4))
    findings = (finding for outcome in outcomes for finding in outcome.findings)
    return any(x.kind == FALSE_CLAUSE and "unreadable" not in x.text for x in findings)


def test_taking_unsigned_for_signed_is_caught(monkeypatch):
    named = DataModel.named

    def as_signed(self, words):
        return named(self, ["signed" if word == "unsigned" else word for word in words])

    monkeypatch.setattr(DataModel, "named", as_signed)
    assert finds_a_false_clause(OTHERS)


def test_ignoring_aliases_is_caught(monkeypatch):
    monkeypatch.setattr(Aliasing, "_meet", lambda self, written, other: written == other)
    assert finds_a_false_clause(OTHERS)
