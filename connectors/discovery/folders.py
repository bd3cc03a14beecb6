"""The packages that are installed in a Python environment or in node_modules. Nothing in them is run or imported."""

import json
import re
from collections.abc import Iterator
from email.parser import HeaderParser
from pathlib import Path
from typing import Any

from ..errors import SourceError
from ..http.values import member
from .items import HOMEPAGE, OTHER_PAGE, REPOSITORY, TRACKER, Item, package, role_of, visible

_MOST_BYTES = 2_000_000  # of one package's metadata
_ENVIRONMENTS = ("", ".venv/", "venv/")
_SITES = ("", "lib*/python*/*-packages/", "lib/pypy*/site-packages/", "Lib/site-packages/")
_SHORTHAND = re.compile(r"(?:(github|gitlab|bitbucket):)?([\w-]+/[\w./-]+)(?:#.*)?", re.ASCII)
_SHORT_HOSTS = {None: "github.com", "github": "github.com", "gitlab": "gitlab.com", "bitbucket": "bitbucket.org"}
_UNREADABLE = "Its metadata cannot be read."


def read_folder(folder: Path) -> list[Item]:
    """`folder` is an environment, its site-packages, a node_modules, or a project that holds any of these."""
    records = {
        path.resolve()
        for environment in _ENVIRONMENTS
        for site in _SITES
        for kind in ("dist", "egg")
        # A project's own egg-info, beside its source, is no environment.
        if kind == "dist" or site or folder.name.endswith("-packages")
        for path in folder.glob(f"{environment}{site}*.{kind}-info")
        if path.exists()
    }
    modules = folder if "node_modules" in (folder.name, folder.resolve().name) else folder / "node_modules"
    if not (records or modules.is_dir()):
        raise SourceError("it is a folder with no Python environment and no node_modules. Name one, or an SBOM.")
    return [*map(_python_package, records), *map(_node_package, _node_folders(modules))]


def _text(path: Path) -> str | None:
    """Only of a plain file, as reading a pipe or a device might never end."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return file.read(_MOST_BYTES).decode("utf-8-sig", "replace")
    except OSError:
        return None


def _json(path: Path) -> Any:
    try:
        return json.loads(_text(path) or "null")
    except (ValueError, RecursionError):
        return None


def _python_package(record: Path) -> Item:
    if not (text := _text(record / "METADATA") or _text(record / "PKG-INFO") or _text(record)):
        return Item(visible(record.stem.partition("-")[0]), "pypi", problem=_UNREADABLE)
    fields = HeaderParser().parsestr(text.partition("\n\n")[0])
    labelled = (str(value).partition(",") for value in fields.get_all("Project-URL", []))
    links: list[tuple[int | None, object]] = [(role_of(label), url) for label, _, url in labelled]
    links += [(HOMEPAGE, fields["Home-page"]), (OTHER_PAGE, fields["Download-URL"])]
    if member(installed := _json(record / "direct_url.json"), "vcs_info"):
        links.append((OTHER_PAGE, installed.get("url")))  # often a fork, so the package's own word comes first
    return package(fields["Name"] or record.stem, "pypi", fields["Version"], links)


def _node_folders(modules: Path) -> Iterator[Path]:
    """Each package once, however many links lead to it. pnpm keeps the real folders under `.pnpm`."""
    pending, seen = [modules], set()
    while pending:
        for child in _children(pending.pop()):
            if child.name == ".pnpm":
                pending += [store / "node_modules" for store in _children(child)]
            elif not child.name.startswith("."):
                for folder in _children(child) if child.name.startswith("@") else [child]:
                    if (real := folder.resolve()) not in seen and (real / "package.json").exists():
                        seen.add(real)
                        pending.append(real / "node_modules")
                        yield real


def _children(folder: Path) -> list[Path]:
    """A link that leads nowhere, or round in a circle, is no folder."""
    return [child for child in folder.iterdir() if child.is_dir()] if folder.is_dir() else []


def _node_package(folder: Path) -> Item:
    if not isinstance(fields := _json(folder / "package.json"), dict):
        return Item(visible(folder.name), "npm", problem=_UNREADABLE)
    bugs, repository = (member(fields, key, "url") or fields.get(key) for key in ("bugs", "repository"))
    if isinstance(repository, str) and (short := _SHORTHAND.fullmatch(repository)):
        repository = f"https://{_SHORT_HOSTS[short[1]]}/{short[2]}"
    links = [(TRACKER, bugs), (REPOSITORY, repository), (HOMEPAGE, fields.get("homepage"))]
    return package(fields.get("name") or folder.name, "npm", fields.get("version"), links)
