"""Shows a model as text, with temporaries numbered in order of appearance."""

import re

import pytest

from cloop.frontend.program import lower_text
from cloop.frontend.reading.settings import Settings
from cloop.invariants import limits
from cloop.invariants.ir import model as m
from cloop.verifiers.wp.profile import WP

INFIX = {"add": "+", "mul": "*", "div": "/", "mod": "%", "eq": "==", "le": "<=", "lt": "<"}
INFIX |= {"and": "&&", "or": "||", "implies": "==>"}


def show_term(term, outermost=True):
    args = [show_term(arg, False) for arg in term.args]
    if term.op in INFIX or term.op == "bits":
        text = f" {INFIX.get(term.op, term.value)} ".join(args)
        return text if outermost else f"({text})"
    match term.op:
        case "const" | "truth" | "var":
            return repr(term)
        case "not":
            return f"!{args[0]}"
        case "at":
            return f"{args[0]}@{term.value}"
        case "wrap":
            bits = (term.value.high - term.value.low).bit_length()
            return f"{'i' if term.value.low else 'u'}{bits}({show_term(term.args[0])})"
    head = {"forall": f"forall {term.value}", "apply": f"{term.value}"}.get(term.op, term.op)
    return f"{head}({', '.join(map(show_term, term.args))})"


def show_path(path):
    return "".join(f".{s}" if isinstance(s, str) else f"[{show_term(s)}]" for s in path)


def show_block(block, targets, indent=""):
    for step in block:
        inner = ()
        match step:
            case m.Assign(pairs):
                line = ", ".join(f"{v!r} = {show_term(t) if t else '?'}" for v, t in pairs)
            case m.Havoc(lost, reason):
                line = f"havoc {', '.join(map(repr, lost))} ({reason.code})"
                line += f" unless {show_term(step.unless)}" if step.unless else ""
            case m.Store(memory, base, offset, value, path):
                place = f"{show_term(offset)} {show_path(path)}".rstrip()
                line = f"store {memory} at {base}, {place} = {show_term(value)}"
            case m.HavocRange(base, first, last, path, memory):
                steps = show_path(path) + (f"in {memory}" if memory else "")
                until = "" if first is last else f" .. {show_term(last)}"
                line = f"touch {base}, {show_term(first)}{until} {steps}".rstrip()
            case m.MayStop():
                continue
            case m.UnknownWrite(reason):
                line = f"clobber ({reason.code})"
            case m.Assume(condition):
                line = f"assume {show_term(condition)}"
            case m.Assert(condition, kind):
                line = f"{kind} {show_term(condition)}"
            case m.Branch(condition, then):
                line, inner = f"if {show_term(condition)}", then
            case m.Label(name):
                line = f"{name}:" if step in targets else ""
            case m.Jump(target):
                line = f"goto {target.name}"
            case m.Loop(body):
                line, inner = f"loop sees {', '.join(map(repr, step.visible))}".rstrip(), body
        if line:
            yield indent + line
        yield from show_block(inner, targets, indent + "  ")
        if isinstance(step, m.Branch) and step.otherwise:
            yield indent + "else"
            yield from show_block(step.otherwise, targets, indent + "  ")


def show_function(function):
    targets = {step.target for step in m.statements(function.body) if isinstance(step, m.Jump)}
    numbers = {}
    text = "\n".join(show_block(function.body, targets))
    return re.sub(
        r"\$\d+", lambda found: f"${numbers.setdefault(found[0], len(numbers) + 1)}", text
    )


@pytest.fixture
def lower():
    """Gives the program and its lowered functions by name."""

    def run(text, profile=WP, **settings):
        program = lower_text(text, "test.c", Settings(**settings), profile)
        functions = {function.model.name: function for function in program.functions()}
        assert [each for each in program.messages if each.reason.code == "lowering-failed"] == []
        return program, functions

    return run


@pytest.fixture
def show():
    return show_function


@pytest.fixture(autouse=True)
def room():
    with limits.room_for_analysis():
        yield
