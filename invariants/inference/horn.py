"""Asks z3's Spacer for invariants that prove some goals. Its answer is only a guess."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Loop
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.terms import Term
from cloop.invariants.proof.checker import Checker, Obligation
from cloop.invariants.proof.smt import syntax, theory
from cloop.invariants.proof.smt.solver import Z3, sort_of
from cloop.invariants.proof.smt.syntax import SExpression
from cloop.invariants.records import record
from cloop.invariants.semantics.execution import State, Visit

_SETUP = """(set-logic HORN)(set-option :fp.engine spacer)
(set-option :fp.xform.slice false)(set-option :fp.xform.inline_linear false)
(set-option :fp.xform.inline_eager false)(set-option :fp.xform.subsumption_checker false)
(set-option :fp.xform.compress_unbound false)"""
_STRATEGIES = ("(set-option :fp.spacer.global true)", "(set-option :fp.spacer.global false)")


class _Unreadable(Exception):
    """Spacer's answer is beyond what an invariant can say."""


@record
class _Clause:
    """The body of a Horn clause: the invariant of the last loop, if any, and the facts since."""

    premise: Visit | None
    facts: list[Term]


def solve(
    checker: Checker, arguments: Mapping[Loop, Sequence[Term]], goals: Sequence[Obligation]
) -> dict[Loop, Term]:
    """Return an invariant over each loop's `arguments`, or nothing if Spacer finds none."""
    script = _Script(checker, arguments)
    for loop in arguments:
        visit = checker.execution.visits[loop]
        for state in (visit.entry, visit.back):
            if state is not None:
                script.add(state.path.since(), (visit, state))
    for goal in goals:
        script.add([*goal.path.since(), t.not_(goal.goal)], None)
    if script.too_large:
        return {}
    facts = (fact for goal in goals for fact in goal.path.since())
    is_scalar = not any(t.mentions(fact, "load") for fact in facts)
    budget = limits.HORN_WORK if is_scalar else limits.BLIND_HORN_WORK
    for strategy in _STRATEGIES:
        z3 = Z3(limits.HORN_SECONDS)
        z3.tell(_SETUP + strategy + script.text())
        status = z3.check(budget)
        checker.solver.timed_out |= status == "timeout"
        if status == "sat":
            return script.read(z3.run("(get-model)"))
        if status == "unsat":
            break
        budget.report()
    return {}


class _Script:
    """The Horn clauses of a function in SMT-LIB, with one unknown predicate for each loop."""

    def __init__(self, checker: Checker, arguments: Mapping[Loop, Sequence[Term]]) -> None:
        self.checker, self.arguments = checker, arguments
        self.names = {loop: f"inv{index}" for index, loop in enumerate(arguments)}
        self.clauses: list[str] = []
        self.too_large = False

    def text(self) -> str:
        declarations = (
            f"(declare-fun {self.names[loop]} ({' '.join('Int' for _ in terms)}) Bool)"
            for loop, terms in self.arguments.items()
        )
        return "".join([*declarations, *self.clauses])

    def add(self, facts: list[Term], head: tuple[Visit, State] | None) -> None:
        for clause in self._split(facts):
            writer = _Writer(self.checker.profile)
            body = [writer.write(fact) for fact in clause.facts]
            if clause.premise is not None:
                visit = clause.premise
                body.append(self._atom(writer, visit, visit.head))
                known = self.checker.assumed(visit.loop)
                plain = [k for k in known if not t.mentions(k, "forall", "apply", "load")]
                body += [writer.write(visit.head.evaluate(k, visit.entry)) for k in plain]
            conclusion = "false" if head is None else self._atom(writer, *head)
            self.clauses.append(writer.clause(body, conclusion))
            self.too_large |= limits.HORN_CLAUSES.exceeded_by(len(self.clauses))
            self.too_large |= limits.HORN_CLAUSE_SIZE.exceeded_by(len(writer.written))

    def _atom(self, writer: _Writer, visit: Visit, state: State) -> str:
        values = [writer.write(state.evaluate(a, visit.entry)) for a in self.arguments[visit.loop]]
        return (
            f"({self.names[visit.loop]} {' '.join(values)})" if values else self.names[visit.loop]
        )

    def _split(self, facts: list[Term]) -> list[_Clause]:
        """One clause for each loop that the path may have come from last."""
        tokens = self.checker.execution.tokens
        for index in reversed(range(len(facts))):
            fact, later = facts[index], facts[index + 1 :]
            if fact in tokens:
                known = tokens[fact].loop in self.arguments
                return [_Clause(tokens[fact] if known else None, later)]
            if fact.op == "or" and any(self.checker.execution.visits_in(fact)):
                arms = ([*facts[:index], *t.literals(arm), *later] for arm in fact.args)
                return [clause for arm in arms for clause in self._split(arm)][
                    : limits.HORN_CLAUSES + 1
                ]
        return [_Clause(None, facts)]

    def read(self, model: str) -> dict[Loop, Term]:
        found = {}
        loops = {name: loop for loop, name in self.names.items()}
        for definition in syntax.parse(model)[0]:
            if isinstance(definition, list) and definition[1] in loops:
                loop = loops[str(definition[1])]
                formals = [str(formal[0]) for formal in definition[2]]
                scope = dict(zip(formals, self.arguments[loop], strict=True))
                try:
                    found[loop] = _term(definition[4], scope)
                except _Unreadable:
                    continue
        return found


