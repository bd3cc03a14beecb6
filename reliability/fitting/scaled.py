"""A fit's curve, scaled to pass through the number of failures that were seen."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..data import Floats
from .intervals import Intervals


@dataclass(frozen=True)
class ScaledCurve:
    """A fit's shape times `scale`. Without a fit, it is a constant rate.

    A Poisson model fitted by maximum likelihood already passes through the total. Contagion's own mean averages over
    all the histories that might have been, and can be several times off this one; given the total, its expected path
    is the scaled mean.
    """

    fit: Intervals | None
    scale: float

    @classmethod
    def through(cls, fit: Intervals | None, failures: int, length: float) -> Self:
        """The curve that reaches `failures` at the time `length`."""
        return cls(fit, failures / (length if fit is None else float(fit.mean(length))))

    @classmethod
    def of(cls, fit: Intervals) -> Self:
        """The curve to draw beside a fit's own data. Only contagion by maximum likelihood needs scaling for that."""
        if (fit.model, fit.method) == ("contagion", "mle") and 0 < (total := fit.mean(fit.data.end)) < np.inf:
            return cls(fit, fit.data.n / total)
        return cls(fit, 1.0)

    @property
    def parameters(self) -> int:
        """Scaling a birth process to the total is one more."""
        return 1 if self.fit is None else max(len(self.fit.params), 1) + (abs(self.scale - 1) > 1e-6)

    def mean(self, age: ArrayLike) -> Floats:
        return self.scale * np.asarray(age if self.fit is None else self.fit.mean(age))

    def intensity(self, age: ArrayLike) -> Floats:
        return self.scale * (
            np.ones_like(age, dtype=float) if self.fit is None else np.asarray(self.fit.intensity(age))
        )
