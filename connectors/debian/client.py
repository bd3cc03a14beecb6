"""The three debbugs calls that a sync needs, in requests as large as the server can bear."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeVar
from xml.etree.ElementTree import Element

from ..errors import SourceError
from ..http import HttpClient, Overloaded, Reply, standard_wait
from . import envelope
from .envelope import Argument, Fault, Truncated, Unreadable
from .status import Status

STATUSES_PER_REQUEST = 500  # Debian's resource limits kill much larger requests
NAMES_PER_REQUEST = 200
MAX_FAULTS_IN_A_ROW = 5  # more than this is a broken server, not a few broken bugs

_HEADERS = {"Content-Type": "text/xml; charset=utf-8", "Accept": "text/xml"}

T = TypeVar("T")
R = TypeVar("R")


class Refused(Overloaded):
    """A SOAP fault. One bad bug, or a lack of memory, fails a whole call, so a smaller one may work."""


class _RequestSize:
    """Halves at a failure and doubles after a run of successes. Each doubling that fails makes the next run longer."""

    def __init__(self, largest: int) -> None:
        self.current = self._largest = largest
        self._successes, self._patience, self._on_trial = 0, 2, False

    def failed(self, size: int) -> None:
        self._patience *= 2 if self._on_trial else 1
        self.current, self._successes, self._on_trial = max(size // 2, 1), 0, False

    def succeeded(self) -> None:
        self._successes += 1
        self._on_trial = self._successes >= self._patience
        if self._on_trial:
            self.current, self._successes = min(2 * self.current, self._largest), 0


@dataclass
class Statuses:
    """`refused` holds the bugs that the server fails on. A bug in neither does not exist."""

    found: dict[int, Status] = field(default_factory=dict)
    refused: dict[int, Refused] = field(default_factory=dict)


class Tracker(Protocol):
    """What a sync asks: the server itself, or a share in a pool."""

    def lists(
        self, key: str, names: Sequence[str], *, archived: bool
    ) -> Iterator[tuple[tuple[str, ...], set[int]]]: ...

    def statuses(self, numbers: Collection[int]) -> Statuses: ...

    def log(self, number: int) -> list[tuple[str, str]]: ...


class Debbugs:
    def __init__(self, http: HttpClient, url: str) -> None:
        self._http = http
        self._url = url
        self._has_answered = False
        self._faults_in_a_row = 0
        self._list_size = _RequestSize(NAMES_PER_REQUEST)
        self._status_size = _RequestSize(STATUSES_PER_REQUEST)

    def lists(self, key: str, names: Sequence[str], *, archived: bool) -> Iterator[tuple[tuple[str, ...], set[int]]]:
        """Each group of names that was asked about together, with the numbers of its bugs."""

        def ask(group: Sequence[str]) -> tuple[tuple[str, ...], set[int]]:
            search = [key, group if len(group) > 1 else group[0], *(["archive", "both"] if archived else [])]
            return tuple(group), self._call("get_bugs", search, _numbers, can_shrink=len(group) > 1)

        return _in_groups(names, self._list_size, ask)

    def shrink_lists(self, names: int) -> bool:
        """After a failure with so many names left, ask about fewer at a time. False if there was only one."""
        asked = min(names, self._list_size.current)
        self._list_size.failed(asked)
        return asked > 1

    def statuses(self, numbers: Collection[int]) -> Statuses:
        answer = Statuses()

        def ask(group: Sequence[int]) -> dict[int, Status]:
            try:
                found = self._call("get_status", [group], _statuses, can_shrink=len(group) > 1)
            except Refused as error:
                self._faults_in_a_row += len(group) == 1
                if len(group) > 1 or self._faults_in_a_row > MAX_FAULTS_IN_A_ROW:
                    raise
                answer.refused[group[0]] = error
                return {}
            self._faults_in_a_row = 0
            return {number: found[number] for number in group if number in found}

        # Bugs are left out without a word, so one counts as gone only when asking again brings nothing more.
        missing = set(numbers)
        while missing:
            before = len(answer.found)
            for found in _in_groups(sorted(missing), self._status_size, ask):
                answer.found |= found
            if len(answer.found) == before:
                break
            missing -= answer.found.keys() | answer.refused.keys()
        return answer

    def log(self, number: int) -> list[tuple[str, str]]:
        """The header and body of each mail that the bug received."""
        return self._call("get_bug_log", [number], _mails)

    def _call(
        self, method: str, arguments: Sequence[Argument], read: Callable[[Element], R], *, can_shrink: bool = False
    ) -> R:
        reply = self._post(envelope.request(method, *arguments), can_shrink)
        reply.refuse_html()
        if reply.status != 200 and not _is_fault(reply):
            raise reply.failure("" if reply.status >= 500 else "Check that `url` is the tracker's soap.cgi.")
        try:
            return read(envelope.result(reply.body, method, trim=True))
        except Fault as fault:
            raise Refused(f"{reply.where} failed on {method}: {fault}. Check `url`, or tell its owners.") from None
        except Truncated:
            message = f"{reply.where} sent broken or incomplete XML. Try again later, or check `url`."
            raise Overloaded(message, transient=True) from None
        except Unreadable as what:
            raise SourceError(f"{reply.where} sent {what}. Check that `url` is the tracker's soap.cgi.") from None

    def _post(self, body: bytes, can_shrink: bool) -> Reply:
        replied = False

        def policy(reply: Reply, attempt: int) -> float | None:
            nonlocal replied
            replied = self._has_answered = True
            # A fault comes with status 500, but would only come again.
            return None if _is_fault(reply) else standard_wait(reply, attempt)

        try:
            return self._http.request(self._url, data=body, headers=_HEADERS, policy=policy, can_shrink=can_shrink)
        except SourceError as error:
            if error.transient and self._has_answered and not replied:  # hanging up is one way of choking
                raise Overloaded(str(error), transient=True) from None
            raise


def _in_groups(items: Sequence[T], size: _RequestSize, ask: Callable[[Sequence[T]], R]) -> Iterator[R]:
    start = 0
    while group := items[start : start + size.current]:
        try:
            answer = ask(group)
        except Overloaded:
            if len(group) == 1:
                raise
            size.failed(len(group))
        else:
            size.succeeded()
            start += len(group)
            yield answer


def _is_fault(reply: Reply) -> bool:
    return reply.status == 500 and b"faultstring" in reply.body


def _numbers(array: Element) -> set[int]:
    return set().union(*map(envelope.bug_numbers, envelope.items(array)))


def _statuses(mapping: Element) -> dict[int, Status]:
    by_number = {envelope.bug_number(key): value for key, value in envelope.fields(mapping).items()}
    return {number: Status.parse(number, value) for number, value in by_number.items()}


def _mails(array: Element) -> list[tuple[str, str]]:
    mails = map(envelope.fields, envelope.items(array))
    return [(envelope.text(mail.get("header")), envelope.text(mail.get("body"))) for mail in mails]
