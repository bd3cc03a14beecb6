"""The package on the plugins page, built and installed for real, and faulty ones beside it."""

import json
import os
import re
import shutil
import subprocess
import sys
from datetime import timedelta

import numpy as np
import pytest
import yaml

from tests.conftest import ROOT
from tests.connectors.fake_gitlab import FakeGitLab
from tests.connectors.fake_jira import FakeJira
from tests.connectors.loopback import Loopback, Response
from tests.connectors.plugins import connector_code, on_path, write_package
from tests.pipelines.histories import START

PAGE = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
BUGS, SCALE_DAYS = 400, 300
QUICK = {"models": ["poisson"], "changepoints": [], "stage_models": ["poisson"]}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    if not (uv := os.environ.get("UV") or shutil.which("uv")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("uv is needed to install a package")
    package, target = tmp_path_factory.mktemp("package"), tmp_path_factory.mktemp("site")
    for name, text in re.findall(r"```\w+\n# (\S+)\n(.*?)```", PAGE, re.S):
        (package / name).write_text(text, encoding="utf-8")
    offline = ["--offline", "--no-index", "--no-cache", "--no-config", "--no-deps", "--no-build-isolation"]
    command = [uv, "pip", "install", *offline, "--python", sys.executable, "--target", target, package]
    done = subprocess.run(command, cwd=package, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    return target


@pytest.fixture
def acme():
    """The page's tracker. Its tickets open at the quantiles of a Rayleigh curve."""
    days = SCALE_DAYS * np.sqrt(-np.log1p(-np.arange(BUGS) / BUGS))
    opened = [(START + timedelta(days=day)).isoformat() for day in days]
    tickets = [{"id": n, "change": n, "opened": when} for n, when in enumerate(opened, 1)]

    def respond(request):
        if request.path == "/downloads":
            months = [{"month": f"2019-{month:02}", "count": 100 + month} for month in range(1, 13)]
            return Response([row for row in months if row["month"] > request.param("after")])
        if request.param("queue") != "rockets":
            return Response({"message": "no such queue"}, 404)
        return Response(tickets[int(request.param("after")) :][:150])

    with Loopback(respond) as server:
        yield server


def test_the_example_connector_signal_and_model_run(desk, installed, acme):
    example = re.search(r"```yaml\n(.*?)```", PAGE, re.S)[1].replace("https://bugs.example.org", acme.url)
    desk.configure(yaml.safe_load(example)["projects"][0] | {"until": "2020-06-30"})
    result = desk.process("run", "--direct", env={"PYTHONPATH": str(installed)})
    assert result.code == 0, result.err
    assert [row["source"] for row in desk.rows("bugs")] == [f"acme:{acme.url}#rockets"] * BUGS
    assert [(row["rows_fetched"], row["requests"]) for row in desk.rows("runs")] == [(BUGS, 5)]
    assert [row["value"] for row in desk.rows("signals") if row["signal"] == "downloads"] == list(range(101, 113))
    fits = {row["model"]: row for row in desk.rows("fits")}
    assert fits["rayleigh"]["status"] == "ok"
    assert json.loads(fits["rayleigh"]["params"]) == pytest.approx({"a": BUGS, "b": SCALE_DAYS}, rel=0.05)
    assert fits["rayleigh"]["aic"] < fits["goel-okumoto"]["aic"]


def test_addresses_cursors_and_check(desk, installed, acme):
    with on_path(installed):
        for _ in range(2):
            desk.run(f"acme:{acme.url}#rockets", "--as-of", "2018-02-01")  # few enough to need no long analysis
        assert [request.param("after") for request in acme.requests] == ["0", "150", "300", "400", "400"]
        desk.configure({"name": "a", "sources": [{"type": "acme", "url": acme.url, "queue": "typo"}]})
        result = desk.command("check")
    assert result.code == 1
    assert "no such queue" in " ".join((result.out + result.err).split())


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (
            "type: acme\n        url: http://127.0.0.1\n        qeue: a",
            "line 6: unknown key 'qeue'; did you mean 'queue'?",
        ),
        ("type: acne", "unknown source type 'acne'; did you mean 'acme'?"),
    ],
)
def test_settings_are_checked(desk, installed, source, words):
    (desk.folder / "flows.yaml").write_text(f"projects:\n  - name: a\n    sources:\n      - {source}\n")
    with on_path(installed):
        assert words in " ".join(desk.run(code=2).err.split())


def test_a_plugin_that_breaks_stops_only_its_own_projects(desk, tmp_path_factory):
    working, broken = tmp_path_factory.mktemp("working"), tmp_path_factory.mktemp("broken")
    for name, code in (("gone", "import no_such_library"), ("wrong", connector_code("yield Batch(GOOD, {1j})"))):
        write_package(working, name, connector_code())
        write_package(broken, name, code)
    with FakeGitLab() as gitlab, FakeJira(cloud=True) as jira:
        sources = {"gone": {"type": "gone"}, "wrong": {"type": "wrong"}}
        sources |= {"gitlab": gitlab.fill(3).source, "jira": jira.fill(4).source}
        desk.configure(*({"name": name, "sources": [source]} for name, source in sources.items()), defaults=QUICK)
        with on_path(working):
            desk.run()
        gitlab.add()
        with on_path(broken):
            desk.run(code=1)
    errors = {row["project"]: row["error"] for row in desk.rows("runs") if row["error"]}
    assert errors.keys() == {"gone", "wrong"}
    assert "no_such_library" in errors["gone"] and "not plain JSON" in errors["wrong"]
    assert {name: len(desk.rows("bugs", name)) for name in sources} == {"gone": 24, "wrong": 24, "gitlab": 4, "jira": 4}
    assert [desk.rows("mtbf", name)[-1]["status"] for name in errors] == ["stale", "stale"]
