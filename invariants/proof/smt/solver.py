"""A z3 session, driven by SMT-LIB text: far cheaper than building z3's Python objects."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import field
from itertools import takewhile
from typing import Any, Literal, assert_never

from cloop.invariants import limits
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.terms import Term
from cloop.invariants.proof.smt import syntax, theory
from cloop.invariants.proof.smt.grounding import Grounder
from cloop.invariants.records import record

_FREE_LETTER = t.var(t.Variable("anyhow", t.Boolean()))


class Z3:
    """One z3 context. Results depend on a context's history, so each function gets a new one."""

    def __init__(self, seconds: int = limits.SOLVER_SECONDS, *, is_linear: bool = False) -> None:
        from z3 import z3core

        self.is_broken = False
        self._seconds = seconds
        self._api: Any = z3core
        config = z3core.Z3_mk_config()
        self._context = z3core.Z3_mk_context_rc(config)
        z3core.Z3_del_config(config)
        self._handler = z3core.Z3_set_error_handler(self._context, lambda *_: None)
        self._scopes: list[frozenset[str]] = []
        self._declared = [""]  # At each level, which a `pop` takes with it.
        self._previous: frozenset[str] = frozenset()
        # Values that differ where they may let one model refute many guesses.
        self.tell("(set-option :smt.arith.random_initial_value true)")
        if is_linear:
            # z3's older simplex takes half the time here. The option is the whole process's, and
            # a context reads it once, when it is first used.
            self.tell("(set-option :smt.arith.solver 2)(push)")
            self.run("(check-sat)(set-option :smt.arith.solver 6)")

    def run(self, script: str) -> str:
        """z3's output, which for a failed command includes its `(error ...)`."""
        try:
            return str(self._api.Z3_eval_smtlib2_string(self._context, script))
        except self._api.Z3Exception as error:
            return f"{bytes(error.value).decode(errors='replace')}\n(error)"

    def tell(self, script: str) -> None:
        """Run commands that answer nothing. If one fails, no later answer can be trusted."""
        self.is_broken |= bool(self.run(script).strip())

    def assert_only(self, formulas: Sequence[str], preamble: str) -> None:
        """Make these all that is asserted. z3 keeps its work on those that were before."""
        wanted, scopes = frozenset(formulas), self._scopes
        kept = sum(1 for _ in takewhile(wanted.issuperset, scopes))
        preamble = "".join(self._declared[kept + 1 :]) + preamble
        script = [f"(pop {len(scopes) - kept})", preamble]
        del scopes[kept:], self._declared[kept + 1 :]
        self._declared[kept] += preamble if kept else ""
        missing = wanted.difference(*scopes)
        # What two questions in a row share is likely to be in the next one too.
        for part in filter(None, (missing & self._previous, missing - self._previous)):
            scopes.append(part)
            self._declared.append("")
            script.append(f"(push)(assert (and true {' '.join(x for x in formulas if x in part)}))")
        self._previous = wanted
        self.tell("".join(script))

    def check(self, budget: int) -> str:
        """`sat`, `unsat`, `timeout` or something else. Only the check itself runs under limits."""
        if self.is_broken:
            return "broken"
        started = time.monotonic()
        options = "(set-option :rlimit {})(set-option :timeout {})"
        status = self.run(
            f"{options.format(budget, self._seconds * 1000)}(check-sat)"
            + options.format(0, 2**32 - 1)
        ).strip()
        is_late = time.monotonic() - started >= self._seconds
        return "timeout" if is_late and status not in ("sat", "unsat") else status

    def __del__(self) -> None:
        self._api.Z3_del_context(self._context)


@record
class Answer:
    """z3's verdict, with the values of the watched terms in its model."""

    status: Literal["sat", "unsat", "unknown"]
    values: list[int | bool | None] = field(default_factory=list)


