"""A slice's MTBF, which is the project's divided by the share of the coming reports that the slice will have.

So it has the meaning of the project's MTBF, and the rates of slices that do not overlap add up to the project's rate.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from ..data import Floats
from ..forecasting.result import LONGEST_BOUND, LONGEST_MTBF

#: What a month counts for beside the next. Half of the weight lies in the last 1, 2, 6 and 23 months.
DISCOUNTS = np.array([0.45, 0.72, 0.89, 0.97])
LONE_DISCOUNT = 0.95  # for a history with too few reports to choose among them
SCORE_MEMORY = 0.92  # how well a discount did a year ago counts a third as much as last month
#: A share drifts over the next six months by this many times the variance of a month's step, and at least by this
#: standard deviation of its logarithm. `python -m benchmarks real-breakdowns` checks the intervals that result.
STEPS_AHEAD, LEAST_DRIFT = 2.5, 0.2
Z_90 = float(ndtri(0.95))


def coming_shares(counts: Floats, total: Floats, overall: Floats, adaptive: bool) -> tuple[Floats, Floats]:
    """Each slice's share, and its variance over its square, from its monthly counts and its `overall` share.

    A share is an exponentially weighted mean, with one more report that is split in the overall shares. If `adaptive`,
    several discounts are averaged by how well each has predicted the slice's months.
    """
    if not adaptive:
        weights = LONE_DISCOUNT ** np.arange(total.size - 1.0, -1, -1)
        seen = counts @ weights
        share = (seen + overall) / (total @ weights + 1)
        return share, (1 - share) / (seen + 0.5) + ((1 - share) * LEAST_DRIFT) ** 2

    # By discount, slice and month: what was known at the month's end.
    seen = counts @ _smoothers(total.size)
    shares = (seen + overall[:, None]) / ((total @ _smoothers(total.size))[:, None] + 1)
    expected, came = shares[..., :-1] * total[1:] + 0.01, counts[:, 1:]
    memory = SCORE_MEMORY ** np.arange(total.size - 1.0, 0, -1)
    deviance = 2 * (came * np.log((came + 1e-9) / expected) - came + expected) @ memory
    dispersion = np.maximum(deviance.min(axis=0) / max(memory.sum(), 1), 1)
    weights = np.exp((deviance.min(axis=0) - deviance) / (2 * dispersion))
    weights /= weights.sum(axis=0)

    last, discount = shares[..., -1], DISCOUNTS[:, None]
    share = (weights * last).sum(axis=0)
    # In a local level model, a month's step has 1 / discount − 1 times the variance of the level's estimate.
    within = (1 - share) * dispersion * (1 + STEPS_AHEAD * (1 / discount - 1)) / (seen[..., -1] + 0.5 / discount)
    between = (last / share - 1) ** 2
    return share, (weights * (within + between)).sum(axis=0) + ((1 - share) * LEAST_DRIFT) ** 2


@lru_cache(maxsize=16)
def _smoothers(months: int) -> Floats:
    """For each discount, the weight of month i at the end of month j."""
    lag = np.arange(months) - np.arange(months)[:, None]
    return np.where(lag >= 0, DISCOUNTS[:, None, None] ** np.abs(lag), 0)


def slice_mtbfs(whole: tuple[float, float, float], share: Floats, variance: Floats, observed: float) -> Floats:
    """Three rows, as in `whole`: the MTBF and the ends of its 90% interval. They are capped as the project's are."""
    mtbf, low, high = whole
    own = Z_90**2 * np.log1p(variance)  # as for a log-normal share
    middle = np.minimum(mtbf / share, max(LONGEST_MTBF * observed, mtbf))
    below, above = (np.exp(np.sqrt(np.log(end / mtbf) ** 2 + own)) for end in (low, high))
    # A slice's failures cannot come faster than the whole project's.
    longest = max(LONGEST_BOUND * observed, high)
    return np.array([middle, np.maximum(middle / below, low), np.minimum(mtbf / share * above, longest)])
