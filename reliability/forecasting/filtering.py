"""Where the failure rate stands now: the model of `dynamics`, filtered under all its settings at once.

Two things take it beyond the plain Kalman filter. A count is not Gaussian, so it is replaced by the Gaussian
observation that has the same effect near the posterior mode (Durbin and Koopman, chapter 10). And any of several events
may have happened in a period, so the state is updated under each, and the results are collapsed into one Gaussian.
That keeps the mean and covariance exactly. But it blurs whether a spike was an outlier or a shift, so for some periods
after one the filter is less sure of the level than an exact filter would be.
"""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ..data import Floats
from . import dynamics as model
from .kalman import Gaussian, predict, project, update

MOST_PERIODS = 72  # six years of months; earlier periods hardly move the result
FIRST_PERIODS = 5  # the level starts at the median of so many, which a bulk import among them does not move
FIRST_LEVEL_VARIANCE = 2.0  # a vague start: the level may be off by a factor of four
NEWTON_STEPS = 2  # few are needed, as the search for the mode starts close to it
LONGEST_NEWTON_STEP = 1.5  # in the log rate; where the likelihood is nearly flat, a full step would overshoot
BATCH = 8  # series filtered side by side: enough to spread the cost of NumPy's calls, and few enough for the cache

LEVEL, SLOPE = 0, 1  # the state is the level, the slope and the autoregressive term, in that order
Z = np.array([1.0, 0.0, 1.0])  # the log rate is the level plus the autoregressive term
#: The variances that scale the three noises, as a diagonal matrix for each setting.
NOISE = np.eye(3)[..., None] * np.array([model.LEVEL_SD, model.SLOPE_SD * model.TRENDING, model.AR_SD]) ** 2

SETTINGS = model.DISPERSION.size


class Series(NamedTuple):
    """Counts by period. The periods' `lengths` are 1 on average.

    The rate is per unit of `use`, which is the length unless use is measured. A period in which it is 0 must have no
    count, and only lets time pass.
    """

    counts: Floats
    lengths: Floats
    use: Floats


@dataclass(frozen=True, eq=False)
class State:
    """For each setting: its weight, and the mean and covariance of its state in the last period."""

    weights: Floats
    mean: Floats
    covariance: Floats


def current_state(counts: Floats, lengths: Floats, tuning: model.Tuning, use: Floats | None = None) -> State:
    return current_states([Series(counts, lengths, lengths if use is None else use)], tuning)[0]


def current_states(series: Sequence[Series], tuning: model.Tuning) -> list[State]:
    """The state of each series. Not a bit of it depends on the other series."""
    recent = [Series(*(part[-MOST_PERIODS:] for part in each)) for each in series]
    order = sorted(range(len(recent)), key=lambda i: recent[i].counts.size)
    states: dict[int, State] = {}
    for first in range(0, len(order), BATCH):
        batch = order[first : first + BATCH]
        states.update(zip(batch, _filter([recent[i] for i in batch], tuning), strict=True))
    return [states[i] for i in range(len(recent))]


