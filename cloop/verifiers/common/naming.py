"""The names that a loop's clauses may use."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import cached_property
from itertools import chain, count, pairwise

from cloop.frontend.acsl.tokens import tokenize
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.spellings import Spellings
from cloop.invariants.ir.terms import Term, Variable
from cloop.invariants.proof.scope import LoopScope
from cloop.invariants.records import record


@record
class ClauseNames:
    """What the program calls things at one loop, and so which names are left for its clauses."""

    scope: LoopScope
    spellings: Spellings
    is_reserved: Callable[[str], bool]
    is_constant: Callable[[str], bool]
    function_name: Callable[[t.LogicFunction], str]
    type_spelling: Callable[[str], str]

    def is_free(self, name: str) -> bool:
        """Whether a quantifier can bind the name and hide nothing."""
        return not (name in self._in_use or self.is_reserved(name) or self.is_constant(name))

    def is_free_label(self, name: str) -> bool:
        return not self.is_reserved(name) and name not in self._labels

    @cached_property
    def _in_use(self) -> set[str]:
        spellings = self.spellings
        texts = *spellings.names.values(), *spellings.formulas.values(), *spellings.states.values()
        constants = (token.text for text in texts for token in tokenize(text))
        return {*constants, *(word for each in self.scope.visible for word in words_of(each))}

    @cached_property
    def _labels(self) -> set[str]:
        """The names that stand before a colon in the user's own invariants."""
        stated = self.scope.loop.given.invariants
        words = [token.text for invariant in stated for token in tokenize(invariant.text)]
        return {word for word, after in pairwise(words) if after == ":"}


def words_of(variable: Variable) -> list[str]:
    """The names and indices in an lvalue: `s`, `rows` and `2` for `s->rows[2]`."""
    if variable.path is None:
        return [variable.name]
    steps = (
        step if isinstance(step, str | int) else step.index or "0" * step.is_subscript
        for step in variable.path.steps
    )
    return [variable.path.root, *filter(None, map(str, steps))]


def root_of(place: Term) -> Variable:
    """The variable that a term is, or through which it reads an element."""
    while place.op not in ("var", "at"):
        place = place.args[place.op == "load"]
    return t.variable_of(place)


def is_starred(variable: Variable) -> bool:
    """Whether its name is a unary `*` on an operand, which binds less tightly than `[]`."""
    return variable.name.startswith("*")


def free_name(wish: str, is_free: Callable[[str], bool]) -> str:
    """The wish, or else the first of `wish_2`, `wish_3`, ... that is free."""
    return next(filter(is_free, (f"{wish}_{n}" if n > 1 else wish for n in count(1))))


def bound_name(is_free: Callable[[str], bool], taken: Collection[str]) -> str:
    """A name for a quantifier's variable."""
    wishes = chain("kjm", (f"k{number}" for number in count(1)))
    return next(wish for wish in wishes if is_free(wish) and wish not in taken)
