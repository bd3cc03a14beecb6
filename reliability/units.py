"""Arguments as numbers on the data's clock. Every time and duration that a caller gives passes through here.

NumPy would read a date as a count from 1970, and a duration as a count of whichever unit it is stored in. Data that
have an `origin`, the date of time 0, are in days and can take both. For other data the unit is unknown.
"""

import warnings
from contextlib import suppress
from datetime import date, datetime, timedelta, tzinfo
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
Time = float | str | date | timedelta | np.datetime64 | np.timedelta64
Times = ArrayLike | Time

_DAY = np.timedelta64(1, "D")
UNKNOWN_UNIT = (
    ", as the unit of time is not known; build the data with Failures.from_dates, or count in a unit of your choice, "
    "as in (dates - start) / np.timedelta64(1, 'D')"
)


def as_numbers(values: Any, what: str, advice: str = "") -> Floats:
    """Plain numbers, in any shape. Dates and durations are refused."""
    if not _plain(values) and _kinds(values, what) & {"date", "duration"}:
        raise ValueError(f"{what} must be given as numbers, not dates or durations{advice}")
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{what} must be a number or a sequence of numbers{advice}") from None


def as_durations(values: Any, what: str, origin: datetime | None) -> Floats:
    """Lengths of time: numbers or, if the data have an `origin`, durations such as a timedelta or "36h"."""
    if origin is None or _plain(values):
        return as_numbers(values, what, UNKNOWN_UNIT)
    kinds = _kinds(values, what)
    if kinds <= {"number", "text"}:
        with suppress(ValueError):
            return as_numbers(values, what)
    if kinds <= {"duration", "text"}:
        import pandas as pd

        with suppress(ValueError, TypeError):
            items = np.ravel(values)
            # Months and years have no fixed length, and a timedelta64 may have no unit at all.
            if items.dtype.kind != "m" or np.datetime_data(items.dtype)[0] not in ("Y", "M", "generic"):
                return np.asarray(pd.to_timedelta(items) / _DAY).reshape(np.shape(values))
    raise ValueError(f"{what} is a length of time: give either numbers of days, or durations such as timedelta(days=7)")


def as_times(values: Any, what: str, origin: datetime | None) -> Floats:
    """Points in time: numbers or, if the data have an `origin`, dates or durations since it."""
    if _plain(values):
        return np.asarray(values, dtype=np.float64)
    if origin is None or not _kinds(values, what) & {"date", "text"}:
        return as_durations(values, what, origin)
    dates = read_dates(values, what, origin.tzinfo)
    days = np.asarray(((dates if origin.tzinfo or not dates.tz else dates.tz_convert(None)) - origin) / _DAY)
    if (days < 0).any():
        raise ValueError(f"{what} must not be before the start of observation ({origin}), but {dates.min()} is")
    return days.reshape(np.shape(values))


def single(values: Floats, what: str) -> float:
    """The result of a conversion above, for an argument that takes one value."""
    if values.ndim:
        raise ValueError(f"{what} must be a single value, not a sequence")
    return float(values)


def as_number(value: Any, what: str, advice: str = "") -> float:
    return single(as_numbers(value, what, advice), what)


def as_dates(times: ArrayLike, origin: datetime) -> "pd.DatetimeIndex":
    """The dates of a flat sequence of times in days, to the millisecond."""
    import pandas as pd

    return pd.to_timedelta(np.round(np.asarray(times) * 86_400_000), unit="ms") + pd.Timestamp(origin)


def read_dates(values: Any, what: str, zone: tzinfo | None = None) -> "pd.DatetimeIndex":
    """Dates, flattened. Those that name no time zone are in `zone`, or in UTC where they are mixed with others."""
    import pandas as pd

    items = values if isinstance(values, pd.Series | pd.Index) else np.ravel(values)
    if not (missing := np.asarray(pd.isna(items))).any():
        if _kinds(values, what) - {"date", "text"}:
            raise ValueError(
                f"{what} must be given as dates, not numbers or durations; use Failures.from_times for times since "
                "the start, or pd.to_datetime(values, unit='s') for Unix times"
            )
        dates = _parse(pd.Index(items), what)
        missing = np.asarray(dates.isna())
    if missing.any():
        raise ValueError(f"item {missing.argmax() + 1} of {what} is missing (NaT); drop it, or fill in its date")
    if zone is None or dates.tz:
        return dates
    return dates.tz_localize(zone, ambiguous=np.ones(dates.size, dtype=bool), nonexistent="shift_forward")


def _parse(items: "pd.Index", what: str) -> "pd.DatetimeIndex":
    import pandas as pd

    if isinstance(items, pd.PeriodIndex):
        return items.to_timestamp()
    # One format must fit all: reading each alone would take 01/02 as January and 13/02 as February.
    for layout, utc in (("ISO8601", False), ("ISO8601", True), (None, False), (None, True)):
        with suppress(ValueError, TypeError, FutureWarning), warnings.catch_warnings():
            warnings.simplefilter("error", FutureWarning)  # pandas 2 only warns of mixed time zones
            return pd.DatetimeIndex(pd.to_datetime(items, format=layout, utc=utc))
    raise ValueError(f"{what} cannot be read as dates in one format; convert with pd.to_datetime(values, format=...)")


def _plain(values: Any) -> bool:
    """Whether they are numbers at a glance, as they nearly always are."""
    return (
        isinstance(values, float) or type(values) is int or (type(values) is np.ndarray and values.dtype.kind in "fi")
    )


def _kinds(values: Any, what: str) -> set[str]:
    """Which of "number", "date", "duration" and "text" are among the values."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{what} must be a flat sequence, not one of sequences that differ in length") from None
    if array.dtype.kind in "fiub":
        return {"number"}
    # NumPy casts the items of a list to one type, and so would hide a number among durations.
    if isinstance(values, list | tuple) and array.ndim > 1:
        return set().union(*(_kinds(row, what) for row in values))
    items = values if isinstance(values, list | tuple) else array.flat if array.dtype == object else array.flat[:1]
    return {_kind(item) for item in items}


def _kind(item: object) -> str:
    if isinstance(item, np.ndarray):
        item = item[()]
    if isinstance(item, timedelta | np.timedelta64):
        return "duration"
    if isinstance(item, date | np.datetime64) or hasattr(item, "to_timestamp"):
        return "date"
    return "text" if isinstance(item, str) else "number"
