"""OpenTURNS's three ways to a small probability, each timed to an error against the truth."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import openturns as ot
from reliability import Problem

SEEDS = 20
DRAWS = 5000

Run = Callable[[], tuple[float, float]]
"""Gives an estimate, and the seconds that more draws would not add to."""


def sample(algorithm: Any) -> float:
    algorithm.setBlockSize(DRAWS // 5)
    algorithm.setMaximumOuterSampling(5)
    algorithm.setMaximumCoefficientOfVariation(0.0)
    algorithm.run()
    return float(algorithm.getResult().getProbabilityEstimate())


def methods(problem: Problem) -> dict[str, Run]:
    inputs = ot.JointDistribution(problem.inputs)
    names = [f"x{index}" for index in range(len(problem.inputs))]
    margin = ot.CompositeRandomVector(
        ot.SymbolicFunction(names, [problem.margin]), ot.RandomVector(inputs)
    )
    event = ot.ThresholdEvent(margin, ot.Less(), 0.0)

    def form() -> tuple[float, float]:
        started, solver = time.perf_counter(), ot.AbdoRackwitz()
        solver.setStartingPoint(inputs.getMean() + ot.Point(len(names), 0.1))
        search = ot.FORM(solver, event)
        search.run()
        fixed = time.perf_counter() - started
        return sample(ot.PostAnalyticalImportanceSampling(search.getResult())), fixed

    return {
        "subset simulation": lambda: (sample(ot.SubsetSampling(event)), 0.0),
        "FORM with importance sampling": form,
        "cross-entropy": lambda: (
            sample(ot.StandardSpaceCrossEntropyImportanceSampling(event, 0.2)),
            0.0,
        ),
    }


def seconds_to(goal: float, run: Run, truth: float) -> float:
    """The time of its draws is scaled at 1/N, which flatters a method whose error is a bias."""
    squares, fixed, drawing = [], [], []
    for seed in range(SEEDS):
        ot.RandomGenerator.SetSeed(seed)
        started = time.perf_counter()
        try:
            estimate, setting_up = run()
        except (RuntimeError, TypeError, ValueError):
            return float("inf")
        drawing.append(time.perf_counter() - started - setting_up)
        fixed.append(setting_up)
        squares.append((estimate / truth - 1) ** 2)
    scale = statistics.mean(squares) / goal**2
    return statistics.median(fixed) + statistics.median(drawing) * scale


def quickest(problem: Problem, goal: float) -> tuple[float, str]:
    ot.TBB.Disable()
    ot.Log.Show(ot.Log.NONE)
    return min(
        (seconds_to(goal, run, problem.truth), name) for name, run in methods(problem).items()
    )
