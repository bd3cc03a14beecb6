"""The CPU time that a tiny project takes, beside an earlier release."""

import compileall
import os
import subprocess
import tarfile
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow.parquet as pq
import yaml

from bugtide.pipelines.run.workers import PROJECTS_FOR_PROCESSES

from ..data import MissingData
from ..harness import Options, Result, Target
from .histories import write_tiny_export
from .measuring import PLANNING, environment, run_command

RELEASE = "bbcd108"
#: By night, how many days ago it is taken to be, and the most of the release's time that it may take.
NIGHTS = {"A first run": (1, 1 / 3), "The next night, with nothing new": (0, 1 / 5)}


class Code(NamedTuple):
    """`planning` is the module of `plan_run`. It has moved since the release, so neither can pass for the other."""

    name: str
    planning: str
    path: Path | None = None


def against_release(options: Options) -> Iterator[Result]:
    """The cost of starting is taken off: it is that of the smallest portfolio that starts worker processes."""
    codes = _release(options.folder / "release"), Code("present", PLANNING)
    sizes = PROJECTS_FOR_PROCESSES, PROJECTS_FOR_PROCESSES + options.projects
    for size in sizes:
        _write_portfolio(options.folder / str(size), size, options.seed)
    for night, (days_ago, most) in NIGHTS.items():
        used = np.array([[_cpu_seconds(options.folder / str(n), code, days_ago) for n in sizes] for code in codes])
        theirs, ours = (used[:, 1] - used[:, 0]) / options.projects * 1000
        yield Target(most=most).judge(
            f"{night}, CPU time for each further project",
            ours / theirs if min(ours, theirs) > 0 else np.nan,
            f"{ours:.0f} ms against {theirs:.0f} ms in {RELEASE}: {ours / theirs:.2f}×",
        )
        for size, (release, present) in zip(sizes, used.T, strict=True):
            yield Result(f"  The whole command on {size:,} projects", f"{present:.1f} s against {release:.1f} s")
    for code in codes:
        # Unless both nights were analysed, the second would be a measure of doing nothing.
        rows = pq.read_table(options.folder / str(sizes[1]) / code.name / "published" / "mtbf.parquet").to_pylist()
        assert len({(row["project"], row["observed_until"].date()) for row in rows}) == len(NIGHTS) * sizes[1]


def _release(folder: Path) -> Code:
    command = ["git", "archive", "--prefix=bugtide/", RELEASE, "connectors", "reliability", "pipelines"]
    try:
        archive = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise MissingData(f"This needs git, and a clone whose history has the commit {RELEASE}.") from None
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    compileall.compile_dir(folder, quiet=1)
    return Code("release", "bugtide.pipelines.plan", folder)


def _write_portfolio(folder: Path, size: int, seed: int) -> None:
    """A file whose `until` has not come is observed up to the day of the run, as a tracker is."""
    folder.mkdir()
    rng, today = np.random.default_rng(seed), np.datetime64("today")
    for number in range(size):
        write_tiny_export(folder / f"{number}.csv", rng, today)
    projects = [{"name": f"p{n}", "sources": [{"type": "file", "path": f"{n}.csv"}]} for n in range(size)]
    (folder / "flows.yaml").write_text(yaml.safe_dump({"defaults": {"until": str(today + 365)}, "projects": projects}))


def _cpu_seconds(folder: Path, code: Code, days_ago: int) -> float:
    """Of the command and all the processes that it has waited for, which its workers are."""
    variables = environment(folder)
    variables["PYTHONPATH"] = os.pathsep.join(map(str, filter(None, [code.path, variables.get("PYTHONPATH")])))
    command = run_command(days_ago, "--direct", "--lake", code.name, planning=code.planning)
    before = os.times()
    subprocess.run(command, cwd=folder, env=variables, stdout=subprocess.DEVNULL, check=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system
