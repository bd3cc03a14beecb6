"""A tracker's word without its decoration, so that `:sparkles: Type: Feature-Requests` is `feature request`."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache

# GitHub shows :star: as an emoji. The colons of GitLab's a::b::c are no such code.
_EMOJI = re.compile(r"(?<![\w:])(?::[\w+-]+:)+|(?<!:)(?::[\w+-]+:)+$|\w\ufe0f")
#: The scopes that say which field a label stands for. Any other, such as `area/`, is part of the name.
_SCOPES = {
    "issue_types": r"(?:issue[ _-]?)?(?:type|kind)|c(?=-)",
    "resolutions": r"resolution|resolved|status|state|closed?(?:[ _-](?:as|reason))?|reason|triage|open|pending",
    "severities": r"severity|importance",
    "labels": r"category|issue|is|[crst]",
}
_SCOPE = re.compile(
    r"[\W\d_]*(?:{})\s*[:/=.|\])_–—-]+".format("|".join(f"(?P<{field}>{names})" for field, names in _SCOPES.items()))
)
_PATTERN_SCOPE = re.compile(r"^(?:type|kind|category|issue|status|resolution|[ct])\s*[:/-]+\s*")


def stem(word: str) -> str:
    """The letters and digits, without case, accents or a final s."""
    letters = "".join(filter(str.isalnum, word.casefold()))
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", letters))).removesuffix("s")


def without_emoji(text: str) -> str:
    return _EMOJI.sub(" ", text)


@lru_cache(maxsize=16_384)
def meaning(value: str) -> tuple[str | None, str]:
    """The field that the value's scope names, if it has one, and the stem of the rest."""
    text = without_emoji(value.strip().casefold())
    if not stem(text):
        return None, stem(value)
    if scope := _SCOPE.match(text):
        return scope.lastgroup, stem(text[scope.end() :])
    return None, stem(text)


def filter_matcher(words: Sequence[str]) -> Callable[[str], bool]:
    """For a filter's words, in which only case is ignored."""
    return _pattern_matcher(words, str.casefold)


def rule_matcher(words: Sequence[str]) -> Callable[[str], bool]:
    """For words that replace a built-in list. A plain word is found in all the spellings that a built-in one is."""
    literal = _pattern_matcher(words, _without_punctuation)
    stems = {stem(word) for word in words if "*" not in word} - {""}
    return lambda value: literal(value) or meaning(value)[1] in stems


def _pattern_matcher(words: Sequence[str], fold: Callable[[str], str]) -> Callable[[str], bool]:
    pattern = re.compile("|".join(re.escape(fold(word)).replace(r"\*", ".*") for word in words), re.DOTALL)
    return lambda value: bool(pattern.fullmatch(fold(value)))


def _without_punctuation(word: str) -> str:
    return re.sub(r"[^\w*]|_", "", _PATTERN_SCOPE.sub("", word.strip().casefold())) or word
