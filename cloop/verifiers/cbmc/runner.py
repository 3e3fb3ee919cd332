"""Runs CBMC on each function of a file, and gives its verdicts."""

from __future__ import annotations

import json
import os
from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from cloop.errors import Error, usage_error
from cloop.frontend.lowering.instrumentation import ENTRIES
from cloop.frontend.reading.lexing import tokens_from
from cloop.invariants import limits
from cloop.invariants.records import record
from cloop.project.files import read_text
from cloop.results import Note
from cloop.verdicts import ADVICE, Status, UnprovedGoal, Verdict
from cloop.verifiers.cbmc import tools, unwinding
from cloop.verifiers.cbmc.planning import Planner, ProofRun
from cloop.verifiers.cbmc.profile import SMT_BACK_ENDS
from cloop.verifiers.cbmc.reuse import EarlierVerdicts
from cloop.verifiers.cbmc.tools import Toolchain
from cloop.verifiers.common import vacuity
from cloop.verifiers.common.calls import Calls, callees_first, with_callers
from cloop.verifiers.common.copy import NAME, AnnotatedCopy
from cloop.verifiers.common.operations import Operations
from cloop.verifiers.common.running import OnWork, RunSettings
from cloop.verifiers.common.source import SourceIndex

_SUCCESS, _FAILURE = 0, 10
_LOOP_CLAUSES = ("__CPROVER_assigns", "__CPROVER_loop_invariant", "__CPROVER_decreases")
_LOOP_PROBE = f'if (__CPROVER_assert(0, "{vacuity.PROBE}"), 0) ; else'
_END_PROBE = "insert-final-assert-false"
_COVERAGE = "--cover", "assertion", "--no-standard-checks"
# Under these, CBMC reports success for goals or runs that it never looked at.
_INCOMPLETE = (
    "--assert-to-assume", "--cover", "--depth", "--function", "--incremental-loop",
    "--no-assertions", "--no-built-in-assertions", "--no-unwinding-assertions", "--partial-loops",
    "--paths", "--property", "--symex-complexity-limit",
)  # fmt: skip


@record
class _Property:
    """One of CBMC's checks. Its `status` is `UNKNOWN` if it comes after a fatal one that failed."""

    text: str
    file: str
    line: int
    status: str

    @staticmethod
    def of(entry: Mapping[str, Any]) -> _Property:
        """A place in CBMC's own library or in the harness counts as none."""
        place = entry.get("sourceLocation", {})
        file = place.get("file", "")
        file = file if file == NAME or os.path.isabs(file) else ""
        return _Property(entry["description"], file, int(place.get("line", 0)), entry["status"])

    @property
    def is_probe(self) -> bool:
        return self.text.startswith((vacuity.PROBE, _END_PROBE))


