"""What each source of candidates is worth: what is lost when it alone is turned off.

    python -m benchmarks.ablation [--judge COMMAND] [--work FOLDER] [-v] FOLDER...

One run of every file records which sources led to a written clause. Each source is then turned off
for only those files, and the judge is asked only where the clauses changed. A judge is given a
file's path, and exits with 0 if the file verifies. Sources can cover for each other, and one may
help only with a proof on the way. So name those that look idle after `--together --only`, which
reruns every file, before deleting them.

A folder's `options` file may hold `--blind`, which hides `//@ assert` lines from cloop, and
`--variants`, which is passed to the judge. A file's `// cloop: FLAGS` are passed to cloop.
"""

from __future__ import annotations

import argparse
import hashlib
import importlib
import json
import math
import os
import pkgutil
import re
import shlex
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from benchmarks.corpus import samples
from cloop.cli import main as run_cloop
from cloop.invariants.inference import techniques
from cloop.invariants.inference.specification.search import TECHNIQUE, InvariantSearch
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.trace import LoopTrace

INFERENCE = "cloop.invariants.inference"
# The sources that no stage names, by their attribute in the module that calls them.
MUTATIONS = [
    "mutator:Mutator._with_bound_replaced",
    "mutator:Mutator._while_index_in_range",
    "mutator:Mutator._once_started",
    "mutator:Mutator._element_in_progress",
    "mutator:Mutator._partial_results",
    "mutator:Mutator._cut_twice",
    "mutator:Mutator._with_other_total",
    "mutations:QuantifierBlock.segments",
    "mutations:QuantifierBlock.points",
    "mutations:same_index",
    "mutations:relation_left",
    "mutations:with_one_argument",
    "mutations:what_is_left",
]
# These supply what is mutated, so each is credited with all that the search finds after it.
SEARCH_INPUTS = [
    "search:InvariantSearch._flags",
    "search:InvariantSearch._for_each_index",
    "search:InvariantSearch._untouched",
    "search:InvariantSearch._before_last_steps",
    "search:unchanged_ranges",
    "cuts:_far",
]
CALLED_BY_DRIVER = {
    "spacer": "spacer:strengthening",
    "scaffolding.unfoldings": "scaffolding:unfoldings",
}


def name_of(technique: techniques.Technique) -> str:
    return f"{technique.__module__.rpartition('.')[2]}.{technique.__name__}"


def staged(stage: tuple[Any, ...]) -> Iterator[str]:
    for each in stage:
        yield from staged(each) if isinstance(each, tuple) else [name_of(each)]


def stages() -> dict[str, tuple[Any, ...]]:
    return {name: x for name, x in vars(techniques).items() if isinstance(x, tuple)}


def sources() -> list[str]:
    in_stages = staged(tuple(stages().values()))
    return list(dict.fromkeys([*in_stages, *CALLED_BY_DRIVER, *MUTATIONS, *SEARCH_INPUTS]))


def patch(place: str, wrap: Callable[[Any], Any]) -> None:
    path, _, attribute = place.replace(":", ".").rpartition(".")
    owner = pkgutil.resolve_name(f"{INFERENCE}.{path}")
    setattr(owner, attribute, wrap(getattr(owner, attribute)))


def turn_off(names: Sequence[str]) -> None:
    """Patch this process, which must be a fork that ends with the run."""

    def without(stage: tuple[Any, ...]) -> tuple[Any, ...]:
        kept = (x for x in stage if isinstance(x, tuple) or name_of(x) not in names)
        return tuple(without(x) if isinstance(x, tuple) else x for x in kept)

    for name, stage in stages().items():
        setattr(techniques, name, without(stage))
    for name in names:
        if name in CALLED_BY_DRIVER:
            patch(f"techniques.{CALLED_BY_DRIVER[name]}", lambda _: lambda *_: [])
        elif name in MUTATIONS + SEARCH_INPUTS:
            patch(f"specification.{name}", lambda _: lambda *_: [])


