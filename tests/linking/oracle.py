"""Annotates a generated project, runs it, and holds the clauses in its files against the run."""

import re
import subprocess
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from tests.linking.generator import edited, generate, plain, probed
from tests.programs.forked import cloop

_CLAUSE = re.compile(r"(loop \w+|assigns|ensures) (?:\w+: )?(.*); // cloop")
_ANNOTATED = re.compile(r"/\*@((?:(?!\*/).)*)\*/\s*(?:for [^\n]*/\* L(\d+)|[\w ]*? (\w+)\()", re.S)
_TOKEN = re.compile(r"\\?\w+|==>|->|\.\.|[<>=!]=|&&|\|\||\S")
_LEVELS = ["?", "==>", "||", "&&", "== != < <= > >=", "+ -", "* / %"]
_FIELDS = {"a": 0, "b": 4}


@dataclass
class State:
    """A moment of a run. `objects` has the file's constants, and its globals' addresses."""

    memory: dict
    locals: dict
    objects: dict = field(default_factory=dict)
    labels: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Address:
    at: int


class Reader:
    """Reads ACSL into functions of a `State`. An lvalue gives an `Address`."""

    def __init__(self, text):
        self.tokens = _TOKEN.findall(text)

    def take(self, *wanted):
        return self.tokens.pop(0) if self.tokens[:1] and self.tokens[0] in wanted else None

    def list(self):
        items = [self.term()]
        while self.take(","):
            items.append(self.term())
        return items

    def term(self, level=0):
        if level == len(_LEVELS):
            return self.unary()
        left = self.term(level + 1)
        if level == 0 and self.take("?"):
            then, _, otherwise = self.term(), self.take(":"), self.term()
            return lambda s: value(then if value(left, s) else otherwise, s)
        last = None
        while operator := self.take(*_LEVELS[level].split()):
            right = self.term(level + (operator != "==>"))
            step = _binary(operator, last or left, right)
            left, last = _binary("&&", left, step) if last else step, right if level == 4 else None
        return left

    def unary(self):
        if operator := self.take("-", "!", "*", "&"):
            inner = self.unary()
            return {
                "-": lambda s: -value(inner, s),
                "!": lambda s: not value(inner, s),
                "*": lambda s: Address(value(inner, s)),
                "&": lambda s: inner(s).at,
            }[operator]
        term = self.primary()
        while operator := self.take(".", "->", "["):
            term = self.postfix(operator, term)
        return term

    def postfix(self, operator, base):
        def start(s):
            is_array = isinstance(place := base(s), Address) and place.at == s.objects["table"]
            return place.at if operator == "." or is_array else value(base, s)

        if operator != "[":
            offset = _FIELDS[self.tokens.pop(0)]
            return lambda s: Address(start(s) + offset)
        first = self.term()
        last = self.take("..") and self.term()
        self.take("]")
        if last:
            indices = lambda s: range(value(first, s), value(last, s) + 1)  # noqa: E731
            return lambda s: [Address(start(s) + 4 * index) for index in indices(s)]
        return lambda s: Address(start(s) + 4 * value(first, s))

    def primary(self):
        token = self.tokens.pop(0)
        if token == "(":
            inner, _ = self.term(), self.take(")")
            return inner
        if token == "\\forall":
            _, name, _, body = *(self.tokens.pop(0) for _ in range(3)), self.term()
            return lambda s: all(value(body, _with(s, name, k)) for k in range(-2, 8))
        if self.take("("):
            first, *rest = self.list()
            self.take(")")
            if token in ("\\old", "\\at"):
                return lambda s: value(first, _at(s, rest[0](None) if rest else "Pre"))
            choose = {"\\max": max, "\\min": min, "\\abs": abs}[token]
            return lambda s: choose(*(value(x, s) for x in (first, *rest)))
        if token[0].isdigit() or token in ("Pre", "LoopEntry", "Here", "\\nothing"):
            return lambda _: int(token, 0) if token[0].isdigit() else token
        if token in ("STEP", "WIDTH"):
            return lambda s: s.objects[token]
        name = token.removeprefix("\\").removeprefix("q")
        return lambda s: s.locals[name] if name in s.locals else Address(s.objects[name])


def value(term, state):
    found = term(state)
    return state.memory[found.at] if isinstance(found, Address) else found


def _with(state, name, number):
    return State(state.memory, state.locals | {name: number}, state.objects, state.labels)


def _at(state, label):
    then = state.labels[label]
    return State(then.memory, state.locals | then.locals, state.objects, state.labels)


def _binary(operator, left, right):
    def quotient(a, b):
        return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)

    special = {
        "==>": lambda s: not value(left, s) or value(right, s),
        "||": lambda s: value(left, s) or value(right, s),
        "&&": lambda s: value(left, s) and value(right, s),
        "/": lambda s: quotient(value(left, s), value(right, s)),
        "%": lambda s: value(left, s) - value(right, s) * quotient(value(left, s), value(right, s)),
    }
    plainly = eval(f"lambda a, b: a {operator if operator not in special else '+'} b")
    return special.get(operator) or (lambda s: plainly(value(left, s), value(right, s)))


def written_clauses(folder):
    """The kind and text of cloop's clauses, by loop number or by file and function."""
    found = {}
    for path in sorted(folder.glob("*.[ch]")):
        for body, loop, function in _ANNOTATED.findall(path.read_text()):
            found[int(loop) if loop else (path.name, function)] = _CLAUSE.findall(body)
    return found


