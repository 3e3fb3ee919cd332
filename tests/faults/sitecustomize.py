"""Logs each fault that cloop catches in itself, whatever then becomes of the message.

tests/conftest.py puts this folder on PYTHONPATH, so each Python that a test starts runs this.
"""

import os
import sys
from importlib.machinery import PathFinder

LOG = "CLOOP_TEST_FAULTS"
CODES = ("internal-error", "lowering-failed", "worker-died")
CARRIERS = {"cloop.results": "Note", "cloop.invariants.ir.reasons": "Reason"}


def watch(module):
    carrier = getattr(module, CARRIERS[module.__name__])
    construct = carrier.__init__

    def logging(self, *arguments, **keywords):
        construct(self, *arguments, **keywords)
        if self.code in CODES:
            with open(os.environ[LOG], "a") as log:
                log.write(
                    f"{self.code} {self.text!a} {sys.exception()!a}".replace("\n", " ") + "\n"
                )

    logging.__wrapped__ = construct  # For `inspect.signature`.
    carrier.__init__ = logging


class Watcher:
    """Waits for cloop to be imported: some tests check what is imported, and from where."""

    def find_spec(self, name, path, target=None):
        spec = PathFinder.find_spec(name, path) if name in CARRIERS else None
        if spec:
            execute = spec.loader.exec_module
            spec.loader.exec_module = lambda module: (execute(module), watch(module))
        return spec


if __name__ == "sitecustomize" and LOG in os.environ:
    sys.meta_path.insert(0, Watcher())
