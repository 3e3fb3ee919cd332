"""What a file says of the functions that it calls, and where their contracts would go."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from pycparser import c_ast

from cloop.frontend.linkage import declarator, definition_of
from cloop.frontend.lowering.calls import is_library
from cloop.frontend.lowering.context import Context, Dispatch, FileContext, Inferred
from cloop.frontend.lowering.contracts import parameter_names
from cloop.frontend.lowering.definitions import definitions_before
from cloop.frontend.lowering.instantiation import Instantiation
from cloop.frontend.lowering.logic_values import Unread
from cloop.frontend.lowering.survey import Survey
from cloop.frontend.reading.unit import Declaration
from cloop.frontend.typing.resolver import Resolver
from cloop.frontend.typing.scope import Object, Routine, Scope
from cloop.frontend.typing.types import CType, DataModel, Float, Int, decayed
from cloop.invariants.ir.call_graph import Linkage
from cloop.invariants.ir.paths import RESULT
from cloop.invariants.ir.reasons import Position
from cloop.invariants.ir.summary import Frame, Summary
from cloop.invariants.records import record


@record
class Site:
    """A declaration that can take a contract, and the summary in its parameters' names."""

    position: Position
    summary: Summary


class Callees:
    """Answers for the functions that one file declares, each by its name."""

    def __init__(self, context: FileContext) -> None:
        self._context = context
        self._file, self._unit = context.file, context.file.unit
        self.dispatches: Sequence[Dispatch] = ()
        self._named: dict[str, list[str]] = {}

    def _routine(self, name: str) -> Routine | None:
        symbol = self._file.find(name)
        return symbol if isinstance(symbol, Routine) else None

    def _declarations(self, name: str) -> tuple[Declaration, ...]:
        routine = self._routine(name)
        return routine.declarations if routine else ()

    def linkage(self, name: str) -> Linkage:
        return self._context.linkage(name)

    def stated(self, name: str) -> set[str]:
        """The kinds of clause in the user's contracts for it. An unknown one may be `assigns`."""
        clauses = (clause for each in self._declarations(name) for clause in each.contract)
        return {"assigns" if clause.kind == "unknown" else clause.kind for clause in clauses}

    def is_accounted_for(self, name: str) -> bool:
        """Whether a call of it may have known effects, with no contract from cloop."""
        routine, bodies = self._routine(name), self._context.bodies
        is_seen = bool(bodies.to_inline(name)) or bodies.writes_nothing(name)
        is_seen |= self._context.profile.checks_a_module and self._is_bare(name)
        return routine is None or is_library(routine) or "assigns" in self.stated(name) or is_seen

    def _is_bare(self, name: str) -> bool:
        """Whether all that is known of a function is its prototype."""
        has_body = self._unit.tokens_of(name) or self.linkage(name).file
        return not has_body and not self.summary(name)

    def irregularity(self, name: str) -> str:
        """Why a contract proved of its body may not hold of a call, or the empty string."""
        declarations = self._declarations(name)
        lists = (getattr(declarator(each).type, "args", None) or () for each in declarations)
        is_variadic = any(isinstance(x, c_ast.EllipsisParam) for listed in lists for x in listed)
        if is_variadic or any("weak" in each.attributes for each in declarations):
            return "it is weak or variadic"
        old_style = (
            x for each in declarations for x in getattr(each.node, "param_decls", ()) or ()
        )
        resolver = Resolver(self._file, self._file, self._file.evaluator_for(self._file))
        if any(_is_narrow(resolver.declared(x), self._file.model) for x in old_style):
            return "its old-style definition narrows an argument"
        return ""

    def has_own_contract(self, name: str) -> bool:
        return any(x.contract and not self._unit.header_of(x) for x in self._declarations(name))

    def headers(self, name: str, with_contract: bool = False) -> list[str]:
        """The project's headers that declare it."""
        own = (x for x in self._declarations(name) if not x.system)
        chosen = (x for x in own if x.contract or not with_contract)
        return list(filter(None, map(self._unit.header_of, chosen)))

    def assume(self, name: str, summary: Summary | None, is_final: bool = True) -> None:
        """Let calls rest on this summary from now on, or on none. A guess is not final."""
        linkage = self.linkage(name)
        self._context.summaries.pop(linkage, None)
        if summary:
            self._context.summaries[linkage] = summary
        if summary and summary.writes_nothing and is_final:
            self._context.pure.add(linkage)

    def summary(self, name: str) -> Summary | None:
        return self._context.summary_of(name)

    def forget(self) -> None:
        """Let calls rest on no summary."""
        self._context.summaries.clear()
        self._context.pure.clear()

    def infer(self, clauses: Mapping[str, Inferred]) -> None:
        """Read these clauses from now on as part of the functions' contracts."""
        self._context.inferred = clauses

    def dispatch(self, dispatches: Sequence[Dispatch]) -> None:
        """Take these `calls` as written from now on."""
        self.dispatches = dispatches
        self._context.dispatches = {call: each for each in dispatches for call in each.calls}
        self._context.inferred = dict(self._context.inferred)  # So each function is lowered anew.

    def called_by(self, name: str) -> list[str]:
        """The functions that one calls: by name, under a `calls`, or in a body that is inlined."""
        if name not in self._named:
            found = self._named[name] = self._unit.callees(name)
            for callee in filter(self.is_inlined, found):
                found += [x for x in self._unit.callees(callee) if x not in found]
        own = (x for x in self.dispatches if x.key.function == name)
        targets = (target for each in own for target in each.targets)
        return list(dict.fromkeys((*self._named[name], *targets)))

    def rests_on(self, name: str) -> list[str]:
        """Those of a function's callees whose clauses, as cloop finds them, its calls use."""
        return list(filter(self.can_be_summarised, self.called_by(name)))

    def can_be_summarised(self, name: str) -> bool:
        """Whether callers use a function's summary. CBMC's use a contract or a small body alone."""
        is_known = self._context.profile.sees_through_calls and self.stated(name)
        return name in self._unit.defined and not (is_known or self.is_inlined(name))

    def is_inlined(self, name: str) -> bool:
        return bool(self._context.bodies.to_inline(name))

    def site(self, name: str, summary: Summary) -> Site | None:
        """Place a summary in this file: with the contract there, the definition, or a prototype."""
        own = [each for each in self._declarations(name) if not self._unit.header_of(each)]
        own.sort(key=lambda each: (not each.contract, not isinstance(each.node, c_ast.FuncDef)))
        position = self._unit.contract_place(own[0]) if own else None
        if position is None:
            return None
        theirs = parameter_names(own[0].node)
        for path in summary.paths:
            is_named = "".join(theirs[path.position : path.position + 1])
            if not is_named if path.kind == "parameter" else path.root in theirs:
                return None
        renamed = summary.renamed(theirs)
        is_body = own[0] is definition_of(self._unit, name)
        if is_body or self._can_say(name, own[0], renamed, position):
            return Site(position, renamed)
        return None

    def _can_say(
        self, name: str, prototype: Declaration, summary: Summary, position: Position
    ) -> bool:
        """Whether all that the summary names is declared by the time of a prototype."""
        routine = self._routine(name)
        assert routine is not None
        context = Context(self._context, Survey(), Scope(self._file))
        context.draft.node = prototype.node
        context.vocabulary.definitions = definitions_before(context, prototype.node)
        types = *(routine.ctype.parameters or ()), routine.ctype.result
        *formals, result = (
            context.storage.object(Object("", decayed(x), "parameter")) for x in types
        )
        instance = Instantiation(context, formals, result=context.access.peek(result))
        try:
            instance.places(summary.frame or Frame())
            for claim in summary.ensures:
                instance.term(claim)
        except Unread:
            return False
        library = context.library_objects
        paths = [path for path in summary.paths if path != RESULT and path.root not in library]
        are_global = (path for path in paths if path.kind in ("internal", "external"))
        return all(self._unit.declared_before(x.root, position) for x in are_global) and all(
            self._context.words.can_name(word, position)
            for word in (*summary.fields, *(x.root for x in paths if x.kind != "result"))
        )


def _is_narrow(ctype: CType, model: DataModel) -> bool:
    """Whether a call with no prototype passes a wider type than this."""
    if isinstance(ctype, Int):
        return ctype.bits < model.integer.bits
    return isinstance(ctype, Float) and ctype.bits < 64
