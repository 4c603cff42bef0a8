"""NetCDF and Zarr files on cells, through xarray."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from .._datasets.conventions import index_name
from .._datasets.form import require
from .._datasets.from_dataset import DatasetRows
from .._errors import HealpolyError
from .source import Batch, Source, numbered
from .stores.objects import StoredObject

if TYPE_CHECKING:
    import xarray as xr
    from xarray.backends import AbstractDataStore


class DatasetSource(Source):
    """Its layers are its variables. Like every table of cells, it is read whole."""

    has_layers = True

    def __init__(self, place: Path | StoredObject, variables: Sequence[str]) -> None:
        with _explained(), _open_undecoded(place) as dataset:
            _refuse_cut_short(dataset, place)
            self._table = DatasetRows(_decoded(dataset), variables).table()
        self.schema = self._table.schema

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        yield Batch(self._table, numbered("row", 1), 1.0)


def xarray_input(place: Path | StoredObject) -> Path | AbstractDataStore:
    """What ``xarray.open_dataset`` takes."""
    if isinstance(place, Path):
        return zarr_folder(place, read_only=True) if place.is_dir() else place.absolute()
    if not place.is_zarr:
        return place.copy
    from .stores.zarr_files import ROOT, ZarrFiles

    return ZarrFiles(place).get_mapper(ROOT)  # a mapping, which xarray's annotation leaves out


def zarr_folder(path: Path, read_only: bool) -> Path:
    """A store, which xarray takes in place of a path. Given a name, Zarr would parse it as an address."""
    require("zarr")
    storage = import_module("zarr.storage")
    if hasattr(storage, "LocalStore"):
        return storage.LocalStore(path.absolute(), read_only=read_only)
    return storage.DirectoryStore(str(path.absolute()))  # Zarr 2


def _open_undecoded(place: Path | StoredObject) -> xr.Dataset:
    is_zarr = place.is_dir() if isinstance(place, Path) else place.is_zarr
    require("xarray", "zarr" if is_zarr else "netCDF4")
    import xarray as xr

    engine = "zarr" if is_zarr else "netcdf4"
    return xr.open_dataset(xarray_input(place), engine=engine, decode_cf=False, cache=False)


def _refuse_cut_short(dataset: xr.Dataset, place: Path | StoredObject) -> None:
    """NetCDF reads zeros past the end of a file in its classic format, which is never compressed."""
    if isinstance(path := xarray_input(place), Path) and path.is_file():
        with path.open("rb") as file:
            if file.read(3) == b"CDF" and path.stat().st_size < dataset.nbytes:
                raise HealpolyError("the file is cut short: fetch or save it again")


def _decoded(dataset: xr.Dataset) -> xr.Dataset:
    import xarray as xr

    # A fill value would make floats of the cells' numbers, and Zarr's default one would hide cell 0.
    if (index := index_name(dataset)) is not None:
        dataset.variables[index].attrs.pop("_FillValue", None)
    times = xr.coders.CFDatetimeCoder(time_unit="s")  # or finer where needed; nanoseconds end in 2262
    try:
        return xr.decode_cf(dataset, decode_timedelta=False, decode_times=times)
    except (ValueError, OverflowError):  # such as months since a date: those stay numbers
        return xr.decode_cf(dataset, decode_timedelta=False, decode_times=False)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # on how times and metadata were found
            yield
    except HealpolyError:
        raise
    except (OSError, ValueError, KeyError, OverflowError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or str(error).partition("\n")[0]
        raise HealpolyError(
            f"xarray cannot read it ({cause}): check that it is whole, and fetch it again"
        ) from None
