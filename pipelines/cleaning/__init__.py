"""From raw records to a project's history: which reports count, and when they came."""

from .history import History, Snapshot, assemble
from .joining import SignalSnapshot
from .signals import Signal
from .timeline import Timeline

__all__ = ["History", "Signal", "SignalSnapshot", "Snapshot", "Timeline", "assemble"]
