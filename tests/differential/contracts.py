"""Functions with a contract in the user's own logic: a classic shape, often with a fault in it."""

import re
from itertools import count

from tests.differential import layout as c
from tests.differential.shapes import SHAPES
from tests.differential.storage import Storage

_CHOICE = re.compile("⟨(.*?)⟩")
_SETUP = "narrow(ints, 16, {}); narrow(other_ints, 16, 0); "
# A parameter's type, or None for that of the indices, and the argument that the driver passes.
_PARAMETERS = {
    "a": (c.Pointer(c.INT), "ints + 2"),
    "b": (c.Pointer(c.INT), "below(2) ? other_ints : ints + below(9)"),
    "n": (None, "below(7)"),
    "v": (c.INT, "between(-1, 3)"),
    "x": (c.INT, "below(30)"),
    "y": (c.INT, "below(30)"),
    "s": (c.Pointer(c.CHAR), "(chars[below(9)] = 0, (char *)chars)"),
    "t": (c.Pointer(c.SLOT), "slots"),
    "u": (c.Pointer(c.SLOT), "slots + below(8)"),
    "g": (c.Pointer(c.INT), "below(2) ? table + below(3) : other_ints"),
    "o": (c.Pointer(c.INT), "below(4) ? other_ints : ints + 3"),
    "e": (c.Pointer(c.ITEM), "items"),
    "d": (c.Pointer(c.ITEM), "items + below(2)"),
    "m": (c.Pointer(c.ROW), "matrix"),
    "p": (
        c.Pointer(c.BUFFER),
        "(buffer.size = below(7), buffer.bytes = (char *)chars + below(3), &buffer)",
    ),
}
_LOCALS = {"r": (c.INT, "0"), "w": (c.INT, "0"), "q": (c.Pointer(c.CHAR), "s")}


def specified(rng, name):
    shape = rng.choice(list(SHAPES.values()))
    faults, share = rng.choice((0, 0, 1, 1, 2)), rng.choice((0, 0, 0, 0, 0.5))
    return from_shape(rng, name, shape, faults, share)


def from_shape(rng, name, shape, faults, share_of_invariants):
    """Build a function from one of `SHAPES`.

    With no `faults`, the function keeps its contract and the shape's invariants are true.
    """
    storage = Storage(rng)
    lines = [line.strip() for line in mutated(rng, shape, faults).strip().splitlines()]
    parameters, locals_, *flags = (part.split() for part in lines[0].split("|"))
    index = c.INT if ["signed"] in flags else rng.choice((c.INT, c.INT, c.UINT, c.ULONG))
    for word in parameters:
        ctype, argument = _PARAMETERS[word]
        storage.parameter(word, ctype or index, argument, word)
    for word in locals_:
        storage.local(word, *_LOCALS.get(word, (index, "0")), name=word)

    contract, ensures, assumes, body, invariants, numbers = [], [], "\\true", [], [], count()
    for line in lines[1:]:
        keyword, _, text = line.partition(" ")
        if keyword == "requires":
            storage.requires.append(text)
        elif keyword == "behavior":
            label, _, assumes = text.partition(" ")
            contract.append(f"behavior {label} assumes {assumes};")
        elif keyword in ("assigns", "ensures"):
            contract.append(f"{line};")
            ensures += [f"\\old({assumes}) ==> ({text})"] if keyword == "ensures" else []
        elif keyword == "invariant":
            invariants += [f"loop {line};"] if rng.random() < share_of_invariants else []
        elif keyword in ("for", "while"):
            body += ["/*@ " + "\n    ".join(invariants) + " */"] if invariants else []
            body.append(probed_loop(line, next(numbers)))
            invariants = []
        else:
            line = re.sub(r"^(\w+):;$", r'\1:;« passed("\1");»', line)
            body.append(re.sub(r"return (.*?);", r"return «returned(»\1«)»;", line))
    return storage.function(
        name,
        body,
        [()] * next(numbers),
        contract=contract,
        ensures=ensures,
        setup=_SETUP.format("below(6)" if ["sorted"] in flags else "!below(6)"),
        result="long" if index is c.ULONG else "int",
    )


def mutated(rng, shape, faults):
    sites = [match.start() for match in _CHOICE.finditer(shape)]
    faulty = rng.sample(sites, min(faults, len(sites)))

    def choose(match):
        right, *wrong = match[1].split("¦")
        return rng.choice(wrong) if match.start() in faulty else right

    return _CHOICE.sub(choose, shape)


def probed_loop(line, number):
    before_guard = r"^(while \(|for \(.*?; )"
    return re.sub(before_guard, rf"«enter({number}); »\1«head({number}), »", line)
