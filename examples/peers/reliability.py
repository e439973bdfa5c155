"""The problems of `src/bin/race`: their limit states for OpenTURNS, and their truths by quadrature."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import openturns as ot
from scipy import integrate
from scipy.stats import chi2, gamma, norm


@dataclass
class Problem:
    """It fails where `margin` is below zero."""

    inputs: list[ot.Distribution]
    margin: str
    truth: float


def mean_over_normal(chance: Callable[[float], float], *breaks: float) -> float:
    def term(x: float) -> float:
        return float(norm.pdf(x) * chance(x))

    return float(integrate.quad(term, -12, 12, points=[0, *breaks], epsabs=0, limit=400)[0])


def four_branch(gap: float) -> float:
    return 1.0 if abs(gap) > 3.5 else float(2 * norm.sf(3 + 0.2 * gap**2))


def ridge(x: float) -> float:
    crest = 2 + np.exp(-0.1 * x**2) + (0.2 * x) ** 4
    return float(norm.sf(min(crest, 4.5 / x)) if x > 0 else norm.sf(crest) + norm.cdf(4.5 / x))


def total(term: str, indices: range) -> str:
    return "(" + "+".join(term.format(index) for index in indices) + ")"


def problems() -> dict[str, Problem]:
    two, along, across = [ot.Normal()] * 2, "(x0+x1)/sqrt(2)", "(x0-x1)/sqrt(2)"
    paraboloid = integrate.quad(lambda s: chi2.pdf(s, 99) * norm.sf(0.1 * s - 4.5), 10, 250)[0]
    return {
        "four_branch": Problem(
            two,
            f"min(3+0.2*({across})^2-abs({along}), 3.5-abs({across}))",
            mean_over_normal(four_branch, -3.5, 3.5),
        ),
        "rp35": Problem(
            two, "min(2+exp(-0.1*x0^2)+(0.2*x0)^4-x1, 4.5-x0*x1)", mean_over_normal(ridge)
        ),
        "rp111": Problem(
            two, "12.5-abs(x0*x1)", mean_over_normal(lambda x: 2 * norm.sf(12.5 / abs(x)))
        ),
        "rp54": Problem(
            [ot.Exponential(1)] * 20, total("x{}", range(20)) + "-8.951", gamma.cdf(8.951, 20)
        ),
        "rp63": Problem(
            [ot.Normal()] * 100, f"0.1*{total('x{}^2', range(1, 100))}-4.5-x0", paraboloid
        ),
        "rp22": Problem(
            two,
            f"2.5+0.2*({across})^2-{along}",
            mean_over_normal(lambda x: norm.sf(2.5 + 0.2 * x**2)),
        ),
        "rp31": Problem(
            two, "2+256*x0^4-x1", mean_over_normal(lambda x: norm.sf(2 + 256 * x**4), -0.5, 0.5)
        ),
        "rp107": Problem([ot.Normal()] * 10, "5*sqrt(10)-" + total("x{}", range(10)), norm.sf(5)),
        "overload": Problem(
            [ot.LogNormal(1, 0.1), ot.LogNormal(0, 0.2)], "x0-x1", norm.sf(1 / np.hypot(0.1, 0.2))
        ),
    }
