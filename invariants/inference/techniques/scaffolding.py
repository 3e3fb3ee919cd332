"""Supporting invariants, which say little themselves but which other proofs need."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from cloop.invariants import limits
from cloop.invariants.inference.specification import requirements
from cloop.invariants.inference.specification.mutations import QuantifierBlock
from cloop.invariants.inference.specification.requirements import (
    moved_entry_facts,
    starts,
    valid_ranges,
)
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Assign, Store, statements
from cloop.invariants.ir.polynomial import difference, expand, idealised
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Candidate, Role
from cloop.invariants.proof.smt.theory import is_product


def stated(view: LoopView) -> Iterator[Candidate]:
    """Propose the user's own invariants, which are assumed only once they are proved."""
    for invariant in view.loop.given.invariants:
        for part in t.conjuncts(invariant.condition or t.TRUE):
            yield Candidate(part, Role.STATED)


def objects(view: LoopView) -> Iterator[Candidate]:
    """A walking pointer stays in the object that it started in."""
    for pointer in view.body.changing:
        if pointer.base is not None:
            start = view.entry.start[pointer.base]
            origin = view.scope.pointer_of(start)
            # Distances are measured from the pointer's own start where that is an array.
            is_array = origin is not None and t.variable_of(origin).is_array
            for base in (start, *[t.at(pointer.base)] * is_array):
                same = t.eq(t.var(pointer.base), base)
                yield Candidate(same, Role.OBJECT, pointer, optional=True)


def unchanged(view: LoopView) -> Iterator[Candidate]:
    """A loop with no frame forgets all variables: restate those that the nest's proofs use."""
    wanted: set[Variable] = set()
    outer: LoopView | None = view
    while outer is not None:
        wanted.update(outer.body.tested, outer.body.changing if outer is not view else ())
        wanted.update(
            t.variables(*(s.term() for steps in outer.body.steps.values() for s in steps))
        )
        wanted.update(t.variables(*outer.entry.start.values()))
        outer = outer.parent
    return _unchanged(view, (v for v in view.scope.visible if v in wanted))


def all_unchanged(view: LoopView) -> Iterator[Candidate]:
    """Like `unchanged`, for every variable that the function reads."""
    return _unchanged(view, (v for v in view.scope.visible if v in view.analysis.reads))


def _unchanged(view: LoopView, variables: Iterable[Variable]) -> Iterator[Candidate]:
    for variable in variables:
        forgotten = view.visit.head.value(variable) is not view.visit.entry.value(variable)
        if (
            forgotten
            and variable not in view.scope.footprint.assigned
            and variable.type != t.Base()
        ):
            same = t.eq(t.var(variable), t.at(variable))
            yield Candidate(same, Role.UNCHANGED, variable, optional=True)


def still_required(view: LoopView) -> Iterator[Candidate]:
    """What the `requires` say of a pointer or an array may stay true as the loop changes it."""
    pointers = {x: now for x, now in starts(view).items() if t.has_type(x, t.Base | t.Offset)}
    memories = {t.at(memory, "call"): t.var(memory) for memory in view.scope.footprint.stored}
    for now in filter(None, (pointers, memories)):
        for moved in limits.GOAL_PARTS.cut(moved_entry_facts(view, now)):
            role = Role.SPECIFIED if library.has_logic(moved) else Role.CONTENTS
            yield Candidate(moved, role, optional=True)


def later_indices(view: LoopView) -> Iterator[Candidate]:
    """An array that the loop spares may hold the indices that a later loop's frame depends on."""
    function, spared = view.analysis.function, view.scope.footprint.havocked
    every = statements(function.body) if spared and function.writable else ()
    steps = [x for x in every if x not in view.scope.footprint.repeated]
    later = [x.offset for x in steps if isinstance(x, Store)]
    pairs = (pair for x in steps if isinstance(x, Assign) for pair in x.pairs)
    indices = t.variables(*later)
    later += [value for variable, value in pairs if value and variable in indices]
    for read in (x for x in t.subterms(*later) if x.op == "load" and x.args[0].value in spared):
        for span in (x for x in valid_ranges(view) if x[0] is read.args[1]):
            if same := requirements.unchanged(view, read.args[0].variable, *span):
                yield Candidate(same, Role.UNCHANGED)


