"""Curves a·F(t) for a lifetime distribution F. Each tends to a power law when its peak lies far beyond the data."""

import math
from typing import Any

import numpy as np
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv, gammaln, log_ndtr, ndtri_exp

from ..data import Floats
from ..processes.logs import log_expm1, softplus
from ..processes.model import Axis, Shape
from ..processes.nhpp import PoissonModel
from ..processes.normalised import Normalised
from .s_shaped import GUMBEL_SD, LOGISTIC_SD
from .unbounded import PowerLaw


class _Lifetime(PoissonModel):
    limits = (PowerLaw(),)
    regular_at_zero = False


class _OfPower(_Lifetime):
    """F depends on r·u^p alone. The axes are r and p."""

    axes = (Axis((0.2, 0.8, 1.6), upper=1e9), Axis((0.5, 1.0, 1.8), upper=1e9))

    def shape(self, x: Any, span: float) -> Shape:
        return log_expm1(x[0]), x[1]

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        log_r, p = shape
        return np.exp(log_scale), p, span * np.exp(-log_r / p)

    def from_params(self, *values: float) -> tuple[float, Shape]:
        a, p, scale = values
        return math.log(a), (-p * math.log(scale), p)


class Weibull(_OfPower):
    """F(t) = 1 - exp(-(t/scale)^shape)."""

    name, parameters = "weibull", ("a", "shape", "scale")

    def guesses(self, sample: Normalised) -> list[tuple[float, ...]]:
        mean, sd = sample.log_spread
        p = GUMBEL_SD / sd
        return [(float(softplus(-p * mean - np.euler_gamma)), p), (0.2, -1 / min(mean, -1e-9))]

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        log_r, p = shape
        return -np.exp(log_r + p * np.log(u))

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        log_r, p = shape
        v = np.log(u)
        z = log_r + p * v
        return np.log(p) - v + z - np.exp(z)

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        log_r, p = shape
        return np.exp((np.log(-tail) - log_r) / p)


class LogLogistic(_OfPower):
    """F(t) = 1 / (1 + (t/scale)^(-shape))."""

    name, parameters = "log-logistic", ("a", "shape", "scale")

    def guesses(self, sample: Normalised) -> list[tuple[float, ...]]:
        mean, sd = sample.log_spread
        p = LOGISTIC_SD / sd
        return [(float(softplus(-p * mean)), p), (0.2, -1 / min(mean, -1e-9))]

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        log_r, p = shape
        return -softplus(log_r + p * np.log(u))

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        log_r, p = shape
        v = np.log(u)
        z = np.abs(log_r + p * v)
        return np.log(p) - v - z - 2 * np.log1p(np.exp(-z))

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        log_r, p = shape
        return np.exp((log_expm1(-tail) - log_r) / p)

    def waits_forever(self, shape: Shape) -> bool:
        return shape[1] <= 1


class Frechet(_Lifetime):
    """F(t) = exp(-(t/scale)^(-shape))."""

    name, parameters = "frechet", ("a", "shape", "scale")
    # The axes are the shape and the logarithm of the exponent of the power law that shape 0 gives.
    axes = (Axis((0.03, 0.2, 0.6), upper=1e9), Axis((-1.5, -0.7, 0.0), -1e9, 30))

    def shape(self, x: Any, span: float) -> Shape:
        return x[1] - np.log(x[0]), x[0]

    def guesses(self, sample: Normalised) -> list[tuple[float, ...]]:
        mean, sd = sample.log_spread
        p = GUMBEL_SD / sd
        return [(p, p * mean - np.euler_gamma + math.log(p)), (0.01, -math.log(max(-mean, 1e-9)))]

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        log_r, p = shape
        return -np.exp(log_r - p * np.log(u))

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        log_r, p = shape
        v = np.log(u)
        z = log_r - p * v
        return np.log(p) - v + z - np.exp(z)

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        log_r, p = shape
        return np.exp((log_r - np.log(-tail)) / p)

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        log_r, p = shape
        return np.exp(log_scale), p, span * np.exp(log_r / p)

    def from_params(self, *values: float) -> tuple[float, Shape]:
        a, p, scale = values
        return math.log(a), (p * math.log(scale), p)

    def waits_forever(self, shape: Shape) -> bool:
        return shape[1] <= 1


class LogNormal(_Lifetime):
    """F(t) = Φ((ln t - mu) / sigma)."""

    name, parameters = "log-normal", ("a", "mu", "sigma")
    signed = ("mu",)
    # In v = ln u the density is exp(x[1]·v - x[0]·v²/2), so the likelihood of failure times is concave.
    axes = (Axis((0.05, 0.3), upper=1e18), Axis((0.0, 0.4, 0.8), -1e18, 1e18))

    def shape(self, x: Any, span: float) -> Shape:
        slope = np.sqrt(x[0])
        return -x[1] / slope, slope

    def guesses(self, sample: Normalised) -> list[tuple[float, ...]]:
        mean, sd = sample.log_spread
        return [(share * sd**-2, share * mean * sd**-2 - (1 - share) / min(mean, -1e-9)) for share in (0.1, 0.5, 1)]

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        end, slope = shape
        return log_ndtr(end + slope * np.log(u))

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        end, slope = shape
        v = np.log(u)
        return np.log(slope / math.sqrt(2 * math.pi)) - v - (end + slope * v) ** 2 / 2

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        end, slope = shape
        return np.exp((ndtri_exp(tail) - end) / slope)

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        end, slope = shape
        return np.exp(log_scale), np.log(span) - end / slope, 1 / slope

    def from_params(self, *values: float) -> tuple[float, Shape]:
        a, mu, sigma = values
        return math.log(a), (-mu / sigma, 1 / sigma)


class Gamma(_Lifetime):
    """F has a density proportional to t^(shape - 1) e^(-rate·t)."""

    name, parameters = "gamma", ("a", "shape", "rate")
    axes = (Axis((0.6, 1.2), upper=1e12), Axis((0.5, 2.0), upper=1e12))

    def guesses(self, sample: Normalised) -> list[tuple[float, ...]]:
        mean, sd = sample.spread
        p, power = (mean / sd) ** 2, -1 / min(sample.log_spread[0], -1e-9)
        return [(share * p + (1 - share) * power, share * mean / sd**2) for share in (0.1, 0.5, 1)]

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        p, x = np.broadcast_arrays(shape[0], shape[1] * u)
        below = gammainc(p, x)
        tail = np.log(below)
        if (far := below > 0.9999).any():
            tail[far] = np.log1p(-gammaincc(p[far], x[far]))
        return tail

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        p, b = shape
        return p * np.log(b) - gammaln(p) + (p - 1) * np.log(u) - b * u

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        p, b = shape
        x, far = np.empty_like(tail), tail > -0.7
        x[far], x[~far] = gammainccinv(p, -np.expm1(tail[far])), gammaincinv(p, np.exp(tail[~far]))
        return x / b

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        return np.exp(log_scale), shape[0], shape[1] / span
