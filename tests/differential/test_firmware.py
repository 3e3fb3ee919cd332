"""Clauses about bytes, conversions, pointers in memory and helpers hold in compiled runs."""

import random
import re

import pytest

import cloop
from tests.differential.campaign import check_batch, check_functions, judged_by_runs
from tests.differential.execution import execute
from tests.differential.firmware import from_idiom
from tests.differential.idioms import IDIOMS
from tests.differential.program import loop_lines, marked_file, plain

# For a construct, an idiom that has it, and what one of that idiom's clauses then says.
EXPECTED = {
    "list length": r"invariant \w+: [A-Z]\w+\(",
    "void copy": r"\(\([\w ]+ \*\)d\)\[k\] ==",
    "void move": r"\\at\(\(\([\w ]+ \*\)s\)\[k\], Pre\)",
    "qualifier": r"\[k\] == v",
    "register": r"assigns \*cursor",
    "memcpy each": r"a\[k\] == .*b\[k\]",
    "memset each": r"a\[k\] == 0",
    "memset structs": r"assigns .*\]\.data\[0 \.\. 2\]",
    "memcmp each": r"a\[k\] == b\[k\]",
    "memmove shift": r"assigns .*a\[j \.\.",
    "narrowing store": r"a\[k\] == \([\w ]+\)\(",
    "narrowing test": r"a\[k\] != .*\)c",
    "bits of elements": r"~b\[k\]",
    "bits of numbers": r"y <= 15",
    "float fill": r"a\[k\] == v",
    "float copy": r"a\[k\] == .*b\[k\]",
    "shift": r"\\at\(a\[k \+ 1\]",
    "overlap": r"a\[k\] == \\at\(b\[k\]",
    "pointer table": r"p\[k\] == a \+ k",
    "pointer fields": r"e\[k\]\.place == a \+ k",
    "thread": r"e\[k\]\.next == e \+ k \+ 1",
    "pointer result": r"p == a \+ i",
    "member argument": r"assigns .*c->key\[0 \.\. 3\]",
    "row argument": r"assigns .*m\[0 \.\. n - 1\]\[0 \.\. 3\]",
    "alias": r"assigns .*p\[0 \.\. 3\]",
    "alias in the body": r"assigns .*e\[0 \.\. n - 1\]\.tag",
    "returned index": r"assigns .*a\[0 \.\. n - 1\]",
}

# An idiom, one of its helpers, and clauses for that helper: the true ones, then the false.
CONTRACTS = [
    (
        "rounds",
        "mix",
        [
            r"requires \valid(a + (0 .. 3)) && \valid_read(&b[4*r .. 4*r + 3]);",
            r"requires round: r <= 2;",
            r"requires \separated(a + (0 .. 3), b + (0 .. 11));",
            r"assigns a[0 .. 3];",
        ],
        [
            r"requires \valid(a + (0 .. 4));",
            r"requires \valid_read(b + (-1 .. 11));",
            r"requires \valid(b + (0 .. 11));",
            r"requires r <= 1;",
            r"requires \base_addr(a) != \base_addr(b);",
            r"assigns a[0 .. 2];",
        ],
    ),
    (
        "stream",
        "put",
        [
            r"requires Ready(c) && \valid(&c->at) && \valid((char *)c + (0 .. sizeof(*c) - 1));",
            r"requires \separated(c, c->bytes + (0 .. c->size - 1), &total);",
            r"requires \separated(&c->at, c->key + (0 .. 3), &c->rows[0 .. 3][0 .. 3]);",
            r"ensures \result >= 0 ==> c->at == \old(c->at) + 1 && c->bytes[\result] == v;",
            r"assigns c->at, c->bytes[c->at];",
        ],
        [
            r"requires c->at < c->size;",
            r"requires \valid(c->bytes + (0 .. 4));",
            r"requires \separated(c, &c->at);",
            r"requires \separated(c->key + (0 .. 3), (char *)c + 23);",
            r"ensures c->at == \old(c->at) + 1;",
            r"assigns c->at;",
        ],
    ),
    (
        "gather",
        "gather",
        [
            r"requires \forall integer k; 0 <= k < n ==> 0 <= x[k] < n;",
            r"requires Indices(x, n) && (n > 0 ==> \valid_read(b + x[0]));",
        ],
        [
            r"requires \forall integer k; 0 <= k < n ==> x[k] < n - 1;",
            r"requires \forall integer k; 0 <= k < n ==> \valid_read(b + x[k] + 1);",
        ],
    ),
    (
        "views",
        "view",
        [r"ensures \result.size == n - from && \valid(\result.bytes + (0 .. \result.size - 1));"],
        [r"ensures \result.bytes == p;", r"ensures \valid(\result.bytes + \result.size);"],
    ),
    (
        "pointer result",
        "next",
        [r"ensures \result - p == 1 && \valid(\result - 1);"],
        [r"ensures \valid(\result);", r"ensures \result == \null;"],
    ),
]


