"""The entries of `discover`, as a config holds them."""

from difflib import get_close_matches
from typing import Annotated

from pydantic import BeforeValidator, SerializeAsAny

from bugtide.connectors import SourceSettings


def entry_types() -> dict[str, type[SourceSettings]]:
    # Imported on use, so that reading a file does not pay for an HTTP client.
    from bugtide.connectors.discovery.settings import ENTRIES

    return dict(ENTRIES)


def _by_type(value: object) -> object:
    types = entry_types()
    if isinstance(value, tuple(types.values())):
        return value
    if not isinstance(value, dict) or "type" not in value:
        raise ValueError("each entry is a mapping with a type, such as {type: github, owner: pallets}")
    if (kind := str(value["type"])) not in types:
        nearest = get_close_matches(kind.lower(), types, n=1)
        mend = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(types)}"
        raise ValueError(f"unknown type {kind!r}; {mend} An SBOM or a Debian index is a `file`")
    return types[kind].model_validate(value)


Discover = Annotated[SerializeAsAny[SourceSettings], BeforeValidator(_by_type)]
