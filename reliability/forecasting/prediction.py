"""`forecast`: the recent level, carried forward on a blend of its own slope and the last stage's."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from ..checks import check_type
from ..data import Failures, check_failures
from ..periods import to_periods
from ..stages import StagedFit, fit_stages
from ..units import Time, Times
from .dynamics import Tuning
from .filtering import Series, current_states
from .paths import draw_paths
from .result import Forecast, checked_horizon

#: The last stage's slope counts for at most 10% a period, as a curve can end more steeply than any data have shown.
STEEPEST_STAGE = 0.1


def forecast(
    data: Failures,
    horizon: Time = 6,
    *,
    staged: StagedFit | None = None,
    models: Sequence[str] | None = None,
    changepoints: Times | None = None,
    stage_models: Sequence[str | None] | None = None,
) -> Forecast:
    """Forecast the failures after the end of observation.

    The forecast starts from the recent failure rate, and takes part of its trend from the last stage.

    Parameters
    ----------
    data : Failures
        The history, as times or as counts.
    horizon : time, default 6
        How far to look ahead, in the data's unit. Data from `Failures.from_dates` are in days, and also take a
        duration or the date on which the forecast ends.
    staged : StagedFit, optional
        `fit_stages(data)`, if you have it already.
    models, changepoints, stage_models : optional
        Passed to `fit_stages`, if `staged` is not given.

    Returns
    -------
    Forecast
        The distribution of the number of failures, and the MTBF over the horizon.

    Examples
    --------
    >>> from bugtide.reliability import Failures, forecast
    >>> ahead = forecast(Failures.from_counts([12, 19, 31, 40, 38, 29, 24, 15, 14, 9, 7, 4]), horizon=6)
    >>> ahead
    Forecast(43 failures in the next 6, 90% interval 15 to 107)
    """
    check_failures(data)
    ahead = checked_horizon(horizon, "horizon", data)
    if data.end == 0:
        raise ValueError("all failures are at time 0, which tells no rate; give the end of observation as `end`")
    if staged is None:
        staged = fit_stages(data, models=models, changepoints=changepoints, stage_models=stage_models)
    elif any(option is not None for option in (models, changepoints, stage_models)):
        raise ValueError("give either staged, or the models and pins to fit it with, but not both")
    check_type(staged, StagedFit, "staged", "fit_stages")
    if not all(np.array_equal(getattr(staged.data, part.name), getattr(data, part.name)) for part in fields(data)):
        raise ValueError("staged was fitted to other data; pass fit_stages(data), or leave it out")
    return forecast_many([(data, ahead, stage_slope(staged))])[0]


def forecast_many(requests: Sequence[tuple[Failures, float, float]]) -> list[Forecast]:
    """A forecast for each history, horizon and `stage_slope`. Each is just as it would be alone, but costs less."""
    tuning, periods = Tuning(), [to_periods(data) for data, _, _ in requests]
    states = current_states([Series(own.counts, own.lengths, own.lengths) for own in periods], tuning)
    return [
        Forecast(data, 0.0, horizon, draw_paths(state, slope, data.end / len(own), tuning))
        for (data, horizon, slope), own, state in zip(requests, periods, states, strict=True)
    ]


def stage_slope(staged: StagedFit) -> float:
    """The change in the last stage's log rate over the next period."""
    last = staged.stages[-1]
    if last.fit is None:
        return 0.0
    period = staged.data.end / len(to_periods(staged.data))
    now, later = np.asarray(last.fit.intensity(last.end - last.start + np.array([0, period])))
    if not (0 < now < np.inf and 0 < later < np.inf):
        return 0.0
    return float(np.clip(np.log(later / now), -STEEPEST_STAGE, STEEPEST_STAGE))
