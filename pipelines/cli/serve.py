"""`bugtide serve`."""

import os
import signal
import sys
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import UsageError
from .options import DEFAULT_CONFIG, ConfigFile, LakeDir, find_lake

if TYPE_CHECKING:
    from ..config import Config


def serve(
    config: ConfigFile = None,
    lake: LakeDir = None,
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            help="For the Prefect server, if one is started. If 4200 is taken, a free port is used.",
            show_default="4200",
        ),
    ] = None,
) -> None:
    """Run the config's schedules until stopped, following any edits to them."""
    from ..config import load_config
    from ..process.environment import configured_prefect_api, show_prefect_log
    from ..process.prefect_server import claim_port, local_server
    from ..run.checks import check_prefect
    from .terminal import remark, say

    loaded = load_config(config or DEFAULT_CONFIG)
    if not loaded.timetable():
        raise UsageError(f'{config or DEFAULT_CONFIG} has no schedule. Add one: schedule: {{cron: "0 2 * * *"}}')
    found = find_lake(config, lake or loaded.lake_dir)
    found.check_format()

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    show_prefect_log()
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        if configured_prefect_api():
            say(f"Prefect: {check_prefect()}")
        else:
            from prefect.settings import PREFECT_API_URL, temporary_settings

            remark("Starting a Prefect server...")
            address = stack.enter_context(local_server(claim_port(port)))
            os.environ["PREFECT_API_URL"] = f"{address}/api"
            stack.enter_context(temporary_settings({PREFECT_API_URL: f"{address}/api"}))
            say(f"Prefect UI: {address}")
        _show_timetable(loaded)
        remark("Press Ctrl-C to stop.")

        def changed(edited: "Config") -> None:
            say("The config has changed. Its schedules are now:")
            _show_timetable(edited)
            if not lake and edited.lake != loaded.lake:
                remark(f"Runs keep using the lake at {found.address} until you restart `bugtide serve`.")

        from ..flows.deployments import serve_config

        serve_config(loaded, found.address, changed, remark)


def _show_timetable(config: "Config") -> None:
    from .terminal import remark, say

    usual = config.defaults.schedule or config.schedule
    for schedule, names in config.timetable().items():
        who = ", ".join(names) if len(names) <= 3 else f"{len(names)} projects"
        if config.discover and schedule == usual:
            who = f"{who} and the discovered projects" if who else "the discovered projects"
        say(f"{schedule}: {who}. Next run {schedule.next_run():%Y-%m-%d %H:%M}.")
    idle = [project.name for project in config.projects if not (project.schedule or config.schedule)]
    if idle := idle + ["the discovered projects"] * bool(config.discover and not usual):
        remark(f"These have no schedule and will not run: {', '.join(idle)}")
