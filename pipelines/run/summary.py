"""What a run came to."""

from dataclasses import dataclass
from typing import Any

from ..tables import Headline
from ..wording.causes import grouped


@dataclass(frozen=True)
class Summary:
    """`projects` has a row of `mtbf` for each project, with its `error` and `notes`; `errors` are the run's own."""

    projects: list[dict[str, Any]]
    errors: list[str]

    @property
    def headlines(self) -> list[Headline]:
        names = Headline.schema.names
        return [Headline(**{name: row[name] for name in names}) for row in self.projects]

    @property
    def problems(self) -> list[str]:
        return [f"{row['project']}: {row['error']}" for row in self.projects if row["error"]] + self.errors

    @property
    def failed(self) -> dict[str, str]:
        return {row["project"]: row["error"] for row in self.projects if row["error"]}

    @property
    def problem_lines(self) -> list[str]:
        """The `problems` for people to read: bounded, and with one line for those that many projects share."""
        return grouped(self.failed.items()) + self.errors
