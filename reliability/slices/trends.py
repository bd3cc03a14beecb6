"""The evidence that a monthly series is rising or falling, for many series at once.

The counts are put on a scale that is logarithmic for all but the smallest. There the noise is taken to be independent
months plus an AR(1) process. The cosine transform makes such noise all but independent, so that regressions of every
series on every shape of change, under every setting of the noise, are a few matrix products. The evidence is the
logarithm of a Bayes factor, averaged over the shapes and the settings, against a rate that never changed.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, softmax

from ..data import Floats

#: The months ago at which a steady trend may have begun, beside the start of the series, and those of a step.
RAMPS, STEPS = (6, 12, 24, 40), (3, 4, 6, 9, 12, 15, 18)
#: Changes that are over, and so are no phase: earlier steps, and trends that levelled off so many months ago.
OLD_STEPS, OLD_RAMPS = (22, 26, 31, 36, 42, 48, 56), (24, 40)
LEAST_BEFORE = 3  # months, to show the level before a change
USUAL_CHANGE = 1.2  # the prior standard deviation of a change in the log rate: a factor of about three

#: The settings of the noise: the AR(1) process's variance as a multiple of the independent one, and its correlation.
#: The first stands for all variances that are too small to matter.
RATIO, CORRELATION = np.array([(0, 0), *product(0.05 * 3.0 ** np.arange(6), (0.45, 0.7, 0.85, 0.95))]).T
#: The slices of a project tend to be alike, so they share a kind of noise, which is learnt from all of them. A kind
#: has a median for the log-normal AR(1) variance, a weight for correlations above 0.8, and a prior probability. The
#: likeliest is that of real trackers (`python -m benchmarks noise`).
AR_MEDIAN, PERSISTENT, KIND_PRIOR = np.array([(0.1, 1, 0.7), (0.1, 0.1, 0.1), (0.01, 0.3, 0.1), (5e-4, 0.1, 0.1)]).T
AR_SPREAD = 1.6  # the standard deviation of the logarithm of the AR(1) variance
CHANGED_SHARE = 0.03  # of the slices, in learning the kind of noise; more would take slow swings for changes
UNLIKE_SHARE = 0.02  # of the slices, which are as noisy as real trackers whatever the others are like
LEAST_CURRENT = 0.1  # a change is over if the shapes that still go on have less posterior probability than this
#: The independent variance is Poisson's plus about this much, and that guess counts for so many months.
USUAL_EXTRA_VARIANCE, PRIOR_MONTHS = 0.03, 4
LOG_FROM = 3.0  # the scale is a square root below about this count, and a logarithm above
TINY = 1e-300  # keeps the logarithm of a likelihood finite


class Evidence(NamedTuple):
    """For each series: the log Bayes factor of a change, and 1 for a rise, -1 for a fall or 0 if the change is over."""

    strength: Floats
    direction: Floats

    def shows(self, bar: Floats | float) -> Floats:
        """The direction where the evidence passes the bar, and otherwise 0."""
        return np.where(self.strength > bar, self.direction, 0.0)


class _Design(NamedTuple):
    cosines: Floats  # by month and frequency
    precision: Floats  # by frequency and setting
    shapes: Floats  # by frequency, and then setting and shape together; weighted by the precision
    information: Floats  # by setting and shape
    current: Floats  # by shape: 1, or 0 for a change that is over


def log_scale(counts: Floats) -> tuple[Floats, Floats]:
    """Each row of counts in units of its log rate, less its mean, and its Poisson variance in those units."""
    # A month counts for at most about twice its higher neighbour, so that one bulk import is no trend.
    beside = np.concatenate([counts[:, 1:2], counts, counts[:, -2:-1]], axis=1)
    counts = np.minimum(counts, 2 * np.maximum(beside[:, :-2], beside[:, 2:]) + 3)
    mean = np.maximum(counts.mean(axis=1, keepdims=True), 1e-3)
    # Anscombe's transformation for negative-binomial counts, divided by its slope at the mean.
    scaled = 2 * np.arcsinh(np.sqrt((counts + 3 / 8) / LOG_FROM)) * np.sqrt(1 + LOG_FROM / mean)
    return scaled - scaled.mean(axis=1, keepdims=True), 1 / mean


def weigh(series: Floats, poisson: Floats, slices: int | None = None) -> Evidence:
    """Takes what `log_scale` gives. The kind of noise is learnt from the first `slices` rows, or else from all."""
    rows, months = series.shape
    design, freedom = _design(months), months - 1 + PRIOR_MONTHS
    spectrum, usual = series @ design.cosines, poisson + USUAL_EXTRA_VARIANCE
    determinant = 0.5 * np.log(design.precision).sum(axis=0)

    def loglik(squares: Floats, least: Floats) -> Floats:
        """At the best independent variance, which cannot be less than Poisson's."""
        variance = np.maximum(squares / freedom, least)
        return -0.5 * (freedom * np.log(variance) + squares / variance)

    squares = spectrum**2 @ design.precision + PRIOR_MONTHS * usual
    unchanged = determinant + loglik(squares, poisson)
    score = (spectrum @ design.shapes).reshape(rows, *design.information.shape)
    ridge = (usual / USUAL_CHANGE**2)[..., None]
    changed = loglik(squares[..., None] - score**2 / (design.information + ridge), poisson[..., None])
    changed += determinant[:, None] - 0.5 * np.log1p(design.information / ridge)

    peak = np.maximum(changed.max(axis=(1, 2)), unchanged.max(axis=1))[:, None]
    changed, unchanged = np.exp(changed - peak[..., None]), np.exp(unchanged - peak)
    either = (1 - CHANGED_SHARE) * unchanged + CHANGED_SHARE * changed.mean(axis=2)
    prior = _learnt_prior(usual, either, rows if slices is None else slices)
    changed *= prior[..., None]
    by_shape = changed.sum(axis=1)
    strength = np.log(by_shape.mean(axis=1) + TINY) - np.log((prior * unchanged).sum(axis=1) + TINY)
    direction = np.sign((changed * np.sign(score)).sum(axis=(1, 2)))
    return Evidence(strength, direction * (by_shape @ design.current > LEAST_CURRENT * by_shape.sum(axis=1)))


