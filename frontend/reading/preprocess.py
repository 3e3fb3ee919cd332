"""Preprocesses one file, getting past missing headers, and asks the compiler about its syntax."""

from __future__ import annotations

import os
import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from cloop.frontend.reading.compiler import Compiler, Diagnostic, diagnostics
from cloop.frontend.reading.expansion import Expansion
from cloop.frontend.reading.lexing import Scan
from cloop.frontend.reading.library import overriding_headers
from cloop.frontend.reading.marking import LINE_BASE, marked_text, plain_text
from cloop.frontend.reading.process import Output, encode
from cloop.frontend.reading.project_text import ProjectText
from cloop.frontend.reading.source import Lines, Message, ReadError
from cloop.invariants import limits
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.reasons import Position, Reason

_MISSING = re.compile(r"(.+): No such file or directory|'(.+)' file not found")
_SYNTAX = re.compile(
    r"expected |stray |missing terminating|invalid (?:suffix|digit)|empty character"
    r"|'else' without|two or more data types|too many decimal points|exponent has no digits"
)
# What gcc and clang say of an `#if` that calls an undefined macro.
_IN_CONDITION = ("missing binary operator", "function-like macro", "token is not a valid binary")
_ALL_ERRORS = "-ferror-limit=0"
_TRIGRAPH_FLAGS = ("-std=c", "-std=iso", "-ansi", "-trigraphs")
# In Shift-JIS, Big5 and GBK the second byte of a character may be a backslash.
_SPLIT_CHARACTER = re.compile(r"[\udc80-\udcff]\\[\r\n]")


