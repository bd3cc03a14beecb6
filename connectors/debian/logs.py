"""Bug logs, which cost a request each."""

from ..errors import SourceError
from ..http import RateLimited
from .client import Refused, Tracker

_MAX_FAILURES_IN_A_ROW = 3


class LogReader:
    """Reads logs for as long as the server gives them. No log is worth failing a sync for."""

    def __init__(self, server: Tracker) -> None:
        self._server = server
        self._failures_in_a_row = 0
        #: The bugs whose log could not be read this time, but is worth another try.
        self.postponed: set[int] = set()

    def read(self, number: int) -> list[tuple[str, str]] | None:
        postpone = self._failures_in_a_row >= _MAX_FAILURES_IN_A_ROW
        if not postpone:
            try:
                mails = self._server.log(number)
            except SourceError as error:
                postpone = not isinstance(error, Refused)
                self._failures_in_a_row += _MAX_FAILURES_IN_A_ROW if isinstance(error, RateLimited) else postpone
            else:
                self._failures_in_a_row = 0
                return mails
        if postpone:
            self.postponed.add(number)
        return None
