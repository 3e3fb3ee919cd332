"""Seeded random C functions: simple enough to get invariants, with traps that make them false."""

import random
import re
from dataclasses import dataclass, field, replace
from itertools import count

from tests.differential import grammar as g
from tests.differential import layout as c
from tests.differential.contracts import specified
from tests.differential.firmware import firmware
from tests.differential.program import CALLEES, OPTIONAL, PRELUDE
from tests.differential.storage import Storage, can_be_said, declare, note

# Each function keeps to one theme. With every hazard at once, nothing could be said of a loop.
THEMES = {
    "arithmetic": (g.RECURRENCES,),
    "control": (g.BRANCHES, g.BRANCHES, g.EXITS, g.EXITS),
    "aliases": (g.ALIASED_WRITES,),
    "calls": (g.CALLS,),
    "arrays": (g.ARRAY_STEPS,),
    "pointers": (g.POINTER_STEPS,),
    "tables": (g.TABLE_STEPS,),
    "walks": (g.WALK_STEPS,),
    "ghosts": (g.GHOST_STEPS,),
    "floats": (g.FLOAT_STEPS,),
    "callees": (g.CONTRACT_CALLS,),
    "firmware": (),
}
_WEIGHTS = (5, 4, 3, 3, 5, 2, 2, 2, 2, 1, 0, 0)  # "callees" needs `--contracts`, so is asked for.
# Firmware has a prelude of its own, so its numbers come together: they then fill one file.
_PERIOD, _FIRMWARE = 125, range(100, 125)
_TAKES_ADDRESSES = ("aliases", "calls", "callees")
_SHARE_WITH_A_CONTRACT = 0.1
_CHOICES = {
    "e": g.EXPRESSIONS, "if": g.CONDITIONS, "k": g.CONSTANTS, "up": g.UP, "down": g.DOWN,
    "c": "122334", "d": "1235", "v": ("$x", "$y", "$z", "$i", "$i", "$n", "$c"),
}  # fmt: skip


def generate(seed, number, theme=None):
    rng, name = random.Random(f"{seed}/{number}"), f"f{number}"
    if theme == "firmware" or (not theme and number % _PERIOD in _FIRMWARE):
        return firmware(rng, name)
    if not theme and rng.random() < _SHARE_WITH_A_CONTRACT:
        return specified(rng, name)
    function = Builder(rng, theme).function(name)
    return replace(function, prelude=PRELUDE + CALLEES) if theme == "callees" else function


@dataclass
class Loop:
    """A loop under construction. `labels` are those that a `goto` in it has asked for."""

    counter: str
    limit: str
    labels: dict = field(default_factory=dict)


