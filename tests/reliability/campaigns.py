"""Test campaigns: pysrat's, simulated ones, and their likelihood written out apart from the code under test."""

import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, gammaln, ndtr, xlogy

HAZARDS = {"logit": expit, "probit": ndtr, "cloglog": lambda x: -np.expm1(-np.exp(x))}
DATA_SETS = ("dmetrics1", "dmetrics2", "dmetrics3")
METRICS = ["day", "tc", "ctc", "cov", "ccov"]
#: Omega, the intercept, and the coefficients of hours and testers. Each finds about 85% of the faults in 30 periods.
TRUTHS = {"logit": (300, -4.2, 0.03, 0.15), "probit": (300, -2.2, 0.014, 0.07), "cloglog": (300, -4.2, 0.03, 0.15)}


def pysrat_campaign(name):
    return pd.read_csv(Path(find_spec("pysrat").origin).parent / "datasets" / "dmetrics" / f"{name}.csv")


def pysrat_fit(table, metrics, link, **options):
    from pysrat.data import DMetricsData
    from pysrat.nhpp import multifactor

    model = getattr(multifactor, f"MF{link.capitalize()}NHPP")()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model.fit(DMetricsData.from_dataframe(table, metrics=metrics, fault="fault"), **options)
    return model


def means(params, values, link):
    hazard = HAZARDS[link](params[1] + np.asarray(values) @ params[2:])
    return params[0] * hazard * np.append(1, np.cumprod(1 - hazard)[:-1])


def loglik(params, counts, values, link):
    expected, counts = means(params, values, link), np.asarray(counts)
    return (xlogy(counts, expected) - expected - gammaln(counts + 1)).sum()


def scipy_best(counts, values, link, starts, rng):
    """The best log-likelihood that BFGS reaches from random starts."""
    counts, values = np.asarray(counts), np.asarray(values, dtype=float)
    scaled = (values - values.mean(axis=0)) / values.std(axis=0)

    def loss(x):
        value = loglik(np.append(np.exp(x[0]), x[1:]), counts, scaled, link)
        return -value if np.isfinite(value) else 1e9

    def start():
        return np.r_[
            np.log(counts.sum()) + rng.exponential(0.7), rng.uniform(-3, -1), rng.normal(0, 0.4, len(scaled.T))
        ]

    with np.errstate(all="ignore"):
        return -min(minimize(loss, start()).fun for _ in range(starts))


def effort(rng, periods):
    return pd.DataFrame({"hours": rng.uniform(5, 60, periods), "testers": rng.integers(1, 5, periods)})


def campaign(rng, params, link, periods=30):
    """Fault by fault, so that not even the formula of the means is assumed."""
    table, left, counts = effort(rng, periods), rng.poisson(params[0]), []
    for hazard in HAZARDS[link](params[1] + table.to_numpy() @ params[2:]):
        counts.append(rng.binomial(left, hazard))
        left -= counts[-1]
    return np.array(counts), table
