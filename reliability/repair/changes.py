"""What a backlog has done: grown beyond doubt, or lost many bugs in one day. Times are in days."""

from typing import NamedTuple

import numpy as np

from ..months import MONTH, YEAR
from .flows import OLD, SWEEP
from .spells import Spells

#: Every backlog grows while it fills from nothing, so the year that is judged must begin at least six months in.
LEAST_HISTORY = 1.5 * YEAR
#: Growth that is worth a mention: so many bugs, and such a share of those open a year before.
LEAST_GROWTH, LEAST_GROWTH_SHARE = 10, 0.2
#: The growth must be this many standard errors, both of chance and of the monthly changes (1% by Student's t).
STANDARD_ERRORS = 2.7

#: A mass closing takes at least so many old bugs in a day, and such a share of the backlog.
LEAST_MASS, LEAST_MASS_SHARE = 10, 0.05


class MassClosing(NamedTuple):
    day: float
    bugs: int


def is_growing(spells: Spells) -> bool | None:
    """Whether the backlog clearly grew over the last year, and also in its last quarter. None in a short history."""
    if spells.end - spells.opened.min() < LEAST_HISTORY:
        return None
    if np.count_nonzero(~spells.is_closed) < LEAST_GROWTH:
        return False
    backlog = spells.open_at(spells.end - MONTH * np.arange(12, -1, -1))
    growth = backlog[-1] - backlog[0]
    if growth < max(LEAST_GROWTH, LEAST_GROWTH_SHARE * backlog[0]) or backlog[-1] <= backlog[-4]:
        return False
    # In a steady queue, the bugs that joined the backlog and those that left it are independent Poisson counts.
    joined = np.count_nonzero(~spells.is_closed & (spells.opened > spells.end - YEAR))
    variance = max(2 * joined - growth, 12 * np.diff(backlog).var(ddof=1))
    return bool(growth >= STANDARD_ERRORS * np.sqrt(variance))


def mass_closings(spells: Spells, midnight: float) -> list[MassClosing]:
    """The days that closed as many old bugs as two average months of the year before. `midnight` begins any day."""
    days = np.floor(spells.stop[spells.is_closed & (spells.durations >= OLD)] - midnight)
    if days.size < LEAST_MASS:
        return []
    days.sort()
    found, counts = np.unique(days, return_counts=True)
    found, counts = found[counts >= LEAST_MASS], counts[counts >= LEAST_MASS]
    if not found.size:
        return []
    months = np.clip((found + midnight - spells.opened.min() - OLD) / MONTH, 1, 12)
    usual = (days.searchsorted(found) - days.searchsorted(found - YEAR)) / months
    mass = counts >= np.maximum(SWEEP * usual, LEAST_MASS_SHARE * spells.open_at(found + midnight))
    return [MassClosing(float(day + midnight), int(bugs)) for day, bugs in zip(found[mass], counts[mass], strict=True)]
