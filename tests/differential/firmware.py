"""Public functions and their static helpers, built from the templates of `idioms.py`."""

import re
from dataclasses import replace
from itertools import count

from tests.differential import layout as c
from tests.differential.contracts import mutated, probed_loop
from tests.differential.idioms import HELPERS, IDIOMS, TYPES
from tests.differential.program import COMMON, FIRMWARE, GLOBALS, PRELUDE, Function, Variable
from tests.differential.storage import indented, note

_PRELUDE = PRELUDE.partition("/* Bodies with no contract. */")[0] + FIRMWARE
# The objects that arguments lead to, as in firmware.h.
_BLOCKS = tuple(Variable(96 + k, f"block {k}", None, "static") for k in range(24))
_DECLARATION = re.compile(r"(const )?([\w ]+?) (\**)(\(\*)?(\w+)\)?((?:\[\w+\])*)(?: = (.*))?")
_NUMBERS = {"n": "below(12) ? 1 + below(6) : 0", "j": "below(n + !n)", "t": "below(4)"}


def firmware(rng, name):
    return from_idiom(rng, name, rng.choice(list(IDIOMS.values())), rng.choice((0, 0, 1, 1, 2, 3)))


def from_idiom(rng, name, idiom, changes, share_of_contracts=0.5):
    """Build a function from one of `IDIOMS`. With no `changes`, it keeps its contract.

    `share_of_contracts` is the chance that a helper comes with its own.
    """
    types = {hole: rng.choice(names) for hole, names in TYPES.items()}
    ids, loops = count(len(COMMON)), count()

    def part(own_name, template, has_contract):
        text = re.sub(r"\$([A-Z])", lambda hole: types[hole[1]], template)
        return _Part(own_name, text.replace("@", f"{name}_"), ids, loops, has_contract)

    idiom = mutated(rng, idiom, changes)
    helpers = [
        part(f"{name}_{helper}", HELPERS[helper], rng.random() < share_of_contracts)
        for helper in dict.fromkeys(_called(idiom))
    ]
    public = part(name, idiom, has_contract=True)
    setup = public.draw_arguments(types["B"], states_validity=rng.random() < 0.85)
    arguments = ", ".join(v.name for v in public.variables if v.storage == "parameter")
    loop_count = next(loops)
    callers = tuple(replace(variable, storage="static") for variable in public.variables)
    return replace(
        public.function(loop_count, ()),
        seed=rng.getrandbits(32),
        marked="".join([*(x.text("static ") for x in helpers), public.text("")]),
        call=f"forget_blocks(); {setup} {name}({arguments});",
        helpers=tuple(helper.function(loop_count, callers) for helper in helpers),
    )


def _called(template):
    """The helpers that a template reaches, each after those that it calls."""
    for helper in re.findall(r"@(?!TABLE)(\w+)", template):
        yield from _called(HELPERS[helper])
        yield helper


