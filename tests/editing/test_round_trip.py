"""Seeded random layouts: annotating, rerunning and removing lose and change nothing."""

import random
import re

import pytest

from cloop.editing.edits import apply
from cloop.editing.plan import hide_own_annotations, plan_contracts, plan_edits, plan_removal
from cloop.frontend.reading.lexing import Scan
from cloop.frontend.reading.source import Lines
from cloop.results import Clause, Definition, FileResult, LoopResult, Note

SPACES = ["", " ", "\n", "\n    ", "\n\t", "  \n\n  ", "\n\f", " \\\n", "\\\n  ", " " * 70]
CODE = ["x++;", "if (x)", "l:", 's = "/*@ for";', "/* é */", "// do\n", "\n#if 1\n", "{}"]
ASSERTIONS = ["//@ assert x;\n", "/*@ assert x; */"]
LOOPS = ["while (x) x--;", "for (;;) {}", "for (;;)"]
THEIRS = ["loop invariant a;", "loop assigns b;", "for b: loop invariant c;", "loop variant d;"]
INSIDE = [" ", "", "\n  ", "\n  @ ", " // why\n\t", "\n\n"]
OURS = [
    Clause("invariant", "0 <= i", "low"),
    Clause("invariant", r"\forall integer k; 0 <= k < i ==> a[k] == twice(k)"),
    Clause("assigns", "i, a[0 .. n - 1]"),
    Clause("variant", "n - i"),
]
DEFINITIONS = [
    ("same", "logic integer same(integer k) = k;"),
    ("twice", "logic integer twice(integer k) =\n  2 * same(k);"),
]
TOKEN = re.compile(r'/\*.*?\*/|//[^\r\n]*|"[^"]*"|\w+|\S', re.DOTALL)


def random_file(rng):
    pieces = [rng.choice(["", "int y; ", "int y;\n", "/*@ requires y; */\n"]), "void f(void) {"]
    for _ in range(rng.randint(1, 4)):
        for _ in range(rng.randint(0, 2)):
            pieces += [rng.choice(SPACES), rng.choice(CODE + ASSERTIONS)]
        pieces += [rng.choice(SPACES), their_annotation(rng), rng.choice(SPACES), rng.choice(LOOPS)]
    text = "".join([*pieces, ";}", rng.choice(["", "\n"])])
    endings = rng.choice([["\n"], ["\r\n"], ["\r"], ["\n", "\r\n"]])
    return re.sub("\n", lambda _: rng.choice(endings), text)


def their_annotation(rng):
    clauses = [clause for clause in THEIRS if rng.random() < 0.3]
    if not clauses:
        return ""
    if rng.random() < 0.3:
        return "//@" + rng.choice(["", " "]) + " ".join(clauses) + rng.choice(["\n", "  \n"])
    body = "".join(rng.choice(INSIDE) + clause for clause in clauses)
    return f"/*@{body}{rng.choice([*INSIDE, ' // last ', ' @'])}*/"


def annotated(text, seed):
    rng, lines = random.Random(seed), Lines(text)
    loops = []
    for word in Scan(hide_own_annotations(text)).keywords:
        place = lines.position(word.start)
        clauses = tuple(clause for clause in OURS if rng.random() < 0.6)
        assumptions = (Note("reals", ""),) * rng.randint(0, 1)
        loops.append(LoopResult("f", place.line, place.column, clauses, assumptions))
    place = lines.position(text.index("void f"))
    definitions = tuple(Definition(*pair, place.line, place.column) for pair in DEFINITIONS)
    return apply(text, plan_edits(text, FileResult("a.c", tuple(loops), definitions)).edits)


def removed(text):
    return apply(text, plan_edits(text, FileResult("a.c")).edits)


def clauses(text):
    return sorted(re.findall(r"\b(?:loop|logic) [^;]*;", " ".join(text.split())))


def c_tokens(text):
    return [token for token in TOKEN.findall(text) if not token.startswith(("/*@", "//@"))]


@pytest.mark.parametrize("batch", range(4))
def test_round_trip(batch):
    for seed in range(batch * 250, (batch + 1) * 250):
        original = random_file(random.Random(seed))
        once = annotated(original, seed)
        replaced = annotated(once, seed + 1)
        assert c_tokens(once) == c_tokens(replaced) == c_tokens(original), seed
        assert annotated(once, seed) == once, seed
        assert removed(once) == removed(replaced) == original, seed
        assert clauses(replaced) == clauses(annotated(original, seed + 1)), seed
        assert len(hide_own_annotations(once)) == len(once), seed
        if "\r" in original and not re.search(r"(?<!\r)\n", original):
            assert not re.search(r"(?<!\r)\n", once), seed


def for_cbmc(text):
    clauses, keywords = (Clause("invariant", "1", dialect="cbmc"),), Scan(text).keywords
    places = map(Lines(text).position, (word.start for word in keywords))
    loops = tuple(LoopResult("f", place.line, place.column, clauses) for place in places)
    return apply(text, plan_contracts(text, FileResult("a.c", loops)).edits)


def test_both_dialects_come_out_together_in_whichever_order_they_went_in():
    for seed in range(200):
        original = random_file(random.Random(seed))
        for both in (for_cbmc(annotated(original, seed)), annotated(for_cbmc(original), seed)):
            assert apply(both, plan_removal(both)) == original, seed