def built(name, number=0):
    return from_idiom(random.Random(number), f"f{number}", IDIOMS[name], 0, share_of_contracts=1)


@pytest.fixture(scope="module")
def oracles():
    """For each idiom, the oracles that have held cloop's clauses against its runs."""
    functions = [built(name, number) for number, name in enumerate(IDIOMS)]
    marked = marked_file(functions)
    result = cloop.annotate("generated.c", cloop.Options(cache=False), text=plain(marked)).result
    numbers, found = loop_lines(marked), {}
    for name, function, runs in zip(IDIOMS, functions, execute(functions), strict=True):
        own = (x for x in result.loops if x.function.partition("_")[0] == function.name)
        found[name] = judged_by_runs(function, runs, {numbers[x.line]: x for x in own}, {})
    return found


def test_each_idiom_keeps_its_contracts_and_its_clauses(oracles):
    for name, (public, *helpers) in oracles.items():
        assert public.discarded <= 18, name
        for oracle in (public, *helpers):
            assert (oracle.broken, oracle.refuted) == (set(), {}), name


@pytest.mark.parametrize("name", EXPECTED)
def test_runs_reach_a_clause_about_each_construct(oracles, name):
    reached = [clause.text for _, clause in oracles[name][0].evaluations]
    assert any(re.search(EXPECTED[name], text) for text in reached), reached


def test_every_clause_holds_of_changed_idioms_under_written_contracts():
    outcome = check_batch(0, range(100, 125), contracts=True)
    assert [f"{x.kind} in {x.function}, {x.text}" for x in outcome.findings] == []
    counts = outcome.counts
    assert counts["contract clauses"] > 10
    assert counts["clauses evaluated"] > 0.9 * counts["clauses"]


def refuted(function, helper, clauses):
    (runs,) = execute([function])
    _, *helpers = judged_by_runs(function, runs, {}, {f"f0_{helper}": clauses})
    assert {clause for oracle in helpers for _, clause in oracle.evaluations} == set(clauses)
    return {clause: why for oracle in helpers for (_, clause), why in oracle.refuted.items()}


@pytest.mark.parametrize(("name", "helper", "true", "false"), CONTRACTS)
def test_just_the_false_clauses_of_a_helper_are_refuted(name, helper, true, false):
    found = refuted(built(name), helper, true + false)
    assert sorted(found) == sorted(false)
    assert not [why for why in found.values() if why.startswith("unreadable")]


def test_a_requires_is_judged_in_a_run_that_then_turns_undefined():
    idiom = "void (int a[n], int n)\n@bump(a + 40);"
    function, clause = from_idiom(random.Random(0), "f0", idiom, 0), r"requires \valid(p);"
    assert not any(run.is_defined for run in execute([function])[0])
    assert list(refuted(function, "bump", [clause])) == [clause]


def test_every_written_requires_holds_at_every_call():
    outcome = check_batch(0, range(100, 125), requires=True)
    assert not outcome.findings
    assert outcome.counts["requires clauses"] > 8


def test_every_clause_about_a_returned_struct_holds():
    functions = [from_idiom(random.Random(k), f"f{k}", IDIOMS["views"], k % 3) for k in range(9)]
    outcome = check_functions(functions, requires=True)
    assert not outcome.findings
    assert outcome.counts["requires clauses"] > 30


def test_every_written_calls_lists_what_runs():
    functions = [
        from_idiom(random.Random(k), f"f{k}", IDIOMS["dispatch"], k % 5) for k in range(20)
    ]
    outcome = check_functions(functions, contracts=True)
    assert not outcome.findings
    assert outcome.counts["calls clauses"] > 8


def test_a_calls_that_lacks_a_target_is_refuted():
    function = built("dispatch")
    lacking, whole = "calls f0_bump; // site1", "calls f0_bump, f0_clear; // site3"
    oracle, *_ = judged_by_runs(function, execute([function])[0], {}, {"f0": [lacking, whole]})
    assert list(oracle.refuted) == [(None, lacking)] and "f0_clear" in oracle.refuted[None, lacking]