class _Part:
    """One C function. Its probed variables are static, so that each keeps an address of its own."""

    def __init__(self, name, template, ids, loops, has_contract):
        first, *lines = (line.strip() for line in template.splitlines())
        self._result, formals, locals_ = re.fullmatch(r"(.*?)\((.*?)\)(?:: (.*))?", first).groups()
        self._name, self._ids, self._uses_cursor = name, ids, "cursor" in template
        self.variables, self._formals, self._counts, self._copies = [], [], {}, ""
        self._clauses, self._body, self._globals = [], [], []
        for formal in formals.split(", "):
            self._parameter(formal)
        for local in locals_.split("; ") if locals_ else ():
            self._local(local)
        for line in filter(None, lines):
            keyword, _, text = line.partition(" ")
            if keyword in ("requires", "assigns", "ensures"):
                self._clauses += [(keyword, text)] * has_contract
                continue
            if keyword == "global":
                self._globals.append(text)
                continue
            line = re.sub(r"\bmem\w+", r"«checked_»\g<0>", line)
            is_struct = self._result.startswith("struct") and "*" not in self._result
            probe = r"«*RETURNED(&»\1«)»" if is_struct else r"«RETURNED(»\1«)»"
            line = re.sub(r"return (.*?);", f"return {probe};", line)
            line = line.replace("⟪", "«AT(»").replace("⟫", "«)»")
            is_loop = keyword in ("for", "while")
            self._body.append(probed_loop(line, next(loops)) if is_loop else line)

    def _parameter(self, formal):
        const, base, stars, _, name, lengths, _ = _DECLARATION.fullmatch(formal).groups("")
        length, *rest = re.findall(r"\w+", lengths) or [None]
        ctype, rows = _type(base, stars, rest), "".join(f"[{x}]" for x in rest)
        declarator = "{}" if not length else f"(*{{}}){rows}" if rest else "*{}"
        spelled = f"{const}{base} {stars}{declarator}".format
        variable = self._variable(name, c.Pointer(ctype) if length else ctype, "parameter")
        self._counts[variable] = length, bool(const) and not stars
        self._formals.append(spelled(f"{name}«_»"))
        self._copies += f"static {spelled(name)} ALIGNED; {name} = {name}_; {note(variable)}; "

    def _local(self, local):
        _, base, stars, to_row, name, lengths, value = _DECLARATION.fullmatch(local).groups("")
        ctype = _type(base, stars, re.findall(r"\w+", lengths))
        variable = self._variable(name, c.Pointer(ctype) if to_row else ctype, "automatic")
        is_number = not isinstance(variable.ctype, c.Array | c.Record)
        start = f"«; {name}» = {value or 0};"
        if not is_number:
            start = f"⟦ = {{0}}⟧;« memset(&{name}, 0, sizeof {name});»"
        declaration = local.partition(" = ")[0]
        self._body.append(f"«static »{declaration}«ALIGNED»{start}« {note(variable)};»")

    def _variable(self, name, ctype, storage):
        self.variables.append(Variable(next(self._ids), name, ctype, storage))
        return self.variables[-1]

    def draw_arguments(self, byte, states_validity):
        """Return the C that draws the arguments, and add the `requires` that they meet."""
        setup, requires, pools = [], [], {}
        for variable, (length, is_const) in sorted(
            self._counts.items(), key=lambda x: x[0].name != "n"
        ):
            name, ctype = variable.name, variable.ctype
            if length:
                value = _elements(ctype.target, length, pools, is_const)
                start = f"({byte} *){name}" if ctype.target is c.VOID else name
                span = start if length == "1" else f"{start} + (0 .. {length} - 1)"
                requires += [f"\\valid{'_read' * is_const}({span})"] * states_validity
            elif ctype == c.Pointer(c.NODE):
                value = _list(pools)
            else:
                value = _NUMBERS.get(name, "below(2) ? below(4) : any(4)")
                value = "((int)below(9) - 4) / 2.0" if isinstance(ctype, c.Float) else value
                requires += [f"0 <= {name}"] * (name in _NUMBERS and ctype.signed)
                requires += {"j": ["j < n"], "t": ["t < 4"]}.get(name, [])
            setup.append(f"{c.declaration(ctype, name)} = {value};")
        if self._uses_cursor:
            setup.append(f"if (below(2)) cursor = {_elements(c.INT, 2, pools)};")
        self._clauses[:0] = (("requires", text) for text in requires)
        return " ".join(setup)

    def text(self, storage):
        contract = "\n    ".join(f"{keyword} {text};" for keyword, text in self._clauses)
        probe = f'invoked("{self._name}")' if storage else "called()"
        header = f"{storage}{self._result}{self._name}({', '.join(self._formals)})"
        end = "« returned(0); »" * (self._result == "void ")
        start = f"{header} {{«{self._copies}{probe};»"
        above = [*self._globals, *([f"/*@ {contract} */"] if contract else [])]
        return indented([*above, start, *self._body, f"{end}}}"])

    def function(self, loop_count, callers):
        base = self._result.rstrip(" *")
        return Function(
            self._name,
            0,
            "",
            "",
            (*COMMON, *_BLOCKS, *callers, *self.variables),
            ((*GLOBALS, *self.variables),) * loop_count,
            tuple(text for keyword, text in self._clauses if keyword == "requires"),
            tuple(text for keyword, text in self._clauses if keyword == "ensures"),
            _PRELUDE,
            _type(base.removeprefix("const "), "*" * self._result.count("*"), ()),
        )


def _type(base, stars, lengths):
    ctype = c.NAMED[base]
    for _ in stars:
        ctype = c.Pointer(ctype)
    for length in reversed(lengths):
        ctype = c.Array(ctype, int(length))
    return ctype


def _elements(ctype, length, pools, is_const=False):
    """The C for a pointer to some elements. Each pointer in them leads to four more.

    `pools` numbers the kinds of element that C lets overlap. Bytes lie among the `int`s.
    """
    is_integer = isinstance(ctype, c.Int) or ctype is c.VOID
    contents = "FLOATS" if isinstance(ctype, c.Float) else "NUMBERS" if is_integer else "INDICES"
    pool = pools.setdefault(
        {8: 32}.get(ctype.bits, ctype.bits) if is_integer else ctype, len(pools)
    )
    room = f"room({pool}, {length}, {ctype.bits // 8}, {contents}, {is_const:d})"
    fields = ctype.fields if isinstance(ctype, c.Record) else {}
    parts = {"": ctype} | {f".{name}": field for name, (_, field) in fields.items()}
    links = [
        f"e[k]{path} = {'0' if part.target is ctype else _elements(part.target, 4, pools)};"
        for path, part in parts.items()
        if isinstance(part, c.Pointer)
    ]
    start = f"{c.declaration(c.Pointer(ctype), 'e')} = {room};"
    each = f"for (int k = 0; k < {length}; k++) {{ {' '.join(links)} }}"
    return f"({{ {start} {each} e; }})" if links else room


def _list(pools):
    """The C for a list of `n` nodes, which lie in one object from last to first."""
    start = f"struct node *e = {_elements(c.NODE, 'n', pools)};"
    return f"({{ {start} for (int k = 1; k < n; k++) e[k].next = e + k - 1; n ? e + n - 1 : 0; }})"
