"""All that a project's signals have given, in one file that is named by its content."""

import hashlib
import lzma
from collections.abc import Mapping

from pydantic import TypeAdapter

from bugtide.connectors import Signals

from .bundles import name_of, require_whole
from .projects import ProjectStore, Saved

#: By the identity of each entry.
Known = Mapping[str, Signals]

_JSON: TypeAdapter[Known] = TypeAdapter(Known)


def load_signals(store: ProjectStore, saved: Saved | None) -> Known:
    if saved is None:
        return {}
    return _JSON.validate_json(lzma.decompress(require_whole(store.storage, store.folder, saved.file)))


def save_signals(store: ProjectStore, known: Known, before: Saved | None) -> Saved | None:
    """The fingerprint leaves out cursors and notes, on which no result depends. `before` must be whole."""
    if not known:
        return None
    known = _JSON.validate_json(_JSON.dump_json(known, warnings=False))  # as it will be read: 3 becomes 3.0
    text = _JSON.dump_json(known)
    name = name_of(content := lzma.compress(text, lzma.FORMAT_ALONE, preset=0))
    if before is None or name != before.file:
        store.storage.put(f"{store.folder}/{name}", content)
    return Saved(file=name, fingerprint=fingerprint(*known.values()))


def fingerprint(*signals: Signals) -> str:
    contents = [
        (
            sorted((name, sorted(months.items())) for name, months in one.monthly.items()),
            sorted((version, time.timestamp()) for version, time in one.releases.items()),
            one.from_start,
        )
        for one in signals
    ]
    return hashlib.sha256(repr(contents).encode()).hexdigest()[:24]
