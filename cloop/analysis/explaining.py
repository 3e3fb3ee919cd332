"""The engine's account of a loop as an `Explanation`, in Python syntax over the C names."""

from __future__ import annotations

import re
from collections.abc import Sequence

from cloop.acsl.printer import POSTFIX, Printer
from cloop.analysis.notes import note_of
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.normal_form import Shaper, Unspeakable
from cloop.invariants.loops.view import LoopView
from cloop.invariants.recurrences import printing
from cloop.invariants.recurrences.explanation import account_of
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
            forms[display[name]] = printing.closed_form(form, display, counter)
            if form.valid_from:
                text = (
                    f"the closed form of `{display[name]}` holds from iteration {form.valid_from}"
                )
                notes.append(Note("late-closed-form", text))
        ideal = [printing.generator(ring.from_flint(zero), names) for zero in solution.ideal]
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
        start={v.name: printing.polynomial(expand(x), names) for v, x in account.start.items()},
        recurrences={v.name: printing.quotient(*q, sequences) for v, q in sliced.updates.items()},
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
