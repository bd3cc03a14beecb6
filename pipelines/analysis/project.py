"""One project's whole analysis."""

from collections.abc import Iterator
from dataclasses import replace

from bugtide.reliability import Failures, Fit, fit
from bugtide.reliability.registry import find_model

from ..cleaning import History, Timeline
from ..config import Project
from ..errors import UsageError
from ..tables import Findings, Row, SignalMonth
from ..wording.breakdowns import where_to_look
from .bounds import with_bound
from .breakdowns import breakdown_rows
from .closing import with_closing
from .confirmation import published_trend
from .curves import curve_rows
from .exposure import with_exposure
from .fits import fit_rows, stage_rows
from .forecasts import forecast_ahead, forecast_rows
from .headline import empty_headline, headline
from .survival import survival_rows
from .trend import Trend
from .triage import Triage
from .unmatched import unmatched_flags
from .values import value_rows
from .verdict import evidence_rows


def analyse(history: History, project: Project) -> Findings:
    """Any history will do: a whole project's, a slice from `History.where`, or a series of monthly counts."""
    rows = [*_reliability_rows(history, project), *value_rows(history, project), *survival_rows(history, project)]
    return Findings.of(project.name, [*rows, *_signal_rows(history)], history.excluded())


def _signal_rows(history: History) -> Iterator[Row]:
    for signal in history.signals:
        for month, value in zip(signal.months.tolist(), signal.values.tolist(), strict=True):
            yield SignalMonth(month=month, signal=signal.name, value=value)
    yield from history.releases


def _reliability_rows(history: History, project: Project) -> Iterator[Row]:
    timeline, flags = history.timeline, unmatched_flags(history, project)
    triage = Triage.of(history, project)
    if (data := timeline.data) is None:
        row, closing = with_closing(with_bound(empty_headline(history, flags), history), triage)
        yield from (with_exposure(row, history, project)[0], *closing, *flags)
        return
    settled = triage.settled()
    try:
        fits = [_fit(timeline, data, model, method) for model in project.models for method in project.methods]
        latest = Trend.of(settled, project)
    except ValueError as error:
        raise UsageError(f"{error}.") from error
    published = published_trend(settled, project, latest)
    stages = published.stages
    flags += published.flags
    ahead = forecast_ahead(timeline, latest.stages.staged)

    row, closing = with_closing(headline(replace(latest, timeline=timeline), published, ahead, flags), triage)
    row, exposure = with_exposure(row, history, project, published)
    row = with_bound(row, history)
    slices = list(breakdown_rows(history, row, flags))
    yield replace(row, where_to_look=where_to_look(Findings.of(project.name, slices, {})))
    yield from (*closing, *exposure, *slices)
    yield from evidence_rows(published.evidence)
    yield from flags
    yield from stage_rows(timeline, stages)
    yield from fit_rows(fits, latest.stages.staged)
    yield from curve_rows(timeline, stages, [one for one in fits if one.method == project.methods[0]])
    yield from forecast_rows(triage, ahead) if ahead else ()


def _fit(timeline: Timeline, data: Failures, model: str, method: str) -> Fit:
    """A model that cannot take counts gets the exact times, if they are known."""
    return fit(data if data.kind in find_model(model).kinds else timeline.exact or data, model, method)
