"""A project's signals: monthly measures of how much it is used and developed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Signal:
    """`months` are in order, and are only those that are known and whole. `values` are finite and not negative."""

    name: str
    months: NDArray[np.datetime64]
    values: NDArray[np.float64]

    def at(self, months: NDArray[np.datetime64]) -> NDArray[np.float64]:
        """The values in these months, with NaN where they are not known."""
        index = np.searchsorted(self.months, months)
        known = np.append(self.months, np.datetime64("NaT", "M"))[index] == months
        return np.where(known, np.append(self.values, np.nan)[index], np.nan)
