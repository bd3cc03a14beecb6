"""From a link in someone else's file to a source.

A link only chooses among the sites below and those that the user allowed, and names a project there. The scheme, host
and port that bugtide then asks are always the site's own, and never copied from the link.
"""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any
from urllib.parse import parse_qs, urlsplit

from ..github.settings import PUBLIC_API
from ..gitlab.settings import PUBLIC_SITE
from ..registry import connector_class
from .items import visible
from .settings import AllowedHost, given

KNOWN_SITES = {
    "github": "github.com",
    "gitlab": "gitlab.com code.videolan.org foss.heptapod.net framagit.org gitlab.alpinelinux.org gitlab.archlinux.org "
    "gitlab.freedesktop.org gitlab.gnome.org gitlab.haskell.org gitlab.inria.fr gitlab.isc.org gitlab.kitware.com "
    "gitlab.torproject.org gitlab.xfce.org salsa.debian.org",
    "jira": "bugs.openjdk.org hibernate.atlassian.net issues.apache.org/jira issues.jenkins.io issues.redhat.com "
    "jira.mariadb.org jira.mongodb.org jira.qos.ch",
    "bugzilla": "bugs.documentfoundation.org bugs.eclipse.org/bugs bugs.freebsd.org/bugzilla bugs.gentoo.org "
    "bugs.kde.org bugs.webkit.org bugzilla.kernel.org bugzilla.mozilla.org bugzilla.redhat.com bugzilla.samba.org "
    "bz.apache.org/bugzilla gcc.gnu.org/bugzilla sourceware.org/bugzilla",
}

_LINK = re.compile(
    r"(?:scm:(?:git:(?!//))?)?(?:(?:git\+|hg\+)?(?P<scheme>https?|ssh|git)://)?(?P<git>git@)?"
    r"(?P<host>[a-z0-9.-]+)(?::(?P<port>[0-9]+)(?=/|$))?(?P<path>[/:][^\\?]*)?(?:\?(?P<query>.*))?",
    re.ASCII | re.IGNORECASE,
)
_CLIMBS = re.compile(r"(^|/)(\.|%2e){1,2}(/|$)|%2f|%5c", re.IGNORECASE)
_USUAL_PORT = {"http": "80", "https": "443"}
#: Where these stand in place of an owner, the page is the site's own.
_GITHUB_PAGES = re.compile(
    r"about|advisories|apps|collections|contact|downloads|enterprises|explore|features|issues|login|marketplace"
    r"|notifications|organizations|orgs|pulls|readme|search|security|settings|site|sponsors|topics|trending"
    r"|user-attachments|users"
)
_GITLAB_PAGES = re.compile(r"-|admin|api|dashboard|explore|groups|help|projects|search|snippets|users")
#: GitLab lets no project have these names, so in an old address they begin a page of the project.
_GITLAB_PAGE = re.compile(r"(/-|(?<=/)(?:blob|tree|raw|wikis|commits|badges))(/.*)?$")
_GITLAB_LIST = re.compile(r"^(.+/.+)/(issues(/([0-9]+|new))?|tags|releases|merge_requests)$")
_JIRA_PAGE = re.compile(
    r"(?P<folder>(?:/[\w-]+)*?)(?:/jira/(?:software|core)(?:/c)?)?/(?:browse|projects)/"
    r"(?P<key>[A-Za-z]\w*)(?:-[0-9]+)?(?:/.*)?",
    re.ASCII,
)
_BUGZILLA_PAGE = re.compile(r"(?P<folder>(?:/[\w-]+)*)/(?:buglist|describecomponents|enter_bug)\.cgi", re.ASCII)


class Unusable(Exception):
    """Its text ends the sentence "Its link ...". If the link leads `elsewhere`, it may well be a real tracker."""

    def __init__(self, reason: str, *, elsewhere: bool = False, mend: str = "") -> None:
        super().__init__(reason)
        self.elsewhere, self.mend = elsewhere, mend


@cache
def known_sites() -> tuple[AllowedHost, ...]:
    return tuple(
        AllowedHost.model_validate(f"{kind}:{site}") for kind, sites in KNOWN_SITES.items() for site in sites.split()
    )


