"""From an entry point to a connector class."""

from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from inspect import isabstract
from typing import Any

from ..base import Connector, SourceSettings
from ..signals import SignalConnector
from .guard import Guarded, GuardedSignal, Unusable, UnusableSignal, described


@dataclass(frozen=True)
class Group:
    """An entry-point group, the class that its plugins extend, and those that stand in for a sound and a broken one."""

    name: str
    noun: str
    interface: type
    guarded: type
    unusable: type


CONNECTORS = Group("bugtide.connectors", "connector", Connector, Guarded, Unusable)
SIGNALS = Group("bugtide.signals", "signal", SignalConnector, GuardedSignal, UnusableSignal)


def plugin_types(group: Group = CONNECTORS) -> set[str]:
    return set(entry_points(group=group.name).names)


@cache
def plugin_class(source_type: str, group: Group = CONNECTORS) -> type[Any]:
    """Raises `KeyError` if no package offers this type. One that cannot be loaded fails when it is read."""
    entries = list(entry_points(group=group.name, name=source_type))
    if not entries:
        raise KeyError(source_type)
    packages = " and ".join(sorted({entry.dist.name if entry.dist else entry.module for entry in entries}))
    title = f"The {source_type} {group.noun} (from {packages})"
    known: dict[str, object] = {"source_type": source_type, "title": title}
    loaded = _load(entries, group.interface)
    if isinstance(loaded, str):
        return type("Unusable", (group.unusable,), known | {"fault": loaded})
    declared = {"plugin": loaded, "settings_model": loaded.settings_model, "live": getattr(loaded, "live", True)}
    return type(loaded.__name__, (group.guarded,), known | declared)


def _load(entries: list[EntryPoint], interface: type) -> type[Any] | str:
    """The class, or what is wrong with it."""
    if len({entry.value for entry in entries}) > 1:
        return "is defined more than once. Uninstall all but one of them."
    target, mend = entries[0].value, "Upgrade that package, or tell its author."
    try:
        loaded = entries[0].load()
    except (Exception, SystemExit) as error:
        return f"cannot be imported ({described(error)}). Reinstall or upgrade that package."
    if not (isinstance(loaded, type) and issubclass(loaded, interface)):
        return f"points to {target}, which is not a subclass of {interface.__name__}. {mend}"
    if isabstract(loaded):
        return f"does not define {', '.join(sorted(vars(loaded)['__abstractmethods__']))}. {mend}"
    model = getattr(loaded, "settings_model", None)
    if not (isinstance(model, type) and issubclass(model, SourceSettings)):
        return f"has no `settings_model` that is a subclass of SourceSettings. {mend}"
    return loaded
