"""Sending alerts. One that could not be sent is tried again by the runs of the next week."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import NAMESPACE_OID, uuid5

import pyarrow as pa
import pyarrow.compute as pc

from bugtide.connectors import SourceError

from ..errors import BugtideError, explain
from ..lake import Ledger
from ..tables import Alert
from .webhook import payload

Sender = Callable[[dict[str, Any]], None]
#: Sends the alerts of a portfolio of so many projects, and yields each group of them once it has arrived.
Channel = Callable[[Sequence[Alert], int], Iterator[Sequence[Alert]]]

CHANNELS = ("event", "webhook")
PATIENCE = timedelta(days=7)
#: An outage raises an alert for every project, and Prefect takes in only so many events in a few seconds.
MOST_EVENTS = 500


def queued(ledger: Ledger, alerts: Sequence[Alert], now: datetime) -> dict[str, list[str]]:
    """The unsent alerts with these added. One that `--as-of` raised about a day long past is no news."""
    ids = [alert.id for alert in alerts if alert.as_of > (now - PATIENCE).date()]
    return {channel: list(dict.fromkeys([*ledger.head.unsent.get(channel, ()), *ids])) for channel in CHANNELS}


def as_events(emit: Sender, alerts: Sequence[Alert], projects: int, *, bounded: bool) -> Iterator[Sequence[Alert]]:
    """Alerts about the run itself come first, and those about stale projects last. One event counts any left over."""
    most = MOST_EVENTS if bounded else len(alerts)
    ordered = sorted(alerts, key=lambda alert: (bool(alert.project), alert.kind == "stale"))
    for alert in ordered[:most]:
        emit(payload(alert))
        yield [alert]
    if rest := ordered[most:]:
        summary = Alert(
            id=str(uuid5(NAMESPACE_OID, f"{rest[0].id} more-alerts")),
            raised_at=rest[-1].raised_at,
            as_of=rest[-1].as_of,
            kind="more-alerts",
            message=f"Alerts with no event of their own: {len(rest):,}. They are all in the table `alerts`.",
            value=len(rest),
        )
        emit(payload(summary))
        yield rest


def deliver(ledger: Ledger, channels: Mapping[str, Channel | None], uncommitted: Sequence[Alert] = ()) -> list[str]:
    """Send each channel its unsent alerts. A channel of None is off, and keeps no backlog.

    A run that is killed here sends them again, with the same ids.
    """
    unsent, errors = ledger.head.unsent, []
    if not (unsent or uncommitted):
        return []
    table = ledger.table(Alert)
    table = table.filter(pc.is_in(table["id"], pa.array({one for ids in unsent.values() for one in ids}, pa.string())))
    since = datetime.now(UTC) - PATIENCE
    recent = [alert for alert in Alert.from_arrow(table.sort_by("raised_at")) if alert.raised_at > since]
    projects = sum(not state.retired for state in ledger.projects.values())
    left: dict[str, list[str]] = {}
    for name, channel in channels.items():
        ids = set(unsent.get(name, ()))
        due = {alert.id: alert for alert in (*(alert for alert in recent if alert.id in ids), *uncommitted)}
        if channel is None or not due:
            continue
        try:
            for group in channel(list(due.values()), projects):
                for alert in group:
                    del due[alert.id]
        except (BugtideError, SourceError) as error:
            errors.append(f"An alert was not sent, and the next run will try again: {error}")
        left[name] = [one for one in due if one in ids]
    if {name: ids for name, ids in left.items() if ids} != unsent:
        try:
            ledger.commit(unsent=left)
        except (BugtideError, OSError) as error:
            errors.append(f"The lake could not note which alerts went out, so they may come again: {explain(error)}")
    return errors
