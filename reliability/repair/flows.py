"""The recent pace at which bugs are opened, and at which those of each age are closed. Times are in days."""

import numpy as np

from ..months import MONTH
from ..units import Floats
from .spells import Spells

#: An event's weight falls by e in so many days, or by 35% a month, which also suits the forecast of reports.
MEMORY = 70.0
MONTHS_READ = 24  # earlier months have no weight to speak of
#: Bugs are old from this age. They are closed in sweeps, which say little about the months to come.
OLD = 30.0
#: So a month's closings of old bugs count for at most this many times those of the last year's median month, plus one.
SWEEP = 2


def opening_rate(spells: Spells) -> float:
    """Bugs a day. Monthly counts are smoothed on the scale of their square roots, which tames a burst."""
    ago = (spells.end - spells.opened) / MONTH
    months = min(max(int(ago.max()), 1), MONTHS_READ)
    counts = np.bincount(ago[ago < months].astype(int), minlength=months)
    weights = np.exp(-np.arange(months) * MONTH / MEMORY)
    return max(float(weights @ np.sqrt(counts + 0.25) / weights.sum()) ** 2 - 0.25, 0.0) / MONTH


def recent_survival(spells: Spells) -> tuple[Floats, Floats]:
    """The ages at which bugs were closed, and the log of the share still open before the first and from each on.

    This is Kaplan and Meier's estimate, in which a bug's weight at an age depends on how lately it was that old.
    """
    recent = np.flatnonzero(spells.stop > spells.end - MONTHS_READ * MONTH)
    order = recent[np.lexsort((~spells.is_closed[recent], spells.durations[recent]))]
    ages, is_closed = spells.durations[order], spells.is_closed[order]
    log_entering = np.logaddexp.accumulate((spells.opened[order][::-1] - spells.end) / MEMORY)[::-1]
    ages, ago = ages[is_closed], spells.end - spells.stop[order][is_closed]
    # With one more bug that stays open, a closing at an age that few bugs reach does not promise the same for all.
    at_risk = np.exp(log_entering[is_closed] + ages / MEMORY) + 1

    weights, old = np.exp(-ago / MEMORY), ages >= OLD
    month = (ago[old] / MONTH).astype(int)
    monthly = np.bincount(month, minlength=12)
    months_with_old_bugs = min(max(int((spells.end - spells.opened.min() - OLD) / MONTH), 1), 12)
    weights[old] *= np.minimum((SWEEP * np.median(monthly[:months_with_old_bugs]) + 1) / monthly[month], 1)
    return ages, np.append(0.0, np.log1p(-weights / at_risk).cumsum())
