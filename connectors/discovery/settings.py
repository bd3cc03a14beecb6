"""The entries of `discover`."""

import re
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ..debian.settings import DEBIAN_ENDPOINT
from ..github.settings import PUBLIC_API
from ..gitlab.settings import PUBLIC_SITE
from ..http import HttpSettings
from ..http.paging import PagedSettings
from ..registry import connector_class

_LOOPBACK = re.compile(r"(localhost|127\.0\.0\.1)(:[0-9]+)?(/|$)")
_KIND = re.compile(r"(github|gitlab|jira|bugzilla):(?![0-9]+$)(.+)")


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


Patterns = Annotated[tuple[str, ...], BeforeValidator(_as_list, json_schema_input_type=list[str] | str)]


class Entry(HttpSettings):
    """What every entry has. Its keys that a source has too are passed on to the sources that it makes."""

    include: Patterns = Field((), description="If given, take only the names that match. `*` stands for any text.")
    exclude: Patterns = Field((), description="Leave out the names that match.")

    @property
    def label(self) -> str:
        """Names the entry in messages and tables."""
        raise NotImplementedError


class TrackerEntry(Entry, PagedSettings):
    #: The source's key that takes the name of a listed project, and a name that it accepts.
    name_key: ClassVar[tuple[str, str]]

    archived: bool = Field(False, description="True takes archived projects too.")

    def source(self, name: str | None = None) -> Any:
        """The settings of one project's source. With no name, they serve to reach the tracker."""
        key, anything = self.name_key
        model = connector_class(self.type).settings_model
        return model.model_validate({"type": self.type, key: name or anything} | given(self, model))

    @model_validator(mode="after")
    def _suits_its_sources(self) -> Self:
        self.source()
        return self


class GitHubOwner(TrackerEntry):
    """The repositories of an organisation or a user."""

    name_key = "repo", "owner/repo"

    type: Literal["github"] = Field(description="Which tracker to ask.")
    url: str = Field(PUBLIC_API, description="The API's root; on Enterprise Server, https://HOST/api/v3.")
    owner: str = Field(description="The organisation or user.")
    forks: bool = Field(False, description="True takes forks too.")
    signals: bool = Field(False, description="True also reads each repository's stars and releases.")

    @property
    def label(self) -> str:
        url = self.source().url
        return f"github:{'' if url == PUBLIC_API else f'{url}#'}{self.owner}"

    @field_validator("owner")
    @classmethod
    def _login(cls, owner: str) -> str:
        if not re.fullmatch(r"\w[\w-]*", owner, re.ASCII):
            raise ValueError("must be the name of an organisation or a user, such as pallets")
        return owner


class GitLabGroup(TrackerEntry):
    """The projects of a group and its subgroups, or of a user."""

    name_key = "project", "group/name"

    type: Literal["gitlab"] = Field(description="Which tracker to ask.")
    url: str = Field(PUBLIC_SITE, description="The GitLab's home address.")
    group: str = Field(description="The group's path, as GROUP or GROUP/SUBGROUP.")
    forks: bool = Field(False, description="True takes forks too.")

    @property
    def label(self) -> str:
        url = self.source().url
        return f"gitlab:{'' if url == PUBLIC_SITE else f'{url}#'}{self.group}"

    @field_validator("group")
    @classmethod
    def _path(cls, group: str) -> str:
        if not re.fullmatch(r"\w[\w.+-]*(/\w[\w.+-]*)*", group := group.strip("/"), re.ASCII):
            raise ValueError("must be a group's path, such as inkscape or inkscape/extras")
        return group


class JiraSite(TrackerEntry):
    """The projects of a Jira."""

    name_key = "project", "KEY"

    type: Literal["jira"] = Field(description="Which tracker to ask.")
    url: str = Field(description="The Jira's home address.")
    email: str | None = Field(None, description="On Jira Cloud, the address of the account that the token belongs to.")
    severity_field: str = Field("priority", description="The field to take as severity.")

    @property
    def label(self) -> str:
        return f"jira:{self.url}"


class BugzillaSite(TrackerEntry):
    """The products of a Bugzilla. One that is closed to new bugs counts as archived."""

    name_key = "product", "any"

    type: Literal["bugzilla"] = Field(description="Which tracker to ask.")
    url: str = Field(description="The Bugzilla's home address.")
    auth: Literal["auto", "query", "header", "bearer"] = Field("auto", description="How the API key is sent.")

    @property
    def label(self) -> str:
        return f"bugzilla:{self.source().url}"


class AllowedHost(HttpSettings):
    """A tracker that a file's links may lead to. As text it is HOST, or TYPE:URL."""

    type: Literal["auto", "github", "gitlab", "jira", "bugzilla"] = Field(
        "auto", description="What kind of tracker it is. By default each link must show that."
    )
    url: str = Field(description="Its home address, as a browser shows it.")
    email: str | None = Field(None, description="On Jira Cloud, the address of the account that the token belongs to.")

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        kind, url = named.groups() if (named := _KIND.fullmatch(value)) else ("auto", value)
        if "*" in url:
            raise ValueError("name each host in full; patterns are not allowed here")
        return {"type": kind, "url": url if "://" in url else f"{'http' if _LOOPBACK.match(url) else 'https'}://{url}"}

    @model_validator(mode="after")
    def _token_has_one_use(self) -> Self:
        if self.type == "auto" and (self.token_env or self.token_block):
            raise ValueError("a host with a token needs its `type`, so that no file decides how the token is sent")
        return self


class PackageFile(Entry):
    """An SBOM, a Python environment, a node_modules folder or a Debian index. Its content shows which."""

    type: Literal["file"] = Field(description="Read a file or folder, and ask no registry.")
    path: Path = Field(description="The file or folder, relative to the config.")
    url: str = Field(DEBIAN_ENDPOINT, description="The SOAP endpoint of the tracker for Debian's packages.")
    allow_hosts: Annotated[
        tuple[AllowedHost, ...], BeforeValidator(_as_list, json_schema_input_type=list[AllowedHost | str] | str)
    ] = Field((), description="Trackers that its links may lead to, besides the well-known public ones.")
    signals: bool = Field(False, description="True also reads each GitHub repository's stars and releases.")

    @property
    def label(self) -> str:
        return str(self.path)

    @model_validator(mode="after")
    def _no_token(self) -> Self:
        if self.token_env or self.token_block:
            raise ValueError(
                "a file can name many hosts, so a token goes with its own: "
                "allow_hosts: [{type: github, url: 'https://github.com', token_env: NAME}]"
            )
        return self


ENTRIES: dict[str, type[Entry]] = {
    "github": GitHubOwner,
    "gitlab": GitLabGroup,
    "jira": JiraSite,
    "bugzilla": BugzillaSite,
    "file": PackageFile,
}


def given(settings: HttpSettings, model: type[Any]) -> dict[str, Any]:
    """The keys that the user wrote in `settings`, and that `model` has too."""
    keys = settings.model_fields_set & model.model_fields.keys() - {"type"}
    return {key: getattr(settings, key) for key in sorted(keys)}
