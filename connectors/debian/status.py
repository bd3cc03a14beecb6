"""A bug's status, and the record that it becomes."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from .envelope import Unreadable, bug_number, fields, text

#: How long a closed bug must stay quiet before debbugs archives it.
ARCHIVE_DELAY = timedelta(days=28)
_NEVER = datetime.max.replace(tzinfo=UTC)


class Status(NamedTuple):
    """What `get_status` says of a bug, less its subject and the people in it.

    `found_in` are those of its `sources` that it was found in. `message` tells apart the mails that filed bugs.
    """

    number: int
    created: datetime | None = None
    modified: datetime | None = None
    closed: bool = False
    archived: bool = False
    severity: str = ""
    packages: Sequence[str] = ()
    sources: Sequence[str] = ()
    versions: Sequence[str] = ()
    tags: Sequence[str] = ()
    merged_with: Sequence[int] = ()
    found_in: Sequence[str] = ()
    message: int | None = None

    @classmethod
    def parse(cls, number: int, element: Element) -> "Status":
        field = fields(element)
        if "date" not in field and "package" not in field:
            raise Unreadable("a status with neither a date nor a package")

        def words(name: str) -> list[str]:
            if (member := field.get(name)) is None:
                return []
            if len(member):
                return " ".join(map(text, member.iter())).replace(",", " ").split()
            return text(member).replace(",", " ").split() if member.text else []

        found, sources = [version.rpartition("/") for version in words("found_versions")], words("source")
        found_in = {source for source, _, _ in found}
        return cls(
            number=number,
            created=_moment(field.get("date")),
            modified=_moment(field.get("last_modified")) or _moment(field.get("log_modified")),
            # `pending` is no guide: it says "fixed" of open bugs. `done` names the closer, so it is not even decoded.
            closed="done" in field and bool((field["done"].text or "").strip()),
            archived=words("archived") == ["1"],
            severity=text(field.get("severity")),
            packages=[name.lower() for name in words("package")],
            sources=sources,
            versions=list(dict.fromkeys(version for _, _, version in found)),
            tags=words("tags") or words("keywords"),
            merged_with=[bug_number(word) for word in words("mergedwith")],
            found_in=[source for source in sources if source in found_in],
            message=hash(message_id) if (message_id := text(field.get("msgid"))) else None,
        )

    def plain(self) -> tuple[Any, ...]:
        """The fields as types that `marshal` can write."""
        created, modified = self.created, self.modified
        return self.number, created and created.timestamp(), modified and modified.timestamp(), *self[3:]

    @classmethod
    def from_plain(cls, plain: tuple[Any, ...]) -> "Status":
        number, created, modified = plain[:3]
        times = created and datetime.fromtimestamp(created, UTC), modified and datetime.fromtimestamp(modified, UTC)
        return cls._make((number, *times, *plain[3:]))

    @property
    def bare_packages(self) -> list[str]:
        return [name.removeprefix("src:") for name in self.packages]

    def record(self, components: list[str], original: int, closed_in_log: datetime | None) -> dict[str, Any]:
        row = {
            "id": str(self.number),
            "created_at": self.created,
            "updated_at": self.modified,
            "severity": self.severity or None,
            "duplicate_of": None if original == self.number else str(original),
            "components": components,
            "versions": self.versions,
            "labels": self.tags,
        }
        if not self.closed:
            return row
        return row | {
            "closed_at": closed_in_log or self.last_activity(),
            "closed_at_approximate": closed_in_log is None,
            "resolution": "wontfix" if "wontfix" in self.tags else "done",
        }

    def last_activity(self) -> datetime | None:
        if self.modified is None or self.created is None:
            return self.modified
        # Archiving counts as a change, and comes only after the quiet spell.
        if self.archived and self.modified - ARCHIVE_DELAY >= self.created:
            return self.modified - ARCHIVE_DELAY
        return max(self.modified, self.created)


def _moment(element: Element | None) -> datetime | None:
    try:
        seconds = int(text(element))
        return datetime.fromtimestamp(seconds, UTC) if seconds > 0 else None
    except (ValueError, OverflowError, OSError):
        return None


def merged_groups(statuses: Mapping[int, Status]) -> Iterator[list[Status]]:
    """Split bugs into their merged groups, each with its earliest report first.

    A link counts even if only one side has it.
    """
    group_of: dict[int, set[int]] = {number: {number} for number in statuses}
    for status in statuses.values():
        for partner in status.merged_with:
            if partner in statuses and partner not in group_of[status.number]:
                joined = group_of[status.number] | group_of[partner]
                group_of.update(dict.fromkeys(joined, joined))
    for number, group in group_of.items():
        if number == min(group):
            yield sorted((statuses[n] for n in group), key=lambda s: (s.created or _NEVER, s.number))
