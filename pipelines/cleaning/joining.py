"""What several signals and trackers gave, made into one list of signals and one of releases."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from bugtide.connectors import Signals, SourceSettings
from bugtide.connectors.signals.months import month_after, month_of
from bugtide.connectors.signals.versions import release_key

from ..tables import Release
from .rules import EARLIEST, day_end, day_start
from .signals import Signal


@dataclass(frozen=True)
class SignalSnapshot:
    """What one entry of `signals`, or one tracker, has given. It counts from the entry's `since` to its `until`."""

    settings: SourceSettings
    content: Signals

    def months(self, name: str) -> dict[str, float]:
        since, until = self.settings.since, self.settings.until
        first = "" if since is None else month_of(since) if since.day == 1 else month_after(month_of(since))
        stop = month_of(day_end(until)) if until else "9999"
        return {month: value for month, value in self.content.monthly[name].items() if first <= month < stop}

    def adds_nothing(self, name: str, month: str) -> bool:
        """Whether a month that it lacks is known to need nothing from it."""
        since, until = self.settings.since, self.settings.until
        if (since and month < month_of(since)) or (until and month > month_of(until)):
            return True
        return self.content.from_start and month < min(self.content.monthly[name])


def joined_signals(snapshots: Sequence[SignalSnapshot], end: datetime) -> list[Signal]:
    """The months that were over by `end`, in order of name.

    Entries of one type that give the same name, such as two repositories, are added up. Two types may not measure
    alike, so of those only the first is used.
    """
    givers: dict[str, list[SignalSnapshot]] = defaultdict(list)
    for snapshot in snapshots:
        for name, values in snapshot.content.monthly.items():
            if values and all(other.settings.type == snapshot.settings.type for other in givers[name]):
                givers[name].append(snapshot)
    signals, stop = [], month_of(end)
    for name in sorted(givers):
        totals = _added(name, givers[name])
        if months := sorted(month for month in totals if month < stop):
            signals.append(Signal(name, np.array(months, "M8[M]"), np.array([totals[one] for one in months], float)))
    return signals


def _added(name: str, snapshots: Sequence[SignalSnapshot]) -> dict[str, float]:
    """A sum that lacks one of its parts would read as a fall, so that month is unknown."""
    parts = [snapshot.months(name) for snapshot in snapshots]
    union = {month: value for part in parts for month, value in part.items()}
    if len(union) == sum(map(len, parts)):  # one after another, as with a file for each year
        return union
    return {
        month: sum(part.get(month, 0) for part in parts)
        for month in union
        if all(month in part or one.adds_nothing(name, month) for part, one in zip(parts, snapshots, strict=True))
    }


def joined_releases(snapshots: Sequence[SignalSnapshot], end: datetime) -> list[Release]:
    """Those before `end`, in order. Where several entries have a version, the first gives its name and date."""
    releases: list[Release] = []
    taken: set[object] = set()
    for snapshot in snapshots:
        since, until = snapshot.settings.since, snapshot.settings.until
        start, stop = day_start(since) if since else EARLIEST, min(day_end(until), end) if until else end
        own = {name: time for name, time in snapshot.content.releases.items() if start <= time < stop}
        keys = {name: release_key(name) for name in own}
        releases += [Release(version=name, released_at=time) for name, time in own.items() if keys[name] not in taken]
        taken.update(keys.values())
    return sorted(releases, key=lambda release: (release.released_at, release.version))
