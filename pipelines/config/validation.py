"""Pydantic's validation errors, reworded to say how to fix them. Values are not quoted: one may be a secret."""

import re
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from bugtide.connectors import SourceSettings
from bugtide.connectors.registry import connector_class, signal_class

from .destinations import DESTINATIONS
from .discover import entry_types

Location = tuple[str | int, ...]

_SECRET_KEYS = {"token", "api_key", "apikey", "key", "password", "secret"}
_SHAPES = {
    "model_type": "a mapping, such as {key: value}",
    "dict_type": "a mapping, such as {key: value}",
    "tuple_type": "a list, such as [a, b]",
    "list_type": "a list, such as [a, b]",
    "string_type": "text",
}
#: By a key that tells which mapping is meant.
_EXAMPLES = {
    "include": "{include: [a, b]}",
    "cron": '{cron: "0 2 * * *"}',
    "url_env": "{url_env: NAME}",
    "mtbf_below": "{mtbf_below: 2}",
    "duplicate": "{duplicate: false}",
    "sources": "{name: NAME, sources: [{type: github, repo: OWNER/REPO}]}",
}


def describe_errors(error: ValidationError, model: type[BaseModel], value: object) -> list[tuple[Location, str]]:
    """Each distinct mistake in `value`, with where it lies."""
    found: dict[Location, str] = {}
    details = error.errors()
    # A list whose items are all wrong is also reported as too short.
    holders = {detail["loc"][:length] for detail in details for length in range(len(detail["loc"]))}
    for detail in details:
        if detail["loc"] not in holders:
            found.setdefault(detail["loc"], _in_words(detail, model, value))
    # A misspelt key is also reported as a missing one.
    unknown = [detail["loc"] for detail in details if detail["type"] == "extra_forbidden"]
    meant = {(*at[:-1], _nearest(str(at[-1]), _keys_beside(model, value, at))) for at in unknown}
    return [(at, text) for at, text in found.items() if at not in meant]


def _keys_beside(model: type[BaseModel], value: object, location: Location) -> list[str]:
    return [field.alias or name for name, field in _model_at(model, value, location[:-1]).model_fields.items()]


def _nearest(key: str, keys: list[str]) -> str | None:
    if key.lower() in _SECRET_KEYS and "token_env" in keys:
        return "token_env"
    return next(iter(get_close_matches(key.lower(), keys, n=1, cutoff=0.5)), None)


def _in_words(detail: ErrorDetails, model: type[BaseModel], value: object) -> str:
    location = detail["loc"]
    key = next((step for step in reversed(location) if isinstance(step, str)), "the config")
    if detail["type"] == "extra_forbidden":
        # With no space after its colon, a value becomes part of its key.
        key = re.sub(r"([:= ]).*", r"\1***", key, count=1, flags=re.DOTALL)
        keys = _keys_beside(model, value, location)
        nearest = _nearest(key, keys)
        if nearest == "token_env" and key.lower() in _SECRET_KEYS:
            return f"unknown key {key!r}; keep the secret in an environment variable and name that in 'token_env'"
        fix = f"did you mean {nearest!r}?" if nearest else f"the keys here are {', '.join(keys)}"
        return f"unknown key {key!r}; {fix}"
    if detail["type"] == "missing":
        return f"{key!r} is missing; add it"
    if detail["type"] == "too_short":
        return f"{key} needs at least one entry"
    if detail["type"] in _SHAPES:
        inner = list(_model_at(model, value, location).model_fields) if detail["type"] == "model_type" else []
        example = next((_EXAMPLES[name] for name in inner if name in _EXAMPLES), None)
        shape = f"a mapping, such as {example}" if example else _SHAPES[detail["type"]]
        return f"{'each entry of ' if location and location[-1] != key else ''}{key} must be {shape}"
    message = detail["msg"].removeprefix("Value error, ")
    return f"{key}: {message[:1].lower()}{message[1:]}"


def _model_at(model: type[BaseModel], value: Any, location: Sequence[str | int]) -> type[BaseModel]:
    for step in location:
        try:
            value = value[step]
        except (LookupError, TypeError):
            value = None
        if isinstance(step, str) and step in model.model_fields:
            model = next(_models_in(model.model_fields[step].annotation), model)
        if model is SourceSettings and isinstance(value, dict) and location[0] == "discover":
            model = entry_types()[value["type"]]
        elif model is SourceSettings and isinstance(value, dict):
            class_of = signal_class if "signals" in location else connector_class
            model = class_of(value["type"]).settings_model
        if model in DESTINATIONS.values() and isinstance(step, int) and isinstance(value, dict):
            model = DESTINATIONS[value["type"]]
    return model


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
