"""The data as a process sees them, step by step, and how much more they scatter than it allows."""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtri, stdtrit

from ..data import Failures, Floats
from ..processes.model import Process
from ..units import as_number

Dispersion = float | Literal["estimate"] | None


def cumulative_hazards(process: Process, data: Failures) -> Floats:
    """The integrated rate over each gap, and last over the time after them. Under the model each gap's is Exp(1)."""
    t = np.concatenate(([0], data.times, [data.end]))
    return process.cumulative_hazard(np.arange(data.n + 1.0), t[:-1], t[:-1], np.diff(t))


def expected_counts(process: Process, data: Failures) -> tuple[Floats, Floats]:
    """The mean of each period's count given those before it, and its `Process.count_alpha`."""
    before = data.counts.cumsum() - data.counts
    return process.expected_after(before, data.edges[:-1], np.diff(data.edges))[0], process.count_alpha(before)


class Overdispersion(NamedTuple):
    """The variance of counts over what the model allows, and the degrees of freedom it was estimated with."""

    ratio: float
    dof: float = math.inf

    def critical(self, level: float) -> float:
        """Twice the drop in log-likelihood at the ends of an interval. It is never less than without dispersion."""
        tail = (1 + level) / 2
        estimated = stdtrit(self.dof, tail) if self.dof < math.inf else ndtri(tail)
        return float(max(ndtri(tail) ** 2, self.ratio * estimated**2))


def pearson(process: Process, data: Failures, parameters: int) -> Overdispersion:
    """Pearson's estimate. Times are counted in stretches that the model expects to be equally busy."""
    if data.kind == "counts":
        return pooled_pearson(data.counts, *expected_counts(process, data), parameters)
    clock, bins = cumulative_hazards(process, data).cumsum(), min(data.n // 5, 60) or 1
    if not 0 < clock[-1] < math.inf:
        return Overdispersion(1.0)
    misses = np.histogram(clock[:-1], bins, (0, clock[-1]))[0] - data.n / bins
    return _ratio(misses, np.full(bins, data.n / bins), parameters)


def pooled_pearson(counts: Floats, means: Floats, alpha: Floats | float, parameters: int) -> Overdispersion:
    """Quiet periods are pooled, or one stray report where next to none is expected would swamp the estimate."""
    pools = np.minimum((means.cumsum() - means) // 3, max(means.sum() // 3 - 1, 0))
    starts = np.unique(pools, return_index=True)[1]
    misses, variances = np.add.reduceat([counts - means, means * (1 + alpha * means)], starts, axis=1)
    return _ratio(misses, variances, parameters)


def _ratio(misses: Floats, variances: Floats, parameters: int) -> Overdispersion:
    dof = misses.size - parameters
    ratio = float((misses**2 / variances).sum()) / dof if dof > 1 else math.nan
    return Overdispersion(ratio, dof) if math.isfinite(ratio) else Overdispersion(1.0)


def allowed(dispersion: Dispersion, estimate: Overdispersion, kind: str) -> Overdispersion:
    """What to allow for: by default the estimate, which on failure times needs 50 or so, and significance at 1%."""
    if dispersion is None:
        ratio, dof = estimate
        plain = kind == "times" and not (7 <= dof < math.inf and chdtrc(dof, ratio * dof) < 0.01)
        return Overdispersion(1.0) if plain else estimate
    if isinstance(dispersion, str) and dispersion == "estimate":
        return estimate
    if isinstance(dispersion, str) or not 1 <= as_number(dispersion, "dispersion") < math.inf:
        raise ValueError(f'dispersion must be a number of at least 1, "estimate" or None; got {dispersion!r}')
    return Overdispersion(float(dispersion))
