"""Which reports have which values of a field, such as their components. The reports that share a value are a slice."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]


class Field(NamedTuple):
    """Report number `reports[i]` has the value `names[values[i]]`. The pairs are in order of report, and all differ.

    Values are `successive` if each is expected to take over from the one before, as release lines do.
    """

    names: Sequence[str]
    reports: Ints
    values: Ints
    successive: bool = False

    @classmethod
    def of(cls, names: Sequence[str], reports: Ints, values: Ints, successive: bool = False) -> Self:
        """From pairs in any order, with repeats."""
        if (reports[1:] > reports[:-1]).all():
            return cls(names, reports, values, successive)
        pairs = np.unique(reports * len(names) + values)
        return cls(names, pairs // len(names), pairs % len(names), successive)

    @property
    def filled(self) -> Ints:
        """The reports that have any value."""
        first = np.ones(self.reports.size, dtype=bool)
        first[1:] = self.reports[1:] != self.reports[:-1]
        return self.reports[first]
