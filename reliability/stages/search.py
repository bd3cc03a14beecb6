"""The changepoint search: propose too many cuts, drop those that noise explains, and then locate the rest."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from ..data import Floats
from ..periods import Periods
from .location import locate
from .noise import Noise, estimate_noise
from .partition import best_cut, cheapest_cuts, segment_costs
from .significance import changepoint_p_value
from .trend import PARAMETERS, Phase, Trend, fit_trend, phase_of

LEVEL = 0.05  # the significance level of a changepoint, after allowing for the search
SAME_PHASE_LEVEL = 0.001  # the level between two rises or two falls, where a bend says little of interest
PROPOSAL_PENALTY = 10.0  # the deviance that a proposed cut must save: less than the test asks, so that none is missed
MOST_STAGES = 16  # bounds the work; it allows a stage for every 20 of the most periods that a history can have
#: A stage has at least a fifth of the periods, but 4 are always needed to fit a trend, and 6 are always enough.
SHORTEST_PARTS, SHORTEST_RANGE = 5, (4, 6)
SMOOTHING = 5  # before there are stages, the noise is measured around a moving average of so many periods
SMALL_MOVE = 2  # periods; the posterior is approximated around the cut, so after a longer move it is found again
#: A collapse begins where the rate halves. It must then average under a quarter, for at least 3 periods.
COLLAPSE_ONSET, COLLAPSE_RATIO, COLLAPSE_PERIODS = 2, 4.0, 3


@dataclass(frozen=True)
class Segment:
    """Periods `first` to `stop` − 1, with the interval and p-value of a detected changepoint at `first`."""

    first: int
    stop: int
    phase: Phase
    low: float | None = None
    high: float | None = None
    p_value: float | None = None


class Search:
    """One search over one history. It keeps the trends it has fitted, as most are needed again."""

    def __init__(self, periods: Periods) -> None:
        self.periods = periods
        self.shortest = min(max(len(periods) // SHORTEST_PARTS, SHORTEST_RANGE[0]), SHORTEST_RANGE[1])
        half, lengths = SMOOTHING // 2, periods.lengths
        nearby = [np.convolve(values, np.ones(SMOOTHING))[half:-half] for values in (periods.counts, lengths)]
        self.smooth = lengths * nearby[0] / nearby[1]
        self.noise = Noise(
            estimate_noise(periods.counts, self.smooth, len(periods) / SMOOTHING).alpha, 1.0, len(periods)
        )
        self._between = cache(periods.between)
        self._trends: dict[tuple[int, int], Trend] = {}
        self._noise_cuts: list[int] = []
        self._phases: dict[tuple[int, int], Phase] = {}  # under the present noise

    def detect(self, stages: int | None = None) -> list[Segment]:
        """As many stages as the data support, or the best so many."""
        size = len(self.periods)
        if size < 2 * self.shortest or stages == 1:
            return self.describe([0, size])
        cost = segment_costs(self.periods, self.smooth, self.noise, self.shortest)
        if stages:
            *_, (_, cuts) = cheapest_cuts(cost, stages)
            self._estimate_noise(cuts)
        else:
            options = cheapest_cuts(cost, min(size // self.shortest, MOST_STAGES), PROPOSAL_PENALTY)
            cuts = self._prune(min(options, key=lambda o: o[0] + PROPOSAL_PENALTY * len(o[1]))[1], cost)
        p_values = [self._p_value(*around) for around in zip(cuts, cuts[1:], cuts[2:], strict=False)]
        bounds = [self._place(cuts, i) for i in range(1, len(cuts) - 1)]
        first, *later = self.describe(cuts)
        found = zip(later, bounds, p_values, strict=True)
        return [first, *(Segment(s.first, s.stop, s.phase, low, high, p) for s, (low, high), p in found)]

    def describe(self, cuts: list[int]) -> list[Segment]:
        """The stages between given edges."""
        self._estimate_noise(cuts)
        return [Segment(first, stop, self._phase(first, stop)) for first, stop in pairwise(cuts)]

    def _trend(self, first: int, stop: int) -> Trend:
        if (first, stop) not in self._trends:
            self._trends[first, stop] = fit_trend(self._between(first, stop), self.noise)
        return self._trends[first, stop]

    def _mean(self, *cuts: int) -> Floats:
        return np.concatenate([self._trend(first, stop).mean for first, stop in pairwise(cuts)])

    def _phase(self, first: int, stop: int) -> Phase:
        if (first, stop) not in self._phases:
            self._phases[first, stop] = phase_of(self._between(first, stop), self._trend(first, stop), self.noise)
        return self._phases[first, stop]

    def _estimate_noise(self, cuts: list[int]) -> None:
        if cuts != self._noise_cuts:
            parameters = (PARAMETERS + 1) * (len(cuts) - 1) - 1
            self.noise = estimate_noise(self.periods.counts, self._mean(*cuts), parameters)
            self._noise_cuts, self._phases = cuts.copy(), {}

    def _p_value(self, first: int, cut: int, stop: int) -> float:
        trends = self._trend(first, stop), self._trend(first, cut), self._trend(cut, stop)
        counts = self.periods.counts[first:stop]
        return changepoint_p_value(counts, *trends, self.noise, len(self.periods), self.shortest)

    def _significant(self, first: int, cut: int, stop: int) -> bool:
        same = self._phase(first, cut) == self._phase(cut, stop) != "flat"
        return self._p_value(first, cut, stop) <= (SAME_PHASE_LEVEL if same else LEVEL)

    def _prune(self, cuts: list[int], cost: Floats) -> list[int]:
        """Drop the insignificant cut that saves least, move its neighbours to their best places, and repeat."""
        while len(cuts) > 2:
            self._estimate_noise(cuts)
            triples = list(zip(cuts, cuts[1:], cuts[2:], strict=False))
            failing = [i for i, around in enumerate(triples) if not self._significant(*around)]
            if not failing:
                break
            saved = [cost[a, c] - cost[a, b] - cost[b, c] for a, b, c in triples]
            dropped = min(failing, key=saved.__getitem__) + 1
            del cuts[dropped]
            for i in (dropped - 1, dropped):
                if 0 < i < len(cuts) - 1:
                    cuts[i] = best_cut(cost, cuts[i - 1], cuts[i + 1])
        return cuts

    def _place(self, cuts: list[int], i: int) -> tuple[float, float]:
        """Move `cuts[i]` to its posterior median between its neighbours, and return its interval."""
        first, stop = cuts[i - 1], cuts[i + 1]
        around = self._between(first, stop)
        for _ in range(2):
            found = locate(around, self._mean(first, cuts[i], stop), cuts[i] - first, self.noise, self.shortest)
            moved, cuts[i] = abs(first + found.cut - cuts[i]), first + found.cut
            if moved <= SMALL_MOVE:
                break
        if late := self._delay_to_collapse(cuts[i], stop):
            cuts[i] += late
            return found.low, max(found.high, float(self.periods.edges[cuts[i] : cuts[i] + 2].mean()))
        return found.low, found.high

    def _delay_to_collapse(self, cut: int, stop: int) -> int:
        """How many periods later the stage should start, if it is a silence or a collapse.

        The search cannot make a stage shorter than `shortest`, so it starts such a stage too early. A silence may
        follow up to two periods with failures.
        """
        rates = self.periods.counts / self.periods.lengths
        busy = np.flatnonzero(rates[cut:stop])
        if busy.size and busy[-1] < 2 < stop - cut - 1:
            return int(busy[-1]) + 1
        if stop - cut > self.shortest + 1:
            return 0
        level = rates[max(cut - self.shortest, 0) : cut].mean()
        held = int(np.argmax(rates[cut:stop] < level / COLLAPSE_ONSET))
        collapsed = cut + held <= stop - COLLAPSE_PERIODS and rates[cut + held : stop].mean() < level / COLLAPSE_RATIO
        return held if collapsed else 0
