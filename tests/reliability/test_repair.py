"""The time to close against lifelines, and the backlog and triage against queues whose truth is known."""

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from lifelines.utils import median_survival_times

from bugtide.reliability import fit_repair, forecast_backlog
from bugtide.reliability.repair.changes import is_growing, mass_closings
from bugtide.reliability.repair.spells import Spells
from bugtide.reliability.repair.triage import chance_thrown_out


def queue(seed, per_day=1.0, days=1500, mean_wait=20.0, never=0.0):
    rng = np.random.default_rng(seed)
    opened = rng.uniform(0, days, rng.poisson(per_day * days))
    return opened, np.where(rng.random(opened.size) < never, np.nan, opened + rng.exponential(mean_wait, opened.size))


@pytest.mark.parametrize("seed", range(24))
def test_the_estimate_and_its_intervals_are_those_of_lifelines(seed):
    """Whole days give ties and zero durations."""
    rng = np.random.default_rng(seed)
    n, level = (1, 2, 4, 10, 40, 500)[seed % 6], (0.9, 0.95)[seed % 2]
    opened = rng.integers(0, 101, n).astype(float)
    closed = np.where(rng.random(n) < seed // 6 / 4, np.nan, opened + np.floor(rng.exponential(8, n)))
    theirs = KaplanMeierFitter(alpha=1 - level).fit(np.fmin(closed, 100) - opened, closed <= 100)
    ours, ages = fit_repair(opened, closed, 100), theirs.timeline
    assert ours.median == theirs.median_survival_time_
    assert ours.median_interval(level) == tuple(median_survival_times(theirs.confidence_interval_).iloc[0])
    assert ours.closed_within(ages) == pytest.approx(theirs.cumulative_density_.to_numpy().ravel())
    assert ours.closed_within(1e3) == pytest.approx(1 - theirs.predict(1e3))
    low, high = ours.closed_within_interval(ages, level)
    assert np.c_[1 - high, 1 - low] == pytest.approx(theirs.confidence_interval_.to_numpy())


def test_a_median_that_is_not_reached_is_infinite():
    repair = fit_repair([0, 1, 2], [5, np.nan, 11], end=10)
    assert (repair.median, repair.n_closed) == (np.inf, 1)
    assert "not reached" in repr(repair) and "<table" in repair._repr_html_()


@pytest.mark.parametrize(
    ("opened", "closed", "end", "said"),
    [
        ([], [], 5, "no bug was opened"),
        ([7], [8], 5, "no bug was opened"),
        ([1, 2], [3], 5, "same length"),
        ([[1]], [[3]], 5, "flat"),
        ([1, np.nan], [3, 4], 5, "item 2 is nan"),
        ([1, 4], [3, 2], 5, "item 2 was closed at 2, before"),
        ([1], [3], np.nan, "end must be a finite"),
        (np.array(["2020-01-01"], "M8[D]"), [3], 5, "count in days"),
    ],
)
def test_bad_times_are_refused_with_their_cause(opened, closed, end, said):
    with pytest.raises(ValueError, match=said):
        fit_repair(opened, closed, end)
    with pytest.raises(ValueError, match=said):
        forecast_backlog(opened, closed, end, 30)


def test_bad_questions_are_refused():
    for horizon in (0, -1, np.inf, np.nan):
        with pytest.raises(ValueError, match="horizon must be"):
            forecast_backlog([0], [1], 5, horizon)
    with pytest.raises(ValueError, match="q must"):
        forecast_backlog([0], [1], 5, 9).quantile(95)
    with pytest.raises(ValueError, match="t must"):
        fit_repair([0], [1], 5).closed_within([3, np.nan])


def test_a_backlog_forecast_uses_nothing_after_its_end_and_no_calendar():
    opened, closed = queue(0, never=0.2)
    seen, levels = opened <= 900, [0.05, 0.5, 0.95]
    known = forecast_backlog(opened[seen], np.where(closed <= 900, closed, np.nan)[seen], 900, 180)
    shifted = forecast_backlog(opened[::-1] - 5000, closed[::-1] - 5000, -4100, 180)
    assert known.quantile(levels).tolist() == shifted.quantile(levels).tolist()


@pytest.mark.parametrize(("never", "truth"), [(0, 60), (0.3, 0.7 * 60 + 0.3 * 3 * 1680)])
def test_a_backlog_forecast_finds_the_mean_of_a_known_queue(never, truth):
    medians = [forecast_backlog(*queue(seed, 3, never=never), 1500, 180).median for seed in range(10)]
    assert np.mean(medians) == pytest.approx(truth, abs=0.03 * truth + 6)


def test_a_mass_closing_is_found_and_not_expected_again():
    opened, closed = queue(1, never=0.3)
    assert mass_closings(Spells.at(opened, closed, 1500), 0) == []
    swept = np.isnan(closed) & (opened < 900)
    closed[swept] = 1480.5
    ((day, bugs),) = mass_closings(Spells.at(opened, closed, 1500), 0)
    assert day == 1480 and bugs == pytest.approx(swept.sum(), abs=2)
    ahead = forecast_backlog(opened, closed, 1500, 180)
    assert ahead.median > ahead.open_now


@pytest.mark.parametrize(("opened", "closed"), [([3], [3]), ([3], [np.nan]), ([-9e4], [-8e4]), ([3] * 50, [4] * 50)])
def test_the_least_of_histories_has_ordered_quantiles(opened, closed):
    quantiles = forecast_backlog(opened, closed, 3, 180).quantile([0, 0.05, 0.5, 0.95, 1])
    assert quantiles[0] == 0 and np.isfinite(quantiles[:-1]).all() and (np.diff(quantiles) >= 0).all()


def test_only_a_backlog_that_grows_is_said_to():
    assert sum(is_growing(Spells.at(*queue(seed, mean_wait=100), 1500)) for seed in range(100)) <= 1
    assert all(is_growing(Spells.at(*queue(seed, never=0.4), 1500)) for seed in range(10))
    assert is_growing(Spells.at(*queue(0, days=400, never=0.4), 400)) is None


def test_the_chance_of_being_thrown_out_follows_bayes_rule():
    """A quarter of the reports are thrown out after 10 days on average, and the others fixed after 60."""
    rng, ages = np.random.default_rng(0), np.array([0.0, 10, 30, 400])
    opened, out = rng.uniform(0, 730, 20_000), rng.random(20_000) < 0.25
    spells = Spells.at(opened, opened + rng.exponential(np.where(out, 10, 60)), 730)
    truth = 1 / (1 + 3 * np.exp(ages / 10 - ages / 60))
    assert chance_thrown_out(spells, out, ages) == pytest.approx(truth, abs=0.012)
    assert not chance_thrown_out(spells, out & (out.cumsum() < 5), ages).any()
