"""The SOURCE arguments that stand for many projects. None of them can be read as one project's address."""

import os
import re
from pathlib import Path

from ..gitlab import settings as gitlab
from .files import lists_packages
from .hosts import known_sites

_GITHUB_OWNER = re.compile(
    r"(?:github:(?:(?P<url>https?://[^#]+)#)?|(?:github:)?(?:https?://)?(?:www\.)?(?P<host>github\.com|[\w-]+\.ghe\.com)/)"
    r"(?:(?<=\.com/)orgs/(?P<org>[\w-]+)(?:/repositories)?|(?P<owner>[\w-]+)(?:/\*)?)/?(?:\?.*)?",
    re.IGNORECASE | re.ASCII,
)
_SITE = re.compile(r"(?P<type>jira|bugzilla):(?P<url>(?!.*(?:/browse/|/projects/|\.cgi.))[^#?\s]+)")
_NAMED_HOST = re.compile(r"https://(?:(?P<jira>[\w-]+\.atlassian\.net|jira\.[\w.-]+)|bugzilla\.[\w.-]+)")


def parse_address(address: str, *, many: bool = False) -> dict[str, object] | None:
    """The entry of `discover` for a SOURCE. With `many`, what could be one project or a list is taken for a list."""
    if os.path.exists(address):  # noqa: PTH110 (Path.exists raises on a long address)
        path = Path(address).absolute()
        is_list = many or path.is_dir() or (path.is_file() and lists_packages(path))
        return {"type": "file", "path": str(path)} if is_list else None
    if found := _GITHUB_OWNER.fullmatch(address):
        host = (found["host"] or "github.com").lower()
        url = found["url"] or (None if host == "github.com" else f"https://api.{host}")
        return {"type": "github", "owner": found["org"] or found["owner"]} | ({"url": url} if url else {})
    if found := _SITE.fullmatch(address):
        return {"type": found["type"], "url": found["url"] if "://" in found["url"] else f"https://{found['url']}"}
    home = address.rstrip("/")
    if known := [site.type for site in known_sites() if site.url == home and site.type in ("jira", "bugzilla")]:
        return {"type": known[0], "url": home}
    if found := _NAMED_HOST.fullmatch(home):
        return {"type": "jira" if found["jira"] else "bugzilla", "url": home}
    return _gitlab_group(address, many)


def _gitlab_group(address: str, many: bool) -> dict[str, object] | None:
    if not (source := gitlab.parse_address(address)):
        return None
    path = str(source.pop("project")).strip("/")
    group = path.removeprefix("groups/").removesuffix("/*")
    return (
        source | {"group": group}
        if group and not path.isdigit() and (many or group != path or "/" not in path)
        else None
    )
