"""A Zarr store's chunks, fetched as they are needed.

Zarr fills in a chunk that is not found, so only a missing object may be reported as that.
"""

from __future__ import annotations

from urllib.parse import quote

from .addresses import is_web
from .failures import MissingError, StoreError
from .objects import StoredObject

try:
    import fsspec
except ImportError:
    raise StoreError('Zarr at an address needs fsspec: install healpoly with the extra "stores"') from None

ROOT = "store"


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
        try:
            if start is None and end is None:
                return store.content(address)
            with StoredObject(store, address, store.size(address)).opened() as shard:
                first, stop, _step = slice(start, end).indices(shard.seek(0, 2))
                shard.seek(first)
                return shard.read(max(stop - first, 0)) or b""
        except MissingError:
            raise FileNotFoundError(path) from None

    def info(self, path: str, **_: object) -> dict[str, object]:
        try:
            return {"name": path, "type": "file", "size": self._stored.store.size(self._address(path))}
        except MissingError:
            raise FileNotFoundError(path) from None

    def ls(self, path: str, detail: bool = True, **_: object) -> list[dict[str, str]] | list[str]:
        folder = self._address(path)
        inside = (address[len(folder) + 1 :].partition("/") for address in self._stored.store.listing(folder))
        kinds = {f"{path.rstrip('/')}/{name}": "directory" if more else "file" for name, more, _ in inside}
        return [{"name": name, "type": kind} for name, kind in kinds.items()] if detail else list(kinds)
