"""A developer's command that prints the model of one function."""

from __future__ import annotations

import argparse
import sys

from cloop.analysis.analyser import FileAnalyser
from cloop.editing.plan import hide_own_annotations
from cloop.errors import Error
from cloop.frontend.reading.source import ReadError, Source
from cloop.invariants import limits
from cloop.invariants.ir.dump import dump
from cloop.invariants.ir.reasons import Reason
from cloop.options import Options
from cloop.project.files import read_bytes


@limits.room_for_analysis()
def main() -> None:
    parser = argparse.ArgumentParser("scripts/dump-model", description=__doc__)
    parser.add_argument("file")
    parser.add_argument("function")
    parser.add_argument("--calls", action="store_true", help="before its calls are expanded")
    parser.add_argument("--to", choices=("acsl", "cbmc"), default="acsl", help="the profile")
    parser.add_argument("-I", action="append", default=[], metavar="DIR")
    parser.add_argument("-D", action="append", default=[], metavar="NAME[=VALUE]")
    given = parser.parse_args()
    try:
        text = hide_own_annotations(Source.decode(read_bytes(given.file)).text)
    except (Error, ReadError) as error:
        sys.exit(str(error))
    options = Options(include_dirs=given.I, defines=given.D, to=given.to)
    program = FileAnalyser(text, given.file, options, {}, lambda _: None).program
    definition = program.unit.function(given.function)
    function = program.lower(definition) if definition else None
    if function is None or isinstance(function, Reason):
        reasons = [function] if function else [message.reason for message in program.messages]
        sys.exit(f"`{given.function}` has no model" + "".join(f": {x.text}" for x in reasons))
    print(dump(program.with_calls(given.function) if given.calls else function.model.body))


if __name__ == "__main__":
    main()
