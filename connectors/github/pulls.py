"""Pull requests by month, counted as they pass by in the listing of issues."""

from collections import Counter
from collections.abc import Iterable

from ..records import Cursor
from ..signals import Signals
from ..signals.months import FEWEST_EVENTS, month_after, month_of, months_between
from .issues import Issue, created, is_issue

#: Numbers are kept as bits, this many to an entry, so that 100,000 of them take about 35 kB.
_BLOCK = 256


class Pulls:
    """The part of a cursor that is under `pulls`.

    `numbers` says which have been seen, by month and block, so that one that changes later is not counted again.
    `listed` has the spans of creation time of which every row has been seen, where an empty start is the beginning.
    Search skips pull requests, and so leaves a gap between two spans.
    """

    def __init__(self, cursor: Cursor) -> None:
        saved = cursor.get("pulls", {})
        self._numbers: dict[str, str] = dict(saved.get("numbers", {}))
        self._listed: list[list[str]] = list(saved.get("listed", []))

    def add(self, rows: Iterable[Issue]) -> None:
        for row in rows:
            if not is_issue(row) and (time := created(row)):
                block, bit = divmod(row["number"], _BLOCK)
                key = f"{month_of(time)}/{block}"
                self._numbers[key] = f"{int(self._numbers.get(key, '0'), 16) | 1 << bit:x}"

    def listed(self, start: str, end: str) -> None:
        """Note that all rows created between these two stamps have been added."""
        if start < end:
            spans: list[list[str]] = []
            for first, last in sorted([*self._listed, [start, end]]):
                if spans and first <= spans[-1][1]:
                    spans[-1][1] = max(spans[-1][1], last)
                else:
                    spans.append([first, last])
            self._listed = spans

    def saved(self) -> Cursor:
        return {"pulls": {"numbers": dict(self._numbers), "listed": self._listed}}

    def signals(self) -> Signals:
        """The months that were listed whole, from that of the first pull request on."""
        counts: Counter[str] = Counter()
        for key, bits in self._numbers.items():
            counts[key[:7]] += int(bits, 16).bit_count()
        if counts.total() < FEWEST_EVENTS:
            return Signals()
        months = {
            month: float(counts[month])
            for start, end in self._listed
            for month in months_between(max(min(counts), month_after(start[:7]) if start else ""), end[:7])
        }
        return Signals({"pull_requests": months}, from_start=min(counts) in months and not self._listed[0][0])
