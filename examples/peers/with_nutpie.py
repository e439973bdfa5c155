"""nutpie on the drug model, compiled once and run for each patient."""

import time
from typing import Any

import dosing
import numpy as np
import nutpie
import pymc as pm

PATIENTS = 20
WARM_UP, DRAWS = 200, 2000


def seconds_to(goal: float, logs: Any, exact: Any) -> tuple[float, float]:
    """For the whole table: the mean alone, and both answers. Compiling is not timed.

    Both are scaled from a few patients, and at 1/N. The tail is that of the median patient, and its
    draws are taken to be independent.
    """
    with pm.Model() as model:
        x = pm.Normal("x", dosing.CENTRES, dosing.SPREADS)
        curve = dosing.log_levels(pm.math, *map(pm.math.exp, [x[0], x[1] - x[2], x[2]]))
        pm.Normal("y", curve, dosing.NOISE, observed=pm.Data("logs", logs[0]))
    compiled = nutpie.compile_pymc_model(model)

    def run(draws: int) -> tuple[float, float]:
        started, squares = time.perf_counter(), 0.0
        for patient, truth in zip(logs[:PATIENTS], exact, strict=False):
            own = compiled.with_data(logs=patient)
            trace = nutpie.sample(
                own, draws=draws, tune=WARM_UP, chains=1, seed=0, progress_bar=False
            )
            exposure = dosing.DOSE * np.exp(-trace.posterior["x"].values[0, :, 1]).mean()
            squares += (exposure / truth[0] - 1) ** 2 / PATIENTS
        return (time.perf_counter() - started) / PATIENTS, squares

    run(1)
    (fixed, _), (whole, square) = run(1), run(DRAWS)
    each, chance = (whole - fixed) / DRAWS, float(np.median(exact[:, 1]))
    needed = [DRAWS * square / goal**2, (1 - chance) / chance / goal**2]
    return len(logs) * (fixed + each * needed[0]), len(logs) * (fixed + each * max(needed))
