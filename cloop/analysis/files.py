"""From a file's text to its results."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from types import MappingProxyType

from cloop.analysis.analyser import FileAnalyser
from cloop.analysis.contracts import Contracts, Summarise
from cloop.analysis.harnesses import Harnessed
from cloop.analysis.links import Links, Shared
from cloop.analysis.module_contracts import ModuleContracts
from cloop.analysis.notes import note_of
from cloop.analysis.outcomes import Outcome
from cloop.analysis.progress import OnWork, Place
from cloop.analysis.reuse import Outcomes
from cloop.errors import Error
from cloop.frontend.acsl.tokens import tokenize
from cloop.frontend.linkage import called_by, definition_of, meaning_of
from cloop.frontend.program import LoweredFunction, Program
from cloop.frontend.reading.unit import FunctionDefinition
from cloop.invariants import limits
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import loops
from cloop.invariants.ir.reasons import Position, Reason
from cloop.invariants.ir.summary import Summary
from cloop.options import Options, Request
from cloop.results import Contract, Definition, FileResult, LoopResult, Note
from cloop.verifiers.registry import VERIFIERS
from cloop.verifiers.wp.profile import WP_FOR_MODULES

_MACRO_WORDS = (
    "loop", "assigns", "loop_invariant", "decreases", "loop_entry", "object_whole", "object_from",
    "object_upto", "same_object",
)  # fmt: skip


def analyze_text(
    text: str,
    path: str,
    options: Options,
    request: Request | None = None,
    *,
    abandoned: Mapping[Place, Note] = MappingProxyType({}),
    on_work: OnWork = lambda _: None,
) -> FileResult:
    """Analyse a file by itself, in this process."""
    return analyze_among(Shared(), text, path, options, request or Request(), abandoned, on_work)[0]


@limits.room_for_analysis()
def analyze_among(
    shared: Shared,
    text: str,
    path: str,
    options: Options,
    request: Request,
    abandoned: Mapping[Place, Note],
    on_work: OnWork,
) -> tuple[FileResult, Links]:
    """Analyse a file's text among the others. `path` serves quoted includes and messages only."""
    is_for_wp = options.to == "acsl"
    options = replace(
        options,
        contracts=options.writes_contracts and is_for_wp,
        requires=options.requires and is_for_wp,
    )
    try:
        whole = Harnessed(text, path, options)
    except Error as error:
        note = replace(error.note, text=f"the harness {error.path}: {error.note.text}")
        return FileResult(path, messages=(note,)), Links()
    # The functions that are asked for rest on the loops of those that they call.
    is_modular = options.contracts or not is_for_wp
    widened = replace(whole.options, functions=()) if is_modular else whole.options
    profile = WP_FOR_MODULES if options.requires else VERIFIERS[options.to].profile(options)
    if options.minimal:
        is_checked = profile.checks_run_time_errors or options.checks_safety
        profile = replace(profile, is_minimal=True, checks_run_time_errors=is_checked)
    session = FileAnalyser(
        whole.text, path, widened, abandoned, on_work, profile=profile, rewritten=shared.headers
    )
    if request.links_only:
        return FileResult(path), _links(session.program, path, shared)
    if clash := whole.clash(session.program.unit):
        return FileResult(path, messages=(clash,)), Links()
    result, links = _File(session, path, request, shared).analyse(options.functions)
    return whole.of_the_file(result), links


def _links(program: Program, path: str, shared: Shared) -> Links:
    """A file's part of the call graph, and the meaning that it gives to headers' functions."""
    unit, linkage = program.unit, program.callees.linkage
    calls = {linkage(name): tuple(map(linkage, called_by(unit, name))) for name in unit.defined}
    meanings, shadowed = {}, unit.aliases() if shared.headers else []
    for name in filter(unit.tokens_of, dict.fromkeys(unit.own_tokens)):
        definition, function = definition_of(unit, name), linkage(name)
        if definition and (unit.header_of(definition) or os.path.realpath(path)) in shared.headers:
            meanings[function] = meaning_of(unit, name)
        elif not function.file:  # An included file may hold its body.
            calls.setdefault(function, ())
        elif program.callees.headers(name):
            shadowed.append(name)
    return Links(calls, meanings, tuple(shadowed), included=tuple(unit.included()))


