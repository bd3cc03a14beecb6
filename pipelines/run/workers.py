"""Running a step over many projects: threads for the network, processes for arithmetic."""

import atexit
import os
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from threading import Lock

from threadpoolctl import threadpool_limits

from bugtide.connectors.registry import connector_class

from ..errors import BugtideError
from ..process import progress
from ..process.lifetime import end_with
from .clean import clean
from .fit import fit
from .jobs import Job
from .signals import sync_signals
from .sync import reconcile, sync

STEPS: dict[str, Callable[[Job], None]] = {
    "sync": sync,
    "reconcile": reconcile,
    "signals": sync_signals,
    "clean": clean,
    "fit": lambda job: fit([job]),
}
TITLES = {
    "sync": "Syncing",
    "reconcile": "Looking for deleted reports",
    "signals": "Reading signals",
    "clean": "Cleaning",
    "fit": "Fitting",
}

SYNC_THREADS = 8
#: Below this many projects, starting processes takes longer than they save.
PROJECTS_FOR_PROCESSES = 24
MOST_PROCESSES = 8
IDLE_SECONDS = 20


def advance(step: str, jobs: Sequence[Job], runner: Callable[[str, Sequence[Job]], Sequence[Job]]) -> list[Job]:
    """Take the jobs through one step. Only those that have something to do in it reach the `runner`."""
    done = {}
    if due := [job for job in jobs if _is_due(step, job)]:
        with progress.bar(TITLES[step], len(due)):
            done = {job.project.name: job for job in runner(step, due)}
    for job in done.values():
        if step == job.failed_step == "signals":  # its worker died, which fails a project no more than its signal does
            job.notes.append(f"The signals could not be read, and keep what they gave before. {job.error}")
            job.forgive(step)
    return [done.get(job.project.name, job) for job in jobs]


def _is_due(step: str, job: Job) -> bool:
    if step == "signals":
        return bool(job.project.signals or job.state.signals)
    return step != "reconcile" or bool(job.full_syncs_due)


def worth_processes(jobs: Sequence[Job]) -> bool:
    return len(jobs) >= PROJECTS_FOR_PROCESSES


def run_locally(step: str, jobs: Sequence[Job]) -> list[Job]:
    return run_step(step, jobs, processes=worth_processes(jobs))


def run_step(step: str, jobs: Sequence[Job], *, processes: bool) -> list[Job]:
    # Trackers stay in one process, where a host's limits are kept. Reading a file is arithmetic.
    live = any(connector_class(source.type).live for job in jobs for source in job.project.sources)
    if step == "signals":
        live = any(signal.type != "file" for job in jobs for signal in job.project.signals)
    if live and step in ("sync", "reconcile", "signals"):
        with ThreadPoolExecutor(SYNC_THREADS) as threads:
            try:
                return [future.result() for future in [_submit(threads, step, job) for job in jobs]]
            finally:
                threads.shutdown(cancel_futures=True)
    if processes:
        return _in_processes(step, jobs)
    done = []
    for job in jobs:
        done.append(_perform(step, job))
        progress.advance(TITLES[step])
    return done


def _perform(step: str, job: Job) -> Job:
    try:
        if not job.run.lake.check_format():
            raise BugtideError(f"A worker cannot see the lake at {job.run.lake.address}. `bugtide check` says why.")
        with job.run.lake.storage.exclusive(job.store.folder):
            STEPS[step](job)
    except (BugtideError, OSError) as error:
        job.fail(step, error)
    return job


def _submit(executor: Executor, step: str, job: Job) -> Future[Job]:
    future = executor.submit(_perform, step, job)
    future.add_done_callback(lambda _: progress.advance(TITLES[step]))
    return future


def _in_processes(step: str, jobs: Sequence[Job]) -> list[Job]:
    done = []
    for job, future in [(job, _pool.submit(step, job)) for job in jobs]:
        if isinstance(future.exception(), BrokenExecutor):
            # One dead worker takes all waiting jobs with it, so each gets another go in a process of its own.
            with _processes(1) as alone:
                future = alone.submit(_perform, step, job)
        try:
            job = future.result()
        except BrokenExecutor:
            job.fail(step, BugtideError("The worker process died, most likely for lack of memory."))
        done.append(job)
        progress.advance(TITLES[step])
    return done


class _SharedPool:
    """One pool for the tasks of all threads. Loky's reusable executor is one for each thread."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._executor: Executor | None = None

    def submit(self, step: str, job: Job) -> Future[Job]:
        with self._lock:
            if self._executor is not None:
                with suppress(BrokenExecutor):
                    return self._executor.submit(_perform, step, job)
            self._executor = _processes(MOST_PROCESSES)
            return self._executor.submit(_perform, step, job)

    def close(self) -> None:
        if self._executor is not None:
            self._executor.shutdown()
            self._executor = None


_pool = _SharedPool()
atexit.register(_pool.close)


def _processes(most: int) -> Executor:
    """Unlike the standard library's, these do not run the user's main script again, and end when idle."""
    import loky

    workers = min(loky.cpu_count(), most)
    return loky.ProcessPoolExecutor(workers, timeout=IDLE_SECONDS, initializer=_start_worker, initargs=(os.getpid(),))


def _start_worker(parent: int) -> None:
    threadpool_limits(1)
    end_with(parent)  # the lake's lock goes with the parent, so nothing more may be written
