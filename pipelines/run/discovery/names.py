"""The name that each discovered project keeps for as long as the lake lasts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from urllib.parse import urlsplit

from bugtide.connectors.discovery.selection import Found

from ...lake.discovered import NAMES, Memory


@dataclass(slots=True)
class Record:
    name: str
    #: Of its source, as that was last listed.
    identity: str = ""
    id: str = ""
    #: The entry that last gave it. Empty until a run has.
    entry: str = ""
    #: Whether the user chose the name, and the one that it had until then.
    chosen: bool = False
    former: str = ""


class Names:
    """A name stays taken when its project leaves the list, so that no other project inherits its history."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self.records = [Record(*row[: len(Record.__slots__)]) for row in memory.recall(NAMES) or ()]
        self._taken = {name.casefold() for record in self.records for name in (record.name, record.former)}

    def claim(self, projects: Sequence[Found]) -> list[Record]:
        """The tracker's id comes first, so that a new repository at a renamed one's old path is not taken for it."""
        claims: dict[int, Record] = {}
        free = {record.name: record for record in self.records}
        for mark in ("id", "identity"):
            known = {getattr(record, mark): record for record in free.values() if getattr(record, mark)}
            for index, found in enumerate(projects):
                if index not in claims and (record := known.pop(getattr(found, mark), None)):
                    claims[index] = free.pop(record.name)
        paths = {found.identity for found in projects}
        for record in free.values():
            if record.identity in paths:  # another project has moved there
                record.identity = ""
        for index, found in enumerate(projects):
            if index not in claims:
                claims[index] = Record(next(name for name in _choices(found) if name.casefold() not in self._taken))
                self.records.append(claims[index])
                self._taken.add(claims[index].name.casefold())
            claims[index].identity, claims[index].id = found.identity, found.id or claims[index].id
        return [claims[index] for index in range(len(projects))]

    def adopt(self, record: Record, name: str) -> None:
        """Take the name that the config gives the project, unless another has it."""
        own = (record.name.casefold(), record.former.casefold())
        if name != record.name and (name.casefold() in own or name.casefold() not in self._taken):
            # Between two names of the user's own, `renamed_from` decides whether the history goes along.
            record.former = record.name if record.entry and not record.chosen else ""
            record.name, record.chosen = name, True
            self._taken.add(name.casefold())

    def note(self) -> None:
        self._memory.note(NAMES, [[getattr(record, key) for key in Record.__slots__] for record in self.records])


def _choices(found: Found) -> Iterator[str]:
    yield found.name
    host = (urlsplit(getattr(found.source, "url", "")).hostname or "").removeprefix("api.")
    yield (name := f"{found.name}@{host}"[:190])
    yield from (f"{name}-{number}" for number in count(2))
