"""Newton's method in a box, for smooth objectives of a few coordinates that take many candidates at once.

A call to NumPy costs the same for one candidate as for seven, so each iteration gets the value, gradient and Hessian
from one call on a stencil. The algebra between the calls is on Python floats, which are quicker at this size.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .data import Floats

Objective = Callable[[Floats], Floats]
"""Candidates in rows to one value each, on the scale of a log-likelihood. NaN or infinite marks a bad candidate."""

MARGIN = 5e-5
"""How far outside its box an objective must still be defined."""

_ITERATIONS = 300
_SETTLED = 1e-5  # a point is a maximum if a Newton step from it promises less gain than this
_ROUNDING = 1e-10  # a smaller change in the objective may be rounding error
_BACKTRACK = 0.4 ** np.arange(1.0, 9.0)[:, None]


class Peak(NamedTuple):
    point: tuple[float, ...]
    value: float
    converged: bool


def maximise(objective: Objective, starts: Floats, lower: Sequence[float], upper: Sequence[float]) -> Peak:
    """Climb from the best row of `starts` to a maximum within the bounds. A stall is not `converged`."""
    best, value = _best(objective, starts)
    x: list[float] = starts[best].tolist()
    if not x or value == -math.inf:
        return Peak(tuple(x), value, value > -math.inf)
    axes, stencil = range(len(x)), _stencil(len(x))
    widths, reach = [1e-3] * len(x), 1.0

    def probe(at: list[float]) -> tuple[list[float], list[float]]:
        h = [min(widths[i], min(at[i] - lower[i], upper[i] - at[i]) / 2 + MARGIN) for i in axes]
        return objective(stencil * h + at).tolist(), h

    values, h = probe(x)
    for _ in range(_ITERATIONS):
        value = values[0]
        if not math.isfinite(sum(values)):
            break
        gradient, curvature = _differences(values, len(x))
        step, concave = _step_within(gradient, curvature, [(x[i] >= upper[i]) - (x[i] <= lower[i]) for i in axes])
        gain = length = 0.0
        for i in axes:
            size = 1 + abs(x[i])
            # A stencil about a hundredth of a standard error wide balances truncation against rounding.
            width = h[i] * min(10, 0.01 / math.sqrt(abs(curvature[i][i]) + 1e-30))
            widths[i] = min(max(width, 1e-12 * size), 1e-3 * size)
            gain += gradient[i] * step[i] / 2
            step[i] *= h[i]
            length = max(length, abs(step[i]) / size)
        if gain < 1e-11:
            return Peak(tuple(x), value, True)
        if not (0 < length < math.inf and gain < math.inf):
            break
        share = min(1.0, reach / length)
        for i in axes:
            if step[i]:
                share = min(share, ((upper[i] if step[i] > 0 else lower[i]) - x[i]) / step[i] * (1 + 1e-9))
        ahead = [min(max(x[i] + share * step[i], lower[i]), upper[i]) for i in axes]
        if concave and gain < _SETTLED and length < 2e-3 and share == 1:
            return Peak(tuple(ahead), value + gain, True)
        values, h = probe(ahead)
        if value < values[0] < math.inf:
            if values[0] - value < 1e-9 and gain < _SETTLED and share == 1:
                return Peak(tuple(ahead), values[0], True)
            x, reach = ahead, max(reach, 2 * share * length)
            continue
        shorter = _BACKTRACK * np.subtract(ahead, x) + x
        best, found = _best(objective, shorter)
        if found > value + _ROUNDING:
            x, reach = shorter[best].tolist(), 2 * share * length * float(_BACKTRACK[best, 0])
        elif gain < _SETTLED:
            return Peak(tuple(x), value, True)
        elif abs(values[0] - value) <= _ROUNDING and share < min(1.0, reach / length):
            x = ahead  # a wall was too near for the step to gain anything; once on it, the other coordinates move
        elif (reach := share * length * float(_BACKTRACK[-1, 0])) < 1e-14:
            return Peak(tuple(x), value, False)  # the slope promises a gain that no step delivers
        values, h = probe(x)
    return Peak(tuple(x), values[0], False)


def standard_errors(
    objective: Objective, quantities: Objective, point: Sequence[float], lower: Sequence[float], upper: Sequence[float]
) -> Floats:
    """Of `quantities`, a row for each candidate, at the maximum `point` of a log-likelihood: the delta method.

    They are NaN unless the observed information is positive definite.
    """
    x, stencil = np.array(point), _stencil(len(point))
    room = np.minimum(x - lower, upper - x) / 2 + MARGIN
    h = np.minimum(1e-3, room)
    for _ in range(4):
        widths, information = h, np.array(_differences(objective(x + stencil * h).tolist(), x.size)[1])
        h = np.fmin(h * np.fmin(10, 0.01 / np.sqrt(np.abs(information.diagonal()))), room)
    values = quantities(x + stencil[1 : 2 * x.size + 1] * widths)
    slopes = (values[::2] - values[1::2]) / 2
    if not (np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 0):
        return slopes[0] * np.nan
    return np.sqrt((slopes * np.linalg.solve(information, slopes)).sum(axis=0))


def _best(objective: Objective, candidates: Floats) -> tuple[int, float]:
    values = objective(candidates)
    if not values[best := int(values.argmax())] < math.inf:  # a NaN counts as the greatest
        values = np.where(values < np.inf, values, -np.inf)
        best = int(values.argmax())
    return best, float(values[best])


@cache
def _stencil(size: int) -> Floats:
    unit = np.eye(size)
    moves = [*unit, *(a + b for a, b in combinations(unit, 2))]
    return np.array([np.zeros(size), *(sign * move for move in moves for sign in (1, -1))])


def _differences(values: list[float], size: int) -> tuple[list[float], list[list[float]]]:
    """The gradient and minus the Hessian, in units of the stencil's widths."""
    bends = [2 * values[0] - values[i] - values[i + 1] for i in range(1, len(values), 2)]
    curvature = [[bends[i]] * size for i in range(size)]
    for k, (i, j) in enumerate(combinations(range(size), 2), size):
        curvature[i][j] = curvature[j][i] = (bends[k] - bends[i] - bends[j]) / 2
    return [(values[2 * i + 1] - values[2 * i + 2]) / 2 for i in range(size)], curvature


