"""Has cloop annotate a batch of functions for CBMC, and holds the clauses against gcc and CBMC."""

import re
from collections import Counter
from dataclasses import replace

import cloop
from tests.differential.campaign import file_faults
from tests.differential.cbmc.clauses import evaluation
from tests.differential.cbmc.generator import generate
from tests.differential.cbmc.oracle import Oracle
from tests.differential.cbmc.proving import Batch
from tests.differential.execution import execute
from tests.differential.outcome import BREAKDOWNS, FALSE_CLAUSE, MISREAD, Finding, Outcome
from tests.differential.program import loop_lines, marked_file, plain


def check_batch(seed, numbers, prove_every=0, seconds=10):
    """CBMC reads every function, and gets `seconds` of CPU to prove one in `prove_every`."""
    functions = [generate(seed, number) for number in numbers]
    sample = [f"f{number}" for number in numbers if prove_every and number % prove_every == 0]
    # Two functions may give one name to different types.
    alone = [[function] for function in functions if "typedef" in function.marked]
    together = [function for function in functions if [function] not in alone]
    outcome = Outcome()
    for group in filter(None, [together, *alone]):
        outcome.add(check_functions(group, sample, seconds))
    return outcome


def check_functions(functions, sample=(), seconds=10):
    """One run of cloop, one of gcc and one of CBMC's front end. `sample` names those to prove."""
    marked, outcome = marked_file(functions), Outcome()
    try:
        with outcome.timing("cloop"):
            options = cloop.Options(to="cbmc", cache=False)
            annotated = cloop.annotate("generated.c", options, text=plain(marked))
    except cloop.Error as error:
        if len(functions) > 1:
            for function in functions:
                outcome.add(check_functions([function], sample, seconds))
        else:
            kind = error.note.code if error.note.code in BREAKDOWNS else MISREAD
            outcome.findings.append(Finding(kind, functions[0].name, str(error), plain(marked)))
            outcome.counts["functions"] += 1
        return outcome
    for kind, text, _ in file_faults(marked, annotated.result):
        outcome.findings.append(Finding(kind, functions[0].name, text, plain(marked)))
    numbers, loops = loop_lines(marked), {function.name: {} for function in functions}
    for loop in annotated.result.loops:
        if loop.line in numbers:
            loops[loop.function][numbers[loop.line]] = loop
    batch = Batch(annotated.text)
    outcome.add(check_runs(functions, loops, batch.program))
    with outcome.timing("goto-instrument"):
        accepted = batch.accepted(functions)
    with outcome.timing("cbmc"):
        for function in accepted:
            if function.name in sample:
                batch.prove(function, seconds)
    outcome.add(batch.outcome)
    return outcome


def check_runs(functions, loops, program):
    """`loops` has each function's results by number, and `program` gives its annotated file."""
    outcome = Outcome()
    try:
        with outcome.timing("gcc and runs"):
            all_runs = execute([_with_clauses(f, loops[f.name]) for f in functions])
    except (RuntimeError, ValueError) as error:
        if len(functions) > 1:
            for function in functions:
                outcome.add(check_runs([function], loops, program))
        else:
            name, text = functions[0].name, f"unreadable: {error}"
            outcome.findings.append(Finding(FALSE_CLAUSE, name, text, program(*functions)))
            outcome.counts["functions"] += 1
        return outcome
    with outcome.timing("oracle"):
        for function, runs in zip(functions, all_runs, strict=True):
            outcome.add(_judge(function, loops[function.name], runs, program))
    return outcome


def _with_clauses(function, loops):
    def at_head(match):
        number = int(match[1])
        clauses = loops[number].clauses if number in loops else ()
        return f"({match[0]}, {evaluation(number, clauses)})"

    marked = re.sub(r"\benter\((\d+)\);", r"\g<0> is_entering[\1] = 1;", function.marked)
    return replace(function, marked=re.sub(r"\bhead\((\d+)\)", at_head, marked))


def _judge(function, loops, runs, program):
    oracle = Oracle(function, loops)
    for run in runs:
        oracle.check(run)
    faults = [(kind, f"{clause.text} {why}") for (_, clause), (kind, why) in oracle.refuted.items()]
    notes = dict.fromkeys(note for loop in loops.values() for note in loop.skipped)
    faults += [(note.code, note.text) for note in notes if note.code in BREAKDOWNS]
    kinds = [Counter(clause.kind for clause in loop.clauses) for loop in loops.values()]
    total = sum(kinds, Counter())
    counts = {
        "functions": 1,
        "loops": len(loops),
        "loops with an invariant": sum("invariant" in each for each in kinds),
        "clauses": total.total(),
        **{f"{kind} clauses": total[kind] for kind in ("invariant", "assigns", "variant")},
        "clauses evaluated": len(oracle.evaluated),
        "runs": len(runs),
        "discarded runs": oracle.discarded,
    }
    findings = [Finding(kind, function.name, text, program(function)) for kind, text in faults]
    return Outcome(Counter(counts), findings)
