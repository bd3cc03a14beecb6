"""The short cuts in reading replies, and the benchmarks' Debian, against replies recorded from debbugs 2.6.4."""

import pytest

from benchmarks.speed import debian
from bugtide.connectors.debian import client, envelope


@pytest.fixture
def recorded(data_dir):
    return lambda name: (data_dir / "recorded" / "debbugs" / f"{name}.response.xml").read_bytes()


@pytest.mark.parametrize("name", ["get_status-many", "get_status-non-ascii", "get_bugs-src-both"])
def test_trimming_a_reply_changes_nothing_that_is_read(recorded, name):
    method = name.partition("-")[0]
    read = client._statuses if method == "get_status" else client._numbers
    whole, trimmed = (envelope.result(recorded(name), method, trim=trim) for trim in (False, True))
    assert read(whole) == read(trimmed) and read(whole)
    assert len(list(trimmed.iter())) < len(list(whole.iter())) / 2


def test_the_benchmarks_debian_sends_every_field_of_a_real_one(recorded):
    def shapes(reply):
        statuses = envelope.fields(envelope.result(reply, "get_status")).values()
        fields = (envelope.fields(status).items() for status in statuses)
        return {name for each in fields for name, _ in each}

    archive = debian.Archive(20, 500, 0, 1_800_000_000)
    reply = debian._ENVELOPE.format("get_status", archive.get_status(*map(str, range(1001, 1501)))).encode()
    assert shapes(reply) == shapes(recorded("get_status-many"))
    bugs = client._statuses(envelope.result(reply, "get_status"))
    assert all(bugs[partner].merged_with == [number] for number, bug in bugs.items() for partner in bug.merged_with)
    listed = debian._ENVELOPE.format("get_bugs", archive.get_bugs("src", "pkg00003", "archive", "both")).encode()
    ours = {number for number, bug in bugs.items() if bug.sources == ["pkg00003"]}
    assert client._numbers(envelope.result(listed, "get_bugs")) == ours != set()
