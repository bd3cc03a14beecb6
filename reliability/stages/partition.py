"""Candidate changepoints: the cost of every segment, and the cheapest ways to cut the whole, by dynamic programming."""

from collections.abc import Iterator

import numpy as np

from ..data import Floats
from ..periods import Periods
from .noise import LEAST_COUNT, Noise

#: A segment's trend is an exponential, or a power of the time since one of these origins, in periods before its start.
#: The first gives a sharp bend and the second a mild one. Finer shapes are tried once the cuts are proposed.
ORIGINS = np.array([0.5, 6])[:, None, None]
BLOCK = 24  # segments are costed for so many last periods at a time, which keeps the arrays in the cache
_UP_TO = np.tri(BLOCK)  # a product with this gives running sums, several times as fast as `cumsum` does


def segment_costs(periods: Periods, smooth: Floats, noise: Noise, shortest: int) -> Floats:
    """`cost[i, j]`: the weighted residual sum of squares of a steady trend in the log rate of periods i to j − 1.

    This is close to the deviance, and running sums give it for all segments at once.
    """
    size, weight = len(periods), noise.weight(smooth + 1)
    y = np.log((periods.counts + LEAST_COUNT) / periods.lengths)
    y -= y.mean()
    plain = np.zeros((3, size + 1))  # Σw, Σwy and Σwy² before each edge
    plain[:, 1:] = np.cumsum([weight, weight * y, weight * y * y], axis=1)
    carried = np.zeros((3, 1 + len(ORIGINS), 1, size))  # Σwx, Σwxy and Σwx² so far, for each shape and first period
    ending_at = np.full((size + 1, size + 1), np.inf)
    for low in range(0, size, BLOCK):
        # A row is a segment's last period, and a column its first. Before the first, every shape x is 0.
        high = min(low + BLOCK, size)
        age = np.maximum(periods.middles[low:high, None] - periods.clock[:high], 0)
        x = np.concatenate([age[None], np.log(1 + age / ORIGINS)])
        w = _UP_TO[: high - low, : high - low] * weight[low:high]
        sx, sxy, sxx = w @ x, (w * y[low:high]) @ x, w @ (x * x)
        for sums, earlier in zip((sx, sxy, sxx), carried[..., :high], strict=True):
            sums += earlier
            earlier[:] = sums[:, -1:]
        total, sy, syy = plain[:, low + 1 : high + 1, None] - plain[:, None, :high]

        centre = sx / np.maximum(total, 1e-12, out=total)
        explained = (sxy - centre * sy) ** 2 / np.maximum(sxx - centre * sx, 1e-9)
        squares = syy - sy * sy / total - explained.max(axis=0)
        long_enough = np.arange(low + 1, high + 1)[:, None] - shortest >= np.arange(high)
        # Rounded, so that exact ties fall the same way in every time unit.
        np.copyto(ending_at[low + 1 : high + 1, :high], squares.round(6), where=long_enough)
    return ending_at.T


def cheapest_cuts(cost: Floats, most: int, penalty: float | None = None) -> Iterator[tuple[float, list[int]]]:
    """For 1 to `most` stages, the least total cost and the edges that give it, both ends included.

    If each stage is to be charged a `penalty`, they end where more stages cannot pay. That is so once one more stage
    pays for no opening part of the history, since any longer row of stages begins with such a part.
    """
    best, edges = cost[0], np.arange(len(cost))
    record = best  # the least cost up to each edge with fewer stages, less the penalties that these save
    previous: list[np.ndarray] = []
    for _ in range(most):
        cuts = [len(cost) - 1]
        for choice in reversed(previous):
            cuts.append(int(choice[cuts[-1]]))
        yield float(best[-1]), [0, *reversed(cuts)]
        totals = cost.T + best
        previous.append(totals.argmin(axis=1))
        best = totals[edges, previous[-1]]
        if penalty is not None:
            if (best > record - penalty).all(where=best < np.inf):
                return
            record = np.minimum(record - penalty, best)


def best_cut(cost: Floats, first: int, stop: int) -> int:
    return int(np.argmin(cost[first] + cost[:, stop]))
