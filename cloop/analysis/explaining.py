"""The engine's account of a loop as an `Explanation`, in Python syntax over the C names."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from itertools import groupby

from cloop.acsl.printer import POSTFIX, Printer
from cloop.analysis.notes import note_of
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import Polynomial, expand
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.normal_form import Shaper, Unspeakable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.recurrences.explanation import account_of
from cloop.invariants.recurrences.slicing import Quotient
from cloop.results import Explanation, Note


def explain(view: LoopView, printer: Printer, chosen: Sequence[Variable] | None) -> Explanation:
    account = account_of(view, chosen)
    sliced, ring, solution = account.slice, account.ring, account.solution
    names = {atom: _name(view, printer, atom) for atom in ring.atoms}
    display = {ring.names[atom]: name for atom, name in names.items()}
    taken = {v.name for v in view.scope.visible}
    counter = next(name for name in ("n", "k", "m", "iteration", "_n_") if name not in taken)
    constants = [a for a in ring.atoms if a.op == "var" and a.value not in sliced.updates]
    sequences = names | {t.var(v): f"{v.name}({counter})" for v in sliced.updates}
    notes = [note_of(reason) for reason in account.omissions]
    if account.wrapping:
        listed = ", ".join(f"`{variable.name}`" for variable in account.wrapping)
        notes.append(Note("may-wrap", f"this is exact arithmetic: it holds until {listed} wraps"))
    forms, ideal, components = {}, [], []
    if solution is not None:
        notes += [Note(r.code, r.text.format_map(display)) for r in solution.reasons]
        for name, form in solution.closed_forms.items():
            forms[display[name]] = form.text(display, counter)
            if form.valid_from:
                text = (
                    f"the closed form of `{display[name]}` holds from iteration {form.valid_from}"
                )
                notes.append(Note("late-closed-form", text))
        ideal = [_polynomial(ring.from_flint(zero), names, True) for zero in solution.ideal]
        components = [tuple(display[name] for name in group) for group in solution.components]
    edges = [(a.name, b.name) for a, b in sliced.graph.edges]
    edges += [
        (a.variable.name, v.name)
        for a in constants
        for v in sliced.graph
        if a in t.leaves(view.body.next(v))
    ]
    return Explanation(
        kept=tuple(v.name for v in sliced.updates),
        dropped={v.name: note_of(reason) for v, reason in sliced.dropped.items()},
        constants=tuple(names[atom] for atom in constants),
        edges=tuple(edges),
        components=tuple(components),
        counter=counter,
        start={v.name: _polynomial(expand(value), names) for v, value in account.start.items()},
        recurrences={v.name: _quotient(update, sequences) for v, update in sliced.updates.items()},
        closed_forms=forms,
        ideal=tuple(ideal),
        complete=not account.omissions and (solution is None or solution.complete),
        notes=tuple(notes),
    )


def _name(view: LoopView, printer: Printer, atom: Term) -> str:
    if atom.op in ("var", "at"):
        name = t.variable_of(atom).name
        return f"entry({name})" if atom.op == "at" else f"({name})" if name[0] == "*" else name
    try:
        return printer.text(Shaper(view).number(atom), POSTFIX)
    except Unspeakable:
        return re.sub(r"\W", "_", f"constant{t.sort_key(atom)}")


def _quotient(update: Quotient, names: Mapping[Term, str]) -> str:
    top, bottom = (_polynomial(part, names) for part in update)
    return top if bottom == "1" else f"({top})/({bottom})"


def _polynomial(polynomial: Polynomial, names: Mapping[Term, str], zero: bool = False) -> str:
    """With `zero`, the sign is free, and a variable that the equation defines comes first."""
    order = list(names)
    rows = sorted(
        polynomial.coefficients.items(),
        key=lambda row: (-len(row[0]), [order.index(a) for a in row[0]]),
    )
    alone = [row for row in rows if len(row[0]) == 1 and polynomial.slope(row[0][0])]
    if zero and alone:
        rows.insert(0, rows.pop(rows.index(alone[0])))
    sign = -1 if zero and rows[0][1] < 0 else 1
    text = ""
    for monomial, coefficient in rows:
        powers = [(names[atom], len(list(run))) for atom, run in groupby(monomial)]
        factors = [name if power == 1 else f"{name}**{power}" for name, power in powers]
        if abs(coefficient) != 1 or not factors:
            factors.insert(0, str(abs(coefficient)))
        text += f" {'-' if sign * coefficient < 0 else '+'} {'*'.join(factors)}"
    return "0" if not text else text[3:] if text[1] == "+" else f"-{text[3:]}"
