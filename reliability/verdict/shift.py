"""How far a monthly series moved between the first and the last quarter of a span."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..bursts import LEAST_RATIO, REACH
from ..data import Floats
from ..periods import Periods
from ..stages.noise import Noise, estimate_noise
from ..stages.trend import PARAMETERS, fit_trend

LEAST_MONTHS = 3  # at each end
#: The variance that a slow drift adds to a shift. The trend hides much of such a drift from the estimate of noise.
HIDDEN_DRIFT = 0.1**2
#: The noise under which the trend is first fitted. It only weights the months.
_USUAL_NOISE = Noise(alpha=0.1, inflation=1.0, freedom=math.inf)


@dataclass(frozen=True)
class Shift:
    """The means `before` and `after`, of so many `months` each. `size` is the log of their ratio, and has an `error`.

    Means are linear in the series. So whatever the shape of a signal, reports that follow it shift just as far.
    """

    before: float
    after: float
    months: int
    size: float
    error: float


def signal_shift(values: Floats) -> Shift:
    """The error is that of the noise from one month to the next."""
    return _shift(_capped(values))


def report_shift(counts: Floats) -> Shift:
    """The error allows for overdispersion and autocorrelation."""
    counts = _capped(counts)
    shift = _shift(counts)
    trend = fit_trend(Periods(counts, np.arange(counts.size + 1.0)), _USUAL_NOISE)
    noise = estimate_noise(counts, trend.mean, PARAMETERS)
    variance = sum(
        1 / max(mean * shift.months, 0.5) + noise.alpha / shift.months for mean in (shift.before, shift.after)
    )
    return Shift(
        shift.before, shift.after, shift.months, shift.size, math.sqrt(variance * noise.inflation + HIDDEN_DRIFT)
    )


def _shift(values: Floats) -> Shift:
    months = max(math.ceil(values.size / 4), LEAST_MONTHS)
    ends = np.array([values[:months], values[-months:]])
    means = ends.mean(axis=1)
    # Half an event stands in for none, and makes the error as large as the level.
    least = values[values > 0].min(initial=1.0) / 2 / months
    levels = np.maximum(means, least)
    variances = np.maximum((np.diff(ends) ** 2).mean(axis=1) / 2 / months, (means == 0) * least**2)
    size, error = math.log(levels[1] / levels[0]), math.sqrt((variances / levels**2).sum())
    return Shift(float(means[0]), float(means[1]), months, size, error)


def _capped(values: Floats) -> Floats:
    """One bulk import, or one day of fame, must not pass for a level. In a sparse series every event is kept."""
    around = sliding_window_view(np.pad(values, REACH, mode="reflect"), 2 * REACH + 1)
    usual = np.maximum(np.median(around, axis=1), values.mean() / 4)
    return np.minimum(values, np.maximum(LEAST_RATIO * usual, values[values > 0].min(initial=np.inf)))