def record_provenance(log: Path) -> None:
    """Patch this process to log a line for each written clause: the sources that proposed it."""
    yielded: dict[t.Term, set[str]] = defaultdict(set)
    mutants: dict[t.Term, t.Term] = {}
    inputs: set[str] = set()
    settled, normalised = LoopTrace.settled, InvariantSearch._normalised

    def watch(name: str, source: Any) -> Any:
        def watched(*args: Any) -> Iterator[Any]:
            for found in source(*args):
                if name in SEARCH_INPUTS:
                    inputs.add(name)
                else:
                    yielded[found if isinstance(found, t.Term) else found.term()].add(name)
                yield found

        return lambda *args: list(watched(*args)) if name in SEARCH_INPUTS else watched(*args)

    def remember(search: InvariantSearch, guess: t.Term) -> t.Term | None:
        if (normal := normalised(search, guess)) is not None:
            mutants[normal] = guess
        return normal

    def settle(trace: LoopTrace, term: t.Term, fate: str, kind: Any = "invariant") -> None:
        settled(trace, term, fate, kind)
        if fate in ("written", "already there") and kind == "invariant":
            names = set(trace.guesses[kind, term].techniques)
            credits = [(name, len(names)) for name in names]
            if TECHNIQUE in names:
                parts = t.subterms(mutants.get(term, term))
                families = {name for part in parts for name in yielded.get(part, ())}
                credits += [(name, len(names)) for name in families | inputs]
            with log.open("a") as lines:
                lines.writelines(f"{name} {rivals}\n" for name, rivals in credits)

    for name in MUTATIONS + SEARCH_INPUTS:
        patch(f"specification.{name}", lambda source, name=name: watch(name, source))  # type: ignore[misc]
    patch("specification.search:InvariantSearch._normalised", lambda _: remember)
    LoopTrace.settled = settle  # type: ignore[method-assign,assignment]


@dataclass(frozen=True)
class Case:
    """A C file, the flags that cloop gets for it, and the command that judges the result."""

    path: Path
    flags: tuple[str, ...]
    judge: tuple[str, ...] = ()
    is_blind: bool = False


@dataclass
class Outcome:
    """An annotated file. `used` has each source of a clause, with the fewest that proposed one."""

    text: str
    seconds: float
    used: dict[str, int]

    @property
    def clauses(self) -> list[str]:
        return [line.strip() for line in self.text.splitlines() if "cloop" in line]


def cases_in(folder: Path, judge: str, *flags: str) -> Iterator[Case]:
    for path in sorted(folder.resolve().rglob("*.c")) if folder.is_dir() else [folder.resolve()]:
        files = (parent / "options" for parent in path.parents)
        options = next((x.read_text().split() for x in files if x.is_file()), [])
        text = path.read_text("latin-1")
        own = shlex.split(" ".join(re.findall(r"// cloop: (.*)", text)))
        variants = ["--variants"] * (bool(judge) and not flags and "--variants" in options)
        is_blind = "--blind" in options and "// sighted" not in text
        command = (*shlex.split(judge), *variants)
        yield Case(path, ("-I", str(path.parent), *own, *flags), command, is_blind)


class Runner:
    """Runs cloop and the judge, and keeps each result in the `work` folder."""

    def __init__(self, work: Path) -> None:
        self.work = work

    def _cached(self, key: object, compute: Callable[[], Any]) -> Any:
        path = self.work / hashlib.sha256(repr(key).encode()).hexdigest()
        if not path.exists():
            path.write_text(json.dumps(compute()))
        return json.loads(path.read_text())

    def annotate(self, case: Case, off: Sequence[str] = ()) -> Outcome:
        key = case.path, case.flags, case.is_blind, sorted(off)
        return Outcome(*self._cached(key, lambda: self._annotate(case, off)))

    def _annotate(self, case: Case, off: Sequence[str]) -> tuple[str, float, dict[str, int]]:
        text = case.path.read_text("latin-1")
        with tempfile.TemporaryDirectory() as folder:
            given, out, log = (Path(folder, name) for name in ("in.c", "out.c", "log"))
            given.write_text(
                text.replace("//@ assert", "// hidden") if case.is_blind else text, "latin-1"
            )
            log.touch()
            if (child := os.fork()) == 0:
                try:
                    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
                    turn_off(off) if off else record_provenance(log)
                    steady = ["--no-cache", "-j1", "--timeout", "600"]
                    run_cloop(["annotate", str(given), "-o", str(out), *steady, *case.flags])
                finally:
                    os._exit(0)
            usage = os.wait4(child, 0)[2]
            text = out.read_text("latin-1") if out.exists() else text
            credits = [line.split() for line in log.read_text().splitlines()]
        used = dict(sorted(((name, int(count)) for name, count in credits), reverse=True))
        text = text.replace("// hidden", "//@ assert") if case.is_blind else text
        return text, usage.ru_utime + usage.ru_stime, used

    def verifies(self, case: Case, text: str) -> bool:
        def ask() -> bool:
            with tempfile.TemporaryDirectory() as folder:
                for sibling in case.path.parent.iterdir():
                    if sibling != case.path:
                        Path(folder, sibling.name).symlink_to(sibling)
                Path(folder, case.path.name).write_text(text, "latin-1")
                command = [*case.judge, str(Path(folder, case.path.name))]
                return subprocess.run(command, capture_output=True).returncode == 0

        return bool(self._cached((case.judge, text), ask))


