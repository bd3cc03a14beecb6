"""`fit_covariates`: from counts and covariates to a fit and its status."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import checked_counts, unknown
from ..data import Failures, Floats
from ..fitting.estimation import Status
from .design import OWN_NAMES, Design, check_independent, read_columns
from .likelihood import LIMIT, LINKS, Likelihood
from .result import CovariateFit
from .solution import Solution


def fit_covariates(counts: ArrayLike | Failures, covariates: Any, link: str = "logit") -> CovariateFit:
    """Fit the failures of a test campaign, given what was done in each period.

    The software starts with a Poisson number of faults, whose mean is `omega`. In each period, every fault that is
    still there is found with a probability p, where link(p) = intercept + the covariates times their coefficients.

    Data that cannot support the model give a `CovariateFit` whose `status` says so. Only a mistake in the call raises.

    Parameters
    ----------
    counts : array_like or Failures
        The failures in each period, in order of time. The periods' lengths are not used: if they differ, make the
        length a covariate.
    covariates : DataFrame, dict or array_like
        A column for each covariate, such as test hours or coverage gained. Its rows go with `counts` by position.
        Columns without names are called "x1", "x2" and so on. None may be constant, or follow from the others.
    link : {"logit", "probit", "cloglog"}, default "logit"
        With "cloglog", the model is that of proportional hazards.

    Returns
    -------
    CovariateFit
        The maximum-likelihood estimates, with their intervals and predictions.

    Examples
    --------
    >>> from bugtide.reliability import fit_covariates
    >>> result = fit_covariates([14, 31, 9, 22, 5, 11, 2, 4], {"hours": [10, 40, 15, 45, 20, 50, 10, 40]})
    >>> result.status, round(result.params["omega"]), round(result.params["hours"], 3)
    ('ok', 106, 0.043)
    """
    if link not in list(LINKS):
        raise unknown("link", link, list(LINKS))
    seen = _counts(counts)
    names, values = read_columns(covariates, "covariates")
    if len(values) != seen.size:
        raise ValueError(f"there are {seen.size} counts but {len(values)} rows of covariates; give one for each period")
    if taken := [name for name in names if name in OWN_NAMES]:
        raise ValueError(f"the model has a parameter {taken[0]!r} of its own; drop or rename that column")

    size, solution = len(OWN_NAMES) + len(names), None
    if seen.size >= size:
        check_independent(names, values)
    status: Status = "too-few"
    reason = f"{size} parameters need as many periods and failures, and the data have {seen.size} and {seen.sum():.0f}"
    if min(seen.size, seen.sum()) >= size:
        with np.errstate(all="ignore"):
            status, reason, solution = _solve(seen, values, link)
    loglik = solution.fitted.peak.value + solution.fitted.saturated if solution else math.nan
    return CovariateFit(
        link=link,
        status=status,
        reason=reason,
        params=solution.params(names) if solution else {},
        loglik=loglik,
        aic=2 * size - 2 * loglik,
        bic=size * math.log(max(seen.size, 1)) - 2 * loglik,
        covariates=names,
        _counts=seen,
        _solution=solution,
    )


def _counts(counts: ArrayLike | Failures) -> Floats:
    if not isinstance(counts, Failures):
        return checked_counts(counts, "counts")
    if counts.kind != "counts":
        raise ValueError("covariates go with counts, not failure times; count the failures in each period")
    return counts.counts.astype(float)


def _solve(counts: Floats, values: Floats, link: str) -> tuple[Status, str, Solution | None]:
    design = Design.of(values, counts)
    model, limit = (Likelihood(counts, design.rows(values), one) for one in (LINKS[link], LIMIT))
    solution = Solution(design, model, limit)
    if solution.at_limit:
        reason = "the faults show no sign of running out, so omega has no finite estimate; this is a Poisson regression"
        return "boundary", reason, solution
    if model.is_at_edge():
        return "boundary", "the faults show no sign of running out; omega is only where the search stopped", solution
    if model.is_separated():
        reason = (
            "the covariates single out periods that find no fault, or every fault that is left, so some coefficients "
            "have no finite estimate and are only where the search stopped; try fewer covariates"
        )
        return "boundary", reason, solution
    if not model.peak.converged:
        return "failed", "the search did not settle; try fewer covariates or another link", None
    return "ok", "", solution
