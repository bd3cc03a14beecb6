"""The settings of one project: which reports count, and what is fitted to them."""

from contextlib import suppress
from datetime import date
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bugtide.connectors.base import Day
from bugtide.reliability import model_names
from bugtide.reliability.registry import find_model

from .alerts import Alerts
from .schedule import Schedule
from .section import Section
from .survival import Survival


def _one_or_more(item: Any) -> BeforeValidator:
    """Lets a single item stand for a list of one."""
    return BeforeValidator(
        lambda value: value if isinstance(value, list | tuple) else [value], json_schema_input_type=list[item] | item
    )


def _moment(value: object) -> date | float:
    for read in (float, date.fromisoformat, lambda month: date.fromisoformat(f"{month}-01")):
        with suppress(ValueError):
            return read(str(value))
    raise ValueError(f"{value!r} is neither a date (YYYY-MM-DD or YYYY-MM) nor a time in a series with no dates")


def _is_model(name: str) -> bool:
    try:
        return bool(find_model(name))
    except ValueError:
        if name in model_names():
            raise
        return False


def _known_model(name: str) -> str:
    if not _is_model(name):
        nearest = get_close_matches(name, model_names(), n=1)
        mend = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(model_names())}"
        raise ValueError(f"unknown model {name!r}; {mend}")
    return name


Words = Annotated[tuple[str, ...], _one_or_more(str)]
Days = Annotated[tuple[Day, ...], _one_or_more(date)]
ModelName = Annotated[str, AfterValidator(_known_model)]
Models = Annotated[tuple[ModelName, ...], _one_or_more(str)]
Moments = Annotated[tuple[Annotated[date | float, BeforeValidator(_moment)], ...], _one_or_more(str)]
Methods = Annotated[tuple[Literal["mle", "lsq"], ...], _one_or_more(Literal["mle", "lsq"])]


class Filter(Section):
    """Case is ignored, and `*` stands for any text."""

    include: Words = Field((), description="If given, count only reports that have one of these.")
    exclude: Words = Field((), description="Do not count reports that have one of these.")


class Rule(Section):
    """The words that mark a report as no failure. A list that is given replaces the built-in one."""

    enabled: bool = Field(True, description="False counts these reports like any other.")
    resolutions: Words | None = Field(None, description="Resolutions, or GitHub's state reasons.")
    severities: Words | None = Field(None, description="Severities.")
    issue_types: Words | None = Field(None, description="Issue types.")
    labels: Words | None = Field(None, description="Labels, tags or keywords.")

    @model_validator(mode="before")
    @classmethod
    def _switch(cls, value: object) -> object:
        return {"enabled": value} if isinstance(value, bool) else value


class Exclusions(Section):
    """Kinds of report that are not failures. `false` in place of one, or of the whole section, counts them."""

    duplicate: Rule = Field(Rule(), description="Reports of a bug that was already known.")
    invalid: Rule = Field(Rule(), description="Reports that turned out not to be a bug.")
    enhancement: Rule = Field(Rule(), description="Wishes, features and tasks.")

    @model_validator(mode="before")
    @classmethod
    def _switch(cls, value: object) -> object:
        return dict.fromkeys(cls.model_fields, value) if isinstance(value, bool) else value


class Settings(Section):
    """Any of these may stand in a project or under `defaults`."""

    exclude: Exclusions = Exclusions()
    labels: Filter = Field(Filter(), description="Filter by label, Debian tag or Bugzilla keyword.")
    severities: Filter = Field(Filter(), description="Filter by severity.")
    components: Filter = Field(Filter(), description="Filter by component or Debian package.")
    versions: Filter = Field(Filter(), description="Filter by version.")
    issue_types: Filter = Field(Filter(), description="Filter by issue type.")
    since: Day | None = Field(None, description="Count reports from this day on.")
    until: Day | None = Field(None, description="The project is observed to the end of this day.")
    skip_dates: Days = Field((), description="Days (UTC) whose reports are not counted, such as a bulk import's.")

    models: Models = Field(
        ("contagion", "goel-okumoto", "musa-okumoto", "delayed-s", "logistic"),
        min_length=1,
        description="The models fitted to the whole history, and the candidates for a falling stage.",
    )
    methods: Methods = Field(("mle",), min_length=1, description="Maximum likelihood, least squares, or both.")
    changepoints: Moments | None = Field(
        None, description="Pins where stages change: dates, or times in a series with no dates. [] pins one stage."
    )
    stage_models: tuple[ModelName | None, ...] | None = Field(
        None, min_length=1, description="Pins each stage's model, in order; null leaves one free."
    )
    exposure: str | None = Field(
        None, min_length=1, description="The signal that measures use. MTBF is then also given per unit of it."
    )
    survival: Survival | None = Field(None, description="Publishes how long packages last until their first bug.")

    schedule: Schedule | None = Field(None, description="This project's own schedule, in place of the config's.")
    alerts: Alerts = Alerts()
    reconcile_days: int = Field(30, ge=1, description="Days between full syncs, which find deleted and moved bugs.")
    max_removed_share: float = Field(
        0.2,
        ge=0,
        le=1,
        description="A sync that would remove more than this share of a source's reports, and over five or all of "
        "them, is held back.",
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.since and self.until and self.until < self.since:
            raise ValueError(f"until ({self.until}) is before since ({self.since}); swap them")
        if self.changepoints is not None and self.stage_models and len(self.stage_models) != len(self.changepoints) + 1:
            raise ValueError("stage_models needs one entry more than changepoints; write null to leave a stage free")
        return self
