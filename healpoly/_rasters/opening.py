"""Rasters as users name or hold them, to tiles that are opened one at a time."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Callable, NamedTuple, Union, cast

from .._cells.surface_grid import SurfaceGrid
from .._errors import HealpolyError
from .._geometry.crs import CrsLike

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
_GDAL_CACHE = 128 << 20  # by default a twentieth of the machine's memory, though each block is read once


class Tile(NamedTuple):
    given: object  # a Path, or an open dataset
    crs: CrsLike | None
    wanted: tuple[str, ...] | None  # the bands

    @contextmanager
    def opened(self, grid: SurfaceGrid, warn: Callable[[str], None]) -> Iterator[GdalRaster | CfRaster]:
        """Errors name the file."""
        with ExitStack() as cleanup:
            try:
                yield self._open(grid, warn, cleanup)
            except HealpolyError as error:
                raise type(error)(
                    f"{self.given}: {error}" if isinstance(self.given, Path) else str(error)
                ) from None

    def _open(
        self, grid: SurfaceGrid, warn: Callable[[str], None], cleanup: ExitStack
    ) -> GdalRaster | CfRaster:
        given = self.given
        if hasattr(given, "coords") or (isinstance(given, Path) and _reader_of(given) == "xarray"):
            require("xarray")
            from .cf_raster import CfRaster, open_store

            data = cleanup.enter_context(open_store(given)) if isinstance(given, Path) else given
            return CfRaster(cast("xr.Dataset", data), self.wanted, grid, self.crs, warn)
        require("rasterio")
        from .gdal_raster import GdalRaster, open_dataset

        cleanup.enter_context(import_module("rasterio").Env(GDAL_CACHEMAX=_GDAL_CACHE))
        dataset = cleanup.enter_context(open_dataset(given)) if isinstance(given, Path) else given
        return GdalRaster(dataset, grid, self.crs, warn)


def tiles_of(raster: RasterLike, crs: CrsLike | None, agg: object) -> list[Tile]:
    if isinstance(raster, (list, tuple)) and raster:
        return [tile for each in raster for tile in tiles_of(each, crs, agg)]
    wanted = tuple(agg) if isinstance(agg, Mapping) else None
    if hasattr(raster, "coords") or hasattr(raster, "read_masks"):
        return [Tile(raster, crs, wanted)]
    if not isinstance(raster, (str, os.PathLike)):
        raise HealpolyError(
            f"a {type(raster).__name__} is no raster: give a path, several, a rasterio dataset or an "
            "xarray object"
        )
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
            for each in path.rglob("*")
            if not any(part[0] in "._" for part in each.relative_to(path).parts)
        ]
        found = stores or [each for each in found if each.suffix.lower() in (*_OF_XARRAY, *_OF_GDAL)]
        # A VRT beside tiles is their mosaic, and would count them again.
        return sorted([each for each in found if each.suffix.lower() != ".vrt"] or found)
    return (
        []
        if path.exists()
        else sorted(each for each in map(Path, glob.glob(text, recursive=True)) if _reader_of(each))
    )


def rasters_unless_tables(text: str) -> list[Path]:
    """A folder that holds tables too stands for those."""
    path = Path(text)
    if text == "-" or (path.is_dir() and not _reader_of(path) and next(_tables_in(path), None)):
        return []
    return raster_files(text)


def _tables_in(folder: Path) -> Iterator[Path]:
    return (each for each in folder.rglob("*") if _OF_TABLES.intersection(map(str.lower, each.suffixes)))


def require(module: str) -> None:
    try:
        import_module(module)
    except ImportError:
        raise HealpolyError(f'this raster needs {module}: install healpoly with the extra "raster"') from None


def _reader_of(path: Path) -> str | None:
    if path.is_dir():
        return "xarray" if any((path / name).exists() for name in ("zarr.json", ".zgroup")) else None
    if not path.is_file():
        return None
    if path.suffix.lower() in (*_OF_XARRAY, *_OF_GDAL):
        return "xarray" if path.suffix.lower() in _OF_XARRAY else "gdal"
    if path.suffix.lower() == ".ovr":
        return None
    with path.open("rb") as file:
        head = file.read(4)
    return next(
        (reader for mark, reader in _MARKS.items() if head.startswith(mark) and head[3:] < b"H"), None
    )
