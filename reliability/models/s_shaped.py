"""Curves whose failure rate rises to a peak and then falls."""

import math
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from ..data import Floats
from ..processes.logs import log_expm1, softplus
from ..processes.model import NEAR_ZERO, Axis, Method, Model, Shape
from ..processes.nhpp import PoissonModel
from ..processes.normalised import Normalised
from .concave import GoelOkumoto
from .unbounded import ExponentialRate, LinearRate, RaisedExponentialRate

# Standard deviations of the standard distributions, to match moments for a first guess.
GUMBEL_SD, LOGISTIC_SD = math.pi / math.sqrt(6), math.pi / math.sqrt(3)


class DelayedS(PoissonModel):
    """m(t) = a(1 - (1 + bt)e^(-bt))."""

    name, parameters = "delayed-s", ("a", "b")
    axes = (Axis((NEAR_ZERO, 0.5, 1.0, 1.4, 1.8, 2.2, 2.7, 3.5, 5.0, 7.0)),)
    limits = (LinearRate(),)
    regular_at_zero = False

    def shape(self, x: Any, span: float) -> Shape:
        return (np.expm1(x[0]),)

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        return _log1p_less(shape[0] * u)

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        (b,) = shape
        return 2 * np.log(b) + np.log(u) - b * u

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        # Newton's method on ln(1 + x) - x = tail, from a start that is right at both ends.
        x = np.sqrt(-2 * tail) - 2 / 3 * tail + 1e-300
        for _ in range(4):
            x += (_log1p_less(x) - tail) * (1 + x) / x
        return x / shape[0]

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        return np.exp(log_scale), shape[0] / span


def _log1p_less(x: Floats) -> Floats:
    """ln(1 + x) - x, by its series where the two would cancel."""
    return np.where(x < 1e-4, x * x * (x * (1 / 3 - x / 4) - 0.5), np.log1p(np.minimum(x, 1e300)) - x)


class _Hump(PoissonModel):
    """A distribution cut at time 0. Far from its peak, the rate falls or rises exponentially."""

    limits = (GoelOkumoto(), ExponentialRate())

    def limits_under(self, method: Method) -> tuple[Model, ...]:
        return (RaisedExponentialRate(),) if method == "lsq" and self.starts_above_zero else self.limits


class Logistic(_Hump):
    """m(t) = a / (1 + e^(-b(t - c)))."""

    name, parameters = "logistic", ("a", "b", "c")
    signed = ("c",)
    # The second axis runs from a peak infinitely late (0) to one infinitely early (1).
    axes = (Axis((0.6, 1.2, 1.8, 2.5), upper=30), Axis((0.05, 0.25, 0.5, 0.75, 0.95), upper=1 - NEAR_ZERO))
    starts_above_zero = True

    def shape(self, x: Any, span: float) -> Shape:
        b = np.expm1(x[0])
        return b, np.log(x[1] / (1 - x[1])) - b * (1 - x[1])

    def guesses(self, sample: Normalised) -> list[tuple[float, ...]]:
        mean, sd = sample.spread
        return [(math.log1p(LOGISTIC_SD / sd), 1 - mean), (math.log1p(1 / max(mean, 1e-12)), 0.95)]

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        b, start = shape
        return -softplus(-start - b * u)

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        b, start = shape
        z = np.abs(start + b * u)
        return np.log(b) - z - 2 * np.log1p(np.exp(-z))

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        b, start = shape
        return (-log_expm1(-tail) - start) / b

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        b, start = shape
        return np.exp(log_scale), b / span, -start / b * span

    def from_params(self, *values: float) -> tuple[float, Shape]:
        a, b, c = values
        return math.log(a), (b, -b * c)


