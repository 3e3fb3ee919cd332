"""Every run of a compiled function must be a run of its model.

Random functions are compiled and run. Their models are then executed on the same inputs, with
`None` for whatever is not known, and each value that stays known must be the one that was printed.
"""

import operator
import random
import subprocess
from dataclasses import replace
from math import prod

import pytest

from cloop.invariants.ir import model as m
from cloop.invariants.ir import terms as t
from cloop.verifiers.wp.profile import WP

TYPES = ["_Bool", "char", "unsigned char", "short", "unsigned short", "int", "int", "unsigned"]
TYPES += ["long", "unsigned long", "long long", "enum small", "enum signed_one"]
LITERALS = [*map(str, (0, 1, 1, 2, 3, 7, -1, -5, 255, 65535, 2**32)), "1u", "3u", "5L", "2ul"]
LITERALS += ["0x100", "0x7fffffff", "0xffffffff", "'a'", "'\\377'", "(char)200"]
LITERALS += ["BIG", "NEGATIVE", "sizeof(struct pair)"]
OPERATORS = [*"++--*/%&|^<>", "<=", "==", "!=", "&&", "||"]
OUTPUTS = 12
PRELUDE = """
#include <stdio.h>
#include <string.h>
enum small { BIG = 70000 };
enum signed_one { NEGATIVE = -3 };
struct pair { int x, y; unsigned char c; int row[2]; struct pair *next; };
union both { int i; unsigned u; unsigned char bytes[4]; };
struct flags { unsigned low : 3; int high : 5; };
int g, table[4];
static unsigned hidden;
struct pair global_pair, other_pair;
int bump(void) { hidden += 3; return ++g; }
void set(int *to) { *to = 9; }
/*@ assigns *to; ensures *to == (int)(\\old(*to) / 2); */
void halve(int *to) { *to /= 2; }
/*@ assigns \\nothing; ensures \\result == v + 1; */
long successor(int v) { return v + 1L; }
"""
SCALARS = ["v0", "v1", "v2", "v3"]
PLACES = [*SCALARS * 6, "j", "g", "hidden", "*p", "*q", "*u", "*walk", "w[v3 & 1]", "bytes[0]"]
PLACES += ["s->x", "s->y", "s->c", "r->x", "r->y", "s->next->x", "s->row[1]", "global_pair.x"]
PLACES += ["local.x", "local.c", "local.row[v0 & 1]", "pairs[v0 & 1].x", "cells[0]", "cells[1]"]
PLACES += ["array[v1 & 3]", "table[v2 & 3]", "mix.i", "mix.u", "mix.bytes[0]", "bits.low"]
PLACES += ["bits.high"]
INT_ADDRESSES = ["&g", "table", "&table[1]", "&global_pair.x", "global_pair.row"]
PAIR_ADDRESSES = ["&global_pair", "&other_pair"]