class Encoder:
    """Encodes terms as SMT-LIB, each once. `preamble` has the declarations not yet sent."""

    def __init__(self, exact: bool) -> None:
        self.exact = exact
        self.preamble: list[str] = []
        self._encoded: dict[Term, tuple[str, str]] = {}
        self._functions: dict[object, str] = {}

    def text(self, term: Term) -> str:
        return self._encode(term)[0]

    def _encode(self, term: Term) -> tuple[str, str]:
        known = self._encoded.get(term)
        if known is None:
            known = self._encoded[term] = self._define(term)
        return known

    def _define(self, term: Term) -> tuple[str, str]:
        match term.op:
            case "const":
                return syntax.number(term.number), "Int" if term.number.denominator == 1 else "Real"
            case "var" | "at":
                return self._call(term, (), sort_of(t.variable_of(term).type))
            case "forall":
                return self._call(term, (), "Bool")
            case "load":
                kind = sort_of(t.variable_of(term.args[0]).type)
                return self._call(("load", term.args[0]), term.args[1:], kind)
            case "apply":
                pairs = list(zip(term.function.parameters, term.args, strict=True))
                memories = tuple(arg for p, arg in pairs if isinstance(p.type, t.Memory))
                numbers = tuple(arg for p, arg in pairs if not isinstance(p.type, t.Memory))
                return self._call((term.function, memories), numbers, sort_of(term.function.result))
            case "wrap" | "bits" | "huge":
                sort = "Real" if t.is_real(term) else "Int"
                return self._call((term.op, term.value), term.args, sort)
            case "store":
                raise ValueError("a store must be read through before it is encoded")
            case (
                "truth" | "add" | "mul" | "div" | "mod" | "ratio" | "distance" | "ite" | "max"
                | "min" | "eq" | "le" | "lt" | "not" | "and" | "or" | "implies"
            ):  # fmt: skip
                return self._operation(term)
            case _:
                assert_never(term.op)

    def _operation(self, term: Term) -> tuple[str, str]:
        args, sorts = zip(*map(self._encode, term.args), strict=True) if term.args else ((), ())
        sort = "Real" if "Real" in sorts or term.op == "ratio" else "Int"
        if not self.exact and theory.is_hard_division(term):
            return self._call(term.op, term.args, sort)
        if not self.exact and theory.is_product(term) and term.args[0].op != "const":
            return self._call("mul", (t.mul(*term.args[:-1]), term.args[-1]), sort)
        if not self.exact and theory.is_product(term):
            args = (args[0], self.text(t.mul(*term.args[1:])))
        sort = "Bool" if term.op in syntax.BOOLEAN_OPS else sort
        return self._name(syntax.operation(term, args), sort)

    def _name(self, text: str, sort: str) -> tuple[str, str]:
        if len(text) < 40:
            return text, sort
        name = f"t{len(self._encoded)}"
        self.preamble.append(f"(define-fun {name} () {sort} {text})")
        return name, sort

    def _call(self, key: object, arguments: tuple[Term, ...], sort: str) -> tuple[str, str]:
        """An uninterpreted function, one for each key and signature."""
        encoded = [self._encode(argument) for argument in arguments]
        signature = " ".join(kind for _, kind in encoded)
        name = self._functions.get((key, signature))
        if name is None:
            name = self._functions[key, signature] = f"f{len(self._functions)}"
            self.preamble.append(f"(declare-fun {name} ({signature}) {sort})")
        if not encoded:
            return name, sort
        return self._name(f"({name} {' '.join(text for text, _ in encoded)})", sort)


def sort_of(kind: t.Type) -> str:
    kind = kind.element if isinstance(kind, t.Memory) else kind
    return "Real" if isinstance(kind, t.Real) else "Bool" if isinstance(kind, t.Boolean) else "Int"


