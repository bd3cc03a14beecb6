"""Counts with covariates, against pysrat, SciPy's optimisers and simulated campaigns."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.stats import chi2

from bugtide.reliability import Failures, fit, fit_covariates
from tests.reliability import campaigns
from tests.reliability.campaigns import DATA_SETS, HAZARDS, METRICS, TRUTHS

COUNTS, HOURS = [14, 31, 9, 22, 5, 11, 2, 4], [10, 40, 15, 45, 20, 50, 10, 40]


@pytest.mark.parametrize("link", HAZARDS)
@pytest.mark.parametrize("name", DATA_SETS)
def test_the_likelihood_is_at_least_pysrats(name, link):
    table = campaigns.pysrat_campaign(name)
    ours, theirs = fit_covariates(table.fault, table[METRICS], link), campaigns.pysrat_fit(table, METRICS, link)
    assert ours.loglik >= theirs.llf_ - 1e-6
    assert ours.aic == pytest.approx(2 * theirs.df - 2 * ours.loglik)
    if ours.status == "ok":
        assert ours.loglik == pytest.approx(
            campaigns.loglik([*ours.params.values()], table.fault, table[METRICS], link)
        )


@pytest.mark.parametrize("link", HAZARDS)
def test_the_parameters_are_pysrats(link):
    table = campaigns.pysrat_campaign("dmetrics1")
    theirs = campaigns.pysrat_fit(table, METRICS, link, reltol=1e-12, abstol=1e-10)
    ours = fit_covariates(table.fault, table[METRICS], link)
    assert ours.params == pytest.approx(dict(zip(theirs.param_names(), theirs.params_, strict=True)), rel=1e-3)
    assert ours.to_frame()["mean"].to_numpy() == pytest.approx(theirs.mvf(table.day), rel=1e-4)


@pytest.mark.parametrize("link", HAZARDS)
def test_a_large_campaign_gives_back_its_parameters_and_its_future(link):
    truth = np.array([1e6, *TRUTHS[link][1:]])
    counts, table = campaigns.campaign(np.random.default_rng(0), truth, link, 35)
    found = fit_covariates(counts[:30], table[:30], link)
    assert list(found.params.values()) == pytest.approx(truth, rel=0.02)
    assert found.remaining().expected == pytest.approx(1e6 - counts[:30].sum(), rel=0.03)
    ahead = found.predict(table[30:][["testers", "hours"]])
    assert list(ahead.index) == [31, 32, 33, 34, 35]
    assert ahead.expected.to_numpy() == pytest.approx(counts[30:], rel=0.05)
    assert ((ahead.low < ahead.cumulative) & (ahead.cumulative < ahead.high)).all()


def test_errors_and_intervals_are_those_of_the_likelihood():
    found, values = fit_covariates(COUNTS, {"hours": HOURS}), np.array(HOURS)[:, None]
    table = found.summary(dispersion=1)
    best, steps = table.estimate.to_numpy(), np.diag(table.std_error / 100)

    def loglik(params):
        return campaigns.loglik(params, COUNTS, values, "logit")

    hessian = [
        [loglik(best + a + b) - loglik(best + a - b) - loglik(best - a + b) + loglik(best - a - b) for a in steps]
        for b in steps
    ]
    assert np.sqrt(np.linalg.inv(-np.array(hessian) / 4).diagonal()) == pytest.approx(100, rel=1e-2)
    for i, ends in enumerate(table[["low", "high"]].to_numpy()):
        for end in ends:
            rest = minimize(
                lambda x, i=i, end=end: -loglik(np.insert(x, i, end)), np.delete(best, i), method="Nelder-Mead"
            )
            assert 2 * (found.loglik + rest.fun) == pytest.approx(chi2.ppf(0.9, 1), abs=0.01)
    assert found.summary(dispersion=4).std_error.to_numpy() == pytest.approx(2 * table.std_error)


def test_neither_units_nor_containers_change_the_fit():
    plain = fit_covariates(COUNTS, HOURS)
    scaled = fit_covariates(Failures.from_counts(COUNTS), pd.Series(HOURS, name="ms") * 3.6e6 + 1e9)
    assert scaled.loglik == pytest.approx(plain.loglik)
    assert scaled.params["ms"] * 3.6e6 == pytest.approx(plain.params["x1"], rel=1e-4)
    assert plain.loglik > fit(Failures.from_counts(COUNTS), "goel-okumoto").loglik  # which has a coefficient of 0


@pytest.mark.parametrize("link", HAZARDS)
def test_faults_that_do_not_run_out_give_a_poisson_regression(link):
    found = fit_covariates([2, 6, 4, 12, 6, 18], {"night": [0, 1, 0, 1, 0, 1]}, link)
    assert found.status == "boundary"
    assert found.params == pytest.approx({"limit_intercept": np.log(4), "limit_night": np.log(3)}, rel=1e-4)
    expected, low, high, _ = found.remaining()
    assert np.isnan(expected) and 0 < low < high == np.inf == found.summary().high["omega"]
    assert found.predict([1, 0]).expected.tolist() == pytest.approx([12, 4], rel=1e-4)


@pytest.mark.parametrize("link", HAZARDS)
def test_a_covariate_that_marks_only_empty_periods_has_no_estimate(link):
    found = fit_covariates([30, 0, 19, 12, 0, 9, 4], {"holiday": [0, 1, 0, 0, 1, 0, 0]}, link)
    assert (found.status, found.summary().low["holiday"]) == ("boundary", -np.inf)
    assert found.loglik == pytest.approx(fit(Failures.from_counts([30, 19, 12, 9, 4]), "goel-okumoto").loglik, abs=1e-4)


@pytest.mark.parametrize("counts", [[5, 3], [0, 0, 0, 0], []])
def test_too_little_gives_a_status_and_no_numbers(counts):
    found = fit_covariates(counts, HOURS[: len(counts)])
    assert found.status == "too-few" and found.summary().isna().all().all() and np.isnan(found.remaining().high)
    assert found.predict([1]).isna().all().all() and len(found.to_frame()) == len(counts)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((COUNTS, HOURS, "logistic"), "the nearest is 'logit'"),
        ((COUNTS, HOURS[1:]), "8 counts but 7 rows"),
        (([1.5, *COUNTS[1:]], HOURS), "whole numbers"),
        ((Failures.from_times([1, 2]), [1, 2]), "not failure times"),
        ((COUNTS, {"hours": [np.nan, *HOURS[1:]]}), "item 1 of column 'hours' of covariates is nan"),
        ((COUNTS, {"team": list("abababab")}), "code a category"),
        ((COUNTS, {"hours": HOURS, "staff": [3] * 8}), "'staff' is constant"),
        ((COUNTS, {"day": range(8), "hours": HOURS, "cost": np.array(HOURS) * 0.3 + 7}), "collinear with 'hours', so"),
        ((COUNTS, {"omega": HOURS}), "rename that column"),
        ((COUNTS, {}), "no column"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit_covariates(*arguments)


def test_a_plan_needs_every_covariate():
    with pytest.raises(ValueError, match="lacks the column 'hours'"):
        fit_covariates(COUNTS, {"hours": HOURS}).predict({"days": [1]})
