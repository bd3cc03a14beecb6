"""Write the starter's simulated project: `python tools/simulated_project.py`.

Its use grows while its reports stay level, until release 3.0 brings a wave of bugs in the component `sync`.
"""

import math
import random
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[1] / "pipelines" / "starter" / "example-data"
NOTICE = "# SIMULATED: no real project. Made by tools/simulated_project.py in bugtide's repository."
SEED = 13
START, END = datetime(2021, 1, 1, tzinfo=UTC), datetime(2026, 1, 1, tzinfo=UTC)
DAY = timedelta(days=1)

#: The day on which each release line begins. Each has a patch release after 40 days and after 110.
LINES = {"1.0": 0, "1.1": 250, "1.2": 510, "2.0": 760, "2.1": 1020, "2.2": 1270, "3.0": 1530}
PATCHES = (0, 40, 110)
BAD_LINE, BAD_COMPONENT = "3.0", "sync"
#: Reports a day: of all components throughout, and the further ones of the bad release.
USUAL_RATE, FURTHER_RATE = 0.39, 0.62
COMPONENTS = {"editor": 35, "sync": 20, "search": 20, "export": 15, "installer": 10}
#: Each severity's share of the reports, and its median days to close.
SEVERITIES = {"critical": (8, 5), "major": (27, 16), "normal": (45, 30), "minor": (20, 60)}
RESOLUTIONS = {"fixed": 80, "wontfix": 6, "duplicate": 9, "invalid": 5}
DAYS_TO_TRIAGE = 6
NEVER_CLOSED = 0.07
#: The share of reports that come from users who are still on the line before.
LAGGING = 0.15


def arrivals(rng: random.Random, rate: float, day: float) -> Iterator[float]:
    while (day := day + rng.expovariate(rate)) < (END - START).days:
        yield day


def pick(rng: random.Random, weights: dict[str, int]) -> str:
    return rng.choices(list(weights), list(weights.values()))[0]


def stamp(day: float) -> str:
    return f"{START + day * DAY:%Y-%m-%dT%H:%MZ}"


def reports(rng: random.Random) -> Iterator[str]:
    yield "id,created_at,closed_at,resolution,severity,component,version"
    usual = [(day, False) for day in arrivals(rng, USUAL_RATE, 0)]
    further = [(day, True) for day in arrivals(rng, FURTHER_RATE, LINES[BAD_LINE])]
    for number, (day, bad) in enumerate(sorted(usual + further), 1):
        out = [line for line, first in LINES.items() if first <= day]
        line = BAD_LINE if bad else out[-2 if len(out) > 1 and rng.random() < LAGGING else -1]
        patch = sum(LINES[line] + after <= day for after in PATCHES) - 1
        component = BAD_COMPONENT if bad else pick(rng, COMPONENTS)
        severity = pick(rng, {name: share for name, (share, _) in SEVERITIES.items()})
        resolution = pick(rng, RESOLUTIONS)
        is_bug = resolution in ("fixed", "wontfix")
        closed = day + rng.lognormvariate(math.log(SEVERITIES[severity][1] if is_bug else DAYS_TO_TRIAGE), 1.2)
        still_open = closed >= (END - START).days or (is_bug and rng.random() < NEVER_CLOSED)
        outcome = "," if still_open else f"{stamp(closed)},{resolution}"
        yield f"{number},{stamp(day)},{outcome},{severity},{component},{line}.{patch}"


def installs(rng: random.Random) -> Iterator[str]:
    yield "month,installs"
    for month in range(12 * (END.year - START.year)):
        level = 3000 + 3000 * (1 - math.exp(-month / 18))
        yield f"{START.year + month // 12}-{month % 12 + 1:02},{level * rng.lognormvariate(0, 0.02):.0f}"


def releases() -> Iterator[str]:
    yield "version,released_at"
    for line, first in LINES.items():
        for patch, after in enumerate(PATCHES):
            yield f"{line}.{patch},{START + (first + after) * DAY:%Y-%m-%d}"


def files() -> dict[str, str]:
    rng = random.Random(SEED)
    tables = {"reports": reports(rng), "installs": installs(rng), "releases": releases()}
    return {f"simulated-{name}.csv": "\n".join([NOTICE, *rows]) + "\n" for name, rows in tables.items()}


if __name__ == "__main__":
    for name, text in files().items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
