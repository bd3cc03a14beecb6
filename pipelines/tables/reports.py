"""The reports, and the failures that those which count make."""

from datetime import date, datetime

from .declaration import UNIT, Row, column


class Bug(Row, table="bugs", storage="cleaned"):
    """A report, counted or not."""

    source: str = column("Where it was filed.")
    id: str = column("Its id there.")
    created_at: datetime | None = column(
        "When it was filed, or when a Debian clone reached its package; null with no usable date."
    )
    closed_at: datetime | None = column("When it was last closed; null while open.")
    closed_at_approximate: bool | None = column(
        "Whether `closed_at` is only the time of the last change, or is unknown."
    )
    resolution: str | None = column("How it was closed, as the tracker spells it.")
    severity: str | None = column("Its severity, as the tracker spells it.")
    issue_type: str | None = column("Its type, where the tracker has types.")
    duplicate_of: str | None = column("The id of the report that stands for this one.")
    components: list[str] | None = column("Its components or Debian packages.")
    versions: list[str] | None = column("The versions it was found in.")
    labels: list[str] | None = column("Its labels, tags or keywords.")
    counted: bool = column("Whether it counts as a failure.")
    excluded_reason: str | None = column("Why it does not count; null if it does.")


class FailureTime(Row, table="failure_times", storage="cleaned"):
    """A counted failure."""

    n: int = column("Its number, from 1.")
    failed_at: datetime | None = column("When it was reported; null in a series with no dates.")
    time_days: float = column("Time since the first report, or since time 0 in a series with no dates.")
    gap_days: float = column("Time since the failure before; for the first, `time_days`.")
    unit: str = column(UNIT)


class MonthlyCount(Row, table="monthly_counts", storage="cleaned"):
    """A calendar month in UTC, empty ones too."""

    month: date = column("Its first day.")
    failures: int = column("Counted reports in the month.")
    cumulative: int = column("Counted reports up to its end.")
    complete: bool = column("False if only part of the month was observed; its count is then no sign of a fall.")
