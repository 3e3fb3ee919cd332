"""The grammar of the command line, and its help."""

from __future__ import annotations

import argparse
import os
import re
import shlex
from collections.abc import Sequence

from cloop.options import Options
from cloop.reports.console import NORMAL, QUIET, VERBOSE
from cloop.version import VERSION

REPORT_FORMATS = ("text", "json", "sarif", "github", "markdown")
_PATHS_HELP = "C files or folders; - is standard input; with -p and no PATH, the whole build"
_EXAMPLES = {
    "cloop": """\
  cloop annotate -i prog.c         write loop annotations into prog.c
  cloop verify prog.c              see what Frama-C's WP then proves
  cloop explain prog.c:12          show the recurrences of the loop on line 12
  cloop report -p build            list the loops of a whole build
  cloop review main                see what this branch did to them

exit status: 0 done; 1 --check, lint, review or verify found something; 2 bad usage or input""",
    "annotate": """\
  cloop annotate prog.c -o annotated.c
  cloop annotate --diff -I include src/
  cloop annotate -i -p build --verified
  cloop annotate -i --contracts src/ include/
  cloop annotate -i --requires module.c
  cloop annotate -i --to cbmc src/
  cloop annotate -i --remove src/""",
    "bounds": """\
  cloop bounds src/
  cloop bounds --entry main --check *.c
  cbmc prog.c --unwinding-assertions --unwindset "$(cloop bounds --format unwindset prog.c)\"""",
    "explain": """\
  cloop explain prog.c:12
  cloop explain prog.c --vars x,y --format json
  cloop explain prog.c:12 --format dot | dot -Tsvg > loop.svg""",
    "lint": """\
  cloop lint src/
  cloop lint -p build --format sarif > cloop.sarif""",
    "report": """\
  cloop report src/
  cloop report --to cbmc prog.c > contracts.json
  cloop report -p build --format sarif > cloop.sarif""",
    "review": """\
  cloop review HEAD                the working tree against the last commit
  cloop review v1.0..v1.1 src/     one revision against another
  cloop review main...HEAD --format markdown""",
    "server": """\
  cloop server                     an editor starts it; see docs/editors.md
  cloop server -p build --contracts""",
    "verify": """\
  cloop verify prog.c
  cloop verify --rte --function sum prog.c
  cloop verify --requires src/ --format sarif > cloop.sarif
  cloop verify --to cbmc --harness proofs/sum.c prog.c""",
}


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    # argparse stops collecting paths at the first flag, so the later ones are left over.
    flags = rest[: rest.index("--")] if "--" in rest else rest
    unknown = [word for word in flags if word.startswith("-") and word != "-"]
    if unknown or (rest and "paths" not in arguments):
        parser.error(f"unrecognized arguments: {' '.join(unknown or rest)}")
    if rest:
        arguments.paths += [word for word in rest if word != "--"]
    return arguments


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cloop",
        description="Finds what C loops keep true, and writes it for Frama-C or CBMC to prove.",
        epilog=f"examples:\n{_EXAMPLES['cloop']}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"cloop {VERSION}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary, add_arguments in (
        ("annotate", "write loop invariants, assigns and variants", _annotate),
        ("bounds", "say how often each loop can run, with a proof", _bounds),
        ("explain", "show a loop's slice, recurrences, closed forms and ideal", _explain),
        ("lint", "find overruns and endless loops, each with a run", _lint),
        ("report", "list each loop with its clauses, assumptions and reasons", _report),
        ("review", "say what a change did to the invariants", _review),
        ("server", "serve an editor, by the Language Server Protocol", _written),
        ("verify", "annotate a copy, run WP or CBMC, and say what is proved", _verify),
    ):
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=f"examples:\n{_EXAMPLES[name]}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        add_arguments(command)
        _shared(command)
    return parser


def _annotate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="*", metavar="PATH", help=_PATHS_HELP)
    where = parser.add_mutually_exclusive_group().add_argument
    where("-o", "--output", metavar="FILE", help="write to FILE, not to standard output")
    where("-i", "--in-place", action="store_true", help="change the files themselves")
    where("--diff", action="store_true", help="print the changes as a patch")
    where("--check", action="store_true", help="write nothing; exit 1 if a file would change")
    what = parser.add_mutually_exclusive_group().add_argument
    what("--remove", action="store_true", help="take cloop's annotations out, or those of --to")
    what("--verified", action="store_true", help="keep only the clauses that WP proves")
    _written(parser)
    _prover(parser, "with --verified")


def _bounds(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="*", metavar="PATH", help=_PATHS_HELP)
    add("--entry", metavar="NAME", help="the files are the whole program, which starts here")
    add("--check", action="store_true", help="exit 1 for a loop with no bound, or a false pragma")
    add("--to", choices=("acsl", "cbmc"), help="whose contracts to read (default: ACSL)")
    _format(parser, (*REPORT_FORMATS, "unwindset"))


