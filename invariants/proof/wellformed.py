"""Checks that a term can be written in a scope, and means there what it means in the model.

The model splits a pointer into a base and an offset, and a clause cannot. So an offset may occur
only in a `distance`, once on each side of a comparison, or once in an address. A term that
relates two offsets has a meaning only if their bases are equal: those equations are its needs.
An equation of offsets that has the equation of their bases beside it needs nothing.
"""

from __future__ import annotations

from cloop.invariants.ir import library
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.polynomial import tests_a_conversion
from cloop.invariants.ir.profile import Profile
from cloop.invariants.ir.summary import Region
from cloop.invariants.ir.terms import Term, Variable, base_of, split_address
from cloop.invariants.proof.scope import LoopScope, holds_numbers

_ARITHMETIC = ("add", "mul", "div", "mod", "ratio", "bits", "max", "min")


class Inexpressible(Exception):
    """The term cannot be written at the loop."""


def needs_of_formula(formula: Term, scope: LoopScope, profile: Profile) -> tuple[Term, ...]:
    """The equations of bases that the formula needs. Raises `Inexpressible`."""
    walk = _Walk(scope, profile, formula)
    walk.formula(formula)
    return tuple(walk.needs)


def needs_of_number(number: Term, scope: LoopScope, profile: Profile) -> tuple[Term, ...]:
    """The equations of bases that the number needs. Raises `Inexpressible`."""
    walk = _Walk(scope, profile, number)
    walk.number(number)
    return tuple(walk.needs)


def needs_of_region(region: Region, scope: LoopScope, profile: Profile) -> tuple[Term, ...]:
    """The equations of bases that the region's ends need. Raises `Inexpressible`."""
    require(t.has_type(region.pointer, t.Offset) and scope.is_fixed(region.pointer))
    spans = [(region.first, region.last), *(s for s in region.path if not isinstance(s, str))]
    ends = [end for span in spans for end in span]
    require(not t.is_real(t.add(*ends)))
    return tuple(need for end in ends for need in needs_of_number(end, scope, profile))


def require(condition: object) -> None:
    if not condition:
        raise Inexpressible


