"""Comments, moves, renames and respellings of the test programs report nothing."""

import os
import random
import re
from pathlib import Path

import pytest

from cloop.analysis.comparison import compare_texts
from cloop.options import Options

PROGRAMS = [
    path
    for path in sorted((Path(__file__).parents[1] / "programs").glob("*/*.c"))
    if not re.search(rb"// cloop:|#\s*(if|define)|\\\n|[^\0-\x7f]", path.read_bytes())
]
SEEDS = int(os.environ.get("CLOOP_REVIEW_SEEDS", "12"))
LOCAL = re.compile(r"[(;,{]\s*(?:const )?(?:unsigned|int|long|char|size_t) \*?([a-z]\w*)\s*[=,;)]")
FUNCTION = re.compile(r"^(?:/\*@(?:(?!\*/).)*\*/\s*)?\w[^;{}=]*\) \{\n.*?^\}\n", re.M | re.S)
COMMENT = re.compile(r"(/\*.*?\*/|//[^\n]*)", re.S)
RESPELLINGS = [
    (r"(?<=; )(\w+)\+\+\)", r"++\1)"),
    (r"(?m)^(\s+)(\w+)\+\+;", r"\1\2 += 1;"),
    (r"(?m)^(\s+)(\w+) ([-+*])= ([^;,]+);", r"\1\2 = \2 \3 (\4);"),
    (r"(?<=[;(] )(\w+) < (\w+);", r"\2 > \1;"),
    (r"while \((\w+) < (\w+)\)", r"while ((\2) > \1)"),
    (r"= 0;", "= 0x0;"),
]


def in_code(text, change):
    pieces = COMMENT.split(text)
    return "".join(piece if odd % 2 else change(piece) for odd, piece in enumerate(pieces))


def commented(text, rng):
    def comment(found):
        return found[0] + rng.choice(["", " /* for (;;) */", " // i <= n\n\n"])

    return "/* New. */\n" + in_code(text, lambda code: re.sub(r"[;{](?=\n)", comment, code))


def moved(text, rng):
    """Move a function that nothing names to the end."""
    functions = [] if re.search("//@|logic|predicate", text) else list(FUNCTION.finditer(text))
    for found in rng.sample(functions, len(functions)):
        name = re.search(r"(\w+)\(", COMMENT.sub("", found[0]))[1]
        if len(re.findall(rf"\b{name}\b", text)) == 1:
            return text.replace(found[0], "") + "\n" + found[0]
    return "\n\n" + text


def renamed(text, rng):
    """Give the locals new names, or those of one another."""
    if re.search(r"\b(struct|union|include)\b", text):
        return text
    outside = COMMENT.sub("", FUNCTION.sub("", text))
    names = [x for x in dict.fromkeys(LOCAL.findall(text)) if not re.search(rf"\b{x}\b", outside)]
    others = rng.choice([rng.sample(names, len(names)), [f"{x}_2" for x in names]])
    new = dict(zip(names, others, strict=True))
    return re.sub(r"(?<![\w\\'%])\w+", lambda word: new.get(word[0], word[0]), text)


def respelled(text, rng):
    for pattern, replacement in rng.sample(RESPELLINGS, 4):
        text = in_code(text, lambda code, p=pattern, r=replacement: re.sub(p, r, code))
    return text


def padded(text, _):
    """Make the functions differ, so that their loops are analysed and compared."""
    return in_code(text, lambda code: re.sub(r"(?m)^\w.*\) \{$", r"\g<0> int unused = 1;", code))


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_harmless_change_reports_nothing(seed):
    rng = random.Random(seed)
    path = rng.choice(PROGRAMS)
    old = new = path.read_text()
    for change in (moved, renamed, respelled, commented, *[padded] * (seed % 3 == 0)):
        new = change(new, rng)
    review = compare_texts(old, new, str(path), Options())
    assert not review.failed, new
    assert (review.bugs, review.fixed, review.loops) == ((), (), ()), new
    assert not review.edited or seed % 3 == 0, new
