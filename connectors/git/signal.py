"""The `git` signal."""

import hashlib
import os
import time
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from ..errors import SourceError
from ..signals import SignalConnector, Signals
from ..signals.months import month_after, months_between
from ..signals.versions import releases_among
from ..wording import counted
from .history import month_at, people, read_log, read_tags
from .repository import Repository, local, reach, remote
from .settings import GitSettings, is_local


class GitSignal(SignalConnector[GitSettings]):
    """Its cursor holds a hash of all that the counts depend on.

    When that changes, the whole history is counted again, so a rewritten one leaves nothing behind.
    """

    settings_model = GitSettings

    @property
    def name(self) -> str:
        return f"git:{self.settings.path or self.settings.url}"

    def fetch(self, known: Signals) -> Signals:
        with self._open() as repository:
            git, now = repository.git, time.time()
            shallow = git.run("rev-parse", "--is-shallow-repository") == "true"
            # Deepening a clone changes none of its tips.
            size = git.run("rev-list", "--count", *repository.tips) if shallow else None
            state = repository.tips, size, month_at(repository.current_at or 0), month_at(now)
            cursor = {"counted": hashlib.sha256(repr(state).encode()).hexdigest()[:24]}
            counts = known if known.cursor == cursor else _count(repository, shallow, now)
            tags = {name: at for name, at in read_tags(repository).items() if fnmatchcase(name, self.settings.tags)}
        return replace(counts, releases=releases_among(tags), cursor=cursor)

    def check(self) -> str:
        if self._folder:
            return super().check()
        reach(str(self.settings.url), self.settings.timeout)
        return "the repository answers"

    @property
    def _folder(self) -> Path | None:
        """An address on this machine is read in place, as fetching from it would obey that repository's config."""
        path, url = self.settings.path, self.settings.url or ""
        if is_local(url):
            path = url2pathname(urlsplit(url).path) if url.startswith("file:") else url
        return self.context.base_dir / os.path.expanduser(path) if path else None  # noqa: PTH111  (Path's raises)

    def _open(self) -> AbstractContextManager[Repository]:
        if folder := self._folder:
            return nullcontext(local(folder, self.settings.timeout))
        return remote(str(self.settings.url), self.settings.timeout)


def _count(repository: Repository, shallow: bool, now: float) -> Signals:
    log, where, notes = read_log(repository), repository.git.folder, []
    if not log.months:
        raise SourceError("It has no commit by a person with a possible date. Check that it is the right repository.")
    first = log.first_month()
    stop = month_at(min(max(repository.current_at or 0, log.newest), now))
    if shallow:
        # What the clone lacks is older than the commits at which it was cut off.
        first = max(first, month_after(month_at(log.newest_root)))
        notes.append(
            f"{where} is a shallow clone, so commits before {first} are unknown. Run `git fetch --unshallow` there."
        )
    if month_after(stop) < month_at(now):
        notes.append(
            f"{where} may be out of date, so commits from {stop} on are unknown. Run `git fetch` there, or give `url`."
        )
    if log.undated:
        notes.append(f"Left out {counted(log.undated, 'commit')} of {where} with an impossible date.")
    months = {month: log.months[month] for month in months_between(first, stop)}
    commits = {month: float(authors.total()) for month, authors in months.items()}
    authors = {month: float(people(authors)) for month, authors in months.items()}
    return Signals({"commits": commits, "authors": authors}, from_start=not shallow, notes=notes)
