"""The release dates of a Jira project, which come with the project itself."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from ..http.values import member, moment, text
from ..signals import SignalConnector, Signals
from ..signals.versions import is_pre_release
from .api import Api
from .settings import JiraSettings


def released(versions: Any) -> dict[str, str]:
    """The date of each version that is out, as JSON. The date of any other is only a plan."""
    return {
        name: day.isoformat()
        for version in (versions if isinstance(versions, list) else ())
        if member(version, "released") is True
        and (name := text(version))
        and (day := moment(version.get("releaseDate")))
        and not is_pre_release(name)
    }


def as_signals(dates: Mapping[str, str]) -> Signals:
    return Signals(releases={name: datetime.fromisoformat(day) for name, day in dates.items()})


class JiraSignalSettings(JiraSettings):
    """Gives the releases of a Jira project. One that is among the project's `sources` gives them without this."""


class JiraSignal(SignalConnector[JiraSignalSettings]):
    settings_model = JiraSignalSettings

    @property
    def name(self) -> str:
        return f"jira:{self.settings.url}#{self.settings.project}"

    def fetch(self, known: Signals) -> Signals:
        api = Api(self.settings, self.context)
        with api.client:
            api.connect()
        return as_signals(released(api.versions))
