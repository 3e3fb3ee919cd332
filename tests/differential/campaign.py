"""Generates a batch of functions, has cloop annotate them, and holds its clauses against gcc."""

import importlib
from collections import Counter
from dataclasses import dataclass, field

import cloop
from tests.differential.execution import execute
from tests.differential.generator import generate
from tests.differential.oracle import Oracle
from tests.differential.program import loop_lines, marked_file, plain

FALSE_CLAUSE = "false-clause"
BREAKDOWNS = ("internal-error", "worker-died", "out-of-memory", "timeout")


@dataclass(frozen=True)
class Finding:
    """`kind` is `FALSE_CLAUSE` or one of `BREAKDOWNS`. `program` is a whole C file."""

    kind: str
    function: str
    text: str
    program: str = field(repr=False)


@dataclass
class Outcome:
    counts: Counter = field(default_factory=Counter)
    findings: list = field(default_factory=list)

    def add(self, other):
        self.counts.update(other.counts)
        self.findings += other.findings


def check_batch(seed, numbers):
    """One run of cloop and one of gcc. A function depends only on the seed and its number."""
    return check_functions([generate(seed, number) for number in numbers])


def check_functions(functions):
    importlib.import_module("cloop.analysis.session")  # Once here, and not in each forked worker.
    marked = marked_file(functions)
    result = cloop.analyze("generated.c", cloop.Options(closed_forms=True), text=plain(marked))
    numbers = loop_lines(marked)
    assert [loop.line for loop in result.loops] == list(numbers), "cloop lost or misplaced a loop"
    outcome = Outcome()
    for function, runs in zip(functions, execute(functions), strict=True):
        loops = {numbers[x.line]: x for x in result.loops if x.function == function.name}
        outcome.add(_judge(function, loops, result.definitions, runs))
    reported = {note.code for loop in result.loops for note in loop.skipped}
    outcome.findings += [
        Finding(note.code, functions[0].name, f"line {note.line}: {note.text}", plain(marked))
        for note in result.messages
        if note.code in BREAKDOWNS and note.code not in reported
    ]
    return outcome


def _judge(function, loops, definitions, runs):
    oracle = Oracle(function, loops, definitions)
    for run in runs:
        oracle.check(run)
    program = plain(marked_file([function]))
    lines = {number: line for line, number in loop_lines(marked_file([function])).items()}
    findings = [
        Finding(FALSE_CLAUSE, function.name, f"line {lines[number]}: {clause.text} {why}", program)
        for (number, clause), why in oracle.refuted.items()
    ]
    findings += [
        Finding(note.code, function.name, f"line {lines[number]}: {note.text}", program)
        for number, loop in loops.items()
        for note in dict.fromkeys(loop.skipped)
        if note.code in BREAKDOWNS
    ]
    kinds = [[clause.kind for clause in loop.clauses] for loop in loops.values()]
    counts = {
        "functions": 1,
        "loops": len(loops),
        "loops with an invariant": sum("invariant" in each for each in kinds),
        "clauses": sum(map(len, kinds)),
        **{
            f"{kind} clauses": sum(each.count(kind) for each in kinds)
            for kind in ("invariant", "assigns", "variant")
        },
        "clauses evaluated": len(oracle.evaluations),
        "evaluations": oracle.evaluations.total(),
        "runs": len(runs),
        "discarded runs": oracle.discarded,
    }
    return Outcome(Counter(counts), findings)
