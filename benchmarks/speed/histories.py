"""Seeded, made-up bug histories."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

MONTHS = np.arange("2014-01", "2024-02", dtype="M8[M]")


def monthly_counts(reports: int, rng: np.random.Generator, peak: float | None = None) -> NDArray[np.int64]:
    """A rise to a peak and then a fall, with month-to-month noise well above Poisson's."""
    t = np.arange(120) + 0.5
    peak = peak or rng.uniform(6, 140)
    shape = np.minimum((t / peak) ** rng.uniform(0.5, 1.5), np.exp(rng.uniform(0.005, 0.04) * (peak - t)))
    rates = shape * rng.gamma(15, size=t.size)
    return rng.multinomial(reports, rates / rates.sum())


def write_export(path: Path, reports: int, rng: np.random.Generator, peak: float | None = None) -> None:
    month = np.repeat(np.arange(120), monthly_counts(reports, rng, peak))
    edges = MONTHS.astype("M8[s]").astype(np.int64)
    created = np.sort(rng.integers(edges[month], edges[month + 1]))

    def drawn(*words: str) -> pa.Array:
        return pa.array(words).take(rng.integers(0, len(words), reports))

    table = {
        "id": np.arange(1, reports + 1),
        "created_at": _stamps(created),
        "resolved_at": _stamps(created + rng.integers(3600, 10**7, reports)),
        "severity": drawn(*["normal"] * 6, "major", "minor", "critical", "enhancement"),
        "resolution": drawn(*["FIXED"] * 7, "WONTFIX", "DUPLICATE", "INVALID"),
        "component": drawn("core", "ui", "docs", "network", "build"),
        "version": drawn("1.0", "1.1", "2.0", "trunk"),
        "labels": drawn("", "", "regression", "crash|regression"),
    }
    _write(path, table)


def write_tiny_export(path: Path, rng: np.random.Generator, today: np.datetime64) -> None:
    """From 5 to 60 reports at a steady rate, over the 2 to 20 years up to two days ago. A fifth are never closed."""
    reports, end = rng.integers(5, 61), (today - 2).astype("M8[s]").astype(np.int64)
    created = np.sort(end - rng.integers(0, int(rng.uniform(2, 20) * 365 * 86_400), reports))
    closed = created + (rng.lognormal(np.log(60), 1.5, reports) * 86_400).astype(np.int64)
    still_open = (closed > end) | (rng.random(reports) < 0.2)
    table = {
        "id": np.arange(1, reports + 1),
        "created_at": _stamps(created),
        "resolved_at": pa.array(_stamps(closed), mask=still_open),
        "severity": rng.choice([*["normal"] * 5, "important", "minor", "serious", "wishlist"], reports),
        "resolution": pa.array(rng.choice([*["FIXED"] * 8, "WONTFIX", "INVALID"], reports), mask=still_open),
    }
    _write(path, table)


def _stamps(seconds: NDArray[np.int64]) -> NDArray[np.str_]:
    return np.datetime_as_string(seconds.astype("M8[s]"), timezone="UTC")


def _write(path: Path, columns: dict[str, object]) -> None:
    pyarrow.csv.write_csv(pa.table(columns), path, pyarrow.csv.WriteOptions(quoting_style="none"))
