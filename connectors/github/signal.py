"""The `github` signal: a repository's stars and releases, read with the requests that its bugs can spare."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from ..errors import SourceError
from ..http import RateLimited, Reply
from ..http.values import moment, numbered, text
from ..signals import SignalConnector, Signals
from ..signals.versions import releases_among
from . import stars
from .api import PAGE_SIZE, Api, etag_of
from .settings import GitHubSettings
from .sync import RESERVE

#: Only the newest 1,000 releases are read.
_RELEASE_PAGES = 10


class GitHubSignalSettings(GitHubSettings):
    """Gives `stars`, the new stars of a GitHub repository in each month, and its releases."""


class GitHubSignal(SignalConnector[GitHubSignalSettings]):
    """Its cursor holds `stars`, and `tags`, the date of every published release, once they have all been read.

    `etag` is the version of the first page of releases at that time.
    """

    settings_model = GitHubSignalSettings

    @property
    def name(self) -> str:
        return f"github:{self.settings.repo}"

    @property
    def identity(self) -> str:
        return f"github:{self.settings.url}#{self.settings.repo.lower()}"

    def fetch(self, known: Signals) -> Signals:
        api, history, tags = Api(self.settings, self.context), stars.Stars(known.cursor), known.cursor.get("tags")
        etag = None if tags is None else known.cursor.get("etag")
        with api.client as client:
            with _noting_failure(api, "stars"):
                history.update(lambda page: _page(api, "stargazers/history", page, stars.PAGE_SIZE))
            with _noting_failure(api, "releases"):
                tags, etag = _published(api, tags or {}, etag)
        months = {**known.monthly.get("stars", {}), **history.months()}
        dates = {name: datetime.fromisoformat(time) for name, time in (tags or {}).items()}
        return Signals(
            {"stars": months} if months else {},
            known.releases if tags is None else releases_among(dates),
            from_start=known.from_start or history.complete,
            cursor=history.saved() | {"tags": tags, "etag": etag},
            notes=client.take_notes(),
        )

    def check(self) -> str:
        api = Api(self.settings, self.context)
        with api.client as client:
            for path in ("stargazers/history", "releases"):
                _page(api, path, 1, 1).json()
            return f"stars and releases can be read, {'with' if client.credential else 'without'} a token"


def _page(api: Api, path: str, page: int, size: int, etag: str | None = None) -> Reply:
    if api.remaining is not None and api.remaining <= RESERVE:
        raise RateLimited("The last requests of this hour are kept for bugs. Try again later.", transient=True)
    return api.get(f"{path}?per_page={size}&page={page}", etag)


def _published(api: Api, known: dict[str, str], etag: str | None) -> tuple[dict[str, str], str | None]:
    """The newest come first, so the pages are read as far as a release that is known."""
    tags = dict(known)
    for page in range(1, _RELEASE_PAGES + 1):
        reply = _page(api, "releases", page, PAGE_SIZE, etag if page == 1 else None)
        if reply.status == 304:
            break
        if page == 1:
            etag = etag_of(reply)
        if not numbered(rows := reply.json(), "id"):
            raise SourceError(f"{reply.where} did not answer with a list of releases. Check `url`.")
        found = {
            name: time.isoformat()
            for row in rows
            if not (row.get("draft") or row.get("prerelease"))
            and (name := text(row.get("tag_name")))
            and (time := moment(row.get("published_at")))
        }
        tags |= found
        if reply.next_url is None or found.keys() & known.keys():
            break
    return tags, etag


@contextmanager
def _noting_failure(api: Api, what: str) -> Iterator[None]:
    """Either part is of use without the other, and so is a part of the stars."""
    start = f"The {what} of {api.settings.repo} are not up to date"
    try:
        yield
    except RateLimited:
        api.remaining = 0
        mend = "" if api.client.credential else f" To read them at once, {api.give_token}."
        api.client.notes.append(f"{start}, as GitHub's rate limit is needed for bugs. The next run goes on.{mend}")
    except SourceError as error:
        api.client.notes.append(f"{start}. {error}")
