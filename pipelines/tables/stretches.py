"""Many projects' rows, converted from Arrow together.

A call into Arrow costs as much for one row as for a hundred. So each column of a block is converted once, when a
project first asks for it, and the projects take their stretches of the result.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
import pyarrow as pa

from .declaration import Row

R = TypeVar("R", bound=Row)

#: Where a project wants fewer than one in so many of its rows, as of a long history, only those are converted.
_SPARSE = 8


@dataclass(frozen=True, eq=False)
class Block:
    table: pa.Table

    @cached_property
    def records(self) -> list[tuple[Any, ...]]:
        return list(zip(*(column.to_pylist() for column in self.table.columns), strict=True))

    @cached_property
    def names(self) -> list[str]:
        return list(self.table.schema.names)

    @cached_property
    def _arrays(self) -> dict[str, np.ndarray | None]:
        return {}

    def array(self, name: str) -> np.ndarray | None:
        """None where one project's nulls would make another's integers into floats."""
        if name not in self._arrays:
            column = self.table[name]
            self._arrays[name] = None if column.null_count and pa.types.is_integer(column.type) else column.to_numpy()
        return self._arrays[name]


@dataclass(frozen=True)
class Stretch:
    """The rows of a block from `start` up to `stop`."""

    block: Block
    start: int
    stop: int

    @classmethod
    def whole(cls, table: pa.Table) -> Self:
        return cls(Block(table), 0, len(table))

    @property
    def size(self) -> int:
        return self.stop - self.start

    @property
    def table(self) -> pa.Table:
        return self.block.table.slice(self.start, self.size)

    def column(self, name: str) -> np.ndarray:
        array = self.block.array(name)
        return self.table[name].to_numpy() if array is None else array[self.start : self.stop]

    def rows(self, kind: type[R], chosen: list[int] | None = None) -> list[R]:
        """All its rows, or those at the `chosen` places."""
        if chosen is not None and len(chosen) * _SPARSE < self.size:
            return kind.from_arrow(self.table.take(chosen)) if chosen else []
        records, rows = self.block.records[self.start : self.stop], []
        for record in records if chosen is None else [records[place] for place in chosen]:
            rows.append(row := object.__new__(kind))  # a frozen class sets its fields one by one, which is slow
            vars(row).update(zip(self.block.names, record, strict=True))
        return rows
