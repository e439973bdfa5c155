"""A Laplace fit with importance sampling, for all patients at once in NumPy.

The tail gets a second proposal, at the likeliest point of the event. Both take Sobol points.
"""

import time
from collections.abc import Callable
from typing import Any

import dosing
import numpy as np
from scipy.special import logsumexp
from scipy.stats import norm, qmc

STEPS = 12
WIDENING = 1.15
NUMBERS_AT_ONCE = 1 << 16


def unknowns(points: Any) -> tuple[Any, Any, Any]:
    absorption, clearance, volume = np.moveaxis(np.exp(points), -1, 0)
    return absorption, clearance / volume, volume


def residuals(points: Any, logs: Any) -> Any:
    curves = dosing.log_levels(np, *(unknown[..., None] for unknown in unknowns(points)))
    scores = (points - dosing.CENTRES) / dosing.SPREADS
    return np.concatenate([(curves - logs) / dosing.NOISE, scores], axis=-1)


def excess(points: Any) -> Any:
    return dosing.log_excess(*unknowns(points))


def linearised(function: Callable[[Any], Any], points: Any) -> tuple[Any, Any]:
    value = function(points)
    return value, np.stack(
        [function(points + 1e-6 * unit) - value for unit in np.eye(3)], -1
    ) / 1e-6


def fit(logs: Any, points: Any, is_in_event: bool) -> tuple[Any, Any]:
    """By Gauss and Newton's steps: each patient's mode, and a factor of the covariance there."""
    for _ in range(STEPS):
        value, slopes = linearised(lambda at: residuals(at, logs), points)
        covariance = np.linalg.inv(np.einsum("pij,pik->pjk", slopes, slopes))
        step = -np.einsum("pjk,pik,pi->pj", covariance, slopes, value)
        if is_in_event:
            gap, normal = linearised(excess, points)
            way = np.einsum("pjk,pk->pj", covariance, normal)
            pull = -(gap + (normal * step).sum(1)) / (normal * way).sum(1)
            step += np.maximum(pull, 0)[:, None] * way
        points = points + step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True))
    return points, WIDENING * np.linalg.cholesky(covariance)


def weighted(logs: Any, mode: Any, factor: Any, noise: Any) -> tuple[Any, Any]:
    points = mode[:, None] + noise @ factor.transpose(0, 2, 1)
    squares = (residuals(points, logs[:, None]) ** 2).sum(-1) - (noise**2).sum(-1)
    return points, np.linalg.slogdet(factor)[1][:, None] - 0.5 * squares


def answers(logs: Any, draws: int) -> Any:
    noise = norm.ppf(qmc.Sobol(3, seed=0).random(draws))
    posterior = fit(logs, np.tile(dosing.CENTRES, (len(logs), 1)), False)
    event, size, found = fit(logs, posterior[0], True), max(1, NUMBERS_AT_ONCE // draws), []
    for own in (slice(first, first + size) for first in range(0, len(logs), size)):
        points, weights = weighted(logs[own], posterior[0][own], posterior[1][own], noise)
        evidence = logsumexp(weights, axis=1)
        exposure = logsumexp(weights - points[..., 1], axis=1) + np.log(dosing.DOSE)
        points, weights = weighted(logs[own], event[0][own], event[1][own], noise)
        tail = logsumexp(np.where(excess(points) > 0, weights, -np.inf), axis=1)
        found.append(np.exp(np.stack([exposure, tail], 1) - evidence[:, None]))
    return np.concatenate(found)


def seconds_to(goal: float, logs: Any, exact: Any) -> tuple[float, int]:
    """With the fewest draws that reach `goal`."""
    for draws in (2**power for power in range(8, 18)):
        started = time.perf_counter()
        with np.errstate(all="ignore"):
            estimates = answers(logs, draws)
        elapsed = time.perf_counter() - started
        if dosing.error(estimates, exact) <= goal:
            break
    return elapsed, draws
