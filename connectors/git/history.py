"""Counting a repository's commits and authors by month, and dating its tags."""

import re
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from itertools import pairwise

from ..signals.months import first_day, month_of
from .repository import Repository

_DAY = 86_400
#: A clock that was never set shows 1970.
_EARLIEST = 365 * _DAY
#: So few commits, so many days before all the others, come from a wrong clock and are not the project's start.
_STRAY_COMMITS, _STRAY_DAYS = 5, 3 * 365
#: A tag that was made this long after its commit was added in hindsight, as when a history is imported.
_LATE_TAG = 90 * _DAY

# Jenkins and Travis are also people's names, so those count only when they are the whole name.
_BOT = re.compile(
    r"\[bot\]|(?:^|[-_. ])(?:ro)?bot$|(?-i:[a-z]Bot)$|^bot[-_]"
    r"|^(?:dependabot|greenkeeper|renovate|github[- ]actions?|pre-commit-ci|semantic-release|allcontributors|imgbot)"
    r"|^(?:jenkins(?:[- ]ci)?|travis[- ]ci|buildbot|bors|(?:hosted )?weblate|transifex|crowdin|cvs2svn|cvs2git)$",
    re.IGNORECASE,
)
_BOT_ADDRESS = re.compile(r"\[bot\]@|(?:^|[-_.+])(?:ro)?bot@|^actions?@github\.com$", re.IGNORECASE)

Author = tuple[str, str]  # a name and an address


@dataclass
class Log:
    """`newest` is the time of the last commit, and `newest_root` that of the last one with no parent in the clone."""

    months: dict[str, Counter[Author]] = field(default_factory=lambda: defaultdict(Counter))
    newest: float = 0
    newest_root: float = 0
    undated: int = 0

    def first_month(self) -> str:
        months, commits = sorted(self.months), 0
        first, total = months[0], sum(authors.total() for authors in self.months.values())
        for month, following in pairwise(months):
            if (commits := commits + self.months[month].total()) > min(_STRAY_COMMITS, total / 2):
                break
            if (first_day(following) - first_day(month)).days > _STRAY_DAYS:
                first = following
        return first


def read_log(repository: Repository) -> Log:
    """A commit belongs to the month in which it was written, which a rebase does not change."""
    git, log, latest = repository.git, Log(), time.time() + _DAY
    mailmap = "" if git.ask("cat-file", "-e", "HEAD:.mailmap") is None else "HEAD:.mailmap"
    layout = "--format=%x00%at%x00%ct%x00%P%x00%aN%x00%aE"
    with git.output("-c", f"mailmap.blob={mailmap}", "rev-list", "--encoding=UTF-8", layout, *repository.tips) as lines:
        for line in lines:
            if not line.startswith(b"\0"):
                continue
            _, written, committed, parents, name, address = line.decode(errors="replace").rstrip("\n").split("\0")
            if not (times := _possible((written, committed), latest)):
                log.undated += 1
                continue
            log.newest = max(log.newest, times[-1])
            if not parents:
                log.newest_root = max(log.newest_root, *times)
            if " " not in parents and not _is_bot(name, address):
                log.months[_month_of_day(times[0] // _DAY)][name.casefold(), address.casefold()] += 1
    return log


def people(authors: Iterable[Author]) -> int:
    """Two authors who share a name or an address are one person."""
    same: dict[str, str] = {}

    def person(key: str) -> str:
        while same.setdefault(key, key) != key:
            key = same[key]
        return key

    for name, address in authors:
        same[person(name or address)] = person(address or name)
    return len({person(key) for key in same})


def read_tags(repository: Repository) -> Mapping[str, datetime]:
    """An annotated tag has a date of its own, and any other has that of its commit."""
    layout = "--format=%(refname:strip=2) %(creatordate:unix) %(*committerdate:unix)"
    tags, latest = {}, time.time() + _DAY
    for line in repository.git.run("for-each-ref", layout, "refs/tags").splitlines():
        name, *stamps = line.split(" ")
        if times := _possible(stamps, latest):
            tags[name] = datetime.fromtimestamp(times[-1] if times[0] - times[-1] > _LATE_TAG else times[0], UTC)
    return tags


def month_at(seconds: float) -> str:
    return _month_of_day(int(seconds // _DAY))


def _possible(stamps: Iterable[str], latest: float) -> list[int]:
    return [int(stamp) for stamp in stamps if stamp.isdecimal() and _EARLIEST < float(stamp) < latest]


@lru_cache(maxsize=1024)
def _month_of_day(day: int) -> str:
    return month_of(datetime.fromtimestamp(day * _DAY, UTC))


def _is_bot(name: str, address: str) -> bool:
    return bool(_BOT.search(name) or _BOT_ADDRESS.search(address))
