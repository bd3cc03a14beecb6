"""Steps in a share that is measured period by period."""

import numpy as np
from scipy.special import xlogy

from ..data import Floats

PENALTY = 18.0  # the deviance that a step must explain, after allowing for overdispersion
SHORTEST, SHORTEST_LAST = 3, 2  # periods between steps, and after the last
SPACINGS = (np.inf, 24, 12)  # periods between the corners of the curves that stand for a drift
STEP_COST = 6.0  # in AIC: 2 for the level, and more for the place, which was searched for


def find_steps(hits: Floats, totals: Floats) -> list[int]:
    """The periods that begin a new level of `hits / totals`. A share that drifts has none. No total may be 0."""
    if totals.size < SHORTEST + SHORTEST_LAST or not 0 < hits.sum() < totals.sum():
        return []
    if level_deviance(hits.sum(), totals.sum()) < PENALTY:  # then not even a perfect fit would pay for a step
        return []
    shares = hits / totals
    # Beta-binomial noise: a period tells as much as this many independent reports would.
    weights = totals / (1 + _correlation(shares, totals) * (totals - 1))
    bounds = _partition(shares, weights)
    steps = [
        step
        for first, step, stop in zip(bounds, bounds[1:], bounds[2:], strict=False)
        if _stands(shares[first:stop], weights[first:stop], step - first)
    ]
    if not steps:
        return []
    bases = [_spline(shares.size, spacing) for spacing in SPACINGS]
    smooth, basis = min(((_curve_aic(shares, weights, one), one) for one in bases), key=lambda pair: pair[0])
    if _stairs_deviance(shares, weights, bounds[:-1]) + 2 + STEP_COST * (len(bounds) - 2) < smooth:
        return steps
    # The levels only follow a drift. A step must then add to the curve.
    jumps = {step: np.column_stack([basis, np.arange(shares.size) >= step]) for step in steps}
    return [step for step in steps if smooth - _curve_aic(shares, weights, jumps[step]) >= PENALTY]


def _correlation(shares: Floats, totals: Floats) -> float:
    """Between the reports of one period. Differences between neighbours measure it without knowing the steps."""
    pooled = (shares[1:] * totals[1:] + shares[:-1] * totals[:-1]) / (totals[1:] + totals[:-1])
    mixed = (pooled > 0) & (pooled < 1)
    binomial = (1 / totals[1:] + 1 / totals[:-1])[mixed]
    squares = np.diff(shares)[mixed] ** 2 / (pooled * (1 - pooled))[mixed] / binomial
    # The largest difference may be a step.
    rest = np.argsort(squares)[:-1]
    room = np.sum(2 / binomial[rest] - 1)
    return float(np.clip(np.sum(squares[rest] - 1) / room, 0, 1)) if room > 0 else 0.0


def level_deviance(hits: Floats, totals: Floats) -> Floats:
    """-2 times the binomial log-likelihood of one share, at its best value."""
    misses = np.maximum(totals - hits, 0)
    return -2 * (xlogy(hits, hits) + xlogy(misses, misses) - xlogy(totals, totals))


def _partition(shares: Floats, weights: Floats) -> list[int]:
    """The bounds of the levels, from 0 to the number of periods, by optimal partitioning."""
    size = shares.size
    hits, totals = np.r_[0, np.cumsum(shares * weights)], np.r_[0, np.cumsum(weights)]
    # No partition can beat one level if even a level for each period gains less than one step costs.
    if level_deviance(hits[-1], totals[-1]) - level_deviance(shares * weights, weights).sum() < PENALTY:
        return [0, size]
    costs = level_deviance(np.abs(hits[:, None] - hits), np.abs(totals[:, None] - totals))
    best, previous = np.r_[0, np.full(size, np.inf)], np.zeros(size + 1, dtype=int)
    for stop in range(SHORTEST, size + 1):
        starts = stop + 1 - (SHORTEST_LAST if stop == size else SHORTEST)
        options = best[:starts] + costs[stop, :starts]
        previous[stop] = options.argmin()
        best[stop] = options[previous[stop]] + PENALTY
    bounds = [size]
    while bounds[-1]:
        bounds.append(int(previous[bounds[-1]]))
    return bounds[::-1]


def _stands(shares: Floats, weights: Floats, step: int) -> bool:
    """Whether two levels still differ without the period that supports that most, which may be a wave of spam."""
    sides = np.arange(shares.size) >= step
    levels = np.bincount(sides, shares * weights) / np.bincount(sides, weights)
    beyond = (shares - np.average(shares, weights=weights)) * np.sign(levels[1] - levels[0])
    support = weights * beyond * np.where(sides, 1 / weights[step:].sum(), -1 / weights[:step].sum())
    rest = np.where(np.arange(shares.size) == support.argmax(), 0, weights)
    return _stairs_deviance(shares, rest, [0]) - _stairs_deviance(shares, rest, [0, step]) >= PENALTY / 2


def _stairs_deviance(shares: Floats, weights: Floats, starts: list[int]) -> float:
    return float(level_deviance(np.add.reduceat(shares * weights, starts), np.add.reduceat(weights, starts)).sum())


def _spline(size: int, spacing: float) -> Floats:
    """The basis of a broken line whose corners are about `spacing` periods apart."""
    corners, width = np.linspace(0, size - 1, max(round(size / spacing), 1) + 1, retstep=True)
    return np.maximum(1 - np.abs(np.arange(size)[:, None] - corners) / width, 0)


def _curve_aic(shares: Floats, weights: Floats, basis: Floats) -> float:
    """Of the best curve in this basis, found by reweighted least squares."""
    curve = np.full(shares.size, 0.5)
    for _ in range(3):
        weighted = basis.T * weights / (curve * (1 - curve) + 0.01)
        curve = np.clip(basis @ np.linalg.lstsq(weighted @ basis, weighted @ shares)[0], 1e-3, 1 - 1e-3)
    return float(-2 * weights @ (xlogy(shares, curve) + xlogy(1 - shares, 1 - curve))) + 2 * basis.shape[1]