def _step_within(gradient: list[float], curvature: list[list[float]], walls: list[int]) -> tuple[list[float], bool]:
    """The Newton step, holding each coordinate that stands at a wall (-1 lower, 1 upper) and would go through it."""
    if not any(walls):
        return _step(gradient, curvature)
    free = [i for i, wall in enumerate(walls) if wall * gradient[i] <= 0]
    while free:
        moves, concave = _step([gradient[i] for i in free], [[curvature[i][j] for j in free] for i in free])
        step = dict(zip(free, moves, strict=True))
        free = [i for i in free if walls[i] * step[i] <= 0]
        if len(free) == len(step):
            return [step.get(i, 0.0) for i in range(len(walls))], concave
    return [0.0] * len(walls), True


def _step(gradient: list[float], curvature: list[list[float]]) -> tuple[list[float], bool]:
    """The Newton step and whether the surface is concave. If not, absolute eigenvalues keep the step uphill."""
    if len(gradient) == 1:
        return [gradient[0] / (abs(curvature[0][0]) + 1e-16)], curvature[0][0] > 0
    if len(gradient) == 2:
        (a, b), (_, c) = curvature
        if a > 0 and (det := a * c - b * b) > 1e-32:
            return [(c * gradient[0] - b * gradient[1]) / det, (a * gradient[1] - b * gradient[0]) / det], True
    roots, vectors = np.linalg.eigh(curvature)
    return (vectors @ (gradient @ vectors / (np.abs(roots) + 1e-16))).tolist(), bool(roots[0] > 0)
