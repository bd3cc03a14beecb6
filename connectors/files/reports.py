"""A table with a row for each bug report, as records."""

import re
import unicodedata
from collections.abc import Callable
from datetime import UTC, datetime
from functools import lru_cache, reduce

import pyarrow as pa
import pyarrow.compute as pc

from ..errors import SourceError
from ..records import RECORD_SCHEMA
from ..wording import counted
from .dates import TIME, read_dates
from .grid import ITEM, Column, Grid
from .identity import merged_into, read_ids, settle_repeats
from .outcomes import is_closed, is_unresolved, outcome_in
from .settings import FileSettings
from .wording import rename, shown

#: The fields that are read beside the creation time.
REPORT_FIELDS = (
    *("id", "updated_at", "closed_at", "closed_at_approximate", "resolution", "status", "severity", "issue_type"),
    *("duplicate_of", "merged_with", "components", "versions", "labels", "pull_request"),
)

_NO_VALUE = frozenset({"", "-", "--", "---", "null", "nan", "nat", "n/a", "na", "#n/a", "none", "\\n", "<na>"})
_FALSE = _NO_VALUE | {"false", "f", "no", "0", "0.0"}
_NO_DATE = _FALSE | {"true", "yes", "0000-00-00", "0000-00-00 00:00:00", "0001-01-01t00:00:00z"}
_PULL_REQUEST = re.compile(r"(pull|merge)[ _-]?request|pr")
_UNPRINTABLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")


def read_reports(grid: Grid, created: Column, settings: FileSettings) -> pa.Table:
    """Every row as a record of `RECORD_SCHEMA`, but for pull requests and repeats. Notes go to the grid."""
    is_report = _not_pull_requests(grid)
    ids = read_ids(grid)
    resolution = _resolutions(grid)
    fields = {"id": ids, "resolution": resolution, **_times(grid, created, resolution, settings)}
    for name in ("severity", "issue_type"):
        fields[name] = _each(grid, name, _word, pa.string())
    duplicate_of = _each(grid, "duplicate_of", _original, pa.string())
    fields["duplicate_of"] = pc.coalesce(duplicate_of, merged_into(grid, ids))
    for name in ("components", "versions", "labels"):
        fields[name] = _lists(grid, name)
    table = pa.table([fields[name] for name in RECORD_SCHEMA.names], schema=RECORD_SCHEMA)
    return settle_repeats(table if is_report is None else table.filter(is_report), grid.notes)


