"""Signals from files, GitHub, Jira, popcon and plugins."""

import csv
import json
import os
import random
from collections import Counter
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import openpyxl
import pytest

from bugtide.connectors import Signals, SourceError
from bugtide.connectors.signals.versions import release_key, releases_among
from tests.connectors.fake_github import FakeGitHub
from tests.connectors.fake_jira import FakeJira
from tests.connectors.loopback import Loopback, Response, no_sleep
from tests.connectors.plugins import on_path, write_package
from tests.connectors.syncing import Mirror, connect, signal

TODAY = datetime.now(UTC).date()
DAY = timedelta(days=1)
USE = {"installs": {"2020-01": 1200, "2020-02": 0, "2020-04": 7}}


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        (path := tmp_path / "use").write_bytes(content.encode() if isinstance(content, str) else content)
        return signal({"type": "file", "path": str(path)}, **settings).fetch(Signals())

    return read


@pytest.mark.parametrize(
    "content",
    [
        "month,installs\n2020-04,7\n2020-01,1200\n2020-02,0\n",
        'Use\n\nMonth,Installs,note\nJan 2020,"1,200",a\nFeb 2020,0,\nMar 2020,,b\nApr 2020,7,\nTotal,1207,\n',
        "Monat;installs\r\n01.01.2020;1.200,0\r\n01.02.2020;0\r\n01.03.2020;n/a\r\n01.04.2020;7\r\n".encode("utf-16"),
        ",year,month,installs,issues\n0,2020,1,1200,5\n1,2020,2,0,5\n2,2020,4,7,5\n",
        json.dumps([{"month": month, "installs": value} for month, value in USE["installs"].items()]),
    ],
)
def test_a_file_of_months_as_people_save_it(read, content):
    assert read(content).monthly == USE


def test_a_workbook_and_the_month_in_which_it_was_saved(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "use.xlsx"
    book.active.append(["month", "installs"])
    for month, value in (USE["installs"] | {"2020-05": 1}).items():
        book.active.append([date.fromisoformat(f"{month}-01"), value])
    book.save(path)
    os.utime(path, (datetime(2020, 5, 3, tzinfo=UTC).timestamp(),) * 2)
    assert signal({"type": "file", "path": str(path)}).fetch(Signals()).monthly == USE


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("month,installs\n", "no rows"),
        ("when,installs\n2020-01,3\n", "needs a column `month`"),
        ("month,installs\n2020-01-01,3\n2020-01-02,4\n", "line 2 and line 3 are both for '2020-01'"),
        ("month,installs\n2020-Q1,3\n", "not a month"),
        ("month,installs\n2020-01,3\n2020-02,-4\n", "line 3 has '-4'"),
        ("month,installs\n2020-01,3\n2020-02,many\n", "line 3 has 'many'"),
        ("month,kind\n2020-01,a\n", "no column of numbers"),
        ("version,released_at\n1.0,soon\n", "line 2 has 'soon'"),
    ],
)
def test_a_bad_file_names_the_fault(read, content, words):
    with pytest.raises(SourceError, match=words):
        read(content)


def test_a_file_of_releases_and_a_choice_of_columns(read):
    found = read("Version,Date\n1.10,2020-01-05\n2.0-beta,2020-02-01\n2.0,\n")
    assert found.releases == {"1.10": datetime(2020, 1, 5, tzinfo=UTC)}
    assert read("month,Test hours,issues\n2020-01,1.5,3\n", include=["issues"]).monthly == {"issues": {"2020-01": 3}}


def test_real_files_are_read_as_they_are(data_dir, read):
    for path in sorted((data_dir / "signals").glob("*.csv")):
        rows, found = list(csv.DictReader(path.read_text().splitlines())), read(path.read_bytes())
        if "version" in rows[0]:
            assert found.releases == {row["version"]: datetime.fromisoformat(row["released_at"]) for row in rows}
            assert len(releases_among(found.releases)) == len({release_key(row["version"]) for row in rows}), path
        else:
            assert found.monthly == {key: {r["month"]: float(r[key]) for r in rows} for key in list(rows[0])[1:]}
    head = (data_dir / "panel.csv").read_text().splitlines()[:20]
    assert list(read("\n".join(head)).monthly) == ["prs", "commits", "authors", "stars"]


