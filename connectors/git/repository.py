"""A repository that is ready to be read, and up to when it is known to be current."""

import hashlib
import os
import re
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock, Timeout

from ..errors import SourceError
from .command import Git, GitFailed

#: A copy gives all files the time of the copying. A fetch is later than that of the oldest by over this many seconds.
_COPYING = 3600
_FETCHED = "refs/heads/fetched"


@dataclass(frozen=True)
class Repository:
    """`tips` are the commits whose history counts. It lacked no commit at the time `current_at`, if that is known."""

    git: Git
    tips: Sequence[str]
    current_at: float | None


def local(path: Path, timeout: float) -> Repository:
    """A clone is as current as its last fetch, and a repository with no remote is the original."""
    if not path.is_dir():
        raise SourceError(f"There is no folder at {path}. Check `path`, which is relative to the config.")
    if not ((path / ".git").exists() or (path / "HEAD").is_file()):
        raise SourceError(f"{path} is not the top folder of a git repository. Name the folder that holds .git.")
    git = Git(path.resolve(), timeout)
    common, bare = git.run("rev-parse", "--git-common-dir", "--is-bare-repository").rsplit("\n", 1)
    # What was fetched counts even if it has not been merged, or if an old commit is checked out.
    head, *upstream = (_commit(git, name) for name in ("HEAD", "@{upstream}", "refs/remotes/origin/HEAD"))
    if not (tips := sorted({tip for tip in (head, *upstream) if tip})):
        raise SourceError(f"{path} has no commits on its current branch. Check out the main one.")
    if not git.ask("config", "--local", "--name-only", "--get-regexp", r"^remote\..*\.url$"):
        return Repository(git, tips, time.time())
    followed = [tip for tip in ([head] if bare == "true" else upstream) if tip]
    return Repository(git, tips, _last_fetch(git.folder / common, followed) if followed else None)


@contextmanager
def remote(url: str, timeout: float) -> Iterator[Repository]:
    """The default branch and the tags, without their files. They hold people's names, so they stay out of the lake."""
    with _cache() as cache:
        folder = cache / hashlib.sha256(url.encode()).hexdigest()[:24]
        git, began = Git(folder, timeout, url, cache=True), time.time()
        try:
            with FileLock(folder.with_suffix(".lock"), timeout=timeout):
                cached = folder.exists()
                try:
                    _fetch(git)
                except GitFailed:
                    if not cached:
                        shutil.rmtree(folder, ignore_errors=True)
                        raise
                    reach(url, timeout)  # If the server answers, the fault is in the cache, as after a kill.
                    shutil.rmtree(folder)
                    _fetch(git)
                yield Repository(replace(git, remote=None), [git.run("rev-parse", _FETCHED)], began)
        except Timeout:
            raise SourceError(f"Another run is still fetching into {folder}. Run again later.") from None


def reach(url: str, timeout: float) -> None:
    """Raise unless a repository answers at this address."""
    with TemporaryDirectory() as empty:
        Git(Path(empty).resolve(), timeout, url).run("ls-remote", "--heads", "--", url)


def _fetch(git: Git) -> None:
    git.folder.mkdir(exist_ok=True)
    git.run("init", "--quiet", "--bare", "--template=")
    options = ("--quiet", "--prune", "--update-shallow", "--no-recurse-submodules", "--filter=tree:0")
    git.run("fetch", *options, "origin", f"+HEAD:{_FETCHED}", "+refs/tags/*:refs/tags/*")
    git.run("symbolic-ref", "HEAD", _FETCHED)
    if git.run("ls-tree", "HEAD", ".mailmap"):
        git.run("cat-file", "-s", "HEAD:.mailmap")  # which fetches the one file that is needed


@contextmanager
def _cache() -> Iterator[Path]:
    """Where there is no home folder to write to, as in some containers, each run fetches afresh."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "bugtide", "git")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        usable = os.access(folder, os.W_OK)
    except (OSError, RuntimeError):
        usable = False
    if usable:
        yield folder.resolve()
    else:
        with TemporaryDirectory() as temporary:
            yield Path(temporary).resolve()


def _commit(git: Git, name: str) -> str | None:
    return git.ask("rev-parse", "--verify", "--quiet", f"{name}^{{commit}}")


def _last_fetch(folder: Path, followed: Sequence[str]) -> float | None:
    """When the clone was made, or when it last fetched one of the `followed` commits' branches."""
    times: list[float] = []
    with suppress(OSError), (folder / "logs" / "HEAD").open("rb") as log:
        if cloned := re.search(rb"> (\d+) [+-]\d+\tclone: ", log.readline()):
            times.append(int(cloned[1]))
    with suppress(OSError):
        record = folder / "FETCH_HEAD"
        fetched_at, oldest = record.stat().st_mtime, min(file.stat().st_mtime for file in folder.iterdir())
        if fetched_at > oldest + _COPYING and any(tip.encode() in record.read_bytes() for tip in followed):
            times.append(fetched_at)
    return max(times, default=None)
