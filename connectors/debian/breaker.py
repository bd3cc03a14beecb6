"""Telling a tracker that is down from one that fails on a few packages or bugs."""

from ..errors import SourceError
from ..http import Overloaded, RateLimited
from .client import MAX_FAULTS_IN_A_ROW


class Breaker:
    """A circuit breaker for one kind of request. Once `error` is set, the tracker is not asked again."""

    def __init__(self) -> None:
        self.error: SourceError | None = None
        self._failures_in_a_row = 0

    def succeeded(self) -> None:
        self.error, self._failures_in_a_row = None, 0

    def failed(self, error: SourceError) -> bool:
        """Count a failure. Return whether it is one that a single package or bug can cause."""
        self._failures_in_a_row += 1
        if isinstance(error, RateLimited) or self._failures_in_a_row > MAX_FAULTS_IN_A_ROW:
            self.error = error
        return isinstance(error, Overloaded)

    def check(self) -> None:
        if self.error:
            raise SourceError(str(self.error), transient=self.error.transient)
