"""How much a curve grows over a period, in logarithms."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..data import Floats

# Gauss-Legendre nodes and weights on (0, 1).
_RULE = [((x + 1) / 2, w / 2) for x, w in zip(*np.polynomial.legendre.leggauss(5), strict=True)]


def log_gap(one: Any, other: Any) -> Floats:
    """ln |e^one - e^other|."""
    # fmin turns the NaN of two equal infinities into a gap of nothing.
    return np.maximum(one, other) + np.log(-np.expm1(np.fmin(-np.abs(one - other), 0)))


def period_masses(tails: tuple[Floats, Floats], periods: Floats, log_rate: Callable[[Floats], Floats]) -> Floats:
    """The growth between the two rows of `periods`, given the log tail at each.

    A stray report far from a bulk import lies where the tail has underflowed. Its period is integrated from the rate.
    """
    masses = log_gap(*tails)
    if masses.flat[masses.argmin()] > -690:  # quicker than `min`
        return masses
    lost = (np.minimum(*tails) > -1e-300) | (np.maximum(*tails) == -np.inf)
    return np.where(lost, _far_masses(periods[0], periods[1], log_rate), masses) if lost.any() else masses


def _far_masses(starts: Floats, ends: Floats, log_rate: Callable[[Floats], Floats]) -> Floats:
    """So far out, the rate falls all but exponentially from the nearer edge. Quadrature supplies the remainder."""
    falling = log_rate(starts) > log_rate(ends)
    edge, inward, h = np.where(falling, starts, ends), np.where(falling, 1, -1), 1e-7 * ends
    top = log_rate(edge)
    slope = (top - log_rate(edge + inward * h)) / h
    share = -np.expm1(-slope * (ends - starts))
    remainder = np.zeros_like(top)
    for node, weight in _RULE:
        depth = -np.log1p(-share * node) / slope
        remainder += weight * np.exp(log_rate(edge + inward * depth) - top + slope * depth)
    return np.fmax(top + np.log(remainder * share / slope), -np.inf)
