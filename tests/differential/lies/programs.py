"""Lies about the programs in tests/programs/: that a value does not occur which a run has shown."""

import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from tests.differential import layout as c
from tests.differential.acsl import Unreadable, read_term
from tests.differential.evaluation import BLOCK, Address, State
from tests.differential.lies.lie import Lie, assertion
from tests.differential.program import HERE

_PROGRAMS = sorted((HERE.parent / "programs").glob("*/*.c"))
_DEFINITION = re.compile(
    r"^(?P<contract>/\*@(?:(?!\*/).)*\*/\n)?"
    r"(?P<header>(?:static )?(?P<result>[\w ]+) (?P<name>\w+)\((?P<parameters>[^()]*)\))"
    r"(?P<body>\s*\{\n.*?^\}\n)",
    re.MULTILINE | re.DOTALL,
)
_PARAMETER = re.compile(r"\s*(?:const )?([\w ]+) (\*?)(\w+)")
_REQUIRES = re.compile(r"\brequires (.*?);\s*(?=requires|assigns|ensures|behavior|\*/)", re.DOTALL)
_ASSERTION = re.compile(r"//@ assert (.*);")
_LENGTH = 12
_FLAGS = ("-w", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")
_SEEN = 'printf("seen %ld\\n", (long)({})), exit(0);'


@dataclass(frozen=True)
class _Argument:
    """An argument of a call. `values` has one number, or those of an array."""

    name: str
    ctype: c.Int
    values: tuple
    is_array: bool

    @property
    def declaration(self):
        numbers = ", ".join(map(str, self.values))
        return f"{self.ctype.name} {self.name}{'[]' * self.is_array} = {{{numbers}}};"


def false_value(rng, to):
    """Return None if the program that is drawn cannot be run."""
    path = rng.choice(_PROGRAMS)
    text = path.read_text(encoding="utf-8")
    definitions = [x for x in _DEFINITION.finditer(text) if text.count(x["name"] + "(") == 1]
    if not definitions or "// unprovable" in text:
        return None
    found = rng.choice(definitions)
    arguments = _arguments(rng, found)
    if arguments is None:
        return None
    name, before, after = found["name"], text[: found.start()], text[found.end() :]
    setup = " ".join(each.declaration for each in arguments)
    call = f"{name}({', '.join(each.name for each in arguments)})"
    theirs = _ASSERTION.search(text, found.start("body"), found.end())
    if theirs and (found["result"] not in c.INTEGERS or rng.random() < 0.5):
        subject = rng.choice(re.findall(r"\b[a-z]\w*", theirs[1]) or ["0"])
        start, end = text[: theirs.start()], text[theirs.start() :]
        # The shift compiles only for an integer.
        value = _observed(start + _SEEN.format(f"{subject} << 0 >> 0") + end, f"{setup} {call};")
        text = f"{start}{assertion(f'{subject} != {value}', to)}\n{end}"
        caller, liars = f"{call};", (name, "main") if to == "cbmc" else (name,)
    elif found["result"] in c.INTEGERS:
        subject, value = call, _observed(text, f"{setup} {_SEEN.format(call)}")
        caller, liars = f"long got_ = {call};\n{assertion(f'got_ != {value}', to)}\n", ("main",)
        if rng.random() < 0.6:
            text, liars = before + _with_ensures(found, value, to) + after, (name, "main")
    else:
        return None
    if value is None:
        return None
    text += f"\nint main(void) {{\n{setup}\n{caller}\nreturn 0;\n}}\n" * ("main" in liars)
    witness = f"in {path.parent.name}/{path.name}, {subject} is {value} after {setup}"
    return Lie(to, text, liars, witness)


def _with_ensures(found, value, to):
    contract, header, body = found["contract"] or "/*@ */\n", found["header"], found["body"]
    if to == "cbmc":
        return f"{header}\n__CPROVER_ensures(__CPROVER_return_value != {value}){body}"
    at = re.search(r"\b(?:assigns|ensures|behavior)\b|\*/", contract).start()
    return f"{contract[:at]}ensures \\result != {value};\n{contract[at:]}{header}{body}"


def _arguments(rng, found):
    """Values for which the `requires` hold. None if a type or a `requires` is not understood."""
    texts = [x for x in found["parameters"].split(",") if x != "void"]
    parameters = [_PARAMETER.fullmatch(text) for text in texts]
    if not all(x and x[1] in c.INTEGERS for x in parameters):
        return None
    contract = found["contract"] or ""
    requires = _REQUIRES.findall(contract)
    if len(requires) != contract.count("requires"):
        return None
    for _ in range(20):
        # Some loops should run for longer than CBMC unwinds them.
        arguments, most = [], rng.choice((_LENGTH - 1, 40))
        for words, star, name in (x.groups() for x in parameters):
            values = [rng.randint(0, 4 if star else most) for _ in range(_LENGTH if star else 1)]
            ctype = c.INTEGERS[words]
            values = tuple(min(value, ctype.high if words != "_Bool" else 1) for value in values)
            arguments.append(_Argument(name, ctype, values, bool(star)))
        state = _state(arguments)
        try:
            if all(state.value(read_term(text, list(state.bound))) for text in requires):
                return arguments
        except (Unreadable, LookupError):
            break
    return None


def _state(arguments):
    bound, sizes, memory = {}, {}, {}
    for number, each in enumerate(arguments, 1):
        base, bits = number * BLOCK, each.ctype.bits
        bound[each.name] = Address(base, 0, each.ctype) if each.is_array else each.values[0]
        sizes[base] = bits * len(each.values)
        memory[base] = sum(value << at * bits for at, value in enumerate(each.values))
    return State({}, {}, sizes, {"Here": memory}, {}, bound=bound)


def _observed(text, main):
    """The value that a run prints, unless it has undefined behaviour first."""
    program = f"#include <stdio.h>\n#include <stdlib.h>\n{text}\nint main(void) {{ {main} }}\n"
    with tempfile.TemporaryDirectory() as folder:
        source, binary = Path(folder, "run.c"), Path(folder, "run")
        source.write_text(program, encoding="utf-8")
        built = subprocess.run(["gcc", *_FLAGS, source, "-o", binary], capture_output=True)
        if built.returncode:
            return None
        command = ["prlimit", "--cpu=1", binary]
        done = subprocess.run(command, capture_output=True, env={"ASAN_OPTIONS": "detect_leaks=0"})
    seen = re.search(rb"seen (\d{1,9})\n", done.stdout)
    return int(seen[1]) if seen else None
