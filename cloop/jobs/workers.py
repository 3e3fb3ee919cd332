"""Runs analyses in forked processes, so that a hang or a crash costs one loop and not the run.

A worker names the piece of work it starts in memory that it shares with its parent, and arms a
timer whose signal ends the process, in native code too. When a worker ends early, the parent runs
the job again in a new one, with that loop abandoned.
"""

from __future__ import annotations

import contextlib
import fcntl
import gc
import importlib
import mmap
import os
import pickle
import resource
import selectors
import signal
import struct
import sys
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import field
from typing import IO, Any, Generic, NoReturn, Protocol, TypeVar

from cloop.analysis.progress import OnWork, Place
from cloop.invariants import limits
from cloop.invariants.ir.codes import Code
from cloop.invariants.records import record
from cloop.results import Level, Note

Result = TypeVar("Result", covariant=True)

_PLACE = struct.Struct("qq")
_WHOLE_FILE = (0, 0)
_TICK_SECONDS = 1

# Hears of the file in hand: its path, the line that is worked on or 0, and the seconds so far.
progress_listener: ContextVar[Callable[[str, int, float], None] | None] = ContextVar(
    "progress_listener", default=None
)


class Job(Protocol[Result]):
    """The work on one file. It is pickled, and so is its result."""

    @property
    def timeout(self) -> float:
        """The seconds that one piece of work may take."""

    def prepare(self) -> None:
        """Load what `run` needs. This is not timed."""

    def run(self, abandoned: Mapping[Place, Note], on_work: OnWork) -> Result: ...

    def give_up(self, why: Note) -> Result:
        """The result for a file that could not be finished."""


@record
class _Failure:
    """Why a worker did not finish its job."""

    code: Code
    text: str

    def at(self, place: Place, level: Level) -> Note:
        return Note(self.code.value, self.text, place[0], place[1], level)


@record(frozen=False)
class _Attempt(Generic[Result]):
    """A job, with the pieces of work that its earlier runs had to abandon."""

    index: int
    job: Job[Result]
    abandoned: dict[Place, Note] = field(default_factory=dict)
    started: float = field(default_factory=time.monotonic)

    def abandon(self, place: Place, failure: _Failure) -> bool:
        """Give up the loop at `place`. False if that cannot save the rest of the file."""
        if place == _WHOLE_FILE or place in self.abandoned:
            return False
        self.abandoned[place] = failure.at(place, "warning")
        return True


def run_jobs(
    jobs: Iterable[Job[Result]], processes: int = 1, keeps_imports: bool = False
) -> Generator[Result, None, None]:
    """The results of `jobs` in their order. Close the iterator to stop the workers early.

    If it `keeps_imports`, this process loads what its workers had to, for the next ones' sake.
    """
    waiting = (_Attempt(index, job) for index, job in enumerate(jobs))
    finished: dict[int, Result] = {}
    next_index = 0
    with contextlib.closing(_Pool[Result]()) as pool:
        while True:
            while pool.busy < processes and (attempt := next(waiting, None)):
                pool.submit(attempt)
            while next_index in finished:
                yield finished.pop(next_index)
                next_index += 1
            if not pool.busy:
                return
            finished.update(pool.collect())
            for module in pool.imported if keeps_imports else ():
                with contextlib.suppress(ImportError):
                    importlib.import_module(module)


class _Pool(Generic[Result]):
    """The worker processes, each idle or busy with one attempt."""

    def __init__(self) -> None:
        self.imported: list[str] = []
        self._idle: list[_Worker] = []
        self._working: dict[_Worker, _Attempt[Result]] = {}

    @property
    def busy(self) -> int:
        return len(self._working)

    def submit(self, attempt: _Attempt[Result]) -> None:
        worker = self._idle.pop() if self._idle else _Worker(siblings=self._working)
        self._working[worker] = attempt
        worker.send(attempt)

    def collect(self) -> Iterator[tuple[int, Result]]:
        """Wait for a worker, and yield the jobs that are now finished, with their indices."""
        with selectors.DefaultSelector() as selector:
            for worker in self._working:
                selector.register(worker.replies, selectors.EVENT_READ, worker)
            while not (ready := [key.data for key, _ in selector.select(_TICK_SECONDS)]):
                self._show_progress()
        self._show_progress()
        for worker in ready:
            reply = worker.receive(self._working[worker].job.timeout)
            attempt = self._working.pop(worker)
            if not isinstance(reply, _Failure):
                self._idle.append(worker)
                result, imported = reply
                self.imported += imported
                yield attempt.index, result
            elif attempt.abandon(worker.place, reply):
                self.submit(attempt)
            else:
                why = reply.at(worker.place, "error")
                yield attempt.index, attempt.job.give_up(why)

    def _show_progress(self) -> None:
        """Report the job that has run longest, which is the one that is waited for."""
        worker, attempt = min(self._working.items(), key=lambda each: each[1].started)
        if (listener := progress_listener.get()) and (path := getattr(attempt.job, "path", "")):
            listener(path, worker.place[0], time.monotonic() - attempt.started)

    def close(self) -> None:
        for worker in [*self._idle, *self._working]:
            worker.stop()


