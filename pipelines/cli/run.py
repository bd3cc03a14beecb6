"""`bugtide run`."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated

import typer

from ..errors import UsageError
from .options import DEFAULT_CONFIG, ConfigFile, Json, LakeDir, option, trial_lake
from .reading import Reading, reads_files, refuse_without_file

_DAY_SECONDS = 86_400


@reads_files
def run(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SOURCE]...",
            help="In place of a config: github:OWNER/REPO, debian:PACKAGE, bugzilla:URL#PRODUCT, "
            "gitlab:GROUP/NAME, jira:URL#KEY, a tracker's web address, or a file.",
        ),
    ] = None,
    config: ConfigFile = None,
    lake: LakeDir = None,
    project: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Run only this project; the others stay published. Repeatable. "
            "With SOURCE, join all sources into one project of this name.",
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
        bool, typer.Option("--accept-removals", help="Like --full, and accept the loss of much of a history.")
    ] = False,
    direct: Annotated[bool, typer.Option("--direct", help="Run the same steps without Prefect.")] = False,
    max_wait: Annotated[
        float | None, option("SECONDS", "The longest pause that a tracker may ask for, in place of `max_wait`.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="With SOURCE, any key of a source or project. Repeatable."),
    ] = None,
    json: Json = False,
    *,
    reading: Reading,
) -> None:
    """Sync, clean, fit and publish, as a Prefect flow.

    Without PREFECT_API_URL, Prefect starts a temporary server, which takes some seconds.
    """
    from ..config import config_from_sources, load_config
    from ..config.addresses import is_file
    from ..lake.remote import lake_at
    from ..process import progress
    from ..process.lifetime import ending_promptly
    from ..report import index_path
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
        if settings:
            raise UsageError("--set goes with SOURCE. With a config, write the key there.")
        with failures_reported(config or DEFAULT_CONFIG, lake):
            chosen = load_config(config or DEFAULT_CONFIG)
            lake_at(lake or chosen.lake_dir)  # Here, as what `plan_run` refuses is taken for a mistyped option.
    elif config:
        raise UsageError("SOURCE stands in for a config. Give one or the other.")
    elif len(names) > 1:
        raise UsageError("With SOURCE, --project gives the one project its name, so it can be given only once.")
    else:
        chosen = config_from_sources(sources, *names, reading=reading, settings=_parsed(settings or []))
        if not lake and DEFAULT_CONFIG.exists():
            lake = trial = trial_lake().as_posix()
    day = as_of.date() if as_of else None
    plan = plan_run(
        chosen, lake=lake, projects=names, as_of=day, full=full, accept_removals=accept_removals, max_wait=max_wait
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


def _parsed(settings: Sequence[str]) -> dict[str, object]:
    """Values are written as in the config. None is quoted in an error, as it may be a token given by mistake."""
    import yaml

    parsed: dict[str, object] = {}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not (equals and key.isidentifier() and value):
            raise UsageError("--set takes a key and its value, such as --set timeout=120.")
        if key in parsed:
            raise UsageError(f"--set has {key} twice. Give each key once.")
        try:
            # Left as text, a scalar is read by its own setting, so that 1.10 or `no` can still be a name.
            parsed[key] = yaml.load(value, yaml.BaseLoader) if value[0] in "[{" else value
        except (yaml.YAMLError, RecursionError):
            raise UsageError(f"The value of --set {key} is not valid YAML. Write it as in a config.") from None
    return parsed
