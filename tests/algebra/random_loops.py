"""Random loops of the classes that the algebra knows."""

import random


def draw(seed, sums=False):
    """Extended P-solvable by construction, or with `sums`, solvable in nested sums."""
    rng = random.Random(seed)
    start, body, earlier, names = ["n = 0"], [], [], iter("abcdefghij")
    symbols = ["p", "q"]

    def small():
        return rng.randint(-3, 3)

    def declare(value=None):
        name = next(names)
        symbolic = symbols and rng.random() < 0.15
        first = symbols.pop() if symbolic else small()
        start.append(f"{name} = {first if value is None else value}")
        return name

    def forcing():
        choices = ["0", str(small()), f"{small()}*n", "n*n", *earlier]
        return rng.choice(choices + [f"{x}*{rng.choice([*earlier, 'n'])}" for x in earlier])

    def first_order():
        x = declare()
        factor = rng.choice(["1", "1", "-1", "0", "2", "-2", "3", "4", "6", "1/2", "r"])
        body.append(f"{x} = {factor}*{x} + {forcing()}")
        earlier.append(x)

    def coupled():
        x, y = declare(), declare()
        a, b, c, d = (rng.randint(-2, 2) for _ in range(4))
        body.append(f"t = {a}*{x} + {b}*{y}; {y} = {c}*{x} + {d}*{y} + {small()}; {x} = t")
        earlier.append(x)

    def ratio():
        above = rng.choice(["1", "n + 1", "n + 3", "2*n + 1", "n*n + 1", "2 - n", "n + s"])
        below = rng.choice(["1", "1", "1", "n + 1", "n + 2", "2*n + 3", "n*n + 2*n + 2"])
        return f"({rng.choice([1, 1, -1, 2, 4])}*({above})/({below}))"

    def product():
        x = declare()
        body.append(f"{x} = {ratio()}*{x}")

    def telescoping():
        x, total, step = declare(), declare(), ratio()
        body.append(f"{total} = {total} + ((n + 1)*{step} - n)*{x}; {x} = {step}*{x}")

    def second_order():
        x, y, k = declare(), declare(), rng.randint(1, 2)
        step = f"{small()}*(n + {k + 1})*{y} + {small()}*(n + {k})*(n + {k + 1})*{x}"
        body.append(f"t = {step}; {x} = {y}; {y} = t")

    def summation():
        x, total, again, step = declare(), declare(), declare(), ratio()
        weights = [rng.choice(["1", "n", "1/(n + 1)", "1/(n + 2)", "2**3"]) for _ in range(2)]
        factor, inner = rng.choice(["1", "1", "2", "n + 1"]), rng.choice([x, total])
        body.append(f"{again} = ({factor})*{again} + {weights[0]}*{inner}")
        body.append(f"{total} = ({factor})*{total} + {weights[1]}*{x}")
        body.append(f"{x} = {rng.choice([step, '1', '-1'])}*{x}")

    if sums:
        summation()
    makers = [first_order, first_order, first_order, coupled, product, product]
    for make in rng.choices(
        [*makers, telescoping, second_order], k=rng.randint(0, 1) if sums else rng.randint(2, 3)
    ):
        make()
    variables = [statement[0] for statement in start]
    keep = rng.sample(variables, min(len(variables), rng.randint(3, 4)))
    return {
        "start": "; ".join([*start, "t = 0"]),
        "body": "; ".join([*body, "n = n + 1"]),
        "keep": " ".join(sorted(keep)),
    }


def draw_unsolvable(seed):
    """Non-linear updates with a polynomial that is conserved, or that has a closed form."""
    rng = random.Random(seed)
    a, b, c = rng.sample(["2", "3", "5", "7", "u", "v"], 3)
    k, m = rng.randint(1, 3), rng.choice([1, 2, -1])
    noise = rng.choice(["x*x", "x*y", "y*y + x", "x*x*y"])
    clock = rng.choice(["z + 1", "2*z"])
    body = rng.choice(
        [
            f"t = {noise}; x = {m}*x + {k}*t + z; y = {m}*y - t; z = {clock}",
            f"t = {k}*y*z - x + {m}; x = y; y = z; z = t",
            f"t = (y + {k})/x; x = y; y = t; z = z*{m}",
            f"t = (y*z + {k})/x; x = y; y = z; z = t",
            f"z = z + 2*x*({noise}) + ({noise})**2; x = x + {noise}; y = y + {k}",
        ]
    )
    return {"start": f"x = {a}; y = {b}; z = {c}; t = 0", "body": body, "keep": "x y z"}


def draw_branching(seed):
    """Paths that all keep one polynomial, or that are unrelated."""
    rng = random.Random(seed)
    start = "; ".join(f"{x} = {rng.choice(['0', '1', '2', x + '0'])}" for x in "wxyz")
    k = rng.randint(1, 3)
    paths = rng.choice(
        [
            [f"w = w - {k}*x; y = y - {k}*z", "x = x - w; z = z - y", "w = -w; y = -y"],
            ["z = z + y; x = x - 1", "x = x/2; y = 2*y", f"z = z + {k}*x; y = y - {k}; w = w + 1"],
            [f"w = w + {k}; x = x + 1", "w = w + 1; y = y + 1", "z = z + 2*w + 1; w = w + 1"],
            ["w = x; x = x + 1", f"y = {k}*y; z = {k * k}*z", "x = 0; y = -y"],
        ]
    )
    body = " | ".join(rng.sample(paths, rng.randint(2, 3)))
    return {
        "start": start,
        "body": body,
        "keep": " ".join(sorted(rng.sample("wxyz", 3 + seed % 2))),
    }
