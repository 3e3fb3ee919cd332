"""The engine's account of a loop as an `Explanation`, in Python syntax over the C names."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cloop.analysis.notes import note_of
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.loops.normal_form import Inexpressible, Normaliser
from cloop.invariants.loops.view import LoopView
from cloop.invariants.recurrences import printing
from cloop.invariants.recurrences.explanation import Account, account_of
from cloop.invariants.recurrences.fresh_names import FreshNames
from cloop.results import Explanation, Note
from cloop.verifiers.common.clauses import Notation
from cloop.verifiers.common.naming import is_starred

_INPUTS = {
    "rounds": "`{0}` is how often the loop at {1.line}:{1.column} repeats, taken to be any number",
    "result": "`{0}` is a value left by the loop at {1.line}:{1.column}, taken to be any number",
    "power": "`{0}` is a power made by the loop at {1.line}:{1.column}, taken to be any number",
}


def explain(view: LoopView, printer: Notation, chosen: Sequence[Variable] | None) -> Explanation:
    account = account_of(view, chosen)
    sliced, ring, solution = account.slice, account.ring, account.solution
    spelling = _AtomNames(view, printer, account)
    names, counter = spelling.python, spelling.counter
    in_c = {name: spelling.c[atom] for atom, name in ring.names.items()}
    constants = [
        a
        for a in ring.atoms
        if a.op == "var" and a.value not in sliced.kept and a not in account.inputs
    ]
    notes = [note_of(reason) for reason in account.omissions]
    if account.wrapping:
        listed = ", ".join(f"`{variable.name}`" for variable in account.wrapping)
        notes.append(Note("may-wrap", f"this is exact arithmetic: it holds until {listed} wraps"))
    forms, components = {}, []
    if solution is not None:
        notes += [Note(r.code.value, r.text.format_map(in_c)) for r in solution.reasons]
        solved = {in_c[name]: form for name, form in solution.closed_forms.items()}
        for poly, form in solution.combinations:
            solved[f"({printing.polynomial(ring.from_flint(poly), names)})"] = form
        in_python = {name: names[atom] for atom, name in ring.names.items()}
        for name, form in solved.items():
            forms[name] = printing.closed_form(form, in_python, counter, spelling.words)
            if form.valid_from:
                text = f"the closed form of `{name}` holds from iteration {form.valid_from}"
                notes.append(Note("late-closed-form", text))
        components = [tuple(in_c[name] for name in group) for group in solution.components]
    for zero in account.if_exact:
        equation = f"{printing.generator(zero, spelling.c)} = 0"
        notes.append(Note("if-exact", f"while no division leaves a remainder, `{equation}`"))
    edges = [(a.name, b.name) for a in sliced.graph for b in sliced.graph[a]]
    edges += [
        (a.variable.name, v.name)
        for a in constants
        for v in sliced.graph
        if a in t.leaves(view.body.next(v))
    ]
    return Explanation(
        kept=tuple(v.name for v in sliced.kept),
        dropped={v.name: note_of(reason) for v, reason in sliced.dropped.items()},
        constants=tuple(spelling.c[atom] for atom in constants),
        edges=tuple(edges),
        components=tuple(components),
        counter=counter,
        start={v.name: printing.polynomial(expand(x), names) for v, x in account.start.items()},
        recurrences={v.name: spelling.recurrence(v) for v in sliced.kept},
        closed_forms=forms,
        ideal=tuple(printing.generator(zero, names) for zero in account.ideal),
        complete=not account.omissions and (solution is None or solution.complete),
        notes=(*notes, *spelling.legend()),
    )


class _AtomNames:
    """The name of each atom in `c` and in `python`. No word that it adds is the program's."""

    def __init__(self, view: LoopView, printer: Notation, account: Account) -> None:
        self._account = account
        atoms = [*account.ring.atoms, *(a for zero in account.if_exact for a in zero.atoms())]
        plain = {a: t.var(t.variable_of(a)) if a.op == "at" else a for a in atoms}
        spelt = {a: _name(view, printer, a) for a in plain.values() if a not in account.inputs}
        visible = [v.name for v in view.scope.visible]
        self.words = words = FreshNames([*visible, *filter(None, spelt.values())])
        self.counter = words.take("n", "k", "m", "iteration")
        self._path = words.take("path")
        in_c = {atom: name or words.take("constant") for atom, name in spelt.items()}
        for number, (atom, (kind, _)) in enumerate(account.inputs.items(), 1):
            in_c[atom] = words.take(f"{kind}{number}" if len(account.inputs) > 1 else kind)
        self._renamed = {name: words.identifier(name) for name in dict.fromkeys(in_c.values())}

        def named(atom: Term, name: str) -> str:
            return f"{words.use('entry')}({name})" if atom.op == "at" else name

        self.c = {atom: named(atom, in_c[plain[atom]]) for atom in atoms}
        self.python = {atom: named(atom, self._renamed[in_c[plain[atom]]]) for atom in atoms}
        self._unnamed = [in_c[atom] for atom, name in spelt.items() if name is None]

    def recurrence(self, variable: Variable) -> str:
        sliced = self._account.slice
        moving = map(t.var, sliced.kept)
        names = self.python | {atom: f"{self.python[atom]}({self.counter})" for atom in moving}
        cases = [printing.quotient(*path[variable], names) for path in sliced.paths]
        return cases[0] if len(set(cases)) == 1 else f"({', '.join(cases)})[{self._path}]"

    def legend(self) -> Iterator[Note]:
        account, n = self._account, self.counter
        texts = [f"`x({n})` is the value of x after {n} iterations"] if account.start else []
        if (count := len(account.slice.paths)) > 1:
            texts.append(
                f"`(a, b, ...)[{self._path}]` has a value for each of the {count} ways through the "
                "tests, and an iteration may take any"
            )
        texts += (_INPUTS[kind].format(self.c[a], at) for a, (kind, at) in account.inputs.items())
        texts += (f"`{name}` is a value that the loop does not change" for name in self._unnamed)
        yield from (Note("notation", text) for text in (*texts, *self.words.legend()))
        for name, identifier in self._renamed.items():
            if identifier != name:
                yield Note("python-name", f"`{identifier}` stands for `{name}`")


def _name(view: LoopView, printer: Notation, atom: Term) -> str | None:
    if atom.op == "var":
        return f"({atom.variable.name})" if is_starred(atom.variable) else atom.variable.name
    try:
        return printer.operand(Normaliser(view).number(atom))
    except Inexpressible:
        return None
