"""The `file` source."""

import hashlib
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..base import Connector
from ..errors import SourceError
from ..last_batch import LastBatch
from ..records import Batch, Cursor, Series
from ..wording import counted
from . import limits
from .content import Content, read_content
from .formats import read_grid
from .settings import FileSettings

# Raise this when a file that has not changed would be read differently, so that lakes read theirs again.
_READER_VERSION = 2


class FileConnector(Connector[FileSettings]):
    """Reads a file whole: one batch, which replaces what the lake had from it."""

    settings_model = FileSettings
    live = False

    @property
    def path(self) -> Path:
        return self.context.base_dir / os.path.expanduser(self.settings.path)  # noqa: PTH111  (Path's raises on ~name)

    @property
    def name(self) -> str:
        return f"file:{self.path.name}"

    @property
    def identity(self) -> str:
        # The path as written, so that a project's folder can move without a new sync.
        return f"file:{self.settings.model_dump_json(exclude_defaults=True, exclude={'type'})}"

    def fetch(self, cursor: Cursor | None) -> Iterator[Batch]:
        with self.naming_the_file():
            data = self.read_bytes()
            current = {"sha256": hashlib.sha256(data).hexdigest(), "reader": _READER_VERSION}
            if cursor == current:
                return
            content = read_content(read_grid(data, self.settings), self.settings)
        total = None if isinstance(content.records, Series) else content.records.num_rows
        yield LastBatch(content.records, current, total=total, notes=tuple(content.notes))

    def read(self) -> Content:
        """The file's records or series, with an account of its columns."""
        with self.naming_the_file():
            return read_content(read_grid(self.read_bytes(), self.settings), self.settings)

    @contextmanager
    def naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except SourceError as error:
            raise SourceError(f"Cannot read {self.settings.path}: {error}") from None

    def check(self) -> str:
        content = self.read().records
        if not isinstance(content, Series):
            return counted(content.num_rows, "report")
        if content.kind == "times":
            return counted(len(content.values), "failure time")
        return f"{counted(int(sum(content.values)), 'failure')} in {counted(len(content.values), 'period')}"

    def read_bytes(self) -> bytes:
        try:
            status = self.path.stat()
            if stat.S_ISDIR(status.st_mode):
                raise SourceError("it is a folder. Name a file in it.")
            limits.check_size(status.st_size, limits.FILE_BYTES)
            with self.path.open("rb") as file:
                # A pipe states no size, so the limit is checked on what arrives.
                data = file.read() if stat.S_ISREG(status.st_mode) else file.read(limits.FILE_BYTES + 1)
        except FileNotFoundError:
            raise SourceError(f"there is no file at {self.path.absolute()}. Check the path.") from None
        except (OSError, ValueError) as error:
            raise SourceError(f"{getattr(error, 'strerror', error)}. Check the path and its permissions.") from None
        limits.check_size(len(data), limits.FILE_BYTES)
        return data