class _Walk:
    """The grammar of clauses. Each method raises `Inexpressible` for a term of another shape."""

    def __init__(self, scope: LoopScope, profile: Profile, whole: Term) -> None:
        require(not t.mentions(whole, *profile.inexpressible))
        self.needs: dict[Term, None] = {}
        self._scope = scope
        self._bound: list[Variable] = []
        self._may_cast = False

    def formula(self, term: Term) -> None:
        if term.op == "forall":
            self._quantifier(term)
        elif term.op in ("and", "or", "not", "implies"):
            equations = t.pointer_equations(term.args) if term.op == "and" else {}
            for part in term.args:
                if part in equations:
                    self._pointer_equation(part)
                elif part not in equations.values():
                    self.formula(part)
        elif term.op in ("eq", "le", "lt"):
            self._comparison(term)
        elif term.op != "truth":
            require(term.op == "apply" and isinstance(term.function.result, t.Boolean))
            self._application(term)

    def number(self, term: Term) -> None:
        if term.op in ("var", "at"):
            if term.value not in self._bound:
                self._leaf(term, t.Integer, t.Real)
        elif term.op in _ARITHMETIC:
            for part in term.args:
                self.number(part)
        elif term.op == "ite":
            self.formula(term.args[0])
            self.number(term.args[1])
            self.number(term.args[2])
        elif term.op == "distance":
            self._relate(*term.args)
            pointers = list(map(t.variable_of, term.args))
            require(isinstance(kind := pointers[0].type, t.Offset) and kind.is_countable)
            require(not any(pointer.is_array for pointer in pointers))
        elif term.op == "load":
            require(isinstance(t.type_of(term), t.Integer | t.Real))
            self._load(*term.args)
        elif term.op == "wrap":
            require(self._may_cast and not t.is_real(term))
            require(term.range in self._scope.function.integer_types)
            self.number(term.args[0])
        elif term.op != "const":
            require(term.op == "apply" and isinstance(term.function.result, t.Integer | t.Real))
            self._application(term)

    def _leaf(self, term: Term, *kinds: type) -> None:
        require(any(t.has_type(term, kind) for kind in kinds))
        require(self._scope.is_nameable_leaf(term))

    def _quantifier(self, term: Term) -> None:
        """A bound variable is printed as any integer or real, and must capture nothing."""
        variable = term.variable
        require(variable.type in (t.Integer(), t.Real()) and not isinstance(variable, t.Symbol))
        require(variable not in self._bound and variable not in self._scope.visit.head.values)
        self._bound.append(variable)
        self.formula(term.args[0])
        self._bound.pop()

    def _comparison(self, term: Term) -> None:
        pointers, indices = zip(*map(split_address, term.args), strict=True)
        if term.op == "eq" and t.has_type(term.args[0], t.Base):
            for side in term.args:
                self._leaf(side, t.Base)
            return
        is_of_pointers = t.has_type(pointers[0], t.Offset)
        if is_of_pointers:
            self._relate(*pointers)
            require(all(map(_starts_with_pointer, term.args)))
        outer, self._may_cast = self._may_cast, self._may_cast or tests_a_conversion(term)
        for side in indices if is_of_pointers else term.args:
            self.number(side)
        self._may_cast = outer

    def _relate(self, pointer: Term, other: Term) -> None:
        self._leaf(pointer, t.Offset)
        self._leaf(other, t.Offset)
        self._require_comparable(pointer, other)
        self.needs.update(dict.fromkeys(t.conjuncts(t.eq(base_of(pointer), base_of(other)))))

    def _require_comparable(self, *pointers: Term) -> None:
        distinct = {t.variable_of(x) if x.op in ("var", "at") else x for x in pointers}
        # The attribute of an array of pointers is its elements' too.
        variables = map(t.variable_of, t.leaves(*pointers))
        require(len(distinct) == 1 or self._scope.function.retyped.isdisjoint(variables))

    def _pointer_equation(self, equation: Term) -> None:
        addresses = [side for side in equation.args if side is not t.ZERO]
        require(len({t.pointer_type(split_address(side)[0]) for side in addresses}) == 1)
        self._require_comparable(*(split_address(side)[0] for side in addresses))
        for address in addresses:
            self._address(base_of(split_address(address)[0]), address)

    def _address(self, base: Term, address: Term) -> None:
        pointer, index = split_address(address)
        require(t.pointer_type(pointer) and _starts_with_pointer(address))
        require(base is base_of(pointer))
        if pointer.op == "load":
            self._load(*pointer.args)
        elif pointer.op == "apply":
            self._application(pointer)
        else:
            self._leaf(pointer, t.Offset)
        self.number(index)

    def _load(self, memory: Term, base: Term, address: Term, *indices: Term) -> None:
        self._address(base, address)
        self._readable(memory, base)
        kind = t.type_of(memory)
        require(isinstance(kind, t.Memory) and kind.path.count(None) == len(indices))
        for index in indices:
            self.number(index)

    def _readable(self, memory: Term, base: Term) -> None:
        """`a[i]` reads the pointer's own memory, in an object that existed at that moment."""
        self._leaf(memory, t.Memory)
        require(t.variable_of(memory) in self._scope.memories.get(_holder(base), ()))
        require(memory.value != "call" or self._existed_at_call(base))

    def _existed_at_call(self, base: Term) -> bool:
        holder = _holder(base)
        moment = (base.args[0] if base.op == "load" else base).value
        return moment == "call" or self._scope.is_unchanged(holder, "call")

    def _application(self, call: Term) -> None:
        function, args, scope = call.function, call.args, self._scope
        require(len(args) == len(function.parameters))
        require(not library.is_built_in(call) and function not in scope.loop.hidden)
        require(all(args[i] in (t.var(v), t.at(v, "call")) for i, v in function.pinned.items()))
        bases = []
        for first, *offset in function.spelling:
            if offset:
                self._address(args[first], args[offset[0]])
                bases.append(args[first])
            else:
                self._argument(args[first], function.casts.get(first))
        is_on_heap = scope.off_heap.isdisjoint(_holder(x) for x in bases if x.op != "apply")
        require(is_on_heap or isinstance(function, library.OwnFunction))
        require(not any(_may_take(rival, call) for rival in function.rivals))
        moments: dict[int, t.Moment | None] = {}
        state = args[len(args) - len(function.state) :]
        for (label, own), value in zip(function.state, state, strict=True):
            require(value.op in ("var", "at") and scope.is_nameable_leaf(value))
            moment = value.moment if value.op == "at" else None
            require(moments.setdefault(label, moment) == moment)
            require(moment != "call" or all(map(self._existed_at_call, bases)))
            if own:
                require(t.variable_of(value) is own)
            else:
                self._readable(value, bases[0])
                require(holds_numbers(t.variable_of(value)))

    def _argument(self, value: Term, cast: tuple[str, t.Integer] | None) -> None:
        """An argument for a parameter of a C type must fit it, or be cast to it."""
        if cast and value.op == "wrap" and value.range == cast[1]:
            value = value.args[0]
        elif cast and value.op == "const":
            require(t.wrap(value, cast[1]) is value)
        elif cast:
            require(isinstance(kind := t.type_of(value), t.Integer) and cast[1].contains(kind))
        self.number(value)


def _starts_with_pointer(address: Term) -> bool:
    return address.op != "add" or address.args[0] is split_address(address)[0]


def _holder(base: Term) -> Variable:
    """The variable or the memory that a base is read from. Raises `Inexpressible`."""
    leaf = base.args[0] if base.op == "load" else base
    require(leaf.op in ("var", "at"))
    return t.variable_of(leaf)


def _may_take(overload: tuple[t.Type, ...], call: Term) -> bool:
    """Whether ACSL might give the arguments, as they are written, to another overload."""
    for wanted, (*_, place) in zip(overload, call.function.spelling, strict=True):
        own, cast = call.function.parameters[place].type, call.function.casts.get(place)
        given = (t.type_of(call.args[place]) or t.Integer()) if own == t.Integer() else own
        if cast and isinstance(given, t.Integer) and not cast[1].contains(given):
            given = cast[1]
        if isinstance(wanted, t.Integer) and isinstance(given, t.Integer):
            if not wanted.contains(given):
                return False
        elif isinstance(wanted, t.Offset) and wanted != given:
            return False
    return True
