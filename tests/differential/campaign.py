"""Generates a batch of functions, has cloop annotate them, and holds its clauses against gcc."""

import re
from collections import Counter
from dataclasses import replace

import cloop
from tests.differential.acsl import Unreadable
from tests.differential.execution import execute
from tests.differential.generator import generate
from tests.differential.logic import DECLARED, define
from tests.differential.oracle import Oracle
from tests.differential.outcome import BREAKDOWNS, FALSE_CLAUSE, MISREAD, Finding, Outcome
from tests.differential.program import OPTIONAL, loop_lines, marked_file, plain, users_clauses
from tests.differential.proving import prove

_USERS = "the user's"  # As a clause's name, which none of cloop's can have.


def check_batch(seed, numbers, wp_seconds=0, contracts=False, theme=None, **settings):
    """Generate and check some functions. Each depends only on the seed, its number and theme.

    `settings` are further ones of `cloop.Options`.
    """
    outcome = Outcome()
    generated = [generate(seed, number, theme) for number in numbers]
    # `disturb` breaks what `--requires` says that it assumes of a bare prototype.
    apart = [x for x in generated if settings.get("requires") and "disturb" in x.marked]
    for functions in files_of([x for x in generated if x not in apart]):
        outcome.add(check_functions(functions, wp_seconds, contracts, **settings))
    for functions in files_of(apart):
        outcome.add(check_functions(functions, wp_seconds, True, **settings | {"requires": False}))
    return outcome


def files_of(functions):
    """Group the functions into files. Frama-C lets a local typedef reach the next function."""
    files = {}
    for function in functions:
        is_alone = "typedef" in function.marked
        files.setdefault(function.name if is_alone else function.prelude, []).append(function)
    return list(files.values())


def check_functions(functions, wp_seconds=0, contracts=False, **settings):
    """Check one file with cloop and gcc, and with WP if it gets `wp_seconds` for a goal."""
    marked, outcome = marked_file(functions), Outcome()

    def report(kind, text, line=0):
        above = re.findall(r"^// (f\d+)$", "\n".join(marked.split("\n")[:line]), re.MULTILINE)
        name = above[-1] if above else functions[0].name
        outcome.findings.append(Finding(kind, name, text, plain(marked)))

    try:
        with outcome.timing("cloop"):
            options = cloop.Options(closed_forms=True, contracts=contracts, cache=False, **settings)
            annotated = cloop.annotate("generated.c", options, text=plain(marked))
    except cloop.Error as error:
        if len(functions) == 1:
            report(error.note.code if error.note.code in BREAKDOWNS else MISREAD, str(error))
            outcome.counts["functions"] += 1
        else:
            for function in functions:
                outcome.add(check_functions([function], wp_seconds, contracts, **settings))
        return outcome
    result, numbers = annotated.result, loop_lines(marked)
    placed = [loop for loop in result.loops if loop.line in numbers]
    for fault in file_faults(marked, result):
        report(*fault)
    definitions = DECLARED
    for definition in result.definitions:
        try:
            definitions = define(definitions, definition.acsl)
        except Unreadable as error:
            report(FALSE_CLAUSE, f"{definition.acsl} unreadable: {error}")

    with outcome.timing("gcc and runs"):
        all_runs = execute(functions)
    doubted, written = {}, {}
    for contract in result.contracts:
        clauses = contract.clauses
        site = re.search(r'passed\("(site\d)"\)', marked.splitlines()[contract.line - 1])
        if contract.is_dispatch:  # Only the idioms' calls are labelled, and traced.
            clauses = [f"{clause} // {site and site[1]}" for clause in clauses]
        written.setdefault(contract.function, []).extend(clauses)
    with outcome.timing("oracle"):
        for function, runs in zip(functions, all_runs, strict=True):
            names = [each.name for each in (function, *function.helpers)]
            loops = {numbers[x.line]: x for x in placed if x.function in names}
            judged, doubted[function.name] = _judge(function, loops, definitions, runs, written)
            outcome.add(judged)
    if wp_seconds:
        with outcome.timing("Frama-C"):
            outcome.add(prove(functions, annotated.text, doubted, wp_seconds))
    return outcome


