"""Long lists of packages kept outside the config: `source: {file: packages.txt}`, or a Debian index."""

from operator import is_
from pathlib import Path

from bugtide.connectors import SourceError

from .document import MAX_BYTES
from .validation import Location

#: The keys that take a file, by the section that holds them.
_KEYS = {"sources": ("source", "package"), "survival": ("packages",)}
_ON_THE_WAY = {"projects", "defaults", "signals", *_KEYS, *(key for keys in _KEYS.values() for key in keys)}


class ListError(ValueError):
    def __init__(self, location: Location, message: str) -> None:
        super().__init__(message)
        self.location = location


def expand_lists(value: object, base_dir: Path, location: Location = ()) -> object:
    """A raw config with each such file's names in its place, so that all that follows sees an ordinary list."""
    if isinstance(value, list):
        items = [expand_lists(item, base_dir, (*location, index)) for index, item in enumerate(value)]
        return value if all(map(is_, items, value)) else items
    if not isinstance(value, dict):
        return value
    if len(value) == 1 and "file" in value:
        keys = [step for step in location if isinstance(step, str)]
        if len(keys) > 1 and keys[-1] in _KEYS.get(keys[-2], ()):
            path = base_dir / Path(str(value["file"])).expanduser()
            return _debian_names(path, location) or _read_names(path, location)
    # What has not changed is not copied, as a config may be large.
    inner = {key: expand_lists(item, base_dir, (*location, key)) for key, item in value.items() if key in _ON_THE_WAY}
    return value if all(item is value[key] for key, item in inner.items()) else value | inner


def _debian_names(path: Path, location: Location) -> list[str] | None:
    """The Debian packages of an index or an SBOM: the binary ones under `package`, and otherwise their sources."""
    from bugtide.connectors.discovery.files import lists_packages, read_packages

    if not (path.is_file() and lists_packages(path)):
        return None
    try:
        items = [item for item in read_packages(path) if item.debian and not item.problem]
    except SourceError as error:
        raise ListError(location, str(error)) from None
    if not items:
        raise ListError(location, f"{path} lists no package of Debian's; name Debian's Sources, Packages or status")
    return sorted({item.name if location[-1] == "package" else item.debian for item in items})


def _read_names(path: Path, location: Location) -> list[str]:
    """A name on each line. Blank lines and lines that begin with # are skipped."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ListError(location, f"cannot read {path}: {error.strerror}; paths are relative to the config") from None
    if len(content) > MAX_BYTES:
        raise ListError(location, f"{path} is over the limit of {MAX_BYTES >> 20} MB; is it a list of names?")
    try:
        lines = [line.strip() for line in content.decode("utf-8-sig").splitlines()]
    except UnicodeDecodeError:
        raise ListError(location, f"{path} is not UTF-8 text; save it as UTF-8") from None
    if not (names := [line for line in lines if line and not line.startswith("#")]):
        raise ListError(location, f"{path} has no names; write one on each line")
    return names
