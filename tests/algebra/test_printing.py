"""Polynomials are printed as sympy would print them."""

import random
from fractions import Fraction

from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial
from cloop.invariants.recurrences import printing, symbolic
from cloop.invariants.recurrences.algebra.budget import Budget
from cloop.invariants.recurrences.algebra.closed_form import ClosedForm, Power, Summand
from cloop.invariants.recurrences.algebra.field import FunctionField
from cloop.invariants.recurrences.fresh_names import FreshNames

NAMES = ("a", "Z", "entry(x)", "x1")


def random_sum(dice, atoms, number):
    total = number(0, 1)
    for _ in range(dice.randint(1, 4)):
        term = number(dice.choice([-6, -1, 1, 2]), dice.choice([1, 1, 2, 3]))
        for _ in range(dice.randint(0, 3)):
            term = term * dice.choice(atoms)
        total = total + term
    return total


def test_polynomials():
    dice, one = random.Random(0), Polynomial.number(1)
    names = {t.var(t.Variable(name, t.Integer())): name for name in NAMES}
    atoms = list(map(Polynomial.atom, names))
    for _ in range(300):
        value = random_sum(dice, atoms, lambda p, q: Polynomial.number(Fraction(p, q)))
        assert printing.polynomial(value, names) == symbolic.quotient(value, one, names)


def test_closed_forms():
    dice, field = random.Random(0), FunctionField(["p", "q"], Budget(10**9))
    names, atoms = {"p": "x", "q": "A"}, list(map(field.polynomial, field.generators[1:]))
    for _ in range(300):
        weight = random_sum(dice, atoms, lambda p, q: field.number(p) / field.number(q))
        form = ClosedForm(0, (Summand(Power(weight, field.one), (), ()),), None)
        given = form, names, "k", FreshNames(names.values())
        assert printing.closed_form(*given) == symbolic.closed_form(*given)
