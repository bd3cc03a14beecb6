"""The commands with a lake in a bucket. A lake on a disk gives the expected values."""

import os
import tempfile
from dataclasses import replace
from io import BytesIO
from itertools import count, product
from pathlib import Path
from threading import Event

import pyarrow.parquet as pq
import pytest

from bugtide.pipelines.config import load_config
from bugtide.pipelines.errors import BugtideError
from bugtide.pipelines.lake import Lake, lease
from bugtide.pipelines.run.lake_checks import check_workers
from bugtide.pipelines.run.plan import plan_run
from tests.connectors.fake_github import FakeGitHub
from tests.pipelines.histories import records_csv, report_dates
from tests.pipelines.s3_server import SECRET, Prefix, refusal, running_s3

NIGHTS = [("--as-of", f"2018-12-{day:02}") for day in range(1, 29)]
CSV = "id,created_at,components\n" + "".join(
    f"{n},{when:%Y-%m-%d},part{n}\n" for n, when in enumerate(report_dates([5] * 11))
)
#: Too few for a fit, which keeps a night short.
FEW = records_csv(report_dates([1] * 4))


@pytest.fixture(scope="module")
def server():
    with running_s3() as server:
        yield server


@pytest.fixture
def place(desk, server, monkeypatch):
    monkeypatch.setattr(lease, "RENEWAL_SECONDS", 0.5)
    return Prefix(server, monkeypatch)


def rows(place, table):
    return pq.read_table(BytesIO(place.read(f"published/{table}.parquet"))).to_pylist()


def tables(place):
    names = [key.split("/")[1].removesuffix(".parquet") for key in place.files() if key.startswith("published/")]
    return {name: rows(place, name) for name in names if name not in ("runs", "alerts")}


def days(place):
    return [row["as_of"].day for row in rows(place, "mtbf")]


def move_to_a_new_folder(desk):
    desk.folder = desk.folder.rename(desk.folder.with_name(f"{desk.folder.name}+"))
    os.chdir(desk.folder)


def test_every_command_works_from_a_machine_that_keeps_nothing(desk, place, monkeypatch, tmp_path_factory):
    disk, temporary = tmp_path_factory.mktemp("disk"), tmp_path_factory.mktemp("temporary")
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    with FakeGitHub() as github:
        github.fill(5, step=86_400)
        kept = [desk.file_project("a", CSV, survival={"population": 1000, "start": "2018-01-01"})]
        kept += [{"name": "live", "sources": [github.source], "signals": [github.source]}]
        github.release("v1.0", "2015-01-01T00:00:00Z")
        desk.configure(*kept, desk.file_project("dropped", FEW), lake=place.address)
        checked = desk.command("check", "--json").json
        assert checked["ok"] and place.address in checked["checks"][1]["message"] and not place.files()
        assert f"no results in {place.address}" in desk.command("status").err
        for night in NIGHTS[:2]:
            move_to_a_new_folder(desk)
            assert desk.run(*night, "--json").json["lake"] == place.address
            desk.run(*night, "--lake", disk)
            pages = [key for key in place.files() if key.startswith("report/projects/")]
            assert len(pages) == (3 if night == NIGHTS[0] else 2)
            desk.configure(*kept, lake=place.address)
    assert tables(place) == desk.tables(disk)
    assert [row["version"] for row in rows(place, "releases")] == ["v1.0"]
    assert [row["as_of"].day for row in rows(place, "mtbf") if row["project"] == "a"] == [1, 2]

    move_to_a_new_folder(desk)
    place.written()
    for command in (["query", "FROM mtbf_latest"], ["system"], ["backtest", "--project", "a"], ["status"]):
        ours, theirs = desk.command(*command), desk.command(*command, "--lake", disk)
        assert (ours.code, ours.out, ours.err) == (theirs.code, theirs.out, theirs.err)
    assert place.written() == []

    place.remove("report/index.html")
    assert desk.command("report").out.strip() == f"{place.address}/report/index.html"
    assert place.written() == ["report/index.html"]
    place.remove("lake.json")
    place.write("warehouse.duckdb", b"damaged")
    count_bugs = ["query", "SELECT count(*) AS n FROM bugs WHERE project = 'a'", "--json"]
    assert desk.command(*count_bugs).json == [{"n": CSV.count("\n") - 1}]
    assert not [path for path in desk.folder.iterdir() if path.is_dir()]


