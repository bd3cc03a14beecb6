"""What has lately changed in a project: its verdict, and the alerts that it raised."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from ..tables import Alert, Headline
from .overview import Overview

NEWS_DAYS = 14
#: A new verdict is read from `mtbf`, as alerts may be turned off, and failed runs are told by their cause.
_TOLD_ELSEWHERE = ("phase-changed", "verdict-changed", "stale")


class News(NamedTuple):
    """A new verdict names the `test` behind it, or "" if it claims no change. An alert has its own `p_value`."""

    day: date
    text: str
    test: str | None = None
    p_value: float | None = None


def news_of(overview: Overview) -> Iterator[News]:
    if (now := overview.row.as_of) is None:
        return
    since = now - timedelta(NEWS_DAYS)
    if (change := _new_verdict(overview)) and change.day > since:
        yield change
    for alert in overview.findings.rows(Alert):
        if since < alert.as_of <= now and alert.kind not in _TOLD_ELSEWHERE:
            yield News(alert.as_of, alert.message, p_value=alert.p_value)


def _new_verdict(overview: Overview) -> News | None:
    """Rows from before there were verdicts are passed over."""
    row, findings = overview.row, overview.findings
    if row.is_sparse or not row.verdict:
        return None
    verdicts = findings.column(Headline, "verdict").tolist()
    if set(verdicts) <= {row.verdict, None}:
        return None
    days = findings.column(Headline, "as_of")
    began = row.as_of
    for index in np.argsort(days)[::-1].tolist():
        if (day := days[index].item()) <= row.as_of and verdicts[index]:
            if verdicts[index] != row.verdict:
                ended = overview.phase == "abandoned"
                now = "Its tracker looks abandoned" if ended else f"Now {row.verdict}"
                test = "ending" if ended else row.phase if row.phase in ("rising", "falling") else ""
                return News(began, f"{now}; it was {verdicts[index]}.", test)
            began = day
    return None
