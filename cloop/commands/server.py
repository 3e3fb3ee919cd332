"""`cloop server`: speak the Language Server Protocol on standard input and output."""

from __future__ import annotations

import importlib.util
from argparse import Namespace

from cloop.commands.shared import project_of
from cloop.errors import Error
from cloop.reports.console import Console


def run(arguments: Namespace, console: Console) -> int:
    if importlib.util.find_spec("pygls") is None:
        text = "the server needs pygls: run `pip install '.[server]'` in cloop's clone"
        raise Error("cloop", "no-pygls", text)
    from cloop.server.protocol import serve

    return serve(project_of(arguments), arguments.jobs)
