"""The candidates for a helper's `requires`, and for the `ensures` that restate them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from itertools import combinations, permutations, product

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.acsl.printing import free_names
from cloop.frontend.acsl.syntax import Expr
from cloop.frontend.helpers import Helpers
from cloop.frontend.lowering.clauses import conjuncts
from cloop.frontend.typing.types import CType, Int, Pointer, Record, is_void_pointer
from cloop.invariants import limits
from cloop.invariants.inference.guarantees import thresholds
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.model import Function

NEVER = acsl.Name("\\false")
_VALID, _READABLE, SEPARATED = "\\valid", "\\valid_read", "\\separated"
_RESULT = acsl.Name("\\result")


class Origin(IntEnum):
    """Where a candidate comes from. Of two that would do, the one listed first is written."""

    PREDICATE = 0
    WEAKENED = 1
    CALLER = 2
    NEED = 3
    SEPARATION = 4
    TEMPLATE = 5


def parts(helpers: Helpers, facts: Iterable[Expr], depth: int = 0) -> Iterator[tuple[Expr, Origin]]:
    """The facts, each taken apart into what it says, or would say in the usual case."""
    for fact in (part for each in facts for part in conjuncts(each)):
        inside: list[Expr] = []
        match fact:
            case acsl.Comparison(ops, operands) if len(ops) > 1:
                links = zip(ops, operands, operands[1:], strict=False)
                yield from ((acsl.Comparison((op,), (a, b)), Origin.CALLER) for op, a, b in links)
                continue
            case acsl.Call(name, sets) if name == SEPARATED:
                yield from ((acsl.Call(name, x), Origin.CALLER) for x in combinations(sets, 2))
                continue
            case acsl.Call(name, pointers) if name == _VALID:
                yield acsl.Call(_READABLE, pointers), Origin.WEAKENED
            case acsl.Binary("||" | "==>", _, usual):
                inside = [usual]
        body = helpers.opened(fact) if depth < limits.OPENED_PREDICATES else None
        yield fact, Origin.PREDICATE if body else Origin.CALLER
        yield from parts(helpers, [body] if body else inside, depth + 1)


def is_plain(tree: Expr) -> bool:
    """Whether a formula says something of variables, and of no moment but the present."""
    nodes = acsl.parts_of(tree)
    has_label = any(isinstance(x, acsl.At) or getattr(x, "labels", ()) for x in nodes)
    return bool(free_names(tree)) and not has_label


def separations(facts: Sequence[Expr], globals_: Iterable[Expr]) -> Iterator[Expr]:
    """The `\\separated` candidates set each range that the facts call valid apart from each global.

    They also set two such ranges apart from each other, if either is writable.
    """
    calls = [x for x in acsl.parts_of(tuple(facts)) if isinstance(x, acsl.Call)]
    ranges = {x.arguments[0]: False for x in calls if x.name == _READABLE and x.arguments}
    ranges |= {x.arguments[0]: True for x in calls if x.name == _VALID and x.arguments}
    known = {frozenset(x.arguments) for x in calls if x.name == SEPARATED}
    pairs = [x for x in combinations(ranges, 2) if ranges[x[0]] or ranges[x[1]]]
    for pair in (*pairs, *product(ranges, globals_)):
        if frozenset(pair) not in known and _start(pair[0]) != _start(pair[1]):
            yield acsl.Call(SEPARATED, pair)


def _start(pointers: Expr) -> Expr:
    while isinstance(pointers, acsl.Binary | acsl.Cast):
        pointers = pointers.left if isinstance(pointers, acsl.Binary) else pointers.operand
    return pointers


def global_objects(function: Function) -> Iterator[str]:
    """The address of each global that a function follows, or of all of its elements."""
    for variable in function.interface.visible if function.interface else ():
        path = variable.path
        if path and path.kind in ("internal", "external") and not path.steps:
            if not variable.is_array:
                yield f"&{variable.name}"
            elif variable.base and (lengths := function.extents.get(variable.base)):
                yield f"&{variable.name}[0] + (0 .. {lengths[0] - 1})"


def templates(
    function: Function,
    known_to_callers: Sequence[Expr],
    tested: Sequence[int],
    sizes: Sequence[int],
) -> Iterator[str]:
    """The simple facts of a function's variables that may hold on entry, the weaker first.

    `tested` are numbers that a caller compares with, and `sizes` the lengths of its arrays.
    """
    assert function.interface
    named = (x for x in function.interface.visible if x not in function.interface.results)
    scalars = (x for x in named if isinstance(x.type, t.Integer | t.Offset) and not x.is_array)
    variables = list(limits.RELATED_SCALARS.cut(scalars))
    numbers = [x.name for x in variables if isinstance(x.type, t.Integer)]
    theirs = {x.value for x in acsl.parts_of(tuple(known_to_callers)) if isinstance(x, acsl.Number)}
    bounds = sorted(
        {*thresholds(function), *tested, *limits.THRESHOLDS.cut(sorted(theirs, reverse=True))}
    )
    yield from (f"{low} <= {x}" for low in sorted({-1, 0, 1, *tested}) for x in numbers)
    yield from (f"{x} {op} {y}" for op in ("<=", "<") for x, y in permutations(numbers, 2))
    yield from (f"{x} <= {bound}" for bound in reversed(bounds) if bound > 0 for x in numbers)
    pointers = {x: x.type for x in variables if isinstance(x.type, t.Offset)}
    for pointer, kind in pointers.items():
        name = f"({kind.element} *){pointer.name}" if kind.is_void else pointer.name
        yield f"{pointer.name} != \\null"
        is_indexed = kind.is_scalar or (pointer.base and function.memories.get(pointer.base))
        counts = numbers if is_indexed else []
        ends = [x.name for x in pointers if x.type == kind and x is not pointer]
        ends = ends if kind.is_scalar and not kind.is_void else []
        for end in ends:
            same = f"\\base_addr({name}) == \\base_addr({end})"
            yield from (f"{same} && {name} {op} {end}" for op in ("<=", "<"))
        lengths = [*counts, *(f"{end} - {name}" for end in ends)]
        lasts = [f"{length} - 1" for length in lengths]
        lasts += (str(x - 1) for x in limits.THRESHOLDS.cut(sorted({*sizes})) if is_indexed)
        ranges = [f"{name} + (0 .. {last})" for last in lasts]
        yield from (f"{_READABLE}({each})" for each in (name, *ranges))
        yield from (f"{_VALID}({each})" for each in (*ranges, name))
        if kind.element == "char":
            yield f"valid_read_string({name})"


def restated(facts: Iterable[Expr], result: CType | None) -> Iterator[Expr]:
    """The facts about memory as `ensures`: for every result, and then for one that is no error.

    A pointer in the result may be valid too, and in a struct as far as a number there says.
    """
    objects = _VALID, _READABLE, SEPARATED
    kept = [
        x for x in facts if _is_view(x) or (_reads_memory(x) and not acsl.names_in(x) & {*objects})
    ]
    yield from kept
    if isinstance(result, Int):
        tests = [acsl.Comparison((op,), (_RESULT, acsl.Number(0))) for op in (">=", "!=", "==")]
        yield from (acsl.Binary("==>", test, fact) for test in tests for fact in kept)
    elif isinstance(result, Pointer) and not is_void_pointer(result):
        is_set = acsl.Comparison(("!=",), (_RESULT, acsl.Name("\\null")))
        yield from (acsl.Binary("==>", is_set, acsl.Call(x, (_RESULT,))) for x in objects[:2])
    elif isinstance(result, Record):
        fields = [
            (acsl.Member(_RESULT, x.name, False), x.ctype) for x in result.members.parts if x.name
        ]
        for (start, pointer), (count, number) in permutations(fields, 2):
            if isinstance(pointer, Pointer) and isinstance(number, Int):
                indices = acsl.Range(acsl.Number(0), acsl.Binary("-", count, acsl.Number(1)))
                yield from (acsl.Call(x, (acsl.Binary("+", start, indices),)) for x in objects[:2])


def _is_view(fact: Expr) -> bool:
    """Whether a fact calls a range valid whose start a function can move, such as `v->p`."""
    match fact:
        case acsl.Call(name, (acsl.Binary("+", acsl.Member() | acsl.Unary("*"), acsl.Range()),)):
            return name in (_VALID, _READABLE)
    return False


def _reads_memory(tree: Expr) -> bool:
    """Whether a formula reads elements or applies logic. Facts of scalars are found otherwise."""
    return any(isinstance(x, acsl.Index | acsl.Call | acsl.Binary) for x in acsl.parts_of(tree))
