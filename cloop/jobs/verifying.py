"""Takes a file from its analysis to its verdicts, with the bugs that explain the open ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache as once
from functools import partial

from cloop import cache
from cloop.bugs import Bug
from cloop.errors import Error, format_message
from cloop.invariants import limits
from cloop.jobs.annotating import Analysis
from cloop.jobs.caching import key_of_file
from cloop.jobs.linting import LintJob
from cloop.jobs.workers import run_jobs
from cloop.options import Options, Request
from cloop.results import Note
from cloop.verdicts import Verdict, Verification
from cloop.verifiers.common.copy import AnnotatedCopy
from cloop.verifiers.common.running import OnWork, Runner


def request_for(options: Sequence[Options]) -> Request:
    """What the analysis of some files must give for them to be verified."""
    return Request(
        diagnose=True,
        requirements=any(each.checks_safety for each in options),
        bounds="bare" if any(each.to == "cbmc" for each in options) else "",
    )


def copy_of(analysis: Analysis) -> AnnotatedCopy:
    """The file as a verifier is to read it."""
    options, text = analysis.input.options, analysis.source.text
    headers = {path: copy_of(header) for path, header in analysis.headers.items()}
    return AnnotatedCopy(analysis.path, options, text, analysis.plan, headers)


@limits.room_for_analysis()
def verify_file(
    analysis: Analysis,
    runner: Runner,
    on_work: OnWork = lambda what, seconds: None,
    on_outcome: Callable[[Verdict | Error], None] = lambda _: None,
) -> Verification:
    """Run a verifier on a file. `on_outcome` hears each verdict as it comes, then each error."""
    path, messages = analysis.path, analysis.result.messages
    if analysis.result.failed:
        return Verification(path, messages=messages)
    verdicts: list[Verdict] = []
    errors: list[Error] = []
    bugs = once(partial(_bugs, analysis))
    try:
        copy = replace(copy_of(analysis), writers=analysis.links.writers)
        with closing(runner.verdicts(copy, on_work)) as outcomes:
            for outcome in outcomes:
                if isinstance(outcome, Error):
                    errors.append(outcome)
                else:
                    is_open = outcome.status == "open" and outcome.function
                    verdicts.append(_with_bugs(outcome, bugs()) if is_open else outcome)
                    on_outcome(verdicts[-1])
    except Error as error:
        if error.note.code == "unwritable":
            raise
        errors.append(error)
    for failure in {(x.path, x.note): x for x in errors}.values():
        on_outcome(failure)
        elsewhere = Note(
            failure.note.code, format_message(failure.path, failure.note), 0, 0, "error"
        )
        messages += (failure.note if failure.path == path else elsewhere,)
    return Verification(path, tuple(sorted(verdicts, key=lambda x: x.line)), messages)


def _bugs(analysis: Analysis) -> tuple[Bug, ...]:
    """What `lint` finds in a file."""
    key = key_of_file(analysis.input, analysis.source.text, "lint")
    known: tuple[Bug, ...] | None = cache.load(key) if key else None
    if known is not None:
        return known
    ((found, _),) = run_jobs([LintJob(analysis.input, analysis.source)], keeps_imports=True)
    if key and not found.failed:
        cache.store(key, found.bugs)
    return found.bugs


def _with_bugs(verdict: Verdict, bugs: Sequence[Bug]) -> Verdict:
    """The verdict with its function's bugs. A `requires` would only hide those."""
    own = tuple(bug for bug in bugs if verdict.function in (bug.function, bug.entry))
    return replace(verdict, bugs=own, suggestions=()) if own else verdict
