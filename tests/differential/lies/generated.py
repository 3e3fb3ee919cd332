"""Lies about generated functions. Each function here returns None if its draw gives no lie."""

import re
from dataclasses import replace
from itertools import permutations

from tests.differential import contracts, generator
from tests.differential import layout as c
from tests.differential.cbmc import generator as cbmc
from tests.differential.cbmc.grammar import ENSURES
from tests.differential.cbmc.proving import with_main
from tests.differential.evaluation import State
from tests.differential.execution import execute
from tests.differential.lies.lie import Lie, assertion
from tests.differential.oracle import Oracle, is_defined, placed, shown
from tests.differential.program import marked_file, plain
from tests.differential.shapes import SHAPES
from tests.differential.storage import can_be_said

_SITE = '«passed("lie");»'
_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_LARGEST = 1 << 62  # A `long` holds each value that a claim is about, so C reads it as ACSL does.


def false_assertion(rng, to):
    """An assertion, at the end of a function or of a loop's header, that few runs break."""
    function = (cbmc if to == "cbmc" else generator).generate(rng.getrandbits(32), 0)
    # Another open goal would hide a wrong verdict.
    if re.search(r"assert|ensures|loop (invariant|assigns|variant)", function.marked):
        return None
    lines = function.marked.splitlines()
    bodies = [at for at, line in enumerate(lines) if re.search(r"head\(\d+\), .*\{$", line)]
    if bodies and rng.random() < 0.4:
        at = rng.choice(bodies) + 1
        scope = function.scopes[int(re.search(r"head\((\d+)", lines[at - 1])[1])]
    else:
        at = len(lines) - 2
        # The variable that a `for` declares is gone by then.
        scope = [v for v in function.scopes[0] if f", {v.name}), head(" not in function.marked]
    function = replace(function, marked="\n".join([*lines[:at], _SITE, *lines[at:], ""]))
    words = set(re.findall(r"\w+", plain(function.marked))) - {"port"}
    scope = [v for v in scope if v.name in words and can_be_said(v.name)]
    states = [
        State(placed(scope, run), {}, run.sizes, {"Here": memory}, {})
        for run in execute([function])[0]
        # A verifier is told to take a bare prototype for one that writes only what it is given.
        if is_defined(function, run) and all(event[0] != "unseen" for event in run.events)
        for kind, name, memory in run.events
        if (kind, name) == ("label", "lie")
    ]
    claims = sorted(_broken_claims(states, "(long)" * (to == "cbmc")), key=lambda x: x[0])
    if not claims:
        return None
    _, claim, state = rng.choice(claims[:5])
    function = replace(function, marked=function.marked.replace(_SITE, assertion(claim, to)))
    text, witness = _file(function), f"`{claim}` is false where {shown(state)}"
    if to == "acsl":
        return Lie(to, text, ("f0",), witness)
    if rng.random() < 0.5:
        return Lie(to, text, ("f0",), witness, ("--function", "f0"))
    text = with_main("int nondet_int(void);\n" + text, [function])
    return Lie(to, text, ("f0", "main"), witness)


def false_ensures(rng, to):
    """A classic loop with a fault, or with arrays that overlap, that breaks its `ensures`."""
    if to == "acsl":
        function = contracts.from_shape(rng, "f0", rng.choice(list(SHAPES.values())), 1, 0)
        oracle = Oracle(function, {})
        for run in execute([function])[0]:
            oracle.check(run)
        witness = f"a run breaks `{min(oracle.broken, default='')}`"
        return Lie(to, _file(function), ("f0",), witness) if oracle.broken else None
    if rng.random() < 0.3:
        function = cbmc.specified(rng, "f0", rng.choice(("copy", "copy backward")), 0, False)
    else:
        function = cbmc.specified(rng, "f0", rng.choice(list(ENSURES)), 1, rng.random() < 0.5)
    runs = (run for run in execute([function])[0] if is_defined(function, run))
    if not any(event[:2] == ("label", cbmc.BROKEN) for run in runs for event in run.events):
        return None
    text = _file(function)
    if rng.random() < 0.5:  # One harmless call proves nothing of the others.
        names = [v.name for v in function.variables if v.storage == "parameter"]
        call = f"f0({', '.join(names)})"
        text += f"int main(void) {{ int n = 1, v = 0, a[8] = {{0}}, b[8] = {{0}}; {call}; }}\n"
    return Lie(to, text, ("f0",), "a run breaks the `ensures`")


def _broken_claims(states, cast):
    """Each claim that some state breaks: how many do, its text, and the first of them."""
    values = [_integers(state, cast) for state in states]
    names = [name for name in values[0] if all(name in each for each in values)] if values else []
    tests = {f"{a} <= {b}": lambda x, a=a, b=b: x[a] <= x[b] for a, b in permutations(names, 2)}
    for name in names:
        seen = sorted({each[name] for each in values})
        if len(seen) > 1:
            tests[f"{name} >= {seen[1]}"] = lambda x, name=name, low=seen[1]: x[name] >= low
            tests[f"{name} <= {seen[-2]}"] = lambda x, name=name, high=seen[-2]: x[name] <= high
    for claim, holds in tests.items():
        if broken := [state for state, x in zip(states, values, strict=True) if not holds(x)]:
            yield len(broken), claim, broken[0]


def _integers(state, cast):
    """The value of each integer variable, and of the second element of each array of them."""
    found = {}
    for name, place in state.variables.items():
        if isinstance(place.ctype, c.Array | c.Pointer):
            name, place = f"{name}[1]", state.load(place).moved(1)
        is_readable = isinstance(place.ctype, c.Int) and state.is_inside(place, place.ctype.bits)
        if is_readable and abs(state.load(place)) < _LARGEST:
            found[cast + name] = state.load(place)
    return found


def _file(function):
    """The function, after the prelude without the functions that it does not reach."""
    text = plain(marked_file([function])).removeprefix(plain(function.prelude))
    declarations = [""]
    for line in plain(function.prelude).splitlines(keepends=True):
        declarations[-1] += line
        code = _COMMENT.sub("", declarations[-1]).rstrip()
        if "/*" not in code and (code.endswith((";", "}")) or not line.strip()):
            declarations.append("")
    for declaration in reversed(declarations):
        name = re.search(r"(\w+)\(", _COMMENT.sub("", declaration))
        if not name or re.search(rf"\b{name[1]}\b", text):
            text = declaration + text
    return text
