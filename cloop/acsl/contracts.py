"""A function's summary and requirements as the clauses of a contract."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

from cloop.acsl.printer import PRODUCT, Printer
from cloop.invariants.inference.summaries import Requirement, Summary
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.terms import Variable
from cloop.invariants.loops.scope import Region


def contract_clauses(summary: Summary, stated: Mapping[str, str]) -> tuple[str, ...]:
    """Of the kinds that are `stated` already, the user knows best."""
    printer = _printer(summary.is_unchanged)
    listed = dict.fromkeys([*summary.assigned, *map(printer.region, summary.regions)])
    clauses = [] if "assigns" in stated else ["assigns " + (", ".join(listed) or "\\nothing")]
    # Beside a frame that leaves out a write, a true `ensures` lets callers prove anything.
    theirs = re.split(r"assigns|,|;|\\from", re.sub(r"[\s@]", "", stated.get("assigns", "")))
    is_covered = bool(clauses) or all(name.replace(" ", "") in theirs for name in listed)
    if "ensures" not in stated and is_covered:
        clauses += [f"ensures {printer.text(claim)}" for claim in summary.ensures]
    return tuple(f"{clause};" for clause in clauses)


def requirement_clause(requirement: Requirement) -> str:
    printer, need = _printer(lambda _: True), requirement.need
    if not isinstance(need, Region):
        return f"requires {printer.text(need)};"
    pointers = printer.text(need.pointer, PRODUCT)
    if need.first is not need.last:
        pointers += f" + ({printer.span(need.first, need.last)})"
    elif need.first is not t.ZERO:
        pointers += f" + {printer.text(need.first, PRODUCT)}"
    return f"requires \\valid{'' if requirement.is_written else '_read'}({pointers});"


def _printer(is_unchanged: Callable[[Variable], bool]) -> Printer:
    return Printer(
        lambda _: True,
        lambda function: function.name,
        lambda variable, _: is_unchanged(variable),
        in_contract=True,
    )
