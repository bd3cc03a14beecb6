import numpy as np
import pytest
from scipy import stats
from scipy.linalg import block_diag

from bugtide.reliability.forecasting import dynamics
from bugtide.reliability.forecasting.filtering import (
    BATCH,
    Series,
    current_state,
    current_states,
    gaussian_approximation,
)
from bugtide.reliability.forecasting.kalman import Gaussian, predict, project, update


def covariances(rng, count):
    roots = rng.normal(size=(count, 3, 3))
    return roots @ roots.transpose(0, 2, 1)


@pytest.mark.parametrize("seed", range(3))
def test_the_filter_gives_the_conditional_distribution_of_the_joint_gaussian(seed):
    rng, steps, filters = np.random.default_rng(seed), 6, 4
    T, Z = rng.normal(size=(3, 3)) / 2, rng.normal(size=3)
    a, c, y = rng.normal(size=(filters, 3)), rng.normal(size=(filters, 3)), rng.normal(size=steps)
    P, Q, H = covariances(rng, filters), covariances(rng, filters), rng.uniform(0.1, 2, filters)

    state, loglik = Gaussian(a.T, P.T), 0
    for seen in y:
        state = predict(state, T[None], c.T, Q.T)
        signal, variance, M = project(state, Z)
        loglik += stats.norm.logpdf(seen, signal, np.sqrt(variance + H))
        state = update(state, M[None], (seen - signal)[None], (variance + H)[None], np.ones((1, filters)))

    # The state at step t is the sum over s ≤ t of T^(t − s) times input s, where input 0 is the first state.
    to_states = [
        np.hstack([np.linalg.matrix_power(T, t - s) if s <= t else 0 * T for s in range(steps + 1)])
        for t in range(1, steps + 1)
    ]
    to_y, to_last = np.array([Z @ each for each in to_states]), to_states[-1]
    for f in range(filters):
        mean, covariance = np.concatenate([a[f], *[c[f]] * steps]), block_diag(P[f], *[Q[f]] * steps)
        of_y, cross = to_y @ covariance @ to_y.T + H[f] * np.eye(steps), to_last @ covariance @ to_y.T
        assert state.mean[:, f] == pytest.approx(to_last @ mean + cross @ np.linalg.solve(of_y, y - to_y @ mean))
        expected = to_last @ covariance @ to_last.T - cross @ np.linalg.solve(of_y, cross.T)
        assert state.covariance[..., f] == pytest.approx(expected)
        assert loglik[f] == pytest.approx(stats.multivariate_normal.logpdf(y, to_y @ mean, of_y))


def test_an_update_in_several_ways_has_the_moments_of_the_mixture_of_single_updates():
    rng, weights = np.random.default_rng(0), np.array([[0.5], [0.3], [0.2]])
    state = Gaussian(rng.normal(size=(3, 1)), covariances(rng, 1).T)
    M, v, F = rng.normal(size=(3, 3, 1)), rng.normal(size=(3, 1)), rng.uniform(5, 9, (3, 1))
    alone = [update(state, M[[k]], v[[k]], F[[k]], np.ones((1, 1))) for k in range(3)]
    means, within = np.hstack([each.mean for each in alone]), np.dstack([each.covariance for each in alone])
    found, shares = update(state, M, v, F, weights), weights[:, 0]
    assert found.mean[:, 0] == pytest.approx(means @ shares)
    assert found.covariance[..., 0] == pytest.approx(within @ shares + np.cov(means, aweights=shares, bias=True))


def test_no_bit_of_a_state_depends_on_the_other_series_in_its_batch():
    rng, series = np.random.default_rng(0), []
    for size in [1, 2, 90, *rng.integers(3, 40, BATCH)]:
        lengths = rng.uniform(0.5, 1.5, size)
        use = lengths * np.append(1, rng.choice([0, 1, 3], size - 1)) if size % 2 else lengths
        series.append(Series(rng.poisson(use * rng.lognormal(0, 3)).astype(float), lengths, use))
    for each, together in zip(series, current_states(series, dynamics.Tuning()), strict=True):
        (alone,) = current_states([each], dynamics.Tuning())
        assert all(np.array_equal(vars(alone)[part], vars(together)[part]) for part in vars(alone))


