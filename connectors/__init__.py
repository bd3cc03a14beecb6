"""What a connector is made of. A connector reads one source, and yields batches of bug records with a cursor.

A `SignalConnector` reads monthly measures of use or development, and releases.

Only the names in `__all__` are public, and of their members only those that the reference shows.

Attributes
----------
RECORD_SCHEMA : pyarrow.Schema
    The columns of a bug record. `id`, `resolution`, `severity`, `issue_type` and `duplicate_of` are text.
    `created_at`, `updated_at` and `closed_at` are times in UTC, and `closed_at_approximate` is a boolean.
    `components`, `versions` and `labels` are lists of text.
Cursor : type
    A dict of plain JSON values, in which a connector notes how far it has read.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .base import Connector, Context, SourceSettings
from .errors import SourceError
from .records import RECORD_SCHEMA, Batch, Cursor, Series, record_table
from .signals import SignalConnector, Signals

if TYPE_CHECKING:
    from .http import Credential, HttpClient, HttpSettings, Reply

__all__ = [
    "RECORD_SCHEMA",
    "Batch",
    "Connector",
    "Context",
    "Credential",
    "Cursor",
    "HttpClient",
    "HttpSettings",
    "Reply",
    "Series",
    "SignalConnector",
    "Signals",
    "SourceError",
    "SourceSettings",
    "record_table",
]


def __getattr__(name: str) -> object:
    # The HTTP names load on use, so that reading a file does not pay for them.
    if name in __all__:
        return getattr(import_module(".http", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
