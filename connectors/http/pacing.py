"""One polite rate and one limit on parallel requests per host, shared by every thread of the process."""

import ipaddress
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic, sleep
from urllib.parse import urlsplit

DEFAULT_RATE = 5.0
MAX_PARALLEL = 4


class Quota:
    """An allowance that a host keeps for one kind of request. Threads take `turn` to spend it one at a time."""

    def __init__(self) -> None:
        self.turn = threading.Lock()
        self._renewed_at = 0.0

    def spent_for(self, seconds: float) -> None:
        self._renewed_at = monotonic() + seconds

    @property
    def wait(self) -> float:
        return max(self._renewed_at - monotonic(), 0)


class Gate:
    """Admits the requests to one host."""

    def __init__(self, default_rate: float | None) -> None:
        self.searches = Quota()
        self._default_rate = default_rate
        self._slots = threading.Semaphore(MAX_PARALLEL)
        self._lock = threading.Lock()
        self._opens_at = 0.0

    @contextmanager
    def admit(self, rate: float | None) -> Iterator[None]:
        rate = rate or self._default_rate
        with self._slots:
            while (delay := self._take_turn(1 / rate if rate else 0)) > 0:
                sleep(delay)
            yield

    def hold(self, seconds: float) -> None:
        """Keep every thread away, as the host has asked."""
        with self._lock:
            self._opens_at = max(self._opens_at, monotonic() + seconds)

    def _take_turn(self, interval: float) -> float:
        """Take the next turn if it is due, or else say how long it is until then."""
        with self._lock:
            now = monotonic()
            if now < self._opens_at:
                return self._opens_at - now
            self._opens_at = now + interval
            return 0


_gates: dict[tuple[str, int | None], Gate] = {}


def gate_for(url: str) -> Gate:
    parts = urlsplit(url)
    host = parts.hostname or ""
    return _gates.setdefault((host, parts.port), Gate(None if _is_loopback(host) else DEFAULT_RATE))


def now() -> float:
    return monotonic()


def pause(seconds: float) -> None:
    sleep(seconds)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
