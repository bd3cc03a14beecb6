"""The tutorial's steps, as written, against a fake GitHub."""

import re
import shlex
from datetime import UTC, datetime, timedelta

import yaml

from tests.conftest import ROOT
from tests.connectors.fake_github import FakeGitHub

PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
IMPORT_DAY = datetime(2026, 6, 9, tzinfo=UTC)


def test_the_steps_lead_from_an_address_to_a_report_with_no_warning(desk):
    typed = "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL))
    first, status, check, second, query = map(shlex.split, re.findall(r"^bugtide (.*)$", typed, re.MULTILINE)[:5])
    config = yaml.safe_load(re.search(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[1])
    now = datetime.now(UTC)
    days = [IMPORT_DAY + timedelta(days=n) for n in range(-701, (now - IMPORT_DAY).days, 2)]
    reports = [(day, label) for day in days for label in ("bug", "documentation", "question")]
    reports += [(IMPORT_DAY + timedelta(seconds=n), "bug") for n in range(140)]
    with FakeGitHub() as github:
        for when, label in sorted(reports):
            github.add(when, labels=[{"name": label}])

        assert desk.command(*first, "--set", f"url={github.url}").code == 0
        assert desk.rows("mtbf")[-1]["failures"] == 2 * len(days) + 140
        assert [(row["setting"], row["value"]) for row in desk.rows("quality")] == [("skip_dates", "[2026-06-09]")]
        assert "'documentation'" in desk.command(*status).out

        for entry in (*config["projects"][0]["sources"], *config["projects"][0]["signals"]):
            entry["url"] = github.url
        desk.configure(*config.pop("projects"), **config)
        assert desk.command(*check).code == desk.command(*second).code == 0
    assert (desk.rows("mtbf")[-1]["failures"], desk.rows("quality")) == (len(days), [])
    assert [row["horizon_months"] for row in desk.command(*query, "--json").json] == [1, 3, 6, 12]
    assert "acme/widget" in (desk.lake / "report" / "index.html").read_text(encoding="utf-8")
