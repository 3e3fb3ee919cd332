"""The variables of a function under construction, and the arguments that its driver passes."""

import re
from dataclasses import replace
from itertools import count

from tests.differential import layout as c
from tests.differential.program import COMMON, GLOBALS, Function, Variable, ghost, probed

_NARROW = (c.UCHAR, c.UCHAR, c.SCHAR, c.SHORT, c.USHORT)
_ELEMENTS = (*[c.INT] * 6, c.UINT, c.UCHAR, c.UCHAR, c.CHAR, c.SHORT, c.LONG)

# Arguments that overlap each other and the globals in every way that C's rules on types allow.
_INT_ARRAYS = ("ints", "ints", "ints + 1", "ints + 3", "other_ints", "table", "table + 1", "&total")
_BYTE_ARRAYS = ("chars", "chars", "chars + 1", "chars + 2", "bytes", "ints", "table", "&total")
_ARRAYS = {
    8: _BYTE_ARRAYS,
    16: ("shorts", "shorts + 1", "shorts + 4"),
    32: _INT_ARRAYS,
    64: ("longs", "longs + 1", "longs + 2"),
}
_MORE_SCALARS = {8: ("&phase", "&shared.tag"), 32: ("&depth", "&ticks", "&shared.count", "items")}
_ITEMS = ("&shared", "items", "items", "items + 1")
_TABLES = {
    c.SLOT: ("slots", "slots", "slots + 1"),
    c.TERM: ("terms", "terms + 2"),
    c.ROW: ("matrix", "matrix + 1", "board.o"),
}

# Names that C allows, and that ACSL or cloop's own clauses have another use for.
_TYPE_NAMES = ("boolean", "integer", "real", "set", "sign")
_VOCABULARY = (
    *_TYPE_NAMES, *_TYPE_NAMES, "predicate", "logic", "lemma", "axiom", "type", "model", "loop",
    "invariant", "variant", "assigns", "requires", "ensures", "behavior", "reads", "ghost", "check",
    "Pre", "Here", "Old", "Post", "LoopEntry", "LoopCurrent", "Init", "result", "nothing", "k", "j",
    "Sum", "Power", "Factorial",
)  # fmt: skip


