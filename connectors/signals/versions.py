"""Which names stand for a release, and when two of them stand for the same one."""

import re
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

_PRE_RELEASE = re.compile(
    r"\d[-._~ ]?(?:[abcm]|cr|ea)[-._]?\d|\d[-._~ ]?(?:dev|pre|test|next|exp)"
    r"|(?<![a-z])(?:alpha|beta|rc|preview|pre-?release|snapshot|nightly|canary|milestone)(?![a-z])",
    re.IGNORECASE,
)
# As in v1.2, curl-7_50_0 and go1.20. What may follow marks a final release, a later patch or a build.
_VERSION = re.compile(
    r"(?P<prefix>.*?)(?:v?(?<![\d.])(?P<dotted>\d{1,9}(?:[._]\d{1,9})+)|(?<![a-z\d])v(?P<single>\d{1,4}))"
    r"(?:[-._]?(?:release|final|ga|stable|lts)|(?P<patch>[-._]?(?:p|pl|post|sp|sr|patch)[-._]?\d+|[c-z]))?(?:\+[\w.]+)?"
)
_PLAIN_PREFIXES = ("", "r", "rel", "release", "releases", "ver", "version")
#: With this many tags that name no product, those are the project's own, however many its parts have.
_FEWEST_PLAIN = 3
_LONGEST_NAME = 200


class Version(NamedTuple):
    """`numbers` has no final zeros, so that 1.2 is 1.2.0. `product` is the name before them, if there is one."""

    numbers: tuple[int, ...]
    patch: str
    product: str


def is_pre_release(name: str) -> bool:
    return bool(_PRE_RELEASE.search(name))


def parse_version(name: str) -> Version | None:
    if len(name) > _LONGEST_NAME or not (found := _VERSION.fullmatch(name.casefold())):
        return None
    numbers = [int(part) for part in re.split("[._]", found["dotted"] or found["single"])]
    while numbers and not numbers[-1]:
        numbers.pop()
    product = found["prefix"].strip("-_./@ ")
    if re.search(r"\d[._]\d", product):  # such as 1.2-backport-1.1
        return None
    return Version(tuple(numbers), (found["patch"] or "").lstrip("-._"), "" if product in _PLAIN_PREFIXES else product)


def release_key(name: str) -> object:
    """The same for `v1.2.0`, `widget-1.2` and `1.2`."""
    return version[:2] if (version := parse_version(name)) else name.casefold()


def releases_among(tags: Mapping[str, datetime]) -> dict[str, datetime]:
    """The tags that are versions of the project itself, each version at its first tag.

    A repository may also tag its parts, as in `parser@2.0.1`. So another product's tags count only if they come wholly
    before or after the main one's, in time and in number, as when a project has changed how it names them.
    """
    products: dict[str, dict[Version, str]] = defaultdict(dict)
    for name in sorted(tags, key=lambda name: (tags[name], -len(name), name)):
        if (version := parse_version(name)) and not is_pre_release(name):
            products[version.product].setdefault(version, name)

    def rank(product: str) -> tuple[bool, int]:
        return not product and len(products[product]) >= _FEWEST_PLAIN, len(products[product])

    def precedes(earlier: Mapping[Version, str], later: Mapping[Version, str]) -> bool:
        in_time = max(tags[name] for name in earlier.values()) < min(tags[name] for name in later.values())
        return in_time and max(earlier)[:2] < min(later)[:2]

    kept: dict[Version, str] = {}
    for product in sorted(products, key=rank, reverse=True):
        if not kept or precedes(products[product], kept) or precedes(kept, products[product]):
            kept |= products[product]
    return {name: tags[name] for name in kept.values()}
