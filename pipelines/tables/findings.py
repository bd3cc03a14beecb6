"""All that is known of one project, whether it has just been analysed or is read back from the published tables."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Self, TypeVar, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .declaration import Row
from .fits import Headline
from .runs import RunRow

R = TypeVar("R", bound=Row)


@dataclass(frozen=True)
class Findings:
    """Published rows stay in Arrow until they are asked for. `excluded` counts the reports left out, by reason."""

    name: str
    tables: Mapping[type[Row], Sequence[Row] | pa.Table]
    excluded: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, rows: Iterable[Row], excluded: Mapping[str, int]) -> Self:
        tables = defaultdict(list)
        for row in rows:
            tables[type(row)].append(row)
        return cls(name, {kind: tuple(found) for kind, found in tables.items()}, excluded)

    @cached_property
    def headline(self) -> Headline | None:
        """None for a project that has never been analysed."""
        return self.newest(Headline, "as_of")

    @cached_property
    def last_run(self) -> RunRow | None:
        return self.newest(RunRow, "started_at")

    def rows(self, kind: type[R], as_of: date | None = None) -> Sequence[R]:
        """Of a table that keeps each date, the rows of the day `as_of`, or else those that go with the headline."""
        table = self.tables.get(kind, ())
        if not isinstance(table, pa.Table):
            return cast(Sequence[R], table)
        if kind.storage == "dated" and self.headline:
            return kind.from_arrow(table.filter(pc.equal(table["as_of"], as_of or self.headline.as_of)))
        if kind not in self._converted:
            self._converted[kind] = kind.from_arrow(table)
        return cast(Sequence[R], self._converted[kind])

    @cached_property
    def _converted(self) -> dict[type[Row], Sequence[Row]]:
        return {}

    def newest(self, kind: type[R], by: str) -> R | None:
        if not (table := self.tables.get(kind)):
            return None
        if not isinstance(table, pa.Table):
            return cast(R, table[-1])
        if len(table) > 1:
            if table["postdated"].combine_chunks().true_count:
                table = table.filter(pc.invert(pc.fill_null(table["postdated"], False))) or table
            table = table.slice(int(table[by].to_numpy().argsort(kind="stable")[-1]), 1)
        return kind.from_arrow(table)[0]

    def column(self, kind: type[Row], name: str) -> np.ndarray:
        """A null number is NaN."""
        table = self.tables.get(kind, ())
        return (table if isinstance(table, pa.Table) else kind.to_arrow(table))[name].to_numpy()
