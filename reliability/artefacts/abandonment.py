"""A tracker going out of use: reports that collapse faster than software improves, and stay away."""

import numpy as np
from scipy.special import xlogy

from ..data import Floats
from ..months import YEAR
from ..periods import Periods
from .artefact import Artefact, by_month

COLLAPSE = 5  # the quiet months have less than 1 / COLLAPSE of what the earlier level and trend would give
WIND_DOWN = 4  # the months that a collapse may take
LEAST_QUIET, LEAST_EARLIER = 1.5, 6  # months
EVIDENCE = 18.0  # a deviance, after allowing for overdispersion
STILL_USED = 5  # reports a month
LATEST_REPORTS = 20  # the gaps between these say what silence is usual


def find_abandonment(reports: Periods) -> Artefact | None:
    (starts, stops, _), end = reports.busy, float(reports.edges[-1])
    months, observed = by_month(reports)
    if collapse := _collapse(months.counts, observed):
        month, level = collapse
        # The last day with a report, so that no part of the silence is left in.
        start = min(stops[np.searchsorted(starts, months.edges[month]) - 1], months.edges[month])
        lately = months.counts[-3:].sum() / observed[-3:].sum()
        return Artefact("abandoned", start, end, reports.total(start, np.inf), lately, level)
    # Over a year without a report also ends a tracker that faded too slowly to collapse.
    usual = (starts[1:] - stops[:-1])[-LATEST_REPORTS:].max(initial=0)
    silent = reports.counts.sum() >= LATEST_REPORTS and end - stops[-1] > max(YEAR, 3 * usual)
    return Artefact("abandoned", stops[-1], end, 0) if silent else None


def _collapse(counts: Floats, observed: Floats) -> tuple[int, float] | None:
    """The first month of the collapse, and the monthly rate before it."""
    left = np.cumsum(observed[::-1])[::-1]
    remaining = np.cumsum(counts[::-1])[::-1] / left
    lately = counts[-3:].sum() / observed[-3:].sum()
    rates = counts / np.maximum(observed, 0.5)
    levels = _levels(rates)
    at = np.arange(LEAST_EARLIER, np.count_nonzero(left >= LEAST_QUIET))
    for quiet in at[COLLAPSE * remaining[at] < np.maximum(levels[at], levels[at - WIND_DOWN])].tolist():
        # A tracker that has kept up a fair flow for over a year has only shrunk.
        ratio = 2 * COLLAPSE if left[quiet] > 12 and remaining[quiet] >= STILL_USED else COLLAPSE
        for stop in (quiet, quiet - WIND_DOWN):
            level = levels[stop]
            stayed_away = ratio * remaining[quiet] < level and (left[quiet] < 3 or 3 * lately < level)
            if stayed_away and _beyond_trend(counts, observed, stop, quiet):
                # A long silence is quiet on average even with the last usual month or two counted into it.
                usual = np.flatnonzero(rates[: min(quiet + 2, rates.size - 1)] >= 0.6 * level)
                return int(usual[-1]) + 1, float(level)
    return None


def _levels(rates: Floats) -> Floats:
    """For each month, the lower of the mean and the median of the 12 before it; 0 if too few came before."""
    months = np.arange(rates.size)
    sizes = np.minimum(months, 12)
    # The months before the first are zeros, which add nothing to a sum and are sorted to the front.
    years = np.sort(np.concatenate((np.zeros(12), rates))[months[:, None] + np.arange(12)])
    medians = years[months, np.minimum(12 - sizes + sizes // 2, 11)]
    return np.where(sizes < LEAST_EARLIER, 0, np.minimum(years.sum(axis=1) / np.maximum(sizes, 1), medians))


def _beyond_trend(counts: Floats, observed: Floats, stop: int, quiet: int) -> bool:
    """Whether the months from `quiet` on lie far below the year before `stop`, even if its fall had gone on."""
    half = min(stop // 2, 6)
    older, newer = (
        counts[a : a + half].sum() / observed[a : a + half].sum() + 0.1 for a in (stop - 2 * half, stop - half)
    )
    seen = counts[quiet : quiet + 24]
    ahead = np.arange(seen.size) + quiet - stop + (half + 1) / 2
    level = min(newer, (older + newer) / 2)
    expected = level * min(newer / older, 1) ** (ahead / half) * observed[quiet : quiet + 24]
    if COLLAPSE * seen[:6].sum() >= expected[:6].sum():
        return False
    # Differences between neighbours measure the noise without a curve.
    past = counts[max(stop - 48, 0) : stop]
    dispersion = max(np.sum(np.diff(past) ** 2) / max(np.sum(past[1:] + past[:-1]), 1), 1)
    # The earlier level is itself an estimate, so the two totals are compared as a binomial split.
    totals = np.array([2 * half * level, seen.sum()])
    shares = np.array([totals[0], expected.sum()]) / (totals[0] + expected.sum())
    return bool(2 * xlogy(totals, totals / (shares * totals.sum())).sum() >= EVIDENCE * dispersion)