class Solver:
    """Satisfiability of conjunctions. Unless `exact`, a product of variables is uninterpreted."""

    def __init__(self, profile: Profile, lemmas: Iterable[Term] = ()) -> None:
        self.timed_out = False
        self.is_low_effort = False
        """Whether to give a hard question up early, as no goal of the user's hangs on it."""
        self.work = 0
        """How many ground facts z3 has been given, with a share for each budget that it used up."""
        self._given_up = self._searches_given_up = self._failed = 0
        self._grounder = Grounder(profile, lemmas)
        self._refuted: set[object] = set()
        self._unrefuted: set[object] = set()
        self._sessions: dict[bool, tuple[Z3, Encoder]] = {}

    def check(
        self, facts: Sequence[Term], watch: Sequence[Term] = (), *, exact: bool = False
    ) -> Answer:
        """Whether the facts can hold together, and if so a value for each watched term."""
        if t.FALSE in facts:
            return Answer("unsat")
        if exact and self.timed_out:
            return Answer("unknown")
        z3, watched = self._asserting(facts, watch, exact)
        if not exact:
            return self._ask(z3, self._budget(facts), watched)
        is_in_vain = self.is_low_effort and limits.FAILED_SEARCHES.exceeded_by(self._failed)
        halvings = min(self._searches_given_up // limits.HARD_QUESTIONS, limits.BUDGET_HALVINGS)
        budget = limits.BRIEF_NONLINEAR_WORK if is_in_vain else limits.NONLINEAR_WORK
        answer = self._ask(z3, budget, watched, hard_halvings=0 if is_in_vain else halvings)
        self._failed = 0 if answer.status == "unsat" else self._failed + 1
        self._searches_given_up += self.is_low_effort and answer.status == "unknown"
        return answer

    @contextmanager
    def low_effort(self, is_low_effort: bool = True) -> Iterator[None]:
        before, self.is_low_effort = self.is_low_effort, is_low_effort
        try:
            yield
        finally:
            self.is_low_effort = before

    def release(self) -> None:
        """Give z3's memory back now. The next question starts a new context."""
        self._sessions.clear()
        self._refuted.clear()
        self._unrefuted.clear()

    def refutes(self, facts: Sequence[Term], *, exact: bool = False) -> bool:
        question = exact, *facts
        if question not in self._refuted and (self.is_low_effort, question) not in self._unrefuted:
            is_refuted = self.check(facts, exact=exact).status == "unsat"
            if is_refuted:
                self._refuted.add(question)
            else:
                self._unrefuted.add((self.is_low_effort, question))
        return question in self._refuted

    def refutes_as_spelled(self, facts: Sequence[Term]) -> bool:
        """Like `refutes`, with no claim about `a[k]` applied to a read through another pointer."""
        self._grounder.keeps_to_pointers = True
        try:
            return self.check(facts).status == "unsat"
        finally:
            self._grounder.keeps_to_pointers = False

    def needed(self, facts: Sequence[Term], spare: Sequence[Term]) -> list[Term]:
        """A least part of `spare` that, with the facts, cannot hold."""
        switches = {fact: t.var(t.Variable("used", t.Boolean())) for fact in spare}
        guarded = [t.implies(switch, fact) for fact, switch in switches.items()]
        z3, texts = self._asserting([*facts, *guarded], list(switches.values()), False)
        kept = dict(zip(spare, texts, strict=True))

        def suffice(chosen: Iterable[str]) -> bool:
            z3.tell(f"(push)(assert (and true {' '.join(chosen)}))")
            answer = self._ask(z3, self._budget(facts), ())
            z3.tell("(pop)")
            return answer.status == "unsat"

        for fact in reversed(spare) if suffice(kept.values()) else ():
            if suffice(text for other, text in kept.items() if other is not fact):
                del kept[fact]
        return list(kept)

    def unproved(self, facts: Sequence[Term], goals: Sequence[Term]) -> list[Term]:
        """The goals that do not follow from the facts. One model refutes many at once."""
        # Asserted so that the goals' quantifiers are grounded as denied ones.
        denial = t.or_(*(t.not_(goal) for goal in goals if goal.args), _FREE_LETTER)
        failed: list[Term] = []
        z3, texts = self._asserting([*facts, denial], goals, False)
        pending = dict(zip(goals, texts, strict=True))
        while pending:
            watched = list(pending.values())
            z3.tell(f"(push)(assert (not (and true {' '.join(watched)})))")
            answer = self._ask(z3, self._budget(goals), watched)
            z3.tell("(pop)")
            refuted = [g for g, v in zip(pending, answer.values, strict=False) if v is False]
            if answer.status == "unsat":
                return failed
            if not refuted:
                break
            failed += refuted
            pending = {goal: text for goal, text in pending.items() if goal not in refuted}
        return failed + [goal for goal in pending if not self.refutes([*facts, t.not_(goal)])]

    def _asserting(
        self, facts: Sequence[Term], watch: Sequence[Term], exact: bool
    ) -> tuple[Z3, list[str]]:
        """A session in which just these facts are asserted, and the texts of the watched terms."""
        if exact not in self._sessions or self._sessions[exact][0].is_broken:
            self._sessions[exact] = Z3(is_linear=not exact), Encoder(exact)
        z3, encoder = self._sessions[exact]
        is_sparing = self.is_low_effort or self._halvings == limits.BUDGET_HALVINGS
        instances = limits.LOW_EFFORT_INSTANCES if is_sparing else limits.INSTANCES
        ground = self._grounder.ground(facts, watch, instances)
        self.work += len(ground)
        formulas = list(map(encoder.text, ground))
        watched = [encoder.text(self._grounder.normalised(term)) for term in watch]
        preamble, encoder.preamble = "".join(encoder.preamble), []
        if exact:  # The complete procedure for reals overruns its budget, so integers go without.
            wanted = "true" if any(map(t.is_real, facts)) else "false"
            z3.tell(f"(set-option :smt.arith.nl.nra {wanted})")
        z3.assert_only(formulas, preamble)
        return z3, watched

    def _budget(self, facts: Sequence[Term]) -> limits.Limit:
        if any(map(library.has_logic, facts)):
            return limits.LOGIC_WORK
        return limits.LOW_EFFORT_WORK if self.is_low_effort else limits.LINEAR_WORK

    @property
    def _halvings(self) -> int:
        """How often the budget is halved, because z3 keeps giving up in this function."""
        return min(self._given_up // limits.HARD_QUESTIONS, limits.BUDGET_HALVINGS)

    def _ask(
        self,
        z3: Z3,
        budget: limits.Limit,
        watched: Sequence[str],
        *,
        hard_halvings: int | None = None,
    ) -> Answer:
        """Run one check. Giving it up lowers later budgets, unless it is hard by nature.

        Such a one has `hard_halvings` of its own.
        """
        status = z3.check(budget >> max(self._halvings, hard_halvings or 0))
        self.timed_out |= status == "timeout"
        if status not in ("sat", "unsat"):
            (limits.SOLVER_SECONDS if status == "timeout" else budget).report()
            self.work += budget // 1000
            if self._halvings:
                limits.HARD_QUESTIONS.report()
            self._given_up += hard_halvings is None
        if status != "sat":
            return Answer("unsat" if status == "unsat" else "unknown")
        values = z3.run(f"(get-value ({' '.join(watched)}))") if watched else "()"
        if "(error" in values:
            return Answer("unknown")
        return Answer("sat", [syntax.read_value(pair[1]) for pair in syntax.parse(values)[0]])
