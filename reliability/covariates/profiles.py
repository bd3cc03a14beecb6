"""Profile-likelihood intervals: how far a quantity can move, with all else refitted, before the fit gets too poor."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np
import scipy  # which loads `linalg` and `optimize` only on use

from ..newton import maximise
from ..units import Floats
from .likelihood import WIDEST, Likelihood

#: Steps from the estimate, in logarithms or on the link's scale. An end that lies beyond the last is infinite.
STEPS = 0.125 * 2.0 ** np.arange(10)
PRECISION = 1e-4  # of an end, as a share of its distance from the estimate
FEWEST = 1e-6  # an estimate of fewer faults counts as none, and the steps start here so that they reach whole faults


def coefficient_interval(model: Likelihood, weights: Floats, critical: float) -> tuple[float, float]:
    """Of `weights` · coefficients. `critical` is twice the drop in log-likelihood at the ends."""
    size = math.hypot(*weights)
    along, across = weights / size, scipy.linalg.null_space(weights[None] / size)

    def loglik(move: float, free: Floats) -> Floats:
        return model(model.best + move * along + free @ across.T)

    starts = np.clip((np.vstack([model.best, model.starts]) - model.best) @ across, -WIDEST, WIDEST)
    bounds = [-WIDEST] * across.shape[1], [WIDEST] * across.shape[1]
    low, high = (_reach(loglik, starts, bounds, model.peak.value, critical, side) for side in (-1, 1))
    estimate = float(weights @ model.best)
    return estimate + size * low, estimate + size * high


def faults_interval(model: Likelihood, log_share: Callable[[Floats], Floats], critical: float) -> tuple[float, float]:
    """Of the expected number in a share of all faults, which depends on the coefficients."""
    estimate = float(model.log_omega(model.best) + log_share(model.best))
    origin = max(estimate, math.log(FEWEST))

    def loglik(move: float, coefficients: Floats) -> Floats:
        return model(coefficients, origin + move - log_share(coefficients))

    reach = partial(_reach, loglik, np.vstack([model.best, model.starts]), model.bounds, model.peak.value, critical)
    low = reach(-1) if origin == estimate else -math.inf
    return float(np.exp(origin + low)), float(np.exp(origin + reach(1)))


def _reach(
    loglik: Callable[[float, Floats], Floats],
    starts: Floats,
    bounds: tuple[list[float], list[float]],
    top: float,
    critical: float,
    side: int,
) -> float:
    """The move, to one side, at which the best `loglik` has dropped from `top` by half of `critical`."""
    tried = list(starts)

    @cache
    def excess(move: float) -> float:
        """The root of the deviance is nearly straight in the move, so its crossing takes few steps to find."""
        if not move:
            return -math.sqrt(critical)
        peak = maximise(partial(loglik, move), np.array(tried), *bounds)
        tried.append(np.array(peak.point))
        return math.sqrt(min(max(2 * (top - peak.value), 0), 1e12)) - math.sqrt(critical)

    inside = 0.0
    for move in (side * STEPS).tolist():
        if excess(move) > 0:
            return float(scipy.optimize.brentq(excess, inside, move, rtol=PRECISION))
        inside = move
    return side * math.inf
