"""The value of an ACSL term in recorded memory, in unbounded integers.

ACSL's functions are total: `x/0`, and an element outside its array, have some fixed value that no
true clause can depend on. Each gets an odd one here.
"""

import math
import operator
import struct
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from tests.differential import layout as c
from tests.differential.acsl import Unreadable

BLOCK = 128  # As in probes.h. No object has more elements than this.
_ARBITRARY = 77
_DEEPEST = 100_000
_DEEPEST_IN_PYTHON = 20
_COMPARISONS = {
    "==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le,
    ">": operator.gt, ">=": operator.ge,
}  # fmt: skip


class Address(NamedTuple):
    """A pointer or an lvalue: `offset` bits into the object at `base`."""

    base: int
    offset: int
    ctype: object

    def moved(self, count):
        return Address(self.base, self.offset + count * self.ctype.bits, self.ctype)


class _Call(NamedTuple):
    """A call of a logic function.

    `moments` are the identities of the memories that its labels stand for.
    """

    definition: object
    values: tuple
    moments: tuple


class DifferentObjects(Exception):
    """Pointers into two objects were subtracted."""


class _Needs(Exception):
    """The body of a logic function needs the result of this call first."""


def _quotient(a, b):
    if b == 0:
        return _ARBITRARY
    if isinstance(a, Fraction) or isinstance(b, Fraction):
        return a / b
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


_ARITHMETIC = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": _quotient,
    "%": lambda a, b: a - b * _quotient(a, b),
    "<<": lambda a, b: a << b if 0 <= b < 4096 else _ARBITRARY,
    ">>": lambda a, b: a >> b if b >= 0 else _ARBITRARY,
    "&": operator.and_, "|": operator.or_, "^": operator.xor,
    "<==>": lambda a, b: bool(a) == bool(b), "^^": lambda a, b: bool(a) != bool(b),
}  # fmt: skip
_UNARY = {"-": operator.neg, "!": operator.not_, "~": operator.invert}
_BUILT_INS = {
    "\\max": max,
    "\\min": min,
    "\\abs": abs,
    "\\bits": lambda number: max(number, 0).bit_length(),
    "\\digits": lambda number, base: next(k for k in range(999) if number < base**k),
    "\\base_addr": lambda pointer: Address(pointer.base, 0, c.CHAR),
    "\\offset": lambda pointer: pointer.offset // 8,
}


