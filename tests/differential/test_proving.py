"""Frama-C accepts and proves what cloop writes, and the test would notice if it did not."""

from tests.differential.campaign import check_batch
from tests.differential.outcome import REJECTED, UNPROVED
from tests.differential.program import Function, marked_file, plain
from tests.differential.proving import prove

SEED = 0
PATIENCE = 10  # Seconds for a goal that the limits in steps leave open.


def test_wp_proves_every_goal():
    outcome = check_batch(SEED, range(2, 14), wp_seconds=PATIENCE)
    assert [f"{x.kind} in {x.function}, {x.text}" for x in outcome.findings] == []
    assert outcome.counts["outputs accepted"] == 12
    assert outcome.counts["goals proved"] == outcome.counts["goals"] > 60


def test_whose_fault_it_is():
    # What stands before the loop, the user's clause, and what cloop is made to have written.
    cases = {
        "f0": ("", "", "invariant x == 0"),
        "f1": ("", "", "invariant missing == 0"),
        "f2": ("missing++;", "", "invariant x == 0"),
        "f3": ("", "loop invariant \\false;", "invariant x == 1"),
        "f4": ("//@ assert \\false;", "", "invariant x == 1"),
        "f5": ("", "loop invariant x == 0;", "invariant x <= 0"),
        "f6": ("", "loop assigns \\nothing;", "invariant x == 0"),
    }
    functions, written = [], {}
    for name, (before, theirs, ours) in cases.items():
        lines = [f"void {name}(void) {{", "int i = 0, x = 0;", before, f"/*@ {theirs}"]
        start, end = (
            "\n".join(lines),
            "\nloop variant 9 - i; */\nwhile (i < 9) { i++; x *= 2; }\n}\n",
        )
        functions.append(Function(name, 0, start + end, "", (), ()))
        written[start] = f"{start}\nloop {ours}; // cloop"
    annotated = plain(marked_file(functions))
    for old, new in written.items():
        annotated = annotated.replace(old, new)

    # No run is said to have refuted anything, so WP alone must find the user's false clauses.
    outcome = prove(functions, annotated, dict.fromkeys(cases, ()), seconds=1)
    found = {finding.function: finding.kind for finding in outcome.findings}
    assert found == {"f1": REJECTED, "f3": UNPROVED, "f4": UNPROVED}
    assert outcome.counts["inputs rejected"] == 1
    assert outcome.counts["left out for a user's assigns"] == 1
    assert outcome.counts["goals"] == 8
