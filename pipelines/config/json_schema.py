"""The config's JSON Schema, for editors."""

import json
from typing import Any

from bugtide.connectors.registry import connector_class, connector_types, signal_class, signal_types

from .discover import entry_types
from .model import Config


def json_schema() -> str:
    """With the settings of every installed connector, plugins included."""
    schema = Config.model_json_schema()
    definitions = schema["$defs"]
    definitions["SourceSettings"] = _by_type(
        {name: connector_class(name).settings_model for name in connector_types()}, definitions
    )
    definitions["SignalSettings"] = _by_type(
        {name: signal_class(name).settings_model for name in signal_types()}, definitions
    )
    definitions["DiscoverSettings"] = _by_type(entry_types(), definitions)
    schema["properties"]["discover"]["items"] = {"$ref": "#/$defs/DiscoverSettings"}
    # Only beside `discover` may a project leave out its sources, or a config its projects.
    definitions["Project"]["required"].remove("sources")
    schema["if"] = {"required": ["discover"]}
    schema["else"] = {
        "required": ["projects"],
        "properties": {"projects": {"minItems": 1, "items": {"required": ["sources"]}}},
    }
    definitions["Project"]["properties"]["signals"]["items"] = {"$ref": "#/$defs/SignalSettings"}
    for switch in ("Rule", "Exclusions"):
        definitions[switch]["type"] = ["object", "boolean"]
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "bugtide config"}
    return json.dumps(header | _as_typed(schema), indent=1, ensure_ascii=False) + "\n"


def _by_type(models: dict[str, Any], definitions: dict[str, Any]) -> dict[str, Any]:
    """An entry whose `type` decides its other keys. What those refer to is added to `definitions`."""
    choices = []
    for name, model in models.items():
        own = model.model_json_schema()
        definitions |= own.pop("$defs", {})
        own["properties"]["type"] = {"const": name}
        choices.append({"if": {"properties": {"type": {"const": name}}, "required": ["type"]}, "then": own})
    return {
        "type": "object",
        "properties": {"type": {"enum": list(models)}},
        "required": ["type"],
        "allOf": choices,
    }


def _as_typed(node: Any) -> Any:
    """Editors read `version: 2.4` as a number, where bugtide keeps the text."""
    if isinstance(node, list):
        return [_as_typed(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {key: _as_typed(value) for key, value in node.items() if not (key == "title" and isinstance(value, str))}
    if isinstance(node.get("default"), dict):
        del node["default"]
    if node.get("type") == "string" and not node.keys() & {"enum", "const", "format"}:
        node["type"] = ["string", "number"]
    return node
