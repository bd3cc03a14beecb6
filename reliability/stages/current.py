"""The MTBF at the end of observation, and how well it is known."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from ..data import Floats
from ..periods import Periods
from .noise import LEAST_COUNT, Noise
from .trend import fit_trend

RECENT_PERIODS = 6  # half a year of months: enough to average out one odd period, and still recent
#: The standard errors by which the recent periods must miss the curve to give an estimate of their own. The result's
#: `reason` reports such a miss, so it should be rare by chance: about 1%.
RECENT_CRITICAL = 2.5
TAIL_PARTS = 6  # a stage's tail is its last sixth, over which any smooth curve is close to a simple trend
TAIL_CRITICAL = 1.64  # the tail's estimate only widens the interval, so a miss that is significant at 10% is enough


@dataclass(frozen=True)
class MtbfEstimate:
    """An MTBF, and its effective sample size: the Poisson count that would measure it as precisely as the data do."""

    mtbf: float
    effective_failures: float

    def interval(self, level: float) -> tuple[float, float]:
        """The chi-squared interval for an exponential mean, widened if need be to hold the estimate."""
        count = max(self.effective_failures, LEAST_COUNT)
        fast, slow = gammaincinv(count, [(1 + level) / 2, (1 - level) / 2]) / count
        return self.mtbf / max(float(fast), 1.0), self.mtbf / min(float(slow), 1.0)


def estimates(periods: Periods, mean: Floats, rate: float, parameters: int, noise: Noise) -> tuple[MtbfEstimate, ...]:
    """The MTBF from the last stage's curve, which ends at `rate`, and one from recent periods that lie far off it."""
    mean = np.maximum(mean, 1e-12)
    variance = noise.inflation * mean * (1 + noise.alpha * mean)
    # The curve is treated as a regression of the log rate on a level, on its own shape and, with a third parameter,
    # on time. It was fitted with Poisson weights, so the variance of its last value is the sandwich estimate.
    shape = np.log(np.append(mean / np.diff(periods.edges), rate) / rate)
    time = np.append(periods.middles, len(periods)) / len(periods)
    design = np.column_stack([np.ones_like(time), shape, time][:parameters])
    inside = design[:-1]
    influence = inside @ np.linalg.lstsq(inside.T * mean @ inside, design[-1], rcond=1e-10)[0]
    curve = MtbfEstimate(1 / rate, 1 / float(influence**2 @ variance))

    seen, expected, spread = (part[-RECENT_PERIODS:].sum() + LEAST_COUNT for part in (periods.counts, mean, variance))
    ratio, information = float(seen / expected), float(expected**2 / spread)
    deviance = 2 * information * (ratio - 1 - np.log(ratio))
    recent = MtbfEstimate(curve.mtbf / ratio, min(information * min(ratio, 1), curve.effective_failures))
    return (curve,) if deviance < RECENT_CRITICAL**2 else (curve, recent)


def tail_estimate(periods: Periods, rate: float, noise: Noise) -> tuple[MtbfEstimate, ...]:
    """The MTBF from a trend fitted to the stage's tail, if it disagrees with the curve, which ends at `rate`.

    This allows for a curve of the wrong shape. For example, no growth model falls in a straight line.
    """
    size = len(periods) // TAIL_PARTS
    if size < RECENT_PERIODS or not periods.counts[-size:].any():
        return ()
    tail = periods.between(len(periods) - size, len(periods))
    trend = fit_trend(tail, noise)
    before, last = (trend.mean / np.diff(tail.edges))[-2:]
    # The trend gives the rate in the middle of the last period, half a period short of the end.
    own = max(float(last * np.sqrt(last / before)), LEAST_COUNT / float(tail.ages[-1]))
    variance = float(trend.variances[1] * noise.inflation)
    return (MtbfEstimate(1 / own, 1 / variance),) if np.log(own / rate) ** 2 > TAIL_CRITICAL**2 * variance else ()
