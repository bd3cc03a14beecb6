"""From raw records to a project's history: which reports count, and when they came."""

from .history import History, Snapshot, assemble
from .signals import Signal
from .timeline import Timeline

__all__ = ["History", "Signal", "Snapshot", "Timeline", "assemble"]