class Storage:
    """A function's variables. Each method makes up an object and returns the C that names it."""

    def __init__(self, rng):
        self._rng = rng
        self._numbers = count(1)
        self.variables = list(COMMON)
        self.outermost = list(GLOBALS)
        self.parameters, self.declarations, self.requires = [], [], []
        self.ints = []
        self.are_pointers_separated = rng.random() < 0.15
        self._apart = ["ints", "other_ints"]
        self._tameness = rng.choice((0.1, 0.5, 0.9))
        self._records, self._ghost_parameters, self._typedefs = {}, [], []
        self._words = list(dict.fromkeys(rng.sample(_VOCABULARY, 8))) if rng.random() < 0.12 else []

    def function(self, name, body, scopes, *, contract=(), ensures=(), setup="", result="int"):
        """Put the function together.

        `contract` has the clauses after the `requires`, and `setup` runs before each call.
        """
        passed = [*self.parameters, *self._ghost_parameters]
        formals, ghosts = (
            ", ".join(c.declaration(v.ctype, f"{v.name}«_»") for v, _ in group)
            for group in (self.parameters, self._ghost_parameters)
        )
        if ghosts:
            formals = f"{formals + '«, »' if formals else '⟦void⟧'}⟦) /*@ ghost (⟧{ghosts}"
        # A parameter cannot be aligned, so the probed function works on a copy.
        copies = "".join(probed(declare(v, f"{v.name}_")) for v, _ in passed)
        header = f"{result} {name}({formals or 'void'}){'⟦ */⟧' if ghosts else ''}"
        start = f"{self._specified(header, contract)} {{«{copies} called();»"
        return Function(
            name,
            self._rng.getrandbits(32),
            indented([*self._typedefs, start, *self.declarations, *body, "}"]),
            f"{setup}{name}({', '.join(argument for _, argument in passed)});",
            tuple(self.variables),
            tuple((*self.outermost, *inner) for inner in scopes),
            tuple(self.requires),
            tuple(ensures),
        )

    def _specified(self, header, contract):
        clauses = "\n    ".join([*(f"requires {text};" for text in self.requires), *contract])
        return f"/*@ {clauses} */\n{header}" if clauses else header

    def integer_type(self):
        if self._rng.random() < self._tameness:
            return c.INT
        groups = ((c.UINT,), (c.LONG, c.ULONG), _NARROW, _NARROW, c.RARE_INTEGERS)
        return self._rng.choice(self._rng.choice(groups))

    def start(self, ctype):
        """A constant, which for a type that wraps is often close to doing so."""
        rng = self._rng
        if rng.random() > (0.1 if ctype.signed and ctype.bits >= 32 else 0.45):
            return str(rng.choice((0, 0, 0, 0, 1, 1, 2, 5, -1, -6)))
        value = (
            ctype.high - rng.randrange(6) if rng.random() < 0.7 else ctype.low + rng.randint(1, 4)
        )
        return f"{value}{'u' if value >= 1 << 63 else ''}"

    def variable(self, prefix, ctype, storage="automatic", name=None):
        name = name or self._word(0.6) or f"{prefix}{next(self._numbers)}"
        self.variables.append(Variable(len(self.variables), name, ctype, storage))
        return self.variables[-1]

    def _word(self, probability):
        return self._words.pop() if self._words and self._rng.random() < probability else None

    def local(self, prefix, ctype, value=None, storage="automatic", name=None):
        if isinstance(ctype, c.Int) and not name and (word := self._word(0.15)):
            place = self._typedefs if self._rng.random() < 0.7 else self.declarations
            place.append(f"typedef {ctype.name} {word};")
            ctype = replace(ctype, name=word)
        variable = self.variable(prefix, ctype, storage, name)
        self.outermost.append(variable)
        self.declarations.append(declare(variable, value or self.start(ctype)))
        return variable.name

    def ghost(self, ctype, value):
        is_parameter = isinstance(ctype, c.Int) and self._rng.random() < 0.15
        variable = self.variable("g", ctype, "parameter" if is_parameter else "automatic")
        self.outermost.append(variable)
        if is_parameter:
            self._ghost_parameters.append((variable, "any(4)"))
        else:
            self.declarations.append(ghost(declare(variable, value)))
        return variable.name

    def real(self):
        ctype = self._rng.choice((c.FLOAT, c.DOUBLE))
        if self._rng.random() < 0.3:
            return self.parameter("r", ctype, "input() / 2.0")
        return self.local("r", ctype, self._rng.choice(("0", "1", "0.1", "-2.5", "16777214")))

    def table(self, element):
        """An array of structs or of rows, or a pointer into one."""
        if self._rng.random() < 0.6:
            return self._pointer_parameter("t", element, _TABLES[element])
        return self.local("t", c.Array(element, 7), "{{1, 2}, {3}}")

    def parameter(self, prefix, ctype, argument, name=None):
        variable = self.variable(prefix, ctype, "parameter", name)
        self.outermost.append(variable)
        self.parameters.append((variable, argument))
        return variable.name

    def number(self, prefix="n", ctype=None):
        """An integer parameter, sometimes with a `requires` that the driver honours."""
        ctype = ctype or self.integer_type()
        if ctype is c.BOOL or self._rng.random() > 0.25:
            return self.parameter(prefix, ctype, f"any({ctype.bits // 8})")
        low, high = self._rng.choice(((0, 8), (1, 10), (0, 100), (-5, 5), (0, 255), (120, 130)))
        low, high = max(low, ctype.low), min(high, ctype.high)
        argument = f"below(3) ? between({low}, {min(high, low + 9)}) : {high} - (int)below(2)"
        name = self.parameter(prefix, ctype, argument)
        self._require(self._rng.choice((self._between(low, name, high), f"{name} >= {low}")))
        return name

    def _between(self, low, name, high):
        return f"{low} <= {name} <= {high}"

    def _require(self, condition):
        if can_be_said(condition):
            self.requires.append(condition)

    def scalar(self, is_plain):
        """An integer lvalue. Those of type `int` are also listed in `ints`, for `&` to take."""
        kinds = [self._local] * 4 + [self._parameter]
        if not is_plain:
            kinds = [self._local, self._static, self._cell, self._pointee, self._pointee]
            kinds += [self._global, self._global, self._field, self._field, self._alias]
        text, ctype = self._rng.choice(kinds)()
        if ctype == c.INT and text != "port":
            self.ints.append(text)
        return text

    def _local(self):
        ctype = self.integer_type()
        return self.local("x", ctype), ctype

    def _parameter(self):
        ctype = self.integer_type()
        return self.number("v", ctype), ctype

    def _static(self):
        ctype = self.integer_type()
        return self.local("kept", ctype, storage="static"), ctype

    def _global(self):
        names = ("total", "total", "total", "depth", "hidden", "(*cursor)", "table[1]", "port")
        others = (("ticks", c.UINT), ("phase", c.UCHAR), ("shared.count", c.INT))
        return self._rng.choice([*((name, c.INT) for name in names), *others])

    def _cell(self):
        ctype = self._rng.choice(_ELEMENTS)
        return (
            f"{self.local('cells', c.Array(ctype, 3), '{1, 2}')}[{self._rng.randrange(3)}]",
            ctype,
        )

    def _pointee(self):
        ctype = self._rng.choice(_ELEMENTS)
        targets = _ARRAYS[ctype.bits] + _MORE_SCALARS.get(ctype.bits, ())
        return f"(*{self._pointer_parameter('out', ctype, targets)})", ctype

    def _alias(self):
        ctype = self._rng.choice((c.INT, c.INT, c.UINT, c.UCHAR))
        cast = "" if ctype is c.INT else f"({ctype.name} *)"
        return f"(*{self.local('alias', c.Pointer(ctype), cast + self.reference())})", ctype

    def _field(self):
        record = self._rng.choice((c.ITEM, c.ITEM, c.FLAGS, c.WORD))
        if record is c.ITEM and self._rng.random() < 0.6:
            prefix = f"{self.item()}->"
        else:
            if record not in self._records:
                self._records[record] = self.local("s", record, f"{{{self._rng.randrange(8)}}}")
            prefix = f"{self._records[record]}."
        name = self._rng.choice([name for name in record.fields if name != "data"])
        return prefix + name, record.fields[name][1]

    def reference(self):
        if not self.ints:
            self.ints.append(self.local("x", c.INT))
        return f"(&{self._rng.choice(self.ints)})"

    def item(self):
        return self._pointer_parameter("item", c.ITEM, _ITEMS)

    def array(self, element=None):
        """An array or a pointer into one, and the type of its elements."""
        rng = self._rng
        element = element or rng.choice(_ELEMENTS)
        if rng.random() < 0.2:
            return rng.choice((self._variable_length, self._allocated))(element), element
        if rng.random() < 0.6:
            if self.are_pointers_separated and element is c.INT and self._apart:
                return self._separated_array(), element
            return self._pointer_parameter("a", element, _ARRAYS[element.bits]), element
        if element in (c.INT, c.UCHAR) and rng.random() < 0.4:
            return "table" if element is c.INT else "bytes", element
        values = ", ".join(str(rng.randint(-2, 9)) for _ in range(rng.choice((1, 12))))
        return self.local("a", c.Array(element, 12), f"{{{values}}}"), element

    def _variable_length(self, element):
        length = self.parameter("length", c.INT, "below(4) ? 12 : between(0, 13)")
        variable = self.variable("a", c.Array(element, 12))
        self.outermost.append(variable)
        name = variable.name
        probe = f"lend({variable.id}, {name}, sizeof {name})"
        self.declarations += [
            f"if ({length} < 1 || {length} > 12) return 0;",
            f"{element.name} {name}[{length}]«ALIGNED»;« {probe};»",
        ]
        return name

    def _allocated(self, element):
        block = self.variable("block", c.Array(element, 12), "heap")
        size, is_zeroed = f"sizeof({element.name})", self._rng.random() < 0.3
        call = f"calloc(12, {size})" if is_zeroed else f"malloc(12 * {size})"
        probe = f"allocate({block.id}, 12 * {size}, {is_zeroed:d})"
        name = self.local("a", c.Pointer(element), f"⟦{call}⟧«{probe}»")
        self.declarations.append(f"if (!{name}) return 0;")
        return name

    def _separated_array(self):
        name = self.parameter("a", c.Pointer(c.INT), self._apart.pop())
        self._require(f"\\valid({name} + (0 .. 15))")
        if not self._apart:
            first = next(v.name for v, argument in self.parameters if argument == "other_ints")
            self._require(f"\\separated({first} + (0 .. 15), {name} + (0 .. 15))")
        return name

    def _pointer_parameter(self, prefix, target, choices):
        argument = f"(void *[]){{{', '.join(choices)}}}[below({len(choices)})]"
        return self.parameter(prefix, c.Pointer(target), argument)


def can_be_said(text):
    """Whether Frama-C can read each name in a clause as a variable's."""
    return not re.search(r"\b(boolean|integer(?! k;)|real|set|sign)\b", text)


def declare(variable, value):
    static = "static " if variable.storage == "static" else ""
    declarator = c.declaration(variable.ctype, variable.name)
    return f"{static}{declarator}«ALIGNED» = {value};« {note(variable)};»"


def note(variable):
    return f"NOTE({variable.id}, {variable.name})"


def indented(lines):
    depth, text = 0, ""
    for line in "\n".join(lines).splitlines():
        if line != ";":
            text += "    " * (depth - line.startswith("}")) + line + "\n"
            depth += line.count("{") - line.count("}")
    return text
