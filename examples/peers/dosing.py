"""The model of `src/bin/oral.rs`, on the logs of its unknowns, and its truths by quadrature."""

from typing import Any

import numpy as np
from scipy.special import log_ndtr, logsumexp

DOSE, TOXIC_TROUGH, NOISE = 300.0, 7.0, 0.2
HOURS = np.array([0.5, 1.0, 2.0, 4.0, 8.0, 24.0])
# Absorption, clearance and volume.
CENTRES, SPREADS = np.log([1.2, 4.0, 40.0]), np.array([0.4, 0.35, 0.25])


def log_levels(maths: Any, absorption: Any, decay: Any, volume: Any) -> Any:
    """In a last axis, which the arguments must have room for."""
    gap = maths.exp(-decay * HOURS) - maths.exp(-absorption * HOURS)
    return maths.log(DOSE / volume * absorption / (absorption - decay) * gap)


def log_excess(absorption: Any, decay: Any, volume: Any) -> Any:
    """Above 0 if the trough is toxic."""
    gap = 1 / np.expm1(12 * decay) - 1 / np.expm1(12 * absorption)
    return np.log(DOSE / volume * absorption / (absorption - decay) * gap / TOXIC_TROUGH)


def truths(logs: Any) -> Any:
    """Each patient's two answers. Given the two rates, the log of the volume is normal."""
    axes = np.linspace(-3.5, 3.3, 200), np.linspace(-6.01, 0.2, 700)
    first, second = (axis.ravel() for axis in np.meshgrid(*axes))
    absorption, decay = np.exp(first), np.exp(second)
    curves = log_levels(np, absorption[:, None], decay[:, None], 1.0)
    limit, by_clearance = log_excess(absorption, decay, 1.0), CENTRES[1] - second
    precisions = np.array([*SPREADS[1:] ** -2, len(HOURS) / NOISE**2])
    sd, answers = precisions.sum() ** -0.5, []
    for patient in logs:
        gaps = curves - patient
        guesses = np.stack([by_clearance, np.full_like(first, CENTRES[2]), gaps.mean(axis=1)])
        mean = precisions @ guesses * sd**2
        squares = precisions @ (guesses - mean) ** 2 + precisions[2] * gaps.var(axis=1)
        weights = -0.5 * (squares + ((first - CENTRES[0]) / SPREADS[0]) ** 2)
        weights -= logsumexp(weights)
        exposure = DOSE * np.exp(weights - second - mean + sd**2 / 2).sum()
        answers.append([exposure, np.exp(logsumexp(weights + log_ndtr((limit - mean) / sd)))])
    return np.array(answers)


def error(estimates: Any, exact: Any) -> float:
    """The larger of the two answers' errors. Each is its 90th percentile, as a normal's deviation."""
    can_be_held = exact[:, 1] > 1e-300
    gaps = np.nan_to_num(np.abs(estimates / exact - 1), nan=np.inf)[can_be_held]
    return float(np.quantile(gaps, 0.9, axis=0).max() / 1.645)
