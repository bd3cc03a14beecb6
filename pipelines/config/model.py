"""The shape of a whole config."""

import unicodedata
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    SerializeAsAny,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from bugtide.connectors import Connector, Context, SourceSettings
from bugtide.connectors.registry import connector_class, connector_types, signal_class, signal_types

from ..errors import UsageError
from .alerts import Heartbeat, Webhook
from .destinations import Destination
from .discover import Discover
from .lake_location import Location
from .schedule import Schedule
from .section import Section
from .settings import Settings


def _source_settings(value: object) -> object:
    return _settings(value, "source", "{type: github, repo: OWNER/REPO}", connector_class, connector_types)


def _signal_settings(value: object) -> object:
    return _settings(value, "signal", "{type: git, path: FOLDER}", signal_class, signal_types)


def _settings(
    value: object, noun: str, example: str, class_of: Callable[[str], Any], types: Callable[[], list[str]]
) -> object:
    if isinstance(value, SourceSettings):
        return value
    if not isinstance(value, dict) or "type" not in value:
        raise ValueError(f"a {noun} is a mapping with a type, such as {example}")
    try:
        connector = class_of(str(value["type"]))
    except KeyError:
        nearest = get_close_matches(str(value["type"]).lower(), types(), n=1)
        mend = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(types())}"
        raise ValueError(f"unknown {noun} type {value['type']!r}; {mend}") from None
    try:
        return connector.settings_model.model_validate(value)
    except ValueError:
        raise
    except Exception as error:
        raise ValueError(f"the {value['type']} plugin raised {type(error).__name__} on these settings") from error


Source = Annotated[SerializeAsAny[SourceSettings], BeforeValidator(_source_settings)]
SignalSource = Annotated[SerializeAsAny[SourceSettings], BeforeValidator(_signal_settings)]


class Project(Settings):
    name: str = Field(min_length=1, max_length=200, description="The `project` column of every table.")
    sources: tuple[Source, ...] = Field(min_length=1, description="Several sources make one history.")
    signals: tuple[SignalSource, ...] = Field(
        (), description="Where to learn how much the project is used and developed, and when it was released."
    )
    renamed_from: str | None = Field(None, description="The name that it had before, whose history it takes over.")
    # Left out of dumps, so that a package which comes or goes is no reason to analyse the project again.
    packages: tuple[str, ...] = Field(
        (), exclude=True, description="The packages that it stands for, as listed on its page and in `packages`."
    )

    @field_validator("name")
    @classmethod
    def _printable(cls, name: str) -> str:
        if not name.strip():
            raise ValueError("a name must be visible text on one line")
        if not name.isprintable():
            hidden = next(one for one in name if not one.isprintable())
            called = unicodedata.name(hidden, "a control character").lower()
            raise ValueError(
                f"a name must be visible text on one line, but this one holds U+{ord(hidden):04X} ({called}); "
                "delete that character or type a plain space in its place"
            )
        return name

    @model_validator(mode="after")
    def _distinct_sources(self) -> Self:
        identities = [connector.identity for connector in self.connectors(Context())]
        if len(set(identities)) < len(identities):
            raise ValueError("the same source is listed twice, which would count each report twice; remove one")
        signals = [signal_class(signal.type)(signal).identity for signal in self.signals]
        if len(set(signals)) < len(signals):
            raise ValueError("the same signal is listed twice, which would double it; remove one")
        return self

    @model_validator(mode="after")
    def _survival_can_be_met(self) -> Self:
        """What only the data can tell, such as whether a file holds counts, is checked when they are read."""
        if (survival := self.survival) is None or not self.sources:
            return self
        types = {source.type for source in self.sources}
        if not (survival.population or survival.packages or types == {"debian"}):
            raise ValueError("survival needs the size of the population; give `population` or `packages` under it")
        has_reports = len(self.sources) > 1 or types <= {"bugzilla", "debian", "github", "gitlab", "jira"}
        if has_reports and not (survival.start or self.since or all(source.since for source in self.sources)):
            raise ValueError("survival needs the day on which the population is fixed; give `start` under it")
        return self

    def connectors(self, context: Context) -> list[Connector[Any]]:
        return [connector_class(source.type)(source, context) for source in self.sources]


class Override(Project):
    """An entry with no `sources`, which changes the settings of the discovered project of its name."""

    sources: tuple[Source, ...] = ()