class Generator:
    """Makes random functions. No expression writes what it reads elsewhere, but by a call."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.places = self.random.sample(PLACES, 9)
        self.labels = 0

    def place(self):
        return f"({self.pick(self.places)})"

    def expression(self, depth=2):
        if depth == 0 or self.random.random() < 0.25:
            return self.place() if self.random.random() < 0.6 else f"({self.pick(LITERALS)})"
        a, b, c = (self.expression(depth - 1) for _ in range(3))
        binary = [f"({a} {self.pick(OPERATORS)} {b})"] * 8
        unary = [f"({self.pick('-!~+')}{a})", f"(({self.pick(TYPES)}){a})", f"({a} ? {b} : {c})"]
        shifts = [f"({a} >> 2)", f"((unsigned){a} << 3)"]
        calls = [self.pick(["bump()", f"successor({a})", f"({a} ?: {b})", f"({{ {a}; {b}; }})"])]
        return self.pick(binary + unary + shifts + calls)

    def statement(self, depth, in_loop=False):
        e, place = self.expression, self.place
        simple = [
            f"{place()} = {e()};",
            f"{place()} = {self.pick(LITERALS)};",
            f"{place()} {self.pick(['+', '-', '*', '/', '%', '^', '|'])}= {e(1)};",
            f"{place()}{self.pick(['++', '--'])};",
            f"extra = {self.pick(['++' + place(), place() + '--', f'({place()} = {e(1)})'])};",
            f"extra = {e(1)} {self.pick(['&&', '||'])} {place()}++;",
            f"extra = {e(1)} ? {place()}++ : ({place()} = 4, {place()});",
        ]
        pointers = [
            f"p = {self.pick([*INT_ADDRESSES, '&j', '&local.x', 'array', 'q', '&s->y', 'walk'])};",
            f"s = {self.pick([*PAIR_ADDRESSES, 's->next', 'r'])};",
            f"s->next = {self.pick([*PAIR_ADDRESSES, 'r'])};",
            self.pick(["*s = *r;", "local = *s;", "memset(p, 0, sizeof *p);", "bump();"]),
            f"{self.pick(['set', 'halve'])}({self.pick(['p', '&j', '&s->x', '&array[1]', 'w'])});",
            self.pick(["walk = array; *walk++ = 5;", "walk = w + 1;", "bytes = (char *)p;"]),
        ]
        if in_loop:
            simple.append(f"if ({e(1)}) {self.pick(['break', 'continue'])};")
        roll = self.random.random()
        if depth == 0 or roll < 0.8:
            return self.pick(pointers if roll < 0.15 else simple)
        a, b = (self.block(depth - 1, in_loop) for _ in range(2))
        body = self.block(depth - 1, in_loop=True)
        self.labels += 1
        return self.pick(
            [
                f"if ({e()}) {a} else {b}",
                f"for (int k = 0; k < 3; k++) {body}",
                f"{{ int k = 2; do {body} while (k-- > 0); }}",
                f"do {body} while (0);",
                f"switch ({e(1)}) {{ case 1: {a} case 2 ... 7: break; default: {b} case -1: ; }}",
                f"if ({e(1)}) goto skip{self.labels}; {a} skip{self.labels}: ;",
                f"{{ short v0 = {self.pick(LITERALS)}; {a} }}",
            ]
        )

    def block(self, depth, in_loop=False, length=2):
        return "{ " + " ".join(self.statement(depth, in_loop) for _ in range(length)) + " }"

    def function(self, name):
        scalars = " ".join(f"{self.pick(TYPES)} {v} = {self.pick(LITERALS)};" for v in SCALARS)
        known = " ".join(f"({place}) = {self.random.randint(1, 9)};" for place in self.places)
        results = [*self.places, "extra", "v0", "v1"]
        outputs = " ".join(f"long out{k} = ({place});" for k, place in enumerate(results))
        printed = " ".join(f'printf("%ld ", out{k});' for k in range(OUTPUTS))
        return f"""
void {name}(int *p, int *q, unsigned *u, int *w, char *bytes, struct pair *s, struct pair *r) {{
    {scalars}
    int j = 1, cells[2] = {{3}}, array[4] = {{1, 2}}, *walk = w;
    long extra = 0;
    struct pair local = {{.y = 2, .next = &other_pair}}, pairs[2] = {{0}};
    union both mix = {{0}};
    struct flags bits = {{0}};
    {known}
    {self.block(2, length=6)}
    {outputs}
    {printed}
    while (out0 != out0) {{}}
}}"""

    def call(self, name):
        p, q, u, c = (self.pick(INT_ADDRESSES) for _ in range(4))
        w = self.pick(["table", "global_pair.row"])
        s, r = (self.pick(PAIR_ADDRESSES) for _ in range(2))
        return f"{name}({p}, {q}, (unsigned *){u}, {w}, (char *){c}, {s}, {r})"


def program_for(seeds):
    generators = {f"f{seed}": Generator(seed) for seed in seeds}
    functions = "".join(each.function(name) for name, each in generators.items())
    runs = "".join(f'RUN("{name}", {each.call(name)})\n' for name, each in generators.items())
    driver = f"""
