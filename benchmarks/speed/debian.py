"""A made-up Debian of any size, served on loopback by a process of its own.

with fake_debian(35_000, 1_000_000) as debian:
    debian.write_sources(folder / "Sources")
    ...  # sync from debian.url
    debian.requests(), debian.pass_day()
"""

import json
import re
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from email.utils import formatdate
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import numpy as np

DAY, YEAR = 86_400, 31_557_600
ARCHIVE_DELAY = 28 * DAY
FIRST_NUMBER = 1001
#: Bugs go on being filed for this long after the start.
FUTURE = 60 * DAY
SEVERITIES = {
    "critical": 0.01,
    "grave": 0.04,
    "serious": 0.13,
    "important": 0.17,
    "normal": 0.4,
    "minor": 0.09,
    "wishlist": 0.16,
}

_ENVELOPE = (
    '<?xml version="1.0" encoding="UTF-8"?><soap:Envelope xmlns:apachens="http://xml.apache.org/xml-soap"'
    ' xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/" xmlns:soapenc="http://schemas.xmlsoap.org/soap/encoding/"'
    ' xmlns:xsd="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"><soap:Body>'
    '<{0}Response xmlns="Debbugs/SOAP">{1}</{0}Response></soap:Body></soap:Envelope>'
)
_PERSON = "Placeholder Reporter &lt;reporter@example.invalid&gt;"
# Every field that debbugs sends is there, so that a reply takes as long to read as a real one.
_UNUSED = "".join(
    [
        *(f'<{name} xsi:type="xsd:string" />' for name in ("summary", "unarchived", "forwarded", "outlook", "affects")),
        *(f'<{name} xsi:type="xsd:string" />' for name in ("blockedby", "blocks", "owner", "tags", "keywords")),
        *(
            f'<{name} soapenc:arrayType="xsd:anyType[0]" xsi:type="soapenc:Array" />'
            for name in ("fixed_date", "found_date", "fixed_versions")
        ),
        f'<fixed /><originator xsi:type="xsd:string">{_PERSON}</originator>',
        '<subject xsi:type="xsd:string">A placeholder for the subject</subject>',
    ]
)


def package_name(index: int) -> str:
    return f"pkg{index:05}"