class Sites:
    def __init__(self, allowed: Sequence[AllowedHost]) -> None:
        self._by_host: dict[str, list[AllowedHost]] = {}
        # What the user says of a known site, such as its token, comes first. A bare host adds nothing to one.
        for site in sorted([*allowed, *known_sites()], key=lambda site: site.type == "auto"):
            parts = urlsplit(site.url)
            host = _host(parts.scheme, parts.hostname or "", str(parts.port or ""))
            self._by_host.setdefault("github.com" if site.url == PUBLIC_API else host, []).append(site)

    def source(self, link: str) -> tuple[str, dict[str, Any]]:
        """The project's name and its source, which its settings have yet to check. Raises `Unusable`."""
        if not (link.isprintable() and (parts := _LINK.fullmatch(link))):
            raise Unusable("is not a plain web or git address")
        scheme = (parts["scheme"] or ("ssh" if parts["git"] else "https")).lower()
        path = "/" + (parts["path"] or "").lstrip(":/")
        if _CLIMBS.search(path):
            raise Unusable("is not a plain web or git address")
        host = _host(scheme, parts["host"], parts["port"] or "")
        for site in self._by_host.get(host, ()):
            folder = "" if site.type == "github" else urlsplit(site.url).path
            if path.startswith(f"{folder}/") or path == folder:
                return _on_site(site, host, path.removeprefix(folder).rstrip("/"), parts["query"] or "")
        mend = " If that is a GitHub, GitLab, Jira or Bugzilla, name it in --allow-host or `allow_hosts`."
        raise Unusable(f"leads to {visible(host)}, which is not a known tracker", elsewhere=True, mend=mend)


def _host(scheme: str, name: str, port: str) -> str:
    """The port of a git address says nothing of where the site's pages are."""
    name = name.lower().removeprefix("www.")
    return name if port in ("", _USUAL_PORT.get(scheme, port)) else f"{name}:{port}"


def _on_site(site: AllowedHost, host: str, path: str, query: str) -> tuple[str, dict[str, Any]]:
    kind, url = site.type if site.type != "auto" else _kind(host, path), site.url
    if kind in ("jira", "bugzilla"):
        page = (_JIRA_PAGE if kind == "jira" else _BUGZILLA_PAGE).fullmatch(path)
        names = [page["key"].upper()] if page and kind == "jira" else parse_qs(query).get("product", [])
        if not page or len(names) != 1 or names[0] != visible(names[0]) or (page["folder"] and site.type != "auto"):
            raise Unusable(f"names no single project on {host}", elsewhere=True)
        name, key, url = names[0], "project" if kind == "jira" else "product", url + page["folder"]
    else:
        name, key = _repository(kind, host, path), "repo" if kind == "github" else "project"
        url = _github_api(url, host) if kind == "github" else url
    source = {"type": kind, key: name} | given(site, connector_class(kind).settings_model) | {"url": url}
    if url in (PUBLIC_API, PUBLIC_SITE):
        del source["url"]
    return name, source


def _kind(host: str, path: str) -> str:
    if _BUGZILLA_PAGE.fullmatch(path):
        return "bugzilla"
    if "/-/" in path or "gitlab" in host:
        return "gitlab"
    if "github" in host or host.endswith(".ghe.com"):
        return "github"
    if _JIRA_PAGE.fullmatch(path):
        return "jira"
    raise Unusable(f"does not show what kind of tracker {host} is; allow it as TYPE:{host}", elsewhere=True)


def _repository(kind: str, host: str, path: str) -> str:
    path = path.partition("@")[0]  # SPDX and pip put the revision there
    if kind == "gitlab":
        path = _GITLAB_LIST.sub(r"\1", _GITLAB_PAGE.sub("", path).strip("/"))
    steps = path.strip("/").split("/")[: 2 if kind == "github" else None]
    if len(steps) < 2 or (_GITHUB_PAGES if kind == "github" else _GITLAB_PAGES).fullmatch(steps[0].lower()):
        raise Unusable(f"is a page of {host} that is no repository")
    return re.sub(r"(?i)\.git$", "", "/".join(steps))


def _github_api(url: str, host: str) -> str:
    if host == "github.com":
        return PUBLIC_API
    return f"https://api.{host}" if host.endswith(".ghe.com") else f"{url.removesuffix('/api/v3')}/api/v3"