#include <sys/wait.h>
#include <unistd.h>
#define RUN(name, call) if (!fork()) {{ printf(name " "); call; puts(""); return 0; }} wait(0);
int main(void) {{
    global_pair.next = &other_pair, other_pair.next = &global_pair;
    {runs}
}}"""
    return PRELUDE + functions, driver


def compiled_runs(source, folder, *flags):
    """What each function printed, if it had no undefined behaviour."""
    (folder / "runs.c").write_text(source)
    checks = ["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"]
    subprocess.run(["gcc", "-w", *checks, *flags, "runs.c", "-o", "runs"], cwd=folder, check=True)
    lines = subprocess.run(folder / "runs", capture_output=True, text=True).stdout.splitlines()
    return {line.split()[0]: [int(word) for word in line.split()[1:]] for line in lines}


TOTAL = {
    "add": lambda *values: sum(values),
    "mul": lambda *values: prod(values),
    "div": lambda a, b: t.truncated_quotient(a, b) if b else None,
    "mod": lambda a, b: a - b * t.truncated_quotient(a, b) if b else None,
    "eq": operator.eq,
    "le": operator.le,
    "lt": operator.lt,
    "not": operator.not_,
}


def evaluate(term, state):
    if term.op in ("const", "truth"):
        return term.value
    if term.op == "var":
        # An address that nothing has set is its own, and so may be that of any other.
        is_address = isinstance(term.value.type, t.Base | t.Offset)
        return state.get(term.value, term.value if is_address else None)
    values = [evaluate(arg, state) for arg in term.args]
    if term.op in ("and", "or"):
        decisive = term.op == "or"
        return decisive if decisive in values else None if None in values else not decisive
    if term.op == "ite":
        return None if values[0] is None else values[1 if values[0] else 2]
    if term.op == "apply":
        return None if term.args else term.function  # The address of a variable.
    if term.op == "load":
        return (values[0] or {}).get((values[1], values[2]))
    if term.op == "add" and len(values) == 2 and None not in values and not is_number(values[0]):
        start, steps = values[0] if isinstance(values[0], tuple) else (values[0], 0)
        return (start, steps + values[1]) if steps + values[1] else start
    if not all(map(is_number, values)):
        return None
    if term.op == "wrap":
        return t.wrapped(values[0], term.value)
    return t.apply_bits(term.value, *values) if term.op == "bits" else TOTAL[term.op](*values)


def is_number(value):
    return isinstance(value, int)


def join(first, second):
    if first is None or second is None:
        return second if first is None else first
    return {v: first.get(v) if first.get(v) == second.get(v) else None for v in first | second}


class Machine:
    def __init__(self):
        self.waiting = {}

    def run(self, block, state):
        for step in block:
            if isinstance(step, m.Label):
                state = join(state, self.waiting.pop(step, None))
            elif isinstance(step, m.Branch):
                holds = None if state is None else evaluate(step.condition, state)
                then, otherwise = (
                    dict(state) if state is not None and holds is not excluded else None
                    for excluded in (False, True)
                )
                state = join(self.run(step.then, then), self.run(step.otherwise, otherwise))
            elif state is not None:
                state = self.step(step, state)
        return state

    def step(self, step, state):
        match step:
            case m.Assign(pairs):
                state |= {variable: value and evaluate(value, state) for variable, value in pairs}
            case m.Havoc(targets):
                for target in targets:
                    is_address = isinstance(target.type, t.Base | t.Offset)
                    state[target] = object() if is_address else None
            case m.Store(memory, base, offset, value):
                base, offset, value = (evaluate(term, state) for term in (base, offset, value))
                is_known = base is not None and offset is not None
                state[memory] = {(base, offset): value} if is_known else None
            case m.Assume(condition) if condition.op == "eq":
                self.learn(*condition.args, state)
            case m.Jump(target):
                self.waiting[target] = join(self.waiting.get(target), state)
                return None
            case m.Loop(body):
                for _ in range(4):
                    state = state if state is None else self.run(body, state)
                return None
        return state

    def learn(self, left, right, state):
        value = evaluate(right, state)
        if left.op == "var" and state.get(left.value) is None:
            state[left.value] = value
        elif left.op == "load" and evaluate(left, state) is None:
            memory, *address = left.args
            key = tuple(evaluate(part, state) for part in address)
            if None not in key:
                state[memory.value] = (state.get(memory.value) or {}) | {key: value}
        elif left.op in ("var", "load") and value is not None:
            assert evaluate(left, state) == value


PROFILE = replace(WP, aborts_on_wide_cases=False)  # `case -1` tests the conversion.


def disagreements(functions, runs):
    """The values that the models get wrong, and how many they know."""
    wrong, known = [], 0
    for name, printed in runs.items():
        state = Machine().run(functions[name].model.body, {})
        predicted = {variable.name: value for variable, value in state.items()}
        for index, actual in enumerate(printed):
            value = predicted[f"out{index}"]
            known += value is not None
            if value not in (None, actual):
                wrong.append((name, index, value, actual))
    return wrong, known


@pytest.mark.parametrize(("seeds", "flags"), [(range(60), ()), (range(60, 90), ("-fwrapv",))])
def test_models_agree_with_compiled_code(lower, tmp_path, seeds, flags):
    source, driver = program_for(seeds)
    runs = compiled_runs(source + driver, tmp_path, *flags)
    wrong, known = disagreements(lower(source, PROFILE, compiler_flags=flags)[1], runs)
    assert wrong == []
    assert known > 3 * len(seeds)


def test_a_missed_alias_is_caught(lower, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "cloop.frontend.lowering.aliasing.Aliasing._may_point_into", lambda *_: False
    )
    source, driver = program_for(range(40))
    wrong, _ = disagreements(lower(source, PROFILE)[1], compiled_runs(source + driver, tmp_path))
    assert wrong