@dataclass
class Effect:
    """What turning sources off did to the files that were `rerun`. `used` counts their users."""

    used: int
    rerun: int = 0
    changed: list[str] = field(default_factory=list)
    clauses_lost: int = 0
    unverified: list[Path] = field(default_factory=list)


def measure(
    runner: Runner, usual: dict[Case, Outcome], off: Sequence[str], options: argparse.Namespace
) -> Effect:
    """Rerun the files with the sources turned off, those likeliest to lose a clause first."""
    rivals = {
        case: min((outcome.used[name] for name in off if name in outcome.used), default=math.inf)
        for case, outcome in usual.items()
    }
    used = [case for case in usual if rivals[case] < math.inf]
    effect, cases = Effect(len(used)), usual if options.together else used
    order = sorted(cases, key=lambda case: (rivals[case], not case.judge, usual[case].seconds))
    for case in order[: options.most]:
        before, after = usual[case], runner.annotate(case, off)
        effect.rerun += 1
        if after.text == before.text:
            continue
        lines = [f"\n    - {x}" for x in before.clauses if x not in after.clauses]
        effect.clauses_lost += len(lines)
        lines += [f"\n    + {x}" for x in after.clauses if x not in before.clauses]
        effect.changed.append(f"{case.path}{''.join(lines)}")
        if (
            case.judge
            and not runner.verifies(case, after.text)
            and runner.verifies(case, before.text)
        ):
            effect.unverified.append(case.path)
            if len(effect.unverified) == options.enough:
                break
    return effect


def main(words: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("folders", nargs="*", type=Path, metavar="FOLDER")
    add("--judge", default="", metavar="COMMAND", help="without it, only clauses are compared")
    add(
        "--cbmc",
        action="append",
        default=[],
        type=Path,
        metavar="FOLDER",
        help="run with `--to cbmc`",
    )
    add("--cbmc-judge", default="", metavar="COMMAND")
    add("--real", type=int, metavar="N", help="also every Nth file of the real C, with no judge")
    add("--only", nargs="+", choices=sources(), metavar="SOURCE", help="turn off only these")
    add("--together", action="store_true", help="turn them all off at once, in every file")
    add("--most", type=int, metavar="N", help="rerun at most N files for a source")
    add("--enough", type=int, metavar="N", help="leave a source once N files no longer verify")
    add("--work", type=Path, help="keeps results between runs; empty it when cloop changes")
    add("-v", action="store_true", help="list the clauses that changed")
    given = parser.parse_args(words)
    cases = [case for folder in given.folders for case in cases_in(folder, given.judge)]
    cases += [
        x for folder in given.cbmc for x in cases_in(folder, given.cbmc_judge, "--to", "cbmc")
    ]
    for sample in list(samples())[:: given.real] if given.real else ():
        folders = (sample.path.parent, *sample.includes)
        cases.append(Case(sample.path, tuple(f"-I{folder}" for folder in folders)))
    for module in (
        "z3",
        "flint",
        "networkx",
        "cloop.analysis.files",
        "cloop.invariants.proof.rings",
    ):
        importlib.import_module(module)  # Once, and not in every fork.
    with tempfile.TemporaryDirectory() as scratch:
        runner = Runner(given.work or Path(scratch))
        runner.work.mkdir(parents=True, exist_ok=True)
        usual = {case: runner.annotate(case) for case in cases}
        print(
            f"{len(usual)} files\n{'source':44} used rerun changed clauses lost  no longer verified"
        )
        names = given.only or sources()
        for off in [names] if given.together else [[name] for name in names]:
            x = measure(runner, usual, off, given)
            counts = f"{x.used:4} {x.rerun:5} {len(x.changed):7} {x.clauses_lost:12}"
            lost = " ".join(f"{path.parent.name}/{path.name}" for path in x.unverified)
            print(f"{' '.join(off):44} {counts}  {lost}".rstrip(), flush=True)
            for change in x.changed if given.v else ():
                print(f"  {change}", flush=True)


if __name__ == "__main__":
    main()
