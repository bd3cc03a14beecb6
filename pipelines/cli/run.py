"""`bugtide run`."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import UsageError
from .options import DEFAULT_CONFIG, AllowHosts, ConfigFile, Json, LakeDir, option, parsed_settings, trial_lake
from .reading import Reading, reads_files, refuse_without_file

if TYPE_CHECKING:
    from ..run.plan import Plan

_DAY_SECONDS = 86_400


@reads_files
def run(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SOURCE]...",
            help="In place of a config: github:OWNER/REPO, debian:PACKAGE, bugzilla:URL#PRODUCT, "
            "gitlab:GROUP/NAME, jira:URL#KEY, a tracker's web address, a file, or what `bugtide discover` takes.",
        ),
    ] = None,
    config: ConfigFile = None,
    lake: LakeDir = None,
    project: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Run only this project; the others stay published. Repeatable. "
            "With SOURCE, join all sources into one project of this name, unless one of them lists projects.",
        ),
    ] = None,
    as_of: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"],
            metavar="DATE",
            help="Observe up to the end of this day (UTC). An earlier day than the newest only adds to the history.",
        ),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Fetch and compute everything again, which finds deleted bugs.")
    ] = False,
    accept_removals: Annotated[
        bool,
        typer.Option(
            "--accept-removals", help="Like --full, and accept the loss of much of a history or of a list of projects."
        ),
    ] = False,
    direct: Annotated[bool, typer.Option("--direct", help="Run the same steps without Prefect.")] = False,
    max_wait: Annotated[
        float | None, option("SECONDS", "The longest pause that a tracker may ask for, in place of `max_wait`.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="With SOURCE, any key of a source or project. Repeatable."),
    ] = None,
    allow_hosts: AllowHosts = None,
    json: Json = False,
    *,
    reading: Reading,
) -> None:
    """Sync, clean, fit and publish, as a Prefect flow.

    Without PREFECT_API_URL, Prefect starts a temporary server, which takes some seconds.
    """
    from bugtide.connectors import Context

    from ..config import config_from_sources, load_config
    from ..config.addresses import is_file
    from ..config.secrets import load_block
    from ..lake.remote import lake_at
    from ..process import progress
    from ..process.lifetime import ending_promptly
    from ..report import index_path
    from ..run.discovery import look_up
    from ..run.plan import plan_run
    from ..run.reporting import failures_reported
    from ..run.runner import execute
    from ..wording.causes import grouped
    from .headlines import print_headlines
    from .terminal import complain, err, print_json, remark

    names, trial = project or [], None
    if max_wait is not None and not 0 <= max_wait <= _DAY_SECONDS:
        raise UsageError(f"--max-wait takes seconds from 0 to {_DAY_SECONDS}.")
    if reading and not any(map(is_file, sources or ())):
        refuse_without_file(reading, "a SOURCE that is a file")
    if not sources:
        if settings or allow_hosts:
            raise UsageError(
                f"{'--set' if settings else '--allow-host'} goes with SOURCE. With a config, write the key there."
            )
        with failures_reported(config or DEFAULT_CONFIG, lake):
            chosen = load_config(config or DEFAULT_CONFIG)
            lake_at(lake or chosen.lake_dir)  # Here, as what `plan_run` refuses is taken for a mistyped option.
    elif config:
        raise UsageError("SOURCE stands in for a config. Give one or the other.")
    else:
        keys = parsed_settings(settings or []) | ({"allow_hosts": allow_hosts} if allow_hosts else {})
        chosen = config_from_sources(sources, *names[:1], reading=reading, settings=keys)
        if len(names) > 1 and not chosen.discover:
            raise UsageError("With SOURCE, --project gives the one project its name, so it can be given only once.")
        if not lake and DEFAULT_CONFIG.exists():
            lake = trial = trial_lake().as_posix()
    day = as_of.date() if as_of else None
    found = lake_at(lake or chosen.lake_dir)
    with failures_reported(chosen.file, lake):
        context = Context(chosen.base_dir, load_block, max_wait=max_wait)
        lookup = look_up(chosen, found, context, accept_removals=accept_removals)
        lookup.require_projects()
    plan = plan_run(
        chosen,
        lake=lake,
        projects=names,
        as_of=day,
        full=full,
        accept_removals=accept_removals,
        max_wait=max_wait,
        lookup=lookup,
    )

    with failures_reported(chosen.file, lake), ending_promptly(), progress.shown(err):
        if direct:
            summary = execute(plan)
        else:
            with plan.run.lake.writing():
                pass  # Refuse a busy or newer lake now, and not after Prefect has taken seconds to start.
            with progress.bar("Running the Prefect flow"):
                from ..flows.flow import run_as_flow

                summary = run_as_flow(plan)

    if json:
        print_json({"lake": plan.run.lake.address, "projects": summary.projects, "errors": summary.errors})
    else:
        print_headlines(summary.headlines, plan.run.lake, summary.failed)
    _name_what_was_left_out(plan)
    for line in grouped((row["project"], note) for row in summary.projects for note in row["notes"]):
        remark(line)
    if err.is_terminal and not summary.errors:
        found = plan.run.lake
        remark(f"Report: {found.address_of(index_path(found))}\nTables: {found.address_of(found.published)}")
    if trial:
        remark(
            f"This run used the lake in {trial}, to leave the projects of {DEFAULT_CONFIG} as they are. "
            f"To see it, add --lake {trial} to `bugtide status`, `query` or `report`."
        )
    for problem in summary.problem_lines:
        complain(problem)
    if (
        sources
        and not all(map(is_file, sources))
        and (summary.problems or any(row["notes"] for row in summary.projects))
    ):
        remark("With no config, give any setting as --set KEY=VALUE.")
    raise typer.Exit(1 if summary.problems else 0)


def _name_what_was_left_out(plan: "Plan") -> None:
    """From the published table, which also has the repositories that the run found to be gone."""
    import pyarrow.compute as pc

    from ..tables import PackageRow
    from ..wording.discovery import skipped_lines
    from .terminal import remark

    if labels := [entry.label for entry in plan.lookup.entries]:
        where = pc.field("reason").is_valid() & pc.field("listed_in").isin(labels)
        rows = [row for rows in plan.run.lake.rows_by_project(PackageRow, where).values() for row in rows]
        for line in skipped_lines((row.package, str(row.reason)) for row in rows):
            remark(line)
