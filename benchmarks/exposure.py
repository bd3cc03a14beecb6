"""The phase and the MTBF per unit of use, on simulated series whose true rate is known."""

from collections.abc import Callable, Iterator
from itertools import cycle, islice

import numpy as np

from bugtide.reliability import Failures, fit_stages, forecast
from bugtide.reliability.exposure import fit_exposure

from .harness import Options, Result, Target
from .noise import Noise, real_noise

MONTHS, AHEAD = 72, 6
TIME = np.arange(MONTHS) / (MONTHS - 1)
USES: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "steady": lambda rng: np.ones(MONTHS),
    "growing 100-fold": lambda rng: 100**TIME,
    "shrinking 100-fold": lambda rng: 100**-TIME,
    "erratic over 100-fold": lambda rng: 100 ** rng.random(MONTHS),
    "growing 10-fold, a third unknown": lambda rng: np.where(rng.random(MONTHS) < 1 / 3, np.nan, 10**TIME),
}
#: The factor by which the rate per unit of use changes over the last four years.
CHANGES = {"flat": 1.0, "falling": 0.2, "rising": 5.0}
EASY = Noise(level=30, peak=30, size=20)

FALSE_TRENDS, FOUND, HELD = Target(most=0.07), Target(least=0.85), Target(least=0.85)

Answer = tuple[str, float, float]


def as_offset(counts: np.ndarray, use: np.ndarray) -> Answer:
    found = fit_exposure(counts, use, AHEAD)
    return (found.phase, found.low, found.high) if found else ("unknown", np.nan, np.nan)


def as_clock(counts: np.ndarray, use: np.ndarray) -> Answer:
    """The plain alternative: the usual stages and forecast, with cumulative use in the place of time."""
    known = use > 0
    data = Failures.from_counts(counts[known], np.append(0, use[known].cumsum()))
    staged = fit_stages(data)
    return staged.phase, *forecast(data, use[known][-AHEAD:].sum(), staged=staged).mtbf_interval()


def outcomes(
    method: Callable[[np.ndarray, np.ndarray], Answer], uses: str, phase: str, noises: list[Noise], runs: int, seed: int
) -> tuple[list[str], list[bool]]:
    """Each series' phase, and whether its interval holds the MTBF of the true trend over the six months after it."""
    rng, phases, held = np.random.default_rng(seed), [], []
    rate = CHANGES[phase] ** (np.maximum(np.arange(MONTHS + AHEAD) - (MONTHS - 48), 0) / 48)
    for noise in islice(cycle(noises), runs):
        use = USES[uses](rng)
        mean = np.nan_to_num(use, nan=1.0) * rate[:MONTHS]
        scale = noise.level / mean.mean()
        found, low, high = method(noise.draw(rng, scale * mean), use)
        phases.append(found)
        held.append(low <= 1 / (scale * rate[MONTHS:].mean()) <= high)
    return phases, held


def simulations(options: Options) -> Iterator[Result]:
    """Only the easy case has targets: slow noise passes for a trend here as it does in the `stages` benchmark."""
    runs = options.runs or 105  # three for each real history
    for label, noises in (("Easy noise", lambda: [EASY]), ("Real noise", real_noise)):
        for uses in USES:
            for truth in CHANGES:
                phases, held = outcomes(as_offset, uses, truth, noises(), runs, options.seed)
                case, easy = f"{label}; use {uses}; rate {truth}", label == "Easy noise"
                right, share = np.mean(np.equal(phases, truth)), np.mean(held)
                what, value, target = (
                    ("false trend", 1 - right, FALSE_TRENDS) if truth == "flat" else ("found", right, FOUND)
                )
                yield (target if easy else Target()).judge(f"{case}; {what}", value, f"{value:.0%} of {runs}")
                yield (HELD if easy else Target()).judge(f"{case}; interval holds", share, f"{share:.0%}")
    for uses in list(USES)[1:4]:
        for truth in CHANGES:
            phases, held = outcomes(as_clock, uses, truth, [EASY], runs, options.seed)
            measured = f"right phase {np.mean(np.equal(phases, truth)):.0%}, interval holds {np.mean(held):.0%}"
            yield Result(f"On a clock of cumulative use; easy noise; use {uses}; rate {truth}", measured)
