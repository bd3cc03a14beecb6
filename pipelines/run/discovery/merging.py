"""One list of projects, from those that were discovered and those that the config names."""

from collections.abc import Sequence
from typing import Any

from pydantic import ValidationError

from bugtide.connectors import Context
from bugtide.connectors.discovery.selection import Found, identity_of
from bugtide.connectors.discovery.settings import PackageFile
from bugtide.connectors.github.settings import PUBLIC_API, GitHubSettings
from bugtide.connectors.github.token import find_token

from ...config import Config, Project
from ...config.addresses import cheap_signals
from ...config.model import stated
from ...lake.discovered import Memory
from ...wording import discovery as say
from .entries import Consulted
from .names import Names, Record
from .result import EntryResult, Listed, Lookup

#: GitHub allows 60 requests an hour without a token, and a repository's first sync and signals take four or more.
_MOST_WITHOUT_TOKEN = 15


def merge(config: Config, consulted: Sequence[Consulted], memory: Memory) -> Lookup:
    lookup = Lookup(config, memory, in_doubt=any(one.unknown for one in consulted))
    first: dict[str, tuple[Found, Consulted, EntryResult]] = {}
    for one in consulted:
        lookup.entries.append(
            result := EntryResult(one.entry.label, one.key, isinstance(one.entry, PackageFile), one.problem)
        )
        lookup.notes += one.notes
        for found in one.selection.found:
            # A tracker's own list knows the id, which a file does not.
            if found.identity not in first or (found.id and not first[found.identity][0].id):
                first[found.identity] = found, one, result

    names, own = Names(memory), _Own(config)
    records = names.claim([found for found, _, _ in first.values()])
    packages = _packages(consulted)
    projects = {project.name: project for project in config.projects if project.sources}
    name_of, defaults = {}, stated(config.defaults)
    for (found, one, result), record in zip(first.values(), records, strict=True):
        typed, is_same = own.take(found, record)
        if typed and is_same:
            names.adopt(record, typed.name)
        record.entry = one.key
        name = name_of[found.identity] = typed.name if typed else record.name
        keys = stated(projects.get(name, typed)) if typed else defaults
        if not (typed and typed.sources):
            keys = {"name": name, "sources": (found.source,), **_signals(one, found), **keys}
        if record.former and name == record.name:
            keys = {"renamed_from": record.former} | keys
        if listed := packages.get(found.identity):
            keys = keys | {"packages": sorted({*keys.get("packages", ()), *listed})}
        try:
            projects[name] = Project.model_validate(keys)
        except ValidationError as error:
            result.problem = result.problem or say.unsuited(result.label, name, error.errors()[0]["msg"])
            lookup.in_doubt = True  # so it keeps the figures that it has
            continue
        if not (typed and typed.sources):
            result.projects.append(name)
    names.note()

    for one, result in zip(consulted, lookup.entries, strict=True):
        taken = [(name_of[found.identity], item, None) for found in one.selection.found for item in found.items]
        result.rows = [
            Listed(name, item.name, item.ecosystem or None, item.version or None, result.label, reason)
            for name, item, reason in [
                *(taken if result.is_file else ()),
                *((None, *pair) for pair in one.selection.skipped),
            ]
        ]
    entries = {one.key for one in consulted if not one.unknown}
    lookup.dropped = {record.name for record in names.records if record.entry in entries} - {
        *projects,
        *name_of.values(),
    }
    lookup.notes += [say.overrides_nothing(one.name) for one in config.projects if one.name not in projects]
    lookup.notes += _token_advice(list(projects.values()))
    lookup.config = config.model_copy(update={"projects": tuple(projects.values())})
    return lookup


class _Own:
    """The config's own projects, by each way in which one can take a discovered project's place."""

    def __init__(self, config: Config) -> None:
        self._by_name = {project.name.casefold(): project for project in config.projects}
        self._by_former_name = {
            project.renamed_from.casefold(): project
            for project in config.projects
            if project.renamed_from and not project.sources
        }
        # In reverse, so that the first of two with one source is found.
        self._by_source = {identity_of(source): one for one in config.projects[::-1] for source in one.sources}
        self._given_sources: set[str] = set()

    def take(self, found: Found, record: Record) -> tuple[Project | None, bool]:
        """Also whether it has the very same source, and so the same history."""
        if project := self._by_source.get(found.identity):
            return project, len(project.sources) == 1
        name = record.name.casefold()
        project = self._by_name.get(name) or self._by_former_name.get(name)
        if project is None or project.sources:
            return project, False
        if project.name in self._given_sources:
            return None, False
        self._given_sources.add(project.name)
        return project, True


def _packages(consulted: Sequence[Consulted]) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for one in consulted:
        for found in one.selection.found if isinstance(one.entry, PackageFile) else ():
            names.setdefault(found.identity, []).extend(item.name for item in found.items)
    return names


def _signals(one: Consulted, found: Found) -> dict[str, Any]:
    if found.source.type != "github" or not getattr(one.entry, "signals", False):
        return {}
    return {"signals": cheap_signals([{"type": "github"} | found.source.model_dump(exclude_unset=True)])}


def _token_advice(projects: Sequence[Project]) -> list[str]:
    public = [
        source
        for project in projects
        for source in project.sources
        if isinstance(source, GitHubSettings)
        and source.url == PUBLIC_API
        and not (source.token_env or source.token_block)
    ]
    needed = len(public) > _MOST_WITHOUT_TOKEN and find_token(public[0], Context()).value is None
    return [say.token_needed(len(public))] if needed else []
