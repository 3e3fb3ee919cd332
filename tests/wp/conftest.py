"""Stand-ins for `frama-c`, on top of the command-line fixtures."""

import shutil
from pathlib import Path

import pytest

from cloop.editing.plan import plan_edits
from cloop.options import Options
from cloop.results import FileResult
from cloop.verifiers.common.copy import AnnotatedCopy
from tests.cli.conftest import cloop, thrice  # noqa: F401

HERE = Path(__file__).parent


def copy_of(text, *loops, path="a.c", **options):
    """The text with the clauses of these loops."""
    return AnnotatedCopy(path, Options(**options), text, plan_edits(text, FileResult(path, loops)))


@pytest.fixture
def stand_in(cloop):  # noqa: F811
    """Puts a shell script first on the path, as `frama-c`."""

    def install(script):
        cloop.write("bin/frama-c", f"#!/bin/sh\n{script}\n").chmod(0o755)
        cloop.environment["PATH"] = f"{cloop / 'bin'}:{cloop.environment['PATH']}"

    return install


@pytest.fixture
def patient(stand_in):
    """A flag for a long wait, with CVC4 alone. It gives up at once, so load decides nothing."""
    real = shutil.which("frama-c")
    stand_in(f"""
        [ "$1" = -wp-detect ] || exec '{real}' "$@"
        '{real}' -wp-detect | grep CVC4
    """)
    return "--wp-timeout=120"


@pytest.fixture
def replay(cloop, stand_in):  # noqa: F811
    """Makes `a.c` a recording's program, and `frama-c` play it back. Returns its folder."""

    def install(name):
        for file in (HERE / "frama-c-34" / name).iterdir():
            cloop.write(f"recording/{file.name}", file.read_bytes())
        cloop.write("a.c", (cloop / "recording/cloop-copy.c").read_bytes())
        stand_in(f"""
            echo "$@" >>'{cloop / "commands"}'
            case $1 in
            -version) exec cat '{HERE}/frama-c-34/version.txt';;
            -wp-list-provers) exec cat '{HERE}/frama-c-34/list-provers.txt';;
            -print-share-path) exec echo '{cloop / "share"}';;
            esac
            cp *.yaml '{cloop.path}' 2>/dev/null
            cd '{cloop / "recording"}'
            cp *.json *.csv *.dot "$OLDPWD" 2>/dev/null
            cat output.txt
            exit "$(cat status.txt)"
        """)
        return cloop / "recording"

    return install
