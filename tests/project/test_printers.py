"""Printed clauses mean the terms that were checked.

Random terms are printed, and read back by others: ACSL by the differential test's own reader, and
CBMC's language by CBMC, which also checks that nothing in the text overflows.
"""

import math
import operator
import random
import subprocess
from dataclasses import dataclass, replace

import pytest

from cloop.analysis.analyser import FileAnalyser
from cloop.invariants.ir import terms as t
from cloop.invariants.loops.normal_form import Inexpressible, Normaliser
from cloop.invariants.proof.candidates import Role
from cloop.invariants.proof.evaluability import Evaluability
from cloop.options import Options
from tests.differential import layout
from tests.differential.acsl import read_term
from tests.differential.evaluation import BLOCK, Address, State

PROGRAM = """int a[8], b[8];
void f(int x, unsigned u, long w, short s, unsigned char c) {
    int *p = a, *q = a + 1;
    for (int i = 0; i < 4; i++) { a[i] = b[i]; x ^= i; u ^= 1; w ^= x; s ^= 1; c ^= 1; p++; q++; }
}"""
TYPES = {
    name: layout.Int(*details)
    for name, details in {
        "x": ("int", 32, True), "u": ("unsigned", 32, False), "w": ("long", 64, True),
        "s": ("short", 16, True), "c": ("unsigned char", 8, False),
    }.items()
}  # fmt: skip
ARRAYS = {"a": BLOCK, "b": 2 * BLOCK}  # Their bases.


def quotient(a, b):
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


OPERATIONS = {
    "add": lambda *x: sum(x), "mul": lambda *x: math.prod(x), "distance": operator.sub,
    "div": quotient, "mod": lambda a, b: a - b * quotient(a, b), "max": max, "min": min,
    "ite": lambda test, a, b: a if test else b, "eq": operator.eq, "le": operator.le,
    "lt": operator.lt, "not": operator.not_, "and": lambda *x: all(x), "or": lambda *x: any(x),
    "implies": lambda a, b: not a or b, "&": operator.and_, "|": operator.or_, "^": operator.xor,
    "<<": operator.lshift, ">>": operator.rshift,
}  # fmt: skip


@dataclass
class Values:
    """Each name's value now and on entry: a number, a list of elements, or an index into `a`."""

    now: dict
    entry: dict

    @staticmethod
    def random(rng):
        def number(kind):
            small = rng.randint(max(kind.low, -3), 4)
            return rng.choice([small, small, small, kind.low, kind.high])

        def moment():
            arrays = {name: [number(TYPES["x"]) for _ in range(8)] for name in ARRAYS}
            pointers = {name: rng.randint(0, 8) for name in "pq"}
            return {name: number(kind) for name, kind in TYPES.items()} | arrays | pointers

        now, entry = moment(), moment()
        return Values(now | {"b": entry["b"]}, entry | {"p": 0, "q": 1})

    def of(self, term, bound=None):
        """What the term means."""
        bound = bound or {}
        if term.op in ("const", "truth"):
            return term.value
        if term.op == "forall":
            return all(self.of(term.args[0], bound | {term.variable: k}) for k in range(-1, 10))
        if term.op == "load":
            memory, base, offset = term.args
            moment = self.entry if memory.op == "at" else self.now
            return moment[t.variable_of(base).name][self.of(offset, bound) % 8]
        if term.op in ("var", "at"):
            variable = t.variable_of(term)
            if variable in bound:
                return bound[variable]
            if isinstance(variable.type, t.Base):
                return ARRAYS.get(variable.name, ARRAYS["a"])
            moment = self.entry if term.op == "at" else self.now
            return 0 if variable.is_array else moment[variable.name]
        operation = OPERATIONS[term.value if term.op == "bits" else term.op]
        return operation(*(self.of(operand, bound) for operand in term.args))


class Terms:
    """Makes random terms at the loop of `PROGRAM`."""

    def __init__(self, dialect, seed):
        analyser = FileAnalyser(PROGRAM, "f.c", Options(to=dialect), {}, lambda _: None)
        ((function, (self.facts,)),) = analyser.functions()
        self.view, self.rng = self.facts.view, random.Random(seed)
        self.writer = analyser.writer(function, self.view)
        self.view.checker.assume_only({self.view.loop: ()})  # So that any values are possible.
        self.variables = {variable.name: variable for variable in self.view.loop.visible}

    def leaf(self, name):
        variable = self.variables[name]
        return self.rng.choice([t.var(variable)] * 3 + [t.at(variable)])

    def element(self, index):
        array = self.variables[self.rng.choice("ab")]
        memory = self.view.scope.plain_memory(array)
        memory = t.at(memory) if array.name == "a" and self.rng.random() < 0.3 else t.var(memory)
        return t.load(memory, t.var(array.base), t.add(t.var(array), index))

    def number(self, depth):
        rng = self.rng
        constant = t.const(rng.choice([-7, -2, -1, 2, 3, 255, 2**31 - 1, 2**32]))
        if depth <= 0:
            names = [self.leaf(rng.choice(list(TYPES))) for _ in range(4)]
            return rng.choice([constant, self.element(t.const(rng.randrange(8))), *names])
        left, right = self.number(depth - 1), self.number(rng.randrange(depth))
        return rng.choice([
            t.add(left, right), t.sub(left, right), t.mul(left, right), t.neg(left),
            t.mul(constant, left), t.div(left, constant), t.mod(left, constant),
            t.maximum(left, right), t.maximum(left, t.neg(left)), t.minimum(left, right),
            t.bits(rng.choice("&|^"), left, right),
            t.bits(rng.choice(["<<", ">>"]), left, t.const(2)),
            t.ite(t.lt(left, right), right, constant),
        ])  # fmt: skip

    def formula(self, depth):
        rng = self.rng
        compare = rng.choice([t.eq, t.ne, t.le, t.lt])
        match rng.randrange(10 if depth else 6):
            case 0:
                moved = t.add(self.leaf("q"), t.const(rng.randint(-2, 2)))
                return compare(t.var(self.variables["p"]), moved)
            case 1:
                k = t.Variable("k", t.Integer())
                span = t.and_(t.le(t.const(rng.randrange(3)), t.var(k)), t.lt(t.var(k), t.const(6)))
                claim = compare(self.element(t.var(k)), self.number(0))
                return rng.choice([lambda x: x, t.not_])(t.forall(k, t.implies(span, claim)))
            case 2:
                low, middle, high = (self.number(0) for _ in range(3))
                return t.and_(t.le(low, middle), compare(middle, high))
            case 3 | 4 | 5:
                return compare(self.number(rng.randrange(3)), self.number(rng.randrange(2)))
            case 6:
                return t.not_(self.formula(depth - 1))
        connective = rng.choice([t.and_, t.or_, t.implies])
        return connective(self.formula(depth - 1), self.formula(depth - 1))

    def normal_forms(self, count):
        found = []
        while len(found) < count:
            try:
                term = Normaliser(self.view).formula(self.formula(2))
            except Inexpressible:
                continue
            found += [term] * (term.op != "truth")
        return found


