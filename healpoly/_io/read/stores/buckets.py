"""S3 and Google Cloud Storage, through pyarrow's file systems and their usual credentials."""

from __future__ import annotations

import errno
import functools
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Callable

import pyarrow as pa
import pyarrow.fs

from ...addresses import shown
from .failures import MissingError, RefusedError, StoreError, broken_transfer

_GOOGLE_RETRY_SECONDS = 30  # by default a quarter of an hour
_REFUSALS = re.compile("ACCESS_DENIED|SIGNATURE|ACCESS_KEY|HTTP status 40[13]|TOKEN|EXPIRED", re.IGNORECASE)


class Bucket:
    """Its methods take whole addresses."""

    def __init__(self, address: str) -> None:
        if shown(address) != address:
            raise StoreError(
                f"{shown(address)}: the address holds a login or options: "
                "give credentials and endpoints in the environment"
            )
        self._is_s3, self._name = address.lower().startswith("s3"), _key(address).split("/")[0]
        if not self._name or re.search(r"[*?[]", self._name):
            raise StoreError(f"{address} names no one bucket: write it as in s3://bucket/key")

    def __getstate__(self) -> dict[str, object]:
        """A worker connects with credentials of its own."""
        return {name: value for name, value in vars(self).items() if name != "_files"}

    @functools.cached_property
    def _files(self) -> pyarrow.fs.FileSystem:
        try:
            return _s3(self._name) if self._is_s3 else _google()
        except ImportError:
            raise StoreError("this pyarrow was built without that store: install pip's") from None

    def size(self, address: str) -> int | None:
        with self._explained(address):
            info = self._files.get_file_info(_key(address))
        if not info.is_file:
            raise MissingError.at(address)
        return info.size

    def listing(self, folder: str, recursive: bool = True) -> dict[str, int]:
        """Give the size of every object under it, by address. pyarrow asks for page after page."""
        selector = pyarrow.fs.FileSelector(_key(folder), allow_not_found=True, recursive=recursive)
        with self._explained(folder):
            found = self._files.get_file_info(selector)
        scheme = folder.partition("://")[0]
        return {f"{scheme}://{each.path}": each.size for each in found if each.is_file}

    @contextmanager
    def ranges(self, address: str, size: int) -> Iterator[Callable[[int, int], bytes]]:
        """Give a function that reads from a start to a stop."""
        with self._explained(address):
            file = self._files.open_input_file(_key(address))

        def read(start: int, stop: int) -> bytes:
            with self._explained(address):
                return file.read_at(stop - start, start)

        with file:
            if file.size() != size:
                raise StoreError(f"{address} was replaced while it was read: run again")
            yield read

    def content(self, address: str) -> bytes:
        with self._explained(address), self._files.open_input_file(_key(address)) as file:
            size, data = file.size(), file.read()
        if len(data) != size:
            raise broken_transfer(address, f"{len(data):,} of {size:,} bytes came")
        return data

    def download(self, address: str, path: Path) -> None:
        size = self.size(address) or 0
        with self.ranges(address, size) as read, path.open("wb") as copy:
            for start in range(0, size, 32 << 20):
                copy.write(read(start, min(size, start + (32 << 20))))

    @contextmanager
    def _explained(self, address: str) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise MissingError.at(address) from None
        except MemoryError:
            raise
        except (OSError, pa.ArrowException) as error:
            raise self._failure(address, error) from None

    def _failure(self, address: str, error: Exception) -> StoreError:
        named = re.search(r"AWS Error (\w+(?: \(HTTP status \d+\))?)|Status\((\w+)", str(error))
        code = (named[1] or named[2]) if named else type(error).__name__
        if _REFUSALS.search(code) or getattr(error, "errno", None) == errno.EACCES:
            unsigned = "AWS_NO_SIGN_REQUEST" if self._is_s3 else "GS_NO_SIGN_REQUEST"
            return RefusedError(
                f"{address}: the store refused access ({code}): check the credentials and the address, "
                f"or set {unsigned}=YES for a public bucket"
            )
        if code == "NO_SUCH_BUCKET" or re.search("Bucket '.*' not found", str(error)):
            return MissingError(f"there is no bucket {self._name}: check the address")
        if code in ("NETWORK_CONNECTION", "UNAVAILABLE"):
            return broken_transfer(address, code)
        return StoreError(
            f"{address}: the store's client failed ({code}): check the address, the endpoint and the region"
        )


def _key(address: str) -> str:
    return address.partition("://")[2].rstrip("/")


def _is_set(name: str) -> bool:
    return os.environ.get(name, "").lower() in ("yes", "true", "on", "1")


def _s3(bucket: str) -> pyarrow.fs.FileSystem:
    endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
    stated = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
    # At Amazon a bucket answers only in its own region, which need not be the user's.
    region = stated if endpoint else pyarrow.fs.resolve_s3_region(bucket)
    return pyarrow.fs.S3FileSystem(
        anonymous=_is_set("AWS_NO_SIGN_REQUEST"),
        region=region,
        endpoint_override=endpoint or None,
        connect_timeout=10,
        request_timeout=60,
    )


def _google() -> pyarrow.fs.FileSystem:
    from datetime import timedelta

    return pyarrow.fs.GcsFileSystem(
        anonymous=_is_set("GS_NO_SIGN_REQUEST"), retry_time_limit=timedelta(seconds=_GOOGLE_RETRY_SECONDS)
    )
