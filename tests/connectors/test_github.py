import itertools
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from bugtide.connectors import Context, SourceError
from bugtide.connectors.github import GitHubConnector, GitHubSettings
from bugtide.connectors.github.token import find_token

from .fake_github import FakeGitHub
from .loopback import Response, in_turn, no_sleep
from .syncing import Mirror, connect


@pytest.fixture(autouse=True)
def waits():
    with no_sleep() as waits:
        yield waits


@pytest.fixture
def github():
    with FakeGitHub() as github:
        yield github


def test_issues_become_records_and_pull_requests_do_not(github):
    github.add("2020-01-01T00:00:00Z", labels=[{"name": "Bug"}, "plain", {}], type={"name": "Task"})
    github.add("2020-01-02T00:00:00Z", pull_request=True)
    github.add("2020-01-03T00:00:00Z", closed_at="2020-02-03T04:05:06Z", state_reason="not_planned", type=None)
    github.add("2020-01-04T00:00:00Z", closed_at="2020-02-03T04:05:06Z", state="open", state_reason="reopened")
    del github.issues[github.add("2020-01-05T00:00:00Z", state="closed")]["state_reason"]
    github.add("nonsense", labels=["\ud800"], type=[])
    rows = Mirror(github.source).sync().rows
    assert list(rows) == [1, 3, 4, 5, 6]
    assert (rows[1]["labels"], rows[1]["issue_type"]) == (["Bug", "plain"], "Task")
    assert rows[1]["created_at"] == datetime(2020, 1, 1, tzinfo=UTC)
    assert [(rows[n]["resolution"], rows[n]["closed_at"], rows[n]["closed_at_approximate"]) for n in (3, 4, 5)] == [
        ("not_planned", datetime(2020, 2, 3, 4, 5, 6, tzinfo=UTC), False),
        (None, None, False),
        (None, datetime(2020, 1, 5, tzinfo=UTC), True),
    ]
    assert rows[6]["created_at"] is None
    assert "private" not in str(rows)


def test_link_is_followed_past_the_depth_where_page_numbers_fail(github):
    mirror = Mirror(github.fill(1250).source).sync()
    assert mirror.delivered == list(range(1, 1251))
    assert mirror.requests == 14
    assert "since" not in github.requests[0].query
    assert github.requests[12].path == "/repositories/42/issues"


def test_pages_of_nothing_but_pull_requests_are_not_the_end(github):
    for i in range(1200):
        github.add(1e9 + i, pull_request=True)
    github.add()
    assert list(Mirror(github.source).sync().rows) == [1201]


@pytest.mark.parametrize("skew", [0, -86400 * 3, 86400 * 3])
def test_later_syncs_read_only_what_changed_by_the_servers_clock(github, skew):
    github.skew = skew
    mirror = Mirror(github.fill(150).source).sync()
    assert (mirror.sync().delivered, mirror.requests) == ([], 2)
    github.skew -= 60  # a change that committed late
    github.close(7, "duplicate")
    github.add()
    assert mirror.sync().delivered == [7, 151]
    assert mirror.rows[7]["resolution"] == "duplicate"


@settings(max_examples=10)
@given(st.booleans(), st.integers(1, 4), st.randoms(use_true_random=True))
def test_nothing_is_lost_to_kills_edits_and_deletions(cursors, kill_after, random):
    def disturb():
        github.skew += 3600
        github.close(random.choice(list(github.issues)))
        for number in random.sample(list(github.issues), random.randrange(4)):
            del github.issues[number]
        github.add(number=next(numbers))

    numbers = itertools.count(351)
    with FakeGitHub(cursors=cursors) as github:
        mirror = Mirror(github.fill(350).source).sync(kill_after, disturb).sync(between=disturb)
        assert {number for number in github.issues if number <= 350} <= set(mirror.rows)
        fresh = Mirror(github.source).sync().rows
        assert fresh.items() <= mirror.sync().rows.items()


def test_a_resumed_sync_goes_on_where_it_stopped_and_catches_up(github):
    mirror = Mirror(github.fill(450).source).sync(batches=3)
    github.close(5)
    github.skew = 86400
    assert mirror.sync().delivered == [*range(201, 451), 5]