@pytest.mark.parametrize(
    ("tags", "releases"),
    [
        ("curl-7_50_0 curl-7_51_0 curl-7_52_0-rc1 before_merge", "curl-7_50_0 curl-7_51_0"),
        ("go1.20 go1.21rc2 go1.21beta1 weekly.2011-01-02", "go1.20"),
        ("v1.0.0 v1 v2.0.0.M1 v2.0.0b2 v2.0.0.dev0 v2.0.0-0 v2.0.0.Final v255", "v1.0.0 v2.0.0.Final v255"),
        ("old-0.9 v1.0 ui@5.0 ui@5.1 v1.1 ui@5.2 ui@5.3 v1.2 cli@0.1", "old-0.9 v1.0 v1.1 v1.2"),
    ],
)
def test_which_tags_are_releases(tags, releases):
    dated = {tag: datetime(2020, 1, 1 + day, tzinfo=UTC) for day, tag in enumerate(tags.split())}
    assert set(releases_among(dated)) == set(releases.split())


@pytest.fixture
def github():
    with no_sleep() as waits, FakeGitHub() as github:
        github.waits = waits
        yield github


def by_month(days):
    """The months that have been over for a day."""
    months = Counter()
    for day, count in days.items():
        months[f"{day:%Y-%m}"] += count
    return {month: count for month, count in months.items() if month < f"{TODAY - DAY:%Y-%m}"}


def test_stars_are_read_within_the_quota_over_several_runs_and_then_cost_nothing(github):
    rng, first = random.Random(1), (TODAY - 1500 * DAY).replace(day=15)
    github.stars = {first + n * DAY: rng.randrange(5) for n in range((TODAY - first).days + 1)}
    github.release("v1.0", "2020-01-01T00:00:00Z")
    github.release("v1.1", "2020-02-01T00:00:00Z", prerelease=True)
    github.limit(github.waits, core=19)
    found, expected = signal(github.source).fetch(Signals()), by_month(github.stars)
    assert len(github.requests) == 4 and "rate limit" in found.notes[0] and not found.from_start
    assert 20 < len(found.monthly["stars"]) < 30 and found.monthly["stars"].items() <= expected.items()
    for _ in range(2):
        github.skew += 3601
        found = signal(github.source).fetch(found)
    assert (found.monthly["stars"], list(found.releases), found.notes) == (expected, ["v1.0"], [])

    github.limits = None
    github.requests.clear()
    assert signal(github.source).fetch(found) == found
    assert [request.path for request in github.requests] == ["/repos/acme/widget/releases"]
    github.outage = 500
    again = signal(github.source).fetch(replace(found, cursor={}))
    assert (again.monthly, again.releases, len(again.notes)) == (found.monthly, found.releases, 2)
    assert github.refusals == 0


def test_stars_catch_up_after_a_long_pause(github):
    first = (TODAY - 900 * DAY).replace(day=15)
    github.stars = {first + n * DAY: 1 + n % 3 for n in range((TODAY - first).days + 1)}
    everything, then = github.stars, TODAY - 300 * DAY
    github.stars, github.skew = {day: n for day, n in everything.items() if day <= then}, -300 * 86_400
    old = signal(github.source).fetch(Signals())
    old.cursor["stars"]["stop"] = f"{then:%Y-%m}"
    github.stars, github.skew = everything, 0
    github.requests.clear()
    assert signal(github.source).fetch(old).monthly["stars"] == by_month(everything)
    assert len(github.requests) == 3


def test_a_server_with_no_star_history_still_gives_releases(github):
    github.stars = None
    for minor in range(120):
        github.release(f"v1.{minor}", "2020-01-01T00:00:00Z")
    found = signal(github.source).fetch(Signals())
    assert (found.monthly, len(found.releases)) == ({}, 120) and "no star history" in found.notes[0]


def pulls(github, count):
    rng, months = random.Random(2), Counter()
    for n in range(count):
        created, is_pull = datetime(2020, 1, 5, tzinfo=UTC) + n * DAY, rng.random() < 0.6
        github.add(created, pull_request=is_pull)
        months[f"{created:%Y-%m}"] += is_pull
    return months


def counted_pulls(mirror):
    return connect(mirror.source).signals(mirror.cursor).monthly.get("pull_requests", {})


