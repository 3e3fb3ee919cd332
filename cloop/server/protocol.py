"""Turns the editor's messages into tasks, and their results into answers."""

from __future__ import annotations

import asyncio
import contextlib
import os
import signal
from collections.abc import Callable, Coroutine, Iterable
from functools import partial
from typing import Any, TypeVar

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from cloop.editing.edits import Edit
from cloop.errors import Error
from cloop.project.inputs import Project
from cloop.results import Note
from cloop.server import tasks
from cloop.server.buffers import Buffer
from cloop.server.forking import ForkServer
from cloop.version import VERSION

_Item = TypeVar("_Item")
_KINDS = [types.CodeActionKind.QuickFix, types.CodeActionKind.RefactorRewrite]


class Server(LanguageServer):
    """The open files, and the work on them. At most `processes` files are linted at once."""

    def __init__(self, project: Project, processes: int) -> None:
        super().__init__("cloop", VERSION, types.TextDocumentSyncKind.Full)
        self.project, self.forks = project, ForkServer()
        self.buffers: dict[str, Buffer] = {}
        self.lint_slots = asyncio.Semaphore(processes)

    def start(
        self, buffer: Buffer, purpose: object, work: Coroutine[Any, Any, _Item]
    ) -> asyncio.Task[_Item]:
        """Start work that ends with a change of the text, or with new work of the same purpose."""

        def finish(task: asyncio.Task[_Item]) -> None:
            if buffer.work.get(purpose) is task:
                del buffer.work[purpose]
            if not task.cancelled() and (error := task.exception()):
                self.say(str(error), types.MessageType.Error)

        if purpose in buffer.work:
            buffer.work[purpose].cancel()
        task = buffer.work[purpose] = asyncio.create_task(work)
        task.add_done_callback(finish)
        return task

    async def ask(
        self, uri: str, task: Callable[[tasks.File, int], list[_Item]], position: types.Position
    ) -> list[_Item]:
        """Run a task at the cursor. A failure is only logged, as editors ask at every move."""

        async def answer(buffer: Buffer) -> list[_Item]:
            try:
                return await self.forks.run(partial(task, buffer.file, buffer.offset(position)))
            except Error as error:
                self.window_log_message(types.LogMessageParams(types.MessageType.Error, str(error)))
                return []

        buffer = self.buffers.get(uri)
        return await self.start(buffer, object(), answer(buffer)) if buffer else []

    def forget(self, uri: str) -> None:
        for task in self.buffers.pop(uri).work.values() if uri in self.buffers else ():
            task.cancel()

    def say(self, text: str, level: types.MessageType = types.MessageType.Info) -> None:
        self.window_show_message(types.ShowMessageParams(level, text))

    def publish(self, buffer: Buffer, purpose: str, notes: list[Note]) -> None:
        buffer.notes[purpose] = notes
        found = types.PublishDiagnosticsParams(buffer.uri, buffer.diagnostics(), buffer.version)
        self.text_document_publish_diagnostics(found)

    def edit(self, buffer: Buffer, edits: Iterable[Edit]) -> None:
        changes = buffer.text_edits(edits)
        edit = types.WorkspaceEdit({buffer.uri: changes})
        client = self.client_capabilities.workspace
        if client and client.workspace_edit and client.workspace_edit.document_changes:
            document = types.OptionalVersionedTextDocumentIdentifier(buffer.uri, buffer.version)
            edit = types.WorkspaceEdit(None, [types.TextDocumentEdit(document, changes)])
        self.workspace_apply_edit(types.ApplyWorkspaceEditParams(edit, "cloop"))


def _opened(ls: Server, params: Any) -> None:
    _changed(ls, params)
    _saved(ls, params)


def _changed(ls: Server, params: Any) -> None:
    uri = params.text_document.uri
    ls.forget(uri)
    ls.buffers[uri] = Buffer(ls.workspace.get_text_document(uri), ls.project)


def _saved(ls: Server, params: Any) -> None:
    if buffer := ls.buffers.get(params.text_document.uri):
        ls.start(buffer, "lint", _lint(ls, buffer))


def _closed(ls: Server, params: types.DidCloseTextDocumentParams) -> None:
    uri = params.text_document.uri
    ls.forget(uri)
    ls.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))


