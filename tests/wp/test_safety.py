"""`verify` on whole modules, and the levers that it gives WP, with the real Frama-C."""

from dataclasses import replace

import pytest

from cloop.editing.plan import plan_edits
from cloop.results import Contract, FileResult
from cloop.verifiers.common.running import RunSettings
from cloop.verifiers.wp.filtering import keep_proved
from cloop.verifiers.wp.runner import Runner
from tests.wp.conftest import copy_of

HELPER = "static int at(const int *a, int i) { return a[i]; }\n"
CALLER = "int third(const int *a) { return at(a, 2); }\n"
CONTRACT = "/*@ requires \\valid_read(a + (0 .. 3)); */\n"
LEVERS = """\
#include <string.h>
/*@ requires \\valid(words + (0 .. 3)); assigns words[0 .. 3]; */
void clear(unsigned *words) { memset(words, 0, 4 * sizeof *words); }
extern int weights[];
/*@ requires 0 <= i < 4; */
int weight(int i) { return weights[i]; }
/*@ requires \\valid((unsigned char *)p); */
void poke(void *p) { unsigned char *byte = p; *byte = 1; }
"""


def test_the_last_line_says_what_is_safe(cloop, patient):
    cloop.write("a.c", HELPER + CONTRACT + CALLER)
    last = cloop("verify", "--requires", "a.c", patient).out.splitlines()[-1]
    assert last == "a.c: no run-time error in 2 of 2 functions, under the `requires` of third"


@pytest.mark.parametrize(
    ("code", "is_used"),
    [
        ("", False),
        ("int g(int x) { return twice(x); }", True),
        ("int (*const table[])(int) = { twice };", True),
    ],
)
def test_a_function_of_a_header_counts_only_if_it_is_used(code, is_used, cloop, patient):
    add = "static inline int add(int a, int b) { return a + b; }\n"
    cloop.write("a.h", add + "static inline int twice(int a) { return add(a, a); }\n")
    cloop.write("a.c", f'#include "a.h"\n{HELPER}{CONTRACT}{CALLER}{code}\n')
    out = cloop("verify", "--requires", "a.c", patient, status=int(is_used)).out
    assert ("add: open" in out) == is_used and "third: proved" in out


def test_a_goal_in_an_annotated_header_is_at_its_line_in_the_original(cloop, patient):
    cloop.write(
        "a.h",
        "static inline int low(int x) { return x < 0 ? 0 : x; }\n"
        "static inline void put(int *p) { *p = low(3); }\n",
    )
    cloop.write("a.c", '#include "a.h"\nvoid f(int *p) { put(p); }\n')
    out = cloop("verify", "--requires", "a.c", "a.h", patient, status=1).out
    places = [line.split()[0] for line in out.splitlines() if "may write" in line]
    assert places == ["a.h:2:", "a.h:2:34:"]


def test_what_a_helper_lacks_is_suggested_for_its_caller(cloop, patient):
    cloop.write("a.c", HELPER + CALLER)
    out = cloop("verify", "--requires", "a.c", patient, status=1).out
    assert "the contract of `third` may lack `requires \\valid_read(a + 2);`" in out
    assert out.splitlines()[-1].endswith("not shown for at, third")


def test_a_lever_is_named_and_an_unsound_one_makes_a_proof_conditional(cloop, patient):
    cloop.write("a.c", LEVERS)
    clear, weight, poke, _ = cloop("verify", "--rte", "a.c", patient).out.splitlines()
    assert "clear: proved" in clear and "with `-instantiate`" in clear
    assert "weight: conditional" in weight and "with `-wp-extern-arrays`" in weight
    assert "poke: conditional" in poke and "with `-wp-model +cast`" in poke


def test_verified_drops_a_requires_that_a_call_does_not_prove():
    text = HELPER + CALLER
    contracts = Contract("at", 1, 1, ("requires i == 1;",)), Contract("third", 2, 1)
    copy = replace(copy_of(text), plan=plan_edits(text, FileResult("a.c", contracts=contracts)))
    helper, _ = keep_proved(copy, Runner(RunSettings(goal_seconds=1))).contracts
    assert not helper.clauses
    assert helper.skipped[0].code == "wp-unproved"