@dataclass
class State:
    """The memory and names in which a term is evaluated.

    `variables` and `globals` map names to addresses, `sizes` objects to bits, `memories` labels
    to memory, and `definitions` names to overloads. `results` must not outlive the memories.
    `constants` are the objects that may only be read.
    """

    variables: dict
    globals: dict
    sizes: dict
    memories: dict
    definitions: dict
    label: str | None = "Here"
    bound: dict = field(default_factory=dict)
    results: dict = field(default_factory=dict)
    depth: int = 0
    constants: frozenset = frozenset()

    def but(self, **changes):
        """Copy the state with some changes. `dataclasses.replace` would take most of the time."""
        other = object.__new__(State)
        other.__dict__ = self.__dict__ | changes
        return other

    def value(self, tree):
        return _EVALUATORS[tree[0]](self, *tree[1:])

    def spans(self, tree):
        """The lvalues that a term names, as runs: the first element, and how many there are."""
        match tree:
            case "name", name if name not in self.bound:
                return [(self.variables[name], 1)]
            case "field", record, name:
                return [(self._member(place, name), 1) for place in self._places(record)]
            case "index", array, index:
                is_set = _has_range(array)
                starts = map(self.load, self._places(array)) if is_set else [self.value(array)]
                if index[0] != "range":
                    return [(start.moved(self.value(index)), 1) for start in starts]
                first, last = self.value(index[1]), self.value(index[2])
                return [(start.moved(first), last - first + 1) for start in starts if first <= last]
        raise Unreadable(f"{tree} is not a location")

    def is_inside(self, place, bits):
        return 0 <= place.offset <= self.sizes.get(place.base, -1) - bits

    def load(self, place):
        base, offset, ctype = place
        kind, size = type(ctype), ctype.bits
        if kind is c.Array:
            return Address(base, offset, ctype.element)
        if not 0 <= offset <= self.sizes.get(base, -1) - size:
            odd = _ARBITRARY + offset // size % 13
            return Address(odd, 0, ctype.target) if kind is c.Pointer else odd
        bits = self.memories[self.label][base] >> offset & (1 << size) - 1
        if kind is c.Int:
            return bits - (1 << size) if ctype.signed and bits >> size - 1 else bits
        if kind is c.Pointer:
            return Address(bits - bits % BLOCK, bits % BLOCK * 8, ctype.target)
        if kind is c.Float:
            (number,) = struct.unpack(
                "f" if size == 32 else "d", bits.to_bytes(size // 8, "little")
            )
            return Fraction(number if math.isfinite(number) else _ARBITRARY)
        return bits

    def _places(self, tree):
        """Each lvalue, but for those of a long range that are too far out to be in an object."""
        for start, count in self.spans(tree):
            before = max(0, -start.offset // start.ctype.bits - 1)
            yield from map(start.moved, range(min(before, count - 1), min(count, before + BLOCK)))

    def _member(self, record, name):
        offset, ctype = record.ctype.fields[name]
        return Address(record.base, record.offset + offset, ctype)

    def _constant(self, value):
        return value

    def _name(self, name):
        return self.bound[name] if name in self.bound else self.load(self.variables[name])

    def _index(self, array, index):
        return self._holder(array).load(self.value(array).moved(self.value(index)))

    def _holder(self, array):
        """The state in which an array is read.

        `\\at(a, L)[k]` reads at L if `a` is an array, and here if it is a pointer.
        """
        match array:
            case "at", ("name" | "field" | "index", name, *_) as inner, label:
                if inner[0] != "name" or name not in self.bound:
                    then = self.but(label=label)
                    return then if isinstance(then.spans(inner)[0][0].ctype, c.Array) else self
            case "index", ("at" | "index", *_) as rows, _:
                if isinstance(self.value(rows).ctype, c.Array):
                    return self._holder(rows)
        return self

    def _field(self, record, name):
        if record[0] == "at":
            return self._at(("field", record[1], name), record[2])
        holder = self._holder(record[1]) if record[0] == "index" else self
        return holder.load(self._member(self._address(record), name))

    def _address(self, lvalue):
        ((place, _),) = self.spans(lvalue)
        return place

    def _null(self):
        return Address(0, 0, c.CHAR)

    def _at(self, inner, label):
        if label not in self.memories:
            raise Unreadable(f"there is no label `{label}` here")
        return self.but(label=label).value(inner)

    def _let(self, name, value, body):
        return self.but(bound=self.bound | {name: self.value(value)}).value(body)

    def _cast(self, ctype, operand):
        value = self.value(operand)
        if isinstance(ctype, c.Pointer) and isinstance(value, Address):
            return value._replace(ctype=ctype.target)
        if not isinstance(ctype, c.Int) or isinstance(value, Address):
            raise Unreadable("it has a cast between other than two integers or two pointers")
        number = int(value)
        return (
            int(number != 0)
            if ctype == c.BOOL
            else (number - ctype.low) % 2**ctype.bits + ctype.low
        )

    def _size(self, lvalue):
        return self._address(lvalue).ctype.bits // 8

    def _range(self, first, last):
        raise Unreadable("a range is not a value")

    def _targets(self, pointers):
        match pointers:
            case "address", lvalue:
                return self.spans(lvalue)
            case "binary", "+", start, ("range", _, _) as offsets:
                return self.spans(("index", start, offsets))
        if _has_range(pointers):
            return [(self.load(place), 1) for place in self._places(pointers)]
        return [(self.value(pointers), 1)]

    def _writable(self, arguments):
        targets = self._targets(*arguments)
        return self._valid(arguments) and all(at.base not in self.constants for at, _ in targets)

    def _valid(self, arguments):
        (pointers,) = arguments
        return all(self.is_inside(at, n * at.ctype.bits) for at, n in self._targets(pointers))

    def _separated(self, arguments):
        groups = [self._targets(pointers) for pointers in arguments]
        return all(
            p.base != q.base
            or p.offset + m * p.ctype.bits <= q.offset
            or q.offset + n * q.ctype.bits <= p.offset
            for at, group in enumerate(groups)
            for other in groups[:at]
            for p, m in group
            for q, n in other
        )

    def _call(self, name, labels, arguments):
        values = tuple([self.value(argument) for argument in arguments])
        if name == "\\block_length":
            return self.sizes.get(values[0].base, 8 * _ARBITRARY) // 8
        if name in _BUILT_INS:
            return _BUILT_INS[name](*values)
        definition = _overload(self.definitions[name], values)
        # A symbol with one label, or with none written, may leave it to the context.
        if len(labels or "1") != len(definition.labels or "1"):
            raise Unreadable(f"`{name}` has the wrong number of labels")
        memories = [self.memories[label] for label in labels] or [self.memories.get(self.label)]
        call = _Call(definition, values, tuple(map(id, memories)))
        if call not in self.results:
            if self.depth == 0:
                self._unfold(call, memories)
            elif self.depth < _DEEPEST_IN_PYTHON:
                self._apply(call, memories)
            else:
                raise _Needs(call, memories)
        return self.results[call]

    def _apply(self, call, memories):
        definition = call.definition
        labels = definition.labels or ("Here",)
        self.results[call] = self.but(
            variables=self.globals,
            memories=dict(zip(labels, memories, strict=True)),
            label=labels[0] if len(labels) == 1 else None,
            bound=dict(zip(definition.parameters, call.values, strict=True)),
            depth=self.depth + 1,
        ).value(definition.body)

    def _unfold(self, call, memories):
        """Evaluate a call of a logic function, on a stack of its own: it may recurse deeply."""
        stack = [(call, memories)]
        while stack:
            if len(stack) * _DEEPEST_IN_PYTHON > _DEEPEST:
                raise Unreadable(f"`{call.definition.name}` recurses too deeply")
            try:
                self._apply(*stack[-1])
            except _Needs as needs:
                stack.append(needs.args)
            else:
                stack.pop()

    def _unary(self, symbol, operand):
        return _UNARY[symbol](self.value(operand))

    def _binary(self, symbol, left, right):
        a, b = self.value(left), self.value(right)
        match isinstance(a, Address), symbol, isinstance(b, Address):
            case False, _, False:
                return _ARITHMETIC[symbol](a, b)
            case True, "+" | "-", False:
                return a.moved(b if symbol == "+" else -b)
            case False, "+", True:
                return b.moved(a)
            case True, "-", True if _are_alike(a.ctype, b.ctype):
                if a.base != b.base:
                    raise DifferentObjects
                return _quotient(a.offset - b.offset, a.ctype.bits)
        raise Unreadable(f"`{symbol}` does not apply to these pointers")

    def _compare(self, symbol, left, right):
        try:
            a, b = self.value(left), self.value(right)
        except DifferentObjects:
            return False
        if isinstance(a, Address) != isinstance(b, Address):
            raise Unreadable("it compares a pointer with a number")
        if not isinstance(a, Address):
            return _COMPARISONS[symbol](a, b)
        return _COMPARISONS[symbol](a.offset, b.offset) if a.base == b.base else symbol == "!="

    def _and(self, left, right):
        return bool(self.value(left) and self.value(right))

    def _or(self, left, right):
        return bool(self.value(left) or self.value(right))

    def _implies(self, premise, conclusion):
        return bool(not self.value(premise) or self.value(conclusion))

    def _choice(self, condition, then, otherwise):
        return self.value(then if self.value(condition) else otherwise)

    def _forall(self, name, body, domain):
        return all(self._instances(name, body, domain))

    def _exists(self, name, body, domain):
        return any(self._instances(name, body, domain))

    def _instances(self, name, body, domain):
        """The body at each index that can reach an object, and at both ends of the range."""
        if domain.lows or domain.highs or domain.is_index:
            low = max((self.value(term) + gap for term, gap in domain.lows), default=-BLOCK)
            high = min((self.value(term) - gap for term, gap in domain.highs), default=BLOCK)
            values = sorted({low, high, *range(max(low, -BLOCK), min(high, BLOCK))})
        else:
            values = sorted({*range(-1, 9), *self._contents(domain.names)})
        inner = self.but(bound=dict(self.bound))
        for inner.bound[name] in values:
            yield inner.value(body)

    def _contents(self, names):
        """What the named arrays hold at any label: a variable with no bounds stands for these."""
        for name in names & {*self.bound, *self.variables}:
            start = self._name(name)
            if isinstance(start, Address) and isinstance(start.ctype, c.Int):
                offsets = range(0, self.sizes.get(start.base, 0), start.ctype.bits)
                for label, memory in self.memories.items():
                    if start.base in memory:
                        load = self.but(label=label).load
                        yield from (load(Address(start.base, at, start.ctype)) for at in offsets)


_EVALUATORS = {name[1:]: method for name, method in vars(State).items() if name[0] == "_"}


def _overload(definitions, values):
    def fits(definition, is_exact):
        return len(definition.targets) == len(values) and all(
            target is None
            if not isinstance(value, Address)
            else target and (not is_exact or target == value.ctype.name)
            for target, value in zip(definition.targets, values, strict=True)
        )

    # A type has several spellings, so these are compared only to choose between overloads.
    found = [definition for definition in definitions if fits(definition, False)]
    if len(found) > 1:
        found = [definition for definition in found if fits(definition, True)]
    if len(found) != 1:
        raise Unreadable(f"{len(found)} definitions of `{definitions[0].name}` fit its arguments")
    return found[0]


def _are_alike(first, second):
    """Whether two types are one, under any of its names."""
    if isinstance(first, c.Int) and isinstance(second, c.Int):
        return (first.low, first.high) == (second.low, second.high)
    return first == second


def _has_range(tree):
    if tree[0] not in ("index", "field"):
        return False
    return (tree[0] == "index" and tree[2][0] == "range") or _has_range(tree[1])
