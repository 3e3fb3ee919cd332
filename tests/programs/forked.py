"""Runs `cloop` in a fork, which shares this process's imports: they outlast most cases."""

import importlib
import multiprocessing
import os
import subprocess
import sys
from tempfile import TemporaryFile

from cloop.cli import main

for module in ("z3", "flint", "networkx", "cloop.analysis.files", "cloop.invariants.proof.rings"):
    importlib.import_module(module)


def cloop(*words, text="", folder="."):
    with TemporaryFile("w+") as given, TemporaryFile("w+") as out, TemporaryFile("w+") as err:
        given.write(text)
        given.seek(0)

        def run():
            os.chdir(folder)
            for number, stream in enumerate((given, out, err)):
                os.dup2(stream.fileno(), number)
            sys.exit(main(list(words)))

        child = multiprocessing.get_context("fork").Process(target=run)
        child.start()
        child.join()
        out.seek(0)
        err.seek(0)
        done = subprocess.CompletedProcess(words, child.exitcode, out.read(), err.read())
    assert done.returncode == 0, done.stderr
    return done