class Runner:
    """Runs `goto-cc`, `goto-instrument --dfcc` and `cbmc`."""

    advice = (
        f"it has no contract and no {' or '.join(f'`{name}`' for name in ENTRIES)}; "
        "give --entry or --harness"
    )

    def __init__(self, settings: RunSettings) -> None:
        self._versions = tools.require()
        self._settings = settings
        _complete(settings.cbmc_flags)  # So that a bad flag is refused before any work.

    def verdicts(
        self, copy: AnnotatedCopy, on_work: OnWork
    ) -> Generator[Verdict | Error, None, None]:
        harnesses = copy.options.harnesses
        files = [(copy.path, copy.text), *((path, read_text(path)) for path in harnesses)]
        source = SourceIndex(copy.options, *files)
        chosen = self._settings.chosen(copy, source)
        planned = Planner(source, copy.path).runs(self._settings.entry, chosen)
        runs = {run.function: run for run in planned}
        if not runs:
            return
        calls = [(run.function, callee) for run in planned for callee in run.replaced]
        order = callees_first(runs, calls)
        own: dict[str, Verdict] = {}
        waiting: list[str] = []
        with tools.toolchain(copy, files) as chain:
            texts = [chain.preprocessed(x) for x in (NAME, *map(os.path.abspath, harnesses))]
            earlier = EarlierVerdicts(self._versions, chain, source, texts)
            for done, name in enumerate(order, 1):
                tick = partial(on_work, f"{name} ({done} of {len(order)})")
                try:
                    run = runs[name]
                    prove = partial(self._prove, run, replace(chain, tick=tick), source, texts)
                    line = copy.place(NAME, source.lines(name).start)[1]
                    own[name] = replace(earlier.of(run, prove), path=copy.path, line=line)
                    waiting.append(name)
                except Error as error:
                    yield error
                undecided = with_callers(order[done:], calls)
                yield from (_with_callees(x, own, calls) for x in waiting if x not in undecided)
                waiting = [x for x in waiting if x in undecided]

    def _prove(
        self, run: ProofRun, chain: Toolchain, source: SourceIndex, texts: Sequence[str]
    ) -> Verdict:
        """The verdict of one run, with the contracts of its callees taken as true."""
        name, copy = run.function, chain.copy
        if not run.entry:
            raise chain.error(f"cloop cannot parse `{name}`, so it cannot write its harness")
        flags = ["--no-signed-overflow-check"] * chain.signed_wraps
        flags += _complete(copy.options.cbmc_flags)
        _instrument(run, chain, source, texts, has_probes=False)
        bounds = [loop.bound for loop in copy.result.loops if loop.bound and not loop.clauses]
        if bounds and not any(flag.startswith("--unwind") for flag in copy.options.cbmc_flags):
            own = unwinding.of_program(chain, "checked.gb", bounds)
            flags += ["--unwindset", ",".join(f"{x}:{n}" for x, n in own.items())] * bool(own)
        goals = _properties(chain, flags)
        if any(goal.status != "SUCCESS" for goal in goals):
            return _open_verdict(name, goals, copy, source)
        status: Status = "conditional" if run.premise else "proved"
        verdict = Verdict(copy.path, name, status, len(goals), reason=run.premise)
        if not (cause := _assumptions(run, source)):
            return verdict
        _instrument(run, chain, source, texts, has_probes=True)
        # A list of failures comes with traces, which spell out the largest object. Coverage does
        # not. SMT solvers seldom find a run through a quantifier, so SAT is asked.
        flags = [x for x in flags if x not in (*SMT_BACK_ENDS, "--unwinding-assertions")]
        probes = [x for x in _properties(chain, [*flags, *_COVERAGE]) if x.is_probe]
        dead = [each for each in probes if each.status != "satisfied"]
        # A loop with a contract is compiled twice, as its first iteration and as any other.
        live = {(x.file, x.line) for x in probes if x.text == vacuity.PROBE and x not in dead}
        loops = [x for x in dead if x.text == vacuity.PROBE and (x.file, x.line) not in live]
        reaches_end = all(each.text == vacuity.PROBE for each in dead)
        lines = [copy.place(each.file, each.line)[1] for each in loops]
        return vacuity.judged(verdict, reaches_end, lines, cause)


def _instrument(
    run: ProofRun, chain: Toolchain, source: SourceIndex, texts: Sequence[str], *, has_probes: bool
) -> None:
    """Build the run's program, with its contracts applied, as `checked.gb`."""
    name = run.function
    home, texts = source.units.index(source.unit_of(name)), list(texts)
    if has_probes:
        texts[home] = vacuity.with_loop_probes(texts[home], name, _LOOP_PROBE, _LOOP_CLAUSES)
    texts[home] += run.harness
    enforce = "--enforce-contract-rec" if run.is_recursive else "--enforce-contract"
    flags = [word for x in run.replaced for word in ("--replace-call-with-contract", x)]
    flags += [enforce, name] if run.has_contract else []
    program = chain.compile(*texts, entry=run.entry)
    # With this flag, CBMC 6.6 lets no loop without a contract write its own locals.
    is_written = any(loop.clauses for loop in chain.copy.result.loops)
    is_given = (token in _LOOP_CLAUSES[1:] for x in texts for token, *_ in tokens_from(x, 0))
    flags += ["--apply-loop-contracts"] * (is_written or any(is_given))
    chain.run("goto-instrument", "--dfcc", run.entry, *flags, program, "checked.gb")
    if has_probes and not source.never_returns(name):
        chain.run("goto-instrument", f"--{_END_PROBE}", run.entry, "checked.gb", "checked.gb")


def _complete(given: Sequence[str]) -> list[str]:
    """The user's flags, with those that make a success a proof. Raises `Error` if none can."""
    # With `--stop-on-fail` there is no list of results.
    flags = [flag for flag in given if flag != "--stop-on-fail"]
    names = [flag.partition("=")[0] for flag in flags]
    if refused := [name for name in names if name in _INCOMPLETE]:
        raise usage_error(f"--cbmc-flags: with `{refused[0]}`, CBMC's success is no proof")
    flags += [] if "--unwind" in names else ["--unwind", str(limits.CBMC_UNWINDING)]
    return flags + ["--unwinding-assertions"] * ("--unwinding-assertions" not in names)


def _assumptions(run: ProofRun, source: SourceIndex) -> str:
    """What could make the run vacuous, in words, or the empty string."""
    own = (*source.tokens(run.function), *source.tokens(run.entry))
    callees = (x for name in source.callees(run.function) for x in source.tokens(name))
    causes = {
        "its `requires`": bool(source.contract(run.function, "requires")),
        "its assumptions": "__CPROVER_assume" in (*own, *callees),
        "its callees' contracts": bool(run.replaced),
    }
    return " and ".join(text for text, is_there in causes.items() if is_there)


