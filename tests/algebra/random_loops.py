"""Random loops that are extended P-solvable by construction."""

import random


def draw(seed):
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

    makers = [first_order, first_order, first_order, coupled, product, product]
    for make in rng.choices([*makers, telescoping, second_order], k=rng.randint(2, 3)):
        make()
    variables = [statement[0] for statement in start]
    keep = rng.sample(variables, min(len(variables), rng.randint(3, 4)))
    return {
        "start": "; ".join([*start, "t = 0"]),
        "body": "; ".join([*body, "n = n + 1"]),
        "keep": " ".join(sorted(keep)),
    }
