"""The config keys of a git signal."""

import re
from typing import Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from ..base import SourceSettings

# No part may begin with a dash, which git or ssh would take for an option.
_HOST = r"(?:\w[\w.-]*|\[[0-9A-Fa-f:.]+\])"
_USER = r"(?:\w[\w.-]*@)?"
_REMOTE = re.compile(
    rf"(?:(?:https?|git)://|ssh://{_USER}){_HOST}(?::[0-9]+)?/[\w~./%+@:=,-]*|{_USER}{_HOST}:(?!//)[\w~./][\w~./+-]*",
    re.ASCII,
)


def is_local(url: str) -> bool:
    return url.startswith(("file:///", "/"))


class GitSettings(SourceSettings):
    """Gives `commits`, `authors` and releases. Give either `path` or `url`."""

    model_config = ConfigDict(hide_input_in_errors=True, allow_inf_nan=False)

    type: Literal["git"] = Field("git", description="Which connector reads this signal.")
    path: str | None = Field(None, min_length=1, description="A repository's top folder, relative to the config.")
    url: str | None = Field(None, description="A repository's address, with https, http, ssh or git.")
    tags: str = Field("*", description="Only tags that match this can be releases. `*` stands for any text.")
    timeout: float = Field(600, gt=0, le=86400, description="Seconds that one git command may take.")

    @field_validator("path")
    @classmethod
    def _no_address(cls, path: str | None) -> str | None:
        if path is not None and "://" in path:
            raise ValueError("must be a folder; give an address as `url`")
        return path

    @field_validator("url")
    @classmethod
    def _plain_address(cls, url: str | None) -> str | None:
        if url is None or is_local(url) or _REMOTE.fullmatch(url):
            return url
        if re.match(r"\w+://[^/]*@", url):
            raise ValueError("must hold no password or token; log in with an SSH key or a credential helper of git")
        raise ValueError("must be an address such as https://HOST/NAME.git or git@HOST:NAME.git; a folder is a `path`")

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.path is None) == (self.url is None):
            raise ValueError("give either path (a folder) or url (an address)")
        return self
