"""A failure of the run itself, as opposed to one of a project. Its rows in `runs` and `alerts` name no project."""

from datetime import UTC, datetime
from uuid import NAMESPACE_OID, uuid4, uuid5

from ..alerts.delivery import queued
from ..lake import Lake, Ledger
from ..publish.parquet import write_history, write_tables
from ..publish.warehouse import build_warehouse
from ..tables import Alert, RunRow


def failure_row(step: str, error: str, run_id: str | None = None, started_at: datetime | None = None) -> RunRow:
    started_at = started_at or datetime.now(UTC)
    return RunRow(
        run_id=run_id or uuid4().hex,
        started_at=started_at,
        as_of=started_at.date(),
        status="failed",
        failed_step=step,
        error=error,
    )


def failure_alert(row: RunRow) -> Alert:
    return Alert(
        id=str(uuid5(NAMESPACE_OID, f"{row.run_id} run-failed")),
        raised_at=row.started_at,
        as_of=row.as_of,
        kind="run-failed",
        message=f"The run failed. {row.error}",
    )


def commit_failure(ledger: Ledger, row: RunRow, alerts: list[Alert]) -> None:
    rows = {RunRow.table: RunRow.to_arrow([row]), Alert.table: Alert.to_arrow(alerts)}
    ledger.commit(rows, unsent=queued(ledger, alerts, row.started_at))


def publish_failure(ledger: Ledger) -> None:
    write_history(ledger)
    _finish_publishing(ledger)


def _finish_publishing(ledger: Ledger) -> None:
    build_warehouse(ledger.lake)
    ledger.lake.confirm_lock()
    ledger.lake.upload()


def record_failure(lake: Lake, step: str, error: str) -> None:
    """Enter a run that stopped early, such as for a mistake in its config. It sends no alert."""
    with lake.writing():
        ledger = Ledger.open(lake)
        commit_failure(ledger, failure_row(step, error), [])
        write_tables(ledger)
        _finish_publishing(ledger)
        ledger.tidy()