@pytest.mark.parametrize(
    ("count", "size", "rate"), [(0, 16, 2), (3, 4, 8), (40, 70, 25), (900, 1e4, 1000), (12, 0.6, 5)]
)
@pytest.mark.parametrize("variance", [0.02, 0.3])
def test_the_gaussian_approximation_is_close_to_the_integrated_posterior(count, size, rate, variance):
    prior = np.log(rate / size)
    odds, step = np.linspace(prior - 5, prior + 5, 4001, retstep=True)
    joint = stats.norm.pdf(odds, prior, variance**0.5) * stats.nbinom.pmf(count, size, 1 / (1 + np.exp(odds)))
    mean = np.average(odds, weights=joint)
    spread = np.average((odds - mean) ** 2, weights=joint)
    coefficient = stats.nbinom.logpmf(count, size, 0.5) + (count + size) * np.log(2)

    v, F, loglik = gaussian_approximation(count, *np.array([[size], [prior], [variance]]))
    assert prior + variance * v / F == pytest.approx(mean, abs=0.02 * spread**0.5)
    assert variance - variance**2 / F == pytest.approx(spread, rel=0.03)
    assert loglik + coefficient == pytest.approx(np.log(joint.sum() * step), abs=0.02)


def particle_filter(counts, lengths, dispersion, level_sd, ar_sd, usual_slope, particles=200_000):
    """The model simulated as its equations are written: the last state's mean and covariance, and the likelihood."""
    rng, loglik = np.random.default_rng(0), 0
    proposal = np.array([0.55, 0.15, 0.15, 0.15])  # rare events are drawn too often, and weighted down
    level = rng.normal(np.median(np.log((counts + 0.5) / lengths)[:5]), 2**0.5, particles)
    slope, ar = rng.normal(usual_slope, 0.025, particles), rng.normal(0, ar_sd, particles)
    for count, length, dt in zip(counts, lengths, [0, *(lengths[1:] + lengths[:-1]) / 2], strict=True):
        event = rng.choice(4, particles, p=proposal)
        level = rng.normal(level + dt * slope, np.sqrt(dt * level_sd**2 + dynamics.SHIFT_VARIANCE[event]))
        slope = rng.normal(usual_slope + 0.98**dt * (slope - usual_slope), 0.025 * np.sqrt(1 - 0.98 ** (2 * dt)))
        ar = rng.normal(0.6**dt * ar, ar_sd * np.sqrt(1 - 0.6 ** (2 * dt)))
        mean = length * np.exp(rng.normal(level + ar, np.sqrt(dynamics.OUTLIER_VARIANCE[event])))
        size = length / dispersion**2
        weights = stats.nbinom.pmf(count, size, size / (size + mean)) * (dynamics.EVENT_PROBABILITY / proposal)[event]
        loglik += np.log(weights.mean())
        level, slope, ar = np.array([level, slope, ar])[:, rng.choice(particles, particles, p=weights / weights.sum())]
    return np.mean([level, slope, ar], axis=1), np.cov([level, slope, ar]), loglik


# A spike comes last, as the collapse after it is exact only until the next count.
@pytest.mark.parametrize("last", [19, 150])
def test_the_whole_filter_agrees_with_a_particle_filter(last):
    counts, lengths = np.array([30.0, 41, 12, 35, 44, 38, 52, last]), np.array([1, 1.2, 0.5, 1, 1, 1.1, 1.4, 0.6])
    state = current_state(counts, lengths, dynamics.Tuning(memory=1.0, usual_slope=-0.04))
    settings = np.column_stack([dynamics.DISPERSION, dynamics.LEVEL_SD, dynamics.AR_SD, dynamics.TRENDING]).tolist()
    offsets = []
    for setting in ([0.12, 0.06, 0.2], [0.25, 0.14, 0.45]):
        i = settings.index([*setting, 1])
        mean, covariance, loglik = particle_filter(counts, lengths, *setting, usual_slope=-0.04)
        deviations = np.sqrt(np.diag(covariance))
        assert np.abs((state.mean[i] - mean) / deviations).max() < 0.1
        assert np.abs((state.covariance[i] - covariance) / np.outer(deviations, deviations)).max() < 0.1
        offsets.append(np.log(state.weights[i]) - loglik)
    assert offsets[0] == pytest.approx(offsets[1], abs=0.1)
