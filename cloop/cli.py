"""The `cloop` command: runs a subcommand, and turns every way it can end into an exit status."""

from __future__ import annotations

import atexit
import contextlib
import gc
import importlib
import signal
from collections.abc import Sequence

from cloop.commands.arguments import parse_arguments
from cloop.errors import Error
from cloop.invariants.limits import rare_collections
from cloop.reports.console import BAD_INPUT, Console


@rare_collections()  # Imports make many objects, and no garbage.
def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse_arguments(argv)
    atexit.register(gc.freeze)  # The interpreter's last collection would free nothing of use.
    console = Console(arguments.verbosity)
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _stop)
    try:
        command = importlib.import_module(f"cloop.commands.{arguments.command}")
        return int(command.run(arguments, console))
    except Error as error:
        console.message(error.path, error.note)
        return BAD_INPUT
    except KeyboardInterrupt:
        console.say("cloop: interrupted")
        return 128 + signal.SIGINT
    except BrokenPipeError:
        return 128 + signal.SIGPIPE
    except OSError as error:
        with contextlib.suppress(OSError):
            failure = Error(str(error.filename or "cloop"), "system", error.strerror or str(error))
            console.message(failure.path, failure.note)
        return BAD_INPUT


def _stop(number: int, _frame: object) -> None:
    """Unwind, so that workers are stopped and temporary files removed."""
    raise SystemExit(128 + number)
