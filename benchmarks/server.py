"""The time of a running server's action on cubes.c, beside `cloop annotate --no-cache`.

python -m benchmarks.server

An action is timed from the request for the list until the edit has come.
"""

from __future__ import annotations

import statistics
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from benchmarks.speed import CLOOP, ENVIRONMENT, measure, row
from tests.server.client import Client, Document

CUBES = Path(__file__).parents[1] / "c_examples" / "cubes.c"
ROUNDS = 9


def main() -> None:
    original, seconds, baseline = CUBES.read_text(), defaultdict(list), []
    with (
        tempfile.TemporaryDirectory() as cache,
        Client(env=ENVIRONMENT | {"CLOOP_CACHE_DIR": cache}) as client,
    ):
        document = Document(client, CUBES, original)
        document.diagnostics()
        for number in range(ROUNDS):
            # A new name gives the function a model that the cache has not seen.
            renamed = original.replace("z", f"z{number}")
            edited = "// A new line.\n" + renamed.replace("12", "11")
            for case, text in (
                ("the loop edited", renamed),
                ("the file edited elsewhere", edited),
                ("the text unchanged", edited),
            ):
                document.change(text)
                started = time.perf_counter()
                document.apply("while", "Insert this loop's clauses")
                seconds[case].append(time.perf_counter() - started)
                assert "x == n*n*n" in document.text
            baseline.append(measure([CLOOP, "annotate", "--no-cache", str(CUBES)])[0])
    for case, times in seconds.items():
        row(f"action, {case} / annotate", *map(statistics.median, (times, baseline)))


if __name__ == "__main__":
    main()
