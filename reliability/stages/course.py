"""What the stages say as a whole: first as facts, then as the one sentence of `StagedFit.reason`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

from ..assessment.trend_tests import laplace_of_counts
from ..periods import Periods
from .current import MtbfEstimate
from .ending import Ending
from .trend import Phase

#: The Laplace statistic beyond which a trend is significant at 5%.
LAPLACE_CRITICAL = 1.96
#: The factor by which the rate must jump between two stages to be called a step. A smaller jump is common where two
#: curves that were fitted apart meet at a mere bend.
STEP = 1.5

Move = Literal["rose", "fell", "held level", "stepped up", "stepped down"]
_MOVES: dict[Phase, Move] = {"rising": "rose", "falling": "fell", "flat": "held level"}


@dataclass(frozen=True)
class Course:
    """What the failure rate did. Stages are given by their index.

    `moves` lists each thing that the rate did, and `turn` is the stage that begins at the turning point. The present
    trend began with the stage `trend_start`, and has run out if there is an `ending`. `departure` says on which side
    of the curve the latest counts lie, if they are far from it. `lean` is what the Laplace test finds in a history
    that is taken as flat.
    """

    moves: tuple[Move, ...] = ()
    turn: int | None = None
    trend_start: int | None = None
    ending: Ending | None = None
    departure: Literal["above", "below"] | None = None
    lean: Literal["rise", "fall"] | None = None


def find_course(
    phases: Sequence[Phase],
    rates: Sequence[tuple[float, float]],
    estimates: Sequence[MtbfEstimate],
    periods: Periods,
    ending: Ending | None,
) -> Course:
    """`rates` are the failure rates at each stage's start and end."""
    moves = _moves(phases, rates)
    departure: Literal["above", "below"] | None = None
    lean: Literal["rise", "fall"] | None = None
    if len(estimates) > 1 and ending != "reversed":
        departure = "below" if estimates[1].mtbf > estimates[0].mtbf else "above"
    elif list(phases) == ["flat"]:
        statistic = laplace_of_counts(periods.counts, periods.ages)
        lean = None if abs(statistic) <= LAPLACE_CRITICAL else "rise" if statistic > 0 else "fall"
    start = None if ending else _trend_start(phases, rates)
    return Course(tuple(move for move, _ in moves), _turn(moves, rates), start, ending, departure, lean)


def _moves(phases: Sequence[Phase], rates: Sequence[tuple[float, float]]) -> list[tuple[Move, int]]:
    """Each thing the rate did, with the stage it belongs to."""
    moves: list[tuple[Move, int]] = []
    for i, phase in enumerate(phases):
        if i and rates[i][0] > STEP * rates[i - 1][1] and "rising" not in (phase, phases[i - 1]):
            moves.append(("stepped up", i))
        elif i and rates[i - 1][1] > STEP * rates[i][0] and phase == "flat" and phases[i - 1] != "falling":
            moves.append(("stepped down", i))
        moves.append((_MOVES[phase], i))
    return moves


def _turn(moves: Sequence[tuple[Move, int]], rates: Sequence[tuple[float, float]]) -> int | None:
    """Where a rise, perhaps after a plateau, gave way to a fall or to a lower plateau; the highest of several."""
    turns, risen = [], False
    for move, i in moves:
        if move == "rose":
            risen = True
        elif risen and move in ("fell", "stepped down"):
            turns.append((max(rates[i - 1][1], rates[i][0]), i))
            risen = False
    return max(turns)[1] if turns else None


def _trend_start(phases: Sequence[Phase], rates: Sequence[tuple[float, float]]) -> int:
    """The first of the latest stages that all move one way with no step against it. A flat stage stands alone."""
    first = len(phases) - 1
    while first and phases[first - 1] == phases[-1] != "flat":
        before, after = rates[first - 1][1], rates[first][0]
        if after >= STEP * before if phases[-1] == "falling" else before >= STEP * after:
            break
        first -= 1
    return first


def describe(course: Course, phase: Phase, silent: bool) -> str:
    """`phase` is the last stage's, and `silent` says that this stage has no failures."""
    if course.departure:
        history = _history(course, phase, silent)
        return f"{history}, though the latest counts lie well {course.departure} the fitted curve."
    if course.lean:
        return (
            f"The failure rate is taken as flat: the Laplace test suggests a {course.lean}, "
            "but the failures come too unevenly to be sure of one."
        )
    return f"{_history(course, phase, silent)}."


def _history(course: Course, phase: Phase, silent: bool) -> str:
    if course.ending == "levelled":
        return f"The failure rate {_in_turn(course.moves)}, and has levelled off"
    if course.ending:
        lately = "dropped" if phase == "rising" else "climbed"
        return (
            f"The failure rate {_in_turn(course.moves)}, but has {lately} of late; "
            "it is too soon to call that a new stage"
        )
    *past, last = course.moves
    if not past:
        return {
            "rising": "The failure rate is still rising, so reliability growth has not begun",
            "falling": "The failure rate is falling, and no earlier rise stands out from the noise",
        }.get(phase, "The failure rate is flat: no rise or fall stands out from the noise")
    present = "now zero" if silent else f"{'still' if past[-1] == last else 'now'} {phase}"
    return f"The failure rate {_in_turn(past)}, and is {present}"


def _in_turn(moves: Sequence[Move]) -> str:
    return ", then ".join(move for move, _ in groupby(moves))
