"""`fit_stages`: from failures to stages, each with its model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from ..bursts import Burst, find_bursts, without_bursts, without_short_highs
from ..checks import check_model_list
from ..data import Failures, check_failures
from ..fitting.scaled import ScaledCurve
from ..periods import Periods, count_until, stage_failures, to_periods
from ..registry import find_model
from ..units import Times, as_dates, as_times
from .choice import GROWTH_MODELS, best_growth_model, contagion_fit, takes, usable_fit
from .course import describe, find_course
from .current import MtbfEstimate, estimates, tail_estimate
from .ending import ending
from .noise import LEAST_COUNT, Noise, estimate_noise, pearson_dispersion
from .result import Stage, StagedFit, course_of
from .search import Search, Segment
from .trend import LEAST_FAILURES

LEAST_PERIODS = 4  # a trend has 2.5 parameters, and the noise needs a period more


def fit_stages(
    data: Failures,
    *,
    models: Sequence[str] | None = None,
    changepoints: Times | None = None,
    stage_models: Sequence[str | None] | None = None,
) -> StagedFit:
    """Split a history where its trend changes, and fit each stage on its own clock.

    A rising stage is `contagion`, a flat one `poisson`, and a falling one the best of `models`.

    Parameters
    ----------
    data : Failures
        The history, as times or as counts.
    models : list of str, optional
        The candidates for a falling stage. The defaults are "goel-okumoto", "musa-okumoto", "delayed-s", "logistic"
        and "contagion", which also stand in if none of yours can fall.
    changepoints : list of times, optional
        Where to cut, instead of searching. An empty list gives one stage. They are numbers in the data's unit, or
        dates if the data came from `Failures.from_dates`. With counts, each moves to the nearest edge of a period.
    stage_models : list of str or None, optional
        The model of each stage, where None leaves the choice open. Without `changepoints`, it also sets the number of
        stages.

    Returns
    -------
    StagedFit
        The stages and their curve. Too little data gives a `status` that says so, and not an error.

    Examples
    --------
    >>> from bugtide.reliability import Failures, fit_stages
    >>> staged = fit_stages(Failures.from_counts([12, 19, 31, 40, 38, 29, 24, 15, 14, 9, 7, 4]))
    >>> staged.reason
    'The failure rate rose, and is now falling.'
    >>> staged.turning_point
    4.0
    """
    check_failures(data)
    candidates = GROWTH_MODELS if models is None else _names(models, "models")
    pinned_models = None if stage_models is None else _names(stage_models, "stage_models")
    pinned = None if changepoints is None else _pinned_times(data, changepoints)
    if pinned is not None and pinned_models and len(pinned_models) != len(pinned) + 1:
        raise ValueError(
            f"{len(pinned)} changepoints make {len(pinned) + 1} stages, but stage_models has {len(pinned_models)} "
            "items; give one for each stage, or None to leave a stage free"
        )
    for name in pinned_models or ():
        if name and not takes(data, name):
            return _plain(data, "failed", f"The pinned model {name} cannot be fitted to {data.kind}; pin another.")
    if data.n < LEAST_FAILURES:
        return _plain(data, "too-few", f"Too few failures to tell a trend: {data.n}, and it takes {LEAST_FAILURES}.")
    if data.end == 0 or len(raw := to_periods(data, pinned or ())) < LEAST_PERIODS:
        return _plain(data, "too-few", f"Too short a history to tell a trend: it takes {LEAST_PERIODS} periods.")

    bursts, steady, periods = _steady(data, raw)
    if steady.n < LEAST_FAILURES:
        return _plain(data, "too-few", "Too few failures to tell a trend: nearly all came in bursts.")
    search = Search(without_short_highs(periods))
    if pinned is not None:
        segments = search.describe([0, *np.searchsorted(raw.edges, pinned).tolist(), len(raw)])
    elif pinned_models and len(pinned_models) > max(len(raw) // search.shortest, 1):
        return _plain(data, "too-few", f"Too short a history to find {len(pinned_models)} stages in.")
    else:
        segments = search.detect(len(pinned_models) if pinned_models else None)

    models_of = pinned_models or [None] * len(segments)
    stages = [
        _stage(steady, periods, segment, search.noise, model, candidates)
        for segment, model in zip(segments, models_of, strict=True)
    ]
    for number, (stage, model) in enumerate(zip(stages, models_of, strict=True), 1):
        if model and stage.failures and stage.model != model:
            return _plain(data, "failed", f"The pinned model {model} does not fit stage {number}.")
    return _assemble(data, stages, segments, raw, periods, bursts)


def extend_stages(
    earlier: StagedFit, data: Failures, models: Sequence[str], stage_models: Sequence[str | None] | None
) -> StagedFit:
    """Fit new curves to `data`, but keep the changepoints and trends that were found in an `earlier` part of it."""
    cuts = np.array(earlier.changepoints)
    if data.kind == "counts":
        # Stages that were found in exact times may begin and end within one period, so the periods are split.
        edges = np.union1d(data.edges, cuts)
        reached = np.interp(edges, data.edges, np.append(0, data.counts.cumsum())).round()
        data = Failures.from_counts(np.diff(reached), edges)
    raw = to_periods(data, cuts.tolist())
    bursts, steady, periods = _steady(data, raw)
    search = Search(without_short_highs(periods))
    segments = [
        Segment(segment.first, segment.stop, stage.phase, stage.start_low, stage.start_high, stage.p_value)
        for segment, stage in zip(
            search.describe([0, *np.searchsorted(raw.edges, cuts).tolist(), len(raw)]), earlier.stages, strict=True
        )
    ]
    stages = [
        _stage(steady, periods, segment, search.noise, model, models)
        for segment, model in zip(segments, stage_models or [None] * len(segments), strict=True)
    ]
    staged = _assemble(data, stages, segments, raw, periods, bursts)
    course = replace(course_of(earlier), departure=course_of(staged).departure)
    reason = describe(course, stages[-1].phase, not stages[-1].failures)
    return replace(staged, phase=earlier.phase, turning_point=earlier.turning_point, reason=reason, _course=course)


def _steady(data: Failures, raw: Periods) -> tuple[tuple[Burst, ...], Failures, Periods]:
    """The bursts, and the failures and periods without them."""
    if not (bursts := find_bursts(raw)):
        return (), data, raw
    steady = without_bursts(data, bursts)
    return bursts, steady, Periods(np.diff(count_until(steady, raw.edges)).astype(float), raw.edges)


def _names(names: Sequence[str | None], argument: str) -> tuple:
    check_model_list(names, argument)
    for name in names:
        if name is not None or argument == "models":
            find_model(name or "")  # an unknown name is an error even if no stage would use it
    return tuple(names)


def _pinned_times(data: Failures, changepoints: Times) -> list[float]:
    times = np.sort(as_times(changepoints, "changepoints", data.origin).ravel())
    for time in times:
        if not 0 < time < data.end:
            raise ValueError(f"changepoint {time:g} is not inside the observation, from 0 to {data.end:g}")
    if data.kind == "counts":
        times = data.edges[np.abs(data.edges - times[:, None]).argmin(axis=1)]
    if np.any(np.diff([0, *times, data.end]) <= 0):
        raise ValueError("the changepoints leave a stage with no length; keep them at least a period apart")
    return times.tolist()


def _stage(
    data: Failures, periods: Periods, segment: Segment, noise: Noise, model: str | None, candidates: Sequence[str]
) -> Stage:
    inside = periods.between(segment.first, segment.stop)
    start, end = float(inside.edges[0]), float(inside.edges[-1])
    found = None
    if own := stage_failures(data, start, end):
        if model:
            found = usable_fit(own, model)
        elif segment.phase == "rising":
            found = contagion_fit(own, inside)
        elif segment.phase == "falling":
            found = best_growth_model(own, inside, noise, candidates)
        found = found or usable_fit(own, "poisson")
    name = found.model if found else "poisson"
    return Stage(
        name, start, end, segment.phase, own.n if own else 0, found, segment.low, segment.high, segment.p_value
    )


def _assemble(
    data: Failures,
    fitted: list[Stage],
    segments: list[Segment],
    raw: Periods,
    periods: Periods,
    bursts: tuple[Burst, ...],
) -> StagedFit:
    stages: list[Stage] = []
    curves: list[ScaledCurve] = []
    for stage, segment in zip(fitted, segments, strict=True):
        curves.append(ScaledCurve.through(stage.fit, stage.failures, stage.end - stage.start))
        if stage.fit and data.origin:  # so that the stage's own fit takes dates too
            own = replace(stage.fit.data, origin=as_dates([stage.start], data.origin)[0])
            stage = replace(stage, fit=replace(stage.fit, data=own))
        stages.append(replace(stage, failures=int(raw.counts[segment.first : segment.stop].sum()), _origin=data.origin))
    parts = [periods.between(segment.first, segment.stop) for segment in segments]
    means = [np.diff(curve.mean(part.ages)) for curve, part in zip(curves, parts, strict=True)]
    rates = [tuple((mean / np.diff(part.edges))[[0, -1]]) for mean, part in zip(means, parts, strict=True)]
    parameters = sum(curve.parameters + 1 for curve in curves) - 1
    mean = np.concatenate(means)

    last, length = stages[-1], stages[-1].end - stages[-1].start
    rate = float(curves[-1].intensity(np.array(length)))
    # A history cannot measure a rate below half a failure in its whole length, however low the curve ends.
    rate = max(rate, LEAST_COUNT / (last.end if last.failures else length))
    noise = estimate_noise(periods.counts, mean, parameters)
    current = estimates(parts[-1], means[-1], rate, curves[-1].parameters, noise)
    ended = ending(last.phase, parts[-1], noise)
    tail = tail_estimate(parts[-1], rate, noise) if last.phase != "flat" else ()
    course = find_course([stage.phase for stage in stages], rates, current, periods, ended)
    return StagedFit(
        data=data,
        stages=tuple(stages),
        phase="flat" if ended else last.phase,
        turning_point=None if course.turn is None else stages[course.turn].start,
        status="ok",
        reason=describe(course, last.phase, not last.failures),
        dispersion=pearson_dispersion(periods.counts, mean, parameters),
        bursts=bursts,
        _curves=tuple(curves),
        _estimates=(*current, *tail),
        _course=course,
    )


def _plain(data: Failures, status: Literal["too-few", "failed"], reason: str) -> StagedFit:
    """One stage at the mean rate, which is all that can be said."""
    dispersion = 1.0
    if data.end and len(periods := to_periods(data)) > 1:
        dispersion = pearson_dispersion(periods.counts, periods.lengths * data.n / len(periods), 1)
    return StagedFit(
        data=data,
        stages=(Stage("poisson", 0.0, data.end, "unknown", data.n, usable_fit(data, "poisson"), _origin=data.origin),),
        phase="unknown",
        turning_point=None,
        status=status,
        reason=reason,
        dispersion=dispersion,
        bursts=(),
        _curves=(ScaledCurve(None, data.n / data.end if data.end else 0.0),),
        _estimates=(MtbfEstimate(data.end / data.n, data.n / dispersion),),
    )
