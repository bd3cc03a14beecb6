"""Numbers as people read them."""

import math
import unicodedata
from collections.abc import Mapping


def plain(text: object) -> str:
    """Text from a tracker or a user, with anything that could steer a terminal spelt out."""
    if (text := str(text)).isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cf", "Cs") and char != "\n" else char
        for char in text
    )


def figure(value: float | None) -> str:
    """Three significant digits, without an exponent where it can be helped."""
    if value is None or not math.isfinite(value):
        return "∞" if value == math.inf else "–"
    if value == 0 or not 1e-5 <= abs(value) < 1e9:
        return f"{value:.3g}"
    return f"{value:,.{max(0, 2 - math.floor(math.log10(abs(value))))}f}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def tally(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.items())


def assignments(params: Mapping[str, float | None], separator: str = " ") -> str:
    """Parameters as --param takes them."""
    return separator.join(f"{name}={value:.6g}" for name, value in params.items() if value is not None)
