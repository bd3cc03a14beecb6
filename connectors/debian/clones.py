"""Which bugs are clones, of which report, and since when their package has had them.

A clone has a new number and its parent's date, and its status does not name the parent. Numbers are given out in
order of time, so a bug that is no younger than those just before it may be a clone. Its log then settles the matter.
"""

from bisect import bisect_left, insort
from collections.abc import Collection, Iterable, Mapping
from datetime import UTC, datetime

from ..errors import SourceError
from ..http import RateLimited
from .client import Tracker
from .commands import Command, commands
from .logs import LogReader
from .progress import Clone, Progress
from .status import Status

_NEIGHBOURS = 3  # the bug just before may be a clone of a still older report


class Clones:
    """Each bug is looked into once, and what is found is kept in `progress`."""

    def __init__(self, server: Tracker, logs: LogReader, progress: Progress) -> None:
        self._server, self._logs, self._progress = server, logs, progress
        self._asked: set[int] = set()
        self._numbers: list[int] = []
        self._reports: dict[int, tuple[datetime, int | None]] = {}
        self._first_with: dict[tuple[datetime, int | None], int] = {}
        #: Bugs that are or may be clones, and whose log did not say when they were made.
        self.undated: set[int] = set()

    def dated(self, bugs: Mapping[int, Status], asked: Collection[int]) -> dict[int, Status]:
        """`bugs`, with each clone dated from when its package got it. `asked` are the numbers already looked up."""
        progress = self._progress
        self._asked.update(asked)
        self._learn(bugs.values())
        new = [bug for bug in bugs.values() if bug.created and self._is_due(bug)]
        self._look_before({bug.number for bug in new if has_changed(bug)})
        logs = {bug.number: self._commands(bug) for bug in new if self._may_be_clone(bug)}
        self._look_up({parent.bug for number, log in logs.items() for parent in _clonings(number, log or [])})
        for number, log in logs.items():
            if clone := self._clone(bugs[number], log):
                progress.clones[number] = clone
        progress.unchecked -= {bug.number for bug in new}
        progress.unchecked |= {n for n, bug in bugs.items() if not bug.created or n in self._logs.postponed}
        return {
            number: bug._replace(created=datetime.fromtimestamp(progress.clones[number].since, UTC))
            if number in progress.clones and bug.created
            else bug
            for number, bug in bugs.items()
        }

    def _is_due(self, bug: Status) -> bool:
        clone = self._progress.clones.get(bug.number)
        return not self._progress.is_checked(bug.number) or bool(clone and clone.packages != ",".join(bug.packages))

    def _learn(self, bugs: Iterable[Status]) -> None:
        for bug in bugs:
            if bug.created and bug.number not in self._reports:
                report = self._reports[bug.number] = (bug.created, bug.message)
                insort(self._numbers, bug.number)
                self._first_with[report] = min(bug.number, self._first_with.get(report, bug.number))

    def _look_before(self, numbers: set[int]) -> None:
        """The bugs just before these are mostly other packages', and a bad one must not stop this package."""
        unknown = {number for number in numbers if number - 1 not in self._asked}
        try:
            self._look_up({number - 1 for number in unknown})
        except RateLimited:
            raise
        except SourceError:
            self._logs.postponed |= unknown
            self.undated |= unknown

    def _look_up(self, numbers: set[int]) -> None:
        numbers = numbers - self._asked - {0}
        self._asked |= numbers
        self._learn(self._server.statuses(numbers).found.values())

    def _twin(self, bug: Status) -> int | None:
        """An earlier bug that was filed by the very same mail."""
        first = self._first_with[self._reports[bug.number]]
        return first if bug.message is not None and first < bug.number else None

    def _may_be_clone(self, bug: Status) -> bool:
        place = bisect_left(self._numbers, bug.number)
        before = self._numbers[max(place - _NEIGHBOURS, 0) : place]
        out_of_turn = any(self._reports[number][0] >= self._reports[bug.number][0] for number in before)
        return (out_of_turn and has_changed(bug)) or self._twin(bug) is not None or bug.number in self._progress.clones

    def _commands(self, bug: Status) -> list[Command] | None:
        mails = self._logs.read(bug.number)
        return None if mails is None else list(commands(bug.number, mails))

    def _clone(self, bug: Status, log: list[Command] | None) -> Clone | None:
        # A clone starts with its parent's log, so the first cloning is of the report and the last one made this bug.
        report = self._reports[bug.number]
        clonings = [each for each in _clonings(bug.number, log or []) if self._reports.get(each.bug, report) == report]
        original = min((each.bug for each in clonings), default=self._twin(bug))
        since = _arrival(bug, log or [], clonings[-1].at) if clonings else None
        if since is None and (original or log is None):
            self.undated.add(bug.number)
        if original is None or (since is None and bug.number in self._progress.clones):
            return None
        return Clone(original, int((since or bug.last_activity() or report[0]).timestamp()), ",".join(bug.packages))


def has_changed(bug: Status) -> bool:
    """Being made as a clone counts as a change."""
    return bug.modified != bug.created


def _clonings(number: int, log: list[Command]) -> list[Command]:
    return [command for command in log if command.verb == "clone" and 0 < command.bug < number]


def _arrival(bug: Status, log: list[Command], cloned_at: datetime | None) -> datetime | None:
    """When the clone was reassigned to where it is now, or else when it was made."""
    home = {name.removeprefix("src:") for name in (*bug.packages, *bug.sources)}
    arrived = None
    for command in log:
        if command.verb == "reassign" and command.bug == bug.number:
            names = {word.rpartition(":")[2] for word in command.argument.replace(",", " ").split()}
            arrived = (arrived or command.at) if names & home else None
    return arrived or cloned_at
