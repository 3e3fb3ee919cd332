"""Seeded random functions as CBMC's users write them: with its contracts, and with no ACSL."""

import random
import re
from dataclasses import replace
from itertools import count

from tests.differential import grammar as g
from tests.differential import layout as c
from tests.differential.cbmc import grammar
from tests.differential.cbmc.clauses import expression
from tests.differential.contracts import mutated, probed_loop
from tests.differential.generator import THEMES, Builder, Loop
from tests.differential.program import HERE, PRELUDE
from tests.differential.shapes import SHAPES
from tests.differential.storage import Storage

BROKEN = "broken"  # The label that a run passes when it breaks the function's `ensures`.
_PRELUDE = PRELUDE.partition("/* True contracts. */")[0] + (HERE / "cbmc/prelude.c").read_text(
    encoding="utf-8"
)
_WEIGHTS = {
    "arithmetic": 3, "control": 3, "aliases": 2, "calls": 2, "arrays": 5, "pointers": 4,
    "tables": 2, "walks": 2, "floats": 1, "library": 3, "inlined": 3, "nullable": 4,
}  # fmt: skip
_SHARE_WITH_AN_ENSURES = 0.08


def generate(seed, number):
    rng, name = random.Random(f"cbmc/{seed}/{number}"), f"f{number}"
    if rng.random() < _SHARE_WITH_AN_ENSURES:
        shape = rng.choice(list(grammar.ENSURES))
        return specified(rng, name, shape, rng.choice((0, 0, 1)), rng.random() < 0.7)
    (theme,) = rng.choices(list(_WEIGHTS), _WEIGHTS.values())
    return _Builder(rng, theme, CbmcStorage(rng)).function(name)


def specified(rng, name, shape, faults, is_fresh):
    """A classic loop. It keeps its `ensures` if it has no `faults` and each array `is_fresh`."""
    storage, ensures = CbmcStorage(rng), grammar.ENSURES[shape]
    first, *lines = (x.strip() for x in mutated(rng, SHAPES[shape], faults).splitlines())
    parameters, locals_, *flags = (part.split() for part in first.split("|"))
    index = c.INT if ["signed"] in flags else rng.choice((c.INT, c.INT, c.UINT, c.ULONG))
    storage.parameter("n", index, "n", "n")
    storage.requires.append("0 < n && n <= 8")
    fill = f"narrowed({{}}, n, {['sorted'] in flags:d})"
    for word in parameters:
        if word == "v":
            storage.parameter(word, c.INT, "between(-1, 3)", word)
        elif word != "n" and is_fresh:
            storage.fresh(word, c.INT, rng.choice(("n", "8")), word, fill)
        elif word != "n":
            storage.parameter(word, c.Pointer(c.INT), fill.format("ints + below(4)"), word)
            storage.requires.append(f"__CPROVER_rw_ok({word}, {rng.choice('n8')} * sizeof(int))")
    for word in locals_:
        storage.local(word, c.INT if word in "rw" else index, "0", name=word)
    check = f'if (!({expression(ensures)})) passed("{BROKEN}");'
    body, numbers = [], count()
    for line in lines:
        keyword = line.partition(" ")[0]
        if keyword in ("for", "while"):
            body.append(probed_loop(line, next(numbers)))
        elif keyword not in ("requires", "assigns", "ensures", "behavior", "invariant"):
            start, end = "«({ int RESULT = »", f"«; {check} RESULT; }})»"
            body.append(re.sub(r"return (.*?);", rf"return {start}\1{end};", line))
    contract = [
        "__CPROVER_assigns({})".format(
            ", ".join(f"__CPROVER_object_whole({x})" for x in parameters if x in "ab")
        ),
        f"__CPROVER_ensures({ensures.replace('RESULT', '__CPROVER_return_value')})",
    ]
    setup = "int n = between(1, 8); "
    return storage.function(name, body, [()] * next(numbers), contract=contract, setup=setup)


