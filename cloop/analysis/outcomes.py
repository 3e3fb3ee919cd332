"""What is proved of one function, as plain results."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import field, replace

from cloop.analysis.analyser import FileAnalyser
from cloop.analysis.diagnosis import foundations, open_goals
from cloop.analysis.notes import note_of, run_of
from cloop.analysis.tracing import limit_notes, trace_notes
from cloop.frontend.program import LoweredFunction
from cloop.invariants.driver.analysis import FunctionFacts, LoopFacts
from cloop.invariants.inference.summaries import ContractFacts
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import ClauseKey, Function
from cloop.invariants.ir.reasons import Reason
from cloop.invariants.ir.summary import Frame, Summary
from cloop.invariants.loops.view import LoopView
from cloop.invariants.records import record
from cloop.invariants.review.witness import refute
from cloop.options import Request
from cloop.results import ClauseKind, LoopResult, Note, Refutation


@record
class Outcome:
    """All that is found of one function.

    `callees` has, for each loop, the function whose contract would give it a frame. `unmet`
    are those of cloop's `requires` and `ensures` that are not proved here. Its contract rests on
    the `assumptions`.
    """

    loops: tuple[LoopResult, ...]
    callees: tuple[str, ...]
    summary: Summary | Reason = field(default_factory=Summary)
    unmet: frozenset[ClauseKey] = frozenset()
    assumptions: tuple[Note, ...] = ()


def outcome_of(session: FileAnalyser, function: LoweredFunction, request: Request) -> Outcome:
    facts = session.analyse(function)
    session.definitions.place = function.start
    results = tuple(_result(session, function, each, request) for each in facts.loops)
    callees = tuple("".join(reason.callee for reason in each.why) for each in facts.loops)
    session.on_work(None)
    interface = function.model.interface
    assumptions = tuple(map(note_of, interface.assumptions)) if interface else ()
    return Outcome(results, callees, summary_of(facts, function.model), facts.unmet, assumptions)


def summary_of(facts: FunctionFacts, function: Function) -> Summary | Reason:
    """The proved clauses of those kinds that the user's contract lacks."""
    contract, interface = facts.summary, function.interface
    if not (isinstance(contract, ContractFacts) and interface):
        return contract if isinstance(contract, Reason) else Summary()
    ensures = contract.ensures if may_ensure(facts, function) else []
    frame = None if "assigns" in interface.stated else _frame(contract)
    return Summary.of(
        frame, [] if "ensures" in interface.stated else ensures, contract.is_unchanged
    )


def may_ensure(facts: FunctionFacts, function: Function) -> bool:
    """Whether an `ensures` is safe. Beside a frame that lacks a write, callers prove anything."""
    contract, interface = facts.summary, function.interface
    if interface is None or "assigns" not in interface.stated:
        return True
    return isinstance(contract, ContractFacts) and _frame(contract).is_within(
        interface.stated_frame
    )


def _frame(contract: ContractFacts) -> Frame:
    return Frame(tuple(contract.assigned), tuple(contract.regions))


def _result(
    session: FileAnalyser, function: LoweredFunction, facts: LoopFacts, request: Request
) -> LoopResult:
    loop, view = facts.loop, facts.view
    place = loop.position.line, loop.position.column
    writer = session.writer(function, view) if view else None
    clauses = tuple(writer.clauses(facts, smtlib=request.details)) if writer else ()
    given = loop.given
    kinds: dict[ClauseKind, object] = {
        "assigns": given.has_assigns,
        "invariant": given.invariants,
        "variant": given.has_variant,
    }
    result = LoopResult(
        function.model.name,
        *place,
        skipped=tuple(
            note_of(why, "warning" if why.code == Code.VACUOUS else "note") for why in facts.why
        ),
        given=tuple(kind for kind, is_there in kinds.items() if is_there),
    )
    if view is None or writer is None:
        return result
    assumptions = (
        (*map(note_of, loop.assumptions), *foundations(facts, writer.printer)) if clauses else ()
    )
    trace = limit_notes(facts, function.reached)
    if session.options.trace:
        trace += trace_notes(facts, writer.printer)
    result = replace(result, clauses=clauses, assumptions=assumptions, trace=trace)
    if request.details or request.diagnose:
        diagnoses = open_goals(function.model, facts, writer.printer)
        result = replace(result, skipped=(*result.skipped, *diagnoses))
    if request.details:
        result = replace(result, refuted=tuple(_refutations(function, view)))
    if request.explain and request.line in (None, loop.position.line):
        from cloop.analysis.explaining import explain

        session.on_work(place)
        names = request.variables
        chosen = None if names is None else [v for v in loop.visible if v.name in names]
        result = replace(result, explanation=explain(view, writer.printer, chosen))
    return result


def _refutations(function: LoweredFunction, view: LoopView) -> Iterator[Refutation]:
    for stated in view.loop.given.invariants:
        if stated.condition is not None and stated.condition not in view.known:
            witness = refute(function.model, view.loop, stated.condition)
            if witness is not None:
                position = stated.position
                acsl = stated.text.removeprefix("loop").lstrip().removeprefix("invariant")
                acsl = acsl.removesuffix(";").strip()
                yield Refutation(acsl, position.line, position.column, run_of(witness))
