from dataclasses import replace
from datetime import date, timedelta
from itertools import groupby

import numpy as np
import pytest

from benchmarks.verdicts import real_headline
from bugtide.pipelines.alerts.conditions import Watch
from bugtide.pipelines.analysis import analyse
from bugtide.pipelines.analysis.confirmation import published_trend
from bugtide.pipelines.analysis.trend import Trend
from bugtide.pipelines.cleaning import History, Signal, Timeline
from bugtide.pipelines.config.alerts import Alerts
from bugtide.pipelines.report import pages
from bugtide.pipelines.tables import Headline
from bugtide.pipelines.wording.overview import Overview
from tests.pipelines.analysis.test_confirmation import PROJECT, observed
from tests.pipelines.histories import START, month_start, report_dates

MONTHS = np.datetime64("2018-01") + np.arange(48)
#: Its last year is exactly a quarter of its first.
FALL = 4 ** (-np.arange(48) / 36)


def sheet(rate, **signals):
    edges = np.array([(month_start(month) - START).days for month in range(49)], dtype=float)
    timeline = Timeline(edges[-1], counts=np.round(rate).astype(int), edges=edges, origin=START)
    return History(timeline, signals=[Signal(name, MONTHS, level * np.ones(48)) for name, level in signals.items()])


@pytest.mark.parametrize(
    ("signals", "verdict", "words"),
    [
        ({"stars": 30, "authors": 8}, "improving", ", while stars and authors held steady."),
        ({"stars": 30, "commits": 90 * FALL}, "fading", ", as commits fell 75%, though stars held steady."),
        ({}, "quieter", ". With no signal of use or development, it may be that fewer reports only mean less use."),
    ],
)
def test_the_evidence_is_put_into_words(signals, verdict, words):
    row = analyse(sheet(400 * FALL, **signals), PROJECT).headline
    assert (row.verdict, row.evidence) == (verdict, f"Reports fell 75% since January 2018 (the whole record){words}")


def test_a_page_with_no_signal_never_says_better_and_tells_how_to_add_one():
    page = pages.project_page(Overview(analyse(sheet(400 * FALL), PROJECT), date(2022, 1, 2)))
    assert "fewer reports" in page and "“signals” in the config" in page
    assert "better" not in page and "improving" not in page


def test_only_a_growing_project_needs_no_attention():
    found = [
        Overview(analyse(sheet(40 / FALL, **one), PROJECT), date(2022, 1, 2))
        for one in ({"use": 9 / FALL}, {"use": 9}, {})
    ]
    assert [(one.verdict, one.needs_attention) for one in found] == [
        ("growing", False),
        ("worsening", True),
        ("busier", True),
    ]


def test_a_series_with_no_dates_needs_no_signal():
    history = History(Timeline(48.0, counts=np.round(99 * FALL).astype(int), edges=np.arange(49.0), unit="hours"))
    assert analyse(history, PROJECT).headline.verdict == "improving"


def test_weekly_counts_are_compared_by_month():
    weeks = np.round(100 * 4 ** (-np.arange(208) / 156)).astype(int)
    timeline = Timeline(7.0 * 208, counts=weeks, edges=7.0 * np.arange(209), origin=START, watched_from=0.0)
    assert analyse(replace(sheet(FALL, stars=30), timeline=timeline), PROJECT).headline.verdict == "improving"


def test_a_verdict_changes_only_when_two_checks_agree():
    dates, commits = report_dates(60 * FALL), Signal("commits", MONTHS, np.where(np.arange(48) < 36, 100.0, 5))
    nights = [date(2021, 2, 20) + timedelta(days) for days in range(0, 220, 5)]
    histories = [replace(observed(dates, night), signals=[commits]) for night in nights]
    said = [published_trend(one, PROJECT, Trend.of(one, PROJECT)).evidence.verdict for one in histories]
    assert (said[0], said[-1]) == ("improving", "fading")
    assert all(length > 5 for length in [len(list(run)) for _, run in groupby(said)][1:-1])
    assert all(
        16 <= night.day <= 20 or night.day == 15
        for night, a, b in zip(nights[1:], said, said[1:], strict=False)
        if a != b
    )


def test_a_new_verdict_raises_one_alert_with_or_without_a_new_phase():
    watch = Watch()

    def night(phase, verdict):
        row = Headline(phase=phase, verdict=verdict, evidence="Because.", reason="So.")
        return [(alert.kind, alert.message) for alert in watch.after_success(Alerts(), row, [], None)]

    assert night("falling", "improving") == night("falling", "improving") == []
    assert night("falling", "fading") == [("verdict-changed", "The verdict changed from improving to fading. Because.")]
    ((kind, message),) = night("rising", "growing")
    assert kind == "phase-changed" and message.startswith("The verdict is now growing")


@pytest.mark.parametrize("name", ["github-angularjs", "jira-titanium-aloy"])
def test_projects_that_were_being_retired_are_fading(data_dir, name):
    assert real_headline(name).verdict == "fading"
