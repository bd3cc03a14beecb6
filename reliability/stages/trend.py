"""The steady trend of one segment of periods: ln rate = level + slope × shape(t), for the best of a few shapes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import fdtrc

from ..data import Floats
from ..periods import Periods
from .noise import LEAST_COUNT, Noise

Phase = Literal["rising", "falling", "flat", "unknown"]

PARAMETERS = 2.5  # a level, a slope, and half a parameter for the coarse choice of shape
LEAST_FAILURES = 10  # fewer could show only an extreme trend, and a few stray reports can mimic one
TREND_LEVEL = 0.02  # below the usual 5%, because the segment's ends and its noise were estimated from the same counts
BEND_PENALTY = 2.0  # the deviance that a bent shape must save over the exponential: AIC's price for one parameter
#: The offsets c of the bent shapes, from sharp to mild, where u runs from 0 to 1 through the segment. Powers of (c + u)
#: are the rates of contagion and of Musa-Okumoto. Powers of (c + 1 − u) include a straight fall.
FROM_START, FROM_END = np.array([0.002, 0.03, 0.12, 0.4])[:, None], np.array([0.1, 0.5])[:, None]
PSEUDOCOUNT = 0.01  # added to each period, it keeps the slope finite beside a run of empty ones
#: Newton's method, in the log rate. It converges quadratically, so a last step of 0.03 leaves an error near 0.001.
#: Steps are shortened to 2 so as not to overshoot, and log rates are held within ±60 so as not to overflow.
MOST_STEPS, TOLERANCE, LONGEST_STEP, MOST_LOG_RATE = 25, 0.03, 2, 60.0


@dataclass(frozen=True, eq=False)
class Trend:
    """The expected counts under the best shape, and under the exponential one with its slope.

    `ends` are the log rates of the first and last periods under the best shape, and `variances` are theirs.
    """

    mean: Floats
    exponential: Floats
    slope: float
    ends: Floats
    variances: Floats


def fit_trend(periods: Periods, noise: Noise) -> Trend:
    """Maximum likelihood by Newton's method, all shapes at once."""
    lengths, alpha = periods.lengths, noise.alpha
    if len(periods) < 3 or not periods.counts.any():
        level = lengths * (periods.counts.sum() + PSEUDOCOUNT) / lengths.sum()
        return Trend(level, level, 0.0, np.log(level / lengths)[[0, -1]], np.full(2, 1 / noise.weight(level).sum()))
    counts = periods.counts + PSEUDOCOUNT * lengths
    u = periods.middles / len(periods)
    x = np.concatenate([u[None], np.log(FROM_START + u), -np.log(FROM_END + 1 - u)])
    each = np.ones(len(periods))  # a product with this sums a row, and is quicker than `sum`

    def line(weight: Floats, score: Floats) -> Floats:
        """The fitted values of a weighted regression of score / weight on each shape."""
        total = weight.dot(each)
        centred = x - (np.vecdot(weight, x) / total)[:, None]
        slope = np.vecdot(score, centred) / (np.vecdot(weight * centred, centred) + 1e-12)
        return (score.dot(each) / total)[..., None] + slope[:, None] * centred

    def mean_at(log_rate: Floats) -> Floats:
        return lengths * np.exp(np.minimum(np.maximum(log_rate, -MOST_LOG_RATE), MOST_LOG_RATE))

    weight, spread = noise.weight(counts + LEAST_COUNT), 1 + alpha * counts
    log_rate = line(weight, weight * np.log((counts + LEAST_COUNT) / lengths))
    for _ in range(MOST_STEPS):
        mean = mean_at(log_rate)
        damping = np.reciprocal(1 + alpha * mean)
        step = line(mean * spread * damping * damping, (counts - mean) * damping)
        sizes = np.abs(step)
        if (longest := sizes.max()) > LONGEST_STEP:
            step /= np.maximum(sizes.max(axis=1, keepdims=True) / LONGEST_STEP, 1)
        log_rate += step
        if longest < TOLERANCE:
            break
    mean = mean_at(log_rate)
    deviance = noise.deviance(counts, mean).dot(each)
    deviance[1:] += BEND_PENALTY * noise.inflation
    best = deviance.argmin()
    weight = noise.weight(mean[best])
    total, ends = weight.dot(each), slice(None, None, len(periods) - 1)
    centred = x[best] - weight.dot(x[best]) / total
    variances = 1 / total + centred[ends] ** 2 / (weight.dot(centred**2) + 1e-12)
    return Trend(mean[best], mean[0], float(log_rate[0, -1] - log_rate[0, 0]), log_rate[best, ends], variances)


def phase_of(periods: Periods, trend: Trend, noise: Noise) -> Phase:
    """Rising or falling if the trend stands out from the noise, and otherwise flat."""
    counts, lengths = periods.counts, periods.lengths
    level = lengths * counts.sum() / lengths.sum()
    straight, bent = noise.deviance(counts, level) - noise.deviance(counts, np.array([trend.exponential, trend.mean]))
    # A bent shape is penalised for being the best of several, and its gain in the first period does not count.
    gain = max(straight.sum() / noise.inflation, bent[1:].sum() / noise.inflation - 2 * BEND_PENALTY)
    if gain <= 0 or trend.slope == 0 or fdtrc(1, noise.freedom, gain) > TREND_LEVEL:
        return "flat"
    if trend.slope < 0:
        return "falling"
    # A few stray reports before a tracker's real start are no rise.
    return "rising" if counts.sum() >= LEAST_FAILURES else "flat"
