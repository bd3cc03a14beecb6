"""The history is filed by night and published by project. One that is too long for memory is regrouped on the disk."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from tempfile import TemporaryFile

import numpy as np
import pyarrow as pa

from ..tables import Headline, Row
from .bundles import pack, unpack
from .history import Tables, joined, looked_up
from .projects import ProjectState


def in_lots(
    parts: Iterable[Tables], kinds: Sequence[type[Row]], projects: Mapping[str, ProjectState], lots: int
) -> Iterator[Tables]:
    """All rows of some projects at a time, in the order of their names. Rows of no project are in the last lot."""
    names = sorted(projects)
    lot_of = {key: place * lots // len(names) for place, name in enumerate(names) for key in projects[name].keys}
    # `mtbf` tells which of a day's runs is the one to publish.
    wanted = {one.table for kind in kinds for one in (kind, Headline if kind.storage == "dated" else kind)}
    places: list[list[tuple[int, int]]] = [[] for _ in range(lots)]
    with TemporaryFile() as file:
        for part in parts:
            pieces = {name: _divided(table, lot_of, lots) for name, table in part.items() if name in wanted}
            for lot, own in enumerate(places):
                if tables := {name: each[lot] for name, each in pieces.items() if len(each[lot])}:
                    own.append((file.tell(), file.write(pack(tables))))

        def read(start: int, size: int) -> Tables:
            file.seek(start)
            return unpack(file.read(size))

        for own in places:
            yield joined(read(*place) for place in own)


def _divided(table: pa.Table, lot_of: Mapping[str, int], lots: int) -> list[pa.Table]:
    """Within a lot, the rows keep their order."""
    numbers = looked_up(table["project"], lot_of, pa.int64()).fill_null(lots - 1).to_numpy()
    order = np.argsort(numbers, kind="stable")
    ordered, bounds = table.take(order), np.searchsorted(numbers[order], np.arange(lots + 1)).tolist()
    return [ordered.slice(start, stop - start) for start, stop in pairwise(bounds)]
