"""The failure rate per unit of use: its stages, and the MTBF in that unit.

The stages and the forecast are those of any history. Time stays the calendar's, and use multiplies each period's
expected count, as the offset of a regression does. A clock of cumulative use would crowd years of light use into a
moment, and stretch one busy month over years.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .bursts import REACH, find_bursts, without_short_highs
from .data import Failures, Floats
from .forecasting import Forecast
from .forecasting.dynamics import Tuning
from .forecasting.filtering import current_state
from .forecasting.paths import draw_paths
from .forecasting.prediction import STEEPEST_STAGE
from .forecasting.result import LONGEST_MTBF
from .periods import Periods
from .stages.course import Move, find_course
from .stages.current import MtbfEstimate
from .stages.ending import ending
from .stages.noise import pearson_dispersion
from .stages.search import Search, Segment
from .stages.staged import LEAST_PERIODS
from .stages.trend import LEAST_FAILURES, Phase, fit_trend

LEVEL = 0.9  # of the MTBF's interval


@dataclass(frozen=True, eq=False)
class _UsePeriods(Periods):
    """The stages take a period's expected count from its length, so here that is its use.

    The periods begin at the times `starts` and last one unit. Their edges also take in any gaps between them.
    """

    use: Floats
    starts: NDArray[np.intp]

    @cached_property
    def lengths(self) -> Floats:
        return self.use / self.use.mean()

    @cached_property
    def middles(self) -> Floats:
        return np.interp(self.starts + 0.5, self.edges, self.clock)

    def between(self, first: int, stop: int) -> "_UsePeriods":
        part = slice(first, stop)
        return _UsePeriods(self.counts[part], self.edges[first : stop + 1], self.use[part], self.starts[part])

    def local(self) -> "_UsePeriods":
        """With use relative to that nearby. Bursts are sought so, or a few reports under light use would be one."""
        nearby = np.convolve(np.pad(self.use, REACH, mode="edge"), np.ones(2 * REACH + 1), "valid")
        return replace(self, use=self.use / nearby)


@dataclass(frozen=True, eq=False)
class ExposureFit:
    """The MTBF in units of use, with its 90% interval, and the `phase` of the rate per unit.

    `fitted` is the stages' MTBF in each period, and NaN where they give none. The phase began with the period `since`,
    unless it is flat only because the last stage's trend has run out. `before` is the move that led to a flat phase.
    """

    mtbf: float
    low: float
    high: float
    fitted: Floats
    phase: Phase = "unknown"
    since: int | None = None
    before: Move | None = None


def fit_exposure(counts: Floats, exposure: Floats, horizon: int) -> ExposureFit | None:
    """From consecutive periods of equal length. One whose exposure is NaN or 0 is left out, and so is its count.

    The MTBF is that forecast for `horizon` periods after the last with use. With too little history for a trend it is
    the mean, and with no failure there is no result.
    """
    used = np.flatnonzero(exposure > 0)
    if not counts[used].any():
        return None
    # The unit of use is arbitrary, so all is worked out in that of the busiest period. The floor keeps rates finite.
    unit = float(exposure[used].max())
    edges = np.r_[used[0], (used[:-1] + used[1:] + 1) / 2, used[-1] + 1]  # a gap is shared between its neighbours
    raw = _UsePeriods(counts[used].astype(float), edges, np.maximum(exposure[used] / unit, 1e-12), used)
    steady, fitted = _without_bursts(raw), np.full(counts.size, np.nan)
    total, failures = float(raw.use.sum()), float(raw.counts.sum())
    if len(raw) < LEAST_PERIODS or steady.counts.sum() < LEAST_FAILURES:
        dispersion = pearson_dispersion(raw.counts, raw.use * failures / total, 1)
        mean = MtbfEstimate(unit * total / failures, failures / dispersion)
        return ExposureFit(mean.mtbf, *mean.interval(LEVEL), fitted)

    search = Search(replace(steady, counts=without_short_highs(steady.local()).counts))
    segments = search.detect()
    last, rates = segments[-1], [_rates(steady, segment, search) for segment in segments]
    ended = ending(last.phase, steady.between(last.first, last.stop), search.noise)
    course = find_course([one.phase for one in segments], [(one[0], one[-1]) for one in rates], (), steady, ended)
    rate = np.concatenate(rates)
    measurable = rate * LONGEST_MTBF * total > 1
    fitted[used[measurable]] = unit / rate[measurable]

    slope = float(np.log(rate[-1] / rate[-2]) / (used[-1] - used[-2])) if measurable[-2:].all() else 0.0
    ahead = _forecast(raw, slope, horizon)
    low, high = ahead.mtbf_interval(LEVEL)
    phase = "flat" if ended else last.phase
    since = None if course.trend_start is None else int(used[segments[course.trend_start].first])
    earlier = course.moves if ended else course.moves[:-1]
    before = earlier[-1] if earlier and phase == "flat" else None
    return ExposureFit(unit * ahead.mtbf, unit * low, unit * high, fitted, phase, since, before)


def _without_bursts(periods: _UsePeriods) -> _UsePeriods:
    counts = periods.counts.copy()
    for burst in find_bursts(periods.local()):
        counts[np.searchsorted(periods.edges, burst.start)] -= burst.excess
    return replace(periods, counts=counts)


def _rates(periods: _UsePeriods, segment: Segment, search: Search) -> Floats:
    """Failures per unit of use in each period of a stage."""
    inside = periods.between(segment.first, segment.stop)
    if segment.phase == "flat":
        return np.full(len(inside), inside.counts.sum() / inside.use.sum())
    return fit_trend(inside, search.noise).mean / inside.use


def _forecast(periods: _UsePeriods, slope: float, horizon: int) -> Forecast:
    """A period to come has one unit of use, so the result's MTBF is in that unit."""
    places = periods.starts - periods.starts[0]
    counts, use = np.zeros((2, places[-1] + 1))
    counts[places], use[places] = periods.counts, periods.use
    tuning = Tuning()
    state = current_state(counts, np.ones(counts.size), tuning, use)
    paths = draw_paths(state, float(np.clip(slope, -STEEPEST_STAGE, STEEPEST_STAGE)), 1.0, tuning)
    return Forecast(Failures.from_counts([counts.sum()], [0, use.sum()]), 0.0, horizon, paths)
