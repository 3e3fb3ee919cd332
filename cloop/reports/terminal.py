"""Reports, reviews, bugs and verdicts as text for a terminal."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from cloop.analysis.reviews import Review
from cloop.bugs import Bug
from cloop.errors import file_name, format_message
from cloop.reports.console import Paint, counted
from cloop.reports.wording import (
    bug_note,
    bug_run,
    change_items,
    fixed_note,
    heading,
    hint_text,
    reason,
    refutation_lines,
    shown_loops,
    verdict_detail,
)
from cloop.results import FileResult, LoopChange, LoopResult
from cloop.verdicts import Verdict

_STATUS_COLOURS = {"proved": "green", "conditional": "yellow", "vacuous": "red", "open": "red"}


def report(result: FileResult, paint: Paint) -> Iterator[str]:
    for definition in result.definitions:
        yield paint(f"{result.path}:{definition.line}: definition", "bold")
        yield from (f"  {paint(line, 'green')}" for line in definition.acsl.splitlines())
    for contract in (each for each in result.contracts if each.clauses or each.skipped):
        place = f"{file_name(result.path)}:{contract.line}:{contract.column}"
        yield paint(f"{place}: contract of {contract.function}", "bold")
        yield from (f"  {paint(clause, 'green')}" for clause in contract.clauses)
        yield from (
            f"  {paint('assumes:', 'cyan')} {paint(reason(n))}" for n in contract.assumptions
        )
        yield from (f"  {paint('skipped:', 'yellow')} {paint(reason(n))}" for n in contract.skipped)
    for loop, *others in _grouped(result.loops):
        more = f", and {counted(len(others), 'more loop')} after it" if others else ""
        yield paint(heading(result.path, loop) + more, "bold")
        yield from (f"  {paint(clause.text, 'green')}" for clause in loop.clauses)
        yield from (f"  {paint('assumes:', 'cyan')} {paint(reason(n))}" for n in loop.assumptions)
        yield from (f"  {paint('skipped:', 'yellow')} {paint(reason(n))}" for n in loop.skipped)
        for wrong in loop.refuted:
            claim, *run = refutation_lines(wrong)
            yield f"  {paint('refuted:', 'red')} {paint(claim)} [invariant-refuted]"
            yield from (f"    {paint(line)}" for line in run)


def _grouped(loops: Sequence[LoopResult]) -> Iterator[list[LoopResult]]:
    """Group neighbouring loops that got no clause for the same reason, as those of a nest do."""

    def key(loop: LoopResult) -> object:
        is_placed = loop.skipped and all(note.line for note in loop.skipped)
        is_bare = not (loop.clauses or loop.refuted)
        return (loop.function, loop.skipped) if is_placed and is_bare else id(loop)

    return (list(group) for _, group in groupby(loops, key))


def verdict(found: Verdict, paint: Paint, is_verbose: bool = False) -> Iterator[str]:
    name = paint(f"{found.path}: {found.function or 'lemmas'}:", "bold")
    status = paint(found.status, _STATUS_COLOURS[found.status])
    yield f"{name} {status} ({paint(verdict_detail(found))})"
    yield from (f"  {line}" for line in bugs(found.path, found.bugs, paint))
    for goal in found.open_goals:
        place = ":".join(map(str, filter(None, (goal.path, goal.line, goal.column))))
        yield f"  {paint(f'{place}: {goal.text}')}"
        if is_verbose and goal.original:
            yield f"    {paint(goal.original, 'dim')}"
    hints = [
        f"{'its contract' if x.function == found.function else f'the contract of `{x.function}`'}"
        f" may lack `{clause}`"
        for x in found.suggestions
        for clause in x.clauses
    ]
    for first, *rest in (text.split("\n") for text in (*hints, *map(hint_text, found.hints))):
        yield f"  {paint('hint:', 'cyan')} {paint(first)}"
        yield from (f"    {paint(line)}" for line in rest)


def safety(verdicts: Sequence[Verdict], is_whole: bool, paint: Paint) -> str:
    """One line on a file: which functions have no run-time error, and under whose `requires`."""
    functions = [each for each in verdicts if each.function]
    safe = [each for each in functions if each.status == "proved"]
    others = [each.function for each in functions if each not in safe]
    # While a caller is open or left out, even the `requires` that cloop wrote may not hold.
    kinds = ("stated", "inferred") if others or not is_whole else ("stated",)
    under = [each.function for each in safe if each.requires in kinds]
    text = f"no run-time error in {len(safe)} of {counted(len(functions), 'function')}"
    text += f", under the `requires` of {', '.join(under)}" if under else ""
    if bare := sorted({name for each in safe for name in each.prototypes}):
        text += f", if {', '.join(bare)} {'each ' * (len(bare) > 1)}writes only what its prototype"
        text += " suggests"
    text += f"; not shown for {', '.join(others)}" if others else ""
    return f"{paint(f'{functions[0].path}:', 'bold')} {paint(text)}"


def bugs(path: str, found: Iterable[Bug], paint: Paint) -> Iterator[str]:
    for bug in found:
        note = bug_note(bug)
        yield paint(format_message(path, note), "red" if note.level == "error" else "yellow")
        yield from (f"  {paint(line)}" for line in bug_run(bug))


def review(files: Sequence[Review], paint: Paint, is_verbose: bool) -> Iterator[str]:
    """The new bugs of all files, then the fixed ones, then the changes to loops."""
    for file in files:
        yield from bugs(file.path, file.bugs, paint)
    for file in files:
        yield from (paint(format_message(file.path, fixed_note(x)), "green") for x in file.fixed)
    for file in files:
        yield from _changes(file.path, shown_loops(file, is_verbose), paint)


def _changes(path: str, loops: Iterable[LoopChange], paint: Paint) -> Iterator[str]:
    for loop in loops:
        yield paint(heading(path, loop), "bold")
        for item in change_items(loop):
            label = paint(item.label, "red" if item.is_loss else "green")
            yield f"  {label}: {paint(item.acsl)}" if item.acsl else f"  {label}"
            yield from (f"    {paint(line)}" for line in item.run)
        yield from (f"  {paint('note:', 'yellow')} {paint(reason(note))}" for note in loop.notes)
