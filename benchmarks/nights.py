"""Whether a change of the published phase or verdict lasts, and how late it comes, over a year of real nights."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from itertools import groupby
from unittest.mock import patch

import numpy as np

from bugtide.connectors import SourceSettings
from bugtide.pipelines.analysis import analyse
from bugtide.pipelines.analysis.confirmation import published_trend
from bugtide.pipelines.analysis.trend import Trend
from bugtide.pipelines.cleaning import History, Snapshot, assemble
from bugtide.pipelines.cli.reading import file_project, read_history
from bugtide.pipelines.config import Project

from .data import data_file, scored_sources
from .harness import Options, Result, Target
from .verdicts import real_signals

NIGHTS, FORTNIGHT, MONTH = 365, 14, 31
#: The first days of years in which each night's own fit is known to waver.
WAVERING = {"github-vue": date(2017, 7, 15), "bugzilla-cyrus-imap": date(2007, 7, 26)}


def changes(phases: Sequence[str]) -> list[int]:
    """The nights of the year on which the phase is new."""
    return [night for night in range(1, min(NIGHTS + 1, len(phases))) if phases[night] != phases[night - 1]]


def undone(phases: Sequence[str]) -> int:
    """How many changes give way to any other phase within a fortnight."""
    return sum(len(set(phases[night : night + FORTNIGHT + 1])) > 1 for night in changes(phases))


def delays(unconfirmed: Sequence[str], published: Sequence[str]) -> list[int]:
    """For each real change, the nights until it is published. It is real if each night's own fit keeps it a month."""
    found, night = [], 0
    for phase, run in groupby(unconfirmed):
        length = len(list(run))
        if night and length > MONTH and published[night - 1] != phase:
            later = published[night:]
            found.append(later.index(phase) if phase in later else len(later))
        night += length
    return found


def _year(name: str, first: date | None, rng: np.random.Generator) -> tuple[list[str], ...] | None:
    """Each night's own phase, published phase and verdict, over 13 months from `first` or a random day."""
    project = file_project(data_file(f"corpus/{name}.csv"), {})
    whole, content = read_history(project)
    if (spare := whole.timeline.end - NIGHTS - MONTH - 1) < 0:
        return None
    first = first or whole.timeline.date(rng.uniform(0, spare)).date()
    snapshot, now = Snapshot(name, SourceSettings(type="file"), content.records), datetime.now(UTC)
    fit, fitted, signals = Trend.of, {}, real_signals(name)

    def on(night: int) -> History:
        history = assemble([snapshot], project, now=now, as_of=first + timedelta(days=night))
        return replace(history, signals=[*history.signals, *signals])

    def fit_once(history: History, project: Project) -> Trend:
        if (key := (history.timeline.n, round(history.timeline.end, 6))) not in fitted:
            fitted[key] = fit(history, project)
        return fitted[key]

    unconfirmed, published, verdicts = [], [], []
    # A whole analysis of every night would take ten times as long, so here the nights share their checks.
    with patch.object(Trend, "of", fit_once):
        for history in map(on, range(NIGHTS + MONTH + 1)):
            latest = Trend.of(history, project)
            unconfirmed.append(latest.conclusion.phase)
            found = published_trend(history, project, latest)
            published.append(found.conclusion.phase)
            verdicts.append(found.evidence.verdict)
    held = [night for night, phase in enumerate(published) if phase != unconfirmed[night]]
    for night in {0, *held[::10], *(change - back for change in changes(published) for back in (0, 1))}:
        if (phase := analyse(on(night), project).headline.phase) != published[night]:
            raise AssertionError(f"On night {night} of {name}, an analysis gives {phase} and not {published[night]}.")
    return unconfirmed, published, verdicts


def real(options: Options) -> Iterator[Result]:
    """`--runs` takes a random sample of the histories."""
    rng, years = np.random.default_rng(options.seed), []
    sample = rng.permutation(scored_sources().name.tolist())[: options.runs]
    for name, first in [*WAVERING.items(), *((name, None) for name in sample)]:
        if year := _year(name, first, rng):
            years.append(year)
            own, published, verdict = (f"{undone(phases)} of {len(changes(phases))} changes undone" for phases in year)
            yield Result(
                name, f"{published} (each night's own fit: {own}); delays {delays(*year[:2])}; verdict: {verdict}"
            )
    (own_changes, own_undone), (changed, lost), (verdicts, verdicts_lost) = (
        (sum(len(changes(phases)) for phases in side), sum(map(undone, side))) for side in zip(*years, strict=True)
    )
    yield Target(most=0.05).judge(
        "Changes undone within a fortnight",
        lost / max(changed, 1),
        f"{lost} of {changed} (each night's own fit: {own_undone} of {own_changes})",
    )
    yield Target(most=0.05).judge(
        "The same for the verdict", verdicts_lost / max(verdicts, 1), f"{verdicts_lost} of {verdicts}"
    )
    late = [delay for year in years for delay in delays(*year[:2])] or [0]
    yield Target(most=MONTH).judge(
        "Days until a real change is published", max(late), f"median {np.median(late):g}, at most {max(late)}"
    )
