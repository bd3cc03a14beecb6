"""The rate limits that a run has used up, so that its other projects fail at once instead of asking again."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache

#: For each quota, when it is renewed by the monotonic clock, and the message of the refusal.
Spent = dict[Hashable, tuple[float, str]]

_current: ContextVar[Spent] = ContextVar("spent")


@lru_cache(maxsize=8)  # more runs than this never share a process at one time
def _of_run(run: str) -> Spent:
    return {}


@contextmanager
def shared_by(run: str) -> Iterator[None]:
    token = _current.set(_of_run(run))
    try:
        yield
    finally:
        _current.reset(token)


def spent() -> Spent:
    """Outside a run, nothing is remembered."""
    return _current.get({})
