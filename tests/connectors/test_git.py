"""The git signal, on repositories that git itself has made."""

import os
import time
from datetime import UTC, datetime, timedelta

import pytest
from pydantic import ValidationError

from bugtide.connectors import Signals, SourceError
from tests.connectors.loopback import Loopback, Response
from tests.connectors.real_git import ANN, BOB, GitServer, Repo, git, seconds
from tests.connectors.syncing import signal

LAST_MONTH = f"{datetime.now(UTC).replace(day=1) - timedelta(days=1):%Y-%m}"
MAILMAP = f"{ANN} A. P. <old@example.invalid>"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    return tmp_path / "cache" / "bugtide" / "git"


@pytest.fixture
def repo(tmp_path):
    return Repo(tmp_path / "origin").commit("2020-01-10", "2020-01-20", "2020-02-05", "2020-04-05", "2020-05-05")


def read(known=None, **settings):
    return signal({"type": "git"}, **{key: str(value) for key, value in settings.items()}).fetch(known or Signals())


def busy(found, name="commits"):
    return {month: value for month, value in found.monthly[name].items() if value}


def test_people_count_and_bots_and_merges_do_not(repo):
    repo.commit("2020-06-01", by=BOB, mailmap=MAILMAP).commit("2020-06-02").commit(
        "2020-06-03", by="A. P. <old@example.invalid>"
    )
    repo.commit("2020-06-04", by="Pat Jenkins <talbot@example.invalid>")
    for bot in ("dependabot[bot] <1+dependabot[bot]@example.invalid>", "Release Bot <r@example.invalid>"):
        repo.commit("2020-06-05", by=bot)
    repo.commit("2020-06-06", by="Mia <m@example.invalid>", merge=git(repo.folder, "rev-parse", "HEAD~5").strip())
    repo.commit("2020-02-29T23:59:59", committed="2020-07-01")
    found = read(path=repo.folder)
    assert busy(found) == {"2020-01": 2, "2020-02": 2, "2020-04": 1, "2020-05": 1, "2020-06": 4}
    assert (found.monthly["authors"]["2020-06"], found.monthly["commits"]["2020-03"]) == (3, 0)
    assert (max(found.monthly["commits"]), found.notes) == (LAST_MONTH, [])
    assert not any(word in repr(found).lower() for word in ("private", "hidden", "example.invalid"))


def test_tags_give_releases(repo):
    repo.tag("v1.0").tag("1.1.0", at="2020-05-09").tag("v1.2", at="2023-01-01")
    for other in ("v2.0.0-rc1", "latest", "backup-20200505", "parser@7.0.1"):
        repo.tag(other)
    found = read(path=repo.folder)
    assert {name: f"{at:%F}" for name, at in found.releases.items()} == {
        "v1.0": "2020-05-05",
        "1.1.0": "2020-05-09",
        "v1.2": "2020-05-05",
    }
    assert list(read(found, path=repo.folder, tags="parser@*").releases) == ["parser@7.0.1"]


def test_absurd_dates_neither_stretch_the_history_nor_lose_a_commit(repo):
    repo.commit(5, "2001-01-01", "2090-01-01", committed="2020-05-06").commit("2091-01-01")
    found = read(path=repo.folder)
    assert (min(found.monthly["commits"]), max(found.monthly["commits"])) == ("2020-01", LAST_MONTH)
    assert found.monthly["commits"]["2020-05"] == 3
    assert "1 commit" in found.notes[0]


def test_rewritten_history_is_counted_afresh(repo):
    before = read(path=repo.folder)
    git(repo.folder, "update-ref", "refs/heads/main", "HEAD~3")
    assert busy(read(before, path=repo.folder.as_posix())) == {"2020-01": 2}


def test_a_clone_is_known_only_from_its_cut_to_its_last_fetch(repo, tmp_path):
    clone = tmp_path / "clone"
    git(tmp_path, "clone", "-q", "--depth=3", repo.folder.as_uri(), clone, at="2020-08-15")
    found = read(path=clone)
    assert found.monthly["commits"] == {"2020-03": 0, "2020-04": 1, "2020-05": 1, "2020-06": 0, "2020-07": 0}
    assert not found.from_start and "shallow" in found.notes[0] and "out of date" in found.notes[1]

    repo.commit("2020-09-01")
    git(clone, "fetch", "-q", "--unshallow")
    # All its files are of one age, as in a copy, so their times prove nothing.
    assert max(read(found, path=clone).monthly["commits"]) == "2020-08"
    for name, day in (("config", "2020-08-15"), ("FETCH_HEAD", "2021-01-15")):
        os.utime(clone / ".git" / name, (seconds(day),) * 2)
    commits = read(found, path=clone).monthly["commits"]
    assert (min(commits), commits["2020-09"], max(commits)) == ("2020-01", 1, "2020-12")