def required(view: LoopView) -> Iterator[Candidate]:
    """What the `requires` say of a struct or a global may be its invariant."""
    function = view.analysis.function
    state = set(view.scope.changed) - {x for v in function.parameters for x in (v, v.base)}
    parts = (part for fact in function.requires for part in t.conjuncts(fact))
    for part in limits.GOAL_PARTS.cut(x for x in parts if not state.isdisjoint(t.variables(x))):
        role = Role.SPECIFIED if library.has_logic(part) else Role.CONTENTS
        yield Candidate(part, role, optional=True)


def shift_hints(view: LoopView) -> Iterator[Candidate]:
    """Show the prover that `x << 2` is `4*x`, by way of single shifts."""
    if not view.checker.profile.needs_shift_hints:
        return
    for part in t.subterms(*(view.body.next(variable) for variable in view.body.changing)):
        if part.op == "bits" and part.operator == "<<" and part.args[1].op == "const":
            operand, count = part.args[0], part.args[1].integer
            if (
                count > 1
                and view.scope.is_nameable(operand)
                and not limits.HINTED_SHIFT.exceeded_by(count)
            ):
                chain = operand
                for _ in range(count):
                    chain = t.bits("<<", chain, t.ONE)
                hint = t.eq(chain, t.mul(t.const(2**count), operand))
                yield Candidate(hint, Role.HINT, optional=True)


def multiplied_calls(term: Term) -> list[Term]:
    """The uses of logic functions that are factors. Provers lose their way in such products."""
    factors = (arg for part in t.subterms(term) if is_product(part) for arg in part.args)
    return [factor for factor in factors if factor.op == "apply" and library.has_logic(factor)]


def unfoldings(view: LoopView, invariant: Term) -> Iterator[Candidate]:
    """Unfold a multiplied logic function once, where an iteration is one step of its recursion.

    Under the loop's guard, the verifier's simplifier rewrites with this and needs no prover.
    """
    guard = t.and_(*filter(view.scope.is_nameable, view.body.guards))
    for call in multiplied_calls(invariant):
        body = t.definition_at(call)
        after = t.substitute(call, {t.var(v): view.body.next(v) for v in view.body.changing})
        for arm in body.args[1:] if body and body.op == "ite" else ():
            if idealised(after) in t.subterms(idealised(arm)):
                yield Candidate(t.implies(guard, t.eq(call, arm)), Role.HINT, optional=True)


def previous_elements(view: LoopView, invariant: Term) -> Iterator[Candidate]:
    """State a claim that elements are cubic in their index for each one that an iteration reads.

    The verifier's simplifier then multiplies it out. Provers fail to, in an instance of their own.
    """
    block = QuantifierBlock.of(invariant)
    if len(block.variables) != 1 or block.claim.op != "eq" or difference(block.claim).degree < 3:
        return
    bound = t.var(block.variables[0])
    for element in (side for side in block.claim.args if side.op == "load"):
        parts = t.subterms(*map(view.body.next, view.scope.footprint.stored))
        for read in (x for x in parts if x.op == "load" and x.args[:2] == element.args[:2]):
            index = expand(t.add(bound, t.sub(idealised(read.args[2]), element.args[2])))
            inside, claim = (
                t.substitute(x, {bound: index.term()}) for x in (t.and_(*block.guards), block.claim)
            )
            if view.scope.is_nameable(claim):
                is_inside = view.checker.follows_at_head(view.loop, inside)
                yield Candidate(claim if is_inside else t.implies(inside, claim), Role.CASES)
