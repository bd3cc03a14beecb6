"""When a project raises an alert, and where alerts go."""

from typing import Self

from pydantic import Field, model_validator

from .section import Section


class Alerts(Section):
    enabled: bool = Field(True, description="False silences this project.")
    mtbf_below: float | None = Field(None, gt=0, description="Alert when the MTBF falls below this many days.")
    stale_after_days: int = Field(0, ge=0, description="How many days runs may fail before that raises an alert.")


class Endpoint(Section):
    """An address that bugtide calls, and that is usually a secret."""

    url: str | None = Field(None, repr=False, description="The address itself, if it is no secret.")
    url_env: str | None = Field(
        None, pattern=r"^[A-Za-z_]\w*$", description="The environment variable that holds the address."
    )
    url_block: str | None = Field(
        None, pattern=r"^[a-z0-9-]+$", description="The Prefect Secret block that holds the address."
    )

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if [self.url, self.url_env, self.url_block].count(None) != 2:
            raise ValueError("give exactly one of url, url_env and url_block")
        return self


class Webhook(Endpoint):
    """Alerts are posted here as JSON. Give one of the three `url` keys; most such addresses are secrets."""

    digest: bool | None = Field(
        None, description="True posts all of a run's alerts as one message. By default, a config with `discover` does."
    )


class Heartbeat(Endpoint):
    """A monitor that is called after each run in which nothing failed. Give one of the three keys."""
