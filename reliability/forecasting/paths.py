"""Simulated paths of the future failure rate. The random numbers are fixed, so a forecast is always the same."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from ..data import Floats
from .dynamics import AR_COEFFICIENT, AR_SD, DISPERSION, DISPERSIONS, LEVEL_SD, Tuning
from .filtering import SLOPE, State

PATHS = 2048  # with independent paths, a median's simulation error would be under 1% of the 90% interval's width
#: A path's rate is constant between these times ahead: single periods for the first 12, and then intervals that each
#: end 35% later, as the far future needs less detail. The last interval has no end.
KNOTS = np.append(np.arange(12.0), 12 * 1.35 ** np.arange(12))
TREND_DAMPING = 0.92  # a trend adds up to 12 periods of its slope and no more, so that a long forecast cannot explode
LEVEL_NOISE_DAMPING = 0.96  # likewise, the level's variance grows to that of about 25 steps and no further
JITTER = 1e-10  # lets Cholesky's method factor the covariance of a setting with no slope or no autoregressive term

_WIDTHS = np.diff(KNOTS)
_AHEAD = KNOTS[:-1] + _WIDTHS / 2 + 0.5  # from the middle of the last period to the middle of each interval
_BOUNDS = np.append(KNOTS[:-1], np.inf)
# Over a long interval the autoregressive term averages out. This share of its variance is left, and the rest raises
# the mean rate, as E[e^x] = e^(variance / 2).
_AR_SHARE = np.minimum((1 + AR_COEFFICIENT) / (1 - AR_COEFFICIENT) / _WIDTHS, 1)


def _damped(periods: Floats, damping: float) -> Floats:
    """The integral of damping^u from 0 to `periods`."""
    return np.expm1(periods * np.log(damping)) / np.log(damping)


#: What the level, the slope, the autoregressive term and its variance each add to the log rate of each interval.
_EFFECTS = np.column_stack(
    [np.ones_like(_AHEAD), _damped(_AHEAD, TREND_DAMPING), AR_COEFFICIENT**_AHEAD, (1 - _AR_SHARE) / 2]
)


@dataclass(frozen=True, eq=False)
class Paths:
    """`rates[i, j]` is path j's failures per period from `KNOTS[i]` on, and `period` is in the data's unit."""

    rates: Floats
    period: float

    def expected(self, start: float | Floats, end: float | Floats) -> Floats:
        """Each path's expected failures between two times after the end of observation, or two columns of times."""
        bounds = np.minimum(np.maximum(_BOUNDS, start / self.period), end / self.period)
        return (bounds[..., 1:] - bounds[..., :-1]) @ self.rates


@cache
def _draws() -> tuple[Floats, Floats, Floats]:
    """Standard normal draws of the state, and paths of the level and of the autoregressive term at unit noise.

    These come in antithetic pairs. The third array holds gamma factors with mean 1, for each of `DISPERSIONS`.
    """
    rng = np.random.default_rng(0)
    half = rng.standard_normal((3 + 2 * _WIDTHS.size, PATHS // 2))
    half /= np.sqrt((half**2).mean(axis=1, keepdims=True))
    normal = np.stack([half, -half], axis=-1).reshape(-1, PATHS)
    sizes = _WIDTHS[:, None] / np.array(DISPERSIONS)[:, None, None] ** 2
    gamma = rng.gamma(sizes, size=(len(DISPERSIONS), _WIDTHS.size, PATHS))

    level = np.cumsum(np.sqrt(np.diff(_damped(_AHEAD, LEVEL_NOISE_DAMPING), prepend=0))[:, None] * normal[3::2], axis=0)
    kept = AR_COEFFICIENT ** np.diff(_AHEAD, prepend=0)
    ar = np.sqrt((1 - kept**2) * _AR_SHARE)[:, None] * normal[4::2]
    for i in range(1, kept.size):
        ar[i] += kept[i] * ar[i - 1]
    return normal[:3], np.array([level, ar]), gamma / gamma.mean(axis=-1, keepdims=True)


def draw_paths(state: State, stage_slope: float, period: float, tuning: Tuning) -> Paths:
    for_state, noise_paths, gamma = _draws()
    # Systematic sampling gives each setting a number of pairs of paths in proportion to its weight.
    pairs = np.searchsorted((np.arange(PATHS // 2) + 0.5) / (PATHS // 2), state.weights.cumsum(), side="right")
    paths = 2 * np.diff(pairs, prepend=0)
    roots = tuning.spread * np.linalg.cholesky(state.covariance + JITTER * np.eye(3))
    mean = state.mean.T.copy()
    mean[SLOPE] += tuning.stage_share * (stage_slope - mean[SLOPE])
    level, slope, ar = mean.repeat(paths, axis=1) + np.einsum(
        "ijp,jp->ip", roots.transpose(1, 2, 0).repeat(paths, axis=2), for_state
    )
    level_sd, ar_sd = LEVEL_SD.repeat(paths), AR_SD.repeat(paths)

    log_rates = np.einsum("nip,np->ip", noise_paths, tuning.spread * np.array([level_sd, ar_sd]))
    log_rates += _EFFECTS @ np.array([level, slope, ar, ar_sd**2])
    rates = np.exp(log_rates, out=log_rates)
    # The settings are in order of their dispersion, and so are the paths.
    spans = pairwise([*DISPERSION.repeat(paths).searchsorted(DISPERSIONS), PATHS])
    for own, (first, stop) in zip(gamma, spans, strict=True):
        rates[:, first:stop] *= own[:, first:stop]
    return Paths(rates, period)
