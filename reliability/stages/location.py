"""Where a changepoint lies: a posterior over every candidate, averaged over shapes and over a bend or a step."""

from dataclasses import dataclass

import numpy as np

from ..data import Floats
from ..periods import Periods
from .noise import Noise

#: The prior of the jump in the log rate at a changepoint, as pairs of a standard deviation and a probability. Most
#: changes are bends with no jump, a few are steps, and very few are collapses.
JUMP_PRIOR = ((0.0, 0.95), (1.0, 0.04), (5.0, 0.01))
#: The shapes before a changepoint are an exponential and three powers of time, whose origins lie these shares of the
#: stage's length before its start. The prior is nearly even, as rises take all these shapes.
BEFORE_PRIOR, BEFORE_ORIGINS = np.array([0.25, 0.35, 0.25, 0.15]), np.array([0.01, 0.1, 0.4])
#: The shapes after it are an exponential, which is by far the likeliest, and two powers of time. One slows, from an
#: origin 0.3 of the stage's length before its start. The other quickens, towards 1.3 times the length of both stages.
AFTER_PRIOR, SLOWING_ORIGIN, QUICKENING_END = np.array([0.9, 0.05, 0.05]), 0.3, 1.3
LEAST_RATE = 0.2  # failures per period; nearer to zero, the likelihood is far from quadratic in the log rate
#: The posterior's peak is sought within 3 periods of the given cut. It ends at this share of its height.
PEAK_REACH, TROUGH = 3, 0.003
#: The share left out on each side of the interval. Averaging over shapes widens the posterior, so this was set by
#: simulation: the middle 88.5% holds the true changepoint 90% of the time.
TAIL = 0.0575


@dataclass(frozen=True)
class Location:
    """The edge nearest the posterior median, counted within the segment, and a 90% interval in the data's time."""

    cut: int
    low: float
    high: float


def _regress(x: Floats, weight: Floats, response: Floats) -> tuple[Floats, Floats, Floats]:
    """A weighted line for each shape and candidate: its residual sum of squares, and its value and variance at 0."""
    total = weight.sum(axis=1)
    level = weight @ response / total
    weighted = weight * x
    centre = weighted @ np.ones(response.size) / total
    sxx = np.maximum(np.vecdot(weighted, x) - total * centre**2, 1e-12)
    slope = (weighted @ response - total * centre * level) / sxx
    squares = weight @ response**2 - total * level**2 - slope**2 * sxx
    return squares, level - slope * centre, 1 / total + centre**2 / sxx


def locate(periods: Periods, mean: Floats, cut: int, noise: Noise, shortest: int) -> Location:
    """Locate the one changepoint of a segment, given the expected counts of two stages that meet at `cut`."""
    size, clock, middles = len(periods), periods.clock, periods.middles
    candidates = np.arange(shortest, size - shortest + 1)
    # The likelihood is taken as quadratic in the log rate around the given fit, which makes each candidate a
    # weighted regression.
    mean = np.maximum(mean, LEAST_RATE * periods.lengths)
    response = np.log(mean / periods.lengths) + (periods.counts - mean) / mean
    weight = noise.weight(mean) / noise.inflation

    at = clock[candidates, None]
    earlier = middles < at
    since = np.maximum(middles - at, 0)
    origin, end = SLOWING_ORIGIN * (size - clock[cut]), QUICKENING_END * size
    before = [middles - at, *(np.log(middles + c) - np.log(at + c) for c in clock[cut] * BEFORE_ORIGINS)]
    after = [since, np.log1p(since / origin), np.log(end - middles) - np.log(end - at)]
    squares_0, value_0, variance_0 = (a[:, None] for a in _regress(np.array(before), weight * earlier, response))
    squares_1, value_1, variance_1 = _regress(np.array(after), weight * ~earlier, response)

    jump, variance = value_1 - value_0, variance_0 + variance_1
    joins = [np.log(prior) - (jump**2 / (variance + s**2) + np.log(variance + s**2)) / 2 for s, prior in JUMP_PRIOR]
    log_posterior = np.array(joins)
    log_posterior += np.log(np.outer(BEFORE_PRIOR, AFTER_PRIOR))[:, :, None] - (squares_0 + squares_1) / 2
    # Under e^−100 nothing counts, and `exp` is slow where it underflows.
    mass = np.exp(np.maximum(log_posterior - log_posterior.max(), -100)).sum(axis=(0, 1, 2))

    # A peak beyond a deep trough is some other change, not doubt about this one.
    first = max(cut - shortest - PEAK_REACH, 0)
    start = first + int(np.argmax(mass[first : cut - shortest + PEAK_REACH + 1]))
    troughs = np.cumsum(mass < TROUGH * mass[start])
    mass = np.where(troughs == troughs[start], mass, 0) if mass[start] > TROUGH * mass.max() else mass

    # An edge stands for the half period on each side of it.
    cumulative = np.append(0, mass.cumsum()) / mass.sum()
    low, median, high = np.interp([TAIL, 0.5, 1 - TAIL], cumulative, np.append(candidates, candidates[-1] + 1) - 0.5)
    best = int(np.clip(np.floor(median + 0.5), candidates[0], candidates[-1]))
    bounds = np.interp([min(low, best - 0.5), max(high, best + 0.5)], np.arange(size + 1), periods.edges)
    return Location(best, float(bounds[0]), float(bounds[1]))
