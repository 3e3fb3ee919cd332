"""Turns the text of CBMC's clauses into GNU C that evaluates them, with the macros of probes.h.

Only CBMC's additions to C are rewritten, and each read of memory is checked. So gcc decides
the types, conversions and overflows, and nothing of cloop is used.
"""

import re
from dataclasses import dataclass

from tests.differential.layout import FLAGS

_TOKEN = re.compile(r"'(?:\\.|[^'])+'|\d[\w.]*|\w+|==>|->|<<|>>|&&|\|\||[<>=!]=|\S")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_TYPE_WORD = re.compile(
    r"(un)?signed|char|short|int|long|float|double|void|_Bool|struct|enum|const|__int128"
    r"|__typeof__|\w+_t"
)
# gcc has no wider type, so an overflow in such a clause says nothing.
WIDE_TYPE = "signed __CPROVER_bitvector[256]"
_RANGES = {
    "__CPROVER_object_upto": "{0}, {1}",
    "__CPROVER_object_from": "{0}, object_size({0}) - __CPROVER_POINTER_OFFSET({0})",
    "__CPROVER_object_whole": "(char *)({0}) - __CPROVER_POINTER_OFFSET({0}), object_size({0})",
}


@dataclass(frozen=True)
class _Group:
    """A pair of brackets, with the tokens and groups between them."""

    opener: str
    items: list

    def __str__(self):
        return f"{self.opener}{_text(self.items)}{_CLOSERS[self.opener]}"


def expression(text):
    """GNU C for an expression that speaks of no earlier state."""
    return _Translator().expression(_parse(text))


def evaluation(loop, clauses):
    """One line of GNU C, an expression, that prints what each of a loop's clauses comes to."""
    translator, on_entry, always = _Translator(), [], []
    for index, clause in enumerate(clauses):
        items = _parse(clause.acsl)
        if clause.kind == "assigns":
            on_entry += (f"EVALUATE({index}, {x})" for x in translator.targets(index, items))
        else:
            value = f"{'!!' * (clause.kind == 'invariant')}({translator.expression(items)})"
            always.append(f"EVALUATE({index}, print_value({index}, {value}))")
    slots = [f"static struct saved {slot};" for slot in translator.slots.values()]
    saves = [f"SAVE({slot}, {value})" for value, slot in translator.slots.items()]
    first = " ".join([*saves, *on_entry, f"is_entering[{loop}] = 0;"])
    return " ".join(["({", *slots, f"if (is_entering[{loop}]) {{ {first} }}", *always, "0; })"])


class _Translator:
    """Rewrites the clauses of one loop.

    `slots` names the place that keeps each expression's value from the loop's entry.
    """

    def __init__(self):
        self.slots = {}

    def targets(self, index, items):
        for group in _split(items, ";"):
            *condition, targets = _split(group, ":")
            test = self.expression(group[: -len(targets) - 1]) if condition else "1"
            for target in filter(None, _split(targets, ",")):
                yield f"if ({test}) print_target({index}, {self._range(target)})"

    def _range(self, target):
        if str(target[0]) in _RANGES:
            pointer, *size = map(self.expression, _split(target[1].items, ","))
            # A size that would wrap around is too large, whatever it comes to.
            size = (text.replace("sizeof", "(__int128)sizeof") for text in size)
            return _RANGES[target[0]].format(pointer, *size)
        is_bit_field = target[-2:-1] == ["."] and target[-1] in FLAGS.fields  # It has no address.
        place = self._operand(target[: -2 if is_bit_field else None], is_read=False)
        return f"&{place}, sizeof({place})"

    def expression(self, items):
        for sign in ",?:":
            if sign in items:
                return f" {sign} ".join(map(self.expression, _split(items, sign)))
        if "==>" in items:
            at = items.index("==>")
            return f"(!({self.expression(items[:at])}) || ({self.expression(items[at + 1 :])}))"
        rest, parts = list(items), []
        while rest:
            parts.append(self._operand(rest))
            parts += [rest.pop(0)] if rest else []
        return " ".join(parts)

    def _operand(self, rest, is_read=True):
        """Take a unary expression off `rest`. Unless it `is_read`, only its address is needed."""
        first = rest.pop(0)
        if first == "*":
            pointer = self._operand(rest)
            return f"ELEMENT({pointer}, 0)" if is_read else f"(*{pointer})"
        if first in ("&", "-", "+", "!", "~") or _is_cast(first):
            return f"{first} {self._operand(rest, is_read=first != '&')}"
        text = self._primary(first, rest, is_read)
        while rest and (rest[0] in (".", "->") or _opens(rest[0], "[")):
            step = rest.pop(0)
            # What a later `->` goes through is a pointer that is read.
            is_checked = is_read or "->" in rest
            if step == "->" and is_checked:
                text = f"ELEMENT({text}, 0).{rest.pop(0)}"
            elif step in (".", "->"):
                text += step + rest.pop(0)
            else:
                index = self.expression(step.items)
                text = f"ELEMENT({text}, {index})" if is_checked else f"{text}[{index}]"
        return text

    def _primary(self, first, rest, is_read):
        if isinstance(first, _Group):
            if not is_read and first.items[0] == "*":
                return self._operand(list(first.items), is_read=False)
            return f"({self.expression(first.items)})"
        if first == "sizeof":
            return f"sizeof{rest.pop(0)}"
        if first in ("__CPROVER_forall", "__CPROVER_exists"):
            return self._quantifier(first == "__CPROVER_forall", rest.pop(0).items)
        if first == "__CPROVER_loop_entry":
            value = self.expression(rest.pop(0).items)
            slot = self.slots.setdefault(value, f"saved{len(self.slots)}_")
            return f"SAVED({slot}, {value})"
        if rest and _opens(rest[0], "("):
            return f"{first}({self.expression(rest.pop(0).items)})"
        return first

    def _quantifier(self, is_universal, items):
        """The body must begin with its constant range, as CBMC's SAT solver wants it."""
        declaration, body = _split(items, ";")
        name = declaration[-1]
        match body[0]:
            case _Group("(", [*low, "<=", first, "&&", second, "<", high]) if (
                first == second == name
            ):
                steps = f"{_text(declaration)} = {_text(low)}; {name} < {high}; {name}++"
            case _:
                raise ValueError(f"a quantifier has no constant range: {_text(items)}")
        sign = "!" * is_universal
        search = f"for ({steps}) if ({sign}({self.expression(body)})) found_ = 1;"
        return f"({{ int found_ = 0; {search} {sign}found_; }})"


def _parse(text):
    stack = [_Group("(", [])]
    for token in _TOKEN.findall(text.replace(WIDE_TYPE, "__int128")):
        if token in _CLOSERS:
            stack[-1].items.append(_Group(token, []))
            stack.append(stack[-1].items[-1])
        elif token in _CLOSERS.values():
            stack.pop()
        else:
            stack[-1].items.append(token)
    (whole,) = stack
    return whole.items


def _split(items, separator):
    parts = [[]]
    for item in items:
        if item == separator:
            parts.append([])
        else:
            parts[-1].append(item)
    return parts


def _text(items):
    return " ".join(map(str, items))


def _opens(item, bracket):
    return isinstance(item, _Group) and item.opener == bracket


def _is_cast(item):
    return _opens(item, "(") and bool(_TYPE_WORD.fullmatch(str(item.items[0])))
