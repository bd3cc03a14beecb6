"""Poisson processes: a model gives the shape of its curve, and the likelihoods and curves follow from that."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ..data import Floats
from ..newton import Objective
from .masses import log_gap, period_masses
from .model import Method, Model, Process, Shape
from .mtbf import mtbf_by_number
from .normalised import Normalised, squares_score

_ENDS = np.array([0.0, 1.0])
_ALL_TIME = np.array([0.0, np.inf])


class PoissonModel(Model):
    """A curve m(u) = scale · G(u) in scaled time. The scale has a closed form, so `axes` span only the shape of G."""

    starts_above_zero: ClassVar[bool] = False
    """Whether least squares fits m(t) itself, which is then exp(`log_tail`), and not m(t) - m(0)."""

    def shape(self, x: Any, span: float) -> Shape:
        """The shape parameters at coordinates x[0], x[1], ..."""
        return tuple(x)

    @abstractmethod
    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        """ln G(u), or ln(G(∞) - G(u)) where that keeps more digits: only differences of its exponential are used."""

    @abstractmethod
    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        """ln G′(u)."""

    @abstractmethod
    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        """The inverse of `log_tail`."""

    @abstractmethod
    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        """The values of `parameters`, in the data's own time unit."""

    def from_params(self, *values: float) -> tuple[float, Shape]:
        """The log scale and shape that `to_params` turns into these values, for a span of 1."""
        return math.log(values[0]), values[1:]

    def given(self, *values: float) -> "PoissonProcess":
        log_scale, shape = self.from_params(*values)
        return PoissonProcess(self, shape, log_scale, 1.0)

    def waits_forever(self, shape: Shape) -> bool:
        """Whether the tail is so heavy that the time of a failure has no mean."""
        return False

    def closed_mtbf(self, k: Floats, log_scale: float, shape: Shape) -> Floats | None:
        """MTBF by failure number in scaled time, where it has a closed form."""
        return None

    def degeneracy(self, shape: Shape) -> str:
        """As `Process.degeneracy`, for the shape alone."""
        return ""

    def log_masses(self, edges: Floats, shape: Shape) -> Floats:
        """ln of the growth of G between neighbouring edges."""
        tail = self.log_tail(edges, shape)
        return log_gap(tail[..., :-1], tail[..., 1:])

    def log_total(self, shape: Shape) -> float:
        """ln(G(∞) - G(0))."""
        return float(self.log_masses(_ALL_TIME, shape)[0])

    def objective(self, sample: Normalised, method: Method) -> Objective:
        n, span = sample.n, sample.span
        # With the scale at its optimum, M(end) = n.
        constant = n * math.log(n) - n + sample.constant
        # Close to a limit ln G is hugely negative and its differences are mostly rounding. Charging for that rounding
        # keeps a search from climbing on noise.
        whole = -n * (1 - 1e-13)

        def on_times(x: Floats) -> Floats:
            shape, (u, weights) = self.shape(x.T[..., None], span), sample.nodes
            return self.log_rate(u, shape).dot(weights) + whole * self.log_masses(_ENDS, shape)[..., 0] + constant

        def on_counts(x: Floats) -> Floats:
            shape = self.shape(x.T[..., None], span)
            tail = self.log_tail(edges, shape)
            tails = tail.take(left, -1), tail.take(right, -1)
            return period_masses(tails, periods, lambda u: self.log_rate(u, shape)).dot(weights) + constant

        def on_squares(x: Floats) -> Floats:
            return self._squares(self.shape(x.T[..., None], span), sample)[0]

        if method == "lsq":
            return on_squares
        if sample.kind == "counts":
            # The whole span goes last, with weight -n: Σ y ln ΔG - n ln(G(1) - G(0)) is then one product.
            edges, (left, right, periods, counts) = sample.periods[0], sample.busy
            weights = np.concatenate((counts, [whole]))
        chosen = on_times if sample.kind == "times" else on_counts
        return chosen if self.axes else lambda x: np.atleast_1d(chosen(x))

    def _squares(self, shape: Shape, sample: Normalised) -> tuple[Floats, Floats]:
        """The least-squares score of each candidate, and its best log scale."""
        u, observed = sample.cumulative
        curve = np.atleast_2d(self.log_tail(u, shape))
        if not self.starts_above_zero:
            curve = log_gap(curve, self.log_tail(_ENDS[:1], shape))
        unit = np.exp(curve - curve[:, -1:])
        scale = unit @ observed / np.einsum("ij,ij->i", unit, unit)
        return squares_score(scale[:, None] * unit - observed, observed), np.log(scale) - curve[:, -1]

    def process(self, point: Sequence[float], sample: Normalised, method: Method) -> Process:
        shape = self.shape(np.array(point), sample.span)
        if method == "lsq":
            log_scale = self._squares(shape, sample)[1][0]
        else:
            log_scale = math.log(sample.n) - self.log_masses(_ENDS, shape)[0]
        return PoissonProcess(self, shape, float(log_scale), sample.span)

    def burst(self, sample: Normalised) -> Process:
        edges, counts = sample.periods
        busy = np.flatnonzero(counts)
        shape = edges[busy[0] : busy[-1] + 2], np.concatenate(([0], counts[busy].cumsum()))
        return PoissonProcess(_Burst(), shape, 0.0, sample.span)


