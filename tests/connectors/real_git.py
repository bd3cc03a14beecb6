"""Real repositories, and git's own HTTP server on loopback."""

import os
import subprocess
from datetime import UTC, datetime
from urllib.parse import urlsplit

from .loopback import Loopback, Response

ANN, BOB = "Ann Private <ann@example.invalid>", "Bob Hidden <bob@example.invalid>"


def seconds(day):
    return day if isinstance(day, int) else int(datetime.fromisoformat(day).replace(tzinfo=UTC).timestamp())


def git(folder, *arguments, at="2024-01-01", stdin=None):
    env = os.environ | {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_COMMITTER_DATE": f"@{seconds(at)} +0000"}
    command = ["git", "-c", "user.name=Tagger", "-c", "user.email=tagger@example.invalid", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=env, input=stdin, text=True, check=True, capture_output=True).stdout


class Repo:
    def __init__(self, folder):
        self.folder, self.started = folder, False
        folder.mkdir(parents=True)
        git(folder, "init", "-q", "-b", "main", "--template=")

    def commit(self, *days, by=ANN, committed=None, merge=None, mailmap=None):
        script = ""
        for day in days:
            script += f"commit refs/heads/main\nauthor {by} {seconds(day)} +0000\n"
            script += f"committer {by} {seconds(committed or day)} +0000\ndata 7\nPrivate\n"
            script += "from refs/heads/main^0\n" * (self.started and script.count("commit refs") == 1)
            script += f"merge {merge}\n" if merge else ""
            script += f"M 644 inline .mailmap\ndata {len(mailmap)}\n{mailmap}\n" if mailmap else ""
        git(self.folder, "fast-import", "--quiet", stdin=script)
        self.started = True
        return self

    def tag(self, name, at=None):
        git(self.folder, "tag", name, *(["-m", "Private"] if at else []), at=at or "2024-01-01")
        return self


class GitServer(Loopback):
    """Serves the repositories in `root`."""

    def __init__(self, root):
        super().__init__()
        self.root = root

    def respond(self, request):
        env = os.environ | {
            "GIT_PROJECT_ROOT": str(self.root),
            "GIT_HTTP_EXPORT_ALL": "1",
            "GIT_PROTOCOL": request.headers.get("Git-Protocol", ""),
            "HTTP_CONTENT_ENCODING": request.headers.get("Content-Encoding", ""),
            "CONTENT_TYPE": request.headers.get("Content-Type", ""),
            "REQUEST_METHOD": request.method,
            "PATH_INFO": request.path,
            "QUERY_STRING": urlsplit(request.target).query,
        }
        command = ["git", "-c", "uploadpack.allowFilter=true", "http-backend"]
        output = subprocess.run(command, env=env, input=request.body, capture_output=True).stdout
        head, _, body = output.partition(b"\r\n\r\n")
        headers = dict(line.split(": ", 1) for line in head.decode().splitlines())
        return Response(body, int(headers.pop("Status", "200")[:3]), headers)
