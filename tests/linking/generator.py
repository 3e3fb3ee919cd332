"""Generates small projects whose files share headers, namesakes, statics and macros.

Each file has one marked text: `«...»` is only in the program that gcc runs, and holds its probes.
"""

import random
import re
from collections import defaultdict
from dataclasses import dataclass, field

GLOBALS = ("total", "level", "box.a", "box.b", "table[0]", "table[2]")
# Each file has its own: the first from the header, the second by its own declaration.
STATICS = ("count", "spare")
SIGNATURES = {
    "number": "int {0}(int {1}x)",
    "pair": "int {0}(struct pair *{1}p, int {1}x)",
    "cell": "int {0}(int *{1}p, int {1}x)",
    "range": "int {0}(int *{1}p, int {1}x)",
}
PROBES = r"""
#include <stdio.h>
void snapshot(const char *what);
#define NAME(x) printf("name %s %lu\n", #x, (unsigned long)&(x))
#define CONSTANT(x) printf("name %s %d\n", #x, x)
#define PASS(name, x) printf("local %s %ld\n", #name, (long)(x))
#define LOCAL(x) PASS(x, x)
static int returned(int result) { return LOCAL(result), snapshot("return"), result; }
#define SHOW(x) for (unsigned k = 0; k < sizeof(x) / 4; k++) \
    printf("cell %lu %d\n", (unsigned long)((int *)&(x) + k), ((int *)&(x))[k])
"""


@dataclass
class Function:
    """`home` is the file of its definition. An `is_shared` one has its prototype in the header."""

    name: str
    kind: str
    home: str
    is_static: bool = False
    is_shared: bool = False
    step: str = ""


@dataclass
class Project:
    texts: dict = field(default_factory=dict)
    functions: list = field(default_factory=list)

    def resolve(self, name, file):
        """The function that a name stands for in a file."""
        named = [f for f in self.functions if f.name == name]
        own = [f for f in named if f.is_static and f.home in (file, "m.h")]
        return (own or [f for f in named if not f.is_static])[0]


def plain(marked):
    return re.sub("«.*?»", "", marked, flags=re.DOTALL)


def probed(marked):
    return marked.replace("«", "").replace("»", "")


def generate(seed, number):
    return _Generator(random.Random(f"{seed} {number}")).project()


def edited(project, seed, number):
    """A change of one statement, as the file, the old text and the new."""
    dice = random.Random(f"edit {seed} {number}")
    function = dice.choice([f for f in project.functions if f.step])
    new = f"{dice.choice(GLOBALS + STATICS[:1])} += {dice.randint(4, 6)};"
    return function.home, function.step, f"{new} /* edited */"


