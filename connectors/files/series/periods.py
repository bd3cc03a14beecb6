"""Counts whose periods are dated: years, quarters, months, weeks or days."""

import math
import re
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise

from ...errors import SourceError
from ...records import Series
from ...wording import counted
from .. import limits
from ..dates import settle_order
from ..spellings import ANY_ORDER, MONTHS, full_year, read_date, words_of
from ..wording import shown

_DAY = timedelta(days=1)


def _named_period(text: str, heading: str) -> tuple[date, str] | None:
    """The first day and the length of a period such as 2015, 2015-Q1, Mar 2015, 2015-03 or 2015-W09."""
    try:
        match words_of(text):
            case [year] if heading == "year" and re.fullmatch(r"[12]\d{3}", year):
                return date(int(year), 1, 1), "year"
            case [digits] if heading == "month" and re.fullmatch(r"(19|20)\d{4}", digits):
                return date(int(digits[:4]), int(digits[4:]), 1), "month"
            case [year, "q", quarter] | ["q", quarter, year]:
                return date(full_year(year), 3 * int(quarter) - 2, 1), "quarter"
            case [year, "w", week]:
                return date.fromisocalendar(full_year(year), int(week), 1), "week"
            case [name, year] if name in MONTHS and (len(year) == 4 or heading == "month"):
                return date(full_year(year), MONTHS[name], 1), "month"
            case [year, name] if name in MONTHS and (len(year) == 4 or heading == "month"):
                return date(full_year(year), MONTHS[name], 1), "month"
            case [first, second] | [first, "m", second] if heading == "month" or not re.search("[.,' ’]", text):
                year, number = (first, second) if len(first) == 4 else (second, first)
                if len(year) == 4 and heading == "week":
                    return date.fromisocalendar(int(year), int(number), 1), "week"
                if len(year) == 4 and heading == "quarter":
                    return date(int(year), 3 * int(number) - 2, 1), "quarter"
                if len(year) == 4:
                    return date(int(year), int(number), 1), "month"
    except (ValueError, OverflowError):
        pass
    return None


def is_period(text: str, heading: str) -> bool:
    """Whether a cell is dated. A plain number is a time, unless its heading makes it a year or a day."""
    if _named_period(text, heading):
        return True
    plain_number = re.fullmatch(r"[\d\s.,'eE+]*", text) and not re.fullmatch(r"\d\d?\.\d\d?\.(\d\d){1,2}", text)
    if plain_number and heading not in ("date", "month", "timestamp"):
        return False
    return bool(read_date(text).readings)


def is_whole_period(text: str, heading: str) -> bool:
    """Whether a cell names a week, month, quarter or year, and not a day."""
    return _named_period(text, heading) is not None


def _starts(
    texts: Sequence[str], heading: str, order: str | None, where: Callable[[int], str], notes: list[str]
) -> tuple[list[date], int, int]:
    """Each period's first day, and the length of a period in months or else in days."""
    named = [_named_period(text, heading) for text in texts]
    lengths = {period[1] for period in named if period}
    if all(named) and len(lengths) == 1:
        months = {"year": 12, "quarter": 3, "month": 1}.get(lengths.pop(), 0)
        return [period[0] for period in named if period], months, 7
    days = _days(texts, named, order or (_order_of_months(texts) if heading == "month" else None), where)
    return _calendar(days, heading, notes)


def period_order(texts: Sequence[str], heading: str, order: str | None) -> list[int]:
    """The rows in order of time."""
    starts, _, _ = _starts(texts, heading, order, str, [])
    return sorted(range(len(starts)), key=starts.__getitem__)


def month_starts(texts: Sequence[str], order: str | None, where: Callable[[int], str]) -> list[date]:
    """The first day of each row's month, in a table that must have one row for a month."""
    starts, months, _ = _starts(texts, "month", order, where, [])
    if months != 1:
        raise SourceError(f"{where(0)} has {shown(texts[0])}, which is not a month. Give each month a row.")
    _each_once(starts, [f"{start:%Y-%m}" for start in starts], where)
    return starts


def _each_once(starts: Sequence[date], texts: Sequence[str], where: Callable[[int], str]) -> list[int]:
    """The rows in order of time."""
    rows = sorted(range(len(starts)), key=starts.__getitem__)
    for before, row in pairwise(rows):
        if starts[before] == starts[row]:
            raise SourceError(
                f"{where(before)} and {where(row)} are both for {shown(texts[row])}. "
                "Give each period one row, and each project a file of its own."
            )
    return rows


