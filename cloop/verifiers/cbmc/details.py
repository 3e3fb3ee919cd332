"""Each clause for other tools: as SMT-LIB with the meaning of its names, and as plain C."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cloop.invariants.driver.analysis import LoopFacts
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Integer, Term, Variable
from cloop.invariants.loops.definedness import Definedness
from cloop.invariants.loops.normal_form import Inexpressible
from cloop.invariants.loops.scope import base_of
from cloop.invariants.proof.selection import Invariant
from cloop.invariants.proof.smt.export import Meaning, exported
from cloop.results import Clause, Symbol
from cloop.verifiers.cbmc.printer import Printer
from cloop.verifiers.wp.clauses import ClauseWriter

_VARIANT = Variable("variant", Integer())
_PLACE = Variable("object", t.Base()), Variable("offset", Integer())
_MAY_WRITE = t.LogicFunction("may_write", _PLACE, t.Boolean(), ())
_MOMENTS = {"loop": "LoopEntry", "call": "Pre"}
_WIDTHS = {1: "_Bool", 8: "char", 16: "short", 32: "int", 64: "int64_t", 128: "__int128"}


class DetailedWriter(ClauseWriter):
    """The details come with `smtlib`."""

    _facts: LoopFacts | None = None
    _written: Sequence[Invariant] = ()

    def clauses(self, facts: LoopFacts, *, smtlib: bool = False) -> list[Clause]:
        self._facts = facts
        found = super().clauses(facts)
        self._facts = None
        return list(self._detailed(facts, found)) if smtlib else found

    def invariants(self, invariants: Sequence[Invariant], *, smtlib: bool = False) -> list[Clause]:
        self._written = self.arranged(invariants, self._facts) if self._facts else invariants
        return super().invariants(self._written, smtlib=smtlib)

    def arranged(self, invariants: Sequence[Invariant], facts: LoopFacts) -> list[Invariant]:
        return list(invariants)

    def expressions(self, facts: LoopFacts, printer: Printer) -> list[str | None]:
        """The invariants and the variant in C. Not to overflow, each may rest on earlier ones."""
        evaluation, texts = printer.evaluation, list[str | None]()
        known, earlier = evaluation.view.known, set[Term]()
        for invariant in self._written:
            # Outside its range a quantifier is not evaluated, so that may rest on later ones.
            has_range = t.mentions(invariant.term, "forall")
            said = [x for x in known if has_range or earlier.issuperset(t.conjuncts(x))]
            with evaluation.view.checker.assuming_only({facts.loop: said}):
                try:
                    texts.append(printer.formula(invariant.term).text)
                except Inexpressible:
                    texts.append(None)
            earlier.update(t.conjuncts(invariant.term))
        if facts.variant is not None:
            try:
                texts.append(self.measure(facts.variant.term, printer))
            except Inexpressible:
                texts.append(None)
        return texts

    def measure(self, variant: Term, printer: Printer) -> str:
        return printer.number(variant).text

    def _detailed(self, facts: LoopFacts, clauses: Sequence[Clause]) -> Iterator[Clause]:
        assert facts.view is not None
        plain = Printer(Definedness(facts.view), self.printer.is_free, is_plain=True)
        texts, invariants = iter(self.expressions(facts, plain)), iter(self._written)
        for clause in clauses:
            own: dict[Meaning, tuple[str, str]] = {}
            if clause.kind == "assigns":
                formula, own = _frame(facts)
                names = dict.fromkeys(variable.name for variable in facts.assigned or ())
                text = None if facts.regions else ", ".join(names)
            elif clause.kind == "variant" and facts.variant:
                formula, text = t.eq(t.var(_VARIANT), facts.variant.term), next(texts)
                own = {t.var(_VARIANT): ("variant", text or "")}
            else:
                invariant, text = next(invariants), next(texts)
                formula = t.and_(invariant.term, *invariant.needs)
            script, meanings = exported(formula)
            symbols = (
                Symbol(name, *own[meaning]) if meaning in own else _symbol(name, meaning)
                for name, meaning in meanings.items()
            )
            yield replace(clause, smtlib=script, symbols=tuple(symbols), c=text)


def _frame(facts: LoopFacts) -> tuple[Term, dict[Meaning, tuple[str, str]]]:
    flags = {
        t.var(Variable(f"assigned({variable.name})", t.Boolean())): variable.name
        for variable in facts.assigned or ()
    }
    where, offset = map(t.var, _PLACE)
    inside = t.or_(
        *(
            t.and_(
                t.eq(where, base_of(region.pointer)),
                t.le(t.add(region.pointer, region.first), offset),
                t.le(offset, t.add(region.pointer, region.last)),
            )
            for region in facts.regions
        )
    )
    may_write = t.apply(_MAY_WRITE, where, offset)
    elements = t.for_each(
        _PLACE, t.and_(t.implies(inside, may_write), t.implies(may_write, inside))
    )
    own: dict[Meaning, tuple[str, str]] = {flag: ("assigned", x) for flag, x in flags.items()}
    return t.and_(*flags, elements), own | {_MAY_WRITE: ("frame", "")}


def _symbol(name: str, meaning: Meaning) -> Symbol:
    if isinstance(meaning, str):
        return Symbol(name, "operator", meaning)
    if isinstance(meaning, t.LogicFunction):
        is_own = isinstance(meaning, library.OwnFunction)
        return Symbol(name, "function", "" if is_own else meaning.name)
    variable = t.variable_of(meaning)
    kind, at = (
        variable.type,
        _MOMENTS.get(str(meaning.value), "Here") if meaning.op == "at" else "Here",
    )
    if isinstance(kind, t.Memory):
        return Symbol(name, "memory", variable.name, _c_type(kind.element), at)
    role = {t.Base: "object", t.Offset: "offset"}.get(type(kind), "value")
    return Symbol(name, role, variable.name, _c_type(kind), at)


def _c_type(kind: t.Type) -> str:
    """A type with the same values. Of an object, none is known."""
    if isinstance(kind, t.Offset):
        return f"{kind.element} *"
    if not isinstance(kind, Integer) or kind.low is None or kind.high is None:
        return "double" if isinstance(kind, t.Real) else ""
    name = _WIDTHS.get((kind.high - kind.low).bit_length(), "")
    if kind.low == 0 and name != "_Bool":
        return f"u{name}" if name.endswith("_t") else f"unsigned {name}"
    return f"signed {name}" if name == "char" else name
