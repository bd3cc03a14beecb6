"""Fits with covariates: beside pysrat and SciPy's BFGS, and on simulated campaigns whose parameters are known."""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations, product
from time import process_time

import numpy as np

from bugtide.reliability import fit_covariates
from tests.reliability import campaigns
from tests.reliability.campaigns import DATA_SETS, HAZARDS, METRICS, TRUTHS

from .harness import Options, Result, Target

TOLERANCE = 1e-5  # in log-likelihood
#: Each metric alone, the two of a period, the two running totals, those four, and all five with the day.
CHOICES = [*map(list, combinations(METRICS, 1)), ["tc", "cov"], ["ctc", "ccov"], METRICS[1:], METRICS]
CONVERGED = 1e-6  # pysrat has converged if, with its tolerances tightened, it comes this near the best log-likelihood
#: The link, the faults and the campaigns to simulate. Few faults often have no upper bound, which is slow to find.
CASES = [*product(HAZARDS, [300], [200]), ("logit", 50, 100)]


def against_pysrat(options: Options) -> Iterator[Result]:
    rng, statuses = np.random.default_rng(options.seed), Counter()
    over_pysrat, over_scipy, misses, seconds = [], [], [], np.zeros(2)
    for name, link, metrics in product(DATA_SETS, HAZARDS, CHOICES):
        table, times = campaigns.pysrat_campaign(name), [process_time()]
        ours = fit_covariates(table.fault, table[metrics], link)
        times.append(process_time())
        theirs = campaigns.pysrat_fit(table, metrics, link)
        seconds += np.diff([*times, process_time()]) * bool(statuses)  # the first includes the imports
        statuses[ours.status] += 1
        over_pysrat.append(ours.loglik - theirs.llf_)
        over_scipy.append(ours.loglik - campaigns.scipy_best(table.fault, table[metrics], link, options.runs or 2, rng))
        if ours.status == "ok":
            tight = campaigns.pysrat_fit(table, metrics, link, reltol=1e-12, abstol=1e-10)
            if ours.loglik - tight.llf_ < CONVERGED:
                misses.append(np.abs(tight.params_ / list(ours.params.values()) - 1).max())
    yield Result(f"{statuses.total()} fits", ", ".join(f"{count} {status}" for status, count in statuses.items()))
    for peer, gains in (("pysrat's", over_pysrat), ("BFGS's", over_scipy)):
        measured = f"from {min(gains):+.1e} to {max(gains):+.2g}; over 0.01 in {np.sum(np.greater(gains, 0.01))}"
        yield Target(least=-TOLERANCE).judge(f"Log-likelihood less {peer}", min(gains), measured)
    measured = f"at most {max(misses):.1e}, median {np.median(misses):.1e}, in {len(misses)} fits"
    yield Target(most=0.01).judge("Relative difference in any parameter, where pysrat converges", max(misses), measured)
    yield Result(
        "CPU time of a fit", "{:.1f} ms, and pysrat {:.1f} ms".format(*1000 * seconds / (statuses.total() - 1))
    )


def simulations(options: Options) -> Iterator[Result]:
    rng = np.random.default_rng(options.seed)
    for link, omega, usual_runs in CASES:
        runs = options.runs or usual_runs
        truth, estimates, held = np.array([omega, *TRUTHS[link][1:]]), [], []
        for _ in range(runs):
            counts, table = campaigns.campaign(rng, truth, link)
            planned, found = campaigns.effort(rng, 1), fit_covariates(counts, table, link)
            expected, summary = campaigns.means(truth, np.vstack([table, planned]), link), found.summary()
            ends = [*summary[["low", "high"]].to_numpy(), found.remaining()[1:3], found.predict(planned).iloc[0, 2:]]
            values = [*truth, omega - expected[:-1].sum(), expected[-1]]
            held.append([low <= value <= high for value, (low, high) in zip(values, ends, strict=True)])
            if found.status == "ok":
                estimates.append(summary.estimate.to_numpy() / truth)
        names, case = ["omega", "intercept", "hours", "testers", "remaining", "next period"], f"{link}, {omega} faults"
        ratios = ", ".join(f"{ratio:.2f}" for ratio in np.median(estimates, axis=0))
        yield Result(f"{case}; median estimate over truth", f"{ratios}, in the {len(estimates)} of {runs} that are ok")
        shares = ", ".join(f"{name} {share:.0%}" for name, share in zip(names, np.mean(held, axis=0), strict=True))
        yield Target(0.85, 0.97).judge(f"{case}; 90% intervals hold", np.mean(held), f"{np.mean(held):.0%}: {shares}")