class CbmcStorage(Storage):
    """Variables under CBMC's contracts. In three functions of ten, pointers are `is_fresh`."""

    def __init__(self, rng):
        super().__init__(rng)
        self.are_pointers_separated, self._is_fresh = False, rng.random() < 0.3

    def function(self, *arguments, **keywords):
        function = super().function(*arguments, **keywords)
        return replace(function, requires=(), prelude=_PRELUDE)

    def fresh(self, prefix, target, length, name=None, fill="{}"):
        block = self.variable("block", c.Array(target, 12), "heap")
        size = f"{length} * sizeof({c.declaration(target, '').strip()})"
        argument = fill.format(f"allocate({block.id}, {size}, 0)")
        name = self.parameter(prefix, c.Pointer(target), argument, name)
        self.requires.append(f"__CPROVER_is_fresh({name}, {size})")
        return name

    def nullable(self, target):
        """A parameter or a local that is null in about one run of three."""
        pool = "ints" if target is c.INT else "items"
        if self._rng.random() < 0.6:
            return self.parameter("p", c.Pointer(target), f"below(3) ? {pool} + below(2) : NULL")
        place = self.reference() if target is c.INT else "&shared"
        return self.local("p", c.Pointer(target), f"roll() ? {place} : NULL")

    def list_walker(self):
        block = self.variable("block", c.Array(c.NODE, 4), "heap")
        return self.parameter("node", c.Pointer(c.NODE), f"chain({block.id})")

    def _pointer_parameter(self, prefix, target, choices):
        if not self._is_fresh:
            return super()._pointer_parameter(prefix, target, choices)
        longest = 1 if prefix in ("out", "item") else min(12, 1016 // target.bits)
        return self.fresh(prefix, target, self._rng.choice((longest, longest, min(longest, 8))))

    def _specified(self, header, contract):
        clauses = [*(f"__CPROVER_requires({text})" for text in self.requires), *contract]
        return "\n".join([header, *(f"⟦{clause}⟧" for clause in clauses)])

    def _between(self, low, name, high):
        return f"{low} <= {name} && {name} <= {high}"

    def _require(self, condition):
        self.requires.append(condition)


class _Builder(Builder):
    """Builds one function with CBMC's goals and clauses, and some loops without braces."""

    themes = THEMES | {
        "library": (grammar.LIBRARY_CALLS,),
        "inlined": (grammar.INLINED_CALLS,),
        "nullable": (grammar.NULLABLE_STEPS,),
    }

    def _new_single(self, name):
        storage = self._storage
        match name:
            case "maybe" | "opt":
                return storage.nullable(c.INT if name == "maybe" else c.ITEM), None
            case "node":
                return storage.list_walker(), None
        return super()._new_single(name)

    def _loop(self):
        return self._loop_without_braces() if self._chance(0.15) else super()._loop()

    def _loop_without_braces(self):
        storage, rng = self._storage, self._rng
        self._loops.append(Loop(storage.local("i", storage.integer_type(), "0"), self._limit()))
        start, guard, step = self._header("0")
        number = self._new_scope()
        pieces = [x for table in self.themes[self._theme] for x in table if _is_one_statement(x)]
        body = self._fill(rng.choice((pieces, pieces, "$do;", "if ($if) $do; else $do2;", " ;")))
        enter, head, gap = (
            f"«enter({number}); »",
            f"«head({number}), »",
            rng.choice(("", " ", "\n")),
        )
        advance = f"({step}, {guard})" if step else guard
        text = rng.choice((
            f"{enter}for ({start}; {head}{guard}; {step}){gap}{body}",
            f"{enter}for ({start}; {head}{guard}; {step}){gap}{body}",
            f"{enter}while ({head}{advance}){gap}{body}",
            f"{enter}do« {{ head({number});»{gap or ' '}{body}« }}» while ({advance});",
        ))  # fmt: skip
        if self._chance(0.25):
            # Without braces in both texts, an `if` in the body would take the `else` in only one.
            is_dangling = body.startswith("if") and " else " not in body
            opening, closing = (" {", " }") if is_dangling else ("« {»", "« }»")
            text = f"if ({self._fill('$if')}){opening}\n{text}{closing}\nelse {self._fill('$do;')}"
        self._loops.pop()
        return [text]

    def _annotation(self, body):
        if not self._is_annotated:
            return []
        return [f"⟦__CPROVER_loop_invariant({self._fill(grammar.USERS_INVARIANTS)})⟧"]

    def _annotated(self, loop, annotation):
        header, brace, rest = loop[0].rpartition(" {")
        return [header, *annotation, brace.strip() + rest, *loop[1:]] if annotation else loop

    def _goal(self):
        if not self._has_goals:
            return []
        goal = self._fill(grammar.ARRAY_GOALS if self._theme == "arrays" else grammar.GOALS)
        is_c = "==>" not in goal and self._chance(0.5)
        return [f"⟦assert({goal});⟧" if is_c else f'⟦__CPROVER_assert({goal}, "goal");⟧']


def _is_one_statement(piece):
    return piece.count(";") == 1 and "{" not in piece and piece not in g.EXITS[-3:]
