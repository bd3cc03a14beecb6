"""Curves that never level off. Most are also the limits of the others."""

import math
from typing import Any, ClassVar

import numpy as np

from ..data import Floats
from ..newton import Peak
from ..processes.model import NEAR_ZERO, Axis, Method, Model, Shape
from ..processes.nhpp import PoissonModel
from ..processes.normalised import Normalised


class Poisson(PoissonModel):
    """m(t) = at."""

    name, parameters = "poisson", ("a",)
    as_limit = "a constant failure rate, so the data show no growth that it can describe"

    def solve(self, sample: Normalised, method: Method) -> Peak | None:
        if method != "mle":
            return None
        loglik = sample.n * (math.log(sample.n) - 1) + sample.constant
        if sample.kind == "counts":
            edges, counts = sample.periods
            loglik += float(np.log(edges[1:] - edges[:-1]) @ counts)
        return Peak((), loglik, True)

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        return np.log(u)

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        return np.zeros_like(u)

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        return np.exp(tail)

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        return (np.exp(log_scale) / span,)

    def closed_mtbf(self, k: Floats, log_scale: float, shape: Shape) -> Floats | None:
        return np.full(k.shape, np.exp(-log_scale))


def best_exponential(sample: Normalised, method: Method, rising: bool) -> float:
    """A log-likelihood that no exponentially rising, or falling, failure rate can exceed.

    Let d be how far the mean failure time lies to that side of the middle, in half spans. The gain over a constant
    rate is n times the integral of the inverse Langevin function from 0 to d, and that function is below 3d / (1 − d²).
    Counted failures are put at whichever end of their period gains more.
    """
    if not (steady := Poisson().solve(sample, method)):
        return math.inf
    if sample.kind == "times":
        mean = float(sample.times.sum()) / sample.n
    else:
        edges, counts = sample.periods
        mean = float((edges[1:] if rising else edges[:-1]) @ counts) / sample.n
    d = max(2 * mean - 1 if rising else 1 - 2 * mean, 0)
    return steady.value - 1.5 * sample.n * math.log1p(-d * d) if d < 1 else math.inf


class PowerLaw(PoissonModel):
    """m(t) = a t^b (Crow-AMSAA, Duane)."""

    name, parameters = "power-law", ("a", "b")
    as_limit = "a power law a·t^b, so the data show no ceiling on the number of failures"
    axes = (Axis((0.0,), -20, 20),)
    regular_at_zero = False

    def shape(self, x: Any, span: float) -> Shape:
        return (np.exp(x[0]),)

    def solve(self, sample: Normalised, method: Method) -> Peak | None:
        if method != "mle" or sample.kind != "times":
            return None
        n, logs = sample.n, float(np.log(sample.times).sum())
        if not 1e-8 < -logs / n < 1e8:
            return None
        b = -n / logs
        return Peak((math.log(b),), n * (math.log(n * b) - 1) + (b - 1) * logs + sample.constant, True)

    def guesses(self, sample: Normalised) -> list[tuple[float, ...]]:
        return [(-math.log(max(-sample.log_spread[0], 1e-9)),)]

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        return shape[0] * np.log(u)

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        (b,) = shape
        return np.log(b) + (b - 1) * np.log(u)

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        return np.exp(tail / shape[0])

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        (b,) = shape
        return np.exp(log_scale - b * np.log(span)), b


class LogPower(PoissonModel):
    """m(t) = a ln^b(1 + t). Alone among the models, it changes with the time unit."""

    name, parameters = "log-power", ("a", "b")
    axes = (Axis((-2.0, -1.0, 0.0, 0.7, 1.4, 2.1, 2.8, 3.5, 5.0), -20, 20),)
    regular_at_zero = False

    def shape(self, x: Any, span: float) -> Shape:
        return np.exp(x[0]), span

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        b, span = shape
        return b * np.log(np.log1p(span * u) / np.log1p(span))

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        b, span = shape
        clock, end = np.log1p(span * u), np.log1p(span)
        return np.log(b * span / end) + (b - 1) * np.log(clock / end) - clock

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        b, span = shape
        return np.expm1(np.exp(tail / b) * np.log1p(span)) / span

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        b, span = shape
        return np.exp(log_scale - b * np.log(np.log1p(span))), b

    def from_params(self, *values: float) -> tuple[float, Shape]:
        a, b = values
        return math.log(a) + b * math.log(math.log(2)), (b, 1.0)

    def waits_forever(self, shape: Shape) -> bool:
        return shape[0] < 1


class LinearRate(PoissonModel):
    """m(t) = a t², a limit only."""

    name, parameters = "linear-rate", ("a",)
    as_limit = "a failure rate that rises in proportion to time (m = a·t²), so the data show no peak yet"
    regular_at_zero = False

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        return 2 * np.log(u)

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        return np.log(2 * u)

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        return np.exp(tail / 2)

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        return (np.exp(log_scale - 2 * np.log(span)),)


class ExponentialRate(PoissonModel):
    """m(t) = a e^(bt), a limit only."""

    name, parameters = "exponential-rate", ("a", "b")
    as_limit = "a failure rate that rises exponentially (m = a·e^(bt)), so the data show no peak yet"
    axes = (Axis((NEAR_ZERO, 0.3, 0.7, 1.1, 1.6, 2.3, 3.5, 5.0), upper=30),)
    limits: ClassVar[tuple[Model, ...]] = (Poisson(),)

    def best_possible(self, sample: Normalised, method: Method) -> float:
        return best_exponential(sample, method, rising=True)

    def shape(self, x: Any, span: float) -> Shape:
        return (np.expm1(x[0]),)

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        return shape[0] * (u - 1)

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        (b,) = shape
        return np.log(b) + b * (u - 1)

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        return 1 + tail / shape[0]

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        (b,) = shape
        return np.exp(log_scale - b), b / span


class RaisedExponentialRate(ExponentialRate):
    """The same limit for least squares on a curve that starts above zero."""

    starts_above_zero = True
    limits = ()
