"""The ranges and lengths that the `requires` mention, over the variables at a loop's head."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import product

from cloop.invariants.inference.segments import K, between, for_all
from cloop.invariants.inference.specification.pullback import recalled
from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import expand
from cloop.invariants.ir.terms import Term, Variable, base_of
from cloop.invariants.loops.view import LoopView


def entry_facts(view: LoopView) -> Iterator[Term]:
    """The facts on entry that have a quantifier or a logic function, as `requires` give."""
    is_wanted = view.analysis.function.vocabulary or view.regions or view.scope.footprint.stored
    for fact in view.visit.entry.path.since() if is_wanted or not view.loop.body else ():
        if t.mentions(fact, "apply", "forall"):
            yield recalled(view, fact)


def starts(view: LoopView) -> dict[Term, Term]:
    """Map each start value to the changing variable that starts with it."""
    found: dict[Term, Term] = {}
    for variable in (half for v in view.body.changing for half in (v, v.base) if half):
        start = recalled(view, view.visit.entry.value(variable))
        if start.op in ("var", "at") and start not in found:
            found[start] = t.var(variable)
    return found


def moved_entry_facts(view: LoopView, now: Mapping[Term, Term]) -> Iterator[Term]:
    """The entry facts about ranges or the user's logic that the substitution `now` changes."""
    for clause in (clause for fact in entry_facts(view) for clause in t.literals(fact)):
        is_wanted = library.has_logic(clause) or clause.op == "forall"
        if is_wanted and (moved := t.substitute(clause, now)) is not clause:
            yield moved


def remainders(view: LoopView) -> Iterator[Term]:
    """Apply each of the user's integer functions of one pointer to each pointer that moves."""
    for function, pointer in product(view.analysis.function.vocabulary, view.body.changing):
        is_unary = function.spelling == ((0, 1),) and function.parameters[1].type == pointer.type
        if is_unary and pointer.base and isinstance(function.result, t.Integer):
            state = (variable for _, variable in function.state if variable)
            yield t.apply(function, *map(t.var, (pointer.base, pointer, *state)))


def valid_ranges(view: LoopView) -> list[tuple[Term, Term, Term]]:
    """The ranges known to be valid on entry, each as its base and its first and last offset."""
    return list(dict.fromkeys(r for fact in entry_facts(view) for r in library.valid_ranges(fact)))


def measures(view: LoopView) -> list[Term]:
    """Functions of memory, such as a string's length, for a loop whose guard reads memory."""
    if not any(t.mentions(guard, "load") for guard in view.body.guards):
        return []
    found = []
    for fact in entry_facts(view):
        found += [part for part in t.subterms(fact, *_bodies(fact)) if part.op == "apply"]
    return [
        call
        for call in dict.fromkeys(found)
        if call.function.state and isinstance(call.function.result, t.Integer)
        if view.scope.is_fixed(call) and not _is_displaced(call)
    ]


def _is_displaced(call: Term) -> bool:
    """Whether a pointer argument is spelled as another pointer plus a distance."""
    pointers = ([call.args[place] for place in places] for places in call.function.spelling)
    return any(len({half.op for half in halves}) > 1 for halves in pointers)


def _bodies(fact: Term) -> Iterator[Term]:
    for part in t.conjuncts(fact):
        if (
            part.op == "apply"
            and not part.function.is_recursive
            and (body := t.definition_at(part))
        ):
            yield from (body, *_bodies(body))


def unchanged_ranges(view: LoopView) -> Iterator[Term]:
    """For each written or valid range, the claim that its elements are unchanged."""
    ranges = [
        (base_of(r.pointer), t.add(r.pointer, r.first), t.add(r.pointer, r.last))
        for r in view.regions or ()
    ]
    memories = [memory for memory in view.scope.changed if isinstance(memory.type, t.Memory)]
    for memory, span in product(memories, dict.fromkeys([*ranges, *valid_ranges(view)])):
        if same := unchanged(view, memory, *span):
            yield same


def unchanged(view: LoopView, memory: Variable, base: Term, first: Term, last: Term) -> Term | None:
    """The claim that a range of a memory is unchanged, or `None` if it cannot be written."""
    pointer, kind = view.scope.pointer_of(base), memory.type
    if pointer is None or memory not in view.scope.memories.get(t.variable_of(base), ()):
        return None
    if not isinstance(kind, t.Memory) or None in kind.path:
        return None
    is_untouched = view.visit.entry.value(memory) is t.at(memory, "call")
    versions = t.var(memory), t.at(memory, "call" if is_untouched else "loop")
    same = t.eq(*(t.load(version, base, t.add(pointer, K)) for version in versions))
    low, high = (expand(t.sub(end, pointer)).term() for end in (first, last))
    return for_all(between(low, high), same)
