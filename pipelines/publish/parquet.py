"""`published/NAME.parquet`. Drafts are put in place only when all are whole."""

import hashlib
import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress

import pyarrow as pa
import pyarrow.parquet as pq

from ..lake import Ledger, history
from ..lake.atomic import replacing, write_json
from ..lake.projects import RESULTS, Step
from ..tables import TABLES, PackageRow, Row, conform
from .packages import packages_table

ROW_GROUP = 131_072
#: So many projects are read at a time, as each may be a request to a bucket.
_AHEAD = 8


def write_tables(ledger: Ledger) -> None:
    """A step's tables are left alone if they, and all that they were made from, are as `published.json` says."""
    receipts, known = ledger.lake.root / "published.json", []
    with suppress(FileNotFoundError, ValueError, TypeError):
        known = list(json.loads(receipts.read_bytes()))
    with ExitStack() as drafts:
        for step in RESULTS:
            if _receipt(ledger, step) not in known:
                _write_results(ledger, step, drafts)
        _write_history(ledger, drafts)
        with closing(_Writer(ledger, PackageRow, drafts)) as writer:
            writer.add(packages_table(ledger))
    write_json(receipts, [_receipt(ledger, step) for step in RESULTS])


def write_history(ledger: Ledger) -> None:
    with ExitStack() as drafts:
        _write_history(ledger, drafts)


class _Writer:
    """Gathers the projects' rows into row groups."""

    def __init__(self, ledger: Ledger, kind: type[Row], drafts: ExitStack) -> None:
        draft = drafts.enter_context(replacing(ledger.lake.output_path(kind.table)))
        self._file = pq.ParquetWriter(draft, kind.schema, compression="zstd", write_page_checksum=True)
        self._parts: list[pa.Table] = []
        self._rows = 0

    def add(self, table: pa.Table) -> None:
        self._parts.append(table)
        self._rows += len(table)
        if self._rows >= ROW_GROUP:
            self._flush()

    def close(self) -> None:
        with self._file:
            self._flush()

    def _flush(self) -> None:
        parts, rows, self._parts, self._rows = self._parts, self._rows, [], 0
        if rows:
            self._file.write_table(pa.concat_tables(parts), row_group_size=2 * ROW_GROUP)


def _write_history(ledger: Ledger, drafts: ExitStack) -> None:
    for kind in history.KINDS:
        with closing(_Writer(ledger, kind, drafts)) as writer:
            writer.add(ledger.table(kind))


def _write_results(ledger: Ledger, step: Step, drafts: ExitStack) -> None:
    def load(name: str) -> dict[str, pa.Table]:
        return ledger.store(state := ledger.projects[name]).load(state.saved(step))

    names = _names(ledger)
    with ExitStack() as files, ThreadPoolExecutor(_AHEAD) as threads:
        writers = {kind: files.enter_context(closing(_Writer(ledger, kind, drafts))) for kind in _kinds(step)}
        for start in range(0, len(names), _AHEAD):
            some = names[start : start + _AHEAD]
            for name, tables in zip(some, threads.map(load, some), strict=True):
                for kind, writer in writers.items():
                    if kind.table in tables:
                        writer.add(conform(tables[kind.table], kind.schema, project=name))


def _receipt(ledger: Ledger, step: Step) -> str:
    sources = [(name, saved.file) for name in _names(ledger) if (saved := ledger.projects[name].saved(step))]
    digest = hashlib.sha256(repr(sources).encode())
    for kind in _kinds(step):
        digest.update(kind.schema.serialize())
        with suppress(FileNotFoundError), ledger.lake.output_path(kind.table).open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _names(ledger: Ledger) -> list[str]:
    return sorted(name for name, state in ledger.projects.items() if not state.retired)


def _kinds(step: Step) -> Sequence[type[Row]]:
    return [kind for kind in TABLES.values() if kind.storage == step]