class Builder:
    """Builds one function. `theme` is a key of `themes`, and is drawn if it is not given."""

    themes = THEMES

    def __init__(self, rng, theme=None, storage=None):
        self._rng = rng
        self._storage = storage or Storage(rng)
        self._labels = count(1)
        self._loops, self._inner, self._scopes, self._singles = [], [], [], {}
        self._theme = theme or rng.choices(list(THEMES), _WEIGHTS)[0]
        self._uses_arrays = self._theme in ("arrays", "pointers", "tables", "walks")
        oddness = {"aliases": 0.8, "calls": 0.6, "callees": 0.4}
        self._oddness = oddness.get(self._theme, rng.choice((0, 0, 0.4)))
        self._scalars = [self._scalar() for _ in range(3)]
        self._has_goals = self._chance(0.08)
        self._is_annotated = self._chance(0.12)

    def function(self, name):
        body = [line for _ in range(self._rng.choice((1, 1, 1, 1, 1, 2))) for line in self._loop()]
        if self._chance(0.03):
            self._loops.append(Loop(self._scalars[0], self._scalars[1]))
            body = self._once(lambda: body)
        storage = self._storage
        if self._chance(0.04):
            again = storage.local("again", c.INT, "2")
            body = ["top:;", *body, f"if ({again}-- > 0) goto top;"]
        return storage.function(name, [*body, "return 0;"], self._scopes)

    def _chance(self, probability):
        return self._rng.random() < probability

    def _scalar(self):
        return self._storage.scalar(is_plain=not self._chance(self._oddness))

    def _fill(self, piece, holes=None):
        """The piece, or one of the pieces, with its holes filled."""
        if not isinstance(piece, str):
            piece = self._rng.choice(piece)
        holes = self._holes() if holes is None else holes

        def fill(match):
            if match[1] not in holes:
                holes[match[1]] = self._hole(match[1])
            return holes[match[1]]

        return re.sub(r"\$(\w+)", fill, piece)

    def _holes(self):
        holes = dict(zip("xyz", self._rng.sample(self._scalars, 3), strict=True))
        return holes | {"i": self._loops[-1].counter, "n": self._loops[-1].limit}

    def _hole(self, name):
        name = {"w": "v", "else": "then"}.get(name, name.rstrip("2"))
        if name in _CHOICES:
            return self._fill(list(_CHOICES[name]))
        match name:
            case "do":
                return self._fill(g.ODD_UPDATES if self._chance(0.3) else g.PLAIN_UPDATES)
            case "then":
                return "\n".join(self._statement())
            case "type":
                return self._rng.choice((c.INT, c.UINT, c.UCHAR, c.SCHAR, c.SHORT, c.BOOL)).name
            case "first":
                start = self._storage.start(self._storage.integer_type())
                return self._fill((start, start, start, "$x", "$y", "$k", "$e"))
            case "outer":
                return self._loops[-2].counter if len(self._loops) > 1 else self._fill("$c % 3")
            case "field":
                return self._rng.choice(list(c.TERM.fields))
            case "ref":
                return self._storage.reference()
            case "after" | "skip":
                labels = self._rng.choice(self._loops).labels
                return labels.setdefault(name, f"{name}{next(self._labels)}")
        return self._single(name)

    def _single(self, name):
        """An object of which the function has one, made when it is first named."""
        if name not in self._singles:
            self._singles[name] = self._new_single(name)
        return self._singles[name][0]

    def _new_single(self, name):
        storage = self._storage
        match name:
            case "own":
                return storage.local("t", storage.integer_type(), "0"), None
            case "item":
                return storage.item(), None
            case "grid":
                return storage.local("grid", c.Array(c.Array(c.INT, 8), 3), "{{1}}"), None
            case "slots" | "terms" | "rows":
                return storage.table({"slots": c.SLOT, "terms": c.TERM, "rows": c.ROW}[name]), None
            case "at" | "other" | "stop":
                start = self._single("slots")
                if name == "stop":
                    start += f" + «REACH({start}, »{self._rng.choice(('4', storage.number()))}«)»"
                elif name == "other" and self._chance(0.6):
                    start = storage.table(c.SLOT)
                elif self._chance(0.3):
                    start += " + 1"
                return storage.local(name, c.Pointer(c.SLOT), start), None
            case "g" | "h":
                return storage.ghost(c.INT, self._rng.choice("0012")), None
            case "log":
                return storage.ghost(c.Array(c.INT, 12), "{0}"), None
            case "r" | "s":
                return storage.real(), None
            case "reals":
                return storage.local("a", c.Array(c.DOUBLE, 12), "{0.5, 2}"), None
            case "cells":
                return storage.array(c.INT)
            case "walker":
                return storage.local("p", c.Pointer(c.INT), self._single("cells")), None
            case "a":
                return storage.array()
            case "b":
                self._single("a")
                return storage.array(self._singles["a"][1] if self._chance(0.8) else None)
        # The pointers have one type, so that each can be assigned to another.
        start, element = self._single("a"), self._singles["a"][1]
        if name == "q" and self._chance(0.7):
            start, _ = storage.array(element)
        elif name == "end":
            length = self._rng.choice(("8", "SIZE", storage.number()))
            start += f" + «REACH({start}, »{length}«)»"
        elif self._chance(0.3):
            start += " + 1"
        return storage.local(name, c.Pointer(element), start), element

    def _statement(self):
        if len(self._scopes) < 3 and len(self._loops) < 3 and self._chance(0.07):
            return self._loop()
        if self._chance(0.03):
            return self._once(self._statement)
        if self._theme == "ghosts" and self._chance(0.15):
            return self._ghost_loop()
        if self._chance(0.05):
            return self._block()
        if self._chance(0.06):
            return [self._fill(self._rng.choice((g.BRANCHES, g.EXITS, g.CALLS)))]
        return [self._themed() if self._chance(0.2) else self._fill("$do;")]

    def _themed(self):
        return self._fill(self._rng.choice(self.themes[self._theme]))

    def _block(self):
        """A block that declares a variable, mostly one that hides another."""
        storage = self._storage
        hidden = [x for x in (*self._scalars, self._loops[-1].counter) if x.isidentifier()]
        name = self._rng.choice(hidden) if hidden and self._chance(0.8) else None
        ctype = c.INT if name in storage.ints or name == "port" else storage.integer_type()
        variable = storage.variable(
            "y", ctype, "static" if self._chance(0.3) else "automatic", name
        )
        self._inner.append(variable)
        # No pointer may outlive the block, so nothing here takes an address.
        body = [self._fill(f"$x += {variable.name}++;" if name is None else "$do;")]
        if len(self._scopes) < 3 and self._theme not in _TAKES_ADDRESSES and self._chance(0.4):
            body += self._loop()
        self._inner.pop()
        return ["{", declare(variable, storage.start(ctype)), *body, "}"]

    def _new_scope(self):
        self._scopes.append(tuple(self._inner))
        return len(self._scopes) - 1

    def _once(self, inside):
        """A `do ... while (0)`, mostly with a jump of its own, so that Frama-C keeps the loop."""
        number = self._new_scope()
        parts = [inside(), [self._fill(g.ONCE_EXITS)]]
        self._rng.shuffle(parts)
        start = f"«enter({number}); »do {{« head({number});»{OPTIONAL}"
        return [start, *parts[0], *parts[1], "} while (0);"]

    def _ghost_loop(self):
        number, holes = self._new_scope(), self._holes()
        clauses = ["⟦/@ loop invariant 0 <= $h <= $c;⟧", "⟦   loop assigns $g, $h; @/⟧"]
        lines = [
            "⟦/*@ ghost ⟧$h = 0;",
            *(clauses if self._chance(0.6) else ()),
            f"«enter({number}); »while («head({number}), »$h < $c) {{{OPTIONAL}",
            "$h++; $g += $d;",
            "}⟦ */⟧",
        ]
        return [self._fill(line, holes) for line in lines]

    def _annotation(self, body):
        """A user's clauses. They are guesses, so some are true, some too weak and some false."""
        if not self._is_annotated or self._chance(0.2):
            return []
        rng, loop = self._rng, self._loops[-1]
        guesses = g.INVARIANTS + {"arrays": g.ARRAY_INVARIANTS, "ghosts": g.GHOST_INVARIANTS}.get(
            self._theme, ()
        )
        clauses = [f"invariant {self._fill(guesses)}" for _ in range(rng.choice((0, 1, 1, 2)))]
        if self._chance(0.4):
            text = "\n".join(body)
            singles = (
                self._singles.get(name, ("",))[0] for name in ("own", "g", "h", "r", "s", "p")
            )
            written = [x for x in (*self._scalars, loop.limit, *singles) if x and x in text]
            written += [f"{self._singles[x][0]}[0 .. 15]" for x in "ab" if x in self._singles]
            kept = [x for x in dict.fromkeys([loop.counter, *written]) if self._chance(0.93)]
            clauses.append("assigns " + (", ".join(kept) or "\\nothing"))
        if not clauses or self._chance(0.25):
            clauses.append(f"variant {self._fill(g.VARIANTS)}")
        clauses = [f"loop {clause};" for clause in clauses if can_be_said(clause)]
        if len(clauses) == 1 and self._chance(0.5):
            return [f"//@ {clauses[0]}"]
        return ["/*@ " + "\n    ".join(clauses) + " */"] if clauses else []

    def _limit(self):
        if self._loops and self._chance(0.4):
            return self._loops[-1].counter
        if self._chance(0.25):
            return self._storage.local("n", self._storage.integer_type(), self._fill(g.LIMITS, {}))
        return self._scalar() if self._chance(self._oddness / 2) else self._storage.number()

    def _header(self, first):
        tables = [g.INDEXING_HEADERS] * (5 if self._uses_arrays else 1)
        tables += {
            "arrays": [g.ARRAY_HEADERS],
            "pointers": [g.POINTER_HEADERS] * 4,
            "walks": [g.WALK_HEADERS] * 8,
            "floats": [g.FLOAT_HEADERS],
        }.get(self._theme, [g.HEADERS])
        holes = self._holes() | {"first": first}
        if self._chance(0.2):
            holes["n"] = self._rng.choice(g.LIMITS)
        return [self._fill(part, holes) for part in self._rng.choice(self._rng.choice(tables))]

    def _loop(self):
        rng, storage = self._rng, self._storage
        form = rng.choice(("for", "declaring for", "while", "while", "do", "endless"))
        limit, declared = self._limit(), None
        if form == "declaring for":
            declared = storage.variable("i", storage.integer_type())
            counter = declared.name
        elif self._chance(self._oddness / 3):
            counter = self._scalar()
        else:
            counter = storage.local("i", storage.integer_type(), "0")

        # Outside the loop, and in its initialisation, a counter that it declares is not there.
        outside = Loop(self._scalars[0] if declared else counter, limit)
        self._loops.append(outside)
        before = [self._fill(g.BEFORE_LOOPS) for _ in range(rng.choice((0, 0, 1, 2)))]
        if self._theme == "ghosts" and self._chance(0.2):
            before += self._ghost_loop()
        first, goal = self._fill("$first"), self._goal()
        loop = self._loops[-1] = Loop(counter, limit)
        start, guard, step = self._header(first)

        self._inner += filter(None, [declared])
        number = self._new_scope()
        parts = [self._statement() for _ in range(rng.choice((0, 1, 1, 2)))]
        parts += [[self._themed()], self._goal() if self._chance(0.3) else []]
        if self._theme == "tables" and len(self._scopes) == 1 and self._chance(0.25):
            parts = [self._loop()]
        rng.shuffle(parts)
        body = [line for part in parts for line in part]
        annotation = self._annotation([*body, guard, step])
        self._loops.pop()
        if declared:
            self._inner.pop()
            start = start.replace(counter, f"{declared.ctype.name} {counter}«ALIGNED»", 1)

        if "skip" in loop.labels:
            body.append(f"{loop.labels['skip']}:;")
        enter, head = f"«enter({number}); »", f"head({number})"
        if form.endswith("for"):
            head = f"{note(declared)}, {head}" if declared else head
            lines = [f"{enter}for ({start}; «{head}, »{guard}; {step}) {{", *body, "}"]
        else:
            body.insert(len(body) if self._chance(0.75) else 0, f"{step};")
            before.append(f"{start};")
            if self._chance(0.03):
                label = f"inside{next(self._labels)}"
                before.append(f"«enter({number}); »if (more() > 4) goto {label};")
                body.append(f"{label}:;")
            if form == "while":
                lines = [f"{enter}while («{head}, »{guard}) {{", *body, "}"]
            elif form == "do":
                lines = [f"{enter}do {{« {head};»", *body, f"}} while ({guard});"]
            else:
                body.insert(rng.choice((0, len(body))), f"if (!({guard})) break;")
                lines = [f"{enter}for (;«{head}, 1»;) {{", *body, "}"]
        after = [f"{loop.labels['after']}:;"] if "after" in loop.labels else []
        return [*before, *self._annotated(lines, annotation), *after, *goal]

    def _annotated(self, loop, annotation):
        return [*annotation, *loop]

    def _goal(self):
        if not self._has_goals:
            return []
        goal = self._fill(g.ARRAY_GOALS if self._theme == "arrays" else g.GOALS)
        return [f"//@ assert {goal};"] if can_be_said(goal) else []
