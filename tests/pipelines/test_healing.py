"""Damaged files, wrong clocks, renames and moves, one at a time. sequences/ mixes them at random."""

import shutil
from datetime import UTC, datetime, timedelta

import pytest

from tests.pipelines.histories import records_csv, report_dates
from tests.pipelines.sequences.faults import clock_at

DATES = report_dates([3] * 14)
DAYS = ("2019-01-31", "2019-02-28")


def project(desk, name, dates=DATES, **settings):
    return desk.file_project(name, records_csv(dates), models=["goel-okumoto"], **settings)


def history(desk):
    return [(row["project"], str(row["as_of"])) for row in desk.rows("mtbf")]


@pytest.fixture
def two_nights(desk):
    desk.configure(project(desk, "a"), project(desk, "b"))
    for day in DAYS:
        desk.run("--as-of", day)
    return desk.tables()


@pytest.mark.parametrize(
    ("files", "note"),
    [
        (["history/*", "lake.json"], "restored from its copy"),
        (["history*/*.lzma"], "restored from published/"),
        (["history*/*"], "restored from published/"),
        (["projects/a-*/*.zst"], "is made again"),
        (["projects/b-*/*.zst"], "tables of b were damaged"),
        (["projects/a-*/sources/*/*.zst"], "is read afresh"),
        (["projects/a-*/sources/*/state.json"], "is read afresh"),
    ],
)
def test_a_flipped_bit_is_healed_with_a_note(desk, two_nights, files, note):
    for path in (path for pattern in files for path in desk.lake.glob(pattern)):
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 1
        path.write_bytes(content)
    assert note in desk.run("--as-of", DAYS[-1], "--project", "a").err
    assert note in desk.rows("runs", "a")[-1]["notes"]
    assert (desk.tables(), len(desk.rows("runs"))) == (two_nights, 5)


def test_a_renamed_project_keeps_its_history_and_its_old_name_is_free_again(desk, two_nights):
    renamed = project(desk, "a") | {"name": "c", "renamed_from": "a"}
    desk.configure(renamed, project(desk, "b") | {"name": "a"})
    for _ in range(2):
        desk.run("--as-of", "2019-03-31")
        assert history(desk) == [("a", "2019-03-31"), *(("c", day) for day in (*DAYS, "2019-03-31"))]
    assert {row["rows_fetched"] for row in desk.rows("runs", "c")[2:]} == {0}


def test_a_project_that_was_run_under_its_new_name_first_gets_both_histories(desk, two_nights):
    desk.configure(project(desk, "c"))
    desk.run("--as-of", "2019-03-31")
    desk.configure(project(desk, "c", renamed_from="a"))
    desk.run("--as-of", "2019-04-30")
    assert history(desk) == [("c", day) for day in (*DAYS, "2019-03-31", "2019-04-30")]


def test_a_project_goes_when_it_is_removed_in_the_edit_that_moves_the_lake(desk, two_nights):
    (desk.folder / "far").mkdir()
    desk.lake = shutil.move(desk.lake, desk.folder / "far" / "away")
    desk.configure(project(desk, "a"), lake="far/away")
    desk.run("--as-of", DAYS[-1])
    assert history(desk) == [("a", day) for day in DAYS]


def test_a_source_may_not_overwrite_a_configured_project(desk, two_nights):
    assert "belongs to a config" in desk.run("b.csv", "--project", "a", "--lake", desk.lake, code=2).err
    assert desk.tables() == two_nights


@pytest.mark.parametrize("wrong", [datetime.now(UTC) + timedelta(days=365), datetime(2018, 6, 1, tzinfo=UTC)])
def test_the_next_right_night_mends_one_with_a_wrong_clock(desk, wrong):
    desk.configure(project(desk, "a", DATES[:-5]))
    desk.run("--as-of", DAYS[0])
    project(desk, "a")
    with clock_at(wrong):
        desk.run()
    desk.run()
    (latest,) = desk.command("status", "--json").json["projects"]
    today = str(datetime.now(UTC).date())
    assert (latest["as_of"], latest["last_run"][:10], latest["failures"]) == (today, today, len(DATES))
    assert {day for _, day in history(desk)} == {DAYS[0], str(wrong.date()), today}


@pytest.mark.parametrize("heading", ["gap", "count"])
def test_a_series_that_is_cut_short_is_held_back(desk, heading):
    desk.configure(desk.file_project("a", f"{heading}\n" + "3\n1\n4\n2\n" * 10, models=["goel-okumoto"]))
    desk.run()
    whole = desk.rows("mtbf")[0]["failures"]
    desk.file_project("a", f"{heading}\n" + "3\n1\n4\n2\n" * 2)
    assert "held back" in desk.run(code=1).err
    assert desk.rows("mtbf")[0]["failures"] == whole
    desk.run("--accept-removals")
    assert desk.rows("mtbf")[0]["failures"] == whole / 5
