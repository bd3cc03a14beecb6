"""The `survival` setting."""

from pydantic import Field, field_validator

from bugtide.connectors.base import Day
from bugtide.reliability.survival.curves import find_shape, given_curves
from bugtide.reliability.survival.system import check_hardware

from .section import Section


class Survival(Section):
    """A fixed population of packages, each of which fails at its first counted bug. Time is in months."""

    start: Day | None = Field(
        None, description="First bugs count from this day on. By default `since`, or the first period of counts."
    )
    population: int | None = Field(
        None, ge=1, le=10**12, description="How many packages there are at the start. By default, those named."
    )
    packages: tuple[str, ...] | None = Field(
        None,
        min_length=1,
        description="The components in the population, as a list or {file: PATH}, which may be a Debian index. "
        "By default a Debian source's.",
    )
    hardware: dict[str, float] = Field(
        default_factory=dict, description="Parts in series with the software, each with its failures per month."
    )
    model: str = Field(
        "linear-hazard", description="The software's curve in the system: linear-hazard, constant-hazard or weibull."
    )
    params: dict[str, float] = Field(
        default_factory=dict, description="Given in place of fitted ones: a and b, lambda, or alpha and beta."
    )

    @field_validator("hardware")
    @classmethod
    def _possible_hazards(cls, hardware: dict[str, float]) -> dict[str, float]:
        check_hardware(hardware)
        return hardware

    @field_validator("model")
    @classmethod
    def _known_model(cls, model: str) -> str:
        find_shape(model)
        return model

    @field_validator("params")
    @classmethod
    def _whole_curves(cls, params: dict[str, float]) -> dict[str, float]:
        given_curves(params)
        return params