class _Worker:
    """The parent's handle on one forked process."""

    def __init__(self, siblings: Iterable[_Worker]) -> None:
        self._shared_place = mmap.mmap(-1, _PLACE.size)
        self._status: int | None = None
        read_jobs, self._jobs = _pipe()
        self.replies, write_replies = _pipe()
        self._pid = os.fork()
        if self._pid == 0:
            # A worker must see its pipe close when the parent dies, so it keeps no other end.
            _serve(read_jobs, write_replies, self._shared_place, [*siblings, self])
        read_jobs.close()
        write_replies.close()

    @property
    def place(self) -> Place:
        line, column = _PLACE.unpack(self._shared_place)
        return line, column

    def send(self, attempt: _Attempt[Any]) -> None:
        _PLACE.pack_into(self._shared_place, 0, *_WHOLE_FILE)
        with contextlib.suppress(BrokenPipeError):  # `receive` reports a dead worker.
            pickle.dump(attempt, self._jobs)
            self._jobs.flush()

    def receive(self, timeout: float) -> Any:
        """The job's result, or a `_Failure`, after which the worker is gone."""
        try:
            reply = pickle.load(self.replies)
        except (EOFError, pickle.UnpicklingError):
            return _cause_of_death(self.stop(), timeout)
        if isinstance(reply, _Failure):
            self.stop()
        return reply

    def stop(self) -> int:
        """End the process and any compiler that it started. Returns its exit code."""
        if self._status is None:
            for kill in (os.kill, os.killpg):
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    kill(self._pid, signal.SIGKILL)
            self._status = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
            self.close_pipes()
        return self._status

    def close_pipes(self) -> None:
        self.replies.close()
        with contextlib.suppress(BrokenPipeError):
            self._jobs.close()


def _pipe() -> tuple[IO[bytes], IO[bytes]]:
    """Open a pipe above the standard streams, which may be closed and which a worker replaces."""
    ends = os.pipe()
    reader, writer = (fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, 3) for end in ends)
    for end in ends:
        os.close(end)
    return os.fdopen(reader, "rb"), os.fdopen(writer, "wb")


def _cause_of_death(status: int, timeout: float) -> _Failure:
    if status == -signal.SIGALRM:
        return _Failure(Code.TIMEOUT, f"gave up after {timeout:g} s; --timeout allows more")
    cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    return _Failure(Code.WORKER_DIED, f"the analysis ended abruptly ({cause})")


def _serve(
    jobs: IO[bytes], replies: IO[bytes], place: mmap.mmap, inherited: Iterable[_Worker]
) -> NoReturn:
    try:
        for worker in inherited:
            worker.close_pipes()
        _isolate()
        gc.freeze()  # To collect among the parent's objects would only copy their pages.
        while True:
            replies.write(_work(pickle.load(jobs), place))
            replies.flush()
    finally:
        os._exit(1)


def _isolate() -> None:
    """Leave the terminal and its signals to the parent, and bound the memory."""
    os.setsid()
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    for number in (signal.SIGALRM, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGALRM})
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # Where there is no /proc, or the limit is already lower, it stays as it is.
    with contextlib.suppress(OSError, ValueError), open("/proc/self/statm") as pages:
        limit = int(pages.read().split()[5]) * mmap.PAGESIZE + limits.WORKER_MEMORY
        soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if soft == resource.RLIM_INFINITY or limit < soft:
            resource.setrlimit(resource.RLIMIT_DATA, (limit, hard))


def _prepare(job: Job[Any]) -> None:
    """Load a job's modules, and keep their many lasting objects out of every collection."""
    modules = len(sys.modules)
    gc.disable()
    try:
        job.prepare()
    finally:
        if len(sys.modules) > modules:
            gc.freeze()
        gc.enable()


def _work(attempt: _Attempt[Any], shared_place: mmap.mmap) -> bytes:
    def on_work(place: Place | None) -> None:
        _PLACE.pack_into(shared_place, 0, *(place or _WHOLE_FILE))
        signal.setitimer(signal.ITIMER_REAL, min(attempt.job.timeout, limits.LONGEST_WAIT))

    try:
        loaded = set(sys.modules)
        _prepare(attempt.job)
        on_work(None)
        result = attempt.job.run(attempt.abandoned, on_work)
        return pickle.dumps((result, [name for name in sys.modules if name not in loaded]))
    except MemoryError:
        failure = _Failure(Code.OUT_OF_MEMORY, "the analysis ran out of memory")
    except Exception as error:
        if os.environ.get("CLOOP_TRACEBACK"):
            import traceback

            traceback.print_exc()
        summary = f"{type(error).__name__}: {error}".splitlines()[0][: limits.QUOTED_CHARACTERS]
        failure = _Failure(Code.INTERNAL_ERROR, f"a bug in cloop stopped the analysis ({summary})")
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    return pickle.dumps(failure)
