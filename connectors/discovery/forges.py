"""The repositories of a GitHub owner or a GitLab group."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

from ..base import Context
from ..errors import SourceError
from ..github import token as github_token
from ..github.api import rate_limit_wait
from ..gitlab import api as gitlab_api
from ..http import HttpClient, RateLimited, Reply
from ..http.login import Login
from ..http.retries import wait_for_reset
from ..http.values import member, numbered
from .items import ARCHIVED, FORK, NO_ISSUES, Item, visible
from .settings import GitHubOwner, GitLabGroup

Row = dict[str, Any]
Get = Callable[..., Reply]

_PAGE_SIZE = 100  # the most that either gives


@contextmanager
def _connected(source: Any, context: Context) -> Iterator[tuple[Get, HttpClient]]:
    """Logs in as the sync of `source` would."""
    github = source.type == "github"
    with HttpClient(source, context, headers={"Accept": f"application/{'vnd.github+' * github}json"}) as client:
        if github:
            login = Login(client, github_token.find_token(source, context), header="Authorization", prefix="Bearer ")
        else:
            login = Login(client, gitlab_api.find_token(source, context), header="PRIVATE-TOKEN")

        def get(url: str, params: Row | None = None) -> Reply:
            try:
                return login.request(url, params, policy=rate_limit_wait if github else wait_for_reset)
            except RateLimited as error:
                mend = "" if client.credential else " A token allows far more requests; name one in `token_env`."
                raise RateLimited(f"{error}{mend}", transient=True) from None

        yield get, client


def github_repositories(entry: GitHubOwner, context: Context) -> tuple[list[Item], list[str]]:
    source = entry.source()
    # In the order of creation, a repository that is made or renamed meanwhile moves no other between pages.
    order = {"per_page": _PAGE_SIZE, "sort": "created", "direction": "asc"}
    with _connected(source, context) as (get, client):
        reply = get(f"{source.url}/orgs/{entry.owner}/repos", order)
        if reply.status == 404:
            # A user's own list is the only one that shows their private repositories.
            me = get(f"{source.url}/user") if client.credential else None
            if me and me.status == 200 and str(member(me.json(), "login")).lower() == entry.owner.lower():
                reply = get(f"{source.url}/user/repos", order | {"affiliation": "owner"})
            else:
                reply = get(f"{source.url}/users/{entry.owner}/repos", order)
        missing = f"There is no organisation or user {entry.owner}. Check its spelling, and `url`."
        rows = _all_pages(
            reply, lambda last, _: get(last.next_url) if last.next_url else None, entry.max_pages, missing
        )
        return [
            _item(
                row,
                "full_name",
                row.get("fork"),
                row.get("archived"),
                row.get("has_issues") is False or row.get("disabled"),
            )
            for row in rows
        ], client.take_notes()


def gitlab_projects(entry: GitLabGroup, context: Context) -> tuple[list[Item], list[str]]:
    source, path = entry.source(), quote(entry.group, safe="")
    root = f"{source.url}/api/v4"
    params = {
        "include_subgroups": "true",
        "with_shared": "false",
        "order_by": "id",
        "sort": "asc",
        "per_page": _PAGE_SIZE,
    }
    missing = f"There is no group {entry.group}. Check its spelling; if it is private, name a token in `token_env`."
    with _connected(source, context) as (get, client):

        def rows_from(first: Reply, **only: str) -> list[Row]:
            # The links themselves are not followed: behind a proxy they often name the wrong host.
            def following(last: Reply, number: int) -> Reply | None:
                more = last.headers.get("X-Next-Page", "").strip() or last.next_url
                return get(url, params | only | {"page": number}) if more else None

            return _all_pages(first, following, entry.max_pages, missing)

        def ids(**only: str) -> set[int]:
            return {row["id"] for row in rows_from(get(url, params | only), **only)}

        reply = get(url := f"{root}/groups/{path}/projects", params)
        if reply.status == 404 and "/" in entry.group:  # a subgroup's path looks like a project's
            if (alone := get(f"{root}/projects/{path}")).status == 200 and numbered([row := alone.json()], "id"):
                return [_item(row, "path_with_namespace", False, False, False)], client.take_notes()
        elif reply.status == 404:
            reply = get(url := f"{root}/users/{path}/projects", params)
        rows = rows_from(reply)
        # A visitor may be shown neither field, but can filter by both.
        if not all("archived" in row and {"issues_enabled", "issues_access_level"} & row.keys() for row in rows):
            with_issues, archived = ids(with_issues_enabled="true"), ids(archived="true")
            rows = [
                {"issues_enabled": row["id"] in with_issues, "archived": row["id"] in archived} | row for row in rows
            ]
        return [
            _item(row, "path_with_namespace", row.get("forked_from_project"), row.get("archived"), _issues_off(row))
            for row in rows
        ], client.take_notes()


def why_no_tracker(source: Any, context: Context) -> str | None:
    """Ask whether a repository whose sync failed is gone or takes no issues. None if it is neither, or cannot say."""
    gone, off = "Its repository was not found: it is gone or private.", "Its repository's issues are turned off."
    if source.type not in ("github", "gitlab"):
        return None
    try:
        with _connected(source, context) as (get, _):
            if source.type == "github":
                reply = get(f"{source.url}/repos/{source.repo}")
            else:
                reply = get(f"{source.url}/api/v4/projects/{quote(source.project, safe='')}")
            found = reply.json()  # a web page, even with status 404, is not the tracker's word
            if reply.status in (404, 451):
                return gone
            if reply.status != 200 or not isinstance(found, dict):
                return None
            if source.type == "gitlab" and "issues_enabled" not in found and type(number := found.get("id")) is int:
                only = {"with_issues_enabled": "true", "id_after": number - 1, "id_before": number + 1}
                found["issues_enabled"] = get(f"{source.url}/api/v4/projects", only).json() != []
            return off if found.get("has_issues") is False or _issues_off(found) else None
    except SourceError:
        return None


def _issues_off(row: Row) -> bool:
    return row.get("issues_enabled") is False or row.get("issues_access_level") == "disabled"


def _item(row: Row, name_key: str, fork: object, archived: object, no_issues: object) -> Item:
    marks = {FORK: fork, ARCHIVED: archived, NO_ISSUES: no_issues}
    return Item(visible(row.get(name_key)), id=str(row["id"]), marks=tuple(mark for mark in marks if marks[mark]))


def _all_pages(first: Reply, following: Callable[[Reply, int], Reply | None], most: int, missing: str) -> list[Row]:
    """All or nothing: a page that fails must not pass for the end of the list."""
    rows: dict[int, Row] = {}
    reply = first
    for number in range(1, most + 1):
        if reply.status != 200:
            raise reply.failure(missing if reply.status == 404 and reply is first else "")
        if not numbered(page := reply.json(), "id"):
            raise SourceError(f"{reply.where} did not answer with a list of repositories. Check `url`.")
        before = len(rows)
        rows |= {row["id"]: row for row in page}
        if (after := following(reply, number + 1)) is None:
            return list(rows.values())
        if len(rows) == before:
            raise SourceError(f"{reply.where} keeps paging and lists nothing new. Check `url`, and any proxy.")
        reply = after
    raise SourceError(f"{first.where} is still paging after {most:,} pages. If there are so many, raise `max_pages`.")
