"""`lint` and Cppcheck on generated functions with planted bugs, each beside its fixed twin.

    python -m benchmarks.lint [--pairs N] [--seed N]

Compiled runs under sanitizers are the judge. Each finding of `lint` is run on its own input.
"""

from __future__ import annotations

import argparse
import os
import random
import re
import subprocess
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from cloop.analysis.linting import lint_text
from cloop.bugs import Bug
from cloop.options import Options

# `@` is the case's name, `$T` its element type, `$N` its length, and `$A` the array.
# Each object is its code at file scope, its code in the function, and the array's expression.
# A field has no neighbours, as a sanitizer cannot see a pointer stray into them.
OBJECTS = (
    ("", "$T a[$N] = {0};", "a"),
    ("$T @_a[$N];", "", "@_a"),
    ("", "static $T a[$N];", "a"),
    ("", "$T m[3][$N] = {0};", "m[2]"),
    ("", "$T m[2][3][$N] = {0};", "m[1][2]"),
    ("struct @_s { $T v[$N]; };", "struct @_s s = {0};", "s.v"),
    ("", "$T b[$N] = {0}, *p = b, **pp = &p;", "(*pp)"),
    ("", "$T *a = malloc($N * sizeof *a); if (!a) return; memset(a, 0, $N * sizeof *a);", "a"),
    ("", "$T *a = calloc($N, sizeof($T)); if (!a) return;", "a"),
    ("", "$T *a = realloc(calloc(99, sizeof($T)), $N * sizeof($T)); if (!a) return;", "a"),
    ("", "$T *r[2] = {calloc(99, sizeof($T)), calloc($N, sizeof($T))}; if (!r[1]) return;", "r[1]"),
    ("static $T *@_new(int k) { return calloc(k, sizeof($T)); }", "$T *a = @_new($N);", "a"),
    ("", "int size = $N; $T a[size]; memset(a, 0, sizeof a);", "a"),
)
# `{bad|good}` is the one difference between the twins. `x` is the function's parameter.
OVERRUNS = (
    ("", "for (int i = 0; i {<=|<} $N; i++) $A[i] = 1;"),
    ("", "for (int i = 0; i < $N{| - 1}; i++) sink = $A[i + 1];"),
    ("", "for (int i = $N{| - 1}; i >= 0; i--) $A[i] = 1;"),
    ("", "for (int i = $N - 1; i {>=|>} 0; i--) $A[i] = $A[i - 1];"),
    ("", "int i = 0; do $A[i] = 1; while ({i++|++i} < $N);"),
    ("", "for ($T *q = $A; q {<=|<} $A + $N; q++) *q = 1;"),
    ("", "int i = 0; next: $A[i] = 1; if (++i {<=|<} $N) goto next;"),
    ("", "for (int i = 0; i < $N; i++) for (int j = 0; j {<=|<} i + 1; j++) $A[j] = 1;"),
    ("", "int k = 0; for (int i = 0; i < 2 * $N{ + 1|}; i++) if (i % 2 == 0) $A[k++] = 1;"),
    ("", "$A[$N{| - 1}] = 1;"),
    ("", "int at[] = {0, 1, {-1|2}}; sink = $A[at[2]];"),
    ("", "int k; switch ($N % 2) { case 2: k = 0; break; default: k = $N{| - 1}; } $A[k] = 1;"),
    ("static int @_end(void) { return $N{| - 1}; }", "$A[@_end()] = 1;"),
    ("static void @_set($T *p, int n) { while (n--) *p++ = 1; }", "@_set($A, $N{ + 1|});"),
    ("static int @_n = $N{ + 1|};", "for (int i = 0; i < @_n; i++) $A[i] = 1;"),
    ("", "memset($A, 0, ($N{ + 1|}) * sizeof($T));"),
    ("", "$T from[$N + 1] = {0}; memcpy($A, from, sizeof from{| - sizeof *from});"),
    ("", "$A[rand() % ($N{ + 1|})] = 1;"),
    ("", "if (x >= 0 && x {<=|<} $N) $A[x] = 1;"),
    ("", "if (x > $N{ + 1|}) return; for (int i = 0; i < x; i++) $A[i] = 1;"),
)
HANGS = (
    "for (int i = 0; i < $N; {|i++}) sink = i;",
    "for ({unsigned|int} i = $N; i >= 0; i--) sink = 1;",
    "for (unsigned {char|short} i = 0; i < 256 + $N; i++) sink = i;",
    "for (unsigned i = 0; i != 2 * $N{ + 1|}; i += 2) sink = 1;",
    "unsigned k = 0; for (unsigned i = 0; i < $N; {k|i}++) sink = k;",
    "int i = 0; while (i < $N) { if (i == 2) { {|i++;} continue; } i++; }",
    "for (int i = 0; i < $N + 2; i++) for ({i|int i} = 0; i < $N; i++) sink = i;",
    "int i = 0; while (1) { i = (i + 1) % ($N{| + 1}); if (i == $N) break; }",
    "int lo = 0, hi = $N; while (lo < hi) { int m = (lo + hi) / 2; lo = m{| + 1}; }",
    "int i = 0, k = 0, *p = &{k|i}; do *p = *p % 99 + 1; while (i < $N);",
    "if (x > 0 && x {<=|<} 255) for (unsigned char c = 0; c <= x; c++) sink = c;",
)
TYPES = ("char", "unsigned char", "short", "int", "unsigned", "long", "float", "double")
HEADER = "#include <stdlib.h>\n#include <string.h>\nlong sink;\n"
# Each run is a process, which a timer of its own CPU time ends.
DRIVER = """
#include <stdio.h>
#include <signal.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>
static int input;
int rand(void) { return input; }
static void run(void (*function)(int), int value) {
    int status;
    if (!fork()) {
        setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value.tv_usec = 200000}, 0);
        function(input = value);
        _exit(0);
    }
    wait(&status);
    int hangs = WIFSIGNALED(status) && WTERMSIG(status) == SIGVTALRM;
    dprintf(1, "%s\\n", hangs ? "endless-loop" : status ? "out-of-bounds" : "clean");
}
"""
CPPCHECK_IDS = {
    "out-of-bounds": "OutOfBounds|negativeIndex|objectIndex|ArrayIndex",
    "endless-loop": "knownCondition|unsignedPositive|OutOfTypeRange",
}