class _File:
    """The analysis of one file's functions, callees first where contracts are wanted."""

    def __init__(self, session: FileAnalyser, path: str, request: Request, shared: Shared) -> None:
        self._session, self._program, self._unit = session, session.program, session.program.unit
        self._path, self._request, self._shared = path, request, shared
        self._reuse = Outcomes(session, request)
        self._outcomes: dict[str, Outcome] = {}
        self._named: set[str] = set()
        for function in shared.divergent:
            text = f"`{function.name}` means something else in a file that includes it"
            self._program.refused[function.name] = Reason(Code.DIFFERS_BY_FILE, text)

    @cached_property
    def _contracts(self) -> Contracts:
        return self._new_contracts(self._summarise)

    def _new_contracts(self, summarise: Summarise) -> Contracts:
        return Contracts(self._program, self._session.settings, self._shared, summarise)

    def analyse(self, wanted: Sequence[str]) -> tuple[FileResult, Links]:
        contracts: tuple[Contract, ...] = ()
        names, links, module = list(self._unit.defined), Links(), None
        if self._session.profile.sees_through_calls:
            # It runs the callees, so what they need and do may be used without being written.
            looping = (x.name for x in self._unit.functions if x.name in wanted or not wanted)
            module = ModuleContracts(self._session, list(looping), self._new_contracts)
            self._contracts, _ = module.settle(self._summarise, self._outcomes)
            names = [*module.names, *wanted]
        elif self._session.options.contracts:
            chosen = [name for name in names if name in wanted or not wanted]
            module = ModuleContracts(
                self._session, chosen, self._new_contracts, self._shared.is_included
            )
            self._contracts, contracts = module.settle(self._summarise, self._outcomes)
            names, contracts = module.names, tuple(map(self._with_assumptions, contracts))
            links = Links(summaries=self._contracts.summaries)
        elif self._shared.exports:
            self._contracts.settle(())  # It keeps calls to other files from Frama-C's default.
        writers = (
            x.name for x, it in self._shared.exports.items() if not it.summary.writes_nothing
        )
        links = replace(links, writers=tuple(writers))
        is_narrowed = bool(wanted and module)
        outcomes = self._loop_outcomes(
            [each for each in self._unit.functions if each.name in names or not is_narrowed]
        )
        results = [
            LoopResult(name, position.line, position.column, skipped=(note_of(reason),))
            for name, position, reason in self._program.unmodelled()
            if name in names or not is_narrowed
        ]
        definitions = self._placed_definitions(outcomes)
        messages = (*self._session.messages, *self._unknown_variables())
        for outcome in outcomes:  # Last, as the contracts that this tries are not written.
            results += map(self._advised, outcome.loops, outcome.callees)
        results.sort(key=lambda result: (result.line, result.column))
        messages += tuple(self._unusable_macros(results))
        drafts = self._suggestions(module, wanted or names) if self._request.requirements else ()
        requirements = {draft.function: draft.clauses for draft in drafts}
        found = tuple(results), definitions, messages, contracts, requirements, drafts
        return FileResult(self._path, *found), links

    def _with_assumptions(self, contract: Contract) -> Contract:
        outcome = self._outcomes.get(contract.function)
        return (
            replace(contract, assumptions=outcome.assumptions)
            if outcome and contract.clauses and not contract.is_dispatch
            else contract
        )

    def _suggestions(
        self, module: ModuleContracts | None, names: Sequence[str]
    ) -> tuple[Contract, ...]:
        """The `requires` that would rule out run-time errors, which are all goals for this."""
        if module is None or not self._session.options.requires:
            session = self._session.with_profile(WP_FOR_MODULES)
            new_contracts = partial(Contracts, session.program, session.settings, self._shared)
            module = ModuleContracts(
                session, [x for x in names if x in self._unit.defined], new_contracts
            )
        return tuple(module.suggestions())

    def _loop_outcomes(self, definitions: Sequence[FunctionDefinition]) -> list[Outcome]:
        """The outcomes of these functions, in the order of the text."""
        pending = [each for each in definitions if each.name not in self._outcomes]
        functions: Iterable[LoweredFunction] = filter(None, map(self._with_loops, pending))
        if self._request.processes > 1:
            self._reuse.spread(functions := list(functions))
        for function in functions:
            self._outcomes[function.model.name] = self._reuse.of(function)
        return [self._outcomes[each.name] for each in definitions if each.name in self._outcomes]

    def _with_loops(self, definition: FunctionDefinition) -> LoweredFunction | None:
        self._session.on_work(None)
        function = self._program.lower(definition)
        if isinstance(function, Reason):
            return None
        found = loops(function.model.body)
        if not any(self._request.line in (None, loop.position.line) for loop in found):
            return None
        self._named.update(variable.name for loop in found for variable in loop.visible)
        return function

    def _summarise(self, name: str) -> Summary | Reason:
        self._session.on_work(None)
        definition = self._unit.function(name)
        function = definition and self._program.lower(definition, "contract")
        if not isinstance(function, LoweredFunction):
            return function or Reason(Code.NO_CONTRACT, "it could not be read")
        self._outcomes[name] = self._reuse.of(function)
        return self._outcomes[name].summary

    def _advised(self, loop: LoopResult, callee: str) -> LoopResult:
        """Where a callee lacks a contract, say which one would do."""
        if not callee or (self._request.is_brief and loop.clauses):
            return loop
        is_own = callee in self._unit.defined
        if is_own and (not self._request.is_brief or self._is_small(callee)):
            self._contracts.settle([callee])
        contract = self._contracts.found.get(callee)
        is_imported = self._program.callees.linkage(callee) in self._shared.exports
        if contract is None and is_imported and self._session.options.contracts:
            advice = "give it one in its header; -v on its own file says why cloop puts none there"
        elif contract is None and is_own:
            advice = "give it one, or try --contracts"
        elif contract is None:
            advice = "give it one, or name its header among the paths, with --contracts"
        elif contract.clauses:
            advice = f"it needs `{' '.join(contract.clauses)}`, which --contracts adds"
        else:
            why = "".join(note.text.partition(": ")[2] for note in contract.skipped)
            advice = f"give it one; cloop finds none, as {why}" if why else "give it one"
        skipped = (
            replace(x, text=f"{x.text}: {advice}") if x.code == Code.CALLEE_WITHOUT_CONTRACT else x
            for x in loop.skipped
        )
        return replace(loop, skipped=tuple(skipped))

    def _is_small(self, function: str) -> bool:
        """Whether a function, with all that it calls, is quick to analyse."""
        reached = [function]
        for name in reached:
            reached += [x for x in self._program.callees.rests_on(name) if x not in reached]
        return not limits.ADVISED_TOKENS.exceeded_by(
            sum(len(self._unit.tokens_of(x)) for x in reached)
        )

    def _placed_definitions(self, outcomes: Sequence[Outcome]) -> tuple[Definition, ...]:
        """Place each logic definition before its first use in the text."""
        placed = []
        for definition in self._session.definitions.written:
            clauses = ((x.function, c) for each in outcomes for x in each.loops for c in x.clauses)
            users = (f for f, c in clauses if definition.name in (x.text for x in tokenize(c.acsl)))
            if first := self._unit.function(next(users, "")):
                definition = replace(definition, line=first.start.line, column=first.start.column)
            placed.append(definition)
        return tuple(placed)

    def _unusable_macros(self, results: Sequence[LoopResult]) -> Iterator[Note]:
        options = self._session.options
        places = [Position(x.line, x.column) for x in results if x.clauses]
        for word, macro in options.macros.items() if options.to == "cbmc" else ():
            if word not in _MACRO_WORDS:
                text = f"`{word}` is no word that a macro can stand for: {', '.join(_MACRO_WORDS)}"
                yield Note("bad-macro", text, level="error")
            elif place := next((x for x in places if not self._unit.defines(macro, x)), None):
                text = f"`{macro}`, which is to stand for `{word}`, is no macro here"
                yield Note("bad-macro", text, place.line, place.column, "error")

    def _unknown_variables(self) -> Iterator[Note]:
        for name in self._request.variables or ():
            if name not in self._named:
                text = f"no loop here has a variable `{name}`"
                yield Note("unknown-variable", text, level="error")