def _project_or_override(value: object, info: ValidationInfo) -> object:
    # `discover` is missing from the data if it has a mistake of its own.
    if isinstance(value, dict) and "sources" not in value and info.data.get("discover", True):
        return Override.model_validate(value)
    return value


def stated(settings: Settings) -> dict[str, Any]:
    """The keys that were written, with their checked values, which any number of projects can share."""
    return {key: getattr(settings, key) for key in settings.model_fields_set}


def _merged(defaults: object, own: object) -> object:
    if isinstance(defaults, dict) and isinstance(own, dict):
        return defaults | {key: _merged(defaults.get(key), value) for key, value in own.items()}
    return own


class Config(Section):
    """A bugtide config. Paths are relative to the file."""

    lake: Location = Field(Path("lake"), description="The folder, or s3://BUCKET/PREFIX, for all data and results.")
    schedule: Schedule | None = Field(None, description="When the nightly run starts.")
    retries: int = Field(
        1,
        ge=0,
        le=20,
        description="How often a Prefect task, or publishing to a warehouse, is repeated after a temporary fault.",
    )
    retry_delay_seconds: float = Field(10, ge=0, description="The wait before Prefect repeats a task.")
    publish: tuple[Destination, ...] = Field((), description="Where else the tables go, besides the lake.")
    webhook: Webhook | None = Field(None, description="Where alerts are posted, besides being Prefect events.")
    heartbeat: Heartbeat | None = Field(None, description="A monitor to call after each run in which nothing failed.")
    runner: Literal["local", "dask"] = Field("local", description="Where the projects are synced and fitted.")
    dask_address: str | None = Field(None, description="The Dask scheduler; by default DASK_SCHEDULER_ADDRESS.")
    defaults: Settings = Settings()
    discover: tuple[Discover, ...] = Field((), description="Where each run looks for projects, besides `projects`.")
    projects: tuple[Annotated[Project, BeforeValidator(_project_or_override)], ...] = Field(
        (),
        validate_default=True,
        description="The projects to analyse. One takes the place of a discovered project with its name or source.",
    )

    _file: Path | None = PrivateAttr(None)

    @model_validator(mode="before")
    @classmethod
    def _apply_defaults(cls, value: object) -> object:
        if not (isinstance(value, dict) and isinstance(value.get("projects"), list) and value.get("defaults")):
            return value
        try:
            shared = stated(Settings.model_validate(value["defaults"]))
        except ValidationError:
            return value  # so that the mistake is reported once, and not for every project
        written = value["defaults"] if isinstance(value["defaults"], dict) else {}
        return value | {
            "projects": [
                shared | {key: _merged(written.get(key), one) for key, one in own.items()}
                if isinstance(own, dict)
                else own
                for own in value["projects"]
            ]
        }

    @field_validator("projects")
    @classmethod
    def _something_to_do(cls, projects: tuple[Project, ...], info: ValidationInfo) -> tuple[Project, ...]:
        if not (projects or info.data.get("discover", True)):
            raise ValueError("give at least one project, or say under `discover` where to find them")
        return projects

    @property
    def file(self) -> Path | None:
        """The file this config came from; None for sources named on the command line."""
        return self._file

    @property
    def base_dir(self) -> Path:
        return self._file.parent if self._file else Path.cwd()

    @property
    def lake_dir(self) -> Path | str:
        """The lake's folder, or its address in a bucket."""
        return self.base_dir / self.lake.expanduser() if isinstance(self.lake, Path) else self.lake

    @property
    def retry_options(self) -> dict[str, Any]:
        return {"retries": self.retries, "retry_delay_seconds": self.retry_delay_seconds}

    def timetable(self) -> dict[Schedule, list[str]]:
        """The names of the projects that run on each schedule. Those that are yet to be discovered have none."""
        usual = self.defaults.schedule or self.schedule
        names: dict[Schedule, list[str]] = {usual: []} if usual and self.discover else {}
        for project in self.projects:
            if schedule := project.schedule or self.schedule:
                names.setdefault(schedule, []).append(project.name)
        return names

    def select(self, names: Sequence[str]) -> list[Project]:
        """The named projects, or all of them if `names` is empty."""
        known = [project.name for project in self.projects]
        chosen = set(names or known)
        if unknown := chosen - set(known):
            nearest = "".join(f" Did you mean {one!r}?" for one in get_close_matches(min(unknown), known, 1, cutoff=0))
            raise UsageError(f"The config has no project {min(unknown)!r}.{nearest}")
        return [project for project in self.projects if project.name in chosen]
