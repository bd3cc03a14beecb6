"""The sync of one repository: by its listing, and by search where the listing would outlast the rate limit.

A cursor holds `since`, the update time from which to read (None for everything), and may hold `etag`, the
version of the repository that was last seen to have issues enabled. `pulls` counts the pull requests that were
listed.

With a token, asking again for a page that has not changed costs no quota, but its address must be the same. So `since`
stays where it is for as long as all changes since then fit on one page, and `page_etag` is that page's version.

Part-way a cursor may also hold:

- `page`, the address of the last page delivered; `last`, that page's last row; and `next_since`, taken from the
  clock when that scan began.
- `search`, while search reads the rest of that scan: the creation times `from` and `to`, and the last change that
  its index knew at the start, to an issue (`issues_indexed`) and to an issue or a pull request (`indexed`).
- `list_past`, a creation time up to which search is of no use.
- `searched`, once search has had a part in this sync.
"""

from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cached_property
from itertools import islice

from ..http.paging import FAR_FUTURE, OVERLAP, next_since, stamp
from ..http.values import moment, text
from ..records import Batch, Cursor
from . import listing
from .api import PAGE_SIZE, Api, Page, etag_of
from .issues import Issue, created, is_issue, records, updated
from .pulls import Pulls
from .search import SECOND, CrowdedSecond, Search, SearchFailed

#: Search takes over while this many requests are left, which is enough to check its results.
RESERVE = 15
#: The index does not take changes strictly in order. So the listing is also read for this long before its last one,
#: as far as that fits in a few pages.
INDEX_MARGIN = timedelta(days=7)
MARGIN_PAGES = 10

_LISTING_ONLY = {"list_past": stamp(FAR_FUTURE)}

Steps = Generator[Batch, None, Cursor]


