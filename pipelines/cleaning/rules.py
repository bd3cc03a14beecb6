"""Why a report does not count."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..config import Settings
from .spelling import filter_matcher, meaning, rule_matcher, stem
from .timeline import Moments, moment
from .vocabulary import VOCABULARY

Mask = NDArray[np.bool_]

#: Earlier dates are what a lost or zero timestamp turns into.
EARLIEST = datetime(1970, 1, 3, tzinfo=UTC)
#: How far a tracker's clock, or a time in an unstated zone, may be ahead of ours.
CLOCK_SLACK = timedelta(days=1)

_COLUMNS = {"resolutions": "resolution", "severities": "severity", "issue_types": "issue_type"}
_FILTERS = {
    "labels": "label",
    "severities": "severity",
    "components": "component",
    "versions": "version",
    "issue_types": "issue-type",
}


@dataclass(frozen=True)
class Criterion:
    """A report is left out for `reason` if a value in `column` matches or, where one is `required`, if none does.

    `words` are those that the user gave under the key `setting`, and are empty for a built-in list.
    """

    reason: str
    column: str
    matches: Callable[[str], bool]
    setting: str
    words: Sequence[str] = ()
    required: bool = False

    def matches_word(self, word: str) -> Callable[[str], bool]:
        """`matches`, for just one of the `words`."""
        return (rule_matcher if self.reason in VOCABULARY else filter_matcher)([word])

    def leaves_out(self, records: pa.Table, texts: "_Texts | None" = None) -> Mask:
        return (texts or _Texts(records[self.column])).rows_with(self.matches) != self.required


def day_start(day: date) -> datetime:
    return datetime.combine(day, time(), UTC)


def day_end(day: date) -> datetime:
    """The midnight that follows `day`."""
    return day_start(min(day, date.max - timedelta(days=1))) + timedelta(days=1)


def possible_dates(records: pa.Table, now: datetime) -> Mask:
    created = records["created_at"].to_numpy()  # a null becomes NaT, with which every comparison is false
    return np.asarray((created >= moment(EARLIEST)) & (created <= moment(now + CLOCK_SLACK)))


def exclusion_reasons(
    records: pa.Table, settings: Settings, *, start: datetime | None, stop: datetime | None, now: datetime
) -> pa.Array:
    """For each record, the first reason not to count it, or null. Reports count from `start` to just before `stop`."""
    reasons, masks = zip(*_tests(records, settings, start, stop, now), strict=True)
    failed = np.array(masks)
    return pa.array(reasons, pa.string()).take(pa.array(failed.argmax(axis=0), mask=~failed.any(axis=0)))


def _tests(
    records: pa.Table, settings: Settings, start: datetime | None, stop: datetime | None, now: datetime
) -> Iterator[tuple[str, Mask]]:
    yield "impossible-date", ~possible_dates(records, now)
    yield from rule_masks(records, settings).items()

    created = records["created_at"].to_numpy()
    if start:
        yield "date", created < moment(start)
    if stop:
        yield "date", created >= moment(stop)
    for day in settings.skip_dates:
        yield "date", _on_day(created, day)


def in_scope(records: pa.Table, settings: Settings) -> Mask:
    """The records of the project's own components and days. The other filters tell its bugs from its other reports."""
    masks = [_on_day(records["created_at"].to_numpy(), day) for day in settings.skip_dates]
    if settings.components.include or settings.components.exclude:
        masks.append(rule_masks(records, settings)["component"])
    return ~np.any([np.zeros(len(records), bool), *masks], axis=0)


def _on_day(created: Moments, day: date) -> Mask:
    return np.asarray((created >= moment(day_start(day))) & (created < moment(day_end(day))))


def rule_masks(records: pa.Table, settings: Settings) -> dict[str, Mask]:
    """For each rule and filter in order, the records that it leaves out, whatever the others do."""
    masks = {"duplicate": _mask(pc.is_valid(records["duplicate_of"]))} if settings.exclude.duplicate.enabled else {}
    columns: dict[str, _Texts] = {}
    for rule in criteria(settings):
        texts = columns.get(rule.column) or columns.setdefault(rule.column, _Texts(records[rule.column]))
        masks[rule.reason] = masks.get(rule.reason, False) | rule.leaves_out(records, texts)
    return masks


def criteria(settings: Settings) -> Iterator[Criterion]:
    for reason, built_in in VOCABULARY.items():
        rule = getattr(settings.exclude, reason)
        for field in ("resolutions", "severities", "issue_types", "labels") if rule.enabled else ():
            column, setting = _COLUMNS.get(field, field), f"exclude.{reason}.{field}"
            if words := getattr(rule, field):
                yield Criterion(reason, column, rule_matcher(words), setting, words)
            elif words is None and field in built_in:
                yield Criterion(reason, column, _built_in_matcher(reason, field, settings), setting)

    for field, reason in _FILTERS.items():
        for side in ("include", "exclude"):
            if words := getattr(getattr(settings, field), side):
                column, setting = _COLUMNS.get(field, field), f"{field}.{side}"
                yield Criterion(reason, column, filter_matcher(words), setting, words, required=side == "include")


def _built_in_matcher(reason: str, field: str, settings: Settings) -> Callable[[str], bool]:
    # Asking for wishlist bugs by name is a clear wish to count them.
    asked = {meaning(word)[1] for word in getattr(settings, field).include} if field in _FILTERS else set()
    rule = getattr(settings.exclude, reason)

    def matches(value: str) -> bool:
        scope, word = meaning(value)
        # The label `type: task` is a type, although `task` alone may be a part of the software.
        lists = (field, scope) if scope and getattr(rule, scope) is None else (field,)
        return word not in asked and any(word in _stems(reason, name) for name in lists)

    return matches


@cache
def _stems(reason: str, field: str) -> frozenset[str]:
    return frozenset(map(stem, VOCABULARY[reason].get(field, ())))


def flattened(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The texts of a column of texts, or of lists of texts."""
    return pc.list_flatten(column) if pa.types.is_list(column.type) else column


class _Texts:
    """A column of texts, or of lists of texts, encoded once for all the rules that look at it."""

    def __init__(self, column: pa.ChunkedArray) -> None:
        self._column, self._values = column, list[str | None]()
        if column.null_count < len(column) and len(texts := flattened(column)):
            encoded = texts.combine_chunks().dictionary_encode("encode")
            self._values, self._codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    def rows_with(self, matches: Callable[[str], bool]) -> Mask:
        found = np.zeros(len(self._column), dtype=bool)
        if any(matching := [value is not None and matches(value) for value in self._values]):
            hits, is_list = np.array(matching)[self._codes], pa.types.is_list(self._column.type)
            found[pc.list_parent_indices(self._column).to_numpy()[hits] if is_list else hits] = True
        return found


def _mask(flags: pa.ChunkedArray) -> Mask:
    """Of flags that are never null."""
    return np.asarray(flags.to_numpy(), dtype=bool)
