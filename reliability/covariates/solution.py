"""The numbers of a fit with covariates, in the user's units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..fitting.residuals import Overdispersion, pooled_pearson
from ..newton import standard_errors
from ..units import Floats
from .design import OWN_NAMES, Design
from .likelihood import Likelihood, log_sum
from .profiles import coefficient_interval, faults_interval

Interval = tuple[float, float]

LEAST_GAIN = 1e-6  # in log-likelihood; a peak that beats the limit by less may be the search's own error


@dataclass(frozen=True, eq=False)
class Solution:
    """`model` has the chosen link, and `limit` is the Poisson regression that it becomes as ω grows.

    `critical`, wherever it is taken, is twice the drop in log-likelihood at the ends of an interval.
    """

    design: Design
    model: Likelihood
    limit: Likelihood

    @property
    def at_limit(self) -> bool:
        return self.model.peak.value < self.limit.peak.value + LEAST_GAIN

    @property
    def fitted(self) -> Likelihood:
        return self.limit if self.at_limit else self.model

    def params(self, names: Sequence[str]) -> dict[str, float]:
        best = self.fitted.best
        coefficients = dict(zip((OWN_NAMES[1], *names), (self.design.basis @ best).tolist(), strict=True))
        if self.at_limit:
            return {f"limit_{name}": value for name, value in coefficients.items()}
        return {OWN_NAMES[0]: float(np.exp(self.model.log_omega(best)))} | coefficients

    def overdispersion(self) -> Overdispersion:
        return pooled_pearson(self.fitted.counts, self.fitted.means(), 0.0, self.fitted.best.size + 1)

    def standard_errors(self) -> Floats:
        """Of ω and the coefficients, from the observed information."""
        model, (lower, upper) = self.model, self.model.bounds
        return standard_errors(
            lambda x: model(x[:, 1:], x[:, 0]),
            lambda x: np.column_stack([np.exp(x[:, 0]), x[:, 1:] @ self.design.basis.T]),
            [float(model.log_omega(model.best)), *model.peak.point],
            [-math.inf, *lower],
            [math.inf, *upper],
        )

    def intervals(self, critical: float) -> list[Interval]:
        """Of ω and the coefficients."""
        omega = faults_interval(self.model, lambda coefficients: np.zeros(coefficients.shape[:-1]), critical)
        coefficients = [coefficient_interval(self.fitted, weights, critical) for weights in self.design.basis]
        return [self._open(omega, critical), *coefficients]

    def remaining(self, critical: float) -> tuple[float, float, float]:
        model = self.model
        expected = np.exp(model.log_omega(model.best) + model.log_left(model.best))
        low, high = self._open(faults_interval(model, model.log_left, critical), critical)
        return math.nan if self.at_limit or model.is_at_edge() else float(expected), low, high

    def _open(self, interval: Interval, critical: float) -> Interval:
        """A number of faults has no upper bound unless the data rule out the limit."""
        unbounded = self.model.is_at_edge() or 2 * (self.model.peak.value - self.limit.peak.value) < critical
        return interval[0], math.inf if unbounded else interval[1]

    def ahead(self, planned: Floats) -> Floats:
        """The expected counts of further periods with these covariates."""
        return self.fitted.means(self.design.rows(planned))[self.fitted.counts.size :]

    def ahead_interval(self, planned: Floats, critical: float) -> Interval:
        """Of their sum."""
        model, rows = self.model, self.design.rows(planned)
        low, high = faults_interval(model, lambda x: log_sum(model.log_shares(x, rows)[..., -len(rows) :]), critical)
        expected = float(self.ahead(planned).sum())
        return min(low, expected), max(high, expected)