@lru_cache(maxsize=8192)
def _tidy(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", _UNPRINTABLE.sub("", cell)).split())


def _word(cell: str) -> str | None:
    word = _tidy(unicodedata.normalize("NFKC", cell)).removesuffix(".")
    return None if word.casefold() in _NO_VALUE else word


def _original(cell: str) -> str | None:
    """Mantis writes 0 for a report that duplicates none, and Launchpad gives a link."""
    word = _word(cell.removesuffix(".0").rpartition("/")[2])
    return word if word and word.strip("0") else None


def _distinct(cells: pa.Array, read: Callable[[str], object], kind: pa.DataType) -> pa.Array:
    """Apply `read` once to each distinct cell: a million reports have only a handful of severities."""
    coded = cells.dictionary_encode()
    return pa.array([read(cell) for cell in coded.dictionary.to_pylist()], kind).take(coded.indices)


def _each(grid: Grid, name: str, read: Callable[[str], object], kind: pa.DataType) -> pa.Array:
    column = grid.column(name)
    return _distinct(column.cells, read, kind) if column else pa.nulls(grid.rows, kind)


def _flags(grid: Grid, name: str, holds: Callable[[str], bool]) -> pa.Array:
    return _each(grid, name, lambda cell: holds(cell.strip().casefold()), pa.bool_()).fill_null(False)


def _resolutions(grid: Grid) -> pa.Array:
    column, status = grid.column("resolution"), grid.column("status")
    from_github = column is not None and column.name == "statereason"

    def read(cell: str) -> str | None:
        word = _word(cell)
        if word is None or (is_unresolved(word) and (from_github or status or word.lower() != "reopened")):
            return None
        return word.lower() if from_github else word  # `gh` writes in capitals what the API writes in lower case

    stated = _each(grid, "resolution", read, pa.string())
    if status is None:
        return stated
    # Some trackers have no resolution, and some workflows set it to Done whatever the status says.
    outcomes = _each(grid, "status", lambda cell: outcome_in(_word(cell) or ""), pa.string())
    says_nothing = pc.fill_null(pc.equal(pc.utf8_lower(stated), "done"), True)
    taken = pc.and_(says_nothing, outcomes.is_valid())
    if taken.true_count:
        grid.notes.append(f"The outcome of {counted(taken.true_count, 'report')} was read from {status.heading!r}.")
    return pc.if_else(taken, outcomes, stated)


def _lists(grid: Grid, name: str) -> pa.Array:
    kind = RECORD_SCHEMA.field(name).type
    columns = grid.columns.get(name)
    if not columns:
        return pa.repeat(pa.scalar([], kind), grid.rows)
    splitter = _splitter(grid, name, columns)

    def read(joined: str) -> list[str]:
        items: list[str] = []
        for cell in joined.split("\x1e"):
            items += cell.split(ITEM) if ITEM in cell else splitter.split(cell)
        return [word for word in dict.fromkeys(map(_tidy, items)) if word not in ("", "---")]

    cells = reduce(lambda left, right: pc.binary_join_element_wise(left, right, "\x1e"), (c.cells for c in columns))
    return _distinct(cells, read, kind)


def _splitter(grid: Grid, name: str, columns: list[Column]) -> re.Pattern[str]:
    """Bugzilla joins keywords with commas, and debbugs its tags with spaces too. GitLab joins labels with commas."""
    if columns[0].name in ("keywords", "tags"):
        return re.compile(r"[|,\s]" if columns[0].name == "tags" and "arrival" in grid.headings else "[|,;]")
    # Where bars or repeated columns keep the labels apart, a comma belongs to one.
    if name == "labels" and len(columns) == 1 and not pc.match_substring(columns[0].cells, "|").true_count:
        return re.compile("[,;]")
    return re.compile(r"\|")


def _not_pull_requests(grid: Grid) -> pa.Array | None:
    if not grid.columns.keys() & {"pull_request", "url", "issue_type"}:
        return None
    pulls = _flags(grid, "pull_request", lambda cell: cell not in _FALSE)
    pulls = pc.or_(pulls, _flags(grid, "issue_type", lambda cell: bool(_PULL_REQUEST.fullmatch(cell))))
    # In Bugzilla, `URL` is a link that the reporter gave, which may well lead to a pull request.
    url, number = grid.column("url"), grid.column("id")
    if url and (url.name != "url" or (number and number.name in ("number", "iid"))):
        pulls = pc.or_(pulls, pc.match_substring_regex(url.cells, r"/(pull|merge_requests)/\d+$"))
    if pulls.true_count == grid.rows:
        raise SourceError("it holds only pull requests, which are not bug reports. Export the issues.")
    if pulls.true_count:
        grid.notes.append(f"Left out {counted(pulls.true_count, 'pull request')}.")
    return pc.invert(pulls)


def _times(grid: Grid, created: Column, resolution: pa.Array, settings: FileSettings) -> dict[str, pa.Array]:
    found = {"created_at": created, "updated_at": grid.column("updated_at"), "closed_at": grid.column("closed_at")}
    columns = {name: column for name, column in found.items() if column}
    trimmed = {name: pc.utf8_trim_whitespace(column.cells) for name, column in columns.items()}
    texts = {name: pc.if_else(pc.equal(cells, ""), None, cells) for name, cells in trimmed.items()}
    times = read_dates(grid, texts, settings)
    _check_created(grid, created, times["created_at"].is_null())
    for name in ("updated_at", "closed_at"):
        if name not in times:
            times[name] = pa.nulls(grid.rows, TIME)
            continue
        if times[name].null_count > texts[name].null_count:
            no_date = pc.is_in(pc.utf8_lower(trimmed[name]), pa.array(sorted(_NO_DATE)))
            unread = pc.and_not(times[name].is_null(), no_date)
            if unread.true_count:
                grid.notes.append(
                    f"{counted(unread.true_count, 'date')} under {columns[name].heading!r} could not be read, "
                    f"first at {_first(grid, columns[name], unread)}."
                )
        # Debian's database writes the Unix epoch for "never".
        never = pc.less(times[name], pa.scalar(datetime(1970, 1, 2, tzinfo=UTC), TIME))
        times[name] = pc.if_else(never, None, times[name])
    approximate = _flags(grid, "closed_at_approximate", lambda cell: cell not in _FALSE)
    if times["closed_at"].null_count == grid.rows > times["updated_at"].null_count:
        closed = pc.or_(resolution.is_valid(), _flags(grid, "status", is_closed))
        times["closed_at"] = pc.if_else(closed, times["updated_at"], None)
        approximate = times["closed_at"].is_valid()
        if approximate.true_count:
            grid.notes.append("The file has no closing times, so a closed report's last change stands in for one.")
    # With no time beside it, this says that a report is closed, which its resolution may not.
    approximate = pc.or_(approximate, pc.and_(_flags(grid, "status", is_closed), times["closed_at"].is_null()))
    return {**times, "closed_at_approximate": approximate}


def _first(grid: Grid, column: Column, faulty: pa.Array) -> str:
    row = pc.index(faulty, True).as_py()
    cell = column.cells[row].as_py().strip()
    # A word with no digit in a column of dates may be someone's name.
    return f"{grid.where(row)} ({shown(cell) if not cell or re.search('[0-9#/]', cell) else 'text'})"


def _check_created(grid: Grid, created: Column, undated: pa.Array) -> None:
    if undated.true_count > grid.rows / 2:
        raise SourceError(
            f"{undated.true_count:,} of its {counted(grid.rows, 'row')} lack a readable date under "
            f"{created.heading[:40]!r}, first at {_first(grid, created, undated)}. Write dates like "
            f"2024-12-31 23:59. If another column says when each bug was reported, {rename('created_at')}."
        )
    if undated.true_count:
        grid.notes.append(
            f"No readable creation date in {counted(undated.true_count, 'record')}, first at "
            f"{_first(grid, created, undated)}. Such a record is kept but not counted."
        )
