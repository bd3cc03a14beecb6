"""The noise of counts around a curve: negative binomial, with variance μ + αμ², and correlated between periods."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from ..data import Floats

#: The values tried for α, 18% apart. The least lets the rate vary by 3%: with none, a history of a million failures
#: would get a stage for every slight bend. Every 7th is tried first, and then those around the best.
ALPHAS, COARSE_STEP = np.geomspace(1e-3, 30, 64), 7
MOST_CORRELATION = 0.6  # a higher one is more likely a missed trend than noise; this one already quadruples variances
MOST_RESIDUAL = 3  # standard deviations; residuals are clipped so that one outlier cannot decide the correlation
MOST_LEVERAGE = 0.75  # parameters per period; at 1 the curve could pass through every count and hide all the noise
LEAST_COUNT = 0.5  # half a failure stands in for none, so that logarithms and ratios stay finite


@dataclass(frozen=True)
class Noise:
    """`alpha` is the overdispersion, and `freedom` the residual degrees of freedom.

    `inflation` is (1 + ρ) / (1 − ρ), by which a correlation ρ between neighbours multiplies the variance of a long sum.
    """

    alpha: float
    inflation: float
    freedom: float

    def deviance(self, counts: Floats, mean: Floats) -> Floats:
        """Twice the log-likelihood that each period loses against a perfect fit."""
        size = 1 / self.alpha
        mean = np.maximum(mean, 1e-12)
        ratio = np.maximum(counts, 1e-100) / mean  # so that a count of 0 adds 0 × a finite logarithm
        return 2 * (counts * np.log(ratio) - (counts + size) * np.log((counts + size) / (mean + size)))

    def weight(self, mean: Floats) -> Floats:
        """The information that a period holds on the logarithm of its mean."""
        return mean / (1 + self.alpha * mean)


def estimate_noise(counts: Floats, mean: Floats, parameters: float) -> Noise:
    """The noise around a curve that was fitted to these counts with so many parameters."""
    periods = counts.size
    mean = np.maximum(mean, 1e-12)
    leverage = min(parameters / periods, MOST_LEVERAGE)
    busy, sums = counts[counts > 0, None], np.array([counts, np.ones(periods)])

    def best(alphas: Floats) -> int:
        size = 1 / alphas
        by_count, by_period = sums.dot(np.log(1 + alphas[:, None] * mean).T)
        loglik = (gammaln(busy + size) - gammaln(size) + busy * np.log(alphas)).sum(axis=0)
        # Cox and Reid's adjustment, with equal leverages: a fitted curve hides part of the noise.
        return int((loglik - by_count + (leverage / 2 - size) * by_period).argmax())

    coarse = COARSE_STEP * best(ALPHAS[::COARSE_STEP])
    near = ALPHAS[max(coarse - COARSE_STEP + 1, 0) : coarse + COARSE_STEP]
    alpha = float(near[best(near)])

    residual = ((counts - mean) / np.sqrt(mean * (1 + alpha * mean))).clip(-MOST_RESIDUAL, MOST_RESIDUAL)
    # Residuals under half their expected size, as in a nearly empty history, count as that size.
    correlation = float(residual[1:] @ residual[:-1]) / max(float(residual @ residual), periods / 4)
    # Each parameter lowers the correlation by about 1/n. One standard error, 1/√n, is put down to chance.
    correlation = min(max(correlation + leverage - periods**-0.5, 0.0), MOST_CORRELATION)
    return Noise(alpha, (1 + correlation) / (1 - correlation), max(periods - parameters, 1.0))


def pearson_dispersion(counts: Floats, mean: Floats, parameters: float) -> float:
    """Variance over mean, at least 1. The mean has a floor, or one failure in a quiet spell would decide it."""
    pearson = float(np.sum((counts - mean) ** 2 / np.maximum(mean, LEAST_COUNT)))
    return max(pearson / max(counts.size - parameters, 1), 1.0)
