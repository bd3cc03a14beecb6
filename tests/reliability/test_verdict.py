from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import verdicts
from bugtide.reliability import judge
from bugtide.reliability.verdict.evidence import weigh

MONTHS = np.arange(48)
FALL = 5 ** (-MONTHS / 47)


def counts(rate, seed=0):
    return np.random.default_rng(seed).poisson(rate * np.ones(MONTHS.size)).astype(float)


@pytest.mark.parametrize(
    ("rate", "signals", "verdict"),
    [
        (FALL, {"stars": 1}, "improving"),
        (FALL, {"stars": 1, "commits": FALL}, "fading"),
        (FALL**0.5, {"installs": FALL**1.5}, "fading"),
        (FALL**3, {"commits": FALL**1.2}, "fading"),  # retired, although its reports fell further still
        (FALL**2, {"commits": FALL**0.75}, "quieter"),  # a signal that more than halved forbids a claim
        (FALL, {"commits": FALL, "authors": 1, "stars": 1 / FALL}, "quieter"),  # it may only have matured
        (FALL, {"feature_requests": FALL, "authors": 1 / FALL}, "quieter"),  # or only have left its tracker
        (FALL, {}, "quieter"),
        (1 / FALL, {"stars": 1}, "worsening"),
        (1 / FALL, {"stars": 1, "authors": 1 / FALL}, "growing"),
        (1 / FALL, {}, "busier"),
        (1, {"stars": FALL}, "steady"),
        (0.001, {"stars": 1}, "unknown"),
    ],
)
def test_the_verdict_follows_the_phase_and_the_signals(rate, signals, verdict):
    drawn = {name: counts(200 * level, seed) for seed, (name, level) in enumerate(signals.items(), 1)}
    assert judge(counts(60 * rate), drawn).verdict == verdict


def test_a_hole_is_not_zero():
    reports, steady = counts(60 * FALL), counts(200, 1)
    assert judge(reports, {"stars": np.where(MONTHS < 44, steady, np.nan)}).verdict == "improving"
    assert judge(reports, {"stars": np.where(MONTHS < 38, steady, 0)}).verdict == "fading"
    for known in (MONTHS < 38, MONTHS > 24, MONTHS < 0):
        found = judge(reports, pd.DataFrame({"stars": np.where(known, steady, np.nan)}))
        assert (found.verdict, found.to_frame().bearing["stars"]) == ("quieter", "too-short")


def test_one_day_of_fame_and_a_sparse_signal_decide_nothing():
    reports, stars = counts(60 * FALL), counts(30, 1)
    stars[2] = 3000
    sparse = np.isin(MONTHS, [1, 4, 9, 20, 40]).astype(float)
    assert judge(reports, {"stars": stars, "feature_requests": sparse}).verdict == "improving"
    assert judge(reports, {"feature_requests": sparse}).verdict == "quieter"


def test_development_that_stopped_before_the_fall_still_explains_it():
    commits = np.r_[np.full(24, 50.0), np.zeros(48)]
    assert (
        weigh("falling", np.r_[np.full(24, 60.0), counts(60 * FALL)], {"commits": commits}, 24, searched=True).verdict
        == "fading"
    )


@given(
    st.lists(st.integers(0, 500), min_size=6, max_size=80), st.sampled_from(["rising", "falling"]), st.floats(1e-6, 1e6)
)
def test_reports_in_proportion_to_a_signal_of_any_shape_and_unit_support_no_claim(values, phase, unit):
    reports = np.array(values, dtype=float)
    assert weigh(phase, reports, {"use": unit * reports}, 0, searched=False).verdict not in verdicts.CLAIMS


@pytest.mark.parametrize(
    ("signals", "words"),
    [({"use": [1, 2]}, "2 values for 3 months"), ({"use": [1, -2, 3]}, "at least 0"), ([1, 2, 3], "a mapping")],
)
def test_bad_signals_are_refused(signals, words):
    with pytest.raises((ValueError, TypeError), match=words):
        judge([3, 2, 1], signals)


def test_the_targets_hold_on_a_sample_of_real_signals(data_dir):
    def tally(draw, runs):
        return Counter(judge(*case).verdict for case in verdicts.cases(draw, runs, 1, 1, realistic=False))

    said = tally(verdicts.following, 100)
    assert said["improving"] + said["worsening"] <= 5
    assert said["fading"] >= 0.6 * (said["improving"] + said["fading"] + said["quieter"]) > 0
    assert tally(partial(verdicts.changing, factor=0.2), 40)["improving"] >= 34
