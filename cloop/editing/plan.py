"""Decides which edits bring a file's annotations up to date with what cloop found."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile

from cloop.editing import blocks, guarded
from cloop.editing.document import AnnotationComment, Document
from cloop.editing.edits import Edit, apply, composed, in_order
from cloop.frontend.acsl.tokens import tokenize
from cloop.frontend.reading.lexing import WORD
from cloop.invariants.ir.reasons import Position
from cloop.invariants.records import record
from cloop.results import Contract, Definition, Dialect, FileResult, LoopResult, Note

_ASSUMPTIONS = {"reals": blocks.REAL_ARITHMETIC, "no-wrap": blocks.NO_WRAP}
_KIND_ORDER = ("invariant", "assigns", "variant")


@record
class Plan:
    """A file's edits, and the result without any clause that could not be placed."""

    result: FileResult
    edits: tuple[Edit, ...] = ()


def hide_own_annotations(text: str) -> str:
    """Blank an earlier run's clauses, which may be stale, before the analysis sees the text."""
    text = guarded.blanked(text) if guarded.has_blocks(text) else text
    return Document(text).blanked() if blocks.MARK in text else text


def plan_contracts(
    text: str,
    result: FileResult,
    functions: Collection[str] = (),
    std: str | None = None,
    macros: Mapping[str, str] | None = None,
) -> Plan:
    """Like `plan_edits`, for CBMC's dialect. C before 1999 has no `//`."""
    if result.failed or not (guarded.has_blocks(text) or any(x.clauses for x in result.loops)):
        return Plan(result)
    is_old = (std or "").endswith(("89", "90", "199409"))
    mark = guarded.OLD_STYLE_MARK if is_old else blocks.MARK
    return Plan(*guarded.BlockPlanner(text, functions, mark, macros or {}).plan(result))


def plan_edits(text: str, result: FileResult, functions: Collection[str] = ()) -> Plan:
    """Plan the edits that replace cloop's clauses by `result`, in `functions` or in the whole file.

    A result with no loops removes everything.
    """
    has_clauses = any(x.clauses for x in result.loops) or any(x.clauses for x in result.contracts)
    if result.failed or not (blocks.MARK in text or has_clauses):
        return Plan(result)
    functions = functions and {*functions, *(contract.function for contract in result.contracts)}
    return _Planner(Document(text), functions).plan(result)


def plan_removal(
    text: str, functions: Collection[str] = (), dialect: Dialect | None = None
) -> tuple[Edit, ...]:
    """The edits that take cloop's lines out, or those of one dialect.

    CBMC's go first, as one of its blocks may stand where an ACSL annotation broke a line.
    """
    first = plan_contracts(text, FileResult(""), functions).edits if dialect != "acsl" else ()
    if dialect == "cbmc":
        return first
    return composed(first, plan_edits(apply(text, first), FileResult(""), functions).edits)


def with_suggestions(text: str, drafts: Sequence[Contract]) -> str:
    """The text with these clauses in their contracts, unmarked, as if the user had written them."""
    return apply(text, plan_suggestions(text, drafts))


def plan_suggestions(text: str, drafts: Sequence[Contract]) -> tuple[Edit, ...]:
    """The edits that `with_suggestions` makes."""
    document, edits = Document(text), []
    for draft in drafts:
        offset = document.lines.offset(Position(draft.line, draft.column))
        before = document.annotations_before(offset)
        target = next((x for x in reversed(before) if blocks.is_contract(x.body)), None)
        if target is None:
            edits.append(document.insert(offset, draft.clauses))
        elif target.can_grow:
            edits.append(document.extend(target, draft.clauses))
    return in_order(edits)


