"""What the runs did, and what they had to tell."""

from datetime import date, datetime

from .declaration import AS_OF, Row, column


class RunRow(Row, table="runs", storage="log"):
    """A project's part in a run. A failure of the run itself has a row with no project."""

    key = ("project", "run_id")

    run_id: str = column("Shared by all projects of one run.")
    started_at: datetime = column("When the run began.")
    as_of: date = column(AS_OF)
    status: str = column("`ok` or `failed`.")
    failed_step: str | None = column(
        "`sync`, `clean` or `fit`, or for the run itself `config`, `discover`, `run` or `publish`; "
        "null if all went well."
    )
    error: str | None = column("What went wrong, and how to fix it.")
    notes: str | None = column("What the sources had to say, a line each.")
    rows_fetched: int | None = column("Records received from the sources.")
    rows_removed: int | None = column("Records that have left the sources.")
    requests: int | None = column("HTTP requests made.")
    seconds: float | None = column("Time spent on this project.")
    postdated: bool | None = column(
        "Whether it is dated after the project's last run, as one of them had a wrong clock."
    )


class Alert(Row, table="alerts", storage="log"):
    """A change that someone should hear of. History is kept."""

    key = ("id",)

    id: str = column("Unique; also the id of its Prefect event and webhook message.")
    raised_at: datetime = column("When the run that raised it began.")
    as_of: date = column(AS_OF)
    kind: str = column(
        "`phase-changed`, `verdict-changed`, `above-forecast`, `mtbf-low`, `release-worse`, `stale`, or `run-failed`, "
        "which has no project."
    )
    message: str = column("What happened, in words.")
    value: float | None = column("The reports seen, the MTBF, or the days of failed runs.")
    threshold: float | None = column("The bound that `value` passed.")
    p_value: float | None = column(
        "How often chance alone would give as much, allowing for slow noise; null for a kind that is no test."
    )