class Archive:
    """Each bug's whole life is drawn at the start, and `clock` says how much of it has happened."""

    def __init__(self, packages: int, bugs: int, seed: int, clock: int) -> None:
        rng, self.clock = np.random.default_rng(seed), clock
        weights = rng.lognormal(0, 2, packages)  # at 28 bugs a package, half have at most 4 and a few have thousands
        owner = np.repeat(np.arange(packages, dtype=np.int32), rng.multinomial(bugs, weights / weights.sum()))
        # A package's rate falls, is steady, rises, or rises and falls, over an age of 1 to 25 years.
        shapes = np.array([(1, 2.5), (1, 1), (1, 1), (1.8, 1), (2, 3)])[rng.integers(5, size=packages)]
        ages = rng.uniform(1, 25, packages) * YEAR
        ago = (ages[owner] * rng.beta(shapes[owner, 1], shapes[owner, 0])).astype(np.int64)
        recent = ago < FUTURE
        owner, date = np.append(owner, owner[recent]), np.append(clock - ago, clock + 1 + ago[recent])
        order = np.argsort(date)
        self.owner, steps = owner[order], np.arange(len(order))
        self.date = np.maximum.accumulate(date[order] - steps) + steps  # no two in one second

        count = len(order)
        self.closed = self.date + 600 + rng.lognormal(np.log(40 * DAY), 1.6, count).astype(np.int64)
        self.closed[rng.random(count) < 0.06] = 2**40
        self.severity = rng.choice(len(SEVERITIES), count, p=list(SEVERITIES.values())).astype(np.int8)
        self.style = rng.integers(10, size=count, dtype=np.int8)
        self.by_owner = np.argsort(self.owner, kind="stable").astype(np.int32)
        self.starts = np.searchsorted(self.owner[self.by_owner], np.arange(packages + 1))

        first, second = self.by_owner[: count - 1 : 2], self.by_owner[1::2]
        merged = (self.owner[first] == self.owner[second]) & (rng.random(len(first)) < 0.05)
        first, second = first[merged], second[merged]
        self.partner = np.full(count, -1, np.int32)
        self.partner[first], self.partner[second] = second, first
        self.closed[first] = self.closed[second]

    def get_bugs(self, key: str, *words: str) -> str:
        """Each source builds a binary of its own name and a library. Bugs are also filed against `src:NAME`."""
        lists = [np.empty(0, np.int32)]
        for word in words:
            name = re.fullmatch(r"(lib|src:)?pkg([0-9]{5,})", word)
            if name and (index := int(name[2])) < len(self.starts) - 1 and not (key == "src" and name[1]):
                rows = self.by_owner[self.starts[index] : self.starts[index + 1]]
                lists.append(rows if key == "src" else rows[_PREFIXES[self.style[rows]] == (name[1] or "")])
        rows = np.concatenate(lists)
        rows = rows[self.date[rows] <= self.clock]
        if words[-2:] != ("archive", "both"):
            rows = rows[self.closed[rows] + ARCHIVE_DELAY > self.clock]
        return _array("xsd:int", [f'<item xsi:type="xsd:int">{n}</item>' for n in (rows + FIRST_NUMBER).tolist()])

    def get_status(self, *numbers: str) -> str:
        rows = np.array(list(map(int, numbers)), np.int64) - FIRST_NUMBER
        rows = rows[(rows >= 0) & (rows < np.searchsorted(self.date, self.clock, "right"))]
        partners = self.partner[rows]
        partners[self.date[partners] > self.clock] = -1
        columns = (column[rows].tolist() for column in (self.owner, self.date, self.closed, self.severity, self.style))
        items = map(self._status, (rows + FIRST_NUMBER).tolist(), partners.tolist(), *columns)
        return f'<s-gensym3 xsi:type="apachens:Map">{"".join(items)}</s-gensym3>'

    def get_bug_log(self, number: str) -> str:
        row = int(number) - FIRST_NUMBER
        mails = [
            f'<item><header xsi:type="xsd:string">Received: (at {to}) by bugs.example.invalid; {formatdate(int(when))}'
            '</header><body xsi:type="xsd:string">Placeholder text.</body></item>'
            for to, when in (("submit", self.date[row]), (f"{number}-done", self.closed[row]))
            if when <= self.clock
        ]
        return _array("xsd:anyType", mails)

    def _status(self, number: int, partner: int, owner: int, date: int, closed: int, severity: int, style: int) -> str:
        source, done, archived = package_name(owner), closed <= self.clock, closed + ARCHIVE_DELAY <= self.clock
        modified = closed + ARCHIVE_DELAY if archived else closed if done else date
        found, versions = "<found />", '<found_versions soapenc:arrayType="xsd:anyType[0]" xsi:type="soapenc:Array" />'
        if style % 4:
            version = f"{source}/{date // (2 * YEAR) - 10}.{date // (YEAR // 2) % 4}-1"
            found = (
                f'<found xsi:type="apachens:Map"><item><key xsi:type="xsd:string">{version}</key>'
                '<value xsi:type="xsd:string" /></item></found>'
            )
            versions = (
                '<found_versions soapenc:arrayType="xsd:string[1]" xsi:type="soapenc:Array">'
                f'<item xsi:type="xsd:string">{version}</item></found_versions>'
            )
        return (
            f'<item><key xsi:type="xsd:int">{number}</key><value>{found}{versions}{_UNUSED}'
            f'<id xsi:type="xsd:int">{number}</id><bug_num xsi:type="xsd:int">{number}</bug_num>'
            f'<package xsi:type="xsd:string">{_PREFIX_LIST[style]}{source}</package>'
            f'<source xsi:type="xsd:string">{source}</source><date xsi:type="xsd:int">{date}</date>'
            f'<last_modified xsi:type="xsd:int">{modified}</last_modified>'
            f'<log_modified xsi:type="xsd:int">{modified}</log_modified>'
            f'<severity xsi:type="xsd:string">{_SEVERITY_LIST[severity]}</severity>'
            f'<msgid xsi:type="xsd:string">&lt;{number}@example.invalid&gt;</msgid>'
            f'<done xsi:type="xsd:string">{_PERSON if done else ""}</done>'
            f'<pending xsi:type="xsd:string">{"done" if done else "pending"}</pending>'
            f'<archived xsi:type="xsd:int">{archived:d}</archived>'
            f'<location xsi:type="xsd:string">{"archive" if archived else "db-h"}</location>'
            f'<mergedwith xsi:type="xsd:string">{partner + FIRST_NUMBER if partner >= 0 else ""}</mergedwith>'
            "</value></item>"
        )


