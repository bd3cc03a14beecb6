"""Connectors from other packages, held to the interface so that a faulty one fails only its own sources."""

from .loading import SIGNALS, plugin_class, plugin_types

__all__ = ["SIGNALS", "plugin_class", "plugin_types"]
