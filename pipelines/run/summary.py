"""What a run came to."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..tables import Headline

#: An error that goes to a log names so many problems. The table `runs` has them all.
MOST_PROBLEMS = 20


def abridged(problems: Sequence[str]) -> list[str]:
    more = len(problems) - MOST_PROBLEMS
    return [*problems[:MOST_PROBLEMS], *([f"And {more:,} more, which are in the table `runs`."] if more > 0 else [])]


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
