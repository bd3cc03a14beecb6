"""What the report of many projects costs to write and, with Chromium on PATH, to open."""

import os
import resource
import shutil
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from bugtide.pipelines.lake import Lake
from bugtide.pipelines.publish.parquet import ROW_GROUP
from bugtide.pipelines.report import index_path, vega, write_report

from ..data import data_file, sources
from ..harness import Options, Result
from .histories import write_export
from .measuring import BUGTIDE, wall_seconds

_ACTIONS = """() => Object.entries({
  sort: () => document.querySelector("[data-sort=mtbf]").click(),
  "sort by name": () => document.querySelector("[data-sort=name]").click(),
  filter: () => document.querySelector("[data-show=steady]").click(),
  search: () => Object.assign(document.querySelector("#search"), {value: "1"}).dispatchEvent(new Event("input")),
}).map(([name, act]) => {
  const start = performance.now();
  act();
  document.body.offsetHeight;
  return `${name} ${Math.round(performance.now() - start)} ms`;
}).join(", ")"""


def multiply(source: Lake, target: Lake, projects: int) -> None:
    names = sorted(set(pq.read_table(source.table_path("mtbf"))["project"].to_pylist()))
    target.published.mkdir(parents=True)
    for path in source.published.glob("*.parquet"):
        table = pq.read_table(path)
        rows = [np.flatnonzero(table["project"].to_numpy() == name) for name in names]
        with pq.ParquetWriter(target.table_path(path.stem), table.schema) as writer:
            step = max(ROW_GROUP * len(names) // max(len(table), 1), 1)
            for first in range(0, projects, step):
                numbers = range(first, min(first + step, projects))
                parts = [rows[number % len(names)] for number in numbers]
                owners = pa.array([f"project-{number:05}" for number in numbers])
                owners = owners.take(np.repeat(np.arange(len(parts)), [part.size for part in parts]))
                writer.write_table(table.take(np.concatenate(parts)).set_column(0, table.field(0), owners))


def write(lake: Lake) -> str:
    """The CPU time is that of all processes."""
    wall, before = time.perf_counter(), sum(os.times()[:4])
    if errors := write_report(lake):
        raise RuntimeError(errors[0])
    own, worker = (resource.getrusage(who).ru_maxrss / 1024 for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    times = f"{time.perf_counter() - wall:.1f} s, {sum(os.times()[:4]) - before:.1f} s of CPU"
    return f"{times}, peak {own:.0f} MB and {worker:.0f} MB in a worker"


def browse(index: Path) -> Iterator[Result]:
    from tests.pipelines.report.browser import Tab, chromium, static_host

    with chromium() as browser, static_host(index.parent) as host:
        for place, home in (("disk", f"{index.parent.as_uri()}/"), ("a static host", host)):
            (tab := Tab(browser)).open(home, index.name)
            opened = tab.page.evaluate("performance.getEntriesByType('navigation')[0].domComplete")
            measured = f"open {opened:.0f} ms, {tab.page.evaluate(_ACTIONS)}"
            yield Result(f"The first page, from {place}", measured, "open in 2 s", opened < 2000 and not tab.faults)


def portfolio(options: Options) -> Iterator[Result]:
    """The real histories are analysed once, and their tables copied. Each step has a process of its own."""
    yield from _copies(options.folder, [data_file(f"corpus/{name}.csv").resolve() for name in sources().name], 1000)


def tiny_projects(options: Options) -> Iterator[Result]:
    """The same for made-up projects of 5 to 60 reports."""
    rng, paths = np.random.default_rng(options.seed), {size: options.folder / f"{size}.csv" for size in range(5, 61, 3)}
    for size, path in paths.items():
        write_export(path, size, rng)
    yield from _copies(options.folder, list(paths.values()), options.runs or 35_000)


def _copies(folder: Path, paths: Sequence[Path], copies: int) -> Iterator[Result]:
    projects = [{"name": path.stem, "sources": [{"type": "file", "path": str(path)}]} for path in paths]
    (folder / "flows.yaml").write_text(yaml.safe_dump({"projects": projects}))
    wall_seconds(folder, BUGTIDE, "run", "--direct")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        lake = Lake(folder / "copies")
        fresh.submit(vega.bundle).result()
        fresh.submit(multiply, Lake(folder / "lake"), lake, copies).result()
        reports = pq.read_metadata(lake.table_path("bugs")).num_rows
        work = f"The first report of {copies:,} projects and {reports:,} reports"
        yield Result(work, fresh.submit(write, lake).result())
        yield Result("The same again", fresh.submit(write, lake).result())
    size = sum(path.stat().st_size for path in index_path(lake).parent.rglob("*"))
    yield Result("Size", f"{size / 1e6:.0f} MB, the first page {index_path(lake).stat().st_size / 1e6:.1f} MB")
    if shutil.which("chromium"):
        yield from browse(index_path(lake))
