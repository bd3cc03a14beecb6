"""What a look-up of projects has to say."""

from collections import defaultdict
from collections.abc import Iterable

from bugtide.connectors.wording import counted

from .causes import some_of

NO_TRACKER_NOW = "While that lasts, later runs keep its last figures as stale, and do not fail because of it."
#: On one line, more names than this help nobody.
_MOST_NAMED = 200


def failed(label: str, error: str, kept: int) -> str:
    outcome = f", so the last good list of {counted(kept, 'project')} is used" if kept else ""
    return f"The look-up of {label} failed{outcome}. {error}"


def held_back(label: str, before: int, now: int) -> str:
    return (
        f"The look-up of {label} found {counted(now, 'project')}, where there were {before:,}, so none was dropped. "
        "Check that the list is whole and all of it is visible. If the projects are really gone, run once with "
        "--accept-removals."
    )


def nothing_in(label: str, listed: int) -> str:
    if listed:
        return f"{label} lists {counted(listed, 'name')}, but `include` and `exclude` leave none."
    return f"{label} lists nothing."


def unsuited(label: str, project: str, mistake: str) -> str:
    return f"The settings do not suit {project}, which {label} lists: {mistake.removeprefix('Value error, ')}."


def overrides_nothing(name: str) -> str:
    return f"The project {name} has no `sources`, and no discovered project has that name, so it was not run."


def token_needed(repositories: int) -> str:
    return (
        f"{repositories:,} of these projects are on GitHub, which allows 60 requests an hour without a token. That is "
        "too few, so most of them would fail. Set GITHUB_TOKEN or run `gh auth login`. What a run has read is kept."
    )


def skipped_lines(skipped: Iterable[tuple[str, str]]) -> list[str]:
    """A line for each reason, given each name with its reason."""
    by_reason: dict[str, set[str]] = defaultdict(set)
    for name, reason in skipped:
        by_reason[reason].add(name)
    return sorted(f"Left out {some_of(sorted(names), _MOST_NAMED)}: {reason}" for reason, names in by_reason.items())
