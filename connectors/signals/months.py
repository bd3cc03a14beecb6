"""Calendar months in UTC, written as 2024-03 so that they sort as text."""

from collections.abc import Iterator
from datetime import date, timedelta

#: With fewer events than this in its whole history, what a tracker holds besides bugs says nothing about use.
FEWEST_EVENTS = 10


def month_of(day: date) -> str:
    return f"{day.year:04}-{day.month:02}"


def first_day(month: str) -> date:
    return date.fromisoformat(f"{month}-01")


def month_after(month: str) -> str:
    return month_of(first_day(month) + timedelta(days=31))


def months_between(first: str, stop: str) -> Iterator[str]:
    """From `first` up to `stop`, which is left out."""
    while first < stop:
        yield first
        first = month_after(first)
