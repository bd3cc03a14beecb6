"""Which projects need attention, once the false alarms of a large portfolio are allowed for."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from bugtide.reliability.artefacts.artefact import ENDINGS
from bugtide.reliability.months import MONTH
from bugtide.reliability.repair.changes import LEAST_GROWTH
from bugtide.reliability.slices.releases import LEVEL, PRIOR_LINES
from bugtide.reliability.verdict import screening

from ..tables import Headline, ReleaseLine
from .causes import by_cause
from .figures import counted

#: Up to so many projects, a reader can weigh every finding, and all are listed.
MOST_UNSCREENED = 25
#: A release line is checked at several ages, which makes a false alarm about twice as likely as at one.
_RELEASE_LOOKS = 2
#: Flags that a handful of reports cannot support.
_NEED_REPORTS = ("abandoned", "burst", "stray-start")


class Concern(NamedTuple):
    """`label` follows a number of projects, and `brief` fits a column. `test` finds it, unless it is a plain fact."""

    label: str
    brief: str
    test: str | None = None


#: The most urgent first.
CONCERNS = {
    "failed": Concern("with no figures", "no figures"),
    "stale": Concern("with a failed run", "run failed"),
    "worsening": Concern("getting worse", "worsening", "rising"),
    "abandoned": Concern("with a tracker or label out of use", "out of use", "ending"),
    "fading": Concern("fading", "fading", "falling"),
    "release": Concern("with a worse release", "worse release", "release"),
    "backlog": Concern("with a growing backlog", "backlog", "backlog"),
    "busier": Concern("getting more reports", "busier", "rising"),
    "warning": Concern("with a warning", "warning"),
}
_RANKS = {name: rank for rank, name in enumerate(CONCERNS)}


def warnings_of(row: Headline) -> list[str]:
    return [kind for kind in row.warning_kinds if not (row.is_sparse and kind in _NEED_REPORTS)]


def verdict_p_value(row: Headline) -> float | None:
    """1 for a verdict that claims no change. None for a series with no dates, which is not screened."""
    if row.observed_until is None:
        return None
    return screening.trend_p_value(row.trend_p_value) if row.ending_p_value is None else row.ending_p_value


def release_p_value(line: ReleaseLine) -> float:
    freedom = (line.earlier_lines or 1) - 1 + PRIOR_LINES
    figures = line.failures or 0, line.usual_failures or 0, line.limit or 0
    return min(_RELEASE_LOOKS * screening.excess_p_value(*figures, LEVEL, freedom), 1)


class Case(NamedTuple):
    """A project's `concerns`, taken alone. `tests` has the p-value of each of its tests, 1 if it found nothing."""

    name: str
    concerns: tuple[str, ...]
    tests: Mapping[str, float]
    error: str | None = None

    @classmethod
    def of(cls, name: str, row: Headline | None, lines: Sequence[ReleaseLine], error: str | None) -> Self:
        if row is None or row.failures is None:
            return cls(name, ("failed",), {}, error)
        warnings, tests = set(warnings_of(row)), {}
        ended, judged = (
            bool(warnings & set(ENDINGS)),
            [line for line in lines if line.recent and line.worse is not None],
        )
        if row.observed_until and not row.is_sparse:
            tests = {"rising": 1.0, "falling": 1.0, "ending": 1.0}
            if (found := "ending" if ended else row.phase) in tests:
                tests[found] = verdict_p_value(row) or 0.0
        if row.backlog_growing:
            growth = (row.open_bugs or 0) - (row.open_bugs_year_before or 0)
            tests["backlog"] = screening.backlog_p_value(growth, min(row.open_bugs or 0, row.recent_bugs or 0))
        elif row.backlog_growing is not None and (row.recent_bugs or 0) >= LEAST_GROWTH:
            tests["backlog"] = 1.0
        if judged:
            tests["release"] = min(release_p_value(line) if line.worse else 1.0 for line in judged)
        holds = {
            row.judged: not ended,
            "stale": error or row.status in ("stale", "failed"),
            "abandoned": ended and not row.is_sparse,
            "release": any(line.worse for line in judged),
            "backlog": row.backlog_growing,
            "warning": warnings if row.is_sparse else warnings - set(ENDINGS),
        }
        return cls(name, tuple(concern for concern in CONCERNS if holds.get(concern)), tests, error)


class Attention(NamedTuple):
    """A project's `concerns` that stand, those that are `doubtful`, and the tests whose findings `may_be_chance`."""

    concerns: tuple[str, ...]
    doubtful: tuple[str, ...]
    may_be_chance: frozenset[str]
    p_value: float

    @property
    def urgency(self) -> tuple[int, int, float]:
        """The doubtful come next after those that stand, with the surest first."""
        if self.concerns:
            return 0, _RANKS[self.concerns[0]], self.p_value
        return (1, 0, self.p_value) if self.doubtful else (2, 0, 1.0)


def is_screened(projects: int) -> bool:
    return projects > MOST_UNSCREENED


def screen(cases: Sequence[Case]) -> list[Attention]:
    """Each kind of test has its own false discovery rate, so that many real findings of one excuse none of another.

    In a large portfolio, a warning stays beside its figures, and a failure that many share is told once.
    """
    chance: dict[int, set[str]] = defaultdict(set)
    shared: set[str] = set()
    if screened := is_screened(len(cases)):
        for test, number in Counter(test for case in cases for test in case.tests).items():
            found = {index: p for index, case in enumerate(cases) if (p := case.tests.get(test, 1)) < 1}
            stand = {
                i for i, one in zip(found, screening.discoveries(list(found.values()), number), strict=True) if one
            }
            for index, case in enumerate(cases):
                if test in case.tests and index not in stand:
                    chance[index].add(test)
        causes = by_cause((case.name, case.error) for case in cases if case.error)
        shared = {name for cause in causes if cause.is_shared for name in cause.projects}
    results = []
    for index, case in enumerate(cases):
        told = ("warning", "failed", "stale") if case.name in shared else ("warning",) * screened
        doubtful = tuple(one for one in case.concerns if CONCERNS[one].test in chance[index])
        concerns = tuple(one for one in case.concerns if one not in doubtful and one not in told)
        values = [case.tests.get(CONCERNS[one].test or "", 0.0) for one in concerns[:1] or doubtful]
        results.append(Attention(concerns, doubtful, frozenset(chance[index]), min(values, default=1.0)))
    return results


def standing_alerts(p_values: Sequence[float | None], projects: int, days: float) -> list[bool]:
    """Which of the alerts of so many `days` stand out. A project is tested afresh about once a month."""
    if not is_screened(projects):
        return [True] * len(p_values)
    found = iter(screening.discoveries([p for p in p_values if p is not None], projects * days / MONTH).tolist())
    return [p is None or next(found) for p in p_values]


def concern_counts(found: Sequence[Attention]) -> dict[str, int]:
    counts = Counter(concern for one in found for concern in one.concerns)
    return {concern: counts[concern] for concern in CONCERNS if counts[concern]}


def screening_note(found: Sequence[Attention]) -> str | None:
    if not is_screened(len(found)) or not any(one.concerns or one.doubtful for one in found):
        return None
    note = (
        f"Among {len(found):,} projects some look worse by chance, so only findings that stand out are listed: about "
        f"1 in {1 / screening.FALSE_DISCOVERY_RATE:.0f} of them may still be a false alarm (the false discovery rate)."
    )
    others = sum(bool(one.doubtful and not one.concerns) for one in found)
    return f"{note} That leaves out {counted(others, 'project')} whose findings could be chance." if others else note