def test_pull_requests_count_once_however_the_sync_is_cut(github):
    expected, mirror = pulls(github, 350), Mirror(github.source)
    for _ in range(2):
        mirror.sync(batches=2)
        assert counted_pulls(mirror).items() <= expected.items()
    for number in range(1, 40):
        github.edit(number)
    counts = counted_pulls(mirror.sync().sync())
    assert +Counter(counts) == expected and counts["2022-01"] == 0


def test_pull_requests_that_were_skipped_are_unknown_until_a_full_listing(github):
    expected = pulls(github, 900)
    mirror = Mirror(github.limit(github.waits, core=18).source).sync()
    partial = counted_pulls(mirror)
    assert github.searches and partial and partial.items() < expected.items()

    github.limits = None
    for number in range(1, 40):
        github.edit(number)
    older = Mirror(github.source)
    older.cursor = {"since": mirror.cursor["since"]}
    assert counted_pulls(older.sync()) == {}
    mirror.cursor = connect(github.source).restart(mirror.cursor)
    assert +Counter(counted_pulls(mirror.sync())) == expected


def test_jira_gives_the_versions_that_are_out():
    with FakeJira(cloud=True) as jira:
        jira.versions = [
            {"name": "1.0", "released": True, "releaseDate": "2010-07-06"},
            {"name": "1.1", "released": True},
            {"name": "2.0 Beta 1", "released": True, "releaseDate": "2011-01-01"},
            {"name": "2.0", "released": False, "releaseDate": "2011-02-01"},
        ]
        found = signal(jira.source).fetch(Signals())
        assert found.releases == {"1.0": datetime(2010, 7, 6, tzinfo=UTC)}
        assert connect(jira.source).signals(Mirror(jira.fill(2).source).sync().cursor) == found


def test_popcon_gives_the_installs_of_an_average_day():
    def figures(vote):
        return {"vote": vote, "old": 2 * vote, "recent": vote, "no_files": 0}

    last = (TODAY - 2 * DAY).replace(day=1) - DAY
    days = {"2020-01-01": figures(10), "2020-01-02": figures(20), "2020-01-03": figures(0), "2020-03-01": figures(1)}
    days |= {str(last): figures(2), str(TODAY): figures(3)}

    def respond(request):
        wanted = {
            day: one for day, one in days.items() if request.param("from_date") <= day <= request.param("to_date")
        }
        return Response({"g++": wanted} if request.param("packages") == "g++" else {})

    with Loopback(respond) as server:
        popcon = signal({"type": "popcon", "url": server.url, "package": "g++"})
        found = popcon.fetch(Signals())
        assert found.monthly == {"installs": {"2020-01": 60, "2020-03": 4, f"{last:%Y-%m}": 8}}
        assert popcon.fetch(found) == found and len(server.requests) == 1
        assert popcon.check() == f"12 installs on {TODAY}"
        with pytest.raises(SourceError, match="no figures for gcc"):
            signal({"type": "popcon", "url": server.url, "package": "gcc"}).fetch(Signals())


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return {}", "dict in place of Signals"),
        ("return Signals({'a': {'2020-13': 1}})", "not written as 2024-03"),
        ("return Signals({'a': {'2020-01': float('nan')}})", "not a number"),
        ("return Signals({'a': [1]})", "`monthly`"),
        ("return Signals(releases={'1.0': '2020-01-01'})", "`releases`"),
        ("return Signals(cursor={1: 2})", "not plain JSON"),
        ("known.monthly.clear(); raise SystemExit(0)", "SystemExit"),
        ("pass\nimport no_such_library", "cannot be imported"),
        ("pass\nPlugin = Connector", "not a subclass of SignalConnector"),
    ],
)
def test_a_faulty_plugin_is_named_and_spoils_nothing(tmp_path, body, words):
    code = (
        "from bugtide.connectors import *\nclass Plugin(SignalConnector):\n settings_model, name = SourceSettings, 'x'"
    )
    package = write_package(tmp_path, "odd", f"{code}\n def fetch(self, known): {body}", "bugtide.signals")
    known = Signals(dict(USE))
    with on_path(tmp_path), pytest.raises(SourceError, match=rf"The odd signal \(from {package}\).*{words}"):
        signal({"type": "odd"}).fetch(known)
    assert known.monthly == USE
