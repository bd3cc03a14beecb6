"""The chance that a report which is still open will be thrown out, as a duplicate or as invalid. Times are in days."""

import numpy as np
from numpy.typing import NDArray

from ..units import Floats
from .spells import Spells

#: Triage is taken to end at this age. Later closings are mostly sweeps, which cannot be foreseen.
TRIAGE_DAYS = 365.0
#: The reports of so many days are learnt from: enough to have seen a year of them reach that age.
LEARNING_DAYS = 2 * TRIAGE_DAYS
#: With fewer thrown out than this, the chance would be too uncertain to use.
LEAST_THROWN_OUT = 10


def chance_thrown_out(spells: Spells, thrown_out: NDArray[np.bool_], ages: Floats) -> Floats:
    """For reports that are open at these `ages`, learnt from `spells`, of which some ended by being `thrown_out`.

    Being fixed and being thrown out are competing risks. With Aalen and Johansen's cumulative incidence F of the
    second, and the share S that is still open, the chance at age a is (F(TRIAGE_DAYS) − F(a)) / S(a).
    """
    durations = spells.durations
    outs = durations[thrown_out & spells.is_closed & (durations <= TRIAGE_DAYS)]
    if outs.size < LEAST_THROWN_OUT:
        return np.zeros(ages.size)
    steps, at_risk, closings = spells.risk_table()
    survival = np.append(1.0, (1 - closings / at_risk).cumprod())
    hazard = np.bincount(steps.searchsorted(outs), minlength=steps.size) / at_risk
    incidence = np.append(0.0, (survival[:-1] * hazard).cumsum())
    reached = steps.searchsorted(ages, "right")
    return (incidence[-1] - incidence[reached]) / np.maximum(survival[reached], 1e-12)


def stand_ins(chances: Floats) -> NDArray[np.bool_]:
    """Reports to stand for those that will be thrown out: from any one to the last, as many as are expected there.

    They are taken evenly and not at random, so that the same history always gives the same figures.
    """
    return np.diff(np.rint(chances[::-1].cumsum()), prepend=0)[::-1] > 0
