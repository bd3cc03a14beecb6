"""A config made from SOURCE arguments."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from pydantic import ValidationError

from bugtide.connectors import Context, SourceError
from bugtide.connectors.registry import connector_class, each_connector_type

from ..errors import UsageError
from .discover import entry_types
from .model import Config, Project
from .settings import Settings
from .validation import describe_errors

_FORMS = (
    "github:OWNER/REPO, gitlab:GROUP/NAME, debian:PACKAGE, bugzilla:URL#PRODUCT, jira:URL#KEY, "
    "a tracker's web address, a file, or a list of projects: github:OWNER, an SBOM or an environment's folder"
)
_SHARED_WITH_SIGNAL = ("type", "url", "repo", "token_env", "token_block", "timeout", "retries", "requests_per_second")


def config_from_sources(
    addresses: Sequence[str],
    name: str | None = None,
    *,
    reading: Mapping[str, object] | None = None,
    settings: Mapping[str, object] | None = None,
    many: bool = False,
) -> Config:
    """A project for each address or, if `name` is given, one project with them all.

    An address that holds many projects becomes an entry of `discover`. With `many`, so does one that may.
    `reading` goes to each file. Each of `settings` goes to the sources and entries that have such a key, or else to
    the projects.
    """
    of_address = {address: discovery_entry(address, many=many) for address in dict.fromkeys(addresses)}
    entries = [entry for entry in of_address.values() if entry]
    sources = [_source(address) for address, entry in of_address.items() if not entry]
    for entry in entries:
        if not many and "signals" in _entry_keys(entry):
            entry["signals"] = True
    of_project: dict[str, object] = {}
    for key, value in (settings or {}).items():
        if key in ("type", "name", "sources"):
            raise UsageError(f"--set cannot change {key}. SOURCE and --project give that.")
        if key == "signals" and entries and isinstance(value, list):
            for entry in entries:
                entry.pop("signals", None)
            of_project[key] = value
            continue
        takers = [source for source in sources if key in _keys_of(source)]
        takers += [entry for entry in entries if key in _entry_keys(entry)]
        # A key that nothing has goes to the sources too, whose check then names the nearest.
        for taker in takers or ([of_project] if key in Project.model_fields else [*sources, *entries]):
            taker[key] = value
    sources = [source | dict(reading or {}) if source["type"] == "file" else source for source in sources]
    if name is not None and not entries:
        projects = [{"name": name, "sources": sources, "signals": cheap_signals(sources), **of_project}]
    else:
        projects = [
            {"name": _name(source), "sources": [source], "signals": cheap_signals([source]), **of_project}
            for source in sources
        ]
    defaults = {key: value for key, value in of_project.items() if key in Settings.model_fields}
    if entries and not sources and (idle := [key for key in of_project.keys() - defaults if of_project[key]]):
        raise UsageError(f"--set cannot give every discovered project the same {min(idle)}. Use a config.")
    config = checked_config(projects, **({"discover": entries, "defaults": defaults} if entries else {}))
    if len({project.name for project in config.projects}) < len(projects):
        raise UsageError("Two of these sources would get the same name. Run each with a --project NAME of its own.")
    return config


def checked_config(projects: Sequence[Mapping[str, object]], **more: object) -> Config:
    value = {"projects": projects, **more}
    try:
        return Config.model_validate(value)
    except ValidationError as error:
        # A mistake in a source comes back once more for its signal.
        texts = dict.fromkeys(text for _, text in describe_errors(error, Config, value))
        raise UsageError("\n".join(texts)) from None


def is_file(address: str) -> bool:
    """Whether it is a file of reports or failures."""
    return not discovery_entry(address) and _source(address)["type"] == "file"


def discovery_entry(address: str, *, many: bool = False) -> dict[str, object] | None:
    from bugtide.connectors.discovery.addresses import parse_address

    return parse_address(address, many=many)


def _entry_keys(entry: Mapping[str, object]) -> Collection[str]:
    return entry_types()[str(entry["type"])].model_fields


def cheap_signals(sources: Sequence[Mapping[str, object]]) -> list[dict[str, object]]:
    """Stars and releases take a few requests to the host that has the bugs. A clone can take minutes."""
    return [
        {key: value for key, value in source.items() if key in _SHARED_WITH_SIGNAL}
        for source in sources
        if source["type"] == "github"
    ]


def _keys_of(source: Mapping[str, object]) -> Collection[str]:
    return connector_class(str(source["type"])).settings_model.model_fields


def _source(address: str) -> dict[str, object]:
    if os.path.isfile(address):  # noqa: PTH113 (Path.is_file raises on a long address)
        return {"type": "file", "path": str(Path(address).absolute())}
    for source_type in each_connector_type():
        try:
            settings = connector_class(source_type).from_address(address)
        except (SourceError, ValueError) as error:
            raise UsageError(str(error)) from None
        if settings is not None:
            return {"type": source_type} | settings
    # An address may carry a password or a key.
    shown = re.sub(r"(?<=//)[^/]*@|\?.*", "", address)
    raise UsageError(f"{shown!r} is neither an existing file nor a known kind of source. Give {_FORMS}.")


def _name(source: dict[str, object]) -> str:
    if source["type"] == "file":
        return Path(str(source["path"])).stem
    for key in ("repo", "product", "source", "package", "project"):
        if isinstance(value := source.get(key), str) and value:
            return value
    return checked_config([{"name": "unnamed", "sources": [source]}]).projects[0].connectors(Context())[0].name