def dated_counts(
    texts: Sequence[str], heading: str, order: str | None, where: Callable[[int], str], notes: list[str]
) -> tuple[list[int], Callable[[Sequence[float]], Series]]:
    """The rows in order of time, and a function from the counts in that order to their series."""
    starts, months, days = _starts(texts, heading, order, where, notes)
    rows = _each_once(starts, texts, where)
    first = starts[rows[0]]
    slots = [
        (_month(starts[row]) - _month(first)) // months if months else (starts[row] - first).days // days
        for row in rows
    ]
    if slots[-1] >= limits.PERIODS or starts[rows[-1]].year > 9000:
        raise SourceError(f"its periods run from {first} to {starts[rows[-1]]}. Correct the date that is wrong.")

    def edge(slot: int) -> date:
        year, month = divmod(_month(first) + slot * months, 12)
        return date(year, month + 1, 1) if months else first + slot * days * _DAY

    def series(counts: Sequence[float]) -> Series:
        by_slot = dict(zip(slots, counts, strict=False))
        periods = range(max(by_slot) + 1)
        if missing := [slot for slot in periods if slot not in by_slot]:
            notes.append(f"Read {counted(len(missing), 'period')} with no row as 0, the first from {edge(missing[0])}.")
        edges = [float((edge(slot) - first).days) for slot in range(len(periods) + 1)]
        values = [by_slot.get(slot, 0.0) for slot in periods]
        return Series("counts", values, edges, unit="days", origin=datetime.combine(first, time(), UTC))

    return rows, series


def _month(day: date) -> int:
    return 12 * day.year + day.month - 1


def _order_of_months(texts: Sequence[str]) -> str | None:
    """A spreadsheet turns 2015-03 into 01/03/2015 or 3/1/2015. Only one order gives each row a month of its own."""
    readings = [read_date(text).readings for text in texts]
    fitting = [
        order
        for order in ("dmy", "mdy")
        if len({_month(reading[order]) for reading in readings if order in reading}) == len(texts)
    ]
    return fitting[0] if len(fitting) == 1 else None


def _days(
    texts: Sequence[str], named: Sequence[tuple[date, str] | None], order: str | None, where: Callable[[int], str]
) -> list[date]:
    spelt = {text: read_date(text) for text in texts}
    unread = [row for row, text in enumerate(texts) if not spelt[text].readings]
    if unread:
        row = next((row for row in unread if not named[row]), unread[0])
        raise SourceError(
            f"{where(row)} has {shown(texts[row])}, which is not a period like the others. "
            "Write all of them one way, such as 2024-12 or 2024-12-31, and remove any row of totals."
        )
    order = settle_order(spelt, order, lambda text: where(texts.index(text)))
    days = [(spelt[text].readings.get(order) or spelt[text].readings[ANY_ORDER]).date() for text in texts]
    if wrong := [row for row, day in enumerate(days) if not 1000 < day.year < 9000]:
        raise SourceError(f"{where(wrong[0])} has {shown(texts[wrong[0]])}, whose year cannot be right. Correct it.")
    return days


def _calendar(days: list[date], heading: str, notes: list[str]) -> tuple[list[date], int, int]:
    """Each period's first day, and the length of a period in months or else in days, from how the dates are spaced."""
    if heading != "day" and not heading.startswith("week"):
        at_ends = all((day + _DAY).day == 1 for day in days)
        if heading in ("month", "quarter", "year") or (len(days) > 1 and (at_ends or all(d.day == 1 for d in days))):
            spacing = math.gcd(*(_month(day) - _month(days[0]) for day in days))
            months = {"month": 1, "quarter": 3, "year": 12}.get(heading) or (spacing if spacing in (3, 6, 12) else 1)
            if spacing % months == 0:
                starts = (divmod(_month(day) - at_ends * (months - 1), 12) for day in days)
                return [date(year, month + 1, 1) for year, month in starts], months, 0
    spacing = math.gcd(*((day - days[0]).days for day in days))
    length = 1 if heading == "day" else 7 if heading.startswith("week") and spacing % 7 == 0 else spacing or 1
    if heading == "weekending":
        return [day - (length - 1) * _DAY for day in days], 0, length
    if heading not in ("day", "weekstarting"):
        notes.append(f"Each date was read as the start of a period of {counted(length, 'day')}.")
    return days, 0, length
