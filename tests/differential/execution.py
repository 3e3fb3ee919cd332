"""Compiles probed functions with gcc and UBSan, runs them, and reads the trace."""

import re
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from tests.differential import layout as c
from tests.differential.program import GLOBALS, HERE, POOLS, marked_file, probed

RUNS = 48
# A function with a contract has few kinds of input, and clauses that are slow to evaluate.
RUNS_OF_A_CONTRACT = 24
FLAGS = (
    "-std=gnu11",
    "-O0",
    "-w",
    "-fsigned-char",
    "-fstack-reuse=none",
    "-fsanitize=undefined,bounds-strict,float-cast-overflow",
    "-fno-sanitize=alignment,null,object-size",  # `WITHIN` does their work.
    "-fsanitize-undefined-trap-on-error",
)


@dataclass
class Run:
    """The trace of one call.

    `events` are `("enter", loop, None)`, `("head", loop, memory)`, `("unseen", address, size)`,
    `("label", name, memory)`, `("result", value, memory)` and `("clause", index, words)`, which
    tells how a clause of the last head was evaluated. `sizes` are in bits.

    A memory maps the address of each object to its bits, as one number. `constants` are the
    objects that may only be read. `calls` has the name and the trace of each call of a helper,
    which comes `after` some label.
    """

    addresses: dict = field(default_factory=dict)
    sizes: dict = field(default_factory=dict)
    at_call: dict = field(default_factory=dict)
    events: list = field(default_factory=list)
    is_defined: bool = False
    constants: set = field(default_factory=set)
    calls: list = field(default_factory=list)
    after: str = ""


def execute(functions):
    """The runs of each function."""
    with tempfile.TemporaryDirectory() as folder:
        source, binary = Path(folder, "probed.c"), Path(folder, "probed")
        source.write_text(probed_program(functions), encoding="utf-8")
        _output("gcc", *FLAGS, "-I", HERE, source, "-o", binary)
        return _read(_output(binary))


def probed_program(functions):
    lines = ['#include "probes.h"', probed(marked_file(functions)), '#include "driver.c"']
    lines += [f"static {c.declaration(pool.ctype, pool.name)} ALIGNED;" for pool in POOLS]
    lines += ["static void reset(void) {", *map(_reset, GLOBALS)]
    lines += ["cursor = below(2) ? table + below(4) : below(2) ? &total : ints;", "}"]
    lines += [f"static void reset_{pool.name}(void) {{ {_reset(pool)} }}" for pool in POOLS]
    drives = []
    for number, f in enumerate(functions):
        reached = {"ints", *re.findall(r"\w+", f.call)}
        resets = "".join(f"reset_{pool.name}(); " for pool in POOLS if pool.name in reached)
        call = f.call
        if not (f.ensures or f.result):
            call = re.sub(rf"\b({f.name}\(.*\));", r"returned(\1);", call)
        lines.append(f"static void call_{f.name}(void) {{ reset(); {resets}{call} }}")
        runs = RUNS_OF_A_CONTRACT if f.ensures or f.result else RUNS
        drives.append(f"drive({number}, {f.seed}u, {runs}, call_{f.name});")
    return "\n".join([*lines, "int main(void) {", *drives, "}", ""])


def _reset(variable):
    name, ctype = variable.name, variable.ctype
    element = ctype.element if isinstance(ctype, c.Array) else ctype
    step = element.bits // 8 if isinstance(element, c.Int) else 4
    return (
        f'_Static_assert(sizeof {name} == {ctype.bits // 8} && sizeof {name} < BLOCK, "{name}");'
        f" NOTE({variable.id}, {name}); scramble((void *)&{name}, sizeof {name}, {step});"
    )


def _output(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    if done.returncode:
        raise RuntimeError(f"{command[0]} ended with {done.returncode}:\n{done.stderr[:4000]}")
    return done.stdout


def _read(trace):
    functions, run, memory = [], Run(), {}
    active = [run]
    for line in trace.splitlines():
        match line.split():
            case ["clause", index, *words]:
                run.events.append(("clause", int(index), words))
            case ["object", number, address, *digits]:
                data = "".join(digits)
                base = run.addresses[int(number)] = int(address)
                run.sizes[base] = 4 * len(data)
                memory[base] = int.from_bytes(bytes.fromhex(data), "little")
                # A static that is met for the first time has had this value since the call.
                run.at_call.setdefault(base, memory[base])
            case ["head" | "result" as kind, number]:
                active[-1].events.append((kind, int(number), dict(memory)))
                if kind == "result" and active[-1] is not run:
                    active.pop()
            case ["invoked", name]:
                active.append(Run(run.addresses, run.sizes, dict(memory), constants=run.constants))
                labels = (label for kind, label, _ in reversed(run.events) if kind == "label")
                active[-1].after = next(labels, "")
                run.calls.append((name, active[-1]))
            case ["constant", address]:
                run.constants.add(int(address))
            case ["label", name]:
                run.events.append(("label", name, dict(memory)))
            case ["enter", loop]:
                active[-1].events.append(("enter", int(loop), None))
            case ["unseen", address, size]:
                run.events.append(("unseen", int(address), int(size)))
            case ["called"]:
                run.at_call = dict(memory)
            case ["run"]:
                run, memory = Run(), {}
                functions[-1].append(run)
                active = [run]
            case ["function", _]:
                functions.append([])
            case [ending]:
                run.is_defined = ending == "defined"
    return functions