def test_a_place_that_is_lost_starts_the_scan_again():
    with FakeGitHub(cursors=False) as github:
        mirror = Mirror(github.fill(450).source).sync(batches=2)
        for number in range(1, 151):
            del github.issues[number]
        assert set(mirror.sync().rows) == set(range(1, 451))

        mirror = Mirror(github.source).sync(batches=2)
        github.intercept = in_turn(Response({"message": "expired cursor"}, 422), None)
        assert set(mirror.sync().rows) == set(github.issues)


def test_a_renamed_repository_is_followed_with_its_token(github, monkeypatch):
    monkeypatch.setenv("TOKEN", "hunter2")
    github.token, github.old_names = "hunter2", {"acme/gadget"}
    mirror = Mirror(github.fill(120).source, repo="acme/gadget", token_env="TOKEN").sync()
    assert len(mirror.rows) == 120
    assert [note for note in mirror.notes if "renamed to acme/widget" in note] == mirror.notes != []


def test_disabled_issues_are_an_error_whenever_they_are_disabled(github):
    github.fill(3).add(pull_request=True)
    mirror = Mirror(github.source).sync()
    github.has_issues = False
    for attempt in (connect(github.source).check, Mirror(github.source).sync, mirror.sync):
        with pytest.raises(SourceError, match="Issues are disabled in acme/widget"):
            attempt()


def test_with_a_token_a_quiet_night_costs_none_of_the_quota(github, waits, monkeypatch):
    monkeypatch.setenv("TOKEN", "hunter2")
    source = github.limit(waits).fill(3).source | {"token_env": "TOKEN"}
    Mirror(source).sync().sync().sync()
    assert f"{5000 - 3 - 0 - 0 - 2} requests left" in connect(source).check()


def test_enterprise_server():
    with FakeGitHub(root="/api/v3", cursors=False) as github:
        mirror = Mirror(github.fill(250).source).sync()
        assert (len(mirror.rows), mirror.requests) == (250, 4)
        with pytest.raises(SourceError, match="/api/v3"):
            connect(github.source, url=github.url).check()


def test_a_link_to_another_host_gets_no_token(github, monkeypatch):
    monkeypatch.setenv("TOKEN", "hunter2")
    with FakeGitHub() as other:
        github.intercept = in_turn(Response([], headers={"Link": f'<{other.url}/repositories/42/issues>; rel="next"'}))
        Mirror(github.source, token_env="TOKEN").sync()
    assert github.requests[0].headers["Authorization"] == "Bearer hunter2"
    assert other.requests[0].headers["Authorization"] is None


def test_the_usual_variables_serve_only_github_com(github, monkeypatch):
    public = GitHubSettings(repo="a/b")
    assert find_token(public, Context())[0] is None
    monkeypatch.setenv("GH_TOKEN", "second")
    assert find_token(public, Context())[0] == "second"
    monkeypatch.setenv("GITHUB_TOKEN", "first")
    assert find_token(public, Context())[0] == "first"
    assert find_token(GitHubSettings(repo="a/b", token_block="b"), Context(load_block=str.upper))[0] == "B"
    assert find_token(GitHubSettings(repo="a/b", url="http://api.github.com"), Context())[0] is None
    assert "without a token" in connect(github.source).check()
    assert github.requests[0].headers["Authorization"] is None


@pytest.mark.parametrize("status", [403, 429])
@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({"x-ratelimit-remaining": 0, "x-ratelimit-reset": 1_000_000_100}, [101, 102]),
        ({"x-ratelimit-remaining": 0, "x-ratelimit-reset": 999_999_000}, [1, 2]),
        ({"x-ratelimit-remaining": 0, "x-ratelimit-reset": 1_000_000_100, "Retry-After": 7}, [7, 7]),
        ({"x-ratelimit-remaining": 4000, "x-ratelimit-reset": 1_000_000_100}, [60, 120]),
    ],
    ids=["primary", "reset-has-passed", "retry-after", "secondary"],
)
def test_rate_limits_are_waited_out(github, waits, status, headers, expected):
    date = {"Date": "Sun, 09 Sep 2001 01:46:40 GMT"}  # epoch second 1,000,000,000
    limited = Response({"message": "You have exceeded a secondary rate limit"}, status, headers | date)
    github.intercept = in_turn(limited, limited, None)
    assert len(Mirror(github.fill(3).source).sync().rows) == 3
    assert waits == expected


