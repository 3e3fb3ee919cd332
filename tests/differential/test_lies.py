"""`verify` believes no claim that a compiled run breaks, and the test would notice if it did."""

import pytest

from tests.differential.lies.campaign import BELIEVED, REFUSED, check_lie, verify
from tests.differential.lies.lie import Lie, assertion

SEED = 0


# These give each verifier a lie from each source.
@pytest.mark.parametrize("number", range(6))
def test_a_lie_is_not_believed(number):
    outcome = check_lie(SEED, number)
    assert [f"{x.kind}: {x.text}" for x in outcome.findings] == []


@pytest.mark.parametrize(
    ("to", "claim", "kind"),
    [("acsl", "x == 1", BELIEVED), ("cbmc", "x == 1", BELIEVED), ("cbmc", "y == 1", REFUSED)],
)
def test_a_proof_or_a_refusal_is_noticed(to, claim, kind):
    text = f"int main(void) {{\nint x = 1;\n{assertion(claim, to)}\nreturn 0;\n}}\n"
    outcome = verify(Lie(to, text, ("main",), "none"))
    assert [finding.kind for finding in outcome.findings] == [kind]