def test_what_is_no_repository_is_named(repo, tmp_path, monkeypatch):
    (repo.folder / "src").mkdir()
    (repo.folder / "broken" / ".git").mkdir(parents=True)
    Repo(tmp_path / "empty")
    cases = {
        "origin/src": "top folder",
        "origin/broken": "not a git repo",
        "absent": "no folder",
        "empty": "no commits",
    }
    for path, words in cases.items():
        with pytest.raises(SourceError, match=words):
            read(path=tmp_path / path)
    monkeypatch.setenv("GIT_DIR", str(tmp_path / "empty" / ".git"))
    assert busy(read(url=repo.folder.as_uri()))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SourceError, match="not installed"):
        read(path=repo.folder)


@pytest.mark.parametrize(
    "url",
    [
        "ext::sh -c true",
        "helper::x",
        "helper://127.0.0.1/x",
        "--upload-pack=true",
        "ssh://-oProxyCommand=true/x",
        "git@127.0.0.1:-x",
        "http://127.0.0.1/a\nb",
        "http://me:hunter2@127.0.0.1/x",
        "http://hunter2@127.0.0.1/x",
        "http://127.0.0.1/x?token=hunter2",
    ],
)
def test_only_a_plain_address_is_taken(url):
    with pytest.raises(ValidationError) as caught:
        signal({"type": "git", "url": url})
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("url", ["https://h.invalid/a/b.git", "git@h.invalid:a/b.git", "ssh://git@[::1]:22/~a/b"])
def test_the_usual_addresses_are_taken(url):
    assert signal({"type": "git", "url": url}).name == f"git:{url}"


def test_a_repositorys_config_runs_nothing(repo, tmp_path):
    repo.commit("2020-06-01", mailmap=MAILMAP)
    (program := tmp_path / "program").write_text(f"#!/bin/sh\ntouch {tmp_path}/ran\nexit 1\n")
    program.chmod(0o755)
    head, _, message = git(repo.folder, "cat-file", "commit", "HEAD").partition("\n\n")
    signed = f"{head}\ngpgsig -----BEGIN PGP SIGNATURE-----\n x\n -----END PGP SIGNATURE-----\n\n{message}"
    signed = git(repo.folder, "hash-object", "-w", "-t", "commit", "--stdin", stdin=signed).strip()
    git(repo.folder, "update-ref", "HEAD", signed)
    git(repo.folder, "config", "uploadpack.allowFilter", "true")
    git(tmp_path, "clone", "-q", "--no-checkout", "--filter=blob:none", repo.folder.as_uri(), clone := tmp_path / "c")
    with (clone / ".git" / "config").open("a") as config:
        config.write(f"[core]\nfsmonitor={program}\npager={program}\n[gpg]\nprogram={program}\n")
        config.write(f'[log]\nshowSignature=true\n[remote "origin"]\nuploadpack={program}\n')
    assert sum(busy(read(path=clone)).values()) == 6
    assert not (tmp_path / "ran").exists()
    git(clone, "log", "-1", "--no-mailmap")
    assert (tmp_path / "ran").exists()  # as it would have for a careless reader


def test_an_address_is_fetched_into_a_cache_and_followed(repo, tmp_path, cache):
    repo.commit("2020-05-06", by="A. P. <old@example.invalid>", mailmap=MAILMAP).tag("v1.0")
    with GitServer(tmp_path) as server:
        url = f"{server.url}/origin"
        assert signal({"type": "git", "url": url}).check() and not cache.exists()
        first = read(url=url)
        assert first.monthly == read(path=repo.folder).monthly and first.monthly["authors"]["2020-05"] == 1
        git(repo.folder, "tag", "-d", "v1.0")
        git(repo.folder, "update-ref", "refs/heads/main", "HEAD~4")
        repo.commit("2020-07-01").tag("v2.0")
        second = read(first, url=url)
        assert (busy(second), list(second.releases)) == ({"2020-01": 2, "2020-07": 1}, ["v2.0"])

        (lock,) = (ref.with_suffix(".lock") for ref in cache.glob("*/refs/heads/fetched"))
        lock.touch()  # as a killed fetch leaves it
        repo.commit("2020-08-01")
        assert "2020-08" in busy(read(second, url=url))
        with pytest.raises(SourceError, match="not found"):
            read(url=f"{server.url}/absent")


def test_a_server_that_wants_a_password_or_hangs_is_given_up():
    wants_login = Response(status=401, headers={"WWW-Authenticate": 'Basic realm="x"'})
    with Loopback(lambda request: wants_login) as server:
        with pytest.raises(SourceError, match="prompts disabled"):
            read(url=f"{server.url}/x")
        server.latency, began = 60, time.monotonic()
        with pytest.raises(SourceError, match="`timeout`"):
            read(url=f"{server.url}/x", timeout=0.5)
        assert time.monotonic() - began < 20
