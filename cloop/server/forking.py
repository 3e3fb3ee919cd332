"""Runs each of the server's tasks in a process of its own, with the engine already loaded.

The server has threads, so it must not fork. It starts a fork server, which has none, and sends that
one end of a socket for each task. The task's process answers on the socket, and stops with its
workers and provers as soon as the other end is closed: by a cancellation, or by the server's death.
"""

from __future__ import annotations

import asyncio
import contextlib
import fcntl
import gc
import importlib
import os
import pickle
import select
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import NoReturn, TypeVar, cast

from cloop import cache
from cloop.errors import Error

_Result = TypeVar("_Result")
_START = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as it; it.main()"
_PRELOADED = (
    "cloop.server.tasks",
    *(f"cloop.analysis.{name}" for name in ("files", "linting", "bounds", "explaining")),
    "cloop.verifiers.wp.clauses",
    "sympy",
    "z3",
)


class ForkServer:
    """The server's handle on the process that forks its tasks. One that has died is replaced."""

    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        self._control, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-c", _START, *sys.path]
            # In a session of its own, a task can still stop its provers if our group is killed.
            self._process = subprocess.Popen(command, stdin=theirs.fileno(), start_new_session=True)

    def close(self) -> None:
        self._control.close()
        self._process.kill()
        self._process.wait()

    def _fork(self) -> socket.socket:
        ours, theirs = socket.socketpair()
        with theirs:
            try:
                socket.send_fds(self._control, [b"."], [theirs.fileno()])
            except ConnectionError:
                self.close()
                self._start()
                socket.send_fds(self._control, [b"."], [theirs.fileno()])
        return ours

    async def run(self, task: Callable[[], _Result]) -> _Result:
        """Call `task`, which is pickled, in a new process. Any failure raises `Error`."""
        reader, writer = await asyncio.open_connection(sock=self._fork())
        try:
            writer.write(pickle.dumps(task))
            answer = pickle.loads(await reader.read())
        except (ConnectionError, EOFError, pickle.UnpicklingError):
            raise Error("cloop", "worker-died", "the analysis ended abruptly") from None
        finally:
            writer.transport.abort()
        if isinstance(answer, Error):
            raise answer
        return cast(_Result, answer)


def main() -> None:
    """Be the fork server: load the engine, and fork for each socket that comes on stdin."""
    gc.disable()
    for module in _PRELOADED:
        importlib.import_module(module)
    cache.key_of()  # The first key reads the state of all cloop's files.
    gc.freeze()
    gc.enable()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    control = socket.socket(fileno=0)
    while sent := socket.recv_fds(control, 1, 1)[1]:
        with socket.socket(fileno=sent[0]) as connection, contextlib.suppress(OSError):
            if os.fork() == 0:
                _answer(connection)


def _answer(connection: socket.socket) -> NoReturn:
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        # If this process dies, no worker of its may keep the server waiting.
        os.register_at_fork(after_in_child=connection.close)
        with connection.makefile("rb") as stream:
            task = pickle.load(stream)
        # A worker that is stopped cannot remove its own temporary files.
        with tempfile.TemporaryDirectory(prefix="cloop-") as tempfile.tempdir:
            _exit_on_hangup(connection)
            answer = _outcome(task)
            signal.signal(signal.SIGIO, signal.SIG_IGN)
        connection.sendall(pickle.dumps(answer))
        connection.close()
    finally:
        os._exit(0)


def _exit_on_hangup(connection: socket.socket) -> None:
    """Have this process unwind when the other end of the socket is closed."""

    def check(*_: object) -> None:
        if select.select([connection], [], [], 0)[0]:
            signal.signal(signal.SIGIO, signal.SIG_IGN)
            raise SystemExit

    signal.signal(signal.SIGIO, check)
    fcntl.fcntl(connection, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(connection, fcntl.F_SETFL, os.O_ASYNC)
    check()


def _outcome(task: Callable[[], object]) -> object:
    try:
        return task()
    except Error as error:
        return error
    except OSError as error:
        return Error("cloop", "system", str(error))
    except Exception as error:
        sys.excepthook(type(error), error, error.__traceback__)
        return Error("cloop", "internal-error", f"a bug in cloop stopped the task ({error!r})")
