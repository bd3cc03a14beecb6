"""The components, severities and release lines of the counted reports, from their own fields or else from labels."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bugtide.reliability.slices.fields import Field, Ints

from .spelling import without_emoji
from .versions import release_lines

COLUMNS = {"component": "components", "severity": "severity", "version": "versions"}
#: Only the commonest values of a dimension are kept, as a field of free text has no end of them.
MOST_VALUES = 1000

_SCOPES = {
    "component": r"(?:components?|comp|area|module|package|pkg|subsystem|scope|topic|in(?=:)|a(?=-))\s*[:/=\]_–—-]+",
    "severity": r"(?:severity|sev|importance)(?:\s*[:/=\]_–—-]+|\s+|(?=\d))",
    "version": r"(?:(?:affects|affected|found[ _-]in)(?:[ _-]versions?)?|version)[\s:/=\]_–—-]+(?=v?\d)",
}
_SCOPE = re.compile(r"[\W_]*(?:{})".format("|".join(f"(?P<{k}>{v})" for k, v in _SCOPES.items())), re.IGNORECASE)
_NOT_SET = frozenset(("", "-", "--", "---", "n/a", "unspecified"))

#: The texts of a column, and pairs of a report and the number of one of its texts.
_Pairs = tuple[list[str], Ints, Ints]


def dimensions(bugs: pa.Table) -> dict[str, Field]:
    """Those that any counted report has. Reports are numbered as in the timeline."""
    columns = bugs.select([*COLUMNS.values(), "labels"]).filter(bugs["counted"])
    (labels, labelled, label_codes), fields = _pairs(columns["labels"]), {}
    scopes = [_scoped(label) for label in labels]
    for dimension, column in COLUMNS.items():
        texts, reports, codes = _pairs(columns[column])
        if any(ours := [scope == dimension for scope, _ in scopes]):
            kept = np.array(ours)[label_codes] & ~np.isin(labelled, reports)
            reports, codes = np.r_[reports, labelled[kept]], np.r_[codes, label_codes[kept] + len(texts)]
            texts = [*texts, *(value for _, value in scopes)]
        naming = release_lines if dimension == "version" else _spellings
        if texts and (field := _named((texts, reports, codes), naming)):
            fields[dimension] = field._replace(successive=dimension == "version")
    return fields


@lru_cache(maxsize=16_384)
def _scoped(label: str) -> tuple[str | None, str]:
    """The dimension that a label such as `area/network` stands for, if any, and its value."""
    text = without_emoji(label).strip()
    scope = _SCOPE.match(text)
    return (scope.lastgroup, text[scope.end() :].strip()) if scope else (None, text)


def _pairs(column: pa.ChunkedArray) -> _Pairs:
    texts, reports = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks(), np.arange(len(column))
    if pa.types.is_list(texts.type):
        texts, reports = texts.flatten(), pc.list_parent_indices(texts).to_numpy()
    if texts.null_count == len(texts):
        return [], reports[:0], reports[:0]
    encoded = (texts.fill_null("") if texts.null_count else texts).dictionary_encode()
    return encoded.dictionary.to_pylist(), reports, encoded.indices.to_numpy().astype(np.int64)


def _spellings(uses: Mapping[str, int]) -> dict[str, str]:
    """Each value as the tracker spells it."""
    return {text: text.strip() for text in uses if text.strip().casefold() not in _NOT_SET}


def _named(pairs: _Pairs, naming: Callable[[Mapping[str, int]], dict[str, str]]) -> Field | None:
    """Names that differ only in case are one value, as they are to a filter. It takes the commonest spelling."""
    texts, reports, codes = pairs
    uses: dict[str, int] = {}
    for text, count in zip(texts, np.bincount(codes, minlength=len(texts)).tolist(), strict=True):
        if count:
            uses[text] = uses.get(text, 0) + count
    named, numbers, names = naming(uses), dict[str, int](), list[str]()
    for text in sorted(named, key=lambda text: (-uses[text], text)):
        if (key := named[text].casefold()) not in numbers and len(names) < MOST_VALUES:
            numbers[key] = len(names)
            names.append(named[text])
    if not names:
        return None
    values = np.array([numbers.get(named.get(text, "").casefold(), -1) for text in texts])[codes]
    return Field.of(names, reports[values >= 0], values[values >= 0])
