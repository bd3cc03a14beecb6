"""A repository's new stars by month, from the weeks of its star history."""

from collections import defaultdict
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta

from ..errors import SourceError
from ..http import Reply
from ..http.values import numbered
from ..records import Cursor
from ..signals.months import first_day, month_after, month_of

PAGE_SIZE = 30  # weeks, and the most that GitHub gives
_LAST_PAGE = 100  # GitHub takes no higher number
_WEEK, _DAY = timedelta(days=7), timedelta(days=1)


class Stars:
    """The part of a cursor that is under `stars`.

    `weeks` has the seven daily counts of each week by its first day, and `first` is the repository's first week once
    that has been reached. The months before `stop` were over when the newest page was read.
    """

    def __init__(self, cursor: Cursor) -> None:
        saved = cursor.get("stars", {})
        self._weeks: dict[str, list[int]] = dict(saved.get("weeks", {}))
        self._first: str | None = saved.get("first")
        self._stop: str = saved.get("stop", "")

    @property
    def complete(self) -> bool:
        return self._first in self._weeks and len(self._weeks) == self._unbroken()

    def update(self, page_at: Callable[[int], Reply]) -> None:
        """Read the pages that are missing, newest first. If one fails, those before it are kept."""
        # GitHub's days need not be those of UTC, so a month is surely over only a day later.
        stop = month_of(datetime.now(UTC) - _DAY)
        if self.complete and stop == self._stop:
            return
        reply = page_at(page := 1)
        if not (weeks := _weeks_in(reply)):
            return
        if self._weeks:
            del self._weeks[max(self._weeks)]  # it was still going on
        self._stop = stop
        while True:
            self._weeks |= weeks
            if reply.next_url is None:
                self._first = min(self._weeks)
            if self.complete:
                return
            if not page < (page := self._unbroken() // PAGE_SIZE + 1) <= _LAST_PAGE:
                raise SourceError(f"{reply.where} gave weeks that do not join up. Run again with --full.")
            weeks = _weeks_in(reply := page_at(page))

    def months(self) -> dict[str, float]:
        """Those of which every day is known. There were no stars before the first week."""
        days: dict[str, list[int]] = defaultdict(list)
        for week, counts in self._weeks.items():
            start = date.fromisoformat(week)
            if week == self._first:
                days[month_of(start)] += [0] * (start.day - 1)
            for offset, count in enumerate(counts):
                days[month_of(start + offset * _DAY)].append(count)
        return {
            month: float(sum(counts))
            for month, counts in days.items()
            if month < self._stop and len(counts) == (first_day(month_after(month)) - first_day(month)).days
        }

    def saved(self) -> Cursor:
        return {"stars": {"weeks": self._weeks, "first": self._first, "stop": self._stop}}

    def _unbroken(self) -> int:
        """How many weeks are known, from the newest back to the first gap."""
        count, newest = 0, max(self._weeks, default=None)
        while newest and str(date.fromisoformat(newest) - count * _WEEK) in self._weeks:
            count += 1
        return count


def _weeks_in(reply: Reply) -> dict[str, list[int]]:
    rows = reply.json()
    if not (numbered(rows, "week") and all(0 < row["week"] < 2**32 and _is_week(row.get("days")) for row in rows)):
        raise SourceError(f"{reply.where} did not answer with weeks of stars. Check `url`.")
    # A week begins at midnight in some zone, so its first day is that of the nearest midnight in UTC.
    return {str((datetime.fromtimestamp(row["week"], UTC) + _DAY / 2).date()): row["days"] for row in rows}


def _is_week(days: object) -> bool:
    return isinstance(days, list) and len(days) == 7 and all(type(count) is int and count >= 0 for count in days)
