"""Logarithms that keep their digits at both ends of the range."""

from typing import Any

import numpy as np

from ..data import Floats


def softplus(x: Any) -> Floats:
    """ln(1 + e^x)."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def log_expm1(x: Any) -> Floats:
    """ln(e^x - 1), the inverse of `softplus`. As a coordinate, x is linear near 0 and logarithmic far from it."""
    return x + np.log(-np.expm1(-x))


def log1mexp(x: Any) -> Floats:
    """ln(1 - e^x), for x ≤ 0."""
    return np.where(x < -0.7, np.log1p(-np.exp(x)), np.log(-np.expm1(x)))
