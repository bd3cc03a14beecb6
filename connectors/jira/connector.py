"""The sync of one Jira project, by the walk in `http/walk.py`."""

from collections.abc import Iterator
from dataclasses import replace

from ..base import Connector
from ..http import walk
from ..records import Batch, Cursor
from ..signals import Signals
from ..wording import counted
from .api import Api
from .releases import as_signals, released
from .search import Search
from .settings import JiraSettings, parse_address


class JiraConnector(Connector[JiraSettings]):
    settings_model = JiraSettings

    @property
    def name(self) -> str:
        return f"jira:{self.settings.url}#{self.settings.project}"

    @property
    def identity(self) -> str:
        return f"{self.name}#{self.settings.severity_field}"

    @classmethod
    def from_address(cls, address: str) -> dict[str, object] | None:
        return parse_address(address)

    def check(self) -> str:
        api = Api(self.settings, self.context)
        with api.client as client:
            api.connect()
            page = Search(api).page(None, None, size=1)
            kind = "Jira Cloud" if api.cloud else "Jira Server or Data Center"
            found = f"project {api.key} found on {kind}, {'with' if client.credential else 'without'} a token"
            total = page.total if page.records else 0
            count = "" if total is None else f"; {counted(total, 'issue')}"
            return ". ".join([found + count, *client.take_notes()])

    def fetch(self, cursor: Cursor | None) -> Iterator[Batch]:
        api = Api(self.settings, self.context)
        with api.client:
            api.connect()
            releases = {"releases": released(api.versions)}
            for batch in walk.sync(Search(api), cursor):
                yield replace(batch, cursor=batch.cursor | releases)

    def signals(self, cursor: Cursor) -> Signals:
        return as_signals(cursor.get("releases", {}))