def test_a_killed_writer_holds_the_lake_only_while_it_lives(desk, place, server, monkeypatch):
    desk.configure(desk.file_project("a", FEW), lake=place.address)
    desk.run(*NIGHTS[0])
    committing, killed = Event(), Event()

    def hold_back_the_commit(request, serve):
        if request.method == "PUT" and request.path.endswith(".json.gz"):
            committing.set()
            killed.wait(240)
            return refusal(500, "InternalError")
        return None

    server.intercept = hold_back_the_commit
    with desk.start("run", "--direct", *NIGHTS[1], env={"TMPDIR": str(desk.folder)}) as writer:
        try:
            assert committing.wait(240)
            assert f"Another run is using the lake at {place.address}" in desk.run(*NIGHTS[2], code=1).err
        finally:
            writer.kill()
            server.intercept = None
            killed.set()
    assert place.read(".lock").startswith(b"held")
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 0.5)
    desk.run(*NIGHTS[3])
    assert days(place) == [1, 4]


def test_a_writer_that_lost_its_lease_commits_and_publishes_nothing(desk, place, server):
    def public_and_history():
        return {key: place.read(key) for key in place.files() if key.endswith((".parquet", ".json.gz", ".html"))}

    def take_over(request, serve):
        if "/projects/" in request.path:
            server.intercept = None
            place.write(".lock", b"held by another")

    desk.configure(desk.file_project("a", FEW), lake=place.address)
    desk.run(*NIGHTS[0])
    before, server.intercept = public_and_history(), take_over
    assert "lost its lock" in desk.run(*NIGHTS[1], code=1).err
    assert public_and_history() == before and place.read(".lock") == b"held by another"


def test_a_night_whose_bucket_goes_away_is_whole_or_absent(desk, place, server, monkeypatch):
    """BUGTIDE_EVERY_REQUEST=1 fails each request of a night in turn, which takes some minutes."""
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    monkeypatch.setattr(lease, "RENEWAL_SECONDS", 3600)
    desk.configure(desk.file_project("a", FEW), lake=place.address)
    desk.run(*NIGHTS[0])
    start = {key: place.read(key) for key in place.files()}
    server.requests.clear()
    desk.run(*NIGHTS[1])
    night = list(server.requests)
    commit = next(n for n, (method, path) in enumerate(night) if method == "PUT" and path.endswith(".json.gz"))
    upload = next(n for n, (method, path) in enumerate(night) if method == "PUT" and path.endswith(".parquet"))
    desk.run(*NIGHTS[2])
    undisturbed = tables(place)

    # The first request to fail, and whether it arrives and only its answer is lost.
    faults = [(commit, False), (commit, True), (upload, True)]
    for first, arrives in (
        product(range(len(night)), [False, True]) if os.environ.get("BUGTIDE_EVERY_REQUEST") else faults
    ):
        place = Prefix(server, monkeypatch)
        monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
        for key, content in start.items():
            place.write(key, content)

        def go_away(request, serve, first=first, arrives=arrives, numbers=count()):  # noqa: B008
            if (number := next(numbers)) == first and arrives:
                serve()
            return refusal(503, "ServiceUnavailable") if number >= first else None

        server.intercept = go_away
        result = desk.command("run", "--direct", *NIGHTS[1], "--lake", place.address)
        server.intercept = None
        assert result.code == 1 or first > upload
        assert "Unexpected" not in result.err and SECRET not in result.err

        place.write(".lock", b"free\n")  # in place of waiting for it to expire
        desk.run(*NIGHTS[2], "--lake", place.address)
        expected = [1, 2, 3] if first + arrives > commit else [1, 3]
        assert days(place) == expected, (first, night[first])
        assert [row["as_of"].day for row in rows(place, "runs") if row["project"]] == expected
        assert tables(place) == {
            name: [row for row in table if "as_of" not in row or row["as_of"].day in expected]
            for name, table in undisturbed.items()
        }


def test_a_missing_bucket_is_an_error_in_every_command(desk, place):
    desk.configure(desk.file_project("a", FEW), lake="s3://no-such-bucket/lake")
    for command in (["run", "--direct"], ["check"], ["status"], ["query", "FROM mtbf"], ["report"], ["system"]):
        result = desk.command(*command)
        assert result.code == 1 and "NoSuchBucket" in result.out + result.err, command


