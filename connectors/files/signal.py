"""The `file` signal: a table of months, or of releases."""

import hashlib
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Literal, Self

from pydantic import Field, ValidationError, model_validator

from ..base import SourceSettings
from ..errors import SourceError
from ..signals import SignalConnector, Signals
from ..signals.months import month_of
from ..signals.versions import is_pre_release
from .connector import FileConnector
from .dates import read_dates
from .formats import read_grid
from .grid import Column, Grid, text_array
from .headings import OTHER, Vocabulary, heading_words, same_heading
from .series.numbers import Numbers, is_missing, is_number
from .series.periods import month_starts
from .settings import FileSettings
from .wording import listed, shown

# Raise this when a file that has not changed would be read differently, so that lakes read theirs again.
_READER_VERSION = 1
#: By the field that the readers know it as. Where a file has several of a field's headings, the first here wins.
_HEADINGS = {
    "period": ("month", "yearmonth", "period", "date", "monat", "mois", "mes", "mese", "maand"),
    "created_at": ("releasedat", "releasedate", "released", "releasedon", "publishedat"),
    "versions": ("version", "release", "tag", "tagname"),
    "year": ("year",),
}
#: These mean the same however they are spelt. Any other column keeps its heading.
_USUAL_NAMES = ("commits", "authors", "stars", "installs", "pull_requests", "feature_requests")
#: As a signal, the reports themselves would explain every change in the reports.
_REPORTS = ("issues", "bugs", "failures", "defects", "faults", "reports")
_SHARED = ("path", "date_order", "encoding", "timezone", "sheet", "decimal")


