"""One thread at a time enters netCDF-C, which crashes otherwise.

xarray's own lock covers the reading of values, but not that of attributes, nor the laying out of a new file.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Callable

if TYPE_CHECKING:
    import netCDF4
    import xarray as xr
    from xarray.backends import AbstractDataStore
    from xarray.core.types import Lock

_TURN = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child would inherit the lock without its holder
    os.register_at_fork(before=_TURN.acquire, after_in_parent=_TURN.release, after_in_child=_TURN.release)


def open_groups(
    path: Path, opened: Callable[[AbstractDataStore], xr.Dataset], cleanup: ExitStack
) -> list[xr.Dataset]:
    """Give the file's root and, if that has no arrays, its groups from the top down."""
    import netCDF4
    from xarray.backends import CachingFileManager, NetCDF4DataStore

    # xarray.open_groups would not hand the lock on to the groups.
    lock = _BothLocks()
    file = CachingFileManager(netCDF4.Dataset, str(path), mode="r", lock=lock)  # type: ignore[type-var]
    cleanup.callback(file.close)
    with _TURN:
        root = opened(NetCDF4DataStore(file, mode="r", lock=lock))
        if any(each.ndim for each in root.data_vars.values()):
            return [root]
        names = sorted(_groups_in(file.acquire()), key=lambda name: name.count("/"))
        return [root, *(opened(NetCDF4DataStore(file, name, "r", lock)) for name in names)]


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    with _TURN:
        dataset.to_netcdf(path, engine="netcdf4")


def _groups_in(parent: netCDF4.Dataset) -> Iterator[str]:
    for group in parent.groups.values():
        yield group.path
        yield from _groups_in(group)


class _BothLocks:
    """It takes xarray's lock too, under which the user's own datasets are read."""

    def acquire(self, blocking: bool = True) -> bool:
        if not _TURN.acquire(blocking):
            return False
        if not (is_held := _lock_of_xarray().acquire(blocking)):
            _TURN.release()
        return is_held

    def release(self, *_: object) -> None:
        _lock_of_xarray().release()
        _TURN.release()

    __enter__, __exit__ = acquire, release


def _lock_of_xarray() -> Lock:
    from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

    return NETCDF4_PYTHON_LOCK
