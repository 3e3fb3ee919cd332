"""Lowers C statements, and the ACSL assertions among them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field, replace
from typing import Any

from pycparser import c_ast

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.lowering.access import Moment
from cloop.frontend.lowering.clauses import Snapshot, at_call, note_unread, read_clause
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.declarations import Declarations
from cloop.frontend.lowering.definitions import logic_reader
from cloop.frontend.lowering.draft import OpenLoop, Step, Unmodelled
from cloop.frontend.lowering.expressions import Expressions
from cloop.frontend.lowering.jumps import Jumps
from cloop.frontend.lowering.logic_values import View, term_of
from cloop.frontend.lowering.loops import LoopSite
from cloop.frontend.lowering.mistakes import warn_of_locals_at_entry, warn_of_wide_frame
from cloop.frontend.lowering.survey import PURE, identifiers
from cloop.frontend.lowering.switches import local_around_default
from cloop.frontend.lowering.values import Value
from cloop.frontend.reading.loops import LOOPS
from cloop.frontend.reading.nodes import Annotation, Asm, CaseRange, ComputedGoto, within
from cloop.frontend.typing.scope import Object, Routine
from cloop.frontend.typing.types import VOID, Int, unqualified
from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.model import START, Assert, Assume, Jump, Label, MayStop, Probe
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.records import record


@record(frozen=False)
class _Switch:
    """A `switch` whose body is being lowered. `dispatch` has the jump to each case so far."""

    subject: Value
    loops: tuple[OpenLoop, ...]
    dispatch: list[Step] = field(default_factory=list)
    default: Label | None = None


@record
class _Around:
    """The constructs around a statement that it may refer to."""

    after: Label | None = None
    next: Label | None = None
    switch: _Switch | None = None
    loop_moments: dict[str, Moment] = field(default_factory=dict)


class Statements:
    """Lowers the statements of one body.

    A `return` assigns `result`, or the variables in its `fields`, and jumps to `end`.
    """

    def __init__(
        self,
        context: Context,
        function: Routine,
        result: Variable | None,
        fields: Sequence[tuple[str, Value]] = (),
    ) -> None:
        self._context = context
        self._function = function
        self._draft = context.draft
        self._result_type = unqualified(function.ctype.result)
        self._result, self._fields = result, fields
        self._around = _Around()
        self._moments: dict[str, Moment] = {"Here": t.var, "Pre": at_call}
        self.expressions = Expressions(context, self)
        self._declarations = Declarations(context, self.expressions)
        self.jumps = Jumps(context)
        self.end = Label("return")
        self.sites: list[LoopSite] = []
        self.not_loops: set[c_ast.Node] = set()

    def run(self, node: Any) -> None:
        if node.coord is not None:
            self._draft.node = node
        match node:
            case c_ast.Compound():
                with self._context.block():
                    self.run_all(node.block_items)
            case c_ast.Decl() | c_ast.Typedef():
                self._declarations.declare(node)
            case c_ast.DeclList():
                self.run_all(node.decls)
            case c_ast.If():
                self._if(node)
            case c_ast.For() | c_ast.While() | c_ast.DoWhile():
                with self._context.block():
                    self._loop(node)
            case c_ast.Switch():
                self._switch(node)
            case c_ast.Case() | c_ast.Default():
                self._case(node)
            case c_ast.Break() | c_ast.Continue():
                label = self._around.after if isinstance(node, c_ast.Break) else self._around.next
                self._draft.emit(Jump(label or self._misplaced("`break` or `continue`")))
            case c_ast.Return():
                self._return(node.expr)
            case c_ast.Goto():
                self.jumps.goto(node.name)
            case c_ast.Label():
                self.jumps.place(node.name)
                self._moments.setdefault(node.name, Snapshot(self._draft))
                self.run(node.stmt)
            case ComputedGoto():
                self.expressions.run(node.target)
                self._may_jump(list(self._context.survey.addressed_labels))
                self._draft.emit(Assume(t.FALSE))
            case Asm():
                self._asm(node)
            case Annotation():
                self._annotation(node)
            case c_ast.EmptyStatement() | c_ast.StaticAssert():
                pass
            case _:
                self.expressions.run(node)

    def run_all(self, nodes: list[Any] | None) -> None:
        for node in nodes or ():
            self.run(node)

    def _misplaced(self, what: str) -> Label:
        raise Unmodelled(self._draft.reason(Code.UNKNOWN_CONSTRUCT, f"a {what} is out of place"))

    def checked(self, item: acsl.Clause | acsl.Unreadable, is_goal: bool) -> Term:
        """The condition of one of CBMC's assertions or assumptions, as far as it can be read."""
        if isinstance(item, acsl.Unreadable):
            note_unread(self._draft, item)
            self._forget_all(
                Code.UNREAD_CLAUSE, "an assertion that cannot be read may have effects"
            )
            return t.TRUE
        view = View(self._context.scope, t.var, self._moments)
        return t.and_(*read_clause(logic_reader(self._context, is_goal), item, view))

    def statement_expression(self, node: Any) -> Value:
        items = node.block_items or []
        with self._context.block():
            if not items or not isinstance(items[-1], _EXPRESSIONS):
                self.run_all(items)
                return Value(VOID)
            self.run_all(items[:-1])
            return self.expressions.value(items[-1])

    def _if(self, node: Any) -> None:
        chain = [node]
        while isinstance(chain[-1].iffalse, c_ast.If):
            chain.append(chain[-1].iffalse)
        if len(chain) <= limits.NESTED_ARMS:
            condition = self.expressions.condition(node.cond)
            self._draft.branch(condition, self._arm(node.iftrue), self._arm(node.iffalse))
            return
        end = Label("end if")
        for link in chain:
            self._draft.node = link
            condition = self.expressions.condition(link.cond)
            self._draft.branch(condition, [*self._arm(link.iftrue), Jump(end)])
        self._draft.emit(*self._arm(chain[-1].iffalse), end)

    def _arm(self, node: c_ast.Node | None) -> list[Step]:
        with self._draft.aside() as steps:
            if node is not None:
                self.run(node)
        return steps

    def _loop(self, node: Any) -> None:
        draft, outer = self._draft, self._around
        after, following = Label("break"), Label("continue")
        runs_once = self._runs_once(node)
        place = self._context.unit.loop(node)
        # Frama-C keeps such a `do ... while (0)` as a loop, which needs its `loop assigns`.
        stays_loop = runs_once and _is_left_early(node.stmt) and not self._context.unit.reads_cbmc
        stays_loop &= not self._context.profile.counts_iterations
        if runs_once and not place.clauses and (place.reason or not stays_loop):
            self.not_loops.add(node)
            if stays_loop and self._context.profile.forgets_all_without_frame:
                text = "WP takes a `do ... while (0)` with a `break` or `continue` for a loop"
                self._forget_all(Code.UNANNOTATED_ONCE, f"{text}, and this one cannot be annotated")
            self._around = replace(outer, after=after, next=following)
            self.run(node.stmt)
            draft.emit(following, after)
            self._around = outer
            return
        if isinstance(node, c_ast.For) and node.init is not None:
            self.run(node.init)
        warn_of_locals_at_entry(self._context, place.clauses)
        warn_of_wide_frame(self._context, self._function, place.clauses)
        entry = Snapshot(draft)
        site = LoopSite(self._context, node, self._moments)
        self.sites.append(site)
        with site.body():
            moments: dict[str, Moment] = {"LoopEntry": entry, "LoopCurrent": Snapshot(draft)}
            if self._context.profile.forgets_local_statics:
                self._rewrite_statics(site)
            # A `break` in a statement expression of the loop's head belongs to the outer loop.
            if not isinstance(node, c_ast.DoWhile):
                self._leave_unless(node.cond, after)
            if self._context.profile.counts_iterations:
                draft.emit(Probe(((START, t.TRUE),)))
            self._around = _Around(after, following, outer.switch, moments)
            self.run(node.stmt)
            self._around = outer
            draft.emit(following)
            if runs_once:
                draft.emit(Jump(after))
            elif isinstance(node, c_ast.DoWhile):
                self._leave_unless(node.cond, after)
            elif isinstance(node, c_ast.For) and node.next is not None:
                self.run(node.next)
        draft.emit(after)

    def _rewrite_statics(self, site: LoopSite) -> None:
        """Assign each static local its own value, so that only an invariant keeps that."""
        context = self._context
        for symbol in site.local_symbols.values():
            if (
                isinstance(symbol, Object)
                and symbol.duration == "static"
                and not symbol.ctype.const
                # CBMC drops a variable that only its declaration names.
                and context.unit.tokens_of(site.place.function).count(symbol.name) > 1
            ):
                slot = context.storage.object(symbol)
                if not slot.variable.is_array and (value := context.access.peek(slot)):
                    context.access.assign(slot.variable, value)

    def _runs_once(self, node: Any) -> bool:
        if not isinstance(node, c_ast.DoWhile):
            return False
        condition = node.cond.expr if isinstance(node.cond, c_ast.Cast) else node.cond
        return isinstance(condition, c_ast.Constant) and self.expressions.constant(condition) == 0

    def _leave_unless(self, guard: Any, after: Label) -> None:
        if guard is None:
            return
        if guard.coord is not None:
            self._draft.node = guard
        is_conjunction = isinstance(guard, c_ast.BinaryOp) and guard.op == "&&"
        if is_conjunction and self._context.survey.effects(guard) is not PURE:
            self._leave_unless(guard.left, after)
            self._leave_unless(guard.right, after)
        elif (condition := self.expressions.condition(guard)) is not t.TRUE:
            self._draft.branch(t.not_(condition), [Jump(after)])

    def _switch(self, node: Any) -> None:
        draft, outer, after = self._draft, self._around, Label("break")
        promoted = self._context.arithmetic.unary("+", self.expressions.value(node.cond))
        switch = _Switch(promoted, draft.loops)
        is_missed = self._context.profile.misses_switch_locals
        if is_missed and (local := local_around_default(node.stmt, self._context.scope)):
            text = f"WP cannot tell that {local} is local to the `switch`: give its case braces"
            draft.unknown_write(Code.SWITCH_LOCAL, text)
        self._around = replace(outer, after=after, switch=switch)
        body = self._arm(node.stmt)
        self._around = outer
        draft.emit(*switch.dispatch, Jump(switch.default or after), *body, after)

    def _case(self, node: Any) -> None:
        switch, label = self._around.switch, Label("case")
        if switch is None:
            self._misplaced("case label")
            return
        self.jumps.check_entry(switch.loops, self._draft.loops)
        if isinstance(node, c_ast.Default):
            switch.default = label
        else:
            with self._draft.aside() as steps:
                self._draft.branch(self._matches(switch.subject, node.expr), [Jump(label)])
            switch.dispatch += steps
        self._draft.emit(label)
        self.run_all(node.stmts)

    def _matches(self, subject: Value, case: Any) -> Term:
        if not isinstance(subject.ctype, Int):
            return self._context.arithmetic.truth(Value(subject.ctype))
        compare, convert = self._context.arithmetic.compare, self._case_value
        if isinstance(case, CaseRange):
            low, high = convert(case.low, subject.ctype), convert(case.high, subject.ctype)
            return t.and_(compare("<=", low, subject), compare("<=", subject, high))
        return compare("==", subject, convert(case, subject.ctype))

    def _case_value(self, node: c_ast.Node, ctype: Int) -> Value:
        value = self.expressions.converted(node, ctype)
        is_wide = value.term and value.term.op == "const" and value.term.integer >= 2**63
        if is_wide and self._context.profile.aborts_on_wide_cases:
            text = "WP aborts on a `case` of 2^63 or more once the function has a goal"
            raise Unmodelled(self._draft.reason(Code.WIDE_CASE, text))
        return value

    def _return(self, expression: c_ast.Node | None) -> None:
        if expression is not None and self._result is not None:
            value = self.expressions.converted(expression, self._result_type)
            self._context.access.assign(self._result, value)
        elif expression is not None and self._fields:
            given = dict(self.expressions.copy(expression).fields)
            for name, target in self._fields:
                part = given.get(name) or Value(target.ctype)
                self._context.access.assign(term_of(target).variable, part)
        elif expression is not None:
            self.expressions.run(expression)
        self._draft.emit(Jump(self.end))

    def _asm(self, node: Asm) -> None:
        self.expressions.values([*node.inputs, *node.outputs])
        for name in identifiers(list(node.outputs)) if self._context.profile.knows_objects else ():
            if isinstance(symbol := self._context.scope.find(name), Object):
                self._context.access.spoil(self._context.storage.object(symbol))
        self._forget_all(Code.ASM, "WP takes an `asm` statement to write everything")
        self._may_jump(list(node.labels))

    def _forget_all(self, code: Code, text: str) -> None:
        self._draft.unknown_write(code, text)
        self._draft.havoc(self._context.aliasing.everything, self._draft.reason(code, text))

    def _may_jump(self, labels: list[str]) -> None:
        for name in labels:
            taken = self._context.arithmetic.unknown_truth(
                Code.UNKNOWN_JUMP, "its target is not known"
            )
            with self._draft.aside() as steps:
                self.jumps.goto(name)
            self._draft.branch(taken, steps)

    def _annotation(self, node: Annotation) -> None:
        context = self._context
        view = View(context.scope, t.var, self._moments | self._around.loop_moments)
        warn_of_locals_at_entry(context, (x for x in node.items if "loop" not in x.kind))
        for item in node.items:
            if item.kind == "admit" or isinstance(item, acsl.Unreadable):
                self._draft.emit(MayStop())
            if item.kind not in ("assert", "check", "unknown") or isinstance(item, acsl.Definition):
                continue
            premise = context.premise_of(item.behaviors)
            if isinstance(item, acsl.Unreadable) or premise is None:
                note_unread(self._draft, item)
            elif (goals := read_clause(logic_reader(context), item, view)) and item.position:
                goal = t.implies(premise, t.and_(*goals))
                self._draft.emit(Assert(goal, "assertion", item.position))


def _is_left_early(body: c_ast.Node) -> bool:
    """Whether a loop's body has a `break` or `continue` of that loop."""
    breaks = (isinstance(node, c_ast.Break) for node in within(body, (*LOOPS, c_ast.Switch)))
    return any(breaks) or any(isinstance(node, c_ast.Continue) for node in within(body, LOOPS))


_EXPRESSIONS = (
    c_ast.ArrayRef,
    c_ast.Assignment,
    c_ast.BinaryOp,
    c_ast.Cast,
    c_ast.Compound,
    c_ast.CompoundLiteral,
    c_ast.Constant,
    c_ast.ExprList,
    c_ast.FuncCall,
    c_ast.GenericSelection,
    c_ast.ID,
    c_ast.StructRef,
    c_ast.TernaryOp,
    c_ast.UnaryOp,
)