async def _lint(ls: Server, buffer: Buffer) -> None:
    try:
        async with ls.lint_slots:
            notes = await ls.forks.run(partial(tasks.lint, buffer.file))
    except Error as error:
        notes = [buffer.file.own(error.path, error.note)]
    ls.publish(buffer, "lint", notes)


async def _hover(ls: Server, params: types.HoverParams) -> types.Hover | None:
    blocks = await ls.ask(params.text_document.uri, tasks.hover, params.position)
    client, kind = ls.client_capabilities.text_document, types.MarkupKind.PlainText
    if client and client.hover and types.MarkupKind.Markdown in (client.hover.content_format or ()):
        kind = types.MarkupKind.Markdown
        blocks = [(language, [f"```{language}", *lines, "```"]) for language, lines in blocks]
    text = "\n\n".join("\n".join(lines) for _, lines in blocks)
    return types.Hover(types.MarkupContent(kind, text)) if blocks else None


async def _actions(ls: Server, params: types.CodeActionParams) -> list[types.CodeAction]:
    """The actions at the cursor. Each is a command, so that a stale one can be refused."""

    def is_wanted(kind: str) -> bool:
        only = params.context.only
        return not only or any(f"{kind}.".startswith(f"{x}.") or not x for x in only)

    uri, offered = params.text_document.uri, []
    if (buffer := ls.buffers.get(uri)) and any(is_wanted(kind.value) for kind in _KINDS):
        for action in await ls.ask(uri, tasks.actions, params.range.start):
            edits = [(x.start, x.end, x.text) for x in buffer.trimmed(action.edits)]
            arguments = [uri, buffer.stamp, edits] if edits else [uri, *action.arguments]
            command = types.Command(action.title, action.command, arguments=arguments)
            if is_wanted(action.kind):
                offered.append(types.CodeAction(action.title, action.kind or None, command=command))
    return offered


def _apply(ls: Server, uri: str, stamp: str, edits: list[tuple[int, int, str]]) -> None:
    if (buffer := ls.buffers.get(uri)) and buffer.stamp == stamp:
        ls.edit(buffer, (Edit(*each) for each in edits))
    else:
        ls.say("cloop: the text has changed; ask for the action again", types.MessageType.Warning)


def _annotate(ls: Server, uri: str) -> None:
    async def work(buffer: Buffer) -> None:
        if edits := await ls.forks.run(partial(tasks.annotate, buffer.file)):
            ls.edit(buffer, buffer.trimmed(edits))
        else:
            ls.say("cloop: nothing to change")

    ls.start(ls.buffers[uri], "annotate", work(ls.buffers[uri]))


def _verify(ls: Server, uri: str, function: str, rte: bool) -> None:
    """Start a proof and return at once, as some editors wait for a command to end."""

    async def work(buffer: Buffer) -> None:
        ls.say(f"cloop: verifying {function}")
        verdicts, notes = await ls.forks.run(partial(tasks.verify, buffer.file, function, rte))
        ls.publish(buffer, purpose, notes)
        ls.say(f"cloop: {verdicts}")

    buffer, purpose = ls.buffers[uri], f"verify {function}"
    # The goals replace all that the editor shows, so unsaved text needs findings of its own.
    if "lint" not in {*buffer.notes, *buffer.work}:
        ls.start(buffer, "lint", _lint(ls, buffer))
    ls.start(buffer, purpose, work(buffer))


def serve(project: Project, processes: int) -> int:
    """Serve one editor until it leaves. Returns the exit status."""
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Nothing that is printed, here or in a task, can break a message.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)  # To unwind would wait for the thread that reads.
    server = Server(project, processes)
    server.feature(types.TEXT_DOCUMENT_DID_OPEN)(_opened)
    server.feature(types.TEXT_DOCUMENT_DID_CHANGE)(_changed)
    server.feature(types.TEXT_DOCUMENT_DID_SAVE)(_saved)
    server.feature(types.TEXT_DOCUMENT_DID_CLOSE)(_closed)
    server.feature(types.TEXT_DOCUMENT_HOVER)(_hover)
    server.feature(types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions(_KINDS))(_actions)
    server.command(tasks.APPLY)(_apply)
    server.command(tasks.ANNOTATE)(_annotate)
    server.command(tasks.VERIFY)(_verify)
    with contextlib.closing(server.forks):
        server.start_io(stdout=output)
    return 0
