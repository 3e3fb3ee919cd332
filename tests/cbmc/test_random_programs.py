"""CBMC itself proves what cloop says of random loops over bits, unions, allocations and helpers.

Each choice after the first in `⟨a¦b⟩` changes the code, so that the usual claim may be false. The
program's own assertion may then fail, but no clause of cloop's.
"""

import os
import random
import re

import pytest

from tests.differential.contracts import mutated

PRELUDE = """#include <assert.h>
#include <stdint.h>
#include <stdlib.h>
"""
SHAPES = {
    "shifted out": """int main(void) { WORD w; unsigned k = 0;
        while (w & ⟨TOP¦1¦TOP >> 1⟩) { k += ⟨1¦2⟩; w = (w & (TOP - 1)) << ⟨1¦2⟩⟨¦ | (k < 3)⟩; }
        assert(k <= WIDTH); }""",
    "shifted down": """int main(void) { WORD w; unsigned k = 0;
        while (w) { k++; w >>= ⟨1¦2¦4⟩; ⟨¦if (k == 2) w |= 64;⟩ }
        assert(k <= WIDTH); }""",
    "lowest bit": """int main(void) { WORD w; unsigned k = 0;
        while (w) { k++; w &= ⟨w - 1¦w - 2 - (w & 1)¦w >> 1⟩; }
        assert(k <= WIDTH); }""",
    "shifted in": """int main(void) { uint8_t a[4]; uint32_t w = ⟨0¦1⟩;
        for (int i = 0; i < ⟨3¦4⟩; i++) w = w << 4 | (a[i] & ⟨15¦31⟩);
        assert(w < 4096); }""",
    "masked": """int main(void) { WORD w, first = w; uint8_t a[6];
        for (int i = 0; i < 6; i++) w ⟨|=¦^=¦+=⟩ a[i] & ⟨15¦24⟩;
        assert((w & 0xf0) == (first & 0xf0)); }""",
    "flag": """int main(void) { uint8_t a[6], b[6]; ⟨_Bool¦int¦uint8_t⟩ same = 1;
        for (int i = ⟨0¦1⟩; i < 6; i++) same ⟨&=¦|=¦^=⟩ a[i] == b[i];
        assert(!same || a[0] == b[0]); }""",
    "union": """int main(void) { union { signed char c; ⟨uint8_t¦uint16_t⟩ u; } x; int sum = 0;
        for (int i = 0; i < 9; i++) { x.c = ⟨i¦-i⟩; sum += x.u; }
        assert(sum <= 81); }""",
    "allocated": """int main(void) { int *a = malloc(6 * sizeof(int)), *b = ⟨malloc(24)¦a⟩;
        if (!a || !b) return 1;
        for (int i = 0; i < 6; i++) { a[i] = 1; b[⟨i¦5 - i⟩] = 2; }
        assert(a[2] == 1); }""",
    "pointers": """int main(void) { int x, y, *p[5]; p[0] = &x; p[1] = &y; p[2] = 0;
        for (int i = 1; i < 5; i++) p[i - 1] = p[i⟨¦ - 1⟩];
        assert(p[0] == &y); }""",
    "helper": """static int skip(const char *s, int at, int n) {
        while (at != n && s[at] == ' ') at++;
        return at; }
        int main(void) { char s[9]; int n, at; __CPROVER_assume(0 <= at && at <= n && n <= 8);
        at = skip(s, at, n); ⟨¦skip(s, 0, 3);¦skip(s + 1, 7, 8);¦skip(s, n / 2, n);⟩
        assert(at <= n); }""",
}
ROUNDS = int(os.environ.get("CLOOP_ROUNDS", "2"))


def program(name, number):
    rng = random.Random(f"{name}/{number}")
    width, text = rng.choice((8, 16, 32)), mutated(rng, SHAPES[name], min(number, 1 + number % 2))
    words = {"WORD": f"uint{width}_t", "TOP": f"{1 << width - 1}u", "WIDTH": str(width)}
    return PRELUDE + re.sub("|".join(words), lambda word: words[word[0]], text) + "\n"


@pytest.mark.parametrize("name", SHAPES)
def test_cbmc_proves_the_program_as_it_is_meant(name, annotate, failures):
    assert failures(annotate(program(name, 0))) == []


@pytest.mark.parametrize("number", range(1, 1 + ROUNDS))
@pytest.mark.parametrize("name", SHAPES)
def test_cbmc_proves_every_clause_of_a_changed_program(name, number, annotate, failures):
    annotated = annotate(program(name, number))
    lines = annotated.splitlines()
    own = [
        failure
        for failure in failures(annotated)
        if ".loop_" in failure or "// cloop" in lines[int(re.search(r"line (\d+)", failure)[1]) - 1]
    ]
    assert "__CPROVER_assigns" in annotated
    assert own == []