def run(texts):
    """The lines that the probed program prints."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in texts.items():
            Path(folder, name).write_text(probed(text))
        sources = [name for name in texts if name.endswith(".c")]
        flags = "-w", "-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"
        subprocess.run(["gcc", *flags, *sources], cwd=folder, check=True)
        return subprocess.check_output(["./a.out"], cwd=folder, text=True).splitlines()


class Oracle:
    """Follows a run. `false` gathers the clauses that it breaks, `checked` all that it tests."""

    def __init__(self, project, clauses):
        self.project, self.clauses = project, clauses
        self.false, self.checked = {}, set()
        self.objects, self.calls, self.frames = {}, [], [{}]

    def follow(self, lines):
        memory, locals_, objects = {}, {}, {}
        for kind, *words in map(str.split, lines):
            if kind == "file":
                objects = self.objects[words[0]] = {}
            elif kind in ("name", "local"):
                (objects if kind == "name" else locals_)[words[0]] = int(words[1])
            elif kind == "cell":
                memory[int(words[0])] = int(words[1])
            else:
                getattr(self, f"_{kind}")(State(memory, locals_), *words)
                memory, locals_ = {}, {}

    def _function(self, state):
        self.frames[-1] = {"Pre": state}

    def _call(self, state, name, file):
        self.calls.append((state, name, file))
        self.frames.append({})

    def _return(self, state):
        before, name, file = self.calls.pop()
        self.frames.pop()
        callee = self.project.resolve(name, file)
        is_hidden = callee.is_static and callee.home != "m.h"
        # A header's contract is read with the names of each file that includes it.
        views = {callee.home: callee.home} | ({} if is_hidden else {"m.h": file})
        for home, reader in views.items():
            now = State(state.memory, before.locals | state.locals, self.objects[reader])
            now.labels["Pre"] = State(before.memory, before.locals, now.objects)
            self._check((home, name), now, now.labels["Pre"], now.labels["Pre"])

    def _head(self, state, number, file):
        labels, state.objects = self.frames[-1], self.objects[file]
        if state.locals["i"] == 0:
            labels["LoopEntry"], labels["variant"] = state, None
        state.labels = labels
        self._check(int(number), state, labels["LoopEntry"], state)

    def _check(self, key, state, start, naming):
        for kind, text in self.clauses.get(key, ()):
            self.checked.add((key, kind, text))
            reader = Reader(text)
            terms = reader.list()
            assert not reader.tokens, text
            if kind.endswith("assigns"):
                places = [term(naming) for term in terms]
                listed = {x for each in places for x in (each if type(each) is list else [each])}
                changed = (Address(at) for at, x in state.memory.items() if x != start.memory[at])
                holds = listed.issuperset(changed)
            elif kind == "loop variant":
                last, now = state.labels["variant"], value(terms[0], state)
                holds, state.labels["variant"] = last is None or (last >= 0 and now < last), now
            else:
                holds = value(terms[0], state)
            if not holds:
                self.false[key, kind, text] = None


def _goto_cc_reads(path, *flags):
    command = ["goto-cc", "-c", *flags, path.name, "-o", "unit.gb"]
    return subprocess.run(command, cwd=path.parent, capture_output=True).returncode == 0


def check(seed, number, accepts=None):
    """Annotate a project, edit it and annotate again. Gives the faults, and counts of clauses.

    `accepts` says whether Frama-C reads a file. Last, `goto-cc` must read the contracts for CBMC.
    """
    project, faults, counts = generate(seed, number), [], Counter(projects=1)
    texts = dict(project.texts)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in texts.items():
            (folder / file).write_text(plain(text))
        sources = [folder / file for file in texts if file != "m.h"]
        readable = [path for path in sources if accepts and accepts(path)]
        for step, flags in enumerate((["--contracts"], ["--contracts"] * (number % 2))):
            if step and any(f.step for f in project.functions):
                file, old, new = edited(project, seed, number)
                texts[file] = texts[file].replace(old, new)
                (folder / file).write_text((folder / file).read_text().replace(old, new))
            cloop("annotate", "-i", "-j1", "--no-cache", *flags, ".", folder=folder)
            oracle = Oracle(project, written_clauses(folder))
            oracle.follow(run(texts))
            faults += [f"{seed}/{number}, run {step + 1}: false: {x}" for x in oracle.false]
            faults += [f"{seed}/{number}: {x.name} is refused" for x in readable if not accepts(x)]
            counts.update(kind for _, kind, _ in oracle.checked)
            counts["in headers"] += sum(
                key[0] == "m.h" for key, *_ in oracle.checked if type(key) is tuple
            )
        cloop("annotate", "-i", "-j1", "--no-cache", "--to", "cbmc", ".", folder=folder)
        counts["for CBMC"] += sum((folder / x).read_text().count("__CPROVER_") for x in texts)
        refused = (x for x in sources if not _goto_cc_reads(x, "-DCBMC") and _goto_cc_reads(x))
        faults += [f"{seed}/{number}: goto-cc refuses {x.name}" for x in refused]
        cloop("annotate", "-i", "--remove", ".", folder=folder)
        damaged = (x for x in texts if (folder / x).read_text() != plain(texts[x]))
        faults += [f"{seed}/{number}: {file} is not restored" for file in damaged]
    return faults, counts
