"""The time that each bug has been open, as it was known at one moment."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..units import Floats, as_number, as_numbers

_IN_DAYS = "; count in days, as in (dates - start) / np.timedelta64(1, 'D')"


@dataclass(frozen=True, eq=False)
class Spells:
    """Each bug was open from `opened` to `stop`, which is `end` unless it `is_closed`."""

    opened: Floats
    stop: Floats
    is_closed: NDArray[np.bool_]
    end: float

    @classmethod
    def at(cls, opened: Floats, closed: Floats, end: float) -> Self:
        """Of bugs that were all opened by `end`. One that was closed later was open then."""
        is_closed = closed <= end
        return cls(opened, np.where(is_closed, closed, end), is_closed, end)

    @classmethod
    def checked(cls, opened: ArrayLike, closed: ArrayLike, end: float) -> Self:
        """From a user's arguments. Bugs that were opened after `end` are left out."""
        starts, stops = as_numbers(opened, "opened", _IN_DAYS), as_numbers(closed, "closed", _IN_DAYS)
        if not math.isfinite(last := as_number(end, "end", _IN_DAYS)):
            raise ValueError(f"end must be a finite time, on the same clock as opened; got {end!r}")
        if starts.ndim != 1 or starts.shape != stops.shape:
            raise ValueError(
                "opened and closed must be flat sequences of the same length, with NaN in closed for a bug that is "
                f"open; got the shapes {starts.shape} and {stops.shape}"
            )
        if (unknown := ~np.isfinite(starts)).any():
            item = unknown.argmax()
            raise ValueError(f"opened must be finite, but item {item + 1} is {starts[item]:g}; leave that bug out")
        if (early := stops < starts).any():
            item = early.argmax()
            raise ValueError(
                f"item {item + 1} was closed at {stops[item]:g}, before it was opened at {starts[item]:g}; "
                "correct its times, or leave it out"
            )
        if not (seen := starts <= last).any():
            raise ValueError(f"no bug was opened by the end ({last:g}); give at least one, on the same clock as end")
        return cls.at(starts[seen], stops[seen], last)

    @property
    def durations(self) -> Floats:
        return self.stop - self.opened

    def open_at(self, times: Floats) -> NDArray[np.intp]:
        """The backlog at each time, none of which is after `end`."""
        closings = np.sort(self.stop[self.is_closed])
        return np.sort(self.opened).searchsorted(times, "right") - closings.searchsorted(times, "right")

    def risk_table(self) -> tuple[Floats, NDArray[np.intp], NDArray[np.intp]]:
        """Each age at which a bug was closed, the bugs that were seen to reach it, and those closed at it."""
        durations = self.durations
        ages, closings = np.unique(durations[self.is_closed], return_counts=True)
        return ages, durations.size - np.sort(durations).searchsorted(ages), closings
