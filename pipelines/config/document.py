"""A YAML file that can tell the line of every key."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from sys import intern
from typing import Any

import yaml

from ..errors import UsageError

MAX_BYTES = 20 * 2**20
MAX_VALUES = 2_000_000  # counted with aliases expanded
MAX_DEPTH = 20

#: libyaml is ten times as fast, but refuses a few things that PyYAML's own parser takes.
_FAST_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
#: Other plain scalars stay text for pydantic to convert, so that version 1.10 does not become 1.1.
_MERGE = object()
_WORDS = {"<<": _MERGE} | dict.fromkeys(("", "~", "null", "Null", "NULL"))
_WORDS |= dict.fromkeys(("true", "True", "TRUE"), True) | dict.fromkeys(("false", "False", "FALSE"), False)
_PLAIN_TAG = re.compile(r"!|tag:yaml\.org,2002:(map|seq)")


@dataclass(frozen=True)
class Document:
    value: object
    content: bytes
    loader: Any

    @cached_property
    def _root(self) -> Any:
        # The nodes take many times the memory of the values, so they are made only to place a mistake.
        return yaml.compose(self.content, self.loader)

    def line(self, location: Sequence[str | int]) -> int:
        """The line of the deepest part of `location` that the file has."""
        node, line = self._root, 0
        for step in location:
            if isinstance(node, yaml.SequenceNode) and isinstance(step, int) and step < len(node.value):
                node = node.value[step]
                line = node.start_mark.line
            elif isinstance(node, yaml.MappingNode) and (
                found := [pair for pair in node.value if pair[0].value == step]
            ):
                key, node = found[-1]
                line = key.start_mark.line
            else:
                break
        return line + 1


def read_document(path: Path) -> Document:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise UsageError(
            f"There is no config at {path}. Write one with `bugtide init`, name another with --config, "
            "or give a source, as in `bugtide run github:OWNER/REPO`."
        ) from None
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}.") from None
    if len(content) > MAX_BYTES:
        raise UsageError(f"{path} is over the limit of {MAX_BYTES >> 20} MB for a config. Split it.")
    try:
        with suppress(yaml.YAMLError):
            return Document(_Builder(_FAST_LOADER(content), path).document(), content, _FAST_LOADER)
        return Document(_Builder(yaml.SafeLoader(content), path).document(), content, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        # The parser's own text quotes the line, which may hold a secret.
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        began = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
        raise UsageError(
            f"{path}, line {line}: not valid YAML: {error.problem}{began}. "
            "Indent with spaces, close each bracket, and put quotes around text that holds * : or #."
        ) from None
    except yaml.YAMLError:
        raise UsageError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except RecursionError:
        raise UsageError(f"{path} is nested over {MAX_DEPTH} levels deep, which no config needs.") from None


class _Builder:
    """Makes values straight from a parser's events.

    It refuses repeated keys, of which YAML would silently keep the last, and aliases that multiply without end.
    """

    def __init__(self, loader: Any, path: Path) -> None:
        self._loader, self._next, self._path = loader, loader.get_event, path
        self._count = self._deepest = 0
        #: Each anchor's value, how many values that holds and how deep. None while it is still being read.
        self._anchors: dict[str, tuple[object, int, int] | None] = {}

    def document(self) -> object:
        self._next()
        if isinstance(self._next(), yaml.StreamEndEvent):
            return None
        value = self._value(self._next(), 0)
        self._next()
        if not isinstance(last := self._next(), yaml.StreamEndEvent):
            raise _invalid("found a second document", last)
        return value

    def _value(self, event: Any, depth: int) -> object:
        kind, before, deepest = type(event), self._count, self._deepest
        self._count += 1
        if depth > MAX_DEPTH:
            raise RecursionError
        if kind is yaml.AliasEvent:
            return self._alias(event, depth)
        if event.anchor:
            self._anchors[event.anchor] = None
        self._deepest = depth
        if kind is yaml.ScalarEvent:
            value = self._scalar(event)
        elif event.tag and not _PLAIN_TAG.fullmatch(event.tag):
            raise _invalid(f"found the unknown tag {event.tag!r}", event)
        elif kind is yaml.MappingStartEvent:
            value = self._mapping(depth + 1)
        else:
            value = items = list[object]()
            while type(item := self._next()) is not yaml.SequenceEndEvent:
                items.append(self._value(item, depth + 1))
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before, self._deepest - depth
        self._deepest = max(self._deepest, deepest)
        return value

    def _scalar(self, event: Any) -> object:
        if event.tag and event.tag != "!":
            return self._loader.construct_object(yaml.ScalarNode(event.tag, event.value, event.start_mark))
        return _WORDS[event.value] if event.implicit[0] and event.value in _WORDS else intern(event.value)

    def _alias(self, event: Any, depth: int) -> object:
        if event.anchor not in self._anchors:
            raise _invalid(f"found undefined alias {event.anchor!r}", event)
        if (known := self._anchors[event.anchor]) is None or depth + known[2] > MAX_DEPTH:
            raise RecursionError
        self._deepest = max(self._deepest, depth + known[2])
        self._count += known[1]
        if self._count > MAX_VALUES:
            raise UsageError(
                f"{self._path} holds over {MAX_VALUES:,} values once its aliases are expanded. Use fewer aliases."
            )
        return known[0]

    def _mapping(self, depth: int) -> dict[object, object]:
        own: dict[object, Any] = {}
        while type(event := self._next()) is not yaml.MappingEndEvent:
            if isinstance(key := self._value(event, depth), dict | list):
                raise _invalid("found unhashable key", event)
            if key in own:
                line, shown = event.start_mark.line + 1, "<<" if key is _MERGE else key
                raise UsageError(f"{self._path}, line {line}: {shown!r} is given twice. Keep one of them.")
            own[key] = self._value(self._next(), depth)
        if _MERGE in own:
            for other in merged if isinstance(merged := own.pop(_MERGE), list) else [merged]:
                if not isinstance(other, dict):
                    raise _invalid("expected a mapping for merging", event)
                own = other | own
        # A key with nothing after it is as good as absent.
        return {key: value for key, value in own.items() if value is not None} if None in own.values() else own


def _invalid(problem: str, event: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)
