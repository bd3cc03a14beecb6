"""One artefact, and the views of a history that the rules share."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from ..data import Floats
from ..months import MONTH, month_edges
from ..periods import Periods

Kind = Literal["bulk-import", "burst", "stray-start", "late-label", "label-dropped", "abandoned"]
#: The kinds that spoil the start of a history, and those that spoil its end.
OPENINGS, ENDINGS = ("stray-start", "late-label"), ("abandoned", "label-dropped")


@dataclass(frozen=True)
class Artefact:
    """It covers the days from `start` to just before `stop`, in which `reports` were counted.

    `inside` is the level in that time and `outside` the level around it: reports a month or, where `of_labels` is set,
    the share of reports that have the label. A burst lists its `days` if single reports lie behind them, and is `early`
    if next to nothing came before it. `uncounted` strays are left out by the rules already.
    """

    kind: Kind
    start: float
    stop: float
    reports: int
    inside: float = 0.0
    outside: float = 0.0
    of_labels: bool = False
    days: tuple[float, ...] = ()
    early: bool = False
    uncounted: int = 0


def by_day(moments: Floats, end: float) -> Periods:
    """From the sorted times of single reports, as day numbers."""
    days = np.floor(moments + 1e-9)
    end = max(end, days[-1] + 1e-3)
    edges = np.append(np.arange(days[0], end), end)
    return Periods(np.bincount((days - days[0]).astype(int), minlength=edges.size - 1).astype(float), edges)


@lru_cache(maxsize=1)  # one rule after another asks for the same months
def by_month(reports: Periods) -> tuple[Periods, Floats]:
    """The calendar months from the first report on, and how much of each was observed, in average months."""
    months = reports.regrouped(month_edges(float(reports.busy[0][0]), float(reports.edges[-1])))
    return months, np.diff(months.edges) / MONTH
