"""Linear algebra over the field of rational functions."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

from flint import fmpq_mat

from cloop.invariants.recurrences.algebra.field import FunctionField, N, Rational, T
from cloop.invariants.recurrences.algebra.polynomials import collect

Key = TypeVar("Key", bound=Hashable)
Combination = dict[int, Rational]
"""The non-zero weights of some vectors, by their positions."""


def dependencies(
    field: FunctionField, vectors: Sequence[Mapping[Key, Rational]]
) -> dict[int, Combination]:
    """Each sparse vector that earlier ones span, as a combination of independent earlier ones."""
    rows: dict[Key, Combination] = {}
    for position, vector in enumerate(vectors):
        field.budget.spend(1 + len(vector))
        for key, entry in vector.items():
            if entry:
                rows.setdefault(key, {})[position] = entry
    numeric = all(entry.is_number() for row in rows.values() for entry in row.values())
    reduce = _reduce_numbers if numeric and len(vectors) > 3 else _reduce
    pivots = reduce(field, list(rows.values()), len(vectors))
    return {
        position: {pivot: row[position] for pivot, row in pivots.items() if position in row}
        for position in range(len(vectors))
        if position not in pivots
    }


def express(
    field: FunctionField, target: Sequence[Rational], vectors: Sequence[Sequence[Rational]]
) -> Combination | None:
    """The dense vector `target` as a combination of `vectors`, if it is one."""
    found = dependencies(field, [dict(enumerate(vector)) for vector in (*vectors, target)])
    return found.get(len(vectors))


def coordinates(value: Rational) -> dict[tuple[int, ...], Rational]:
    """A polynomial in t and n as a vector over K."""
    field = value.field
    field.budget.spend(5 + 4 * len(value.top))
    parts = collect(value.top, (T, N))
    return {key: field.ratio(part, value.bottom) for key, part in parts.items()}


def _reduce(field: FunctionField, rows: list[Combination], width: int) -> dict[int, Combination]:
    """Gauss-Jordan elimination. Gives each pivot's row, without the pivot."""
    pivots: dict[int, Combination] = {}
    for column in range(width):
        field.budget.spend(1 + len(rows) // 8)
        holders = [index for index, row in enumerate(rows) if column in row]
        if not holders:
            continue
        chosen = rows.pop(min(holders, key=lambda index: _weight(rows[index], column)))
        scale = chosen.pop(column).inverse()
        chosen = {position: entry * scale for position, entry in chosen.items()}
        for row in (*rows, *pivots.values()):
            if factor := row.pop(column, None):
                for position, entry in chosen.items():
                    row[position] = row.get(position, field.zero) - factor * entry
                    if not row[position]:
                        del row[position]
        pivots[column] = chosen
    return pivots


def _weight(row: Combination, column: int) -> tuple[int, int]:
    return len(row[column].top) + len(row[column].bottom), len(row)


def _reduce_numbers(
    field: FunctionField, rows: list[Combination], width: int
) -> dict[int, Combination]:
    matrix = fmpq_mat(len(rows), width)
    bits = 0
    for index, row in enumerate(rows):
        for position, entry in row.items():
            matrix[index, position] = number = entry.top.coefficient(0)
            bits = max(bits, number.height_bits())
    cells = len(rows) * width
    field.budget.spend(cells + cells * min(len(rows), width) * (64 + bits) // 4096)
    reduced, rank = matrix.rref()
    pivots = {}
    for entries in reduced.tolist()[:rank]:
        pivot, *others = (position for position, number in enumerate(entries) if number)
        pivots[pivot] = {position: field.number(entries[position]) for position in others}
    return pivots
