"""NetCDF and Zarr files through xarray: how to open them, and as sources of cells or of points."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from ..._core.errors import HealpolyError, unheard
from ..cf.conventions import is_on_cells, merged_groups
from ..cf.form import COLUMNS_ATTRIBUTE, require
from ..cf.from_dataset import DatasetRows
from ..cf.netcdf import open_groups
from ..cf.points import PointRows, place_of_points
from ..cf.steps import Choice
from .source import Batch, ReadOptions, Source, numbered
from .stores.objects import StoredObject

if TYPE_CHECKING:
    import xarray as xr
    from xarray.backends import AbstractDataStore


def dataset_source(
    place: Path | StoredObject, variables: Sequence[str], options: ReadOptions, cleanup: ExitStack
) -> Source:
    """The layers of a dataset are its variables."""
    dataset = open_cf(place, cleanup)
    with _explained():
        if not is_on_cells(dataset) and (found := place_of_points(dataset, variables)):
            return _PointSource(PointRows(dataset, found, variables))
        # The reader's own tests know the types that healpoly's datasets note, such as a time's zone.
        where = () if COLUMNS_ATTRIBUTE in dataset.attrs else options.where
        pinned = {name for name, _ in options.types}  # which have their types only once they are read
        where = tuple(condition for condition in where if options.every or condition.column not in pinned)
        choice = Choice.of(None, options.missing if options.every else None, options.every)._replace(
            where=where
        )
        return _CellSource(DatasetRows(dataset, variables, choice))


def is_written_by_healpoly(place: Path | StoredObject) -> bool:
    with ExitStack() as cleanup:
        return COLUMNS_ATTRIBUTE in open_cf(place, cleanup).attrs


class _CellSource(Source):
    """Like every table of cells, it is read whole."""

    has_layers = has_steps = True

    def __init__(self, rows: DatasetRows) -> None:
        self._table = rows.table()
        self.schema, self.applied, self.left_out = self._table.schema, rows.applied, rows.left_out
        self.findings = rows.findings

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        yield Batch(self._table, numbered("row", 1), 1.0)


class _PointSource(Source):
    has_layers = True

    def __init__(self, rows: PointRows) -> None:
        self._rows, self.schema = rows, rows.table(slice(1)).schema

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        tables, first = self._rows.tables(columns), 1
        while True:
            with _explained():
                table, share = next(tables, (None, 0.0))
            if table is None:
                return
            yield Batch(table, numbered("observation", first), share)
            first += len(table)


def _zarr_store(place: Path | StoredObject) -> Path | AbstractDataStore:
    if isinstance(place, Path):
        return zarr_folder(place, read_only=True)
    from .stores.zarr_files import ROOT, ZarrFiles

    return ZarrFiles(place).get_mapper(ROOT)  # a mapping, which xarray's annotation leaves out


def zarr_folder(path: Path, read_only: bool) -> Path:
    """Give a store, which xarray takes in place of a path.

    Given a name, Zarr would parse it as an address.
    """
    require("zarr")
    storage = import_module("zarr.storage")
    if hasattr(storage, "LocalStore"):
        return storage.LocalStore(path.absolute(), read_only=read_only)
    return storage.DirectoryStore(str(path.absolute()))  # Zarr 2


def open_cf(place: Path | StoredObject, cleanup: ExitStack) -> xr.Dataset:
    """Give a file's variables as they are stored, for ``cf_values`` to decode. ``cleanup`` closes it."""
    is_zarr = place.is_dir() if isinstance(place, Path) else place.is_zarr
    require("xarray", "zarr" if is_zarr else "netCDF4")
    import xarray as xr

    def as_stored(store: Path | AbstractDataStore) -> xr.Dataset:
        return xr.open_dataset(
            store,
            engine="zarr" if is_zarr else "store",
            mask_and_scale=False,
            decode_times=False,
            decode_timedelta=False,
            cache=False,
        )

    with _explained():
        if is_zarr:
            return cleanup.enter_context(as_stored(_zarr_store(place)))
        path = (place if isinstance(place, Path) else place.copy).absolute()
        groups = open_groups(path, as_stored, cleanup)
        _refuse_cut_short(groups[0], path)
        # Satellite products keep their data in groups, and the pixels' corners in others.
        return merged_groups(groups) if len(groups) > 1 else groups[0]


def _refuse_cut_short(dataset: xr.Dataset, path: Path) -> None:
    """NetCDF reads zeros past the end of a file in its classic format, which is never compressed."""
    with path.open("rb") as file:
        if file.read(3) == b"CDF" and path.stat().st_size < dataset.nbytes:
            raise HealpolyError("the file is cut short: fetch or save it again")


@contextmanager
def _explained() -> Iterator[None]:
    try:
        with unheard(Warning):  # on how the metadata was found
            yield
    except HealpolyError:
        raise
    except (OSError, ValueError, KeyError, OverflowError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or str(error).partition("\n")[0]
        raise HealpolyError(
            f"xarray cannot read it ({cause}): check that it is whole, and fetch it again"
        ) from None
