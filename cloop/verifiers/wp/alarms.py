"""Says WP's open goals in the user's words: which C expression may fail, and how."""

from __future__ import annotations

import os

from cloop.frontend.acsl import syntax
from cloop.frontend.acsl.printing import text_of
from cloop.frontend.acsl.syntax import Call, Comparison, Expr, Name, Number, Unary
from cloop.frontend.acsl.tokens import tokenize
from cloop.verdicts import UnprovedGoal
from cloop.verifiers.common.copy import NAME, AnnotatedCopy
from cloop.verifiers.common.operations import Operations, Role
from cloop.verifiers.wp.dialect import SHADOWS
from cloop.verifiers.wp.goals import ASSERT, WpGoal

# The other kinds of alarm, each about the one term that its predicate has.
_FAULTS = {
    "bool_value": "{} may be neither 0 nor 1",
    "float_to_int": "{} may not fit the integer that it is converted to",
    "initialization": "{} may be read before it is set",
    "is_nan": "{} may be NaN",
    "is_nan_or_infinite": "{} may be NaN or infinite",
    "pointer_downcast": "{} may not fit the integer that it is converted to",
    "pointer_value": "{} may point into no object",
    "signed_downcast": "{} may not fit the type that it is converted to",
    "unsigned_downcast": "{} may not fit the type that it is converted to",
}


def place_of(goal: WpGoal, copy: AnnotatedCopy) -> tuple[str, int]:
    """The user's path and line for a goal, which may be in the annotated copy of a header."""
    if not goal.file.startswith(f"{SHADOWS}/"):
        return copy.place(goal.file, goal.line)
    file = os.path.normpath(goal.file.removeprefix(SHADOWS))
    header = copy.headers.get(file)
    return header.place(NAME, goal.line) if header else copy.place(file, goal.line)


def in_words(goal: WpGoal, copy: AnnotatedCopy, operations: Operations) -> UnprovedGoal:
    """An open goal at its place in the user's files. Their own clauses stay as they are."""
    path, line = place_of(goal, copy)
    original, untried = goal.text or goal.title, " (WP did not try it)" * (goal.status == "untried")
    if not (fault := _fault(goal, operations)):
        return UnprovedGoal(original + untried, path, line)
    role, term, wording = fault
    found = operations.find(role, term, goal.line) if goal.file == NAME else None
    if found is None:
        subject = "an expression" if operations.has_temporary(term) else f"`{text_of(term)}`"
        text = original if goal.callee else wording.replace("{}", subject, 1)
        return UnprovedGoal(text + untried, path, line, 0, original * (text != original))
    place = copy.original_line(found.position.line), copy.original_column(found.position)
    return UnprovedGoal(wording.replace("{}", found.text, 1) + untried, path, *place, original)


def _fault(goal: WpGoal, operations: Operations) -> tuple[Role, Expr, str] | None:
    """The term that a goal is about, its role, and what may go wrong, with `{}` for the code."""
    if goal.callee and goal.callee != ASSERT:
        return "callee", Name(goal.callee), f"in {{}}, {goal.text}"
    match tokenize(goal.text)[:6]:
        case [_, origin, _, kind, _, first] if origin.text == "rte":
            predicate = operations.term(goal.text[first.start :])
            return _alarm(kind.text, predicate) if predicate else None
    return None


def _alarm(kind: str, predicate: Expr) -> tuple[Role, Expr, str] | None:
    overflow = "overflow" if kind == "signed_overflow" else "wrap around"
    match kind, predicate:
        case "mem_access", Call("\\valid", [pointer]):
            return "write", Unary("*", pointer), "{} may write to memory that is not valid"
        case "mem_access", Call("\\valid_read", [pointer]):
            return "read", Unary("*", pointer), "{} may read memory that is not valid"
        case "function_pointer", Call(_, [pointer]):
            return "callee", pointer, "{} may call through a pointer that is not valid"
        case "index_bound", Comparison(["<="], [Number(0), index]):
            return "index", index, "{} may have a negative index"
        case "index_bound", Comparison(["<"], [index, length]):
            return "index", index, f"{{}} may have an index of {text_of(length)} or more"
        case "division_by_zero", Comparison(["!="], [divisor, _]):
            return "divisor", divisor, "{} may divide by zero"
        case "shift", Comparison(["<=", "<"], [_, count, Number(bits)]):
            return "count", count, f"{{}} may shift by less than 0, or by {bits} or more"
        case "shift", Comparison(["<="], [_, shifted]):
            return "shifted", shifted, "{} may shift a negative number"
        case "signed_overflow", Comparison(["<="], [Unary("-", Number(low)), term]) if low % 2:
            return "negated", term, f"{{}} may overflow, above {low}"
        case "signed_overflow" | "unsigned_overflow", Comparison(["<="], [low, term]) if _is_number(
            low
        ):
            return "result", term, f"{{}} may {overflow}, below {text_of(low)}"
        case "signed_overflow" | "unsigned_overflow", Comparison(["<="], [term, high]):
            return "result", term, f"{{}} may {overflow}, above {text_of(high)}"
        case _, Call(_, [Unary("&", term)] | [term]) if kind in _FAULTS:
            return "value", term, _FAULTS[kind]
        case _, Comparison(_, sides) if kind in _FAULTS:
            return "value", min(sides, key=_is_number), _FAULTS[kind]
    return None


def _is_number(term: Expr) -> bool:
    return not syntax.names_in(term)
