"""The alert for a new release line that does clearly worse than earlier ones did."""

from collections.abc import Sequence

from ..tables import Alert, ReleaseLine
from ..wording.attention import release_p_value
from ..wording.breakdowns import release_sentence
from .conditions import Watch

#: Only a recent line can raise the alert, so older ones need not be remembered.
REMEMBERED = 10


def release_alerts(watch: Watch, lines: Sequence[ReleaseLine]) -> list[Alert]:
    """Once for a line. A run raises at most one alert of a kind, so a second line waits for the next run."""
    for line in reversed(lines):
        if line.worse and line.recent and line.line not in watch.worse_lines:
            watch.worse_lines = [*watch.worse_lines, line.line][-REMEMBERED:]
            message, chance = release_sentence(line), release_p_value(line)
            return [
                Alert(kind="release-worse", message=message, value=line.failures, threshold=line.limit, p_value=chance)
            ]
    return []
