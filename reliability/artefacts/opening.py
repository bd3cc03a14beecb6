"""Artefacts at the start of a history: stray reports, and a long trickle before the real flow."""

import numpy as np

from ..months import MONTH, YEAR
from ..periods import Periods, median
from .artefact import Artefact, by_month

MOST_STRAYS = 10  # reports
STRAY_DAYS, STRAY_RATIO = 180, 30  # strays take so long, and come so many times more slowly than what follows
TRICKLE_MONTHS, TRICKLE_RATIO, JUMP_RATIO = 12, 8, 5  # its length, and the rate after it over its own and its last


def find_strays(reports: Periods) -> Artefact | None:
    starts, stops, counts = reports.busy
    before = np.cumsum(counts[: min(MOST_STRAYS, starts.size - 1)])
    for i in np.flatnonzero(before <= min(MOST_STRAYS, 0.1 * counts.sum()))[::-1]:
        real, strays = starts[i + 1], int(before[i])
        span, silence = real - starts[0], real - stops[i]
        if span < STRAY_DAYS or silence < 2 * MONTH:
            continue
        watched = min(YEAR, reports.edges[-1] - real)
        rate = reports.total(real, real + YEAR) / max(watched, MONTH)
        # Reports that come in clumps leave long silences later too.
        later = slice(i + 1, np.searchsorted(starts, real + 3 * YEAR))
        longest = np.max(starts[later][1:] - stops[later][:-1], initial=0)
        if rate * span >= STRAY_RATIO * strays and silence > 2 * longest:
            return Artefact("stray-start", starts[0], real, strays, outside=rate * MONTH)
    return None


def find_trickle(reports: Periods) -> Artefact | None:
    """A late label as it looks when only the labelled reports are known: a jump that no steady growth explains."""
    months, observed = by_month(reports)
    counts = months.counts
    reached = np.cumsum(counts)
    best, found = 0.0, None
    at = np.arange(TRICKLE_MONTHS, counts.size - 5)
    sudden = counts[at] >= np.maximum(JUMP_RATIO * (reached[at - 1] / at), 4)
    for month in at[sudden & (reached[at - 1] <= 0.15 * reached[-1])].tolist():
        earlier = reached[month - 1] / month
        rates = counts[month : month + 12] / np.maximum(observed[month : month + 12], 0.5)
        lately = max(counts[month - 6 : month].mean(), earlier)
        level, jump = median(rates), rates[:6].mean() / (lately + 0.2)
        if level < max(TRICKLE_RATIO * earlier, 5) or jump < JUMP_RATIO or rates[:3].min() <= 2 * lately:
            continue
        # The month that gains most on all before it is where the jump is.
        if (gain := rates[:3].mean() / (counts[month - 3 : month].mean() + earlier)) > best:
            best, found = gain, (month, earlier, level)
    if found is None:
        return None
    month, earlier, level = found
    start, real = months.edges[0], months.edges[month]
    return Artefact("late-label", start, real, reports.total(start, real), earlier, level)
