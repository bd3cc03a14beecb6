"""Step 3: analyse a project's history, and prepare what the run adds to the lake's history."""

from collections.abc import Sequence

from ..analysis import analyse
from ..lake.projects import Saved
from ..tables import TABLES
from .clean import load_history
from .fingerprints import inputs_of, is_outdated
from .jobs import Job
from .ledger import record


def fit(jobs: Sequence[Job]) -> None:
    for job in jobs:
        _fit(job)


def _fit(job: Job) -> None:
    tables = None
    with job.attempt("fit"):
        backfill = job.is_backfill
        inputs = None if "clean" in job.failed else inputs_of(job)
        if inputs and (backfill or is_outdated(job, "fitted", inputs)):
            history = load_history(job)
            findings = analyse(history, job.project)
            tables = {
                name: kind.to_arrow(findings.rows(kind), project=job.project.name, unit=history.timeline.unit)
                for name, kind in TABLES.items()
                if kind in findings.tables
            }
            if not backfill:
                saved = Saved(file=job.store.save(tables, job.state.fitted), fingerprint=inputs)
                job.state = job.state.changed(fitted=saved)
    with job.attempt("fit"):
        record(job, tables)
