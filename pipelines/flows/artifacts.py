"""What a run leaves in Prefect: a summary artifact, and an event for each alert."""

import re
from typing import Any
from uuid import UUID

from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event

from ..run.summary import Summary
from ..wording.figures import plain
from ..wording.headlines import headline_cells

MOST_LINES = 200


def emit_alert(alert: dict[str, Any]) -> None:
    project = alert["project"]
    resource_id = f"bugtide.project.{project}" if project else "bugtide.run"
    resource = {"prefect.resource.id": resource_id, "prefect.resource.name": project or "bugtide"}
    emit_event(f"bugtide.{alert['kind']}", resource, payload=alert, id=UUID(alert["id"]))


def leave_artifact(summary: Summary) -> None:
    failed = {row["project"] for row in summary.projects if row["error"]}
    headlines = sorted(summary.headlines, key=lambda row: row.project not in failed)
    rows = [headline_cells(row) for row in headlines[:MOST_LINES]]
    lines = [" | ".join(rows[0]), " | ".join("---" for _ in rows[0])]
    lines += [" | ".join(map(_escaped, row.values())) for row in rows]
    if len(headlines) > MOST_LINES:
        lines += ["", f"And {len(headlines) - MOST_LINES} more: see `bugtide status`."]
    lines += ["", *(f"- {_escaped(problem)}" for problem in summary.problems[:MOST_LINES])]
    create_markdown_artifact("\n".join(lines), key="bugtide-summary", description="MTBF by project")


def _escaped(text: str) -> str:
    """Markdown takes any ASCII punctuation literally after a backslash."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", plain(text)).replace("\n", " ")