def test_a_spent_quota_keeps_what_was_read_and_says_how_to_get_more(github, waits):
    github.limit(waits, core=3).search_status = 404
    mirror = Mirror(github.fill(450).source)
    with pytest.raises(SourceError, match="max_wait.*Without a token") as caught:
        mirror.sync()
    assert (caught.value.transient, len(mirror.rows), waits) == (True, 200, [])
    github.limit(waits).skew += 3600
    assert len(mirror.sync().rows) == 450


@pytest.mark.parametrize(
    ("response", "complaint", "transient"),
    [
        (Response({"message": "Not Found"}, 404), "acme/widget was not found.*private", False),
        (Response({"message": "Bad credentials"}, 401), "token in TOKEN is wrong", False),
        (Response({"message": "Resource not accessible"}, 403), "denied", False),
        (Response({"message": "Issues are disabled for this repo"}, 410), "disabled", False),
        (Response({"message": "Use cursors"}, 422), "Use cursors", False),
        (Response("<html><title>Unicorn!</title>", 502), "502", True),
        (Response("<html><title>Sign in</title>"), "blocks the API", False),
        (Response({"message": "hunter2 is no good"}), "list of issues", False),
        (Response([{"title": "no number"}]), "list of issues", False),
    ],
)
def test_an_error_is_never_read_as_no_issues(github, monkeypatch, response, complaint, transient):
    monkeypatch.setenv("TOKEN", "hunter2")
    github.intercept = in_turn(response)
    mirror = Mirror(github.source, token_env="TOKEN")
    with pytest.raises(SourceError, match=complaint) as caught:
        mirror.sync()
    assert (caught.value.transient, mirror.cursor) == (transient, None)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("new_links", "new_issues", "complaint", "requests"),
    [(False, True, "keeps paging", 2), (True, False, "keeps paging", 11), (True, True, "max_pages", 20)],
)
def test_endless_paging_is_refused(github, new_links, new_issues, complaint, requests):
    def endless(request):
        n = len(github.requests)
        return Response([{"number": n * new_issues}], headers={"Link": f'</more?after={n * new_links}>; rel="next"'})

    github.intercept = endless
    with pytest.raises(SourceError, match=complaint):
        Mirror(github.source, max_pages=20).sync()
    assert len(github.requests) == requests


@pytest.mark.parametrize(
    "address",
    [
        "github:acme/widget.js",
        "https://github.com/acme/widget.js",
        "https://www.github.com/acme/widget.js/issues?q=is%3Aopen",
        "github.com/acme/widget.js.git",
        "git@github.com:acme/widget.js.git",
        "github:https://github.com/acme/widget.js/",
    ],
)
def test_addresses(address):
    connector = connect(GitHubConnector.from_address(address))
    assert (connector.name, connector.settings.url) == ("github:acme/widget.js", "https://api.github.com")


def test_the_name_carries_any_host_but_github_com():
    assert (
        connect({"type": "github", "repo": "a/b", "url": "https://code.invalid/api/v3"}).name
        == "github:a/b@code.invalid"
    )


def test_other_addresses():
    assert GitHubConnector.from_address("https://corp.ghe.com/a/b/issues")["url"] == "https://api.corp.ghe.com"
    for address in ("bugs.csv", "debian:apt", "https://github.com.tracker.invalid/a/b"):
        assert GitHubConnector.from_address(address) is None


@pytest.mark.parametrize("repo", ["widget", "a/b/c", "a/..", "../b", "a/b?state=open", "a/b\n"])
def test_a_repo_must_be_owner_and_name(repo):
    with pytest.raises(ValidationError, match="OWNER/REPO"):
        GitHubSettings(repo=repo)
