"""Storage under a prefix of an S3 bucket."""

import hashlib
import mimetypes
import shutil
import time
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO
from uuid import uuid4

from .atomic import replacing
from .s3_client import BucketError, code_of, failure, requesting

_TRIES = 4
_MOST_DELETED_AT_ONCE = 1000
_TYPES = {
    ".parquet": "application/vnd.apache.parquet",
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
}


@dataclass(frozen=True)
class Listed:
    etag: str
    size: int


@dataclass(frozen=True)
class Bucket:
    """The `Storage` protocol, and the conditional writes that the lease and the public files need."""

    #: `s3://BUCKET/PREFIX`, with no slash at the end.
    address: str
    #: The seconds for which the server may be silent before a request is made again.
    timeout: float = 60

    def get(self, key: str) -> bytes | None:
        return found[0] if (found := self.read(key)) else None

    def put(self, key: str, content: bytes, *, durable: bool = True) -> None:
        with self._client() as client:
            client.put_object(**self._object(key), Body=content)

    def create(self, key: str, content: bytes) -> bool:
        return self.swap(key, content, None) is not None

    def delete(self, keys: Iterable[str]) -> None:
        objects = [{"Key": self._prefix + key} for key in keys]
        for start in range(0, len(objects), _MOST_DELETED_AT_ONCE):
            batch = {"Objects": objects[start : start + _MOST_DELETED_AT_ONCE], "Quiet": True}
            with self._client() as client:
                errors = client.delete_objects(Bucket=self._name, Delete=batch).get("Errors", [])
            if codes := {error.get("Code", "") for error in errors} - {"NoSuchKey"}:
                raise failure(self.address, min(codes))

    def keys(self, folder: str) -> list[str]:
        inside = f"{folder.rstrip('/')}/" if folder else ""
        return sorted(key for key in self.listing(inside) if key.rpartition("/")[2] != ".lock")

    def exclusive(self, folder: str) -> AbstractContextManager[object]:
        return nullcontext()

    def listing(self, start: str) -> dict[str, Listed]:
        """The files whose keys begin with `start`. The empty objects that stand for folders are left out."""
        with self._client() as client:
            pages = client.get_paginator("list_objects_v2").paginate(Bucket=self._name, Prefix=self._prefix + start)
            return {
                entry["Key"].removeprefix(self._prefix): Listed(entry["ETag"], entry["Size"])
                for page in pages
                for entry in page.get("Contents", ())
                if not entry["Key"].endswith("/")
            }

    def read(self, key: str) -> tuple[bytes, str] | None:
        """A file's content and its ETag."""
        etag = self._copy(key, content := BytesIO())
        return None if etag is None else (content.getvalue(), etag)

    def download(self, key: str, path: Path) -> None:
        """If there is no such file, none is made."""
        with suppress(FileNotFoundError), replacing(path, durable=False) as draft, draft.open("wb") as file:
            if self._copy(key, file) is None:
                raise FileNotFoundError(key)  # which discards the draft

    def swap(self, key: str, content: bytes | Path, etag: str | None) -> str | None:
        """Write only if the file still has `etag` or, given None, is absent. Returns the new ETag if it was written."""
        # When an answer is lost, the repeated request is refused because of the first. This tells whose write it was.
        metadata = {"write-id": uuid4().hex} | ({"md5": _md5(content)} if isinstance(content, Path) else {})
        kind = _TYPES.get(Path(key).suffix) or mimetypes.guess_type(key)[0] or "application/octet-stream"
        request = self._object(key) | ({"IfMatch": etag} if etag else {"IfNoneMatch": "*"})
        for attempt in range(_TRIES):
            with (
                self._client() as client,
                content.open("rb") if isinstance(content, Path) else BytesIO(content) as body,
            ):
                try:
                    return str(client.put_object(**request, Body=body, Metadata=metadata, ContentType=kind)["ETag"])
                except client.exceptions.ClientError as error:
                    if code_of(error) in ("PreconditionFailed", "412", "NoSuchKey"):
                        found, theirs = self._head(key)
                        return found if theirs.get("write-id") == metadata["write-id"] else None
                    if code_of(error) != "ConditionalRequestConflict":
                        raise
            time.sleep(0.2 * 2**attempt)  # Another write to this key was under way, and may yet fail.
        raise failure(self.address, "ConditionalRequestConflict")

    def holds(self, key: str, listed: Listed, path: Path) -> bool:
        """Whether the listed file equals the one at `path`. With some kinds of encryption an ETag is not the MD5."""
        if listed.size != path.stat().st_size:
            return False
        return (digest := _md5(path)) == listed.etag.strip('"') or digest == self._head(key)[1].get("md5")

    def require_conditional_writes(self, key: str, content: bytes) -> None:
        """Some servers accept a condition and ignore it. `key` must be a file that already holds `content`."""
        if self.swap(key, content, None) or self.swap(key, content, f'"{"0" * 32}"'):
            raise BucketError(
                f"The server of {self.address} ignores conditional writes (If-Match and If-None-Match), "
                "so two runs could overwrite each other. Upgrade it, or keep the lake elsewhere."
            )

    def _copy(self, key: str, target: BinaryIO) -> str | None:
        """boto3 repeats a request that fails, but not one whose answer breaks off part of the way through."""
        with self._client() as client:
            from botocore.exceptions import BotoCoreError

            tries_left = _TRIES
            while True:
                try:
                    answer = client.get_object(**self._object(key))
                except client.exceptions.NoSuchKey:
                    return None
                try:
                    shutil.copyfileobj(answer["Body"], target)
                    return str(answer["ETag"])
                except BotoCoreError:
                    if not (tries_left := tries_left - 1):
                        raise
                    target.seek(0)
                    target.truncate()

    def _head(self, key: str) -> tuple[str | None, dict[str, str]]:
        with self._client() as client:
            try:
                answer = client.head_object(**self._object(key))
            except client.exceptions.ClientError as error:
                if code_of(error) in ("404", "NoSuchKey"):
                    return None, {}
                raise
        return answer["ETag"], {name.lower(): value for name, value in answer.get("Metadata", {}).items()}

    def _client(self) -> AbstractContextManager[Any]:
        return requesting(self.address, self.timeout)

    def _object(self, key: str) -> dict[str, str]:
        return {"Bucket": self._name, "Key": self._prefix + key}

    @property
    def _name(self) -> str:
        return self.address.split("/")[2]

    @property
    def _prefix(self) -> str:
        return f"{self.address}/".split("/", 3)[3]


def _md5(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
