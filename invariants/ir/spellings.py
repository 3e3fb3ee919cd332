"""How the text around a loop spells its numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field

from cloop.invariants.records import record


@record
class Spellings:
    """The ways in which a loop's text spells numbers, each keyed by the value."""

    names: Mapping[int, str] = field(default_factory=dict)
    """Macros and enum constants."""
    formulas: Mapping[int, str] = field(default_factory=dict)
    """One operation on such names, as in `SIZE/2`."""
    characters: Mapping[int, str] = field(default_factory=dict)
    states: Mapping[tuple[str, int], str] = field(default_factory=dict)
    """Names for -1, 0 and 1, by the variable or field that the text sets them beside."""
    numerals: Mapping[int, str] = field(default_factory=dict)
    """The numbers that the text writes out. Only long hexadecimal ones have a spelling."""
    values: Mapping[str, int] = field(default_factory=dict)
    """The value of each name in all of these."""
    partners: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """For each name, the variables and fields that the text relates to it, at any remove."""
    steps: frozenset[str] = frozenset()
    """The names that the text adds, multiplies or divides by. Only these may be factors."""
