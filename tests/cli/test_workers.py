"""A loop that hangs, crashes or eats memory costs only itself."""

import hashlib
import os
import signal
from dataclasses import dataclass

import pytest

from cloop.invariants.limits import WORKER_MEMORY
from cloop.jobs.workers import run_jobs


def hang():
    """Brings the worker's timer forward, so that no other work has to beat a short one."""
    left, _ = signal.setitimer(signal.ITIMER_REAL, 0.05)
    assert 0 < left <= Loops.timeout
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)


TROUBLES = {
    "fine": lambda: None,
    "native hang": hang,
    "killed": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "greedy": lambda: bytearray(2 * WORKER_MEMORY),
    "buggy": lambda: 1 // 0,
}


@dataclass
class Loops:
    """Has one loop a line, each of which meets the trouble that it names."""

    troubles: list
    before: str = "fine"
    timeout: float = 600

    def prepare(self):
        pass

    def run(self, abandoned, on_work):
        TROUBLES[self.before]()
        outcomes = []
        for line, trouble in enumerate(self.troubles, 1):
            if (line, 1) in abandoned:
                outcomes.append(abandoned[line, 1].code)
            else:
                on_work((line, 1))
                TROUBLES[trouble]()
                outcomes.append(os.getpid() if trouble == "fine" else "survived")
        return outcomes

    def give_up(self, why):
        return why.level, why.code


@pytest.mark.parametrize(
    ("trouble", "code"),
    [
        ("native hang", "timeout"),
        pytest.param("killed", "worker-died", marks=pytest.mark.fault("worker-died")),
        ("greedy", "out-of-memory"),
        pytest.param("buggy", "internal-error", marks=pytest.mark.fault("internal-error")),
    ],
)
def test_trouble_costs_one_loop_or_one_file(trouble, code):
    jobs = [Loops(["fine", trouble, "fine"]), Loops([], trouble), Loops([])]
    loops, file, last = run_jobs(jobs, 2)
    assert loops == [loops[0], code, loops[0]]
    assert (file, last) == (("error", code), [])


def test_workers_are_reused_keep_the_order_and_end():
    results = list(run_jobs([Loops(["fine"] * size) for size in range(1, 20)], 2))
    assert [len(result) for result in results] == list(range(1, 20))
    workers = {result[0] for result in results}
    assert len(workers) == 2
    for worker in workers:
        with pytest.raises(ProcessLookupError):
            os.kill(worker, 0)
