"""Comments, layout, the order of functions, `-j` and the folder's name change no clause.

For a longer run: `python -m tests.reading.test_harmless_edits SEED COUNT [FILE...]`.
"""

import random
import re
import shlex
import sys
import tempfile
from difflib import unified_diff
from pathlib import Path

import pytest

from cloop.editing.document import Document
from tests.programs.forked import cloop

ROOT = Path(__file__).parents[2]
PROGRAMS = sorted([*ROOT.glob("tests/programs/*/*.c"), *ROOT.glob("c_examples/*.c")])
MODES = [], ["--contracts"], ["--to", "cbmc"]
# The test's own lexer. A directive and an annotation are one token each.
TOKEN = re.compile(
    r"""^[ \t]*\#(?:\\\n|/\*.*?\*/|[^\n])*|/\*.*?\*/|//[^\n]*
    |[LuU8]*"(?:\\.|[^"\\])*"|[LuU8]*'(?:\\.|[^'\\])*'|\.?\d(?:[eEpP][+-]|[\w.'])*|[\w$]+
    |==>|\.\.\.|<<=?|>>=?|\+\+|--|->|&&|\|\||[-+*/%&|^<>=!]=|\S""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
PHRASES = (
    *("2024-08-09", "08", "0x7fffffff", "1e", "'a'", "it's", '"', "'", "{", "}", "(", ";", "é"),
    *("#include <stdio.h>", "#define k 3", "#undef", "undef", "typedef int k;", "k", "j", "k1"),
    *("for (;;)", "while (1)", "do", "goto out", "main()", "__FRAMAC__", "RAND_MAX", "CBMC"),
    *("__attribute__((constructor))", "type t;", "loop invariant 0;", "__CPROVER_assigns()"),
)


def tokens_of(text):
    """The tokens, without plain comments."""
    return [x for x in TOKEN.findall(text) if not re.match(r"/[*/](?!@)", x)]


def joined(tokens, gap):
    """Directives and `//` annotations keep the line breaks that they need."""
    text = ""
    for token in tokens:
        is_directive = token.lstrip().startswith("#")
        text += "\n" * is_directive + token
        text += "\n" if is_directive or token.startswith("//") else gap()
    return text + "\n"


def with_comments(text, rng):
    words = [token for token in tokens_of(text) if re.fullmatch(r"\w+", token)]
    words += re.findall(r"#define (\w+)", text)

    def comment():
        a, b = rng.choices(words, k=2)
        forms = (f"&{a}", f"{a} = {b};", f"{a} + 1", f"{a}_bound", str(rng.randrange(300)), a)
        body = " ".join(rng.choice(rng.choice((PHRASES, forms))) for _ in range(4))
        return rng.choice((f" /* {body} */ ", f" // {body}\n", f" /* a\n{body}\n */ "))

    return TOKEN.sub(lambda token: token[0] + comment() * may_follow(token[0], rng), text)


def may_follow(token, rng):
    return not token.lstrip().startswith(("#", "//")) and rng.random() < 0.3


def reordered(text, rng):
    """The text with adjacent functions swapped, where neither names the other."""
    items, depth = [[]], 0
    for token in tokens_of(text):
        items[-1].append(token)
        depth += (token == "{") - (token == "}")
        is_logic = re.match(r"/[*/]@.*\b(logic|predicate|lemma|axiom|ghost|inductive)", token, re.S)
        ends = token == ";" or (token == "}" and function_name(items[-1])) or is_logic
        if not depth and (ends or token.lstrip().startswith("#")):
            items.append([])
    for index in range(len(items) - 1):
        first, second = items[index : index + 2]
        names = function_name(first), function_name(second)
        if all(names) and names[0] not in second and names[1] not in first and rng.random() < 0.8:
            items[index : index + 2] = second, first
    return joined([token for item in items for token in item], lambda: "\n")


def function_name(item):
    is_function = item[-1:] == ["}"] and item[item.index("{") - 1] == ")" if "{" in item else False
    return item[item.index("(") - 1] if is_function else None


EDITS = {
    "comments": with_comments,
    "token a line": lambda text, rng: joined(tokens_of(text), lambda: "\n"),
    "one line": lambda text, rng: joined(tokens_of(text), lambda: " "),
    "any gaps": lambda text, rng: joined(tokens_of(text), lambda: rng.choice(" \t\t\n\f")),
    "crlf": lambda text, rng: text.replace("\n", "\r\n"),
    "order": reordered,
    "two processes": lambda text, rng: text,
    "folder": lambda text, rng: text,
}


def clauses(text, folder, flags):
    """The clauses that cloop writes, in the file's order."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "a.c").write_bytes(text.encode())
    words = "annotate", "--no-cache", "--timeout", "600", "-I", str(folder), *flags
    output = cloop(*words, str(folder / "a.c")).stdout
    lines = [line for annotation in Document(output).marked for line in annotation.lines]
    lines += re.findall(r"^\s*__CPROVER_.*\) // cloop$", output, re.M)
    return [" ".join(line.split()) for line in lines]


def difference(text, mode, edit, rng, folder):
    """How the clauses change with an edit, as the lines of a diff."""
    flags = mode or shlex.split(" ".join(re.findall(r"^// cloop: (.*)", text, re.M)))
    before = clauses(text, folder / "before", [*flags, "-j1"])
    name = "k/j/i_bound/main/__FRAMAC__/RAND_MAX/08 &n" if edit == "folder" else "after"
    flags = [*flags, "-j2" if edit == "two processes" else "-j1"]
    after = clauses(EDITS[edit](text, rng), folder / name, flags)
    if edit == "order":
        before, after = sorted(before), sorted(after)
    return list(unified_diff(before, after, lineterm="", n=0))


def trial(seed, folder, programs=PROGRAMS):
    rng = random.Random(seed)
    path, mode = rng.choice(programs), rng.choice(MODES)
    edit = list(EDITS)[seed % len(EDITS)]
    if changes := difference(path.read_text(), mode, edit, rng, folder):
        return "\n".join([f"seed {seed}: {path} {mode}, {edit}", *changes])
    return None


@pytest.mark.parametrize("seed", range(len(EDITS)))
def test_a_harmless_edit_of_a_program(seed, tmp_path):
    assert trial(seed, tmp_path) is None


# Each function here has a neighbour whose names or numbers could be taken for its own.
NEIGHBOURS = """#include <stdint.h>
#define N 8
#define LAST 15
#define OK 0
#define API static
int table[16];
API void clear(int *a) { int limit = N; for (int i = 0; i < limit; i++) a[i] = OK; }
API uint8_t eight(int limit) { typedef int j; j n = 8; while (n < limit) n++; return 15; }
void count(void) { for (int i = 0; i <= LAST; i++) table[i] = N; }
int use(int *a) { for (int i = 0; i < N; i++) clear(a); return eight(8); }
int later;
"""


@pytest.mark.parametrize("edit", EDITS)
def test_each_edit_among_neighbours(edit, tmp_path):
    assert difference(NEIGHBOURS, ["--contracts"], edit, random.Random(0), tmp_path) == []


def test_the_neighbours_get_named_constants_and_contracts(tmp_path):
    written = clauses(NEIGHBOURS, tmp_path, ["--contracts"])
    assert "loop invariant i_bound: 0 <= i <= LAST + 1; // cloop" in written
    assert "assigns a[0 .. 7]; // cloop" in written


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    failures = 0
    for number in range(first, first + count):
        with tempfile.TemporaryDirectory() as scratch:
            try:
                failure = trial(number, Path(scratch), [*map(Path, sys.argv[3:])] or PROGRAMS)
            except AssertionError as error:
                failure = f"seed {number}: {error}"
        if failure:
            failures += 1
            print(failure, flush=True)
    print(f"{failures} of {count} edits changed a clause")
    sys.exit(bool(failures))
