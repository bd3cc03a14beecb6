"""GitHub's issue listing and search on loopback, with their paging, limits and quirks."""

import base64
import copy
import hashlib
import json
import operator
import random
import re
import time
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

from . import github_shapes
from .loopback import Loopback, Response

_TIME = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ"


def stamp(when):
    """A datetime, epoch seconds or ready text, as trackers write it."""
    if isinstance(when, int | float):
        when = datetime.fromtimestamp(when, UTC)
    return when.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ") if isinstance(when, datetime) else when


class FakeGitHub(Loopback):
    """`with FakeGitHub() as github:`, then `add`, `edit` or delete from `issues`; `source` is its config entry.

    `skew` moves its clock. `cursors=False` pages by number, as Enterprise Server does. With `token` the repository
    is private, unless it is `public`. `old_names` redirect to `repo`. `transferred` issues redirect to another one.
    `limit` turns the rate limits on. Search reads `index` if that is set, as by `freeze_index`. `search_status` is
    an error to answer searches with, and `ties` says how search orders equal times: by `number`, always
    `ascending`, or at `random`. `stars` has the new stars by day, or is None for a server with no star history.
    """

    def __init__(self, repo="acme/widget", *, root="", cursors=True, token=None, latency=0.0):
        super().__init__(latency=latency)
        self.repo, self.root, self.cursors, self.token = repo, root, cursors, token
        self.issues = {}
        self.old_names = set()
        self.stars, self.releases = {}, []
        self.skew = 0
        self.public, self.has_issues, self.transferred = False, True, set()
        self.index, self.search_status, self.ties = None, None, "number"
        self.limits, self.refusals = None, 0
        self._waits, self._used = [], {}

    @property
    def source(self):
        return {"type": "github", "repo": self.repo, "url": self.url + self.root}

    def timestamp(self):
        return time.time() + self.skew + sum(self._waits)

    def limit(self, waits, core=60):
        """Keep GitHub's rate limits, on a clock that moves on by the `waits` of `no_sleep`."""
        self._waits = waits
        self.limits = {("core", False): core, ("search", False): 10, ("core", True): 5000, ("search", True): 30}
        return self

    @property
    def quota_used(self):
        """Of this hour's requests with a token."""
        return self._used.get(("core", True), (0, 0))[0]

    def freeze_index(self):
        self.index = copy.deepcopy(self.issues)

    @property
    def searches(self):
        return [request for request in self.requests if request.path.endswith("/search/issues")]

    def add(self, created_at=None, *, number=None, pull_request=False, **fields):
        """File an issue (now, by default) and return its number. Giving `closed_at` closes it."""
        number = number or next(reversed(self.issues), 0) + 1
        created_at = stamp(created_at or self.timestamp())
        closed_at = stamp(fields.pop("closed_at", None))
        self.issues[number] = {
            "id": 9_000_000 + number,
            "number": number,
            "title": "A private title",
            "state": "closed" if closed_at else "open",
            "state_reason": "completed" if closed_at else None,
            "labels": [],
            "created_at": created_at,
            "closed_at": closed_at,
            "updated_at": stamp(fields.pop("updated_at", closed_at or created_at)),
            **({"pull_request": github_shapes.PULL_REQUEST} if pull_request else {}),
            **fields,
        }
        return number

    def fill(self, count, start=1_600_000_000, step=3600):
        for i in range(count):
            self.add(start + i * step)
        return self

    def release(self, tag, published_at, **fields):
        times = {"created_at": published_at, "published_at": published_at}
        self.releases.insert(0, github_shapes.RELEASE | {"id": len(self.releases), "tag_name": tag} | times | fields)

    def edit(self, number, **fields):
        self.issues[number].update(updated_at=stamp(self.timestamp()), **fields)

    def close(self, number, reason="completed"):
        self.edit(number, state="closed", state_reason=reason, closed_at=stamp(self.timestamp()))

    def respond(self, request):
        sent = request.headers.get("Authorization")
        if self.token and sent and sent != f"Bearer {self.token}":
            return _error(401, "Bad credentials")
        path = request.path.removeprefix(self.root) if request.path.startswith(self.root) else ""
        response = self._route(request, path, visible=not self.token or sent or self.public)
        if sent and response.status == 200 and "ETag" not in response.headers:
            # The tag stands for the body and the token, not for later pages. Without a token it would save nothing.
            etag = response.headers["ETag"] = f'W/"{hashlib.sha256(repr([response.body, sent]).encode()).hexdigest()}"'
            if request.headers.get("If-None-Match") == etag:
                response = Response(status=304, headers={"ETag": etag})
        if self.limits is None:
            return response
        resource, period = ("search", 60) if path == "/search/issues" else ("core", 3600)
        key, now = (resource, bool(sent)), int(self.timestamp())
        used, reset = self._used.get(key, (0, 0))
        used, reset = (used, reset) if now < reset else (0, now + period)
        if used >= self.limits[key]:
            self.refusals += 1
            response = _error(403, "API rate limit exceeded")
        elif not (sent and response.status == 304):
            used += 1
        self._used[key] = used, reset
        counts = {"limit": self.limits[key], "remaining": max(self.limits[key] - used, 0), "used": used}
        for name, value in (counts | {"reset": reset, "resource": resource}).items():
            response.headers[f"x-ratelimit-{name}"] = value
        return response

    def _route(self, request, path, visible):
        if path == "/search/issues":
            return self._search(request, visible)
        home = f"{self.url}{self.root}/repositories"
        if path == "/repositories/43/issues/1":
            return Response(self._shown(self._blank(), "acme/elsewhere"))
        if visible and path == f"/repos/{self.repo}/releases":
            return self._paged(request, self.releases, 100)
        if visible and path == f"/repos/{self.repo}/stargazers/history" and self.stars is not None:
            return self._paged(request, self._weeks(), 30)
        found = re.fullmatch(r"/(?:repos/([^/]+/[^/]+)|repositories/42)(/issues(?:/([0-9]+))?)?", path)
        if found and found[1] in self.old_names:
            return _moved(f"{home}/42{found[2] or ''}?{request.target.partition('?')[2]}")
        if not (found and visible and found[1] in (None, self.repo)):
            return _error(404, "Not Found")
        if not found[2]:
            etag = f'W/"{self.repo}-{self.has_issues}"'
            if request.headers.get("If-None-Match") == etag:
                return Response(status=304)
            return Response(github_shapes.repository(self.repo, self.has_issues), headers={"ETag": etag})
        if not found[3]:
            return self._listing(request, f"{home}/42/issues", {})
        if (number := int(found[3])) in self.transferred:
            return _moved(f"{home}/43/issues/1")
        return Response(self._shown(self.issues[number])) if number in self.issues else _error(410, "It was deleted")

    def _weeks(self):
        """Newest first. They begin on Sunday, at midnight in a zone seven hours behind UTC."""
        today = datetime.fromtimestamp(self.timestamp(), UTC).date()
        day, weeks = min(self.stars, default=today), []
        day -= timedelta(days=day.isoweekday() % 7)
        while day <= today:
            days = [self.stars.get(day + timedelta(days=offset), 0) for offset in range(7)]
            start = datetime(day.year, day.month, day.day, 7, tzinfo=UTC)
            weeks.insert(0, {"week": int(start.timestamp()), "total": sum(days), "days": days})
            day += timedelta(days=7)
        return weeks

    def _paged(self, request, rows, most):
        size, page = min(int(request.param("per_page", 30)), most), int(request.param("page", 1))
        link = f'<{self.url}{request.path}?per_page={size}&page={page + 1}>; rel="next"'
        return Response(rows[(page - 1) * size : page * size], headers={"Link": link} if rows[page * size :] else {})

    def _blank(self):
        other = FakeGitHub()
        return other.issues[other.add()]

    def _shown(self, row, repo=None):
        return github_shapes.ISSUE | row | {"repository_url": f"{self.url}{self.root}/repos/{repo or self.repo}"}

    def _search(self, request, visible):
        if self.search_status:
            return _error(self.search_status, "Search is not available")
        rows = list((self.issues if self.index is None else self.index).values())
        terms = request.param("q").split()
        if not visible or f"repo:{self.repo}" not in terms or not {"is:issue", "is:pr"} & set(terms):
            return _error(422, "Validation Failed")
        for name, _, value in (term.partition(":") for term in terms):
            if name == "is":
                rows = [row for row in rows if ("pull_request" in row) == (value == "pr")]
            elif name != "repo":
                if not (bounds := re.fullmatch(rf">=({_TIME})|({_TIME})\.\.({_TIME})", value)):
                    return _error(422, "Validation Failed")
                low, high, field = bounds[1] or bounds[2], bounds[3] or "9", f"{name}_at"
                rows = [row for row in rows if low <= row[field] <= high]
        size, page = min(int(request.param("per_page", 30)), 100), int(request.param("page", 1))
        if page * size > 1000:
            return _error(422, "Only the first 1000 search results are available")
        descending = request.param("order", "desc") == "desc"
        if self.ties == "random":
            random.Random(len(self.requests)).shuffle(rows)
        else:
            rows.sort(key=operator.itemgetter("number"), reverse=descending and self.ties == "number")
        rows.sort(key=operator.itemgetter(request.param("sort") + "_at"), reverse=descending)
        items = [self._shown(row) | {"score": 1.0} for row in rows[(page - 1) * size : page * size]]
        return Response(
            {"total_count": len(rows), "incomplete_results": False, "items": items, "search_type": "lexical"}
        )

    def _listing(self, request, address, headers):
        state, since = request.param("state", "open"), request.param("since", "")
        size, page = min(int(request.param("per_page", 30)), 100), int(request.param("page", 1))
        descending = request.param("direction", "desc") == "desc"
        sort = request.param("sort", "created") + "_at"

        def key(issue):
            return [issue[sort], issue["number"]]

        rows = [i for i in list(self.issues.values()) if state in ("all", i["state"]) and i["updated_at"] >= since]
        rows = [row for row in rows if self.has_issues or "pull_request" in row]
        rows = [] if since.startswith("1970") else sorted(rows, key=key, reverse=descending)
        if after := request.param("after"):
            last = json.loads(base64.b64decode(after))
            rows = [row for row in rows if (key(row) < last if descending else key(row) > last)]
        elif self.cursors and page * size > 1000:
            return _error(422, "Pagination with the page parameter is not supported for large datasets")
        else:
            rows = rows[(page - 1) * size :]
        if len(rows) > size:
            params = {name: values[0] for name, values in request.query.items()} | {"page": page + 1}
            if self.cursors:
                params["after"] = base64.b64encode(json.dumps(key(rows[size - 1])).encode())
            headers["Link"] = f'<{address}?{urlencode(params)}>; rel="next"'
        return Response([self._shown(row) for row in rows[:size]], headers=headers)


def _error(status, message):
    return Response({"message": message, "documentation_url": github_shapes.LINK}, status)


def _moved(location):
    return Response({"message": "Moved Permanently", "url": location}, 301, {"Location": location})
