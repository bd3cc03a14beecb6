"""What a package URL, such as pkg:deb/debian/libc6@2.36?upstream=glibc, says of where the bugs are."""

import re
from collections.abc import Iterable
from urllib.parse import unquote

from .debian import NOT_DEBIAN
from .items import OTHER_PAGE, REPOSITORY, Item, package, visible

_PURL = re.compile(r"pkg:/*(?P<type>[\w.+-]+)/(?P<path>[^?#]+?)(?:@[^/?#]*)?(?:\?(?P<qualifiers>[^#]*))?(?:#.*)?", re.I)
_LONGEST = 2000
#: The types whose path is a repository's address, once this stands before it.
_HOSTS = {
    "github": "github.com/",
    "githubactions": "github.com/",
    "gitlab": "gitlab.com/",
    "bitbucket": "bitbucket.org/",
    "golang": "",
    "swift": "",
}


def component(
    name: object, version: object, purl: object, links: Iterable[tuple[int | None, object]], built_from: object = None
) -> Item:
    """A package of an SBOM. `built_from` is its source package, if the SBOM names that outside the purl."""
    if not (isinstance(purl, str) and len(purl) <= _LONGEST and (parts := _PURL.fullmatch(purl.strip()))):
        return package(name, "", version, links)
    kind, path = parts["type"].lower(), unquote(parts["path"])
    pairs = (pair.partition("=") for pair in (parts["qualifiers"] or "").split("&"))
    qualifiers = {key.lower(): unquote(value) for key, _, value in pairs}
    if kind == "deb":
        vendor, _, binary = path.lower().rpartition("/")
        item = package(name or binary, kind, version, ())
        if vendor != "debian" or "ubuntu" in qualifiers.get("distro", "").lower():
            return item._replace(problem=NOT_DEBIAN)
        source = visible(qualifiers.get("upstream") or qualifiers.get("source") or built_from) or visible(binary)
        return item._replace(debian=re.split(r"[@ ]", source)[0].lower() or "?")
    own = [(REPOSITORY, qualifiers.get("vcs_url")), (OTHER_PAGE, qualifiers.get("download_url"))]
    if kind in _HOSTS and "repository_url" not in qualifiers:
        # A Go module's path ends in its major version.
        own.append(
            (
                REPOSITORY,
                f"https://{_HOSTS[kind]}{re.sub(r'(?<=[^/])/v[0-9]+$', '', path) if kind == 'golang' else path}",
            )
        )
    return package(name or path, kind, version, [*links, *own])