class Preprocessor(ExitStack):
    """Preprocesses one file. It is a context manager, as stubs of missing headers are temporary."""

    def __init__(self, compiler: Compiler, scan: Scan, lines: Lines) -> None:
        super().__init__()
        self.compiler = compiler
        self.messages: list[Message] = []
        self.missing: list[str] = []
        self.project_text = ProjectText()
        self._scan = scan
        self._lines = lines
        self._stubs = ""
        self._uses_frama_c_headers = False
        if compiler.unusable:
            text = (
                f"CC names {compiler.unusable!r}, which was not found: using the embedded headers"
            )
            self.messages.append(Message("warning", Reason(Code.COMPILER_NOT_FOUND, text)))
        if compiler.unknown_flags:
            listed = ", ".join(f"`{flag}`" for flag in dict.fromkeys(compiler.unknown_flags))
            text = f"cloop does not apply {listed}, which may change what the C means"
            self.messages.append(Message("warning", Reason(Code.UNKNOWN_FLAG, text)))

    def expand(self, preprocessed: bool) -> tuple[Expansion, Expansion | None]:
        """The code as compiled, and as Frama-C sees it if the project mentions `__FRAMAC__`.

        Raises `ReadError` if the file cannot be preprocessed.
        """
        self._check_comments()
        text = marked_text(self._scan, preprocessed)
        compiled = self._expand(text)
        definitions = (flag[2:] for flag in self.compiler.flags if flag.startswith("-D"))
        written = ProjectText(
            [self._scan.text, *definitions, *self._header_texts(compiled)], self._scan.reads_acsl
        )
        self.project_text = written
        has_loop_macros = self._scan.take_for_loops(compiled.macros.loop_starters())
        text = marked_text(self._scan, preprocessed) if has_loop_macros else text
        if (not self.compiler.embedded and self._override(compiled, written)) or has_loop_macros:
            compiled = self._expand(text)
        self.messages = list(dict.fromkeys(self.messages))
        may_differ = self._scan.reads_acsl and written.spells("__FRAMAC__")
        if not may_differ or compiled.macros.changes("__FRAMAC__"):
            return compiled, None
        said = len(self.messages)
        try:
            seen = self._expand(text, "-D__FRAMAC__")
        except ReadError as error:
            why = f"with `__FRAMAC__` defined, as Frama-C reads it: {error}"
            raise ReadError(replace(error.reason, text=why)) from None
        del self.messages[said:]  # Frama-C has headers of its own, which may be missing here.
        return compiled.without_ghosts(), seen

    def expand_without(self, macro: str) -> Expansion | None:
        """The code with this macro undefined at the start. None if it cannot be preprocessed."""
        output = self.compiler.run(plain_text(self._scan), "-E", "-dD", f"-U{macro}")
        return Expansion(output.text, ()) if output.succeeded else None

    def _header_texts(self, expansion: Expansion) -> Iterator[str]:
        for header in sorted(expansion.project_headers()):
            path = Path(self.compiler.resolve(header))
            with suppress(OSError, ValueError):
                if path.is_file() and path.stat().st_size <= limits.FILE_BYTES:
                    yield path.read_text("latin-1")

    def _override(self, expansion: Expansion, written: ProjectText) -> bool:
        """Add headers that mark the varying macros that the project names. Return whether any."""
        folder = ""
        for name, text in overriding_headers(expansion, written):
            folder = folder or self._temporary_folder()
            path = Path(folder, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            before = path.read_bytes() if path.exists() else encode(f"#include_next <{name}>\n")
            path.write_bytes(before + encode(text))
        if folder:
            self.compiler.put_first(folder)
        return bool(folder)

    def _temporary_folder(self) -> str:
        import tempfile  # Slow to import, and seldom needed.

        return self.enter_context(tempfile.TemporaryDirectory(prefix="cloop-"))

    def _expand(self, text: str, *flags: str) -> Expansion:
        # -C keeps the contracts of headers, but hides a directive that follows a comment.
        output = self._run(text, *flags, *["-C"] * self._scan.reads_acsl)
        expansion = Expansion(output.text, self._scan.comments)
        if not output.succeeded or expansion.has_stray_hash:
            exact = self._run(text, *flags)
            if expansion.has_stray_hash or exact.errors != output.errors:
                output, expansion = exact, Expansion(exact.text, self._scan.comments)
        if not output.succeeded:
            self._report(output)
        return expansion

    def syntax_errors(self) -> list[Reason]:
        """The compiler's syntax errors. With a header missing they may be false, so none count."""
        if self.missing or self.compiler.embedded:
            return []
        try:
            errors = self.compiler.run(plain_text(self._scan), "-fsyntax-only").errors
        except ReadError:
            return []  # Too much for the compiler to check, which is no fault of the file's.
        found = [error for error in diagnostics(errors) if _SYNTAX.match(error.text)]
        own = [error for error in found if not error.header][: limits.SYNTAX_ERRORS]
        return [self._reason(Code.SYNTAX_ERROR, error) for error in own]

    def _check_comments(self) -> None:
        if self._scan.unclosed_comment is not None:
            place = self._lines.position(self._scan.unclosed_comment)
            raise ReadError(Reason(Code.SYNTAX_ERROR, "this comment is never closed", place))
        flags = self.compiler.flags
        has_trigraphs = any(flag.startswith(_TRIGRAPH_FLAGS) for flag in flags)
        for comment in self._scan.comments:
            if comment.block:
                continue
            place = self._lines.position(comment.start)
            if has_trigraphs and comment.body.rstrip().endswith("??/"):
                text = "the trigraph that ends this comment hides the next line: remove it"
                raise ReadError(Reason(Code.COMMENT_CONTINUES, text, place))
            if _SPLIT_CHARACTER.search(comment.body):
                text = "this comment ends in a backslash byte, so the compiler skips the next line"
                self.messages.append(
                    Message("warning", Reason(Code.COMMENT_CONTINUES, text, place))
                )

    def _run(self, text: str, *flags: str) -> Output:
        while True:
            output = self.compiler.run(text, "-E", "-dD", *flags)
            if "too many errors" in output.errors and _ALL_ERRORS not in self.compiler.flags:
                self.compiler.add_flags(_ALL_ERRORS)  # clang has stopped including files.
            elif output.succeeded or not any(map(self._repair, diagnostics(output.errors))):
                return output

    def _repair(self, error: Diagnostic) -> bool:
        """Remove the cause of an error if possible, and return whether that was done."""
        if os.path.basename(error.header) == "__fc_machdep.h" and not self._uses_frama_c_headers:
            # Frama-C's own C library wants the flags that Frama-C would pass.
            self._uses_frama_c_headers = True
            narrow = "-m32" in self.compiler.flags or struct.calcsize("P") == 4
            folder = os.path.dirname(self.compiler.resolve(error.header))
            machine = f"-D__FC_MACHDEP_X86_{32 if narrow else 64}"
            self.compiler.add_flags(machine, "-I", folder)
            return True
        found = _MISSING.fullmatch(error.text)
        name = (found[1] or found[2]) if found else ""
        if not name or name in self.missing or not self._stub(name):
            return False
        self.missing.append(name)
        text = f"cannot find {name}, so what it declares is opaque: give its folder with -I"
        reason = self._reason(Code.MISSING_HEADER, error._replace(text=text, column=1))
        self.messages.append(Message("warning", reason))
        return True

    def _stub(self, name: str) -> bool:
        climbs = os.path.normpath(name).split(os.sep).count(os.pardir)
        if (
            os.path.isabs(name)
            or climbs > limits.STUB_NESTING
            or len(self.missing) >= limits.MISSING_HEADERS
        ):
            return False
        try:
            if not self._stubs:
                self._stubs = os.path.join(self._temporary_folder(), *"d" * limits.STUB_NESTING)
                os.makedirs(self._stubs)
                self.compiler.add_flags("-idirafter", self._stubs)
            path = os.path.normpath(os.path.join(self._stubs, name))
            os.makedirs(os.path.dirname(path), exist_ok=True)
            open(path, "w").close()
        except OSError:
            return False
        return True

    def _report(self, output: Output) -> None:
        errors = list(diagnostics(output.errors))
        if not errors:
            said = output.errors.strip().partition("\n")[0] or "it gave no reason"
            raise ReadError(Reason(Code.COMPILER_FAILED, f"the preprocessor failed: {said}"))
        for error in errors:
            reason = self._reason(Code.PREPROCESSOR_ERROR, error)
            # The preprocessor goes on after these, and a missing header is their usual cause.
            in_condition = self.missing and error.text.startswith(_IN_CONDITION)
            if not in_condition and not error.text.startswith("#error"):
                raise ReadError(reason)
            self.messages.append(Message("warning", reason))

    def _reason(self, code: Code, error: Diagnostic) -> Reason:
        text = (
            f"{error.text} (in {error.header}:{error.header_line})" if error.header else error.text
        )
        if error.line <= LINE_BASE:
            return Reason(code, text)
        line = min(error.line - LINE_BASE, len(self._lines))
        before = encode(self._lines.line(line))[: max(0, error.column - 1)]
        column = len(before.decode("utf-8", "surrogateescape")) + 1
        return Reason(code, text, Position(line, column))
