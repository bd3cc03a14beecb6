"""Which projects are synced together, and in which order."""

from collections.abc import Sequence

from ..errors import BugtideError
from .jobs import Job
from .sync import reconcile, sync

STEPS = {"sync": sync, "reconcile": reconcile}


def groups(step: str, jobs: Sequence[Job]) -> list[list[Job]]:
    """The jobs of the step `sync` or `reconcile`, as groups in the order in which to run them."""
    return [[job] for job in jobs]


def sync_group(step: str, jobs: Sequence[Job]) -> None:
    """Take any jobs through the step, sharing what requests they can. It takes their locks, and never raises."""
    for job in jobs:
        try:
            if not job.run.lake.check_format():
                raise BugtideError(f"A worker cannot see the lake at {job.run.lake.address}. `bugtide check` says why.")
            with job.run.lake.storage.exclusive(job.store.folder):
                STEPS[step](job)
        except (BugtideError, OSError) as error:
            job.fail(step, error)
