"""Rewriting terms, and asking what is in them."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from types import UnionType
from typing import assert_never

from cloop.invariants.ir.terms.building import (
    OP_BITS,
    TRUE,
    ZERO,
    Op,
    Term,
    add,
    and_,
    apply,
    bits,
    distance,
    div,
    eq,
    forall,
    huge_product,
    implies,
    ite,
    le,
    load,
    lt,
    maximum,
    minimum,
    mod,
    mul,
    not_,
    or_,
    ratio,
    store,
    var,
    wrap,
)
from cloop.invariants.ir.terms.symbols import (
    Memory,
    Real,
    Symbol,
    Type,
    Variable,
)


def rebuild(term: Term, args: tuple[Term, ...]) -> Term:
    """The same operation as `term`, on other arguments."""
    if args == term.args:
        return term
    match term.op:
        case "const" | "truth" | "var" | "at":
            return term
        case "add":
            return add(*args)
        case "mul":
            return mul(*args)
        case "eq":
            return eq(*args)
        case "le":
            return le(*args)
        case "lt":
            return lt(*args)
        case "and":
            return and_(*args)
        case "or":
            return or_(*args)
        case "not":
            return not_(*args)
        case "implies":
            return implies(*args)
        case "ite":
            return ite(*args)
        case "load":
            return load(*args)
        case "store":
            return store(*args)
        case "div":
            return div(*args)
        case "mod":
            return mod(*args)
        case "ratio":
            return ratio(*args)
        case "max":
            return maximum(*args)
        case "min":
            return minimum(*args)
        case "distance":
            return distance(*args)
        case "huge":
            return huge_product(*args)
        case "wrap":
            return wrap(args[0], term.range)
        case "bits":
            return bits(term.operator, *args)
        case "forall":
            return forall(term.variable, args[0])
        case "apply":
            return apply(term.function, *args)
        case _:
            assert_never(term.op)


def rewrite(term: Term, rule: Callable[[Term], Term], memo: dict[Term, Term] | None = None) -> Term:
    """Apply `rule` to every subterm, innermost first. An `at` term counts as a leaf.

    A term may fold to a compound one that the rule gave, so on those it must be idempotent.
    """
    done = {} if memo is None else memo
    result = done.get(term)
    if result is None:
        result = term
        if term.args and term.op != "at":
            args = [done.get(arg) or rewrite(arg, rule, done) for arg in term.args]
            result = rebuild(term, tuple(args))
        # `(x + 1) - 1` folds to a leaf that the rule gave, which must not get the rule again.
        is_folded = result is not term and result.op in ("var", "at")
        result = done[term] = result if is_folded else rule(result)
    return result


def substitute(term: Term, replacements: Mapping[Term, Term]) -> Term:
    """Replace subterms, all at once."""
    return rewrite(term, lambda part: part, dict(replacements)) if replacements else term


def subterms(*terms: Term) -> Iterator[Term]:
    """Each distinct subterm once, outermost and leftmost first. An `at` term counts as a leaf."""
    seen: set[Term] = set()
    stack = list(reversed(terms))
    while stack:
        term = stack.pop()
        if term not in seen:
            seen.add(term)
            yield term
            if term.args and term.op != "at":
                stack += term.args[::-1]


def variables(*terms: Term) -> list[Variable]:
    """The free variables whose present value the terms read."""
    parts = list(subterms(*terms))
    bound = {part.value for part in parts if part.op == "forall"}
    return [part.variable for part in parts if part.op == "var" and part.value not in bound]


def conjuncts(term: Term) -> tuple[Term, ...]:
    return term.args if term.op == "and" else () if term is TRUE else (term,)


def disjuncts(term: Term) -> tuple[Term, ...]:
    """The alternatives of a formula, seen through implication and negated conjunction."""
    if term.op == "implies":
        return disjuncts(not_(term.args[0])) + disjuncts(term.args[1])
    if term.op == "not" and term.args[0].op == "and":
        return tuple(part for arg in term.args[0].args for part in disjuncts(not_(arg)))
    return term.args if term.op == "or" else (term,)


def literals(term: Term) -> list[Term]:
    """The conjuncts of a formula, seen through negated disjunction."""
    if term.op == "not" and term.args[0].op in ("or", "implies"):
        return [part for arg in disjuncts(term.args[0]) for part in literals(not_(arg))]
    if term.op == "and":
        return [part for arg in term.args for part in literals(arg)]
    return [] if term is TRUE else [term]


def sort_key(term: Term) -> str:
    """Orders terms by their structure alone: variables by name, then everything else."""
    if term.fingerprint is None:
        if term.args:
            shape = f"{term.op} {term.value} {' '.join(map(sort_key, term.args))}"
            term.fingerprint = f"~{zlib.crc32(shape.encode(errors='replace')):08x}"
        else:
            term.fingerprint = repr(term)
    return term.fingerprint


def size(*terms: Term) -> int:
    return sum(1 for _ in subterms(*terms))


def mentions(term: Term, *ops: Op) -> bool:
    return bool(term.ops_within & _bits_of(ops))


@cache
def _bits_of(ops: tuple[Op, ...]) -> int:
    return sum(OP_BITS[op] for op in set(ops))


def variable_of(leaf: Term) -> Variable:
    """The variable of a `var` or `at` term."""
    return (leaf.args[0] if leaf.op == "at" else leaf).variable


def birth(term: Term) -> int:
    """The serial number of a symbol. Any other term has 0."""
    return term.value.birth if isinstance(term.value, Symbol) else 0


def has_type(term: Term, kind: type | UnionType) -> bool:
    """Whether the term is a `var` or `at` whose type is of this kind."""
    return term.op in ("var", "at") and isinstance(variable_of(term).type, kind)


def type_of(term: Term) -> Type | None:
    """The declared type of a variable or an element. What is computed has none."""
    if term.op == "load" and has_type(term.args[0], Memory):
        memory = variable_of(term.args[0]).type
        return memory.element if isinstance(memory, Memory) else None
    return variable_of(term).type if term.op in ("var", "at") else None


def leaves(*terms: Term) -> list[Term]:
    """The free `var` and `at` subterms."""
    parts = list(subterms(*terms))
    bound = {part.value for part in parts if part.op == "forall"}
    return [p for p in parts if p.op == "at" or (p.op == "var" and p.value not in bound)]


def is_real(term: Term) -> bool:
    """Whether any real-valued quantity occurs in the term."""
    for part in subterms(term):
        if part.op in ("var", "at"):
            kind = variable_of(part).type
            if isinstance(kind.element if isinstance(kind, Memory) else kind, Real):
                return True
        elif (
            (part.op == "apply" and isinstance(part.function.result, Real))
            or part.op == "ratio"
            or (part.op == "const" and isinstance(part.value, Fraction))
        ):
            return True
    return False


def quantified(term: Term) -> tuple[list[Variable], Term]:
    """The variables of a run of `forall`s, and what is said of them."""
    bound = []
    while term.op == "forall":
        bound.append(term.variable)
        term = term.args[0]
    return bound, term


def for_each(bound: Sequence[Variable], body: Term) -> Term:
    for variable in reversed(bound):
        body = forall(variable, body)
    return body


def definition_at(call: Term) -> Term | None:
    """The body of a logic function at the call's arguments, if it has one."""
    function = call.function
    if function.body is None:
        return None
    binders = {part.variable for part in subterms(function.body) if part.op == "forall"}
    body = function.body
    if not binders.isdisjoint(part.value for part in subterms(*call.args)):
        body = rewrite(body, _renamed)  # An argument must not be captured.
    return substitute(body, dict(zip(map(var, function.parameters), call.args, strict=True)))


def _renamed(term: Term) -> Term:
    if term.op != "forall":
        return term
    fresh = Variable(term.variable.name, term.variable.type)
    return forall(fresh, substitute(term.args[0], {var(term.variable): var(fresh)}))


def null_tested(formula: Term) -> Term | None:
    """The pointer that a formula says is null, if it says just that."""
    if formula.op != "and" or not all(p.op == "eq" and p.args[1] is ZERO for p in formula.args):
        return None
    halves = {part.args[0] for part in formula.args}
    pointers = [half for half in halves if half.op == "var" and half.variable.base]
    base = pointers[0].variable.base if len(pointers) == 1 else None
    is_whole = base is not None and halves == {pointers[0], var(base)}
    return pointers[0] if is_whole else None