def _properties(chain: Toolchain, flags: Sequence[str]) -> list[_Property]:
    """Run `cbmc`. Raises `Error` unless it lists results that agree with its exit status.

    For coverage, it may take what it cannot model to be anything.
    """
    output = chain.output("cbmc", "checked.gb", "--json-ui", *flags)
    try:
        messages = json.JSONDecoder().raw_decode(output.text, output.text.index("[\n"))[0]
        said = [(x.get("messageType"), x.get("messageText", "")) for x in messages]
        results = [x[key] for x in messages for key in ("result", "goals") if key in x]
        found = [_Property.of(entry) for result in results for entry in result]
    except (ValueError, KeyError, AttributeError, TypeError):
        raise chain.failure("cbmc", output) from None
    errors = [text for kind, text in said if kind == "ERROR"]
    is_crowded = any("too many addressed objects" in text for text in errors)
    if is_crowded and not any(flag.startswith("--object-bits") for flag in flags):
        return _properties(chain, [*flags, "--object-bits", "16"])
    if output.status not in (_SUCCESS, _FAILURE):
        why = " ".join(errors[0].split()) if errors else f"exit status {output.status}"
        raise chain.error(f"`cbmc` failed: {why}")
    if _COVERAGE[0] in flags and results:
        return found
    if ignored := [text.split()[2] for _, text in said if text.startswith("warning: ignoring ")]:
        if ignored[0] in ("forall", "exists"):
            raise chain.error(
                "SAT ignores a quantifier with no constant bounds: try --cbmc-flags=--smt2"
            )
        raise chain.error(f"`cbmc` ignores a `{ignored[0]}` that it cannot model")
    has_failed = any(each.status != "SUCCESS" for each in found)
    if not results or has_failed != (output.status == _FAILURE):
        raise chain.error("`cbmc` did not list a result for each goal")
    return found


def _open_verdict(
    name: str, goals: Sequence[_Property], copy: AnnotatedCopy, source: SourceIndex
) -> Verdict:
    """Only the goals that fail are listed, if there are any."""
    unproved = [goal for goal in goals if goal.status != "SUCCESS"]
    failed = [goal for goal in unproved if goal.status == "FAILURE"] or unproved
    failed.sort(key=lambda goal: (goal.file != NAME, goal.line))
    listed = tuple(dict.fromkeys(_in_words(goal, copy, source) for goal in failed))
    hints: tuple[Note, ...] = ()
    if skipped := len(unproved) - len(failed):
        hints = (
            Note(ADVICE, f"CBMC left {skipped} more undecided, as they follow one that fails"),
        )
    loops = (loop for loop in copy.result.loops if loop.function == name)
    hints += tuple(note.or_at(x.line, x.column) for x in loops for note in x.skipped)
    return Verdict(copy.path, name, "open", len(goals), len(failed), listed, hints=hints)


def _in_words(goal: _Property, copy: AnnotatedCopy, source: SourceIndex) -> UnprovedGoal:
    """A failed check, with the user's own expression in place of CBMC's form of it."""
    path, line = copy.place(goal.file, goal.line)
    if goal.text == "ptr NULL or writable up to size":  # From CBMC's library, so it has no place.
        return UnprovedGoal(
            "a target of an `assigns` may not be writable", path, line, 0, goal.text
        )
    before, code, after = (*goal.text.partition(" in ")[::2], "")
    if goal.text.endswith(" is assignable"):
        code = goal.text.removeprefix("Check that ").removesuffix(" is assignable")
        before, after = "", " may be outside the `assigns`"
    owners = (x for x in source.units[0].defined if goal.line in source.lines(x))
    operations = Operations(source, next(owners, "") if goal.file == NAME else "")
    term = operations.term(code) if code else None
    if not (found := term and operations.find("value", term, goal.line)):
        return UnprovedGoal(goal.text, path, line)
    place = copy.original_line(found.position.line), copy.original_column(found.position)
    text = f"{before}{' in ' * bool(before)}{found.text}{after}"
    return UnprovedGoal(text, path, *place, goal.text)


def _with_callees(name: str, own: Mapping[str, Verdict], calls: Calls) -> Verdict:
    """A function's verdict, made `conditional` if it rests on a contract that is not proved."""
    if own[name].status == "proved":
        for callee in dict.fromkeys(callee for _, callee in calls):
            status = own[callee].status if callee in own else "not checked"
            if status != "proved" and name in with_callers([callee], calls):
                reason = f"the contract of `{callee}`, which is {status}"
                return replace(own[name], status="conditional", reason=reason)
    return own[name]
