"""Results on stdout, everything else on stderr. No text is ever read as markup or as an escape sequence."""

import json
import logging
import math
import re
import sys
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..wording.figures import plain

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

_COLOURS = {
    "improving": "green",
    "worsening": "red",
    "fading": "yellow",
    "failed": "red",
    "stale": "red",
    "too-few": "dim",
}
_READABLE = 20  # characters of a cell on one line
_MOST_STYLED = 2000  # rows of a table; each takes rich about a millisecond
_NUMBER = re.compile(r"[-+]?[\d,.]+(e[-+]?\d+)?%?|[–∞]|")


class _ToStderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        err.print(plain(self.format(record)))


def start_logging(*, debug: bool) -> None:
    logger = logging.getLogger("bugtide")
    logger.handlers = [_ToStderr()]
    logger.propagate = False
    logger.setLevel(logging.DEBUG if debug else logging.INFO if err.is_terminal else logging.WARNING)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")


def say(text: str = "") -> None:
    out.print(plain(text), soft_wrap=not out.is_terminal)


def remark(text: str) -> None:
    err.print(plain(text), style="dim")


def complain(text: str) -> None:
    err.print(Text.assemble(("Error: ", "bold red"), plain(text)))


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if len(rows) > _MOST_STYLED:
        _print_plain([[plain(cell).replace("\n", " ") for cell in row] for row in (headings, *rows)])
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        numeric = all(_NUMBER.fullmatch(row[index]) for row in rows)
        table.add_column(Text(plain(heading)), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(plain(cell), _COLOURS.get(cell, "")) for cell in row))
    # A pipe has no width, and each row should stay on one line for grep.
    (out if out.is_terminal else Console(width=100_000)).print(table, soft_wrap=False)


def _print_plain(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    out.file.writelines("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)


def print_rows(rows: Sequence[Mapping[str, str]], spare: Sequence[str] = ()) -> None:
    """`spare` columns are left out, in that order, until the table fits the terminal."""
    if not rows:
        return
    widths = {heading: 2 + max(len(heading), *(len(row[heading]) for row in rows)) for heading in rows[0]}
    for heading in spare:
        if out.is_terminal and sum(widths.values()) - 2 > out.width:
            widths.pop(heading, None)
    print_table(list(widths), [[row[heading] for heading in widths] for row in rows])


def print_records(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """As a table or, if its columns would be too narrow to read, as a block for each row."""
    widths = [max([len(name), *(min(len(row[i]), _READABLE) for row in rows)]) for i, name in enumerate(headings)]
    if not out.is_terminal or not rows or sum(widths) + 2 * len(widths) - 2 <= out.width:
        print_table(headings, rows)
        return
    width = max(map(len, headings))
    for number, row in enumerate(rows):
        say(
            "\n" * bool(number) + "\n".join(f"{name:{width}}  {cell}" for name, cell in zip(headings, row, strict=True))
        )


def print_json(value: object) -> None:
    print(json.dumps(_as_json(value), indent=2))


def _as_json(value: object) -> object:
    if isinstance(value, Mapping):
        return {str(key): _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, date):
        return value.isoformat()
    return value if value is None or isinstance(value, str | int) else str(value)
