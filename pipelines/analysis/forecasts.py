"""A project's forecast, and its rows."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from bugtide.reliability import Forecast, StagedFit, forecast

from ..cleaning import Timeline
from ..tables import ForecastRow, ForecastStep, Row
from ..tables.forecasts import HEADLINE_HORIZON, HORIZONS, QUANTILES
from .backtests import backtest_rows, backtest_windows
from .steps import steps_ahead, window
from .triage import Triage

NIGHTLY_ORIGINS = 2  # each refits every model; `bugtide backtest` takes them all


def forecast_ahead(timeline: Timeline, staged: StagedFit) -> Forecast | None:
    """An instant tells no rate, and a part of a day none that holds for months."""
    if not staged.data.end or (timeline.origin and staged.data.end < 1):
        return None
    return forecast(staged.data, steps_ahead(timeline, HEADLINE_HORIZON)[-1], staged=staged)


def forecast_rows(triage: Triage, ahead: Forecast) -> Iterator[Row]:
    timeline = triage.history.timeline
    ends = steps_ahead(timeline, max(HORIZONS))
    for steps in HORIZONS:
        months = steps if timeline.origin else None
        yield ForecastRow(horizon_months=months, **_columns(timeline, ahead.between(0, ends[steps])))
    for step, span in enumerate(pairwise(ends), 1):
        yield ForecastStep(step=step, **_columns(timeline, ahead.between(*span)))
    for span in backtest_windows(timeline, HEADLINE_HORIZON)[-NIGHTLY_ORIGINS:]:
        yield from backtest_rows(triage, span, HEADLINE_HORIZON)


def _columns(timeline: Timeline, ahead: Forecast) -> dict[str, Any]:
    quantiles = dict(zip(QUANTILES, map(int, ahead.quantile(list(QUANTILES.values()))), strict=True))
    return window(timeline, timeline.end + ahead.start, timeline.end + ahead.horizon) | quantiles | {"mean": ahead.mean}
