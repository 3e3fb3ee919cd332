"""The value of an ACSL term in recorded memory, in unbounded integers.

ACSL's functions are total: `x/0`, and an element outside its array, have some fixed value that no
true clause can depend on. Each gets an odd one here.
"""

import operator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from tests.differential import layout as c
from tests.differential.acsl import Unreadable

BLOCK = 128  # As in probes.h. No object has more elements than this.
_ARBITRARY = 77
_DEEPEST = 100_000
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


class DifferentObjects(Exception):
    """Pointers into two objects were subtracted."""


class _Needs(Exception):
    """The body of a logic function needs the result of this call first."""


def _quotient(a, b):
    if b == 0:
        return _ARBITRARY
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


_ARITHMETIC = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": _quotient,
    "%": lambda a, b: a - b * _quotient(a, b),
    "<<": lambda a, b: a << b if 0 <= b < 4096 else _ARBITRARY,
    ">>": lambda a, b: a >> b if b >= 0 else _ARBITRARY,
    "&": operator.and_, "|": operator.or_, "^": operator.xor,
    "<==>": lambda a, b: bool(a) == bool(b),
}  # fmt: skip
_UNARY = {"-": operator.neg, "!": operator.not_, "~": operator.invert}
_BUILT_INS = {
    "\\max": max,
    "\\min": min,
    "\\abs": abs,
    "\\base_addr": lambda pointer: Address(pointer.base, 0, c.CHAR),
}


@dataclass(frozen=True)
class State:
    """`variables` maps names to addresses, `sizes` objects to bits, `memories` labels to memory."""

    variables: dict
    sizes: dict
    memories: dict
    definitions: dict = field(default_factory=dict)
    label: str = "Here"
    bound: dict = field(default_factory=dict)
    results: dict | None = None

    def value(self, tree):
        return getattr(self, f"_{tree[0]}")(*tree[1:])

    def places(self, tree):
        """The lvalues that a term names. Only a range names several."""
        match tree:
            case "name", name:
                return [self.variables[name]]
            case "field", record, name:
                return [self._member(place, name) for place in self.places(record)]
            case "index", array, index:
                is_set = _has_range(array)
                starts = map(self.load, self.places(array)) if is_set else [self.value(array)]
                if index[0] != "range":
                    return [start.moved(self.value(index)) for start in starts]
                first, last = max(self.value(index[1]), -BLOCK), min(self.value(index[2]), BLOCK)
                return [start.moved(k) for start in starts for k in range(first, last + 1)]
        raise Unreadable(f"{tree} is not a location")

    def is_inside(self, place, bits):
        return 0 <= place.offset <= self.sizes.get(place.base, -1) - bits

    def load(self, place):
        ctype = place.ctype
        if isinstance(ctype, c.Array):
            return Address(place.base, place.offset, ctype.element)
        if not self.is_inside(place, ctype.bits):
            return _ARBITRARY + place.offset // ctype.bits % 13
        bits = self.memories[self.label][place.base] >> place.offset & (1 << ctype.bits) - 1
        if isinstance(ctype, c.Pointer):
            return Address(bits - bits % BLOCK, bits % BLOCK * 8, ctype.target)
        return bits - (1 << ctype.bits) if isinstance(ctype, c.Int) and bits > ctype.high else bits

    def _member(self, record, name):
        offset, ctype = record.ctype.fields[name]
        return Address(record.base, record.offset + offset, ctype)

    def _constant(self, value):
        return value

    def _name(self, name):
        return self.bound[name] if name in self.bound else self.load(self.variables[name])

    def _index(self, array, index):
        return self.load(self.value(array).moved(self.value(index)))

    def _field(self, record, name):
        (place,) = self.places(record)
        return self.load(self._member(place, name))

    def _address(self, lvalue):
        (place,) = self.places(lvalue)
        return place

    def _null(self):
        return Address(0, 0, c.CHAR)

    def _at(self, inner, label):
        return replace(self, label=label).value(inner)

    def _call(self, name, arguments):
        values = [self.value(argument) for argument in arguments]
        if name in _BUILT_INS:
            return _BUILT_INS[name](*values)
        call = name, tuple(values), self.label
        if self.results is None:
            return self._unfolded(call)
        if call not in self.results:
            raise _Needs(call)
        return self.results[call]

    def _unfolded(self, call):
        """A logic function recurses once for each iteration, so this keeps its own stack."""
        results, stack = {}, [call]
        while stack:
            if len(stack) > _DEEPEST:
                raise Unreadable(f"`{call[0]}` recurses too deeply")
            name, values, label = stack[-1]
            parameters, body = self.definitions[name]
            bound = dict(zip(parameters, values, strict=True))
            try:
                value = replace(self, label=label, bound=bound, results=results).value(body)
            except _Needs as needs:
                stack.append(needs.args[0])
            else:
                results[stack.pop()] = value
        return results[call]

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
            case True, "-", True if a.ctype == b.ctype:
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

    def _forall(self, name, body):
        return all(self._instances(name, body, body[1] if body[0] == "implies" else None))

    def _exists(self, name, body):
        return any(self._instances(name, body, body))

    def _instances(self, name, body, guard):
        """The body at each index that can reach an object, and at both ends of the range."""
        lows, highs = [], []
        for symbol, left, right in _inequalities(guard):
            if right == ("name", name) and not _mentions(left, name):
                lows.append(self.value(left) + (symbol == "<"))
            elif left == ("name", name) and not _mentions(right, name):
                highs.append(self.value(right) - (symbol == "<"))
        low, high = max(lows, default=-BLOCK), min(highs, default=BLOCK)
        inner = replace(self, bound=dict(self.bound))
        for index in sorted({low, high, *range(max(low, -BLOCK), min(high, BLOCK))}):
            inner.bound[name] = index
            yield inner.value(body)


def _inequalities(tree):
    match tree:
        case "and", left, right:
            return _inequalities(left) + _inequalities(right)
        case "compare", "<" | "<=", _, _:
            return [tree[1:]]
    return []


def _mentions(tree, name):
    parts = (part for part in tree if isinstance(part, tuple | list))
    return tree == ("name", name) or any(_mentions(part, name) for part in parts)


def _has_range(tree):
    if tree[0] not in ("index", "field"):
        return False
    return (tree[0] == "index" and tree[2][0] == "range") or _has_range(tree[1])
