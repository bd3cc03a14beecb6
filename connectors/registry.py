"""Which connector reads which `type`.

Other packages add theirs through the entry-point groups `bugtide.connectors` and `bugtide.signals`.
"""

from collections.abc import Iterator
from functools import cache
from importlib import import_module
from typing import Any

from .base import Connector
from .signals import SignalConnector

# Imported on use, so that reading a file does not pay for an HTTP client.
_BUILT_IN = {
    "bugzilla": "bugzilla:BugzillaConnector",
    "debian": "debian:DebianConnector",
    "github": "github:GitHubConnector",
    "gitlab": "gitlab:GitLabConnector",
    "jira": "jira:JiraConnector",
    "file": "files:FileConnector",
}
_BUILT_IN_SIGNALS = {
    "git": "git:GitSignal",
    "file": "files.signal:FileSignal",
    "github": "github.signal:GitHubSignal",
    "jira": "jira.releases:JiraSignal",
    "popcon": "debian.popcon:PopconSignal",
}


def connector_types() -> list[str]:
    return list(each_connector_type())


def each_connector_type() -> Iterator[str]:
    """The built-in types first. Installed packages are searched only if the caller reads on."""
    yield from _BUILT_IN
    from .plugins import plugin_types

    yield from sorted(plugin_types() - _BUILT_IN.keys())


def connector_class(source_type: str) -> type[Connector[Any]]:
    """The connector for a source's `type`. Raises `KeyError` for an unknown one."""
    if source_type not in _BUILT_IN:
        from .plugins import plugin_class

        return plugin_class(source_type)
    return _imported(_BUILT_IN[source_type])


def signal_types() -> list[str]:
    from .plugins import SIGNALS, plugin_types

    return [*_BUILT_IN_SIGNALS, *sorted(plugin_types(SIGNALS) - _BUILT_IN_SIGNALS.keys())]


def signal_class(signal_type: str) -> type[SignalConnector[Any]]:
    """The connector for a signal's `type`. Raises `KeyError` for an unknown one."""
    if signal_type not in _BUILT_IN_SIGNALS:
        from .plugins import SIGNALS, plugin_class

        return plugin_class(signal_type, SIGNALS)
    return _imported(_BUILT_IN_SIGNALS[signal_type])


@cache
def _imported(target: str) -> Any:
    module, name = target.split(":")
    return getattr(import_module(f".{module}", __package__), name)
