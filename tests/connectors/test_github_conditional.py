"""Conditional requests: a quiet repository costs no quota, and no change is hidden."""

import random
from datetime import UTC, datetime, timedelta

import pytest

from bugtide.connectors import Signals

from .fake_github import FakeGitHub
from .loopback import no_sleep
from .syncing import Mirror, signal

DAY = 86400


@pytest.fixture
def github(monkeypatch):
    monkeypatch.setenv("TOKEN", "hunter2")
    with no_sleep() as waits, FakeGitHub().limit(waits) as github:
        yield github


def test_a_quiet_night_is_free_whatever_came_before(github):
    mirror = Mirror(github.fill(3).source, token_env="TOKEN").sync()
    for new, cost in [(0, 0), (1, 1), (0, 0), (150, 3), (0, 0)]:
        github.skew += DAY
        github.fill(new, start=int(github.timestamp()) - 7200, step=1)
        mirror.sync()
        assert (github.quota_used, mirror.rows.keys()) == (cost, github.issues.keys())


def test_a_full_page_does_not_hide_the_next(github):
    mirror = Mirror(github.source, token_env="TOKEN").sync()
    for new in (99, 1, 1):
        github.skew += DAY
        github.fill(new, start=int(github.timestamp()) - 7200, step=1)
        assert mirror.sync().rows.keys() == github.issues.keys()


@pytest.mark.parametrize("seed", range(2))
def test_no_change_is_hidden(github, seed):
    rng, mirror = random.Random(seed), Mirror(github.fill(120).source, token_env="TOKEN").sync()
    for _ in range(8):
        github.skew += rng.choice([0, DAY])
        for number in rng.sample(sorted(github.issues), rng.choice([0, 1, 60, 110])):
            github.edit(number, labels=[str(rng.random())])
        for _ in range(rng.randrange(2)):
            github.add()
        mirror.sync(batches=rng.choice([1, None])).sync()
        labels = {number: issue["labels"] for number, issue in github.issues.items()}
        assert {number: row["labels"] for number, row in mirror.rows.items()} == labels


def test_the_signal_is_free_until_there_is_a_release(github):
    github.stars = {datetime.now(UTC).date() - timedelta(days=40): 1}
    github.release("v1.0", "2020-01-01T00:00:00Z")
    connector = signal(github.source, token_env="TOKEN")
    found = connector.fetch(Signals())
    github.skew += 3601
    assert (connector.fetch(found), github.quota_used) == (found, 0)
    github.release("v2.0", "2021-01-01T00:00:00Z")
    assert len(connector.fetch(found).releases) == 2