@pytest.mark.parametrize("method", ["PUT", "POST"], ids=["write", "delete"])
def test_check_finds_a_permission_that_is_missing(desk, place, server, method):
    desk.configure(desk.file_project("a", FEW), lake=place.address)
    server.intercept = lambda request, _: refusal(403, "AccessDenied") if request.method == method else None
    lake = desk.command("check", "--json").json["checks"][1]
    assert not lake["ok"] and "s3:DeleteObject" in lake["message"]


@pytest.mark.parametrize(
    "address",
    ["gs://bucket/lake", "file:///lake", "s3://", "s3:bucket", "s3://bucket/../x", f"s3://id:{SECRET}@bucket/lake"],
)
def test_any_other_address_is_refused_and_never_becomes_a_folder(desk, place, address):
    desk.configure(project := desk.file_project("a", FEW))
    results = [desk.run("--lake", address, code=2)]
    desk.configure(project, lake=address)
    results += [desk.command("check")]
    for result in results:
        assert result.code == 2 and "s3://BUCKET/PREFIX" in result.err and SECRET not in result.err
    assert not [path for path in desk.folder.iterdir() if path.is_dir()]


def test_a_source_beside_a_config_gets_a_lake_of_its_own(desk, place):
    project = desk.file_project("a", FEW)
    desk.configure(project)
    desk.run(*NIGHTS[0])
    before = {path: path.read_bytes() for path in desk.lake.rglob("*") if path.is_file()}
    assert "--lake lake/trial" in desk.run("a.csv", *NIGHTS[0]).err
    assert {path: path.read_bytes() for path in before} == before
    desk.run(*NIGHTS[1])
    desk.configure(project, lake=place.address)
    desk.run("a.csv", *NIGHTS[2])
    assert [row["as_of"].day for row in desk.rows("mtbf", lake="lake/trial")] == [1, 3]
    assert [row["as_of"].day for row in desk.rows("mtbf")] == [1, 2] and not place.files()


@pytest.fixture
def cluster(desk, place, tmp_path_factory):
    """A Dask worker in a folder of its own, and a project on a tracker. Gives a client and that folder."""
    distributed = pytest.importorskip("distributed")
    elsewhere = tmp_path_factory.mktemp("worker")

    def settle():
        os.chdir(elsewhere)
        tempfile.tempdir = str(elsewhere)

    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as workers, workers.get_client() as client, FakeGitHub() as github:
        client.run(settle)
        github.fill(5, step=86_400)
        # /proc/self/cwd is a path that is another folder on the worker, as on a machine with a disk of its own.
        (desk.folder / "own.csv").write_text(FEW)
        own = {"name": "own", "sources": [{"type": "file", "path": "/proc/self/cwd/own.csv"}]}
        live = {"name": "live", "sources": [github.source]}
        desk.configure(live, own, lake=place.address, runner="dask", dask_address=workers.scheduler_address)
        yield client, elsewhere


def test_dask_workers_need_only_the_bucket(desk, place, prefect_api, cluster):
    result = desk.process("run", "--project", "live", env=prefect_api.env)
    assert result.code == 0, result.err
    assert len(rows(place, "bugs")) == 5 and not list(cluster[1].glob("bugtide-*"))


def test_check_says_what_dask_workers_lack(desk, place, cluster, monkeypatch):
    # Trying the workers needs a Prefect server to be named, and does not ask it anything.
    monkeypatch.setattr("bugtide.pipelines.run.cluster.configured_prefect_api", lambda: "named")

    def dask_check(*arguments):
        return desk.command("check", "--json", *arguments).json["checks"][-1]["message"]

    assert "each worker can use the lake" in dask_check("--project", "live")
    assert "each worker can use the lake" in dask_check("--project", "live", "--lake", "shared")
    if Path("/proc/self/cwd").exists():
        assert "cannot read /proc/self/cwd/own.csv" in dask_check()
        plan = plan_run(load_config("flows.yaml"), projects=["live"])
        unshared = replace(plan.run, lake=Lake(Path("/proc/self/cwd/lake")))
        with pytest.raises(BugtideError, match=r"cannot see the lake\. Mount it"):
            check_workers(replace(plan, run=unshared))
    cluster[0].run(lambda: os.environ.pop("AWS_ACCESS_KEY_ID"))
    assert "no credentials were found" in dask_check("--project", "live")
    assert not [key for key in place.files() if "check" in key] and not list(desk.folder.glob(".check*"))
