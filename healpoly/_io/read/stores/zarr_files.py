"""A Zarr store's chunks, fetched as they are needed.

Zarr fills in a chunk that is not found, so only a missing object may be reported as that.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from urllib.parse import quote

from ...._core.errors import warn
from ...addresses import is_web
from .failures import MissingError, RefusedError, StoreError
from .objects import StoredObject

try:
    import fsspec
except ImportError:
    raise StoreError('Zarr at an address needs fsspec: install healpoly with the extra "stores"') from None

ROOT = "store"
_OF_A_GROUP = ("zarr.json", ".zgroup", ".zmetadata")


class ZarrFiles(fsspec.AbstractFileSystem):
    """Holds the store under the name ``ROOT``, so that Zarr never sees a secret."""

    cachable = False

    def __init__(self, stored: StoredObject) -> None:
        super().__init__()
        self._stored = stored

    def _address(self, path: str) -> str:
        key = path.strip("/").removeprefix(ROOT)
        return self._stored.beside(quote(key) if is_web(self._stored.address) else key)

    def cat_file(self, path: str, start: int | None = None, end: int | None = None, **_: object) -> bytes:
        store, address = self._stored.store, self._address(path)
        with self._missing_as_not_found(path):
            if start is None and end is None:
                return store.content(address)
            with StoredObject(store, address, store.size(address)).opened() as shard:
                first, stop, _step = slice(start, end).indices(shard.seek(0, 2))
                shard.seek(first)
                return shard.read(max(stop - first, 0)) or b""

    def info(self, path: str, **_: object) -> dict[str, object]:
        with self._missing_as_not_found(path):
            return {"name": path, "type": "file", "size": self._stored.store.size(self._address(path))}

    @contextmanager
    def _missing_as_not_found(self, path: str) -> Iterator[None]:
        try:
            yield
        except MissingError:
            raise FileNotFoundError(path) from None
        except RefusedError:
            # Without the right to list, S3 refuses what is not there. It then still serves what is.
            if not (self._is_refused("no such key") and not all(map(self._is_refused, _OF_A_GROUP))):
                raise
            if not path.rpartition("/")[2].startswith((".z", "zarr.json")):
                warn(f"{self._stored} refuses some chunks as it does missing ones, so they are read as empty")
            raise FileNotFoundError(path) from None

    def _is_refused(self, key: str) -> bool:
        with suppress(MissingError):
            try:
                self._stored.store.size(self._address(f"{ROOT}/{key}"))
            except RefusedError:
                return True
        return False

    def ls(self, path: str, detail: bool = True, **_: object) -> list[dict[str, str]] | list[str]:
        folder = self._address(path)
        inside = (address[len(folder) + 1 :].partition("/") for address in self._stored.store.listing(folder))
        kinds = {f"{path.rstrip('/')}/{name}": "directory" if more else "file" for name, more, _ in inside}
        return [{"name": name, "type": kind} for name, kind in kinds.items()] if detail else list(kinds)