_PREFIX_LIST, _SEVERITY_LIST = [""] * 6 + ["lib"] * 2 + ["src:"] * 2, list(SEVERITIES)
_PREFIXES = np.array(_PREFIX_LIST)


def _array(kind: str, items: list[str]) -> str:
    shape = f'soapenc:arrayType="{kind}[{len(items)}]" xsi:type="soapenc:Array"'
    return f"<soapenc:Array {shape}>{''.join(items)}</soapenc:Array>"


def _serve(archive: Archive) -> None:
    calls: list[str] = []

    class Handler(BaseHTTPRequestHandler):
        protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

        def do_POST(self) -> None:
            call = self.rfile.read(int(self.headers["Content-Length"])).decode().partition("<soap:Body><")[2]
            calls.append(method := call.partition(" ")[0])
            self.send(_ENVELOPE.format(method, getattr(archive, method)(*re.findall(r">([^<>\s]+)<", call))))

        def do_GET(self) -> None:
            archive.clock += DAY * (self.path == "/next-day")
            bugs = int(np.searchsorted(archive.date, archive.clock, "right"))
            self.send(json.dumps({"requests": len(calls), "bugs": bugs, "cpu_seconds": time.process_time()}))

        def send(self, text: str) -> None:
            self.send_response_only(200)
            self.send_header("Content-Length", str(len(body := text.encode())))
            self.end_headers()
            self.wfile.write(body)

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print(server.server_port, flush=True)
    sys.stdin.read()  # ends when the parent does


@dataclass(frozen=True)
class FakeDebian:
    port: int
    packages: list[str]

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}/cgi-bin/soap.cgi"

    def write_sources(self, path: Path) -> Path:
        stanza = "Package: {0}\nBinary: {0}, lib{0}\nVersion: 18.0-1\nArchitecture: any\nFormat: 3.0 (quilt)\n"
        path.write_text("\n".join(map(stanza.format, self.packages)))
        return path

    def figures(self, path: str = "/") -> dict[str, Any]:
        """The SOAP `requests` so far, the `bugs` filed so far, and the server's own `cpu_seconds`."""
        connection = HTTPConnection("127.0.0.1", self.port)
        try:
            connection.request("GET", path)
            return dict(json.load(connection.getresponse()))
        finally:
            connection.close()

    def requests(self) -> int:
        return int(self.figures()["requests"])

    def pass_day(self) -> None:
        """Some bugs are filed, some closed and some archived."""
        self.figures("/next-day")


@contextmanager
def fake_debian(packages: int, bugs: int, *, seed: int = 0, days_behind: int = 1) -> Iterator[FakeDebian]:
    """Its clock starts `days_behind` ours, so that so many days can pass before a bug is dated in our future."""
    arguments = map(str, (packages, bugs, seed, int(time.time()) - days_behind * DAY))
    command = [sys.executable, "-P", __file__, *arguments]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as it:
        assert it.stdout
        yield FakeDebian(int(it.stdout.readline()), list(map(package_name, range(packages))))


if __name__ == "__main__":
    _serve(Archive(*map(int, sys.argv[1:])))
