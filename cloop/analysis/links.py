"""What the files of one run tell each other, so that each can use the others' contracts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field

from cloop.invariants.ir.call_graph import Linkage
from cloop.invariants.ir.summary import Summary
from cloop.invariants.records import record


@record
class Links:
    """A file's part of the program.

    `calls` has each function that it defines, with those that it may call. `meanings` has a digest
    of each function that it sees defined in a given header. The `shadowed` names may mean
    another function here than in other files. `summaries` are those found for its functions, each
    with the clauses that print it. The `writers` are the callees that another file defines, and
    that may write memory. `included` are the real paths of the files that it includes.
    """

    calls: Mapping[Linkage, tuple[Linkage, ...]] = field(default_factory=dict)
    meanings: Mapping[Linkage, str] = field(default_factory=dict)
    shadowed: tuple[str, ...] = ()
    summaries: Mapping[str, tuple[Summary, tuple[str, ...]]] = field(default_factory=dict)
    writers: tuple[str, ...] = ()
    included: tuple[str, ...] = ()


@record
class Export:
    """What other files may know of a function: its `summary`, if they include its `header`."""

    summary: Summary = field(default_factory=Summary)
    header: str = ""

    @property
    def seen(self) -> object:
        """All that bears on a caller. Without a header, that is whether it writes anything."""
        return self if self.header else self.summary.writes_nothing


@record
class Shared:
    """What a file is told of the others.

    `headers` are the real paths of those that were given. `exports` has each function that the
    file calls and another defines. The `private` functions must keep their contracts out of
    headers, and the `divergent` ones mean different things in different files. If it
    `is_included` by another, that may call its `static` functions.
    """

    headers: frozenset[str] = frozenset()
    exports: Mapping[Linkage, Export] = field(default_factory=dict)
    private: frozenset[Linkage] = frozenset()
    divergent: frozenset[Linkage] = frozenset()
    is_included: bool = False