def _learnt_prior(usual: Floats, likelihood: Floats, slices: int) -> Floats:
    """Each series' prior probability of each setting, given the other series' `likelihood` of each."""
    # By series, kind and ratio. A ratio stands for the variances within a factor of √3 of it.
    ratios = np.unique(RATIO)
    below = ndtr(np.log(usual[..., None] * ratios[1:] / np.sqrt(3) / AR_MEDIAN[:, None]) / AR_SPREAD)
    of_ratio = np.diff(below, prepend=0, append=1)[..., ratios.searchsorted(RATIO)]
    of_correlation = np.where(CORRELATION > 0.8, PERSISTENT[:, None], 1) / (2 + 2 * PERSISTENT[:, None])
    priors = of_ratio * np.where(RATIO > 0, of_correlation, 1)
    own = np.log(np.einsum("skg,sg->sk", priors, likelihood) + TINY)
    own[slices:] = 0
    kinds = softmax(np.log(KIND_PRIOR) + own.sum(axis=0) - own, axis=1) * (1 - UNLIKE_SHARE)
    kinds[:, 0] += UNLIKE_SHARE
    return np.einsum("sk,skg->sg", kinds, priors)


@lru_cache(maxsize=128)
def _design(months: int) -> _Design:
    ago = months - 0.5 - np.arange(months)

    def within(lengths: tuple[int, ...]) -> list[int]:
        return [length for length in lengths if length <= months - LEAST_BEFORE]

    now = [np.maximum(1 - ago / start, 0) for start in (*within(RAMPS), months)]
    now += [ago < start for start in within(STEPS)]
    over = [ago < start for start in within(OLD_STEPS)]
    over += [np.minimum((months - ago) / (months - stop), 1) for stop in within(OLD_RAMPS)]
    # The mean, which is frequency 0, is left out, as in restricted maximum likelihood.
    frequency = np.pi * np.arange(1, months) / months
    cosines = np.sqrt(2 / months) * np.cos(np.outer(np.arange(months) + 0.5, frequency))
    density = (1 - CORRELATION**2) / (1 + CORRELATION**2 - 2 * CORRELATION * np.cos(frequency)[:, None])
    precision, shapes = 1 / (1 + RATIO * density), cosines.T @ np.array([*now, *over], dtype=float).T
    weighted = (precision[:, :, None] * shapes[:, None, :]).reshape(months - 1, -1)
    return _Design(cosines, precision, weighted, precision.T @ shapes**2, np.repeat([1.0, 0.0], [len(now), len(over)]))
