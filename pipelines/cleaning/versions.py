"""The release line that a version belongs to, so that `Release 2.4.1`, `v2.4.0-rc1` and `pkg/1:2.4-3` are all `2.4`."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

#: A name before the number is another product's, such as a plugin's, if less than this share of the versions have it.
OWN_NAME_SHARE = 0.2

_NO_RELEASE = re.compile(
    r"\W*(?:unspecified|unknown|undefined|none|n/?a|other|all|any|latest|current|next|future|backlog|tbd|)\W*"
    r"|.*(?:sprint|iteration).*|\W*(?:trunk|master|main|head|tip|nightly|git|svn|cvs|dev|devel\w*|snapshot)\b.*",
    re.IGNORECASE | re.DOTALL,
)
# Debian's package and epoch, or a tag's folder or package.
_PACKAGE = re.compile(r"^(?:\S*[/@](?=[vV]?\d))?(?:\d+:(?=\d))?")
_DATE = re.compile(r"(?P<major>(?:19|20)\d\d)(?:\d{4}|-\d\d)")
_DOTTED = re.compile(
    r"(?<!\d)(?P<major>\d{1,9})[._](?P<minor>\d{1,9}|[xX*](?![a-zA-Z]))(?:(?:[._]|pl)(?P<patch>\d{1,9}))?"
)
_WHOLE = re.compile(r"(?:(?<![^\W_])|(?<=\b[vV]))(?P<major>\d{1,9})(?![a-f\d]{4})")
_FILLER = re.compile(r"(?:\b(?:v|ver|version|r|rel|release|tag|stable)\b|[\W_])+$", re.IGNORECASE)


class Version(NamedTuple):
    """`number` is the line's, or None for a code name, which is then the `name`."""

    name: str
    number: str | None = None
    patch: int = 0


@lru_cache(maxsize=16_384)
def parse(text: str) -> Version | None:
    """None for a word that names no release, such as `unspecified` or `trunk`."""
    text = text.strip()[:200]
    if _NO_RELEASE.fullmatch(text):
        return None
    text = _PACKAGE.sub("", text, count=1)
    if not (found := _DOTTED.search(text) or _DATE.search(text) or _WHOLE.search(text)):
        return Version(text)
    parts = found.groupdict()
    # What follows a space or a bracket is a remark, as in `15 (2.4 preview)`.
    if (earlier := _WHOLE.match(text)) and text[earlier.end() : earlier.end() + 1] == " ":
        found, parts = earlier, earlier.groupdict()
    minor = parts.get("minor")
    number = parts["major"] + ("" if minor is None else f".{minor}" if minor.isdigit() else ".x")
    return Version(_FILLER.sub("", text[: found.start()].replace("_", " ")), number, int(parts.get("patch") or 0))


def release_lines(uses: Mapping[str, int]) -> dict[str, str]:
    """Each version's line, given how often each is used. One that names no release is left out."""
    parsed = {text: version for text in uses if (version := parse(text))}
    names: Counter[str] = Counter()
    for text, version in parsed.items():
        names[version.name.casefold()] += uses[text] * bool(version.number)
    least, numbers = OWN_NAME_SHARE * names.total(), {version.number for version in parsed.values()}
    lines = {}
    for text, (name, number, _) in parsed.items():
        number = f"{number}.0" if f"{number}.0" in numbers else number
        own = not name or names[name.casefold()] >= least
        lines[text] = name if number is None else number if own else f"{name} {number}"
    return lines


def line_order(line: str) -> tuple[int, int] | None:
    """None for what is not one numbered line of the project itself, such as `2.x`. `115` and `115.0` are alike."""
    found = re.fullmatch(r"(\d{1,9})(?:\.(\d{1,9}))?", line)
    return (int(found[1]), int(found[2] or 0)) if found else None