class _Planner:
    """Plans the edits of ACSL clauses, contracts and logic definitions in one file."""

    def __init__(self, document: Document, functions: Collection[str]) -> None:
        self._document = document
        self._functions = functions
        self._keywords = {word.start for word in document.scan.keywords if not word.in_directive}
        self._edits: list[Edit] = []
        self._planned: set[int] = set()
        self._conflicts: list[Note] = []

    def plan(self, result: FileResult) -> Plan:
        loops = tuple(self._write_loop(loop) for loop in result.loops)
        contracts = [edit for each in result.contracts for edit in self._write_contract(each)]
        old_definitions: list[AnnotationComment] = []
        surviving = [annotation.theirs for annotation in self._document.annotations.values()]
        for annotation in self._document.marked:
            if annotation.start in self._planned:
                continue
            if _defined_names(annotation):
                old_definitions.append(annotation)
            elif not self._functions or self._document.function_of(annotation) in self._functions:
                self._edits.append(self._document.rewrite(annotation, ()))
            else:
                surviving.append(annotation.body)
        wanted = used_definitions(result.definitions, loops)
        self._write_definitions(wanted, old_definitions, surviving)
        self._edits += contracts  # After a definition at the same place.
        messages = (*result.messages, *self._conflicts)
        result = replace(result, loops=loops, definitions=wanted, messages=messages)
        return Plan(result, () if result.failed else in_order(self._edits))

    def _offset(self, item: LoopResult | Definition | Contract) -> int:
        return self._document.lines.offset(Position(item.line, item.column))

    def _starts_loop(self, offset: int) -> bool:
        """Whether a loop keyword starts here, or another name, which may be a loop macro."""
        text = self._document.text
        word = None if offset and WORD.match(text, offset - 1) else WORD.match(text, offset)
        if word is None or word[0] in ("for", "while", "do"):
            return offset in self._keywords
        return not word[0][0].isdigit()

    def _write_loop(self, loop: LoopResult) -> LoopResult:
        if not loop.line or not self._starts_loop(offset := self._offset(loop)):
            return _unplaced(loop, "its keyword is not at this place in the text")
        target = _target_among(self._document.annotations_before(offset))
        if target and not target.can_grow:
            return _unplaced(loop, "its `//@` annotation cannot be made a block")
        hidden = self._document.annotations_behind_directives(offset) if loop.clauses else []
        if not target and any(annotation.has_user_loop_clauses for annotation in hidden):
            return _unplaced(loop, "a preprocessor line stands between it and its annotation")
        if target and "variant" in blocks.loop_clause_kinds(target.theirs):
            loop = replace(loop, clauses=tuple(c for c in loop.clauses if c.kind != "variant"))
        lines = lines_for(loop)
        if target:
            self._planned.add(target.start)
            if sorted(target.lines) != sorted(lines) or self._document.is_misplaced(target):
                self._edits.append(replace(self._document.rewrite(target, lines), loop=loop))
        elif lines:
            self._edits.append(replace(self._document.insert(offset, lines), loop=loop))
        return loop

    def _write_contract(self, contract: Contract) -> Iterator[Edit]:
        if contract.header:
            return
        offset, lines = self._offset(contract), list(map(blocks.marked, contract.clauses))
        before = self._document.annotations_before(offset)
        theirs = [each for each in before if blocks.is_contract(each.theirs)]
        targets = theirs[-1:] or [each for each in before if blocks.is_contract(each.body)][-1:]
        for target in targets:
            self._planned.add(target.start)
            if lines and not target.can_grow:
                text = f"make the `//@` contract of `{contract.function}` a block, so it can grow"
                self._conflicts.append(Note("no-place", text, contract.line, 1, "error"))
            elif target.lines != lines or self._document.is_misplaced(target):
                yield self._document.rewrite(target, lines)
        if lines and not targets:
            yield self._document.insert(offset, lines)

    def _write_definitions(
        self, wanted: Sequence[Definition], old: Sequence[AnnotationComment], surviving: list[str]
    ) -> None:
        """Update the logic definitions. Keep the current ones, and those that other clauses use."""
        in_use = _words("\n".join(surviving))
        missing = {definition.name: definition for definition in wanted}
        current = [_squeezed(line) for annotation in old for line in annotation.lines]
        up_to_date = all(_squeezed(blocks.marked(new.acsl)) in current for new in wanted)
        for annotation in reversed(old):
            name = _defined_names(annotation)[0]
            new = missing.get(name)
            if name in in_use or (new and up_to_date):
                in_use |= _words(annotation.body)
                if new is None:
                    continue
                if _squeezed(blocks.marked(new.acsl)) not in map(_squeezed, annotation.lines):
                    text = f"other clauses use a different `{name}`; annotate the whole file"
                    self._conflicts.append(Note("definition-clash", text, new.line, 1, "error"))
                if annotation.start < self._offset(new):
                    del missing[name]
                    continue
            self._edits.append(self._document.rewrite(annotation, ()))
        for definition in missing.values():
            offset = self._offset(definition)
            before = self._document.annotations_before(offset)
            contracts = [a.start for a in before if not a.own or blocks.is_contract(a.body)]
            lines = [blocks.marked(definition.acsl)]
            # Several may share the place, so none can break the line there.
            self._edits.append(self._document.insert(min([offset, *contracts]), lines, False))


def lines_for(loop: LoopResult) -> list[str]:
    """What cloop writes for a loop, a line each."""
    clauses = sorted(loop.clauses, key=lambda clause: _KIND_ORDER.index(clause.kind))
    codes = {note.code for note in loop.assumptions if clauses}
    remarks = [remark for code, remark in _ASSUMPTIONS.items() if code in codes]
    return [*(blocks.marked(clause.text) for clause in clauses), *remarks]


def used_definitions(
    definitions: Sequence[Definition], loops: Sequence[LoopResult]
) -> tuple[Definition, ...]:
    """The definitions that the loops' clauses need. A definition uses only earlier ones."""
    words = _words("\n".join(clause.acsl for loop in loops for clause in loop.clauses))
    for definition in reversed(definitions):
        if definition.name in words:
            words |= _words(definition.acsl)
    return tuple(definition for definition in definitions if definition.name in words)


def _target_among(annotations: Sequence[AnnotationComment]) -> AnnotationComment | None:
    """The comment that a loop's clauses must join: Frama-C refuses a second one."""

    def candidates() -> Iterator[AnnotationComment]:
        yield from (other for other in reversed(annotations) if other.has_user_loop_clauses)
        yield from (last for last in annotations[-1:] if last.own and not _defined_names(last))

    return next(candidates(), None)


def _unplaced(loop: LoopResult, why: str) -> LoopResult:
    if not loop.clauses:
        return loop
    note = Note("no-place", f"cannot annotate this loop: {why}", loop.line, loop.column, "warning")
    return replace(loop, clauses=(), skipped=(*loop.skipped, note))


def _defined_names(annotation: AnnotationComment) -> list[str]:
    """The logic functions and predicates that cloop's lines in an annotation define."""
    lines = ([token.text for token in tokenize(line)] for line in annotation.lines)
    return [
        list(takewhile(lambda word: word not in ("(", "{", "="), words))[-1]
        for words in lines
        if words[:1] in (["logic"], ["predicate"])
    ]


def _words(acsl: str) -> set[str]:
    return {token.text for token in tokenize(acsl)}


def _squeezed(text: str) -> str:
    return " ".join(text.split())
