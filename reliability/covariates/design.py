"""The covariates as a checked matrix, and in coordinates that suit the search."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..units import Floats, as_numbers

OWN_NAMES = ("omega", "intercept")
#: A column is constant, or follows from others, if what is left of it is this small a share: rounding leaves less.
COLLINEAR = 1e-9


def read_columns(table: Any, what: str, names: Sequence[str] | None = None) -> tuple[tuple[str, ...], Floats]:
    """The names and values of a DataFrame, a dict, a Series or an array. With `names`, just those, in their order."""
    if isinstance(table, Mapping) or hasattr(table, "columns"):
        given = [(str(name), column) for name, column in table.items()]
    else:
        array = as_numbers(table, what)
        if array.ndim not in (1, 2):
            raise ValueError(f"{what} must have a row for each period and a column for each covariate")
        columns = [array] if array.ndim == 1 else list(array.T)
        own = [str(table.name)] if getattr(table, "name", None) is not None else None
        labels = own or names or [f"x{number}" for number in range(1, len(columns) + 1)]
        if len(labels) != len(columns):
            raise ValueError(f"{what} must have a column for each of {', '.join(labels)}, but has {len(columns)}")
        given = list(zip(labels, columns, strict=True))
    if not (found := dict(given)):
        raise ValueError(f'{what} has no column; to fit counts alone, use fit(data, "goel-okumoto")')
    if len(found) < len(given):
        raise ValueError(f"{what} has two columns of the same name; drop or rename one")
    if lacking := [name for name in names or () if name not in found]:
        raise ValueError(f"{what} lacks the column {lacking[0]!r}; give every covariate that was fitted")
    values = {name: _column(found[name], f"column {name!r} of {what}") for name in names or found}
    if len({column.size for column in values.values()}) > 1:
        raise ValueError(f"the columns of {what} differ in length; give each a value for every period")
    return tuple(values), np.column_stack(list(values.values()))


def _column(values: Any, what: str) -> Floats:
    column = as_numbers(values, what, "; code a category as columns of 0 and 1, and fill in what is missing")
    if column.ndim != 1:
        raise ValueError(f"{what} must be a flat sequence, with a number for each period")
    if (bad := ~np.isfinite(column)).any():
        raise ValueError(f"item {bad.argmax() + 1} of {what} is {column[bad][0]}; every period needs a finite value")
    return column


def check_independent(names: Sequence[str], values: Floats) -> None:
    """There must be more periods than columns."""
    for name, column in zip(names, values.T, strict=True):
        if np.ptp(column) <= COLLINEAR * np.abs(column).max():
            raise ValueError(f"the covariate {name!r} is constant, so the intercept already stands for it; drop it")
    scaled = (values - values.mean(axis=0)) / np.ptp(values, axis=0)
    triangle = np.linalg.qr(scaled / np.linalg.norm(scaled, axis=0)).R
    for i in np.flatnonzero(np.abs(triangle.diagonal()) < COLLINEAR).tolist():
        weights = np.linalg.solve(triangle[:i, :i], triangle[:i, i])
        others = ", ".join(repr(names[j]) for j in np.flatnonzero(np.abs(weights) > COLLINEAR**0.5).tolist())
        raise ValueError(
            f"the covariate {names[i]!r} is collinear with {others}, so their effects cannot be told apart; drop one"
        )


@dataclass(frozen=True, eq=False)
class Design:
    """Covariates centred on those of the average failure, and made uncorrelated with a mean square of 1.

    So no result depends on their units. `basis` times coefficients in these coordinates gives them in the user's.
    """

    centre: Floats
    whitening: Floats

    @classmethod
    def of(cls, values: Floats, counts: Floats) -> Self:
        centre, span = np.average(values, axis=0, weights=counts), np.ptp(values, axis=0)
        triangle = np.linalg.qr((values - centre) / span / np.sqrt(len(values))).R
        return cls(centre, np.linalg.inv(triangle) / span[:, None])

    def rows(self, values: Floats) -> Floats:
        """With a first column of ones, for the intercept."""
        return np.column_stack([np.ones(len(values)), (values - self.centre) @ self.whitening])

    @property
    def basis(self) -> Floats:
        slopes = np.column_stack([np.zeros(self.centre.size), self.whitening])
        return np.vstack([np.append(1.0, -self.centre @ self.whitening), slopes])
