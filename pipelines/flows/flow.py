"""The main job as a Prefect flow."""

from datetime import date
from functools import partial
from pathlib import Path

from prefect import flow, get_run_logger

from ..config import load_config
from ..errors import BugtideError
from ..run.cluster import scheduler_address
from ..run.plan import Plan, plan_run
from ..run.reporting import failures_reported
from ..run.runner import execute
from ..run.summary import Summary
from ..wording.figures import plain
from .artifacts import emit_alert, leave_artifact
from .runners import run_as_tasks, task_runner
from .tasks import Token, publish_task


class RunFailedError(BugtideError):
    """Some project or step failed. All else was published.

    Attributes
    ----------
    summary
        The results, as `nightly` would have returned them. Its `problems` lists what failed.

    Examples
    --------
    >>> from bugtide.pipelines.flows import RunFailedError, nightly
    >>> try:  # doctest: +SKIP
    ...     nightly("flows.yaml")
    ... except RunFailedError as error:
    ...     print(error.summary.problems)
    """

    def __init__(self, summary: Summary) -> None:
        super().__init__(summary)
        self.summary = summary

    def __str__(self) -> str:
        return plain("\n".join(self.summary.problem_lines))

    def __repr__(self) -> str:
        return f"RunFailedError({str(self)!r})"


@flow(name="bugtide", persist_result=False)
def nightly(
    config: str | Path = "flows.yaml",
    projects: list[str] | None = None,
    lake: str | Path | None = None,
    as_of: date | None = None,
    full: bool = False,
    schedule: str | None = None,
) -> Summary:
    """Sync, clean, fit and publish the projects of a bugtide config.

    Parameters
    ----------
    config
        The config file.
    projects
        The names of the projects to run. By default, all of them.
    lake
        The lake's folder, or s3://BUCKET/PREFIX, in place of the config's.
    as_of
        Observe up to the end of this day (UTC).
    full
        Fetch and compute everything again.
    schedule
        Run the projects that have this schedule, such as "0 2 * * * UTC", when the run starts.

    Returns
    -------
    Summary
        Its `projects` has each project's row of `mtbf` as a dict, with its `error` and `notes`.

    Raises
    ------
    RunFailedError
        If some project or step failed. All else has then been published.

    Examples
    --------
    >>> from bugtide.pipelines.flows import nightly
    >>> summary = nightly("flows.yaml", projects=["ntds"])  # doctest: +SKIP
    """
    with failures_reported(config, lake):
        plan = plan_run(
            load_config(config), lake=lake, projects=projects or (), as_of=as_of, full=full, schedule=schedule
        )
        summary = _with_tasks(plan)
    return _unless_failed(summary)


def run_as_flow(plan: Plan) -> Summary:
    """The same flow, for a plan that the command line has already made and checked."""

    @flow(name="bugtide", persist_result=False)
    def planned() -> Summary:
        return _unless_failed(_with_tasks(plan))

    if plan.config.runner == "dask":
        scheduler_address(plan.config)  # before Prefect starts a temporary server in vain
    try:
        return planned()
    except RunFailedError as error:
        return error.summary
    except RuntimeError as error:
        raise BugtideError(
            f"Prefect could not run the flow ({type(error).__name__}). `bugtide check` tries its server, "
            "--debug shows the cause, and --direct runs without it."
        ) from error


def _with_tasks(plan: Plan) -> Summary:
    publish = publish_task.with_options(**plan.config.retry_options)
    with task_runner(plan.config) as runner:
        summary = execute(
            plan, partial(run_as_tasks, plan.config, runner), lambda *both: publish(Token(both)), emit_alert
        )
    leave_artifact(summary, plan.run.lake)
    if not summary.problems:
        get_run_logger().info("Published %d projects to %s", len(summary.projects), plan.run.lake.address)
    return summary


def _unless_failed(summary: Summary) -> Summary:
    """These problems are in `runs` already, and their alerts have been sent."""
    if summary.problems:
        raise RunFailedError(summary)
    return summary
