"""Running git so that neither an address nor a repository can start another program, ask a question or hang."""

import os
import shutil
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from ..errors import SourceError

#: These overrule a repository's own config. Only plumbing is run in it, which has no pager and checks no signature.
_CONFIG = (
    "core.fsmonitor=false",
    f"core.hooksPath={os.devnull}",
    f"mailmap.file={os.devnull}",
    "gc.autoDetach=false",
    "maintenance.autoDetach=false",
    "http.lowSpeedLimit=1",  # bytes a second, for as many seconds as the next line says
    "http.lowSpeedTime=60",
)
_NO_QUESTIONS = {
    "GIT_TERMINAL_PROMPT": "0",
    "GIT_ASKPASS": "",
    "SSH_ASKPASS_REQUIRE": "never",
    "GCM_INTERACTIVE": "never",
    "LC_ALL": "C",
}
#: These say how the user reaches a server. Any other GIT_ variable may point to another repository, as in a hook.
_INHERITED = ("GIT_SSH", "GIT_SSL_", "GIT_PROXY_", "GIT_HTTP_", "GIT_CONFIG_", "GIT_EXEC_PATH")
_LONGEST_ERROR = 4000


class GitFailed(SourceError):
    """Git ran, and refused."""


@dataclass(frozen=True)
class Git:
    """Git in one `folder`. It can reach nothing else unless it has a `remote`, which it then knows as origin."""

    folder: Path
    timeout: float
    remote: str | None = None
    #: Whether the folder is bugtide's own bare repository, which git then need not find.
    cache: bool = False

    def run(self, *arguments: str) -> str:
        with self.output(*arguments) as output:
            return output.read().decode(errors="replace").strip()

    def ask(self, *arguments: str) -> str | None:
        """As `run`, for a command whose refusal means no."""
        try:
            return self.run(*arguments)
        except GitFailed:
            return None

    @contextmanager
    def output(self, *arguments: str) -> Iterator[IO[bytes]]:
        """What git printed. It goes to a file with no name, as a pipe can be held open by a program that git left."""
        if (program := shutil.which("git")) is None:
            raise SourceError("Git is not installed here. Install it, on every worker too.")
        config = [*_CONFIG, *([f"remote.origin.url={self.remote}"] if self.remote else [])]
        command = [program, "--no-pager", *(part for one in config for part in ("-c", one)), *arguments]
        with TemporaryFile() as output, TemporaryFile() as errors:
            # In a session of its own there is no terminal on which ssh could ask for a password.
            process = subprocess.Popen(
                command,
                cwd=self.folder,
                env=self._environment(),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                start_new_session=True,
            )
            try:
                process.wait(self.timeout)
            except subprocess.TimeoutExpired:
                message = f"Git did not finish in {self.timeout:g} s. If the repository is large, raise `timeout`."
                raise SourceError(message, transient=True) from None
            finally:
                _end(process)
            if process.returncode:
                errors.seek(0)
                raise GitFailed(f"Git said: {_complaint(errors.read(_LONGEST_ERROR))}.")
            output.seek(0)
            yield output

    def _environment(self) -> dict[str, str]:
        kept = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith("GIT_") or name.startswith(_INHERITED)
        }
        # Without a protocol, a partial clone cannot fetch what it lacks by a command that its own config names.
        reach = {"GIT_ALLOW_PROTOCOL": "https:http:ssh:git" if self.remote else "none"}
        reach |= {} if self.remote else {"GIT_NO_LAZY_FETCH": "1"}
        kept |= {"GIT_DIR": str(self.folder)} if self.cache else {}
        return kept | _NO_QUESTIONS | reach | {"GIT_CEILING_DIRECTORIES": str(self.folder.parent)}


def _end(process: subprocess.Popen[bytes]) -> None:
    """With the programs that it has started, such as ssh."""
    if process.poll() is None:
        if hasattr(os, "killpg"):
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.wait()


def _complaint(errors: bytes) -> str:
    from ..http import printable

    lines = errors.decode(errors="replace").splitlines()
    told = " ".join(line.removeprefix("fatal: ") for line in lines if not line.startswith(("hint:", "warning:")))
    return printable(told, 400).rstrip(".") or "nothing"
