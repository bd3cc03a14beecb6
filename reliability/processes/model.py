"""What every model is: a family to search (`Model`) and its members (`Process`)."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from ..data import Failures, Floats
from ..newton import MARGIN, Objective, Peak
from .normalised import Normalised

Method = Literal["mle", "lsq"]

Shape = tuple[Any, ...]
"""A model's shape parameters in scaled time: floats, or columns of candidates."""

NEAR_ZERO = 2 * MARGIN
"""The lower end of a coordinate whose value 0 is a limit of the model."""


class Axis(NamedTuple):
    """One coordinate of a search: values to start from, and its range.

    Choose coordinates in which each limit of the model lies at a finite value, where the likelihood is still smooth.
    Newton's method then lands on a limit in a step or two, where in logarithms it would crawl towards it.
    """

    starts: tuple[float, ...]
    lower: float = NEAR_ZERO
    upper: float = 600.0


class Process(ABC):
    """A model with all its parameters set. Times are in the data's own unit. Instances are frozen and picklable.

    What comes next may depend on the state: `n` failures so far, the last of them at time `last`, and the time `t`.
    """

    @abstractmethod
    def params(self) -> dict[str, float]:
        """The parameters under their published names."""

    @abstractmethod
    def loglik(self, sample: Normalised) -> float:
        """The exact log-likelihood of any sample, not only the one that was fitted."""

    @abstractmethod
    def mean(self, t: Floats) -> Floats:
        """Expected failures in (0, t]."""

    @abstractmethod
    def intensity(self, t: Floats) -> Floats:
        """The derivative of `mean`."""

    @abstractmethod
    def mtbf(self, k: Floats) -> Floats:
        """MTBF by failure number, for a flat array of numbers from 1 up."""

    @abstractmethod
    def hazard(self, n: Floats, last: Floats, t: Floats) -> Floats:
        """The failure rate in this state."""

    @abstractmethod
    def cumulative_hazard(self, n: Floats, last: Floats, t: Floats, x: Floats) -> Floats:
        """The integral of `hazard` from t to t + x, if no failure comes."""

    @abstractmethod
    def wait(self, n: Floats, last: Floats, t: Floats, level: Floats) -> Floats:
        """The x at which `cumulative_hazard` reaches `level`; infinite if it never does."""

    @abstractmethod
    def mean_wait(self, n: Floats, last: Floats, t: Floats) -> Floats:
        """The mean time from t to the next failure."""

    @abstractmethod
    def expected_after(self, n: Any, t: Any, x: Floats) -> tuple[Floats, Floats]:
        """Given n failures by t, the further failures expected by t + x and the rate expected then."""

    @abstractmethod
    def arrivals(self, draws: Floats) -> Floats:
        """The failure times whose gaps have the cumulative hazards `draws`; infinite for any that never come."""

    def current_rate(self, n: float, t: float) -> float:
        """The rate expected at t, given n failures by then."""
        return float(self.expected_after(n, t, np.zeros(1))[1][0])

    def remaining(self, n: float, t: float) -> float:
        """The failures expected in all the time after t."""
        return float(self.expected_after(n, t, np.array([np.inf]))[0][0])

    def count_alpha(self, n: Any) -> Any:
        """The negative-binomial α of a count that follows n failures: its variance is mean·(1 + α·mean)."""
        return 0.0 * n

    def scaled(self, log_factor: float) -> "Process":
        """The same with its hazard multiplied, for a model that `has_scale`."""
        raise NotImplementedError

    def degeneracy(self) -> str:
        """Why these parameters should not be quoted although they are the optimum; empty if they may be."""
        return ""


class Model(ABC):
    """A family of processes, and how to search it. `estimation.estimate` does the rest."""

    name: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]]
    axes: ClassVar[tuple[Axis, ...]] = ()
    kinds: ClassVar[tuple[str, ...]] = ("times", "counts")
    methods: ClassVar[tuple[Method, ...]] = ("mle", "lsq")

    limits: ClassVar[tuple["Model", ...]] = ()
    """The models that this one tends to at the ends of its axes."""

    as_limit: ClassVar[str] = ""
    """How a reason describes this model when it is another's limit."""

    regular_at_zero: ClassVar[bool] = True
    """Whether the intensity at time 0 is always finite and positive, so that a failure there has a likelihood."""

    ties: ClassVar[Literal["exact", "degenerate", "impossible"]] = "exact"
    """Whether a zero gap has an ordinary likelihood, one that can grow without bound, or none."""

    conditions_on: ClassVar[int] = 0
    """How many of the first failures the likelihood conditions on."""

    has_scale: ClassVar[bool] = True
    """Whether a factor on the hazard is profiled out of `objective`."""

    # Parameters are above 0, except for these.
    signed: ClassVar[tuple[str, ...]] = ()
    may_be_zero: ClassVar[tuple[str, ...]] = ()
    fractions: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def given(self, *values: float) -> Process:
        """The member of the family with these values of `parameters`."""

    @abstractmethod
    def objective(self, sample: Normalised, method: Method) -> Objective:
        """What to maximise over `axes`. For "mle" it is the log-likelihood itself, so that limits compare with it."""

    @abstractmethod
    def process(self, point: Sequence[float], sample: Normalised, method: Method) -> Process:
        """The member of the family at a point of the search."""

    def check_kind(self, data: Failures) -> None:
        if data.kind not in self.kinds:
            raise ValueError(
                f"{self.name} needs failure times, as it models each gap, but the data are counts per period; "
                "give times or gaps, or choose a model that takes counts, such as goel-okumoto"
            )

    def boundary_reason(self, point: Sequence[float]) -> str:
        """Why an optimum here is a boundary although its parameters are finite; empty if it is not."""
        return ""

    def solve(self, sample: Normalised, method: Method) -> Peak | None:
        """The optimum, where it has a closed form."""
        return None

    def best_possible(self, sample: Normalised, method: Method) -> float:
        """A value that `objective` cannot exceed. A limit that cannot reach its model's peak is not searched."""
        return np.inf

    def guesses(self, sample: Normalised) -> list[tuple[float, ...]]:
        """Starting points drawn from the data, tried beside the grid of the axes."""
        return []

    def limits_under(self, method: Method) -> tuple["Model", ...]:
        """`limits`, unless the method changes them."""
        return self.limits

    def burst(self, sample: Normalised) -> Process | None:
        """The limit in which all failures fall in the periods where they were counted, if the family has it."""
        return None

    @cached_property
    def bounds(self) -> tuple[list[float], list[float]]:
        return [axis.lower for axis in self.axes], [axis.upper for axis in self.axes]

    @cached_property
    def grid(self) -> Floats:
        return np.array(list(product(*(axis.starts for axis in self.axes))), dtype=np.float64)
