"""Names for an explanation's own notation that do not clash with the program's."""

from __future__ import annotations

import keyword
import re
from collections.abc import Iterable

_PLAIN = re.compile(r"{0}(\.{0}|\[({0}|\d+)\])*".format(r"(?!\d)\w+"))
_MEANINGS = {
    "entry": "`{entry}(x)` is the value of x when the loop is reached",
    "factorial": "`{factorial}(m)` is 1*2*...*m",
    "rf": "`{rf}(a, m)` is the rising factorial a*(a + 1)*...*(a + m - 1)",
    "sqrt": "`{sqrt}(a)` is a square root of a, which may be imaginary",
    "Sum": "`{Sum}(f, (j, a, b))` is the sum of f for j from a to b",
    "Product": "`{Product}(f, (j, a, b))` is the product of f for j from a to b",
    "RootSum": "`{RootSum}(p, {Lambda}(z, f), z)` is the sum of f over the complex roots z of p",
}


class FreshNames:
    """Hands out words that none of `names` has, and remembers which need explaining."""

    def __init__(self, names: Iterable[str]) -> None:
        # A name such as `row[k]` holds other names, which a binder must not capture either.
        self._taken = set(re.findall(r"\w+", " ".join(names)))
        self._used: dict[str, str] = {}

    def free(self, word: str, *avoided: str) -> str:
        while word in self._taken or word in avoided or keyword.iskeyword(word):
            word += "_"
        return word

    def take(self, *choices: str) -> str:
        """Reserve and return the first choice that is free."""
        word = min(map(self.free, choices), key=lambda word: word not in choices)
        self._taken.add(word)
        return word

    def use(self, word: str) -> str:
        if word not in self._used:
            self._used[word] = self.take(word)
        return self._used[word]

    def identifier(self, name: str) -> str:
        """The program's name if Python reads it as C does, and otherwise a new one like it."""
        words = re.findall(r"\w+", name)
        if _PLAIN.fullmatch(name) and not any(map(keyword.iskeyword, words)):
            return name
        word = "_".join(words)
        return self.take(word if word.isidentifier() else f"value_{word}")

    def legend(self) -> list[str]:
        return [text.format_map(self._used) for w, text in _MEANINGS.items() if w in self._used]