def _filter(batch: Sequence[Series], tuning: model.Tuning) -> list[State]:
    """There is a filter for each series and setting, along the last axis. The events are on the first."""
    counts, lengths, use = (_aligned(parts) for parts in zip(*batch, strict=True))
    dt = _aligned([np.append(0, (each.lengths[1:] + each.lengths[:-1]) / 2) for each in batch])
    T, noise_shares = _transitions(dt)
    used = use > 0
    lengths, use = np.where(used, lengths, 1.0), np.where(used, use, 1.0)
    log_use = np.log(use / lengths)

    noise = np.tile(NOISE, len(batch))
    usual = np.tile(np.outer([0.0, tuning.usual_slope, 0.0], model.TRENDING), len(batch))
    # The size of the negative binomial in a period of length 1. Its log odds are the log rate minus the log of this.
    size = np.tile(model.DISPERSION**-2, len(batch))
    log_size, log_evidence = np.log(size), np.zeros(size.size)
    # A shift adds to the variance of the level, and so to M. Both it and an outlier add to that of the log rate.
    event_M = np.outer(model.SHIFT_VARIANCE, np.eye(3)[LEVEL])[..., None]
    event_variance = (model.SHIFT_VARIANCE + model.OUTLIER_VARIANCE)[:, None]
    log_prior = np.log(model.EVENT_PROBABILITY)[:, None]

    # The level starts vague, and the slope and the autoregressive term with their stationary distributions.
    state = Gaussian(usual.copy(), noise.copy())
    state.mean[LEVEL] = np.repeat([_first_level(each) for each in batch], SETTINGS)
    state.covariance[LEVEL, LEVEL] = FIRST_LEVEL_VARIANCE

    by_period = np.stack([counts, lengths, log_use, 1 - T[..., SLOPE, SLOPE], *noise_shares], axis=1)
    for t, all_used in enumerate(used.all(axis=1).tolist()):
        now = by_period[t].repeat(SETTINGS, axis=1)
        count, length, offset, reversion = now[:4]
        # Predict, and then update under each event.
        before = predict(state, T[t], c=usual * reversion, Q=noise * now[4:])
        log_rate, variance, M = project(before, Z)
        log_odds = log_rate + offset - log_size
        v, F, loglik = gaussian_approximation(count, size * length, log_odds, variance + event_variance)
        # By Bayes's rule, joint / total is each event's probability given the count.
        log_joint = log_prior + loglik
        peak = np.maximum.reduce(log_joint)
        joint = np.exp(log_joint - peak)
        total = np.add.reduce(joint)
        events, evidence = joint / total, peak + np.log(total)
        if not all_used:  # with no weight on any event, the prediction stands
            seen = used[t].repeat(SETTINGS)
            events, evidence = events * seen, evidence * seen
        state = update(before, M + event_M, v, F, events)
        state.covariance[LEVEL, LEVEL] += np.einsum("e,ef->f", model.SHIFT_VARIANCE, events)
        log_evidence = tuning.memory * log_evidence + evidence

    parts = (np.split(part, len(batch), axis=-1) for part in (log_evidence, *state))
    return [
        State(_weights(own, each, tuning), a.T.copy(), P.T.copy())
        for each, own, a, P in zip(batch, *parts, strict=True)
    ]


def _aligned(columns: Sequence[Floats]) -> Floats:
    """The columns side by side, ending together. The shorter start with zeros: periods of no length and no use."""
    table = np.zeros((max(column.size for column in columns), len(columns)))
    for i, column in enumerate(columns):
        table[-column.size :, i] = column
    return table


def _first_level(series: Series) -> float:
    used = np.flatnonzero(series.use)[:FIRST_PERIODS]
    return statistics.median(np.log((series.counts[used] + 0.5) / series.use[used]).tolist())


def _weights(log_evidence: Floats, series: Series, tuning: model.Tuning) -> Floats:
    """The likelihood's binomial coefficient does not depend on the state, so it is only added here."""
    busy = np.flatnonzero(series.counts)  # for a count of 0 it is 1
    sizes = series.lengths[busy, None] / np.square(model.DISPERSIONS)
    ages = series.counts.size - 1 - busy
    coefficients = tuning.memory**ages @ (gammaln(series.counts[busy, None] + sizes) - gammaln(sizes))
    log_evidence = log_evidence + coefficients[np.searchsorted(model.DISPERSIONS, model.DISPERSION)]
    weights = np.exp(log_evidence - log_evidence.max())
    return weights / weights.sum()


def _transitions(dt: Floats) -> tuple[Floats, list[Floats]]:
    """T for steps of `dt`, from the middle of one period to that of the next, and the factors that turn `NOISE` to Q."""
    damping, ar = np.exp(dt * np.log(model.SLOPE_DAMPING)), np.exp(dt * np.log(model.AR_COEFFICIENT))
    zero, one = np.zeros_like(dt), np.ones_like(dt)
    T = np.array([[one, dt, zero], [zero, damping, zero], [zero, zero, ar]])
    return T.transpose(2, 3, 0, 1).copy(), [dt, 1 - damping**2, 1 - ar**2]


def gaussian_approximation(count: Floats, size: Floats, mean: Floats, variance: Floats) -> tuple[Floats, ...]:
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
        p = np.reciprocal(1 + np.exp(-mode))
        expected = trials * p
        step = (count - expected - (mode - mean) * precision) / (expected - expected * p + precision)
        mode += step.clip(-LONGEST_NEWTON_STEP, LONGEST_NEWTON_STEP)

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