def file_faults(marked, result):
    """The kind, text and line of each fault of cloop's that no one loop reports."""
    numbers, lines = loop_lines(marked), marked.splitlines()
    needed = {line for line in numbers if OPTIONAL not in lines[line - 1]}
    lost = needed - {loop.line for loop in result.loops}
    generated = (x for x in result.loops if x.clauses and f"// {x.function}" in lines)
    stray = {loop.line for loop in generated} - set(numbers)
    if lost or stray:
        yield MISREAD, f"a loop is lost or misplaced at lines {sorted(lost | stray)}", 0
    reported = {note.code for x in result.loops if x.line in numbers for note in x.skipped}
    for note in result.messages:
        if note.code in BREAKDOWNS and note.code not in reported:
            yield note.code, f"line {note.line}: {note.text}", note.line


def with_users_clauses(function, loops):
    """The loops with the user's clauses too, and those clauses with their loops' numbers."""
    found = users_clauses(function.marked)
    theirs = [(number, cloop.Clause(kind, text, _USERS)) for number, kind, text in found]
    loops = dict(loops)
    for number, clause in theirs:
        loop = loops.get(number, cloop.LoopResult(function.name, 0, 0))
        loops[number] = replace(loop, clauses=(*loop.clauses, clause))
    return loops, theirs


def judged_by_runs(function, runs, loops, contracts, definitions=DECLARED):
    """The oracles of a function and of its helpers, once they have seen the runs.

    `contracts` has the written clauses of each by name.
    """

    def oracle_of(each, helpers=()):
        own = {number: loop for number, loop in loops.items() if loop.function == each.name}
        return Oracle(each, own, definitions, contracts.get(each.name, ()), helpers)

    helpers = {helper.name: oracle_of(helper) for helper in function.helpers}
    oracle = oracle_of(function, helpers)
    for run in runs:
        oracle.check(run)
    return [oracle, *helpers.values()]


def _judge(function, loops, definitions, runs, contracts):
    """Return a function's outcome, and the positions of the user's clauses that no run confirms."""
    both, theirs = with_users_clauses(function, loops)
    oracle, *_ = oracles = judged_by_runs(function, runs, both, contracts, definitions)
    contract = [x for each in (function, *function.helpers) for x in contracts.get(each.name, ())]
    faults = [
        (FALSE_CLAUSE, number, f"{getattr(clause, 'text', clause)} {why}")
        for each in oracles
        for (number, clause), why in each.refuted.items()
        if number is None or clause.name != _USERS
    ]
    faults += [
        (note.code, number, note.text)
        for number, loop in loops.items()
        for note in dict.fromkeys(loop.skipped)
        if note.code in BREAKDOWNS
    ]
    alone = marked_file([function])
    lines = {number: line for line, number in loop_lines(alone).items()} if faults else {}
    findings = [
        Finding(kind, function.name, f"line {lines.get(number, 1)}: {text}", plain(alone))
        for kind, number, text in faults
    ]
    clauses = [clause for loop in loops.values() for clause in loop.clauses]
    kinds = Counter(clause.kind for clause in clauses)
    counted = [item for each in oracles for item in each.evaluations.items()]
    evaluations = [n for (loop, clause), n in counted if loop is None or clause.name != _USERS]
    counts = {
        "functions": 1,
        "loops": len(loops),
        "loops with an invariant": sum(
            any(clause.kind == "invariant" for clause in loop.clauses) for loop in loops.values()
        ),
        "clauses": len(clauses) + len(contract),
        "contract clauses": len(contract),
        "requires clauses": sum(clause.startswith("requires") for clause in contract),
        "calls clauses": sum(clause.startswith("calls") for clause in contract),
        **{f"{kind} clauses": kinds[kind] for kind in ("invariant", "assigns", "variant")},
        "clauses in the user's logic": sum(
            not DECLARED.keys().isdisjoint(re.findall(r"\w+", clause.acsl)) for clause in clauses
        ),
        "clauses evaluated": len(evaluations),
        "evaluations": sum(evaluations),
        "runs": len(runs),
        "discarded runs": oracle.discarded,
        "contracts": int(bool(function.ensures)),
        "contracts that a run breaks": int(bool(oracle.broken)),
        "user's loop clauses": len(theirs),
        "user's that a run breaks": sum(key in oracle.refuted for key in theirs),
    }
    doubted = [
        at for at, key in enumerate(theirs) if key in oracle.refuted or not oracle.evaluations[key]
    ]
    return Outcome(Counter(counts), findings), doubted
