"""Rasters as users name or hold them, to tiles that are opened one at a time."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Callable, NamedTuple, Union, cast

from .._cells.surface_grid import SurfaceGrid
from .._errors import HealpolyError
from .._geometry.crs import CrsLike
from .._reading.finding import files_at, is_zarr
from .._reading.stores.addresses import is_address, shown
from .._reading.stores.failures import StoreError
from .._reading.stores.listing import Listing, objects_at
from .._reading.stores.objects import StoredObject

if TYPE_CHECKING:
    import rasterio
    import xarray as xr

    from .cf_raster import CfRaster
    from .gdal_raster import GdalRaster

RasterLike = Union[
    str, "os.PathLike[str]", "rasterio.DatasetReader", "xr.Dataset", "xr.DataArray", Sequence[object]
]

_OF_XARRAY = (".nc", ".nc4", ".cdf", ".zarr")
_OF_GDAL = (
    ".tif",
    ".tiff",
    ".vrt",
    ".img",
    ".jp2",
    ".asc",
    ".hgt",
    ".bil",
    ".grd",
    ".grib",
    ".grib2",
    ".grb",
)
_OF_TABLES = frozenset((".parquet", ".geoparquet", ".csv", ".tsv", ".gpkg", ".shp", ".fgb", ".geojson"))
_MARKS = {
    b"II*\0": "gdal",
    b"MM\0*": "gdal",
    b"II+\0": "gdal",
    b"MM\0+": "gdal",
    b"CDF": "xarray",
    b"\x89HDF": "xarray",
}
_GDAL_CACHE = 64 << 20  # by default a twentieth of the machine's memory, though each block is read once


class Tile(NamedTuple):
    given: object  # a Path, a StoredObject, or an open dataset
    crs: CrsLike | None
    wanted: tuple[str, ...] | None  # the bands

    @contextmanager
    def opened(self, grid: SurfaceGrid, warn: Callable[[str], None]) -> Iterator[GdalRaster | CfRaster]:
        """Errors name the file."""
        with ExitStack() as cleanup:
            try:
                yield self._open(grid, warn, cleanup)
            except StoreError:
                raise
            except HealpolyError as error:
                is_named = isinstance(self.given, (Path, StoredObject))
                raise type(error)(f"{self.given}: {error}" if is_named else str(error)) from None

    def _open(
        self, grid: SurfaceGrid, warn: Callable[[str], None], cleanup: ExitStack
    ) -> GdalRaster | CfRaster:
        given = self.given
        if isinstance(given, StoredObject) and not given.is_zarr:
            given = given.copy
        is_named = isinstance(given, (Path, StoredObject))
        if hasattr(given, "coords") or (
            isinstance(given, (Path, StoredObject)) and _reader_of(given) == "xarray"
        ):
            require("xarray")
            from .cf_raster import CfRaster, open_store

            data = (
                cleanup.enter_context(open_store(given)) if isinstance(given, (Path, StoredObject)) else given
            )
            _refuse_cells(cast("xr.Dataset", data), is_named)
            return CfRaster(cast("xr.Dataset", data), self.wanted, grid, self.crs, warn)
        require("rasterio")
        from .gdal_raster import GdalRaster, open_dataset

        cleanup.enter_context(import_module("rasterio").Env(GDAL_CACHEMAX=_GDAL_CACHE))
        dataset = cleanup.enter_context(open_dataset(given)) if isinstance(given, Path) else given
        return GdalRaster(dataset, grid, self.crs, warn)


def _refuse_cells(data: xr.Dataset | xr.DataArray, is_file: bool) -> None:
    from .._datasets.conventions import as_dataset, is_on_cells

    if is_on_cells(as_dataset(data)):
        cure = (
            "give it to healpoly convert, zones or plot, or to read_cells" if is_file else "use from_xarray"
        )
        raise HealpolyError(f"it is on cells already, and is no raster: {cure}")


def tiles_of(raster: RasterLike, crs: CrsLike | None, agg: object) -> list[Tile]:
    if isinstance(raster, (list, tuple)) and raster:
        return [tile for each in raster for tile in tiles_of(each, crs, agg)]
    wanted = tuple(agg) if isinstance(agg, Mapping) else None
    if isinstance(raster, StoredObject) or hasattr(raster, "coords") or hasattr(raster, "read_masks"):
        return [Tile(raster, crs, wanted)]
    if not isinstance(raster, (str, os.PathLike)):
        raise HealpolyError(
            f"a {type(raster).__name__} is no raster: give a path, several, a rasterio dataset or an "
            "xarray object"
        )
    if is_address(address := os.fspath(raster)):
        found = objects_at(address)
        if not (objects := found.objects if found.root is None else _rasters_among(found)):
            raise HealpolyError(f"there is no raster at {shown(address)}")
        return [Tile(each, crs, wanted) for each in objects]
    if not (paths := raster_files(os.fspath(raster)) or [path for path in [Path(raster)] if path.is_file()]):
        raise HealpolyError(f"there is no raster at {raster}")
    return [Tile(path, crs, wanted) for path in paths]


def raster_files(text: str) -> list[Path]:
    """Those that a path, a folder or a glob names, by their ending or first bytes."""
    path = Path(text)
    if path.exists() and _reader_of(path):
        return [path]
    if path.is_dir():
        stores = [each for each in path.glob("*.zarr") if each.is_dir()]
        found = [
            each
            for each in files_at(path)
            if not any(part[0] in "._" for part in each.relative_to(path).parts)
        ]
        found = stores or [each for each in found if each.suffix.lower() in (*_OF_XARRAY, *_OF_GDAL)]
        # A VRT beside tiles is their mosaic, and would count them again.
        return sorted([each for each in found if each.suffix.lower() != ".vrt"] or found)
    return [] if path.exists() else sorted(each for each in files_at(path) if _reader_of(each))


def _rasters_among(found: Listing) -> list[StoredObject]:
    """As ``raster_files`` chooses on disk, but for a VRT, whose tiles would not come along."""
    if found.root is None or found.is_glob:
        return sorted(filter(_reader_of, found.objects), key=str)
    below = {each: each.path.relative_to(found.root).parts for each in found.objects}
    stores = {parts[0] for parts in below.values() if len(parts) > 1 and parts[0].endswith(".zarr")}
    if stores:
        return [objects_at(f"{found.root}/{name}/").objects[0] for name in sorted(stores)]
    endings = {*_OF_XARRAY, *_OF_GDAL} - {".vrt"}
    shown_objects = (each for each, parts in below.items() if not any(part[0] in "._" for part in parts))
    return sorted((each for each in shown_objects if each.path.suffix.lower() in endings), key=str)


def rasters_unless_tables(text: str) -> Sequence[Path | StoredObject]:
    """A folder that holds tables too stands for those."""
    if is_address(text):
        found = objects_at(text)
        # Each look at an object's first bytes is a request, which the endings of tables spare.
        return [] if any(_is_table(each.path) for each in found.objects) else _rasters_among(found)
    path = Path(text)
    if text == "-" or (path.is_dir() and not _reader_of(path) and next(_tables_in(path), None)):
        return []
    return raster_files(text)


def _tables_in(folder: Path) -> Iterator[Path]:
    return filter(_is_table, files_at(folder))


def _is_table(path: PurePath) -> bool:
    return not _OF_TABLES.isdisjoint(map(str.lower, path.suffixes))


def require(module: str) -> None:
    try:
        import_module(module)
    except ImportError:
        raise HealpolyError(f'this raster needs {module}: install healpoly with the extra "raster"') from None


def _reader_of(place: Path | StoredObject) -> str | None:
    if isinstance(place, Path) and not place.is_file():
        return "xarray" if is_zarr(place) else None
    if isinstance(place, StoredObject) and place.is_zarr:
        return "xarray"
    ending = (place if isinstance(place, Path) else place.path).suffix.lower()
    if ending in (*_OF_XARRAY, *_OF_GDAL):
        return "xarray" if ending in _OF_XARRAY else "gdal"
    if ending == ".ovr":
        return None
    if isinstance(place, StoredObject):
        head = place.head[:4]
    else:
        with place.open("rb") as file:
            head = file.read(4)
    return next(
        (reader for mark, reader in _MARKS.items() if head.startswith(mark) and head[3:] < b"H"), None
    )
