"""The message of each kind of alert, and of a digest."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

from ..tables import Alert, Headline
from .figures import counted, figure, tally

NET_OF_TRIAGE = "Both figures leave out the reports that triage is expected to throw out."


def stale(since: date, error: str) -> str:
    return f"Not updated since {since}. {error}"


def phase_changed(before: str | None, headline: Headline) -> str:
    news = f"The verdict is now {headline.judged}, as the phase changed from {before} to {headline.phase}."
    return " ".join(filter(None, [news, headline.evidence, headline.reason, headline.where_to_look]))


def verdict_changed(before: str | None, headline: Headline) -> str:
    return f"The verdict changed from {before} to {headline.judged}. {headline.evidence}"


def mtbf_low(headline: Headline, threshold: float) -> str:
    return f"The MTBF is {figure(headline.mtbf_days)} {headline.unit}, below the threshold of {threshold:g}."


def above_forecast(seen: int, start: date, end: date, months: int, upper: float) -> str:
    return (
        f"{seen:,} bugs were reported from {start:%Y-%m-%d} to {end:%Y-%m-%d}, "
        f"and the {months}-month forecast's upper bound was {upper:,.0f}."
    )


def with_project(alert: Alert) -> str:
    """An alert about the run itself has no project."""
    return f"{alert.project}: {alert.message}" if alert.project else alert.message


def digest_heading(alerts: Sequence[Alert]) -> str:
    return f"{counted(len(alerts), 'alert')} ({tally(Counter(alert.kind for alert in alerts))})."


def digest_rest(number: int) -> str:
    return f"And {number:,} more, which the `alerts` table lists."
