"""A private view of `Failures` for the likelihoods: on a clock that ends at 1, and no longer than it need be."""

import math
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import gammaln, xlogy

from ..data import Failures, Floats

_CONDENSE_ABOVE = 400


class Normalised:
    """`Failures` in scaled time u = t / span. Get it from `normalised`, so that all models share what it works out."""

    def __init__(self, data: Failures) -> None:
        self.kind, self.n, self.span = data.kind, data.n, data.end
        self.times, self.edges, self.counts = data.times / data.end, data.edges / data.end, data.counts
        # The points that least squares fits.
        self.cumulative = data._cumulative[0] / data.end, data._cumulative[1]
        self.zeros = int(self.times.searchsorted(0, "right"))
        self.condensed = self.times.size > _CONDENSE_ABOVE
        # Many models share a limiting process, so estimates are kept with the sample.
        self.estimates: dict[Any, Any] = {}
        self.regions: dict[Any, Any] = {}

    @cached_property
    def off_zero(self) -> "Normalised":
        """The same failures, with those at time 0 moved halfway to the next one."""
        moved = np.maximum(self.times, self.times[self.zeros] / 2)
        return Normalised(Failures.from_times(moved * self.span, self.span))

    @cached_property
    def tied(self) -> bool:
        """Whether any gap is zero, the one from time 0 included."""
        return bool(self.zeros or (self.times[1:] == self.times[:-1]).any())

    @cached_property
    def untied(self) -> "Normalised":
        """The same failures, with each tie spread evenly over half the shortest gap: backwards, except from time 0."""
        distinct, first, sizes = np.unique(self.times, return_index=True, return_counts=True)
        steps = np.diff(distinct, prepend=0)
        share = (np.arange(1, self.n + 1) - first.repeat(sizes)) / sizes.repeat(sizes) - (self.times > 0)
        moved = self.times + share * steps[steps > 0].min(initial=1) / 2
        return Normalised(Failures.from_times(moved * self.span, self.span))

    def gaps(self, skip: int) -> tuple[Floats, Floats]:
        """The failures before each gap and its length, without the first `skip`. An unfinished gap comes last."""
        before, lengths = self._gaps
        return before[skip:], lengths[skip:]

    @cached_property
    def _gaps(self) -> tuple[Floats, Floats]:
        lengths = np.diff(self.times, prepend=0, append=1)[: self.n + (self.times[-1] < 1)]
        return np.arange(float(lengths.size)), lengths

    @cached_property
    def constant(self) -> float:
        """The part of a log-likelihood that no parameter touches: the change of clock, or -Σ ln y!."""
        return -self.n * math.log(self.span) if self.kind == "times" else -float(gammaln(self.counts + 1).sum())

    @cached_property
    def saturated(self) -> float:
        """The log-likelihood of Poisson counts whose means are the counts themselves."""
        return float(xlogy(self.counts, self.counts).sum()) - self.n + self.constant

    @cached_property
    def periods(self) -> tuple[Floats, Floats]:
        """Edges and counts with each run of empty periods merged, which changes no likelihood."""
        busy = self.counts > 0
        keep = np.concatenate(([True], busy[:-1] | busy[1:], [True]))
        return self.edges[keep], self.counts[keep[:-1]]

    @cached_property
    def busy(self) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
        """Of the `periods` with failures: the indices of their left and right edges, those edges, and their counts.

        The indices end with those of the whole span. Its edges are NaN: a candidate whose whole span underflows has no
        usable curve, so that mass is never restored.
        """
        edges, counts = self.periods
        (busy,) = counts.nonzero()
        sides = np.empty((2, busy.size + 1), dtype=np.intp)
        sides[0, :-1], sides[1, :-1], sides[:, -1] = busy, busy + 1, (0, counts.size)
        bounds = edges[sides]
        bounds[:, -1] = np.nan
        return sides[0], sides[1], bounds, counts[busy]

    @cached_property
    def nodes(self) -> tuple[Floats, Floats]:
        """Times and weights whose weighted sum stands in for a sum over all failures, while searching.

        Close failures are grouped and each group is replaced by its two-point Gauss rule, which is exact for cubics.
        Counts give the middles of their periods, which is good enough to start from.
        """
        if self.kind == "counts":
            edges, counts = self.periods
            return (edges[:-1] + edges[1:]) / 2, counts
        u = self.times
        if not self.condensed:
            return u, np.ones(self.n)
        # A group is narrow in rank, in time and in log time, since a curve may bend on any of the three.
        first = max(u[min(self.zeros, self.n - 1)], 1e-300)
        marks = np.concatenate(
            ([0], u[:: self.n // 24], np.arange(24) / 24, np.exp(np.arange(math.log(first), 0, 0.3)))
        )
        starts = np.unique(u.searchsorted(marks[marks <= u[-1]]))
        sizes = np.diff(starts, append=self.n)
        centre = np.add.reduceat(u, starts) / sizes
        offset = u - centre.repeat(sizes)
        square = offset * offset
        variance = np.add.reduceat(square, starts) / sizes + 1e-300
        lean = np.add.reduceat(square * offset, starts) / sizes / variance / 2
        half = np.sqrt(variance + lean * lean)
        upper = (1 - lean / half) / 2
        points = np.concatenate((centre + lean - half, centre + lean + half))
        return points.clip(u[0], u[-1]), np.concatenate((sizes * (1 - upper), sizes * upper))

    @cached_property
    def spread(self) -> tuple[float, float]:
        """The mean and standard deviation of the failure times, to start a search from."""
        return self._moments(self.nodes[0])

    @cached_property
    def log_spread(self) -> tuple[float, float]:
        """The same for their logarithms."""
        return self._moments(np.log(np.maximum(self.nodes[0], 1e-12)))

    def _moments(self, values: Floats) -> tuple[float, float]:
        weights = self.nodes[1] / self.n
        mean = float(values @ weights)
        floor = 0.3 / self.counts.size if self.kind == "counts" else 1e-9
        return mean, max(math.sqrt((values - mean) ** 2 @ weights), floor)


_views: WeakKeyDictionary[Failures, Normalised] = WeakKeyDictionary()


def normalised(data: Failures) -> Normalised:
    if data not in _views:
        _views[data] = Normalised(data)
    return _views[data]


def squares_score(residuals: Floats, observed: Floats) -> Floats:
    """Rows of residuals as -n/2 ln(sum of squares): least squares on the scale of a log-likelihood."""
    # The floor keeps a perfect fit finite.
    return -observed.size / 2 * np.log(np.einsum("ij,ij->i", residuals, residuals) / (observed @ observed) + 1e-14)
