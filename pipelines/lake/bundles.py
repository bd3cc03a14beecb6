"""Several tables in one file, which is named by its content and so never changes, and shows any damage.

The file is one Arrow IPC stream after another, compressed together with Zstandard or LZMA.
Parquet would spend several kilobytes on each table, which is more than a small project's rows take.
"""

import hashlib
import lzma
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pyarrow as pa

from ..errors import BugtideError
from .storage import Storage

#: Up to this many bytes LZMA may be asked for. Its files are a quarter smaller, and take a hundred times as long.
_SMALL = 1 << 16
SUFFIXES = (".lzma", ".zst")
_ZSTANDARD = b"\x28\xb5\x2f\xfd"
_FEWEST_POINTS = 32
_FLOAT, _ZEROS = pa.float64(), np.zeros(2, np.int64)
_IPC, _READING = pa.ipc.IpcWriteOptions(use_threads=False), pa.ipc.IpcReadOptions(use_threads=False)


class DamagedError(BugtideError):
    def __str__(self) -> str:
        return f"The lake's file {self.args[0]} is damaged or missing. The next `bugtide run` makes it again."


def pack(tables: Mapping[str, pa.Table], *, tight: bool = False) -> bytes:
    """`tight` is for a file that is written once in a run, and not once for each project."""
    sink = pa.BufferOutputStream()
    for name, table in tables.items():
        columns, curves = table.combine_chunks().columns, []
        if len(table) >= _FEWEST_POINTS:
            curves = [at for at, column in enumerate(columns) if column.type == _FLOAT and not column.null_count]
        for at in curves:
            columns[at] = pa.array(_differences(columns[at].to_numpy()))
        schema = _bare_schema(name, table.schema.serialize().to_pybytes(), tuple(curves))
        with pa.ipc.new_stream(sink, schema, options=_IPC) as stream:
            stream.write_table(pa.Table.from_arrays(columns, schema=schema))
    raw = sink.getvalue()
    if raw.size < _SMALL and (tight or not raw.size):
        method = {"id": lzma.FILTER_LZMA1, "dict_size": _SMALL, "nice_len": 273}
        return lzma.compress(raw.to_pybytes(), lzma.FORMAT_ALONE, filters=[method])
    return bytes(pa.Codec("zstd", 3).compress(raw, asbytes=True))


@lru_cache(maxsize=1024)
def _bare_schema(name: str, serialised: bytes, curves: tuple[int, ...]) -> pa.Schema:
    """A table's schema as it is stored: without descriptions, and with the columns at `curves` as differences."""
    fields = [(field.name, field.type) for field in pa.ipc.read_schema(pa.py_buffer(serialised))]
    metadata = {"table": name} | ({"differenced": ",".join(fields[at][0] for at in curves)} if curves else {})
    return pa.schema([(one, pa.int64() if at in curves else kind) for at, (one, kind) in enumerate(fields)], metadata)


def described(stored: pa.Schema) -> tuple[str, list[str]]:
    """The name of a stored table, and those of its columns that hold differences."""
    metadata = stored.metadata
    return metadata[b"table"].decode(), list(filter(None, metadata.get(b"differenced", b"").decode().split(",")))


def decompress(content: bytes) -> pa.Buffer:
    if not content.startswith(_ZSTANDARD):
        return pa.py_buffer(lzma.decompress(content))
    return pa.CompressedInputStream(pa.BufferReader(content), "zstd").read_buffer()


def unpack(content: bytes) -> dict[str, pa.Table]:
    raw = decompress(content)
    source, tables = pa.BufferReader(raw), {}
    while source.tell() < raw.size:
        table = pa.ipc.open_stream(source, options=_READING).read_all()
        name, curves = described(schema := table.schema)
        for curve in curves:
            values = table[curve].to_numpy().cumsum().cumsum().view(np.float64)
            table = table.set_column(schema.get_field_index(curve), curve, pa.array(values))
        tables[name] = table.replace_schema_metadata()
    return tables


def _differences(values: np.ndarray) -> np.ndarray:
    """The second differences of the numbers' bits, which are small along a smooth curve. Overflow wraps both ways."""
    bits = np.concatenate([_ZEROS, values.view(np.int64)])
    steps = bits[1:] - bits[:-1]
    return np.asarray(steps[1:] - steps[:-1])


def name_of(content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()[:24]}.{'zst' if content.startswith(_ZSTANDARD) else 'lzma'}"


def get_whole(storage: Storage, folder: str, name: str) -> bytes | None:
    """None if the file is missing or damaged."""
    content = storage.get(f"{folder}/{name}")
    return content if content is not None and name_of(content) == name else None


def write_bundle(
    storage: Storage, folder: str, tables: Mapping[str, pa.Table], *, known: str | None = None, durable: bool = True
) -> str:
    """Returns the file's name. If that is `known` and the file is whole, nothing is written."""
    name = name_of(content := pack(tables))
    if name != known or get_whole(storage, folder, name) is None:
        storage.put(f"{folder}/{name}", content, durable=durable)
    return name


def require_whole(storage: Storage, folder: str, name: str) -> bytes:
    if (content := get_whole(storage, folder, name)) is None:
        raise DamagedError(f"{folder}/{name}")
    return content


def read_bundle(storage: Storage, folder: str, name: str) -> dict[str, pa.Table]:
    return unpack(require_whole(storage, folder, name))