class _Generator:
    def __init__(self, dice):
        self.dice, self.result, self.loops = dice, Project(), 0
        self.called = defaultdict(set)
        self.files = [f"{name}.c" for name in "abc"[: dice.randint(2, 3)]]

    def project(self):
        dice, functions, bodies = self.dice, self.result.functions, {"m.h": []}
        bodies |= {file: [] for file in self.files}
        for index in range(dice.randint(4, 7)):
            is_inline = index < 2 and dice.random() < 0.6
            new = Function(f"f{index}", dice.choice([*SIGNATURES]), dice.choice(self.files))
            if is_inline:
                new.home, new.is_static = "m.h", True
            elif dice.random() < 0.3:
                new.is_static, new.name = True, self._namesake(new.home) or new.name
            else:
                new.is_shared = dice.random() < 0.75
            bodies[new.home].append(self._definition(new))
            functions.append(new)
        for file in self.files:
            bodies[file].append(self._driver(file))
        self.result.texts = {"m.h": self._header(bodies["m.h"])}
        self.result.texts |= {file: self._source(file, bodies[file]) for file in self.files}
        return self.result

    def _namesake(self, file):
        """The name of another file's function, which this file has not used so far."""
        others = (f for f in self.result.functions if f.home not in (file, "m.h"))
        taken = {f.name for f in self.result.functions if f.home == file}
        used = taken | self.called[file]
        return next((f.name for f in others if not f.is_shared and f.name not in used), None)

    def _callable(self, file):
        names = dict.fromkeys(
            f.name
            for f in self.result.functions
            if f.home in (file, "m.h") or not (f.is_static or file == "m.h")
        )
        return [self.result.resolve(name, file) for name in names]

    def _header(self, inlines):
        shared = (f for f in self.result.functions if f.is_shared)
        return "\n".join([
            "#ifndef WIDTH\n#define WIDTH 1\n#endif\n#ifndef UNIT\n#define UNIT int\n#endif",
            "enum { STEP = WIDTH };\ntypedef UNIT unit;\nstruct pair { int a, b; };",
            "extern int total, level, table[4];\nextern struct pair box;\nstatic int count;",
            *(SIGNATURES[f.kind].format(f.name, self.dice.choice(["", "q"])) + ";" for f in shared),
            *inlines,
        ]) + "\n"  # fmt: skip

    def _source(self, file, bodies):
        dice, stem = self.dice, file[0]
        macros = ["#define WIDTH 2", "#define UNIT unsigned char"]
        lines = [f"«{PROBES}»", *(x for x in macros if dice.random() < 0.15)]
        lines += [f'«#define FILE_NAME "{file}"»', '#include "m.h"', "static int spare;"]
        for f in self._callable(file):
            is_used = f.name in self.called[file]
            if is_used and f.home not in (file, "m.h") and not f.is_shared:
                lines.append(SIGNATURES[f.kind].format(f.name, "") + ";")
        objects = "total", "level", "table", "box", *STATICS
        lines += bodies
        lines.append(f"«void show_{stem}(void) {{ {''.join(f'SHOW({x});' for x in objects)} }}»")
        names = "".join(f"NAME({x});" for x in objects) + "CONSTANT(STEP); CONSTANT(WIDTH);"
        lines.append(f'«void name_{stem}(void) {{ puts("file {file}"); {names} }}»')
        if file == self.files[0]:
            stems = [other[0] for other in self.files]
            lines.append("int total, level, table[4];\nstruct pair box;")
            lines += [f"«void show_{x}(void), name_{x}(void), run_{x}(int);»" for x in stems]
            shows = "".join(f"show_{x}();" for x in stems)
            lines.append(f"«void snapshot(const char *what) {{ {shows} puts(what); }}»")
            runs = "".join(f"run_{x}({n});" for n in (0, 3, 1) for x in stems)
            lines.append(f"«int main(void) {{ {''.join(f'name_{x}();' for x in stems)}{runs} }}»")
        return "\n".join(lines) + "\n"

    def _definition(self, function):
        dice, file = self.dice, function.home
        head = SIGNATURES[function.kind].format(function.name, "")
        if function.is_static:
            head = f"static {'inline ' * (file == 'm.h')}{head}"
        elif function.kind == "number" and function.is_shared and dice.random() < 0.3:
            head = f"int {function.name}(x) {dice.choice(['int', 'unsigned char'])} x;"
        own = {"pair": ("p->a", "p->b"), "cell": ("*p",)}.get(function.kind, ())
        places = (*own * 4, *GLOBALS, *STATICS[: 1 if file == "m.h" else 2])
        names = ["x", *(["p"] if function.kind != "number" else [])]
        lines = []
        if function.kind == "range":
            lines.append(self._loop("x % 5", names, f"p[i] = {self._value(['i'])};"))
        if dice.random() < 0.75:
            write = f"{dice.choice(places)} {dice.choice(['=', '+=', '+='])} {self._value(['x'])};"
            function.step = f"{write} /* {len(self.result.functions)} */"
            lines.append(function.step)
        if dice.random() < 0.4 and self._callable(file):
            lines.append(self._call(file, "", function.kind == "pair", but=function.name))
        result = dice.choice(["x", f"x + {self._value([])}", "(unit)x", dice.choice(places)])
        entered = self._entered(names)
        return f"{head} {{\n    {entered}" + "\n    ".join([*lines, f"return {result};"]) + "\n}"

    def _value(self, names):
        return self.dice.choice([*names, "1", "2", "STEP", "WIDTH"])

    def _entered(self, names):
        return "«" + "".join(f"LOCAL({name}); " for name in names) + 'snapshot("function");»'

    def _call(self, file, target, has_pair=False, but=""):
        dice = self.dice
        callees = [f for f in self._callable(file) if f.name != but]
        if not callees:
            return ";"
        callee = dice.choice(callees)
        self.called[file].add(callee.name)
        pointer = {
            "pair": dice.choice(["&box", *["p"] * 2 * has_pair]),
            "cell": dice.choice(["&total", "&box.b", "&table[2]", *["&p->a"] * has_pair]),
            "range": "table",
        }.get(callee.kind)
        number = dice.choice(["1", "3", "257", *["s % 50"] * 2 * bool(target)])
        call = f"{callee.name}({', '.join(filter(None, [pointer, number]))})"
        passed = f"PASS(x, {number}); PASS(p, {pointer or 0});"
        before = f'«{passed} snapshot("call {callee.name} " FILE_NAME);»'
        return f"{{ {before}{target}«returned(»{call}«)»; }}"

    def _loop(self, bound, names, body):
        self.loops += 1
        locals_ = "".join(f"LOCAL({name}), " for name in (*names, "i"))
        head = f'«{locals_}snapshot("head {self.loops} " FILE_NAME), »'
        return f"\n    for (int i = 0; {head}i < {bound}; i++) /* L{self.loops} */\n        {body}"

    def _driver(self, file):
        dice, lines = self.dice, []
        for _ in range(dice.randint(1, 2)):
            if dice.random() < 0.5:
                lines.append(f"{dice.choice(GLOBALS + STATICS)} = 0;")
            calls = [self._call(file, dice.choice(["", "s = ", "s += "])) for _ in "12"]
            body = f"{{ {' '.join(calls[: dice.randint(1, 2)])} }}"
            lines.append(self._loop("n", ["n", "s"], body))
        entered = self._entered(["n"])
        return (
            f"void run_{file[0]}(int n) {{\n    {entered}int s = 0;\n    "
            + "\n    ".join(lines)
            + "\n}"
        )