class _Writer:
    """Writes one clause. Whatever is not linear arithmetic becomes a variable of its own."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self.written: dict[Term, str] = {}
        self.variables: list[str] = []
        self.bindings: list[str] = []
        self.side_conditions: list[str] = []

    def write(self, term: Term) -> str:
        if term not in self.written:
            self.written[term] = self._new(term)
            is_leaf = term.op in ("var", "at")
            axiomatic = term.op in ("wrap", "bits") or theory.is_hard_division(term)
            known = t.TRUE
            if axiomatic or (is_leaf and t.variable_of(term).type != _SIGNED):
                known = theory.facts_about(term, self._profile)
            if known is not t.TRUE:
                self.side_conditions.append(self.write(known))
        return self.written[term]

    def _new(self, term: Term) -> str:
        opaque = ("var", "at", "load", "wrap", "bits", "apply", "forall", "ratio", "huge")
        if term.op in opaque or theory.is_product(term) or theory.is_hard_division(term):
            sort = "Bool" if term.op == "forall" else "Int"
            if term.op in ("var", "apply"):
                sort = sort_of(term.variable.type if term.op == "var" else term.function.result)
            self.variables.append(f"(v{len(self.variables)} {sort})")
            return f"v{len(self.variables) - 1}"
        text = syntax.operation(term, [self.write(arg) for arg in term.args])
        if not term.args:
            return text
        self.bindings.append(f"(let ((e{len(self.bindings)} {text}))")
        return f"e{len(self.bindings) - 1}"

    def clause(self, body: list[str], head: str) -> str:
        implication = f"(=> (and true {' '.join(body + self.side_conditions)}) {head})"
        bound = f"{''.join(self.bindings)}{implication}{')' * len(self.bindings)}"
        return f"(assert (forall ((unused Int){''.join(self.variables)}) {bound}))"


# The bounds of `int` are left out: no proof needs them, and they lead Spacer to huge constants.
_SIGNED = t.Integer.of_width(32, signed=True)


def _term(expression: SExpression, scope: Mapping[str, Term]) -> Term:
    if isinstance(expression, str):
        value = syntax.read_value(expression)
        if value is None and expression not in scope:
            raise _Unreadable
        if value is None:
            return scope[expression]
        return t.truth(value) if isinstance(value, bool) else t.const(value)
    head, *rest = expression
    if head == "let":
        return _term(rest[1], {**scope, **{str(b[0]): _term(b[1], scope) for b in rest[0]}})
    if head == "!":
        return _term(rest[0], scope)
    if head in ("exists", "forall") or not isinstance(head, str):
        raise _Unreadable
    return _operation(head, [_term(arg, scope) for arg in rest])


def _operation(head: str, args: list[Term]) -> Term:
    simple = {
        "and": t.and_, "or": t.or_, "not": t.not_, "=>": t.implies, "+": t.add, "*": t.mul,
        "<=": t.le, "<": t.lt, ">=": lambda a, b: t.le(b, a), ">": lambda a, b: t.lt(b, a),
    }  # fmt: skip
    if head in simple:
        return simple[head](*args)  # type: ignore[operator, no-any-return]
    if head == "-":
        return t.neg(args[0]) if len(args) == 1 else t.sub(args[0], t.add(*args[1:]))
    if head == "mod" and args[1].op == "const":
        return t.apply(_EUCLIDEAN, *args)
    if args[-1].op in syntax.BOOLEAN_OPS and head in ("=", "ite"):
        otherwise = args[2] if head == "ite" else t.not_(args[1])
        return t.and_(t.implies(args[0], args[1]), t.or_(args[0], otherwise))
    if head == "ite":
        return t.ite(*args)
    if head == "=":
        for left, right in product(args, args):
            if left.op == "apply" and right.op == "const":
                return t.eq(t.mod(t.sub(left.args[0], right), left.args[1]), t.ZERO)
        return t.eq(*args)
    raise _Unreadable


# Stands for SMT-LIB's `mod` until the comparison around it says what it means in C's terms.
_EUCLIDEAN = t.LogicFunction("mod", (), t.Integer(), ())


def truncating(formula: Term) -> Term:
    """The formula with any remaining Euclidean remainder spelled by truncating ones."""

    def rule(part: Term) -> Term:
        if part.op == "apply" and part.value is _EUCLIDEAN:
            value, modulus = part.args
            return t.mod(t.add(t.mod(value, modulus), modulus), modulus)
        return part

    return t.rewrite(formula, rule)
