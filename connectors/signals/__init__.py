"""Signals: monthly measures of a project's use and development, and its releases."""

from .base import SignalConnector, Signals

__all__ = ["SignalConnector", "Signals"]
