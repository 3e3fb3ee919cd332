"""Which true invariants are not worth reading, and so are written only where a proof needs them."""

from __future__ import annotations

from collections.abc import Sequence

from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import difference, is_nonlinear
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.selection import Invariant

# The characters that an operation takes between two arguments, and those that it takes once.
_SEPARATORS = {
    "add": 3,
    "distance": 3,
    "mul": 1,
    "div": 1,
    "lt": 3,
    "mod": 3,
    "implies": 5,
    "ite": 3,
}
_OVERHEADS = {"forall": 19, "max": 4, "min": 4, "ite": 2, "bits": 2}
_MOMENTS = {"loop": 16, "call": 10}
_HEADING = len("loop invariant contents: ;")


def is_clutter(view: LoopView, invariant: Invariant, others: Sequence[Invariant]) -> bool:
    """Whether an invariant is too long, guards a wide type's wrap, or enumerates states."""
    if invariant.role in (Role.STATED, Role.SPECIFIED):
        return False
    term = invariant.term
    if _enumerates_states(view, term, [other.term for other in others]):
        return True
    if _guards_a_wrap(term) and not _relates_accumulators(view, term.args[1]):
        return True
    length = _HEADING + _width(term)
    if is_nonlinear(term) and not _is_solved(term) and length > limits.EQUATION_LENGTH:
        return True
    return length > limits.CLAUSE_LENGTH and not _relates_accumulators(view, term)


def _is_solved(term: Term) -> bool:
    """Whether the term gives the value of one variable, or of a multiple of it."""
    return term.op == "eq" and term.args[0].depth <= 2 and len(t.leaves(term.args[0])) == 1


def _guards_a_wrap(term: Term) -> bool:
    premise = t.subterms(term.args[0]) if term.op == "implies" else ()
    return any(x.op == "const" and abs(int(x.number)) >= limits.MODEST_NUMBER for x in premise)


def _relates_accumulators(view: LoopView, term: Term) -> bool:
    """Whether the term is an equation among plain accumulators: worth reading even if long."""
    is_plain = all(
        isinstance(v.type, t.Integer | t.Real) and v.name.isidentifier()
        for v in map(t.variable_of, t.leaves(term))
    )
    has_lagging = any(_is_lagging(view, v) for v in _moving(view, term))
    return _is_equation(term) and is_plain and not has_lagging


def _is_lagging(view: LoopView, variable: Variable) -> bool:
    """Whether each path keeps or overwrites the variable, and nothing is computed from it."""
    body = view.body
    steps = body.steps[variable]
    is_overwritten = all(not step or step.slope(t.var(variable)) == -1 for step in steps)
    others = t.variables(*(body.next(v) for v in body.changing if v is not variable))
    return is_overwritten and not all(steps) and variable not in others


def _enumerates_states(view: LoopView, term: Term, others: Sequence[Term]) -> bool:
    """Whether a disjunction only lists the few states that the other equations leave."""
    if term.op != "or" or not _is_equation(term) or not is_nonlinear(term):
        return False
    moving = _moving(view, term)
    rivals = [x for x in others if _is_equation(x) and _moving(view, x) == moving]
    return len(rivals) > len(moving) and any(rival.op == "eq" for rival in rivals)


def _is_equation(term: Term) -> bool:
    return all(part.op == "eq" for part in t.disjuncts(term))


def _moving(view: LoopView, term: Term) -> list[Variable]:
    return [v for v in view.body.changing if t.var(v) in t.leaves(term)]


def _width(term: Term) -> int:
    """About how many characters the term takes, in any dialect."""
    if term.op in ("const", "truth"):
        return len(str(term.value))
    if term.op in ("var", "at"):
        variable = t.variable_of(term)
        decoration = 12 * isinstance(variable.type, t.Base) + 4 * variable.is_array
        return len(variable.name) + decoration + (_MOMENTS[term.moment] if term.op == "at" else 0)
    if term.op == "load":
        memory, _, address, *indices = term.args
        kind = t.type_of(memory)
        fields = sum(len(step or "") + 1 for step in kind.path) if isinstance(kind, t.Memory) else 0
        earlier = _MOMENTS[memory.moment] if memory.op == "at" else 0
        return earlier + fields + sum(map(_width, (address, *indices)))
    if term.op == "mul" and term.args[0] is t.MINUS_ONE:
        return _width(t.neg(term))
    # A chain of comparisons names its middle once.
    pairs = zip(term.args, term.args[1:], strict=False) if term.op == "and" else ()
    shared = sum(_width(b.args[0]) + 4 for a, b in pairs if b.args and a.args[1:] == b.args[:1])
    separators = _SEPARATORS.get(term.op, 4) * (len(term.args) - 1)
    return _OVERHEADS.get(term.op, 0) + separators + sum(map(_width, term.args)) - shared


def is_costly(view: LoopView, term: Term, instances: int) -> bool:
    """Whether running the invariant as code costs so much that only a proof's need justifies it."""
    if any(p.op == "mul" and sum(x.op != "const" for x in p.args) > 1 for p in t.subterms(term)):
        return True
    is_tiny = instances <= limits.FREE_INSTANCES and not t.mentions(term, "at")
    is_large = instances > limits.UNASKED_INSTANCES or t.mentions(term, "div", "mod")
    # If the function is not specified, its callers' goals may need what it does to arrays.
    return t.mentions(term, "forall") and (is_large or (view.analysis.is_specified and not is_tiny))


def rests_on_parity(view: LoopView, term: Term) -> bool:
    """Whether an equation squares a variable that each iteration divides, with no test that the
    division is exact. Then only the equation itself shows that, and provers do not see how."""
    if not _is_equation(term) or view.checker.profile.proves_remainders_of_products:
        return False
    for variable in _moving(view, term) if is_nonlinear(term) else ():
        value, steps = t.var(variable), view.body.steps[variable]
        monomials = (x for part in t.disjuncts(term) for x in difference(part).coefficients)
        is_squared = any(monomial.count(value) > 1 for monomial in monomials)
        quotients = [[x for x in s.atoms() if x.op == "div" and x.args[0] is value] for s in steps]
        if is_squared and steps and all(quotients):
            is_exact = t.eq(t.mod(*quotients[0][0].args), t.ZERO)
            if not view.holds_when_repeating(is_exact):
                return True
    return False
