"""A count that is Poisson around an uncertain mean."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from scipy.special import gammaln, ndtr, ndtri, pdtr

from ..data import Floats

# The draws are merged into 80 groups, evenly spaced in normal scores. At ±3.3 a group is down to one draw in 2,000.
_BOUNDS = ndtr(np.linspace(-3.3, 3.3, 81)[:-1])
_NORMAL_FROM = 1e5  # from this mean on the normal curve is as good, and far quicker
_TABLED = np.arange(600.0)  # up to here, summing the probability of every count is quicker than a search
_LOG_MASS_TERMS = np.column_stack([_TABLED, -np.ones_like(_TABLED), -gammaln(_TABLED + 1)])


@cache
def _groups(draws: int) -> tuple[np.ndarray, np.ndarray]:
    """The first rank and the size of each group of sorted draws."""
    firsts = np.unique(np.append(0, _BOUNDS * draws).astype(int))
    return firsts, np.diff(firsts, append=draws)


@dataclass(frozen=True, eq=False)
class PoissonMixture:
    """Poisson distributions with ascending `means`, mixed in the proportions `weights`."""

    means: Floats
    weights: Floats

    @classmethod
    def around(cls, draws: Floats) -> Self:
        """From equally likely means."""
        return cls(*grouped(draws))

    def cdf(self, counts: Floats) -> Floats:
        whole = np.floor(counts)[..., None]
        split = np.searchsorted(self.means, _NORMAL_FROM)
        small, large = self.means[:split], self.means[split:]
        below = pdtr(np.clip(whole, 0, 1e300), small) @ self.weights[:split]
        if large.size:
            below = below + ndtr((whole + 0.5 - large) / np.sqrt(large)) @ self.weights[split:]
        return np.where(counts < 0, 0.0, np.minimum(below, 1.0))

    def quantile(self, levels: Floats) -> Floats:
        """The least count whose `cdf` reaches each level."""
        return quantiles(self.means[None], self.weights, levels)[0]

    def _search(self, levels: Floats, low: Floats, high: Floats) -> Floats:
        """Bisection, for quantiles that lie above `low` and at most at `high`."""
        while True:
            middle = np.floor((low + high) / 2)
            open_ = (low < middle) & (middle < high)
            if not open_.any():
                return high
            reached = self.cdf(middle) >= levels
            low, high = np.where(open_ & ~reached, middle, low), np.where(open_ & reached, middle, high)


def grouped(draws: Floats) -> tuple[Floats, Floats]:
    """Means and weights for each row of draws. Neighbours are averaged, in smaller groups towards the tails."""
    firsts, sizes = _groups(draws.shape[-1])
    return np.add.reduceat(np.sort(draws), firsts, axis=-1) / sizes, sizes / draws.shape[-1]


def quantiles(means: Floats, weights: Floats, levels: Floats) -> Floats:
    """`PoissonMixture.quantile` for each row of `means`."""
    # P(count ≤ k) ≥ P(mean ≤ m) P(Poisson(m) ≤ k), and likewise from above, which brackets the answer.
    shares, slack = weights.cumsum()[:-1], np.minimum(levels, 1 - levels) / 4
    # `deviations` standard deviations, and a term for the skew, hold all but `slack` of a Poisson distribution.
    deviations, most = 1 - ndtri(slack), means.take(shares.searchsorted(levels + slack), axis=1)
    found = np.ceil(most + deviations * np.sqrt(most) + deviations**2 / 3)
    terms = np.array([np.log(means + 1e-300), means, np.ones(means.shape)])
    for i, highs in enumerate(found.reshape(len(means), -1).tolist()):
        if (top := max(highs, default=0)) < _TABLED.size:
            # ln P(k) = k ln m − m − ln k!. Under e^−100 it changes nothing, and `exp` is slow where it underflows.
            masses = np.exp(np.maximum(_LOG_MASS_TERMS[: int(top)].dot(terms[:, i]), -100)).dot(weights)
            found[i] = masses.cumsum().searchsorted(levels)
        else:
            least = means[i, shares.searchsorted(levels - slack)]
            low = np.maximum(np.floor(least - deviations * np.sqrt(least)) - 1, -1)
            found[i] = PoissonMixture(means[i], weights)._search(levels, low, found[i])
    return found