def _explain(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("place", metavar="FILE[:LINE]", help="LINE is that of a loop's keyword")
    parser.add_argument(
        "--vars", type=_names, metavar="a,b,c", help="eliminate the other changing variables"
    )
    _format(parser, ("text", "json", "dot", "mermaid"))


def _lint(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="*", metavar="PATH", help=_PATHS_HELP)
    _format(parser, REPORT_FORMATS)


def _written(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to write").add_argument
    add("--to", choices=("acsl", "cbmc"), help="for Frama-C's WP (the default), or for CBMC")
    meaning = "also `assigns` and `ensures` for the functions that the files define"
    add("--contracts", action=argparse.BooleanOptionalAction, help=meaning)
    meaning = "as --contracts, and the `requires` of static helpers, to rule out run-time errors"
    add("--requires", action=argparse.BooleanOptionalAction, help=meaning)
    meaning = "only the loop clauses that a goal needs"
    add("--minimal", action=argparse.BooleanOptionalAction, help=meaning)
    add = parser.add_argument_group("with --to cbmc").add_argument
    add("--harness", action="append", metavar="FILE", help="a C file that is compiled beside each")
    meaning = "those of `cbmc`, as in --cbmc-flags=--smt2"
    add("--cbmc-flags", type=_words, default=(), metavar="FLAGS", help=meaning)
    meaning = "write MACRO for __CPROVER_WORD, or with the word `loop` around each clause"
    add("--cbmc-macro", action="append", metavar="WORD=MACRO", help=meaning)


def _report(parser: argparse.ArgumentParser) -> None:
    _written(parser)
    parser.add_argument("paths", nargs="*", metavar="PATH", help=_PATHS_HELP)
    meaning = "default: text, or with --to cbmc the JSON for `--loop-contracts-file`"
    parser.add_argument("--format", choices=REPORT_FORMATS, help=meaning)


def _review(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("revision", metavar="REV", help="a git revision, A..B or A...B")
    parser.add_argument("paths", nargs="*", metavar="PATH", help="only these files or folders")
    _format(parser, REPORT_FORMATS)


def _verify(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="*", metavar="PATH", help=_PATHS_HELP)
    _written(parser)
    _prover(parser, "proving")
    _format(parser, ("text", "json", "sarif", "github"))
    meaning = "with --rte: prove nothing, and print the missing `requires` as a patch"
    parser.add_argument("--diff", action="store_true", help=meaning)
    meaning = "with --to cbmc: start from this function (default: harness, or main)"
    parser.add_argument("--entry", metavar="NAME", help=meaning)


def _format(parser: argparse.ArgumentParser, formats: Sequence[str]) -> None:
    parser.add_argument("--format", choices=formats, default="text", help="default: text")


def _prover(parser: argparse.ArgumentParser, title: str) -> None:
    add = parser.add_argument_group(title).add_argument
    meaning = "also prove that there is no run-time error (-wp-rte)"
    add("--rte", action=argparse.BooleanOptionalAction, help=meaning)
    meaning = 'more for `frama-c`, as in --wp-flags="-wp-prover z3"'
    add("--wp-flags", type=_words, default=(), metavar="FLAGS", help=meaning)
    add("--wp-timeout", type=_count, default=3, metavar="SECONDS", help="for one goal (default: 3)")


def _shared(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading C").add_argument
    add("-I", dest="include_dirs", action="append", metavar="DIR", help="look for headers in DIR")
    for flag, kind, value, meaning in (
        ("-D", _definition, "NAME[=VALUE]", "define a macro"),
        ("-U", _undefinition, "NAME", "undefine a macro"),
    ):
        add(flag, dest="macros", action="append", type=kind, metavar=value, help=meaning)
    add("--std", "-std", metavar="STANDARD", help="the C dialect, such as c99 or gnu17")
    add("-p", dest="database", metavar="PATH", help="compile_commands.json, or its folder")

    add = parser.add_argument_group("finding invariants").add_argument
    add("--function", action="append", metavar="NAME", help="only this function (repeatable)")
    for switch, meaning in (
        ("--reals", "treat floating point as exact (WP: -wp-model +real)"),
        ("--assume-no-wrap", "assume no unsigned wrap-around (WP: -warn-unsigned-overflow)"),
        ("--closed-forms", "write powers and factorials with logic functions"),
    ):
        add(switch, action=argparse.BooleanOptionalAction, help=meaning)

    add = parser.add_argument_group("running").add_argument
    limit = f"give up on one loop after this long (default: {Options.timeout:g})"
    add("--timeout", type=_seconds, metavar="SECONDS", help=limit)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    add("-j", "--jobs", type=_count, default=cores or 1, metavar="N", help="default: all cores")
    for names, level, meaning in (
        (("-q", "--quiet"), QUIET, "print no message but errors"),
        (("-v", "--verbose"), VERBOSE, "print every reason, assumption and limit"),
    ):
        add(*names, dest="verbosity", action="store_const", const=level, help=meaning)
    add("--no-cache", dest="cache", action="store_false", help="neither use nor keep results")
    add("--trace", action="store_true", help="print each guess, its fate, and where the time went")
    parser.set_defaults(verbosity=NORMAL)


def _definition(text: str) -> tuple[str, str]:
    return "-D", _macro(text)


def _undefinition(text: str) -> tuple[str, str]:
    return "-U", _macro(text)


def _macro(text: str) -> str:
    if not re.fullmatch(r"(?!\d)[\w$]+([=(].*)?", text):
        raise argparse.ArgumentTypeError(f"{text!r} does not start with a macro's name")
    return text


def _names(text: str) -> tuple[str, ...]:
    names = tuple(dict.fromkeys(name.strip() for name in text.split(",") if name.strip()))
    if not names:
        raise argparse.ArgumentTypeError("expected names, separated by commas")
    return names


def _words(text: str) -> tuple[str, ...]:
    try:
        return tuple(shlex.split(text))
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def _seconds(text: str) -> float:
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number of seconds")
