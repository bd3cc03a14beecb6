"""Forecasts of the open bugs from every monthly origin of the real histories, and the test of a growing backlog."""

from collections.abc import Iterator
from itertools import product
from unittest.mock import patch

import numpy as np
import pandas as pd

from bugtide.reliability import forecast_backlog
from bugtide.reliability.months import MONTH, month_edges
from bugtide.reliability.repair import backlog, flows
from bugtide.reliability.repair.changes import is_growing
from bugtide.reliability.repair.spells import Spells

from .data import data_file, sources
from .forecasts import FIRST_ORIGIN, bootstrap, scores
from .harness import Options, Result, Target
from .rivals import ENDS, HORIZON

RELATIVE_ERROR = Target(most=0.80)
WITHIN_90 = Target(0.85, 0.95)
FALSE_ALARMS = Target(most=0.02)
#: The values among which each source's forecasts are chosen by the other sources alone.
CHOICES = {"DAMPING": (0.6, 0.8, 1.0), "MEMORY": (70.0, 140.0), "SWEEP": (2, 1e9)}

Histories = dict[str, tuple[np.ndarray, np.ndarray]]


def histories(scored: str = "yes") -> Histories:
    """The days on which every report was opened and closed, in the histories that have closing times."""
    found = {}
    for name in sources().name[sources().scored == scored]:
        table = pd.read_csv(data_file(f"corpus/{name}.csv"), usecols=["created_at", "resolved_at"], dtype=str)
        days = (pd.to_datetime(table[c], utc=True) - pd.Timestamp(0, tz="UTC") for c in ("created_at", "resolved_at"))
        opened, closed = ((column / pd.Timedelta(days=1)).to_numpy(float) for column in days)
        if not np.isnan(closed).all():
            found[name] = opened, closed
    return found


def backtest(real: Histories, months: int = HORIZON) -> pd.DataFrame:
    """A row for each forecast, which is given only what had happened by its origin."""
    rows = []
    for project, (opened, closed) in real.items():
        edges = month_edges(opened.min(), opened.max())[:-1]
        counts = Spells.at(opened, closed, edges[-1]).open_at(edges)
        for origin in range(FIRST_ORIGIN, edges.size - months):
            end, seen = edges[origin], opened <= edges[origin]
            known = np.where(closed <= end, closed, np.nan)[seen]
            ahead = forecast_backlog(opened[seen], known, end, edges[origin + months] - end)
            quantiles = ahead.quantile([0.5, *ENDS.values()])
            rows.append((project, origin, counts[origin + months], counts[origin], *quantiles))
    return pd.DataFrame(rows, columns=["project", "origin", "actual", "baseline", "point", *ENDS])


def left_out_in_turn(real: Histories) -> pd.DataFrame:
    """Each project's scores under those of `CHOICES` that did best on the histories from other repositories."""
    tried = []
    for damping, memory, sweep in product(*CHOICES.values()):
        with patch.object(backlog, "DAMPING", damping), patch.multiple(flows, MEMORY=memory, SWEEP=sweep):
            tried.append(scores(backtest(real)))
    source = sources().set_index("name").repo[tried[0].index]
    return pd.concat(
        min(tried, key=lambda own: own.error[source != repo].mean())[source == repo] for repo in source.unique()
    )


def _summary(own: pd.DataFrame) -> str:
    error = bootstrap(own.error, own.baseline)[1]
    return f"relative error {error}, 50% holds {own.within_50.mean():.1%}, 90% holds {own.within_90.mean():.1%}"


def on_corpus(options: Options) -> Iterator[Result]:
    made = backtest(real := histories())
    own = scores(made)
    yield Result(
        "Forecasts", f"{len(made):,} of {len(own)} projects; no change has the error {own.baseline.mean():.3f}"
    )
    yield RELATIVE_ERROR.judge("Relative error", *bootstrap(own.error, own.baseline))
    yield WITHIN_90.judge("90% interval holds", *bootstrap(own.within_90, style=".1%"))
    yield Result("90% interval holds, pooled", f"{made.actual.between(made.q05, made.q95).mean():.1%}")
    yield Result("50% interval holds", bootstrap(own.within_50, style=".1%")[1])
    yield Result("Each source left out in turn", _summary(left_out_in_turn(real)))
    unseen = scores(backtest(histories("no")))
    yield Result(f"On {len(unseen)} small histories that were not used for tuning", _summary(unseen))
    for months in (1, 3, 12):
        yield Result(f"With a horizon of {months}", _summary(scores(backtest(real, months))))


def queue(rng: np.random.Generator, rate: float, size: float, days: float, never: float = 0.0) -> Spells:
    """Fifteen years of negative-binomial months, with log-normal times to close whose median is `days`.

    In the last two years, the share `never` of the new bugs is never closed.
    """
    counts = rng.poisson(rng.gamma(size, rate / size, 180))
    opened = (np.arange(180).repeat(counts) + rng.random(counts.sum())) * MONTH
    closed = opened + rng.lognormal(np.log(days), 1.5, opened.size)
    closed[(opened > 156 * MONTH) & (rng.random(opened.size) < never)] = np.nan
    return Spells.at(opened, closed, 180 * MONTH)


def growth(options: Options) -> Iterator[Result]:
    rng, runs = np.random.default_rng(options.seed), options.runs or 200
    for rate, size in ((2, 100), (20, 100), (20, 2), (100, 5)):
        name = f"{rate} reports a month, size {size}"
        false = np.mean([is_growing(queue(rng, rate, size, days)) for days in (10, 100) for _ in range(runs)])
        yield FALSE_ALARMS.judge(f"{name}; steady; said to grow", false, f"{false:.1%}")
        found = np.mean([is_growing(queue(rng, rate, size, 10, never=0.3)) for _ in range(runs)])
        yield Result(f"{name}; 30% never closed in the last two years; found", f"{found:.0%}")
