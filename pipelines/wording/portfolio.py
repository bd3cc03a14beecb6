"""A large portfolio in a few lines, for the terminal and for Prefect's summary."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..tables import Headline, ReleaseLine
from .attention import CONCERNS, Case, concern_counts, screen, screening_note
from .figures import counted, tally
from .headlines import headline_cells
from .verdict import VERDICT_WORDS

#: A larger portfolio is summed up, and only so many of the projects that need attention are listed.
MOST_LISTED, MOST_URGENT = 50, 20


class Digest(NamedTuple):
    """The sentences `before` and `after` a table of the most `urgent` projects."""

    before: list[str]
    urgent: list[dict[str, str]]
    after: list[str]


def digest(rows: Sequence[Headline], errors: Mapping[str, str], lines: Mapping[str, Sequence[ReleaseLine]]) -> Digest:
    """`errors` and `lines` are by project."""
    found = screen([Case.of(row.project, row, lines.get(row.project, ()), errors.get(row.project)) for row in rows])
    urgent = sorted(
        ((row, one) for row, one in zip(rows, found, strict=True) if one.concerns), key=lambda pair: pair[1].urgency
    )
    before = [f"{counted(len(rows), 'project')}: {_verdicts(rows)}."]
    if urgent:
        reasons = tally({CONCERNS[name].label: count for name, count in concern_counts(found).items()})
        before.append(f"{len(urgent):,} {'needs' if len(urgent) == 1 else 'need'} attention: {reasons}.")
    else:
        before.append("No project stands out as needing attention.")
    cells = [
        headline_cells(row) | {"Attention": ", ".join(CONCERNS[name].brief for name in one.concerns)}
        for row, one in urgent[:MOST_URGENT]
    ]
    more = f"And {len(urgent) - MOST_URGENT:,} more that need attention." if urgent[MOST_URGENT:] else None
    rest = "The report has every project. So has `bugtide status --all`, and `--project NAME` explains one."
    return Digest(before, cells, list(filter(None, [more, screening_note(found), rest])))


def _verdicts(rows: Sequence[Headline]) -> str:
    few, failed = "with too few reports for a trend", "with no figures"
    counts = Counter(failed if row.failures is None else few if row.is_sparse else row.judged for row in rows)
    return tally({name: counts[name] for name in (*VERDICT_WORDS, few, failed) if counts[name]})
