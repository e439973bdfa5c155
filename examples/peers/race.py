"""Prints the time to an answer at 1%, beside the strongest peers. `run` starts this."""

import csv
import json
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import dosing
import numpy as np
import reliability
import with_laplace
import with_nutpie
import with_openturns

GOAL = 0.01
PATIENTS = 1000
# What `estimate` chooses for this table, when it has an error to reach.
BRIEF_STEPS = 1500
# The fewest that get an error bar and a check. The Laplace fit has neither.
CHECKED_DRAWS = 64


def output(*command: object) -> tuple[str, float]:
    started = time.perf_counter()
    done = subprocess.run(list(map(str, command)), capture_output=True, check=True, text=True)
    return done.stdout, time.perf_counter() - started


def runs(folder: Path, name: str) -> list[dict[str, float]]:
    found: list[dict[str, float]] = json.loads(output(folder / "race", name)[0])[name]
    return found


def mean_seconds(timed: list[dict[str, float]]) -> float:
    return statistics.mean(run["seconds"] for run in timed)


def failures(folder: Path) -> None:
    print("| Problem | Truth | amci | Its error | OpenTURNS | Its best method | Ratio |")
    print("|" + " --- |" * 7)
    ratios = []
    for name, problem in reliability.problems().items():
        # A machine's speed drifts, so amci runs both before and after its peer.
        ours = runs(folder, name)
        theirs, method = with_openturns.quickest(problem, GOAL)
        ours += runs(folder, name)
        error = statistics.mean((run["estimate"] / problem.truth - 1) ** 2 for run in ours) ** 0.5
        own = mean_seconds(ours) * max(1, error / GOAL) ** 2
        ratios.append(theirs / own)
        cells = f"{problem.truth:.1e} | {own:.2g} s | {error:.1%} | {theirs:.2g} s | {method}"
        print(f"| `{name}` | {cells} | {ratios[-1]:.2g} |", flush=True)
    print(f"\nThe median ratio is {statistics.median(ratios):.2g}.")
    one, two = (mean_seconds(runs(folder, name)) for name in ["rp63", "rp63 on two threads"])
    print(f"Two threads on `rp63`: {one / two:.2f} times one")


def patients(program: Path, scratch: Path) -> None:
    table, estimator = scratch / "patients.csv", scratch / "oral.amci"
    table.write_text(output(program, "simulate", "--rows", PATIENTS)[0])
    logs = np.log(np.loadtxt(table, delimiter=",", skiprows=1))
    exact = dosing.truths(logs)

    def measure(*flags: Any) -> tuple[float, str]:
        """The error, and the cells of a line."""
        text, seconds = output(program, "estimate", table, *flags)
        lines = list(csv.DictReader(text.splitlines()))
        estimates, spreads = (
            np.array([float(line[column] or "nan") for line in lines]).reshape(-1, 2)
            for column in ["estimate", "std_error"]
        )
        is_ok = np.array([line["status"] == "ok" for line in lines]).reshape(-1, 2)
        wrong = is_ok & (np.abs(estimates - exact) > np.maximum(6 * spreads, 1e-3 * exact))
        error = dosing.error(estimates, exact)
        trust = f"{is_ok.sum()} ok, {wrong.sum()} of them wrong"
        return error, f"{seconds:.2g} | error {error:.2%}, {trust}"

    def ours(name: str, *flags: Any) -> None:
        print(f"| amci, {name} | {measure('--rel-error', GOAL, *flags)[1]} |", flush=True)

    def fewest_draws(name: str, least: int, *flags: Any) -> None:
        """As the Laplace fit does, this gets the fewest draws that reach the goal."""
        for samples in (least << power for power in range(12)):
            error, cells = measure("--threads", 1, "--samples", samples, *flags)
            if error <= GOAL:
                break
        else:
            cells += ", short of the goal"
        print(f"| amci, {name}, with `--samples {samples}` | {cells} |", flush=True)

    print(f"\n| {PATIENTS:,} patients | Seconds | |\n| --- | --- | --- |")
    ours("training included", "--threads", 1)
    brief = f"{BRIEF_STEPS} steps of training included"
    fewest_draws(brief, CHECKED_DRAWS, "--steps", BRIEF_STEPS)
    training = output(program, "train", "--out", estimator)[1]
    ours(f"after {training:.0f} s of default training", "--from", estimator, "--threads", 1)
    ours("the same on two threads", "--from", estimator, "--threads", 2)
    fewest_draws("trained", CHECKED_DRAWS, "--from", estimator)
    fewest_draws("trained, with or without error bars", 1, "--from", estimator)
    seconds, draws = with_laplace.seconds_to(GOAL, logs, exact)
    print(f"| Laplace with importance sampling | {seconds:.2g} | {draws} draws |")
    mean, both = with_nutpie.seconds_to(GOAL, logs, exact)
    print(f"| nutpie | {both:.2g} | {mean:.2g} for the mean alone |")


if __name__ == "__main__":
    print(", ".join(f"{name} {version(name)}" for name in ["openturns", "nutpie", "numpy"]), "\n")
    failures(Path(sys.argv[1]))
    with tempfile.TemporaryDirectory() as name:
        patients(Path(sys.argv[1], "oral"), Path(name))
