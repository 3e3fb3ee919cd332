"""CBMC's clauses hold in compiled runs and CBMC proves them, and the test would notice if not."""

import random
import re

import pytest

import cloop
from tests.differential import layout as c
from tests.differential.cbmc.campaign import check_batch, check_runs
from tests.differential.cbmc.generator import CbmcStorage, generate
from tests.differential.cbmc.proving import Batch
from tests.differential.outcome import BAD_TARGET, FALSE_CLAUSE, REJECTED, UNPROVED
from tests.differential.program import marked_file, plain

SEED = 0
CONSTRUCTS = (
    r"is_fresh\(\w+, n ", r"rw_ok", r"__CPROVER_ensures", r"__CPROVER_assert", r"\bassert\(",
    r"loop_invariant", r"printf\(", r"rand\(\)", r"malloc\(", r"\bNULL\b", r"\.next;", r"advance\(",
    r"\*p\d+\+\+", r"for \(.*\)\n *[^{ _]", r"\bdo [^{]",
)  # fmt: skip


def test_every_clause_holds_and_is_proved():
    outcome = check_batch(SEED, range(20), prove_every=5, seconds=60)
    assert [f"{x.kind} in {x.function}, {x.text}" for x in outcome.findings] == []
    # Silence, or runs that were all discarded, would pass too.
    counts = outcome.counts
    assert counts["loops with an invariant"] > 0.6 * counts["loops"]
    assert counts["clauses evaluated"] > 0.8 * counts["clauses"]
    assert counts["outputs accepted"] == 20
    assert counts["goals proved"] == counts["goals"] > 30


@pytest.fixture(scope="module")
def programs():
    return "".join(plain(generate(SEED, number).marked) for number in range(600))


@pytest.mark.parametrize("construct", CONSTRUCTS)
def test_each_construct_is_generated(programs, construct):
    assert re.search(construct, programs)


def sample(name):
    """`a` has four elements and `p` may be null. The sum overflows for some arguments."""
    storage = CbmcStorage(random.Random(0))
    storage.fresh("a", c.INT, 4, "a")
    storage.parameter("p", c.Pointer(c.INT), "below(2) ? ints : NULL", "p")
    storage.parameter("x", c.INT, "any(4)", "x")
    storage.local("i", c.INT, "0", name="i")
    loop = ["«enter(0); »while («head(0), »i < 4)", "{", "`a[i]` = 7; x++; i++;", "}"]
    return storage.function(name, [*loop, "return 0;"], [()])


FILLED = "__CPROVER_forall { int k; (0 <= k && k < 4) ==> (%s ==> a[k] == 7) }"
TRUE_CLAUSES = {
    "assigns": "i, x, __CPROVER_object_upto(a, 4 * sizeof(a[0]))",
    "invariant": "0 <= i && i <= 4 && x == (long long)__CPROVER_loop_entry(x) + i",
    "variant": "4 - i",
}
# What replaces one of the true clauses, and the kind of fault that runs must find in it.
PLANTED = (
    ("invariant", f"0 <= i && i <= 4 && {FILLED % 'k < i'}", None),
    ("invariant", "0 <= i && (p != 0 ==> *p == __CPROVER_loop_entry(*p))", None),
    ("invariant", "0 <= i && (i < 4 ==> __CPROVER_loop_entry(*(int (*)[4])a)[3] == a[3])", None),
    ("assigns", "i, x; a != 0: __CPROVER_object_from(a)", None),
    ("invariant", "0 <= i && i < 4", FALSE_CLAUSE),
    ("invariant", f"0 <= i && {FILLED % 'k <= i'}", FALSE_CLAUSE),
    ("invariant", "0 <= i && x == __CPROVER_loop_entry(x)", FALSE_CLAUSE),
    ("invariant", "0 <= i && *p == *p", FALSE_CLAUSE),
    ("invariant", "0 <= i && a[i] == a[i]", FALSE_CLAUSE),
    ("invariant", "0 <= i && x * x != 2", FALSE_CLAUSE),
    ("variant", "3 - i / 2", FALSE_CLAUSE),
    ("assigns", "i, __CPROVER_object_whole(a)", FALSE_CLAUSE),
    ("assigns", "i, x, __CPROVER_object_upto(a, 3 * sizeof(a[0]))", FALSE_CLAUSE),
    ("assigns", "i, x, __CPROVER_object_upto(a, 5 * sizeof(a[0]))", BAD_TARGET),
)


def planted(cases):
    """A function for each case, its clauses, and the annotated batch."""
    functions, loops = [sample(f"f{number}") for number in range(len(cases))], {}
    text = plain(marked_file(functions))
    for function, (kind, wording, _) in zip(functions, cases, strict=True):
        wordings = (TRUE_CLAUSES | {kind: wording}).items()
        clauses = tuple(cloop.Clause(*each, dialect="cbmc") for each in wordings)
        loops[function.name] = {0: cloop.LoopResult(function.name, 0, 0, clauses)}
        lines = "".join(f"\n{clause.text} // cloop" for clause in clauses)
        text = text.replace("while (i < 4)", f"while (i <4){lines}", 1)
    return functions, loops, Batch(text)


def test_runs_find_each_planted_fault():
    functions, loops, batch = planted(PLANTED)
    found = {x.function: x for x in check_runs(functions, loops, batch.program).findings}
    assert {name: finding.kind for name, finding in found.items()} == {
        f"f{number}": kind for number, (_, _, kind) in enumerate(PLANTED) if kind
    }
    assert not [finding for finding in found.values() if "unreadable" in finding.text]


def test_cbmc_blames_the_clauses_and_not_the_code():
    cases = [PLANTED[at] for at in (0, 4, 9, 10, 12, 13)] + [("invariant", "missing > 0", None)]
    functions, _, batch = planted(cases)
    for function in batch.accepted(functions):
        batch.prove(function, seconds=60)
    found = {finding.function: finding.kind for finding in batch.outcome.findings}
    assert found == {**{f"f{number}": UNPROVED for number in range(1, 6)}, "f6": REJECTED}
