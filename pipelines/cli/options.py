"""Options that several commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import UsageError

if TYPE_CHECKING:
    from ..lake import Lake

DEFAULT_CONFIG = Path("flows.yaml")

ConfigFile = Annotated[
    Path | None, typer.Option("--config", "-c", metavar="FILE", help="The config.", show_default=str(DEFAULT_CONFIG))
]
LakeDir = Annotated[
    str | None,
    typer.Option(
        "--lake",
        metavar="DIR",
        help="The folder, or s3://BUCKET/PREFIX, for data and results, in place of the config's.",
    ),
]
Projects = Annotated[list[str] | None, typer.Option("--project", metavar="NAME", help="Only this project. Repeatable.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
AllowHosts = Annotated[
    list[str] | None,
    typer.Option(
        "--allow-host",
        metavar="HOST",
        help="A tracker that an SBOM's links may lead to, besides the well-known ones: HOST or TYPE:URL. Repeatable.",
    ),
]


def option(metavar: str, help_text: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=help_text, **more)


def named_numbers(flag: str, texts: list[str] | None, example: str) -> dict[str, float]:
    """The values of a repeated NAME=NUMBER option."""
    pairs: dict[str, float] = {}
    for text in texts or ():
        name, _, number = (part.strip() for part in text.rpartition("="))
        if name in pairs:
            raise UsageError(f"{flag} has {name!r} twice. Give each name once.")
        try:
            pairs[name] = float(number if name else "")
        except ValueError:
            raise UsageError(f"{flag} takes a name and a number, such as {example}, not {text!r}.") from None
    return pairs


def parsed_settings(settings: Sequence[str]) -> dict[str, object]:
    """Values are written as in the config. None is quoted in an error, as it may be a token given by mistake."""
    import yaml

    parsed: dict[str, object] = {}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not (equals and key.isidentifier() and value):
            raise UsageError("--set takes a key and its value, such as --set timeout=120.")
        if key in parsed:
            raise UsageError(f"--set has {key} twice. Give each key once.")
        try:
            # Left as text, a scalar is read by its own setting, so that 1.10 or `no` can still be a name.
            parsed[key] = yaml.load(value, yaml.BaseLoader) if value[0] in "[{" else value
        except (yaml.YAMLError, RecursionError):
            raise UsageError(f"The value of --set {key} is not valid YAML. Write it as in a config.") from None
    return parsed


def find_lake(config: Path | None, lake: str | Path | None) -> "Lake":
    """The lake that `bugtide run` would have written, with or without a config."""
    from ..config import load_config
    from ..lake.remote import lake_at

    if not lake and (config or DEFAULT_CONFIG.exists()):
        lake = load_config(config or DEFAULT_CONFIG).lake_dir
    return lake_at(lake or "lake")


def trial_lake() -> Path:
    """The lake for a SOURCE beside a config. It is inside `lake/`, which Git ignores, but is no part of that lake."""
    from ..config import load_config

    folder, configured = Path("lake", "trial"), load_config(DEFAULT_CONFIG).lake_dir
    return folder / "trial" if isinstance(configured, Path) and configured.resolve() == folder.resolve() else folder
