"""From a user's config to the dashboard's queries, on a real server."""

import json
import re
from datetime import datetime, timedelta
from itertools import combinations

from tests.conftest import ROOT
from tests.pipelines.histories import month_start, rise_and_fall

DASHBOARD = json.loads((ROOT / "examples" / "grafana-dashboard.json").read_text(encoding="utf-8"))
PROJECT = "O'Neil's \"app\" \\"


def interpolated(sql):
    """As Grafana does it. Its `sqlstring` also puts a backslash before a double quote, which the queries undo."""
    sql = re.sub(r"\$__timeFilter\((\w+)\)", r"\1 BETWEEN '2015-01-01T00:00:00Z' AND '2099-01-01T00:00:00Z'", sql)
    sql = sql.replace("${schema:doublequote}", '"My Team"')
    sql = sql.replace("${project:sqlstring}", "'" + PROJECT.replace("'", "''").replace('"', '\\"') + "'")
    assert "$" not in sql
    return sql


def test_every_query_returns_what_its_panel_draws(desk, database):
    burst = [month_start(40) + timedelta(seconds=n) for n in range(300)]
    dates = enumerate(sorted(rise_and_fall() + burst))
    lines = (f"{n},{when},{when + timedelta(days=9)},part{n % 2}\n" for n, when in dates)
    (desk.folder / "use.csv").write_text("month,installs\n" + "".join(f"{month_start(n):%Y-%m},9\n" for n in range(60)))
    signals = [{"type": "file", "path": "use.csv"}]
    desk.configure(
        desk.file_project(PROJECT, "id,created_at,closed_at,component\n" + "".join(lines), signals=signals),
        desk.file_project("undated", "gap\n1\n2\n"),
        publish=[
            {"type": "postgres", "url_env": "UNSET_URL"},
            {"type": "postgres", "url_env": "WAREHOUSE_URL", "schema": "My Team"},
        ],
    )
    checks = desk.command("check", "--json").json["checks"]
    assert [row["ok"] for row in checks if row["subject"].startswith("postgres")] == [False, True]
    assert "UNSET_URL is not set" in " ".join(desk.run(code=1).err.split())

    names = database.sql(interpolated(DASHBOARD["templating"]["list"][1]["query"]))
    assert {row["project"] for row in names} == {PROJECT, "undated"}
    shown = {}
    for panel in DASHBOARD["panels"]:
        columns = set()
        for target in panel["targets"]:
            rows = database.sql(interpolated(target["rawSql"]))
            assert rows, panel["title"]
            shown.setdefault(panel["title"], rows)
            columns |= rows[0].keys()
            if target["format"] == "time_series":
                times = [row["time"] for row in rows]
                assert isinstance(times[0], datetime)
                assert times == sorted(set(times))
        assert {override["matcher"]["options"] for override in panel["fieldConfig"]["overrides"]} <= columns
    assert {row["Project"]: row["Verdict"] for row in shown["Portfolio"]} == {
        PROJECT: "improving",
        "undated": "unknown",
    }
    assert shown["Forecast MTBF history"][0]["Forecast MTBF"] == desk.rows("mtbf", PROJECT)[0]["mtbf_days"] > 0
    staged = [row["instantaneous_mtbf_days"] for row in desk.rows("mtbf_curve", PROJECT) if row["model"] == "staged"]
    charted = [row["Instantaneous MTBF"] for row in shown["Instantaneous MTBF by failure number"]]
    assert charted == staged
    assert charted[-1] > charted[len(charted) // 2] > 0
    months = shown["Reports a month, and the forecast"]
    assert months[0]["time"] == month_start(0)
    assert sum(row["Reports"] or row["Part of a month"] or 0 for row in months) == len(rise_and_fall()) + 300

    # What a night with the clock a year ahead leaves behind.
    for table, change in {
        "mtbf": "postdated = true",
        "forecasts": "q50 = -1",
        "runs": "postdated = true, started_at = now() + '1 year'",
    }.items():
        database.sql(
            f'CREATE TEMP TABLE ahead AS SELECT * FROM "My Team".{table}',
            f"UPDATE ahead SET as_of = as_of + 365, {change}",
            f'INSERT INTO "My Team".{table} SELECT * FROM ahead',
        )
    for panel in DASHBOARD["panels"]:
        if panel["type"] == "table":
            assert database.sql(interpolated(panel["targets"][0]["rawSql"])) == shown[panel["title"]]


def test_every_title_and_column_says_which_mtbf_it_shows():
    labels = [panel["title"] for panel in DASHBOARD["panels"]]
    for panel in DASHBOARD["panels"]:
        labels += [label for target in panel["targets"] for label in re.findall(r'AS "(.*?)"', target["rawSql"])]
    kinds = {label.partition("MTBF")[0] for label in labels if "MTBF" in label}
    assert kinds == {"Forecast ", "Instantaneous "}


def test_the_inputs_are_declared_and_the_panels_fit_the_grid():
    inputs = set(re.findall(r"\$\{([A-Z_]+)\}", json.dumps(DASHBOARD)))
    assert inputs == {each["name"] for each in DASHBOARD["__inputs"]}
    panels = DASHBOARD["panels"]
    assert len({panel["id"] for panel in panels}) == len(panels)
    boxes = [panel["gridPos"] for panel in panels]
    assert all(box["x"] + box["w"] <= 24 for box in boxes)
    for a, b in combinations(boxes, 2):
        assert any(a[at] + a[size] <= b[at] or b[at] + b[size] <= a[at] for at, size in ("xw", "yh"))
