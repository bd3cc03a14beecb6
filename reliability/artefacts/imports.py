"""Bursts and bulk imports as artefacts. `find_bursts` finds the periods, and single reports then show the days."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..bursts import find_bursts
from ..data import Floats
from ..months import MONTH, YEAR
from ..periods import Periods, median
from .artefact import Artefact, by_month

#: A day is judged beside so many days with reports, and only if there are at least so many.
NEIGHBOURS, LEAST_NEIGHBOURS = 31, 8
RATIO, MARGIN = 3, 10  # a day stands out with more than RATIO times the reports of a busy day nearby, and MARGIN more
GROSS_RATIO = 20  # the same, beside the median, in a history of only a few days
IMPORT_REPORTS, IMPORT_MONTHS = 50, 3  # an import has so many reports, and so many months' worth
EARLY_SHARE = 0.05  # of the other reports, at most this share came before a burst that opens the history


def find_imports(reports: Periods, exact: bool) -> tuple[list[Artefact], Periods]:
    """The bursts and imports, and the history without them. `exact` says that the periods are days of reports."""
    # Every rule needs a period with more than MARGIN reports, or a month with more than IMPORT_REPORTS.
    if reports.busy[2].max(initial=0) <= MARGIN and reports.busy[2].sum() <= IMPORT_REPORTS:
        return [], reports
    high = _high(reports)
    calm = reports.only(~high)
    if not high.any() or not calm.counts.any():
        return [], reports
    at, edges = np.flatnonzero(high), reports.edges
    runs = np.split(at, np.flatnonzero(edges[at[1:]] > edges[at[:-1] + 1] + 2) + 1)
    found = [_artefact(reports, run, calm, exact) for run in runs]
    if exact:
        return found, calm
    # A hole of a whole period would look like a silence.
    starts, _, counts = calm.busy
    return found, Periods(np.where(high, np.interp(edges[:-1], starts, counts), reports.counts), edges)


def _high(reports: Periods) -> NDArray[np.bool_]:
    # Only days with reports are compared, so weekends, and dates known only to the month, make no bursts.
    counts, lengths, busy = reports.counts, np.diff(reports.edges), reports.counts > 0
    if busy.sum() < LEAST_NEIGHBOURS:
        # A tracker only days old says little of what is usual, but may well have opened with an import.
        rates = counts / np.maximum(lengths / median(lengths[busy]), 1)
        return rates > GROSS_RATIO * np.sort(rates[busy])[(busy.sum() - 1) // 2] + IMPORT_REPORTS
    if lengths[busy].max() > 1.5:
        return np.isin(np.arange(counts.size), list(_large_bursts(reports)))
    high = np.zeros(counts.size, dtype=bool)
    while (rest := np.flatnonzero(busy & ~high)).size >= LEAST_NEIGHBOURS:
        more = counts[rest] > RATIO * _busy_day_nearby(counts[rest]) + MARGIN
        if not more.any():
            break
        high[rest[more]] = True
    # An import that took weeks is its own neighbourhood, and shows only in the months.
    months, _ = by_month(reports.only(~high))
    for month, usual in _large_bursts(months).items():
        inside = (months.edges[month] <= reports.edges[:-1]) & (reports.edges[:-1] < months.edges[month + 1])
        if (busy & ~inside).sum() >= LEAST_NEIGHBOURS:
            high |= inside & (counts > RATIO * usual / MONTH + 2)
    return high


def _busy_day_nearby(counts: Floats) -> Floats:
    """The 80% quantile of the days around each one."""
    size = min(NEIGHBOURS, counts.size)
    rank = int(0.8 * (size - 1))
    level = np.partition(sliding_window_view(counts, size), rank, axis=1)[:, rank]
    return level[np.clip(np.arange(counts.size) - size // 2, 0, level.size - 1)]


def _large_bursts(periods: Periods) -> dict[int, float]:
    """The periods whose burst is large enough to tell a user of, each with its usual count."""
    if periods.counts.max() <= IMPORT_REPORTS:
        return {}
    # A short period is taken at the usual length, as dates known only to the month all fall on its first day.
    lengths = np.diff(periods.edges)
    edges = np.append(0, np.maximum(lengths, median(lengths)).cumsum())
    excesses = {
        int(np.searchsorted(edges, one.start)): one.excess for one in find_bursts(Periods(periods.counts, edges))
    }
    usual = {at: periods.counts[at] - excess for at, excess in excesses.items()}
    return {at: usual[at] for at, excess in excesses.items() if excess > IMPORT_MONTHS * usual[at] + IMPORT_REPORTS}


def _artefact(reports: Periods, run: NDArray[np.intp], calm: Periods, exact: bool) -> Artefact:
    start, stop, count = reports.edges[run[0]], reports.edges[run[-1] + 1], int(reports.counts[run].sum())
    first, last = max(start - YEAR / 2, reports.busy[0][0]), min(stop + YEAR / 2, reports.edges[-1])
    usual = calm.total(first, last) * MONTH / max(last - first - (stop - start), 1)
    return Artefact(
        "bulk-import" if count >= max(IMPORT_REPORTS, IMPORT_MONTHS * usual) else "burst",
        start,
        stop,
        count,
        outside=usual,
        days=tuple(reports.edges[run]) if exact else (),
        early=bool(reports.total(-np.inf, start) <= EARLY_SHARE * calm.counts.sum() and stop < reports.edges[-1]),
    )
