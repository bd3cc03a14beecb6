"""Many projects' errors or notes, with those that differ only in whose they are made into one line."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

from .figures import counted

#: Up to so many projects with one message each keep their own line.
MOST_APART = 5
MOST_LINES = 40
_NAMED = 3
#: An address up to its host, and then its path; or anything quoted; or a word, a number or a path.
_PARTS = re.compile(r"""(https?://[^/\s]+)\S*|(?<!\w)'[^'\n]*'|"[^"\n]*"|[\w/\\](?:[\w.,:+~/\\-]*\w)?""")
_PARTICULAR, _HTTP_STATUS = re.compile(r"[\d/\\]|\.\w"), re.compile(r"[45]\d\d")


class Cause(NamedTuple):
    """`text` is the message of the first of the `projects`."""

    projects: list[str]
    text: str

    @property
    def is_shared(self) -> bool:
        return len(self.projects) > MOST_APART

    @property
    def line(self) -> str:
        if len(self.projects) == 1:
            return f"{self.projects[0]}: {self.text}"
        return f"{counted(len(self.projects), 'project')} ({some_of(self.projects)}), the first with: {self.text}"


def some_of(names: list[str], most: int = _NAMED) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def by_cause(messages: Iterable[tuple[str, str]]) -> list[Cause]:
    """From each project and its message. The commonest come first, and a cause that few share is listed for each."""
    groups: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for project, text in messages:
        own = {project, *re.split(r"[/:]", project)}
        groups[_PARTS.sub(partial(_masked, own), text)].append((project, text))
    causes = []
    for group in groups.values():
        whole = Cause(list(dict.fromkeys(project for project, _ in group)), group[0][1])
        causes += [whole] if whole.is_shared else [Cause([project], text) for project, text in group]
    return sorted(causes, key=lambda cause: -len(cause.projects))


def _masked(own: set[str], match: re.Match[str]) -> str:
    part = match[0]
    if match[1] or _HTTP_STATUS.fullmatch(part):
        return match[1] or part
    return "*" if part[0] in "'\"" or _PARTICULAR.search(part) or not own.isdisjoint(part.split(":")) else part


def grouped(messages: Iterable[tuple[str, str]], most: int = MOST_LINES) -> list[str]:
    """The lines to print for each project's errors, or for its notes."""
    causes = by_cause(messages)
    lines = [cause.line for cause in causes[:most]]
    if rest := sum(len(cause.projects) for cause in causes[most:]):
        lines.append(f"And {rest:,} more, which the `runs` table and each project's page have.")
    return lines
