"""Signs that a project's settings do not do what its user meant."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bugtide.connectors import SourceSettings
from bugtide.connectors.wording import counted

from ..config import Settings
from .copies import LEAST_COPIES
from .history import History, observed_until, source_filters
from .repeats import COPY
from .rules import day_end, day_start
from .timeline import moment

_FOR_REPORTS = {"exclude", "labels", "severities", "components", "versions", "issue_types", "skip_dates"}
_SINGLE = {"severities": "severity", "issue_types": "issue_type"}


def config_notes(history: History, settings: Settings) -> list[str]:
    found: list[str] = []
    if history.bugs is not None:
        found += _copies(history.bugs) if history.arrivals is not None else ()
        found += _idle_searches(history.bugs, getattr(settings, "sources", ()))
    elif idle := sorted(_FOR_REPORTS & settings.model_fields_set):
        found.append(f"The source holds no single reports, so {', '.join(idle)} changed nothing.")
    if end := history.timeline.date(history.timeline.end):
        late = [pin for pin in settings.changepoints or () if isinstance(pin, date) and day_start(pin) >= end]
        found += [f"The changepoint {pin} is not used, as observation has not reached it." for pin in late]
    if getattr(settings, "signals", ()):
        found += _holes(history)
    return found


def _holes(history: History) -> Iterator[str]:
    if (end := observed_until(history.timeline)) is None:
        yield "The source has no dates, so `signals` changed nothing."
        return
    if not (history.signals or history.releases):
        yield f"No signal has a whole month or a release before observation ends, on {end:%Y-%m-%d}."
    # The month that has just ended may not have been published yet.
    stop = moment(end).astype("M8[M]") - 1
    start = moment(history.timeline.origin or end).astype("M8[M]")
    for signal in history.signals:
        missing = np.setdiff1d(np.arange(max(start, signal.months[0]), stop), signal.months)
        if missing.size:
            yield (
                f"The signal {signal.name!r} lacks {counted(missing.size, 'month')}, first {missing[0]}. "
                "A missing month is left out, and is not read as zero."
            )


def _copies(bugs: pa.Table) -> Iterator[str]:
    copies = bugs.filter(pc.equal(bugs["excluded_reason"], COPY))
    for item in pc.value_counts(copies["source"]).to_pylist():
        yield (
            f"Left out {counted(item['counts'], 'report')} of {item['values']} that another source has too. Of such "
            "copies, the one that was changed last decides whether the report counts."
        )
    if len(copies) >= LEAST_COPIES:
        yield from _after_import(bugs, copies)


def _after_import(bugs: pa.Table, copies: pa.Table) -> Iterator[str]:
    """An import can lose resolutions and types. `since` is safe only if a source began with nothing but copies."""
    last = pc.max(copies["created_at"]).as_py().date()
    early = pc.fill_null(pc.less(bugs["created_at"], day_end(last)), False)
    sizes = {item["values"]: item["counts"] for item in pc.value_counts(bugs["source"].filter(early)).to_pylist()}
    later = set(pc.unique(bugs["source"].filter(pc.invert(early))).to_pylist())
    if len(sizes) == 2 and len(later) == 1 and sizes.get(newer := later.pop()) == len(copies):
        yield f"To judge them by the older source instead, give {newer} `since: {day_end(last).date()}`."


def _idle_searches(bugs: pa.Table, sources: Sequence[SourceSettings]) -> Iterator[str]:
    """A renamed component or version leaves a saved search with nothing to find."""
    for source in sources:
        for name, words in source_filters(source).items():
            column = bugs[_SINGLE.get(name, name)]
            values = pc.unique(column if name in _SINGLE else pc.list_flatten(column)).drop_null().to_pylist()
            present = {value.casefold() for value in values}
            for word in words:
                if "*" not in word and word.casefold() not in present:
                    yield f"The search asks for {word!r} among the {name.replace('_', ' ')}, and no report has it."
