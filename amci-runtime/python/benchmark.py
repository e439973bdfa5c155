"""Times the package beside the command line and Rust.

    python benchmark.py FOLDER

`FOLDER` holds release builds of the examples `tail_1d` and `speed`.
"""

import io
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

import amci

SOURCE = Path(__file__).parents[2] / "examples/src/bin/tail_1d.rs"


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return statistics.median(once() for _ in range(repeats))


def main(programs: Path, folder: Path) -> None:
    estimator = amci.open(programs / "tail_1d").train()
    table, saved, rows = estimator.simulate(100_000), folder / "tail.amci", folder / "rows.csv"
    estimator.save(saved)
    table.to_csv(rows, index=False)
    command = [str(it) for it in [programs / "tail_1d", "estimate", rows, "--from", saved]]
    printed = subprocess.check_output(command, stderr=subprocess.DEVNULL)
    expected = pd.read_csv(io.BytesIO(printed), float_precision="round_trip")["estimate"]
    print("the same numbers:", estimator.estimate(table)["estimate"].equals(expected))
    ours = median_seconds(lambda: estimator.estimate(table), 3)
    theirs = median_seconds(lambda: subprocess.run(command, capture_output=True, check=True), 3)
    print(f"100,000 rows: {ours:.2f} s, against {theirs:.2f} s: {ours / theirs:.2f} times")

    ours = median_seconds(lambda: estimator.estimate({"y": 1.2, "theta": 3.0}), 2000)
    theirs = float(subprocess.check_output([programs / "speed", "--one-query", saved]))
    print(f"one query: {1e3 * ours:.2f} ms, against {1e3 * theirs:.2f} ms in Rust")

    amci.compile(SOURCE)
    script = (
        f"import amci, time; t = time.time(); amci.compile({str(SOURCE)!r}); print(time.time() - t)"
    )
    seconds = float(subprocess.check_output([sys.executable, "-c", script]))
    print(f"compiling an unchanged model, in a new process: {seconds:.3f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
