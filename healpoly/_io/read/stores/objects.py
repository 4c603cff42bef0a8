"""One object at a store: read in parts, or fetched once where its format needs a file."""

from __future__ import annotations

import functools
import io
import re
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Callable
from urllib.parse import unquote

from ...._core.errors import warn
from ...._core.formats import MAPINFO, format_of
from ...._tables.names import listing
from ...addresses import is_web, shown
from .failures import MissingError, NoRangesError, RefusedError, broken_transfer

if TYPE_CHECKING:
    from typing_extensions import Buffer

    from .buckets import Bucket
    from .web import Web


def store_of(address: str) -> Bucket | Web:
    if is_web(address):
        from .web import Web

        return Web()
    from .buckets import Bucket

    return Bucket(address)


class StoredObject:
    """One object, or the many of a Zarr store. As text it is its address without secrets."""

    def __init__(self, store: Bucket | Web, address: str, size: int | None, is_zarr: bool = False) -> None:
        self.store, self.address, self.size, self.is_zarr = store, address, size, is_zarr
        self.path = PurePosixPath(unquote(str(self)) if is_web(address) else address)

    def __repr__(self) -> str:
        return shown(self.address)

    def __reduce__(self) -> tuple[type[StoredObject], tuple[object, ...]]:
        """Leave out the local copy, which another machine lacks."""
        return StoredObject, (self.store, self.address, self.size, self.is_zarr)

    @functools.cached_property
    def has_ranges(self) -> bool:
        if not is_web(self.address):
            return True
        if self.size is None or self.size < 2:
            return False
        try:
            with self.store.ranges(self.address, self.size) as read:
                read(1, 2)
        except NoRangesError:
            return False
        return True

    @contextmanager
    def opened(self) -> Iterator[io.RawIOBase]:
        """Each read is one request, unless the server gives only the whole."""
        if self.size is None or not self.has_ranges:
            with io.FileIO(self.copy) as file:
                yield file
        else:
            with self.store.ranges(self.address, self.size) as read:
                yield _Parts(read, self.size, str(self))

    @functools.cached_property
    def head(self) -> bytes:
        with self.opened() as file:
            return file.read(16) or b""

    @functools.cached_property
    def copy(self) -> Path:
        """A temporary file, with its companions. It lasts as long as this object."""
        folder = Path(tempfile.mkdtemp(prefix="healpoly-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        name = re.sub(r'[<>:"\\|?*\x00-\x1f]', "_", self.path.name[-100:])
        path = folder / (name if name.strip(".") else "input")
        self.store.download(self.address, path)
        if self.size is not None and (came := path.stat().st_size) != self.size:
            raise broken_transfer(str(self), f"{came:,} of {self.size:,} bytes came")
        self._fetch_companions(path)
        return path

    def beside(self, ending: str, replaced: str = "") -> str:
        """Give the address with ``ending`` for the ``replaced`` one, and the same query."""
        base, mark, query = self.address.partition("?") if is_web(self.address) else (self.address, "", "")
        return f"{base.rstrip('/').removesuffix(replaced)}{ending}{mark}{query}"

    def _fetch_companions(self, path: Path) -> None:
        own, refused = path.suffix, []
        format = format_of(path)
        if format == MAPINFO and not path.read_bytes().startswith(b"!table"):
            return
        for kind in (*format.parts, *format.sidecars):
            replaced = "" if kind.startswith("+") else own
            ending = (kind.upper() if replaced.isupper() else kind).lstrip("+")
            address = self.beside(ending, replaced)
            try:
                self.store.size(address)
            except (MissingError, RefusedError) as error:
                if kind in format.parts:
                    raise
                if isinstance(error, RefusedError):  # as some stores also answer for what is not there
                    refused.append(ending)
            else:
                self.store.download(address, path.with_name(path.name.removesuffix(replaced) + ending))
        if refused:
            warn(
                f"{self} is read without any {listing(refused)} beside it, since access to those was refused"
            )


class _Parts(io.RawIOBase):
    def __init__(self, read: Callable[[int, int], bytes], size: int, label: str) -> None:
        self._read, self._size, self._label, self._place = read, size, label, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._place = offset + (0, self._place, self._size)[whence]
        return self._place

    def read(self, size: int = -1) -> bytes:
        start, stop = self._place, self._size if size < 0 else min(self._size, self._place + size)
        if stop <= start:
            return b""
        data = self._read(start, stop)
        if len(data) != stop - start:  # or a table would seem to end there
            raise broken_transfer(self._label, f"{len(data):,} of {stop - start:,} bytes came")
        self._place = stop
        return data

    def readinto(self, buffer: Buffer) -> int:
        view = memoryview(buffer).cast("B")
        data = self.read(len(view))
        view[: len(data)] = data
        return len(data)
