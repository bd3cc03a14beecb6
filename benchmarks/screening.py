"""How many unchanged projects a portfolio of 35,000 lists as changing, and how many real changes it still lists.

Most projects are tiny, as Debian's source packages are. Each has the noise of one of the real histories. The trend is
that of `judge`, which leaves out the pipeline's search for artefacts and its wait for a second check.
"""

from collections.abc import Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np

from bugtide.reliability import judge
from bugtide.reliability.months import MONTH
from bugtide.reliability.verdict.evidence import Evidence
from bugtide.reliability.verdict.screening import discoveries, trend_p_value
from bugtide.reliability.verdict.sparse import is_sparse

from .harness import Options, Result
from .noise import real_noise

PROJECTS = 35_000
#: A project's reports are lognormal, with a median of 5 and a mean of 29, which makes a million in all.
MEDIAN, SPREAD = 5, 1.87
CHANGED, CHANGE_MONTHS = 350, 36


class Case(NamedTuple):
    """`usual` is the number of reports that the project would have in a year without the change."""

    usual: float
    phase: str
    evidence: Evidence


def tested(rng: np.random.Generator, projects: int, factor: float = 1) -> Iterator[Case]:
    """Those with enough reports to be tested. The rate changes steadily by `factor` over the last three years."""
    for _, noise in zip(range(projects), cycle(real_noise())):
        months = int(rng.integers(48, 241))
        level = MEDIAN * rng.lognormal(0, SPREAD) / months
        mean = level * factor ** np.clip((np.arange(months) + 1 - months) / CHANGE_MONTHS + 1, 0, 1)
        if mean.sum() < 2:  # it could hardly reach the ten reports that a trend takes
            continue
        counts = np.trim_zeros(noise.draw(rng, mean), "f")
        if not is_sparse(counts.sum(), counts.size * MONTH, counts[-12:].sum()):
            found = judge(counts)
            yield Case(12 * level, found.phase, found._evidence)


def _listed(cases: list[Case], phase: str, *, raw: bool = False) -> np.ndarray:
    """`raw` takes each project's own p-value, with no allowance for slow noise."""
    own = [one.evidence.p_value if one.phase == phase else None for one in cases]
    return discoveries([value if raw and value is not None else trend_p_value(value) for value in own], len(cases))


def simulations(options: Options) -> Iterator[Result]:
    rng, projects = np.random.default_rng(options.seed), options.runs or PROJECTS
    unchanged = list(tested(rng, projects))
    yield Result(f"Of {projects:,} unchanged projects", f"{len(unchanged):,} have enough reports to be tested")
    for phase, factor in (("rising", 10), ("falling", 0.1)):
        own, raw = sum(one.phase == phase for one in unchanged), _listed(unchanged, phase, raw=True).sum()
        found = _listed(unchanged, phase).sum()
        yield Result(f"Called {phase}", f"{own} on their own pages, {raw} listed by their own p-values, {found} listed")
        for number in (CHANGED, 10 * CHANGED):
            changed = list(tested(rng, number, factor))
            listed = _listed(changed + unchanged, phase)
            real, usual = listed[: len(changed)], np.array([one.usual for one in changed])
            named = np.array([one.phase == phase for one in changed])
            yield Result(
                f"With {number:,} more that change by a factor of {factor}",
                f"{named.sum()} are {phase} on their own pages and {real.sum()} are listed, "
                f"beside {listed.sum() - real.sum()} unchanged ones. Of the {np.sum(usual >= 12)} that had a report a "
                f"month, {named[usual >= 12].sum()} and {real[usual >= 12].sum()}",
            )
