"""MTBF by failure number for any Poisson process, by quadrature.

With L = M(∞), z = M(T_k) has a density proportional to z^(k-1) e^(-z) on (0, L). The density for k is that for k - 1
times z, so E[T_k] - E[T_(k-1)] = Cov(M⁻¹(z), z) / E[z] under the density for k - 1. That form subtracts no two large
numbers, and needs no incomplete gamma function, which underflows once k is well past L.
"""

import math
from collections.abc import Callable

import numpy as np

from ..data import Floats
from .logs import softplus

# The trapezoid rule in s, with the variable at mode + width · sinh(s): dense at the peak, and reaching far tails.
_S = np.arange(-36, 57) / 8
_OFFSETS, _LOG_STEPS = np.sinh(_S), np.log(np.cosh(_S))
_BLOCK = 128


def mtbf_by_number(k: Floats, log_total: float, inverse: Callable[[Floats, Floats], Floats]) -> Floats:
    """E[T_k] - E[T_(k-1)], given ln L and M⁻¹ as a function of ln z and ln(1 - z / L)."""
    blocks = [_block(k[start : start + _BLOCK, None], log_total, inverse) for start in range(0, k.size, _BLOCK)]
    return np.concatenate(blocks) if blocks else np.empty(0)


def _block(k: Floats, log_total: float, inverse: Callable[[Floats, Floats], Floats]) -> Floats:
    j = np.maximum(k - 1, 1)
    # In y = ln(z / (1 - z / L)) the density is z^j e^(-z) (1 - z / L). Its mode solves a quadratic.
    per_total = math.exp(-log_total)
    b = 1 + (j + 1) * per_total
    mode = 2 * j / (b + np.sqrt(b * b - 4 * j * per_total))
    left = 1 - mode * per_total
    width = 1 / np.sqrt(mode * left * (left + per_total / left))
    y = np.log(mode / left) + width * _OFFSETS
    log_left = -softplus(y - log_total)
    log_z = y + log_left
    z = np.exp(log_z)
    log_weights = j * (log_z - np.log(mode)) - (z - mode) + log_left + _LOG_STEPS
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)

    # Nodes too light to matter are skipped: the inverse is the costly part, and may overflow there.
    used = (weights > 1e-300) & ((weights > 1e-20) | (_S > 0))
    times, z = np.zeros_like(z), np.where(used, z, 0)
    times[used] = inverse(log_z[used], log_left[used])
    times[np.isinf(times) & (weights < 1e-30)] = 0
    mean_time, mean_z = np.vecdot(weights, times)[:, None], np.vecdot(weights, z)[:, None]
    covariance = np.vecdot(weights * (times - mean_time), z - mean_z)[:, None]
    return np.where((k == 1) | np.isinf(mean_time), mean_time, covariance / mean_z)[:, 0]