def acsl_value(text, values):
    int32 = TYPES["x"]
    kinds = {name: layout.Array(int32, 8) for name in ARRAYS} | TYPES
    kinds |= {name: layout.Pointer(int32) for name in "pq"}
    places = {name: Address(BLOCK * i, 0, kinds[name]) for i, name in enumerate(kinds, 1)}

    def bits(name, value):
        if name in ARRAYS:
            return sum(x % 2**32 << 32 * index for index, x in enumerate(value))
        return value % 2 ** kinds[name].bits if name in TYPES else ARRAYS["a"] + 4 * value

    memories = {
        label: {places[name].base: bits(name, value) for name, value in moment.items()}
        for label, moment in {"Here": values.now, "LoopEntry": values.entry}.items()
    }
    sizes = {place.base: place.ctype.bits for place in places.values()}
    return bool(State(places, {}, sizes, memories, {}).value(read_term(text, list(places))))


@pytest.mark.parametrize("seed", range(2))
def test_acsl_means_the_term(seed):
    terms, outcomes = Terms("acsl", seed), []
    for term in terms.normal_forms(300):
        text = terms.writer.printer.text(term)
        for values in (Values.random(terms.rng) for _ in range(5)):
            outcomes.append(values.of(term))
            assert acsl_value(text, values) == outcomes[-1], (text, term, values)
    assert 0.3 < sum(outcomes) / len(outcomes) < 0.7


def test_joined_clauses_mean_all_their_invariants():
    terms, k, joins = Terms("acsl", 0), t.Variable("k", t.Integer()), 0
    rng, pattern = terms.rng, terms.facts.invariants[0]
    span = t.and_(t.le(t.ZERO, t.var(k)), t.lt(t.var(k), t.ONE))
    for _ in range(150):
        subject = rng.choice([t.var(terms.variables["x"]), terms.element(t.var(k))])
        numbers = (t.const(rng.randint(-2, 2)) for _ in range(2))
        tests = [rng.choice([t.le, t.lt, t.ne])(*rng.sample([subject, n], 2)) for n in numbers]
        parts = [t.forall(k, t.implies(span, x)) if subject.op == "load" else x for x in tests]
        invariants = [replace(pattern, term=x, role=Role.BOUND, needs=()) for x in parts]
        facts = replace(terms.facts, invariants=invariants, assigned=None, variant=None)
        texts = [clause.acsl for clause in terms.writer.clauses(facts)]
        joins += len(texts) == 1
        for values in (Values.random(rng) for _ in range(12)):
            said = all(acsl_value(text, values) for text in texts)
            assert said == all(map(values.of, parts)), (texts, parts)
    assert joins > 50


def c_declarations(moment, prefix):
    for name, value in moment.items():
        if name in ARRAYS:
            yield f"int {prefix}{name}[8] = {{{', '.join(f'{x}ll' for x in value)}}};"
        elif name in TYPES:
            yield f"{TYPES[name].name} {prefix}{name} = {value % 2**64}ull;"
    yield from (f"int *{prefix}{name} = a + {moment[name]};" for name in "pq")


@pytest.mark.parametrize("seed", range(2))
def test_cbmc_reads_the_term_and_cannot_fail(seed, tmp_path):
    terms, printed = Terms("cbmc", seed), {}
    for term in terms.normal_forms(150):
        try:
            Evaluability(terms.view.checker, terms.view.scope).conditions(term)
            printed[term] = terms.writer.in_c.formula(term).text
        except Inexpressible:
            continue
    assert len(printed) > 100
    lines = ["#define __CPROVER_loop_entry(x) entry_##x", "int main(void) {"]
    for values in (Values.random(terms.rng) for _ in range(5)):
        lines += ["{", *c_declarations(values.now, ""), *c_declarations(values.entry, "entry_")]
        for term, text in printed.items():
            lines.append(f'__CPROVER_assert({"" if values.of(term) else "!"}({text}), "{text}");')
        lines.append("}")
    (tmp_path / "a.c").write_text("\n".join([*lines, "}"]))
    done = subprocess.run(["cbmc", "a.c"], cwd=tmp_path, capture_output=True, text=True)
    assert [line for line in done.stdout.splitlines() if line.endswith("FAILURE")] == []
    assert done.returncode == 0 and "ignoring" not in done.stdout + done.stderr, done.stderr
