"""Web servers, through fsspec."""

from __future__ import annotations

import asyncio
import string
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Callable
from urllib.parse import quote

from ...addresses import shown
from .failures import MissingError, NoRangesError, RefusedError, StoreError, broken_transfer

try:
    import aiohttp
    from fsspec.implementations.http import HTTPFileSystem
    from yarl import URL
except ImportError:
    raise StoreError('a web address needs fsspec: install healpoly with the extra "stores"') from None


class _AsSpelled(aiohttp.ClientRequest):
    """A signature holds for an address as it is spelled. So only what cannot be sent is escaped."""

    def __init__(self, method: str, url: URL, **options: object) -> None:
        spelled = quote(str(url), safe=string.punctuation, errors="surrogateescape")
        super().__init__(method, URL(spelled, encoded=True), **options)  # type: ignore[arg-type]


# aiohttp would end any transfer after five minutes. It takes proxies and .netrc only with trust_env.
_CLIENT = {
    "timeout": aiohttp.ClientTimeout(sock_connect=30, sock_read=120),
    "trust_env": True,
    "request_class": _AsSpelled,
    "requote_redirect_url": False,
}
_AS_STORED = {"Accept-Encoding": "identity"}  # so that sizes and ranges count the file's own bytes


class Web:
    """The methods of ``Bucket``, for a server that cannot list."""

    @property
    def _files(self) -> HTTPFileSystem:
        return HTTPFileSystem(client_kwargs=_CLIENT, encoded=True, headers=_AS_STORED)

    def size(self, address: str) -> int | None:
        """Give the size in bytes, or None if the server does not tell."""
        with _explained(address):
            return self._files.info(address)["size"] or None

    def listing(self, folder: str, recursive: bool = True) -> dict[str, int]:
        raise StoreError(
            f"{shown(folder)}: a web server cannot be listed: name one file, "
            "or a Zarr store with consolidated metadata"
        )

    @contextmanager
    def ranges(self, address: str, size: int) -> Iterator[Callable[[int, int], bytes]]:
        with _explained(address):
            file = self._files.open(address, size=size, cache_type="none")

        def read(start: int, stop: int) -> bytes:
            with _explained(address):
                try:
                    file.seek(start)
                    return file.read(stop - start)
                except ValueError as error:
                    if "range requests" not in str(error):
                        raise
                    raise NoRangesError(
                        f"{shown(address)}: the server stopped serving parts: run again"
                    ) from None

        with file:
            yield read

    def content(self, address: str) -> bytes:
        with _explained(address):
            return self._files.cat_file(address)

    def download(self, address: str, path: Path) -> None:
        with path.open("wb") as copy, _explained(address):
            self._files.get_file(address, copy)


@contextmanager
def _explained(address: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:  # fsspec's word for every failure to learn a size
        raise _failure(shown(address), error.__cause__ or error) from None
    except (aiohttp.ClientError, asyncio.TimeoutError) as error:
        raise _failure(shown(address), error) from None


def _failure(label: str, error: BaseException) -> StoreError:
    status = getattr(error, "status", None)
    if isinstance(error, FileNotFoundError) or status in (404, 410):
        return MissingError.at(label)
    if status in (401, 403):
        return RefusedError(
            f"{label}: the server refused access (HTTP {status}): check the login, or sign the address anew"
        )
    if status:
        return StoreError(
            f"{label}: the server answered HTTP {status}: check the address, or run again later"
        )
    if isinstance(error, aiohttp.ClientSSLError):
        return StoreError(f"{label}: no secure connection was made: check the host's name and SSL_CERT_FILE")
    if isinstance(error, ValueError):
        return StoreError(f"{label} is not a valid address: check its host, port and login")
    return broken_transfer(label, type(error).__name__)
