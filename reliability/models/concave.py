"""Curves whose failure rate falls from the start."""

import math
from typing import Any

import numpy as np

from ..data import Floats
from ..processes.logs import log1mexp, softplus
from ..processes.model import NEAR_ZERO, Axis, Method, Shape
from ..processes.nhpp import PoissonModel
from ..processes.normalised import Normalised
from .unbounded import Poisson, best_exponential

_DECAY = (NEAR_ZERO, 0.3, 0.7, 1.1, 1.5, 2.0, 2.7, 3.5, 5.0, 7.0)
_INSTANT = "the optimum is all but a limit, with a spike of failures at the very start"


class GoelOkumoto(PoissonModel):
    """m(t) = a(1 - e^(-bt))."""

    name, parameters = "goel-okumoto", ("a", "b")
    as_limit = "the Goel-Okumoto curve a(1 - e^(-bt)), whose failure rate falls from the start"
    axes = (Axis(_DECAY),)
    limits = (Poisson(),)

    def best_possible(self, sample: Normalised, method: Method) -> float:
        return best_exponential(sample, method, rising=False)

    def shape(self, x: Any, span: float) -> Shape:
        return (np.expm1(x[0]),)

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        return -shape[0] * u

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        (b,) = shape
        return np.log(b) - b * u

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        return -tail / shape[0]

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        return np.exp(log_scale), shape[0] / span


class MusaOkumoto(PoissonModel):
    """m(t) = a ln(1 + bt)."""

    name, parameters = "musa-okumoto", ("a", "b")
    as_limit = "the Musa-Okumoto curve a·ln(1 + bt), so the data show no ceiling on the number of failures"
    axes = (Axis(_DECAY),)
    limits = (Poisson(),)

    def shape(self, x: Any, span: float) -> Shape:
        return (np.expm1(x[0]),)

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        return np.log(np.log1p(shape[0] * u))

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        return -np.log(1 / shape[0] + u)

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        return np.expm1(np.exp(tail)) / shape[0]

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        return np.exp(log_scale), shape[0] / span

    def closed_mtbf(self, k: Floats, log_scale: float, shape: Shape) -> Floats | None:
        # The difference of E[T_k] = ((1 - 1/a)^(-k) - 1) / b, which is infinite for a ≤ 1.
        return np.exp(-k * np.log1p(-min(np.exp(-log_scale), 1)) - log_scale - np.log(shape[0]))

    def degeneracy(self, shape: Shape) -> str:
        return _INSTANT if shape[0] > 1e15 else ""


class Pareto(PoissonModel):
    """m(t) = a(1 - (1 + t/scale)^(-shape))."""

    name, parameters = "pareto", ("a", "shape", "scale")
    # The axes are 1/scale and the first hazard, shape/scale. Either at 0 is a limit.
    axes = (Axis((0.2, 1.0, 2.5, 5.0)), Axis((0.2, 1.0, 2.0, 3.5, 5.5)))
    limits = (GoelOkumoto(), MusaOkumoto())

    def shape(self, x: Any, span: float) -> Shape:
        b = np.expm1(x[0])
        return np.expm1(x[1]) / b, b

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        power, b = shape
        return -power * np.log1p(b * u)

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        power, b = shape
        return np.log(power * b) - (power + 1) * np.log1p(b * u)

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        power, b = shape
        return np.expm1(-tail / power) / b

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        power, b = shape
        return np.exp(log_scale), power, span / b

    def from_params(self, *values: float) -> tuple[float, Shape]:
        a, power, scale = values
        return math.log(a), (power, 1 / scale)

    def waits_forever(self, shape: Shape) -> bool:
        return shape[0] <= 1

    def degeneracy(self, shape: Shape) -> str:
        return _INSTANT if shape[1] > 1e15 else ""


class YamadaExponential(PoissonModel):
    """m(t) = a(1 - exp(-r(1 - e^(-dt))))."""

    name, parameters = "yamada-exponential", ("a", "r", "d")
    # The axes are d and rd. With either at 0 the other is the rate of a Goel-Okumoto curve.
    axes = (Axis((0.2, 0.6, 1.1, 1.7, 2.5)), Axis((0.2, 0.8, 1.5, 2.3, 3.3)))
    limits = (GoelOkumoto(),)

    def shape(self, x: Any, span: float) -> Shape:
        d = np.expm1(x[0])
        return np.expm1(x[1]) / d, d

    def guesses(self, sample: Normalised) -> list[tuple[float, ...]]:
        rate = 1 / max(sample.spread[0], 1e-12)
        return [
            (math.log1p(rate * d), math.log1p(rate * rd)) for d, rd in ((0.05, 1), (0.2, 1), (0.5, 0.7), (0.9, 0.2))
        ]

    def log_tail(self, u: Floats, shape: Shape) -> Floats:
        r, d = shape
        return r * np.expm1(-d * u) + log1mexp(-r * np.exp(-d * u))

    def log_rate(self, u: Floats, shape: Shape) -> Floats:
        r, d = shape
        return np.log(r * d) - d * u + r * np.expm1(-d * u)

    def time_at(self, tail: Floats, shape: Shape) -> Floats:
        r, d = shape
        return -np.log(softplus(tail + r) / r) / d

    def to_params(self, log_scale: float, shape: Shape, span: float) -> tuple[float, ...]:
        r, d = shape
        return np.exp(log_scale), r, d / span
