"""`bugtide check`."""

import typer

from ..errors import BugtideError
from .options import DEFAULT_CONFIG, ConfigFile, Json, LakeDir, Projects


def check(config: ConfigFile = None, lake: LakeDir = None, project: Projects = None, json: Json = False) -> None:
    """Try the config, credentials, sources and destinations."""
    from bugtide.connectors import Context

    from ..config import load_config
    from ..config.secrets import load_block
    from ..lake.remote import lake_at
    from ..process import progress
    from ..process.lifetime import ending_promptly
    from ..run.checks import run_checks
    from ..run.discovery import look_up
    from ..run.plan import plan_run
    from .terminal import err, print_json, print_table

    loaded = load_config(config or DEFAULT_CONFIG)
    found, context = lake_at(lake or loaded.lake_dir), Context(loaded.base_dir, load_block)
    try:
        lookup = look_up(loaded, found, context)
    except (BugtideError, OSError):  # the lake's own check will say what is wrong with it
        lookup = look_up(loaded, None, context)
    plan = plan_run(loaded, lake=lake, projects=project or (), lookup=lookup)
    with ending_promptly(), progress.shown(err):
        rows = run_checks(plan)
    passed = all(row["ok"] for row in rows)
    if json:
        print_json({"ok": passed, "checks": rows})
    else:
        cells = [["ok" if row["ok"] else "failed", row["subject"], row["message"]] for row in rows]
        print_table(["Result", "Check", "Details"], cells)
    raise typer.Exit(0 if passed else 1)
