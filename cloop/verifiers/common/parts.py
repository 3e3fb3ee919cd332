"""Cuts the program that a verifier reads into functions, to say what one verdict rests on."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise, takewhile
from typing import NamedTuple

from cloop.editing.blocks import is_contract, spaces_for
from cloop.editing.edits import Edit, apply
from cloop.frontend.reading.lexing import WORD, Scan
from cloop.frontend.reading.outline import Outline
from cloop.verifiers.common.build import LINE_MARKER

# The attributes by which a function may run where nothing names it.
_UNNAMED_USES = {
    form.format(name)
    for name in ("alias", "asm", "constructor", "destructor", "ifunc")
    for form in ("{}", "__{}__")
}


class _Declaration(NamedTuple):
    """A function's contract and head, and any body. It follows `position` shared lines."""

    position: int
    head: str
    body: str


class ProgramParts:
    """Preprocessed texts, as the declarations of each function and all else, which is `shared`.

    No part depends on the line that it is on.
    """

    def __init__(self, *texts: str) -> None:
        self.shared: list[str] = []
        self.functions: dict[str, list[_Declaration]] = {}
        for text in texts:
            self._add(text)

    def seen_by(self, roots: Iterable[str], sees_bodies: bool) -> list[object]:
        """What is shared, the `roots`, and the functions that they may name at any depth.

        Unless the verifier `sees_bodies`, those give only their contracts and heads.
        """
        names = list(roots := dict.fromkeys(roots))
        seen: dict[str, list[_Declaration]] = {}
        is_apart = all(any(x.body for x in self.functions.get(root, ())) for root in roots)
        names += WORD.findall(" ".join(self.shared)) if sees_bodies or not is_apart else ()
        for name in names:
            if name in self.functions and name not in seen:
                end = None if sees_bodies or name in roots else len("{")
                seen[name] = [x._replace(body=x.body[:end]) for x in self.functions[name]]
                names += (word for x in seen[name] for word in WORD.findall(x.head + x.body))
        return [self.shared, seen]

    def _add(self, text: str) -> None:
        scan, done = Scan(text), 0
        spans = [(x.start, x.end) for x in scan.comments if not x.in_directive]
        spans += [(x.start, x.end) for x in scan.directives]
        blanks = (Edit(start, end, spaces_for(text[start:end])) for start, end in sorted(spans))
        outline = Outline(apply(text, blanks))
        # A pragma in one function's body holds for those after it too.
        pragmas = [x.start for x in scan.directives if x.name == "pragma"]
        for chunk in outline.chunks:
            words, name = outline.tokens(chunk), "".join(chunk.names)
            before = [*takewhile(name.__ne__, words)]  # It may define a type.
            is_function = (name, "(") in pairwise(words) and not {"typedef", "{"} & {*before}
            has_pragma = any(chunk.start < start < chunk.end for start in pragmas)
            if not is_function or has_pragma or _UNNAMED_USES & {*words}:
                continue
            contracts = (x for x in scan.annotations_before(chunk.start) if is_contract(x.body[1:]))
            start, body = [chunk.start, *(x.start for x in contracts)][-1], chunk.body or chunk.end
            self.shared += _code_lines(text[done:start])
            parts = ("\n".join(_code_lines(x)) for x in (text[start:body], text[body : chunk.end]))
            self.functions.setdefault(name, []).append(_Declaration(len(self.shared), *parts))
            done = chunk.end
        self.shared += _code_lines(text[done:])


def _code_lines(text: str) -> list[str]:
    return list(filter(str.strip, LINE_MARKER.sub("", text).split("\n")))
