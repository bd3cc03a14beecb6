"""Where the failure rate stands now: the model of `dynamics`, filtered under all its settings at once.

Two things take it beyond the plain Kalman filter. A count is not Gaussian, so it is replaced by the Gaussian
observation that has the same effect near the posterior mode (Durbin and Koopman, chapter 10). And any of several events
may have happened in a period, so the state is updated under each, and the results are collapsed into one Gaussian.
That keeps the mean and covariance exactly. But it blurs whether a spike was an outlier or a shift, so for some periods
after one the filter is less sure of the level than an exact filter would be.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln

from ..data import Floats
from . import dynamics as model
from .kalman import Gaussian, collapse, predict, project, update

MOST_PERIODS = 72  # six years of months; earlier periods hardly move the result
FIRST_PERIODS = 5  # the level starts at the median of so many, which a bulk import among them does not move
FIRST_LEVEL_VARIANCE = 2.0  # a vague start: the level may be off by a factor of four
NEWTON_STEPS = 2  # few are needed, as the search for the mode starts close to it
LONGEST_NEWTON_STEP = 1.5  # in the log rate; where the likelihood is nearly flat, a full step would overshoot

LEVEL, SLOPE = 0, 1  # the state is the level, the slope and the autoregressive term, in that order
Z = np.array([1.0, 0.0, 1.0])  # the log rate is the level plus the autoregressive term
#: The variances that scale the three noises, as a diagonal matrix for each setting.
NOISE = np.eye(3)[..., None] * np.array([model.LEVEL_SD, model.SLOPE_SD * model.TRENDING, model.AR_SD]) ** 2

# These have the events on the first axis and the settings on the last, in full, as broadcasting slows the filter.
_EACH = np.ones((model.EVENT_PROBABILITY.size, model.DISPERSION.size))
EVENT_H = _EACH * model.OUTLIER_VARIANCE[:, None]
EVENT_Q = np.einsum("es,e,ij->eijs", _EACH, model.SHIFT_VARIANCE, np.diag([1.0, 0.0, 0.0]), order="C")
LOG_PRIOR = _EACH * np.log(model.EVENT_PROBABILITY)[:, None]
#: The size of the negative binomial in a period of length 1. Its log odds are the log rate minus the log of this.
SIZE = _EACH / model.DISPERSION**2


@dataclass(frozen=True, eq=False)
class State:
    """For each setting: its weight, and the mean and covariance of its state in the last period."""

    weights: Floats
    mean: Floats
    covariance: Floats


def current_state(counts: Floats, lengths: Floats, tuning: model.Tuning, use: Floats | None = None) -> State:
    """`lengths` are those of the periods, which are 1 on average.

    With `use`, the rate is per unit of it. A period in which it is 0 must have no count, and only lets time pass.
    """
    counts, lengths = counts[-MOST_PERIODS:], lengths[-MOST_PERIODS:]
    use = lengths if use is None else use[-MOST_PERIODS:]
    T, noise_shares = _transitions(lengths)
    usual = np.outer([0.0, tuning.usual_slope, 0.0], model.TRENDING)
    # The level starts vague, and the slope and the autoregressive term with their stationary distributions.
    state = Gaussian(usual.copy(), NOISE.copy())
    state.mean[LEVEL] = np.median(np.log((counts[use > 0] + 0.5) / use[use > 0])[:FIRST_PERIODS])
    state.covariance[LEVEL, LEVEL] = FIRST_LEVEL_VARIANCE
    log_evidence, log_size = np.zeros(model.DISPERSION.size), np.log(SIZE)

    for t, (count, length, used) in enumerate(zip(counts.tolist(), lengths.tolist(), use.tolist(), strict=True)):
        # Predict, and then update under each event.
        a, P = predict(state, T[t], c=usual * (1 - T[t, SLOPE, SLOPE]), Q=NOISE * noise_shares[t])
        if not used:
            state, log_evidence = Gaussian(a, P), tuning.memory * log_evidence
            continue
        by_event = Gaussian(a, P + EVENT_Q)
        log_rate, variance, M = project(by_event, Z)
        if used != length:
            log_rate = log_rate + np.log(used / length)
        v, F, loglik = gaussian_approximation(count, SIZE * length, log_rate - log_size, variance + EVENT_H)
        # By Bayes's rule, joint / total is each event's probability given the count.
        log_joint = LOG_PRIOR + loglik
        peak = np.maximum.reduce(log_joint)
        joint = np.exp(log_joint - peak)
        total = np.add.reduce(joint)
        state = collapse(update(by_event, M, v, F), joint / total)
        log_evidence = tuning.memory * log_evidence + peak + np.log(total)

    # The likelihood's binomial coefficient does not depend on the state, so it is left out of the loop.
    sizes = lengths[:, None] / np.square(model.DISPERSIONS)
    coefficients = tuning.memory ** np.arange(counts.size)[::-1] @ (gammaln(counts[:, None] + sizes) - gammaln(sizes))
    log_evidence += coefficients[np.searchsorted(model.DISPERSIONS, model.DISPERSION)]
    weights = np.exp(log_evidence - log_evidence.max())
    return State(weights / weights.sum(), state.mean.T, state.covariance.T)


def _transitions(lengths: Floats) -> tuple[Floats, Floats]:
    """T for the step to the middle of each period from that of the last, and the factors that turn `NOISE` into Q."""
    dt = np.append(0, (lengths[1:] + lengths[:-1]) / 2)
    damping, ar = model.SLOPE_DAMPING**dt, model.AR_COEFFICIENT**dt
    zero, one = np.zeros_like(dt), np.ones_like(dt)
    T = np.array([[one, dt, zero], [zero, damping, zero], [zero, zero, ar]])
    return T.transpose(2, 0, 1).copy(), np.column_stack([dt, 1 - damping**2, 1 - ar**2])[..., None, None]


def gaussian_approximation(count: float, size: Floats, mean: Floats, variance: Floats) -> tuple[Floats, Floats, Floats]:
    """Laplace's approximation to a negative-binomial count whose log odds θ are N(`mean`, `variance`) beforehand.

    Returns v and F for the Kalman update, and the log-likelihood of the count. Given θ, that is
    count × θ − (count + size) ln(1 + e^θ), apart from the binomial coefficient.
    """
    trials, precision, seen = count + size, np.reciprocal(variance), count + 0.5
    # Start from the precision-weighted average of the prior mean and of the log odds that the count alone suggests.
    odds = seen / size
    information = seen / (1 + odds)
    mode = (precision * mean + information * np.log(odds)) / (precision + information)
    for _ in range(NEWTON_STEPS):
        p = expit(mode)
        expected = trials * p
        step = (count - expected - (mode - mean) * precision) / (expected - expected * p + precision)
        mode += np.minimum(np.maximum(step, -LONGEST_NEWTON_STEP), LONGEST_NEWTON_STEP)

    odds = np.exp(mode)
    q = np.reciprocal(1 + odds)
    H = np.reciprocal(trials * odds * q * q)  # the inverse of the count's information at the mode
    F = variance + H
    moved, shrinkage = mode - mean, H / F
    score = moved * precision
    # The first term of v takes the Kalman update to the mode. The posterior is skewed, and the second takes it on to
    # the mean, which lies off the mode by half the third derivative times the square of the posterior variance.
    v = score * F - (q - 0.5) * variance * shrinkage
    return v, F, count * mode + trials * np.log(q) + (np.log(shrinkage) - moved * score) * 0.5
