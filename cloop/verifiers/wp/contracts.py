"""A function's summary and requirements as the clauses of a contract."""

from __future__ import annotations

from collections.abc import Callable

from cloop.invariants.inference.needs import Requirement
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.summary import Region, Summary
from cloop.invariants.ir.terms import Term, Variable
from cloop.verifiers.wp.printer import PRODUCT, Printer


def contract_clauses(summary: Summary) -> tuple[str, ...]:
    """Print one clause for the frame, if the summary has one, and one for each postcondition."""
    printer = _printer(lambda variable: variable.path in summary.unchanged)
    clauses = [f"ensures {printer.text(claim)};" for claim in summary.ensures]
    if frame := summary.frame:
        regions = map(printer.region, frame.regions)
        listed = ", ".join(dict.fromkeys([*(path.text for path in frame.paths), *regions]))
        clauses.insert(0, "assigns " + (listed or "\\nothing") + ";")
    return tuple(clauses)


def guarantee_text(claim: Term, is_unchanged: Callable[[Variable], bool]) -> str:
    """Print the predicate of an `ensures`."""
    return _printer(is_unchanged).text(claim)


def requirement_text(requirement: Requirement) -> str:
    """Print the predicate of a `requires`."""
    printer, need = _printer(lambda _: True), requirement.need
    if not isinstance(need, Region):
        return printer.text(need)
    pointers = pointer = printer.text(need.pointer, PRODUCT)
    if need.first is not need.last:
        pointers += f" + ({printer.span(need.first, need.last)})"
    elif need.first is not t.ZERO:
        pointers += f" + {printer.text(need.first, PRODUCT)}"
    valid = f"\\valid{'' if requirement.is_written else '_read'}({pointers})"
    return f"{pointer} == \\null || {valid}" if requirement.may_be_null else valid


def _printer(is_unchanged: Callable[[Variable], bool]) -> Printer:
    return Printer(
        lambda _: True,
        lambda function: function.name,
        lambda variable, _: is_unchanged(variable),
        in_contract=True,
    )