class Sync:
    """`unseen` are the stored issues that will be removed unless this sync delivers them."""

    def __init__(self, api: Api, unseen: Iterable[int]) -> None:
        self._api = api
        self._unseen = set(unseen)
        self._delivered: set[int] = set()
        self._sample: list[Issue] = []  # listed rows, which search should have too
        self._may_search = True
        self._issues_enabled = False
        self._etag: str | None = None
        self._pulls = Pulls({})
        self._up_to_date = False
        self._sought_etag = False

    def batches(self, cursor: Cursor) -> Iterator[Batch]:
        self._etag, self._pulls = cursor.get("etag"), Pulls(cursor)
        # A scan that was resumed is followed by one for what has changed since it began.
        while not self._up_to_date:
            cursor = yield from (self._search(cursor) if "search" in cursor else self._list(cursor))
        if cursor.get("searched"):
            yield from self._confirm_removals(cursor)

    def _list(self, cursor: Cursor) -> Steps:
        """Read the listing to its end, or until search should take over."""
        api, since = self._api, cursor.get("since")
        resumed = listing.find_place(api, cursor) if "page" in cursor else None
        etag = cursor.get("page_etag") if since and api.client.credential else None
        first = resumed or api.page(api.listing(since), etag)
        if not (self._delivered or any(map(is_issue, first.rows))):
            self._require_issues()
        following = cursor["next_since"] if resumed else next_since(first.reply.date)
        place = {"since": since} | _only(cursor, "searched", "list_past")
        # A row that was created from `since` on has also been updated since, and so is in this listing.
        whole_from = max(since or "", (cursor["last"]["created_at"] or following) if resumed else "")
        for page, rows in listing.scan(api, first):
            if page.reply.next_url is None:
                self._pulls.listed(whole_from, following)
                place = {"since": following} | _only(cursor, "searched")
                if not since:
                    self._require_issues()
                elif page is first and not resumed and (version := self._version(page, etag)):
                    place |= {"since": since, "page_etag": version}
            elif page.rows:
                place = place | {"next_since": following} | listing.place_of(page)
                self._pulls.listed(whole_from, min(text(page.rows[-1].get("created_at")) or "", following))
            yield self._batch(rows, place)
            if self._needs_search(page, place) and (start := self._start_search(page, place)):
                return place | {"search": start}
        self._up_to_date = resumed is None
        if api.client.credential and etag_of(first.reply) and not ("page_etag" in place or self._sought_etag):
            self._up_to_date, self._sought_etag = False, True  # one more request now makes the next night free
        return place

    def _version(self, page: Page, etag: str | None) -> str | None:
        """The ETag of a listing's only page, unless that is full: a change could then land on the next one unseen."""
        if page.reply.status == 304:
            return etag
        return etag_of(page.reply) if self._api.client.credential and len(page.rows) < PAGE_SIZE else None

    def _require_issues(self) -> None:
        """Asked when no issue comes, and once in a sync of everything, so that a busy night costs no more."""
        if not self._issues_enabled:
            self._etag, self._issues_enabled = self._api.require_issues(self._etag), True

    def _needs_search(self, page: Page, place: Cursor) -> bool:
        api = self._api
        if api.client.credential or api.remaining is None or not (self._may_search and page.reply.next_url):
            return False
        if not page.rows or stamp(created(page.rows[-1]) or FAR_FUTURE) <= place.get("list_past", ""):
            return False
        if api.remaining <= RESERVE:
            return True
        if place["since"] and "list_past" not in place:
            return False  # how many rows have changed is not known, and it is seldom many
        return self._newest_number - page.rows[-1]["number"] > (api.remaining - RESERVE) * PAGE_SIZE

    @cached_property
    def _newest_number(self) -> int:
        """Issues and pull requests are numbered together, so this bounds the length of the listing."""
        page = self._api.page(self._api.listing(None, direction="desc", per_page=1))
        return max((row["number"] for row in page.rows), default=0)

    def _start_search(self, page: Page, place: Cursor) -> Cursor | None:
        """Search begins with the rows of this page, so that its results can be checked against them."""
        start, now = created(page.rows[0]), page.reply.date or datetime.now(UTC)
        if start is None:
            return None
        if past := moment(place.get("list_past")):
            start = max(start, past + SECOND)
        self._require_issues()
        search, pulls = Search(self._api, None), None
        try:
            if (issues := search.latest_change("issue")) is None:
                raise SearchFailed("found no issues")
        except SearchFailed as failure:
            self._give_up_search(failure)
            return None
        with suppress(SearchFailed):
            pulls = search.latest_change("pr")
        self._sample = list(page.rows)
        times = {"from": start, "to": now, "issues_indexed": issues, "indexed": max(issues, pulls or issues)}
        return {key: stamp(min(time, now)) for key, time in times.items()}

    def _search(self, cursor: Cursor) -> Steps:
        """Finish a scan by search. Return the cursor from which the listing goes on."""
        since, times = cursor.get("since"), {key: datetime.fromisoformat(at) for key, at in cursor["search"].items()}
        reached, settled = times["from"], times["issues_indexed"] - INDEX_MARGIN
        numbers: set[int] = set()
        try:
            for found in Search(self._api, since).issues(times["from"], times["to"]):
                numbers.update(row["number"] for row in found.rows)
                reached = found.reached
                cursor = cursor | {"search": cursor["search"] | {"from": stamp(reached)}, "searched": True}
                fresh = [row for row in found.rows if row["number"] not in self._delivered]
                yield self._batch(fresh, cursor, left=found.left)
        except CrowdedSecond:
            unread_since = min(reached - SECOND, times["issues_indexed"] - OVERLAP)
            return _back_to_listing(cursor, unread_since) | {"list_past": stamp(reached)}
        except SearchFailed as failure:
            self._give_up_search(failure)
            return _back_to_listing(cursor, min(reached - SECOND, settled))

        listed_back_to = yield from self._list_latest(cursor, max(since or "", stamp(settled)))
        for row in filter(is_issue, self._sample):
            old = (updated(row) or settled) < settled
            if old and times["from"] <= (created(row) or times["from"]) and row["number"] not in numbers:
                self._give_up_search(SearchFailed(f"lacks issue {row['number']} and perhaps others"))
                return _back_to_listing(cursor, None) | _LISTING_ONLY
        # Pull requests show how far the index has come while no issue changes, unless issues lag behind them.
        changes = filter(None, map(updated, filter(is_issue, self._sample)))
        apart = any(times["issues_indexed"] < time < times["indexed"] - OVERLAP for time in changes)
        if listed_back_to > (indexed := times["issues_indexed" if apart else "indexed"]):
            return {"since": max(since or "", stamp(indexed - OVERLAP)), "searched": True} | _LISTING_ONLY
        self._up_to_date = True
        return {"since": cursor["next_since"], "searched": True}

    def _list_latest(self, cursor: Cursor, wanted_from: str) -> Generator[Batch, None, datetime]:
        """Deliver the latest changes, which the index may lack. Return the update time back to which they go."""
        api, oldest = self._api, FAR_FUTURE
        first = api.page(api.listing(cursor.get("since"), sort="updated", direction="desc"))
        for page, rows in islice(listing.scan(api, first), MARGIN_PAGES):
            self._sample += rows
            yield self._batch(rows, cursor)
            oldest = min([oldest, *filter(None, map(updated, rows))])
            if page.reply.next_url is None or stamp(oldest) < wanted_from:
                return datetime.min.replace(tzinfo=UTC)
            if api.remaining is not None and api.remaining <= RESERVE - MARGIN_PAGES:
                break
        return oldest

    def _give_up_search(self, failure: SearchFailed) -> None:
        self._may_search = False
        self._api.client.notes.append(
            f"GitHub's search {failure}, so the rest of {self._api.repo} is read from its listing, which can take "
            f"several runs without a token. To read it in one, {self._api.give_token}."
        )

    def _confirm_removals(self, cursor: Cursor) -> Iterator[Batch]:
        """An issue that search did not give may only be missing from its index, so the repository is asked."""
        missing = sorted(self._unseen - self._delivered)
        if len(missing) > RESERVE and len(missing) > self._newest_number / PAGE_SIZE:  # the listing is shorter
            yield from self._list({"since": None} | _LISTING_ONLY)
            return
        for number in missing:
            row = self._api.issue(number)
            yield self._batch([row], cursor) if row else self._batch([], cursor, removed=[str(number)])
        yield self._batch([], {"since": cursor["since"]})

    def _batch(
        self, rows: list[Issue], cursor: Cursor, *, left: int | None = None, removed: Iterable[str] = ()
    ) -> Batch:
        self._delivered.update(row["number"] for row in rows if is_issue(row))
        total = None if left is None else len(self._delivered) + left
        self._pulls.add(rows)
        cursor = cursor | self._pulls.saved() | ({"etag": self._etag} if self._etag else {})
        return Batch(records(rows), cursor, list(removed), total, self._api.client.take_notes())


def _back_to_listing(cursor: Cursor, since: datetime | None) -> Cursor:
    """Where the listing goes on after a search that stopped.

    The issues that search did not reach were all updated from `since` on, so the listing can skip the others. Where
    that gains nothing, it goes on from the page at which search took over.
    """
    if since is None or stamp(since) <= (cursor["last"]["created_at"] or ""):
        return {key: value for key, value in cursor.items() if key != "search"}
    return {"since": max(cursor.get("since") or "", min(stamp(since), cursor["next_since"])), "searched": True}


def _only(cursor: Cursor, *keys: str) -> Cursor:
    return {key: cursor[key] for key in keys if key in cursor}
