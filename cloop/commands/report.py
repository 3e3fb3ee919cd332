"""`cloop report`: list each loop with its clauses, assumptions and reasons."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace

from cloop.commands.shared import Tally, project_of
from cloop.editing.plan import Plan, hide_own_annotations
from cloop.errors import Error
from cloop.jobs.annotating import Analysis
from cloop.jobs.projects import analyze_files
from cloop.jobs.verifying import copy_of
from cloop.options import Request
from cloop.reports import data, findings, github, markdown, sarif, terminal
from cloop.reports.console import Console, counted
from cloop.results import Note
from cloop.verifiers.cbmc import contracts_file, tools


def run(arguments: Namespace, console: Console) -> int:
    inputs = project_of(arguments).inputs(arguments.paths)
    is_for_cbmc = any(item.options.to == "cbmc" for item in inputs)
    form = arguments.format or ("contracts" if is_for_cbmc else "text")
    if form == "contracts":
        tools.require()
    # CBMC skips what it does not know, so the report can be its file of contracts too.
    has_contracts = is_for_cbmc and form in ("contracts", "json") and tools.is_installed()
    contracts: list[data.Json] = []
    analyses = analyze_files(
        inputs, Request(details=True, bounds="all" if form == "json" else ""), arguments.jobs
    )
    tally, results = Tally(), []
    found: list[findings.Finding] = []
    with console.progress(analyses, len(inputs)) as each:
        for analysis in each:
            tally.add(analysis.result)
            results.append(analysis.result)
            console.messages(analysis.path, analysis.result.messages)
            console.trace(analysis.result)
            if has_contracts and analysis.input.options.to == "cbmc":
                contracts += _loop_contracts(analysis, console)
            match form:
                case "text":
                    console.write_lines(terminal.report(analysis.result, console.paint))
                case "github" | "sarif":
                    found += findings.of_report(analysis)
    tally.warn_of_missing(arguments.function, console)
    refuted = sum(len(loop.refuted) for result in results for loop in result.loops)
    summary = str(tally) + (f"; {counted(refuted, 'invariant')} refuted" if refuted else "")
    functions = {"functions": contracts} if has_contracts else {}
    match form:
        case "contracts":
            console.write(data.dump(functions))
        case "json":
            console.write(data.dump(data.report(results) | functions))
        case "sarif":
            console.write(data.dump(sarif.log(found, successful=not console.failed)))
        case "github":
            console.write_lines(github.commands(found))
        case "markdown":
            console.write_lines(markdown.report(results, summary))
    return console.finish(summary)


def _loop_contracts(analysis: Analysis, console: Console) -> Iterator[data.Json]:
    """The file's part of what CBMC's `--loop-contracts-file` takes."""
    result = analysis.result
    if result.failed or not any(loop.clauses for loop in result.loops):
        return
    bare = hide_own_annotations(analysis.source.text)
    try:
        for entry in contracts_file.entries(
            replace(copy_of(analysis), original=bare, plan=Plan(result))
        ):
            if isinstance(entry, Note):
                console.message(analysis.path, entry)
            else:
                yield entry
    except Error as error:
        console.message(error.path, error.note)