@dataclass(frozen=True)
class Case:
    """One line of C. `code` is its pair's `subject`, or `clean`. `trigger` is the input to try."""

    name: str
    text: str
    subject: str
    code: str
    trigger: int


def cases(pairs: int, seed: int) -> list[Case]:
    chance, made = random.Random(seed), []
    for number in range(pairs):
        length, ctype = chance.choice((3, 4, 5, 8, 10, 16, 33)), chance.choice(TYPES)
        if chance.random() < 0.25:
            code, outer, body, array = "endless-loop", "", chance.choice(HANGS), ""
        else:
            (outer, setup, array), (helper, use) = chance.choice(OBJECTS), chance.choice(OVERRUNS)
            code, outer, body = "out-of-bounds", f"{outer} {helper}", f"{setup} {use}"
        trigger = 255 if "255" in body else length + ("i < x" in body)
        for side, kind in enumerate(("bad", "good")):
            text, name = _chosen(f"{outer} void @(int x) {{ {body} }}", side), f"{kind}_{number}"
            for mark, value in ("$A", array), ("$T", ctype), ("$N", str(length)), ("@", name):
                text = text.replace(mark, value)
            made.append(Case(name, text.strip(), code, "clean" if side else code, trigger))
    return made


def _chosen(text: str, side: int) -> str:
    return re.sub(r"\{([^{}|]*)\|([^{}|]*)\}", lambda found: found[1 + side], text)


def source(made: list[Case]) -> str:
    return HEADER + "".join(f"{case.text}\n" for case in made)


def case_at(made: list[Case], line: int) -> Case:
    return made[line - HEADER.count("\n") - 1]


def runs_of(bugs: tuple[Bug, ...]) -> list[tuple[str, int]]:
    return [(b.entry, int(b.run.inputs.get("rand()", b.run.inputs.get("x", 0)))) for b in bugs]


def compiled_runs(text: str, runs: list[tuple[str, int]], folder: Path) -> list[str]:
    """What happens when each function is called on its input, which `rand` returns too."""
    calls = "".join(f"run((void (*)(int)){name}, {value});\n" for name, value in runs)
    (folder / "runs.c").write_text(f"{text}{DRIVER}int main(void) {{\n{calls}}}\n")
    checks = ["-fsanitize=address,bounds-strict", "-fno-sanitize-recover=all", "-fno-builtin"]
    subprocess.run(["gcc", "-w", *checks, "runs.c", "-o", "runs"], cwd=folder, check=True)
    quick = {**os.environ, "ASAN_OPTIONS": "symbolize=0:detect_leaks=0"}
    done = subprocess.run([folder / "runs"], env=quick, capture_output=True, check=True)
    return done.stdout.decode().split()


def cppcheck(made: list[Case], folder: Path) -> set[Case]:
    """The cases with a message on bounds, or in a loop's case on a test that cannot change."""
    (folder / "cases.c").write_text(source(made))
    command = ["cppcheck", "-q", "--enable=all", "--inconclusive", "--template={line} {id}"]
    done = subprocess.run([*command, "cases.c"], cwd=folder, capture_output=True, text=True)
    flagged = set()
    for line, _, name in (message.partition(" ") for message in done.stderr.splitlines()):
        if line.isdigit() and int(line) > HEADER.count("\n"):
            case = case_at(made, int(line))
            if re.search(CPPCHECK_IDS[case.subject], name):
                flagged.add(case)
    return flagged


def measure(pairs: int, seed: int, folder: Path) -> Counter[str]:
    made = cases(pairs, seed)
    text = source(made)
    bugs = lint_text(text, str(folder / "cases.c"), Options()).bugs
    found = {case_at(made, bug.line): bug for bug in bugs}
    outcomes = compiled_runs(text, [*runs_of(bugs), *((x.name, x.trigger) for x in made)], folder)
    counts = Counter(findings=len(bugs))
    counts["findings confirmed"] = sum(b.code == x for b, x in zip(bugs, outcomes, strict=False))
    flagged = cppcheck(made, folder)
    for case, outcome in zip(made, outcomes[len(bugs) :], strict=True):
        kind = "fixed twins" if case.code == "clean" else case.code
        if outcome != case.code or (case in found) != (case.code != "clean"):
            print(f"compiled: {outcome}, reported: {case in found}: {case.text}")
        counts[f"{kind}: planted"] += 1
        counts[f"{kind}: as planted when compiled"] += outcome == case.code
        counts[f"{kind}: lint reports"] += case in found
        counts[f"{kind}: Cppcheck reports"] += case in flagged
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        counts = measure(arguments.pairs, arguments.seed, Path(folder))
    for name, count in sorted(counts.items()):
        print(f"{count:5}  {name}")


if __name__ == "__main__":
    main()
