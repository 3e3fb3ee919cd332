"""What a goal is made of: its atoms, and the definitions behind them."""

from __future__ import annotations

from collections.abc import Iterator

from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import idealised
from cloop.invariants.ir.terms import Term


def atoms_of(formula: Term) -> list[Term]:
    """The subformulas that the connectives join, except those about validity."""
    if formula.op in ("and", "or", "not", "implies"):
        return [atom for arg in formula.args for atom in atoms_of(arg)]
    is_idle = formula.op == "truth" or library.speaks_of_validity(formula)
    return [] if is_idle else [formula]


def range_last(clause: Term) -> Term:
    """Contrapose `range ==> flag`, since a guess is judged by its conclusion."""
    if clause.op != "implies" or any(map(is_ranged, atoms_of(clause.args[1]))):
        return clause
    *others, last = sorted(
        t.literals(clause.args[0]), key=lambda x: any(map(is_ranged, atoms_of(x)))
    )
    if not any(map(is_ranged, atoms_of(last))) or not t.variables(clause.args[1]):
        return clause
    return t.implies(t.and_(*others, t.not_(clause.args[1])), t.not_(last))


def is_recursive(formula: Term) -> bool:
    """Whether the formula uses, at any depth, a function that is recursive or has no body."""
    calls = (part for part in t.subterms(formula) if part.op == "apply")
    bodies = (None if call.function.is_recursive else call.function.body for call in calls)
    return any(body is None or is_recursive(body) for body in bodies)


def is_ranged(atom: Term) -> bool:
    """Whether the atom may be about a range of elements: a quantifier or a predicate."""
    return atom.op in ("forall", "apply")


def forms_of(atom: Term) -> Iterator[Term]:
    """The atom and the atoms of its unfolded definitions, which have more to mutate."""
    yield atom
    if atom.op == "apply" and not atom.function.is_recursive and (body := t.definition_at(atom)):
        for part in atoms_of(idealised(body)):
            yield from forms_of(part)


def is_universal(formula: Term, sign: bool = True) -> bool:
    """Whether the formula says something of every element of a range."""
    if formula.op == "apply" and not formula.function.is_recursive:
        return is_universal(formula.function.body or t.TRUE, sign)
    if formula.op in ("not", "implies"):
        return is_universal(formula.args[-1], sign != (formula.op == "not"))
    if formula.op in ("and", "or"):
        return any(is_universal(arg, sign) for arg in formula.args)
    return formula.op == "forall" and sign


def quantifiers_in(formula: Term) -> int:
    """How many runs of quantifiers the formula has, once its predicates are unfolded."""
    if formula.op == "apply" and not formula.function.is_recursive:
        return quantifiers_in(formula.function.body or t.TRUE)
    if formula.op == "forall":
        return 1 + quantifiers_in(t.quantified(formula)[1])
    is_connective = formula.op in ("and", "or", "not", "implies")
    return sum(map(quantifiers_in, formula.args)) if is_connective else 0


def is_rearrangement(formula: Term) -> bool:
    """Whether the formula says that each element of an array is now somewhere in that array.

    A prover applies such a claim to its own witness without end.
    """
    for outer in (form for form in forms_of(formula) if form.op == "forall"):
        for inner in (x for x in t.subterms(t.quantified(outer)[1]) if x.op == "forall"):
            equations = (x.args for x in t.subterms(inner) if x.op == "eq")
            for old, new in (pair for sides in equations for pair in (sides, sides[::-1])):
                is_moved = old.op == new.op == "load" and old.args[1] is new.args[1]
                is_witness = is_moved and inner.variable in t.variables(new)
                if is_witness and (old.args[0].op, new.args[0].op) == ("at", "var"):
                    return inner.variable not in t.variables(old)
    return False
