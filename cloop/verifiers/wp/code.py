"""A rough reading of a C file's text, with no macro expanded. It is good enough for hints."""

from __future__ import annotations

import re

from cloop.frontend.reading.lexing import Scan

_QUOTED = re.compile(r""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'""")
_NAME = re.compile(r"(?<![\w\\])[^\W\d]\w*")
_CALL = re.compile(r"(?<!\w)(?!(?:if|for|while|switch|return|sizeof)\b)\w+\s*\(|\)\s*\(")
_HEAD = re.compile(r"(\w+)\s*\([^{};]*\)\s*$")
_ASSIGNMENT = re.compile(
    r"(?:(\w+)\s*(?:\[[^;=]*\])*\s*(?:[-+*/%&|^]|<<|>>)?=(?!=)|\b(return)\b)(?=([^;]*))"
)


def union_members(code: str) -> frozenset[str]:
    """The names that are declared in a union, at any depth."""
    found = []
    for union in re.finditer(r"\bunion\b[^;{}=]*\{", code):
        depth = 1
        for mark in re.compile(r"[{}]|(\w+)\s*[\[;,:)]").finditer(code, union.end()):
            found.append(mark[1])
            if not (depth := depth + (mark[0] == "{") - (mark[0] == "}")):
                break
    return frozenset(filter(None, found))


class SourceOutline:
    def __init__(self, text: str) -> None:
        scan = Scan(text)
        letters = list(text)
        for start, end in [(x.start, x.end) for x in scan.comments] + [
            (x.start, x.end) for x in scan.directives
        ]:
            letters[start:end] = re.sub(r".", " ", text[start:end])
        self._text = _QUOTED.sub(lambda found: " " * len(found[0]), "".join(letters))
        self._functions: dict[str, str] = {}
        depth, start, head = 0, 0, None
        for mark in re.finditer(r"[{};]", self._text):
            if mark[0] == "{" and not depth:
                head = _HEAD.search(self._text, start, mark.start())
            depth = max(0, depth + (mark[0] == "{") - (mark[0] == "}"))
            if not depth:
                if head and mark[0] == "}":
                    self._functions[head[1]] = self._text[head.end(1) : mark.end()]
                start = mark.end()

    def may_call(self, function: str) -> bool:
        text = self._functions.get(function)
        return text is None or _CALL.search(text.partition("{")[2]) is not None

    def members(self, function: str) -> list[str]:
        """The fields that it names."""
        return re.findall(r"(?:\.|->)\s*([^\W\d]\w*)", self._functions.get(function, ""))

    def arguments(self, callee: str, line: int) -> str:
        """Those of the calls to `callee` that start on a line."""
        rest = self._text.split("\n", line - 1)[-1]
        found = []
        for call in re.finditer(rf"\b{re.escape(callee)}\s*\(", rest.partition("\n")[0]):
            depth = 0
            for mark in re.compile(r"[()]").finditer(rest, call.start()):
                depth += 1 if mark[0] == "(" else -1
                if not depth:
                    found.append(rest[call.end() : mark.start()])
                    break
        return " , ".join(found)

    def sources(self, function: str, expression: str) -> str:
        """`expression`, and all that is assigned in `function` to what it reads, at any remove."""
        assigned: dict[str, list[str]] = {}
        for name, keyword, value in _ASSIGNMENT.findall(self._functions.get(function, "")):
            assigned.setdefault(name or keyword, []).append(value)
        texts = [expression.replace("\\result", " return ")]
        for text in texts:
            for name in _NAME.findall(text):
                texts += assigned.pop(name, [])
        return " , ".join(texts)

    def reads_memory(self, function: str, expression: str) -> bool:
        """Whether it has a dereference, or a name that `function` does not declare."""
        text = self._functions.get(function, "")
        declared = re.findall(r"(?:\b(?!return|else)\w+[\s*]+|,[\s*]*)(\w+)\s*(?=[=,;)\[])", text)
        expression = re.sub(r"\w+\s*:|\w+\s*\(|\breturn\b", "(", expression)
        has_others = not set(_NAME.findall(expression)) <= set(declared)
        return has_others or re.search(r"\[|->|(?<![\w)\s])\s*\*|^\s*\*", expression) is not None
