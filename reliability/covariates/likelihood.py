"""The discrete hazard model. A fault that is still there is found in period t with the probability

    p(t) = F(intercept + coefficients · covariates(t)),

where F is the inverse of the link. The number of faults is Poisson with mean ω, so the counts are independent and
Poisson with means ω p(t) Π (1 − p(s)), over s < t. Coefficients come in rows, one for each candidate.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, log_expit, log_ndtr, logit, ndtri, xlogy

from ..newton import Peak, maximise
from ..units import Floats

#: The search stops where the average failure had this chance of being found: ω is then as good as infinite.
LEAST_HAZARD = 1e-12
WIDEST = 1e3  # bounds every other coefficient, far beyond where a hazard rounds to 0 or 1
#: The likelihood can have several peaks, so the search starts as if each of these shares of the faults were found.
FOUND_SHARES = (0.9999, 0.97, 0.8, 0.4, 0.05)
#: A period in which fewer faults than this are expected to be found, or to be missed, says nothing of its hazard.
NEGLIGIBLE = 1e-4


class Link(NamedTuple):
    """The link itself, and ln p and ln(1 − p) as functions of its value."""

    of: Callable[[Floats], Floats]
    log_found: Callable[[Floats], Floats]
    log_missed: Callable[[Floats], Floats]


def _cloglog_missed(x: Floats) -> Floats:
    return -np.exp(np.minimum(x, 300))


def _cloglog_found(x: Floats) -> Floats:
    # Below −40, ln p equals x to the last digit, and e^x would soon underflow.
    return np.log(-np.expm1(_cloglog_missed(np.maximum(x, -40)))) + np.minimum(x + 40, 0)


LINKS = {
    "logit": Link(logit, log_expit, lambda x: log_expit(-x)),
    "probit": Link(ndtri, log_ndtr, lambda x: log_ndtr(-x)),
    "cloglog": Link(lambda p: np.log(-np.log1p(-p)), _cloglog_found, _cloglog_missed),
}
#: What every link becomes as ω grows without bound: a Poisson regression, in which the faults never run short.
LIMIT = Link(np.log, lambda x: x, np.zeros_like)


def log_sum(logs: Floats) -> Floats:
    """Of each row. SciPy's `logsumexp` takes ten times as long at this size."""
    return np.logaddexp.reduce(logs, axis=-1)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """`rows` are the periods' covariates, from `Design.rows`."""

    counts: Floats
    rows: Floats
    link: Link

    def log_shares(self, coefficients: Floats, planned: Floats | None = None) -> Floats:
        """ln of the share of all faults that each period finds, with any `planned` periods after those observed."""
        x = coefficients @ (self.rows if planned is None else np.vstack([self.rows, planned])).T
        shares = np.array(self.link.log_found(x))
        shares[..., 1:] += self.link.log_missed(x[..., :-1]).cumsum(axis=-1)
        return shares

    def log_left(self, coefficients: Floats) -> Floats:
        """ln of the share of all faults that no period has found."""
        return self.link.log_missed(coefficients @ self.rows.T).sum(axis=-1)

    def log_omega(self, coefficients: Floats) -> Floats:
        """The best for these coefficients, with which the means add up to the counts. The limit has no ω."""
        return self._log_omega(self.log_shares(coefficients))

    def _log_omega(self, shares: Floats) -> Floats:
        return np.zeros(shares.shape[:-1]) if self.link is LIMIT else np.log(self.counts.sum()) - log_sum(shares)

    def __call__(self, coefficients: Floats, log_omega: Floats | None = None) -> Floats:
        """The log-likelihood less `saturated`, which keeps it precise however large the counts are."""
        shares = self.log_shares(coefficients)
        log_means = shares + (self._log_omega(shares) if log_omega is None else log_omega)[..., None]
        busy = self.counts > 0
        misses = log_means[..., busy] - np.log(self.counts[busy])
        return (misses - np.expm1(misses)) @ self.counts[busy] - np.exp(log_means[..., ~busy]).sum(axis=-1)

    @property
    def saturated(self) -> float:
        """The log-likelihood of means that equal the counts."""
        return float((xlogy(self.counts, self.counts) - self.counts - gammaln(self.counts + 1)).sum())

    @cached_property
    def bounds(self) -> tuple[list[float], list[float]]:
        size = self.rows.shape[1]
        return [float(self.link.of(np.array(LEAST_HAZARD))), *[-WIDEST] * (size - 1)], [WIDEST] * size

    @cached_property
    def starts(self) -> Floats:
        """Given the number of faults, each period's hazard can be read off and regressed on the covariates."""
        seen, found = self.counts + 0.5, self.counts.cumsum()
        at_risk = found[-1] / np.array(FOUND_SHARES)[:, None] - (found - self.counts)
        targets = self.link.of(seen[None] if self.link is LIMIT else seen / (at_risk + 1))
        weights = np.sqrt(seen)[:, None]
        return np.clip(np.linalg.lstsq(self.rows * weights, targets.T * weights, rcond=None)[0].T, *self.bounds)

    @cached_property
    def peak(self) -> Peak:
        peaks = [maximise(self, start[None], *self.bounds) for start in self.starts]
        return max(peaks, key=lambda peak: peak.value)

    @property
    def best(self) -> Floats:
        return np.array(self.peak.point)

    def means(self, planned: Floats | None = None) -> Floats:
        """The expected counts at the peak."""
        return np.exp(self.log_omega(self.best) + self.log_shares(self.best, planned))

    def is_separated(self) -> bool:
        """Whether some coefficients run to infinity, as they do if they bear only on hazards that reach 0 or 1."""
        telling = (means := self.means()) > NEGLIGIBLE
        if self.link is not LIMIT:
            left = np.exp(self.log_omega(self.best) + self.log_left(self.best))
            telling &= left + means.sum() - means.cumsum() > NEGLIGIBLE
        size = self.rows.shape[1]
        return bool(telling.sum() < size or np.linalg.matrix_rank(self.rows[telling], tol=1e-9) < size)

    def is_at_edge(self) -> bool:
        """Whether the search ended at `LEAST_HAZARD`."""
        return self.peak.point[0] <= self.bounds[0][0]