class Gompertz(_Hump):
    """m(t) = a b^(c^t), computed as a exp(-r e^(-dt))."""

    name, parameters = "gompertz", ("a", "b", "c")
    fractions = ("b", "c")
    # The axes are d and rd.
    axes = (Axis((0.3, 1.0, 2.0, 4.0), upper=1e9), Axis((0.3, 1.0, 1.8, 2.8), upper=1e9))
    starts_above_zero = True

    def shape(self, x: Any, span: float) -> Shape:
        return log_expm1(x[1]) - np.log(x[0]), x[0]

    def guesses(self, sample: Normalised) -> list[tuple[float, ...]]:
        mean, sd = sample.spread
        d = GUMBEL_SD / sd
        return [(d, float(softplus(d * mean - np.euler_gamma + math.log(d)))), (1 / max(mean, 1e-12), 1.0)]

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        log_r, d = shape
        return -np.exp(log_r - d * u)

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        log_r, d = shape
        z = log_r - d * u
        return np.log(d) + z - np.exp(z)

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        log_r, d = shape
        return (log_r - np.log(-tail)) / d

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        log_r, d = shape
        return np.exp(log_scale), np.exp(-np.exp(log_r)), np.exp(-d / span)

    def from_params(self, *values: float) -> tuple[float, Shape]:
        a, b, c = values
        return math.log(a), (math.log(-math.log(b)), -math.log(c))


class TruncatedGumbelMin(_Hump):
    """m(t) = a F(t), for the survival function exp(-e^((t - location)/scale)) cut at 0."""

    name, parameters = "truncated-gumbel-min", ("a", "location", "scale")
    signed = ("location",)
    # The mirror image of the Gompertz curve: the axes are 1/scale and the hazard at the end of observation.
    axes = Gompertz.axes

    def shape(self, x: Any, span: float) -> Shape:
        return log_expm1(x[1]) - np.log(x[0]) - x[0], x[0]

    def guesses(self, sample: Normalised) -> list[tuple[float, ...]]:
        mean, sd = sample.spread
        d = GUMBEL_SD / sd
        return [
            (d, float(softplus(d * (1 - mean) - np.euler_gamma + math.log(d)))),
            (0.3, math.log1p(1 / max(mean, 1e-12))),
        ]

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        start, d = shape
        return -np.exp(start + d * u)

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        start, d = shape
        z = start + d * u
        return np.log(d) + z - np.exp(z)

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        start, d = shape
        return (np.log(-tail) - start) / d

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        start, d = shape
        return np.exp(log_scale + self.log_total(shape)), -start / d * span, span / d

    def from_params(self, *values: float) -> tuple[float, Shape]:
        a, location, scale = values
        shape = -location / scale, 1 / scale
        return math.log(a) - self.log_total(shape), shape


class TruncatedNormal(_Hump):
    """m(t) = a F(t), for the normal distribution of mean mu and deviation sigma cut at 0."""

    name, parameters = "truncated-normal", ("a", "mu", "sigma")
    signed = ("mu",)
    # The rate is exp(x[1]·u - x[0]·u²/2): in these coordinates the likelihood of failure times is concave.
    axes = (Axis((1.0, 6.0), 10 * NEAR_ZERO, 1e18), Axis((-4.0, -1.0, 1.0, 4.0), -1e18, 1e18))

    def shape(self, x: Any, span: float) -> Shape:
        # The sign picks the tail that is small far from the peak.
        slope = np.sqrt(x[0])
        sign = np.where(2 * x[1] > x[0], 1.0, -1.0)
        return -sign * x[1] / slope, sign * slope

    def guesses(self, sample: Normalised) -> list[tuple[float, ...]]:
        mean, sd = sample.spread
        return [(sd**-2, mean * sd**-2), (1.0, -1 / max(mean, 1e-12))]

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        start, slope = shape
        return log_ndtr(start + slope * u)

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        start, slope = shape
        return np.log(np.abs(slope) / math.sqrt(2 * math.pi)) - (start + slope * u) ** 2 / 2

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        start, slope = shape
        return (ndtri_exp(tail) - start) / slope

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        start, slope = shape
        return np.exp(log_scale + self.log_total(shape)), -start / slope * span, span / abs(slope)

    def from_params(self, *values: float) -> tuple[float, Shape]:
        a, mu, sigma = values
        shape = mu / sigma, -1 / sigma
        return math.log(a) - self.log_total(shape), shape