class FileSignalSettings(SourceSettings):
    """A table with `month` and a column for each signal, or with `version` and `released_at`."""

    type: Literal["file"] = Field("file", description="Which connector reads this signal.")
    path: str = Field(min_length=1, description="The file to read, relative to the config.")
    include: list[str] | None = Field(None, description="The columns to read. By default, all that hold numbers.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(None, description="As for a file of bugs.")
    encoding: str | None = Field(None, description="As for a file of bugs.")
    timezone: str | None = Field(None, description="As for a file of bugs.")
    sheet: str | None = Field(None, description="As for a file of bugs.")
    decimal: Literal[".", ","] | None = Field(None, description="As for a file of bugs.")

    @model_validator(mode="after")
    def _readable(self) -> Self:
        try:
            self.reading()
        except ValidationError as error:
            raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
        return self

    def reading(self) -> FileSettings:
        return FileSettings.model_validate({key: getattr(self, key) for key in _SHARED})


class FileSignal(SignalConnector[FileSignalSettings]):
    settings_model = FileSignalSettings

    @property
    def name(self) -> str:
        return f"file:{self.settings.path}"

    @property
    def identity(self) -> str:
        return f"file:{self.settings.model_dump_json(include={'path', 'sheet', 'include'})}"

    def fetch(self, known: Signals) -> Signals:
        settings = self.settings.reading()
        file = FileConnector(settings, self.context)
        with file.naming_the_file():
            data = file.read_bytes()
            saved_in = month_of(datetime.fromtimestamp(file.path.stat().st_mtime, UTC))
            state = hashlib.sha256(data + settings.model_dump_json().encode()).hexdigest()
            if known.cursor == (cursor := {"sha256": state, "saved_in": saved_in, "reader": _READER_VERSION}):
                return known
            grid = read_grid(data, settings, _Headings({}))
            if not grid.rows and grid.columns.keys() - {OTHER}:
                raise SourceError("it has headings but no rows. Export it again.")
            if dates := _release_dates(grid):
                return Signals(releases=_releases(grid, dates, settings), cursor=cursor, notes=self._notes(grid))
            monthly = _monthly(grid, self.settings)
        # A row for the month in which the file was saved holds only a part of that month.
        whole = {
            name: {at: value for at, value in months.items() if at != saved_in} for name, months in monthly.items()
        }
        return Signals(whole, cursor=cursor, notes=self._notes(grid))

    def _notes(self, grid: Grid) -> list[str]:
        return [f"{self.settings.path}: {note}" for note in dict.fromkeys(grid.notes)]


class _Headings(Vocabulary):
    def fields(self, headings: Sequence[str]) -> dict[str, list[int]]:
        plain = ["".join(heading_words(heading[:200].partition("(")[0])) for heading in headings]
        found = {field: [plain.index(one) for one in names if one in plain] for field, names in _HEADINGS.items()}
        return {field: positions[:1] for field, positions in found.items() if positions}


def _release_dates(grid: Grid) -> Column | None:
    """None for a table of months, which may well have a column of versions too."""
    period = grid.column("period")
    dates = grid.column("created_at") or (period if period and period.name == "date" else None)
    return dates if "versions" in grid.columns else None


def _releases(grid: Grid, dates: Column, settings: FileSettings) -> dict[str, datetime]:
    """A version with no date has not come out yet."""
    texts = dates.texts()
    times = read_dates(grid, {"released_at": text_array(texts)}, settings)["released_at"].to_pylist()
    releases: dict[str, datetime] = {}
    for row, (version, text, time) in enumerate(zip(grid.columns["versions"][0].texts(), texts, times, strict=True)):
        if time is None and not is_missing(text):
            raise SourceError(f"{grid.where(row)} has {shown(text)}, which is no date. Write it as 2024-12-31.")
        if version and time and not is_pre_release(version):
            releases[version] = min(time, releases.get(version, time)).astimezone(UTC)
    return releases


def _monthly(grid: Grid, settings: FileSignalSettings) -> dict[str, dict[str, float]]:
    if (period := grid.column("period")) is None:
        raise SourceError(
            "it needs a column `month` and one for each signal, or the columns `version` and `released_at`."
        )
    texts = period.texts()
    if (year := grid.column("year")) and all(len(text) <= 2 or text.isalpha() for text in texts):
        texts = [f"{one}-{text}" for one, text in zip(year.texts(), texts, strict=True)]
    months = [month_of(day) for day in month_starts(texts, settings.date_order, grid.where)]
    columns = _chosen(grid, settings.include)
    numbers = Numbers(grid, columns, settings.decimal, grid.notes)
    monthly: dict[str, dict[str, float]] = {}
    for column in columns:
        if (name := _signal_name(column.heading)) in monthly:
            raise SourceError(f"it has two columns for {name!r}. Remove or rename one.")
        values = _values(numbers, column, grid.separator)
        monthly[name] = {month: value for month, value in zip(months, values, strict=True) if value >= 0}  # not NaN
    return monthly


def _chosen(grid: Grid, include: Sequence[str] | None) -> list[Column]:
    named = [one for one in grid.columns.get(OTHER, ()) if one.heading and not one.heading.startswith("Unnamed: ")]
    if include:
        by_heading = {same_heading(column.heading): column for column in named}
        if absent := [heading for heading in include if same_heading(heading) not in by_heading]:
            raise SourceError(f"it has no column {absent[0]!r}. Change `include` to some of {listed(grid.headings)}.")
        return [by_heading[same_heading(heading)] for heading in include]
    columns = []
    for column in named:
        filled = [text for text in column.texts() if not is_missing(text)]
        if column.name in _REPORTS:
            grid.notes.append(f"The column {column.heading!r} was left out, as the reports cannot explain themselves.")
        elif 2 * sum(map(is_number, filled)) >= len(filled) > 0:
            columns.append(column)
        elif filled and all(re.match(r"\W?\d", text) for text in filled):
            grid.notes.append(f"The column {column.heading[:40]!r} was left out, as it does not hold plain numbers.")
    if not columns:
        raise SourceError("it has no column of numbers that can be a signal. Add one, or name it in `include`.")
    return columns


def _values(numbers: Numbers, column: Column, separator: str | None) -> list[float]:
    if separator == ",":  # where 12,345 is a whole number
        with suppress(SourceError):
            return numbers.read(column, whole=True, holes=True)
    return numbers.read(column, holes=True)


def _signal_name(heading: str) -> str:
    usual = "_".join(heading_words(heading))
    return usual if usual in _USUAL_NAMES else " ".join(heading.split())
