"""Pena and Barraza's contagion: a birth process with rate a(1 + bn) / (1 + at) after n failures.

On the clock c = ln(1 + at) it is a linear birth process with rate 1 + bn, which gives its exact likelihoods.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import gammaln, xlogy

from ..data import Floats
from ..newton import Objective
from ..processes.contagious import LinearBirth
from ..processes.logs import log_expm1, softplus
from ..processes.model import Axis, Method, Model, Process, Shape
from ..processes.nhpp import PoissonModel, PoissonProcess
from ..processes.normalised import Normalised, squares_score

# Stands in for b = 0 wherever a formula divides by b.
_NO_CONTAGION = 1e-100


def _mean(log_a: Any, b: Any, u: Floats) -> Floats:
    return np.expm1(b * softplus(log_a + np.log(u))) / b


def _loglik(log_a: Floats, b: Floats, sample: Normalised, times: tuple[Floats, Floats]) -> Floats:
    """For columns of ln a and b, with a in the sample's scaled time. `times` are failure times and their weights."""
    n = sample.n
    # Σ ln(1 + bi) over i < n. The gamma functions cancel when b is tiny, where the first term of the series is enough.
    births = np.where(b < 1e-8, b * n * (n - 1) / 2, n * np.log(b) + gammaln(n + 1 / b) - gammaln(1 / b))
    if sample.kind == "times":
        clock = softplus(log_a + np.log(times[0])) @ times[1][:, None]
        return (births + n * log_a + (b - 1) * clock - (1 + b * n) * softplus(log_a))[:, 0] + sample.constant
    # Each count is negative binomial, with size (failures before) + 1/b and p = exp(-b Δc).
    edges, counts = sample.periods
    clock = softplus(log_a + np.log(edges))
    ticks = clock[:, 1:] - clock[:, :-1]
    seen = np.log(-np.expm1(-b * ticks) / b) @ counts
    return (births - clock[:, -1:])[:, 0] + seen - (b * ticks) @ (counts.cumsum() - counts) + sample.constant


class Contagion(Model):
    """Mean ((1 + at)^b - 1) / b. The failure rate rises for b > 1 and falls for b < 1."""

    name, parameters = "contagion", ("a", "b")
    has_scale, may_be_zero = False, ("b",)
    # The first axis is ln(expected / seen failures) at the end: a and b themselves lie along a narrow, bent ridge.
    axes: ClassVar[tuple[Axis, ...]] = (
        Axis((0.0,), -60, 600),
        Axis((0.01, 0.05, 0.12, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0, 1.3, 1.7, 2.5, 4.0), upper=30),
    )

    def limits_under(self, method: Method) -> tuple[Model, ...]:
        return (NoContagion(),)

    def _natural(self, x: Any, n: int) -> tuple[Floats, Floats]:
        b = np.expm1(x[1]) if len(x) > 1 else np.full_like(x[0], _NO_CONTAGION)
        return log_expm1(np.log1p(b * n * np.exp(x[0])) / b), b

    def objective(self, sample: Normalised, method: Method) -> Objective:
        def likelihood(x: Floats) -> Floats:
            return _loglik(*self._natural(x.T[..., None], sample.n), sample, sample.nodes)

        def squares(x: Floats) -> Floats:
            u, observed = sample.cumulative
            return squares_score(_mean(*self._natural(x.T[..., None], sample.n), u) - observed, observed)

        return likelihood if method == "mle" else squares

    def process(self, point: Sequence[float], sample: Normalised, method: Method) -> Process:
        log_a, b = self._natural(np.array(point), sample.n)
        return ContagionProcess(float(log_a), float(b), sample.span, sample.times, sample.edges, sample.counts)

    def given(self, *values: float) -> Process:
        nothing = np.empty(0)
        return ContagionProcess(math.log(values[0]), max(values[1], _NO_CONTAGION), 1.0, nothing, nothing, nothing)


class NoContagion(Contagion):
    """The limit b = 0."""

    name = "no-contagion"
    as_limit = "b = 0, where one failure brings on no others and the mean is ln(1 + at)"
    # Here ln a is about the expected count itself, so a wider range would leave the likelihood no digits.
    axes = (Axis((0.0,), -60, 3),)

    def limits_under(self, method: Method) -> tuple[Model, ...]:
        return ()

    def best_possible(self, sample: Normalised, method: Method) -> float:
        if method != "mle" or sample.kind != "counts":
            return math.inf
        # Whatever a is, a period after the first expects fewer than ln(its end / its start) failures.
        edges, counts = sample.periods
        later = np.log(np.log(edges[2:] / edges[1:-1])) @ counts[1:]
        return float(xlogy(counts[0], counts[0]) - counts[0] + later) + sample.constant


class _Clock(PoissonModel):
    """ln(1 + at), with the shape ln a: a itself overflows when a history opens with an import."""

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        return np.log(softplus(shape[0] + np.log(u)))

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        return shape[0] - softplus(shape[0] + np.log(u))

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        return np.exp(log_expm1(np.exp(tail)) - shape[0])

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        return ()


@dataclass(frozen=True, eq=False)
class ContagionProcess(LinearBirth):
    """Parameters in scaled time, with the history on which the mean waits depend."""

    log_a: float
    b: float
    span: float
    times: Floats
    edges: Floats
    counts: Floats

    @property
    def curve(self) -> PoissonProcess:
        return PoissonProcess(_Clock(), (self.log_a,), 0.0, self.span)

    def params(self) -> dict[str, float]:
        return {"a": float(np.exp(self.log_a)) / self.span, "b": self.b if self.b > _NO_CONTAGION else 0.0}

    def loglik(self, sample: Normalised) -> float:
        log_a = np.array([[self.log_a + math.log(sample.span / self.span)]])
        return float(_loglik(log_a, np.array([[self.b]]), sample, (sample.times, np.ones(sample.times.size)))[0])

    def mean(self, t: Floats) -> Floats:
        return _mean(self.log_a, self.b, t / self.span)

    def intensity(self, t: Floats) -> Floats:
        return np.exp(self.log_a + (self.b - 1) * self._clock(t / self.span)) / self.span

    def mtbf(self, k: Floats) -> Floats:
        """The mean wait (1 + at) / (abk) after failure k, at its time t."""
        if self.b <= _NO_CONTAGION:
            return np.full(k.shape, np.inf)
        n = self.times.size or self.counts.sum()
        seen = np.minimum(k, n)
        # Past the last failure, t is when the expected count, given the history, reaches k.
        clock = (self._clock(self._time_of(seen)) if n else 0) + np.log((1 + self.b * k) / (1 + self.b * seen)) / self.b
        return self.span * np.exp(clock - self.log_a - np.log(self.b * k))

    def mean_wait(self, n: Floats, last: Floats, t: Floats) -> Floats:
        return self.span * np.exp(self._clock(t / self.span) - self.log_a) / (self.params()["b"] * n)

    def degeneracy(self) -> str:
        if self.log_a > math.log(1e15):
            return "the optimum is all but a limit, with a spike of failures at the very start"
        return ""

    def _clock(self, u: Floats) -> Floats:
        return softplus(self.log_a + np.log(u))

    def _time_of(self, k: Floats) -> Floats:
        if self.times.size:
            return self.times[k.astype(np.intp) - 1]
        # Counted failures are spread evenly through their period.
        totals = self.counts.cumsum()
        period = totals.searchsorted(k)
        to_come = (totals[period] - k + 0.5) / self.counts[period]
        return self.edges[period + 1] - to_come * np.diff(self.edges)[period]
