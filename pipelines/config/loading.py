"""From a file to a checked `Config`."""

from os import PathLike
from pathlib import Path

from pydantic import ValidationError

from ..errors import UsageError
from .document import Document, read_document
from .lists import ListError, expand_lists
from .model import Config
from .validation import Location, describe_errors

_MOST_SHOWN = 10


def load_config(path: str | PathLike[str]) -> Config:
    """Read and check a config. Raises `UsageError` with the line and the likely fix of each mistake."""
    path = Path(path)
    document = read_document(path)
    if not isinstance(document.value, dict):
        raise UsageError(
            f"{path}, line 1: a config is a mapping with `projects:` or `discover:`. `bugtide init` writes an example."
        )
    try:
        value = expand_lists(document.value, path.parent)
        config = Config.model_validate(value)
    except ListError as error:
        raise _refusal(path, document, [(error.location, str(error))]) from None
    except ValidationError as error:
        raise _refusal(path, document, describe_errors(error, Config, value)) from None
    first_use: dict[str, int] = {}
    for index, project in enumerate(config.projects):
        if first_use.setdefault(project.name, index) != index:
            text = f"another project is named {project.name!r}; rename one, or list both sources under one name"
            raise _refusal(path, document, [(("projects", index, "name"), text)])
    config._file = path.absolute()
    return config


def _refusal(path: Path, document: Document, found: list[tuple[Location, str]]) -> UsageError:
    ordered = sorted((document.line(location), text) for location, text in found)
    lines = [f"{path}, line {line}: {text}" for line, text in ordered[:_MOST_SHOWN]]
    if len(ordered) > _MOST_SHOWN:
        lines.append(f"and {len(ordered) - _MOST_SHOWN} more")
    return UsageError("\n".join(lines))