@dataclass(frozen=True, eq=False)
class PoissonProcess(Process):
    model: PoissonModel
    shape: Shape
    log_scale: float
    span: float

    def params(self) -> dict[str, float]:
        values = self.model.to_params(self.log_scale, self.shape, self.span)
        return dict(zip(self.model.parameters, map(float, values), strict=True))

    def loglik(self, sample: Normalised) -> float:
        stretch = sample.span / self.span
        if sample.kind == "times":
            seen = self.model.log_rate(sample.times * stretch, self.shape).sum() + sample.n * math.log(stretch)
        else:
            edges, counts = sample.periods
            periods = stretch * np.array([edges[:-1], edges[1:]])[:, counts > 0]
            first, last = self.model.log_tail(periods, self.shape)
            masses = period_masses((first, last), periods, lambda u: self.model.log_rate(u, self.shape))
            seen = masses @ counts[counts > 0]
        return float(seen + sample.n * self.log_scale - self.mean(np.array([sample.span]))[0] + sample.constant)

    def mean(self, t: Floats) -> Floats:
        tail = self.model.log_tail(np.concatenate(([0], t / self.span)), self.shape)
        return np.exp(self.log_scale + log_gap(tail[1:], tail[0]))

    def intensity(self, t: Floats) -> Floats:
        # Just inside the ends, where a formula would give 0 · ∞.
        u = np.minimum(np.maximum(t / self.span, 1e-300), 1e100)
        return np.exp(self.log_scale + self.model.log_rate(u, self.shape)) / self.span

    def mtbf(self, k: Floats) -> Floats:
        if self.model.waits_forever(self.shape):
            return np.full(k.shape, np.inf)
        scaled = self.model.closed_mtbf(k, self.log_scale, self.shape)
        if scaled is None:
            scaled = mtbf_by_number(k, self.log_scale + self.model.log_total(self.shape), self.scaled_time_of)
        return self.span * scaled

    def hazard(self, n: Floats, last: Floats, t: Floats) -> Floats:
        return self.intensity(t)

    def cumulative_hazard(self, n: Floats, last: Floats, t: Floats, x: Floats) -> Floats:
        return np.exp(self._log_between(t, t + x))

    def wait(self, n: Floats, last: Floats, t: Floats, level: Floats) -> Floats:
        log_share = np.log(level) - self._log_between(t, np.full(1, np.inf))
        comes, waits = log_share < 0, np.full(t.shape, np.inf)
        waits[comes] = self._wait(t[comes], np.log(level[comes]), np.log(-np.expm1(log_share[comes])))
        return waits

    def mean_wait(self, n: Floats, last: Floats, t: Floats) -> Floats:
        if np.isinf(self.mtbf(np.ones(1))[0]):
            return np.full(t.shape, np.inf)
        waits = np.full(t.shape, np.inf)
        for i, log_left in enumerate(self._log_between(t, np.full(1, np.inf))):
            if log_left > -300:
                waits[i] = mtbf_by_number(np.ones(1), log_left, partial(self._wait, t[[i]]))[0]
        return waits

    def expected_after(self, n: Any, t: Any, x: Floats) -> tuple[Floats, Floats]:
        return np.exp(self._log_between(np.atleast_1d(t), t + x)), self.intensity(t + x)

    def current_rate(self, n: float, t: float) -> float:
        return float(self.intensity(np.array([t]))[0])

    def arrivals(self, draws: Floats) -> Floats:
        zero = np.zeros(draws.size)
        return self.wait(zero, zero, zero, draws.cumsum())

    def scaled(self, log_factor: float) -> "PoissonProcess":
        return replace(self, log_scale=self.log_scale + log_factor)

    def _log_between(self, start: Floats, stop: Floats) -> Floats:
        return self.log_scale + log_gap(*(self.model.log_tail(t / self.span, self.shape) for t in (start, stop)))

    def _wait(self, t: Floats, log_level: Floats, log_left: Floats) -> Floats:
        """The wait from t for a cumulative hazard that leaves the share exp(`log_left`) of all that was to come."""
        log_mean = np.logaddexp(self._log_between(np.zeros(1), t), log_level)
        log_left = log_left + self._log_between(t, np.full(1, np.inf)) - self.log_scale
        log_left -= self.model.log_total(self.shape)
        return np.maximum(self.span * self.scaled_time_of(log_mean, log_left) - t, 0)

    def scaled_time_of(self, log_mean: Floats, log_left: Floats) -> Floats:
        """M⁻¹ / span, given ln M and, to keep the digits of a far tail, ln(1 - M / M(∞))."""
        first, last = self.model.log_tail(_ALL_TIME, self.shape)
        if last == np.inf:
            tail = np.logaddexp(first, log_mean - self.log_scale)
        elif last == -np.inf:
            tail = first + log_left
        else:
            log_seen = log_mean - self.log_scale - log_gap(first, last)
            log_seen = np.where(log_left < -1, np.log1p(-np.exp(log_left)), log_seen)
            tail = np.logaddexp(first + log_left, last + log_seen)
        return np.maximum(self.model.time_at(tail, self.shape), 0)

    def degeneracy(self) -> str:
        first, end, last = self.model.log_tail(np.array([0, 1, np.inf]), self.shape).tolist()
        in_all, seen = log_gap(first, np.array([last, end])).tolist()
        if last < math.inf and in_all - seen > math.log(1e4):
            return "the optimum is all but a limit, with over 10,000 failures to come for each one seen"
        return self.model.degeneracy(self.shape)


class _Burst(PoissonModel):
    """A steady rate within each of a few adjacent periods and none outside. Its shape is (edges, cumulative counts)."""

    name, parameters = "burst", ()

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        return np.log(np.interp(u, *shape))

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        edges, totals = shape
        return np.log(np.pad(np.diff(totals) / np.diff(edges), 1)[edges.searchsorted(u)])

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        return np.interp(np.exp(tail), shape[1], shape[0])

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        return ()
