"""Rasters as users name or hold them, to tiles that are opened one at a time."""

from __future__ import annotations

import gzip
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path, PurePath, PurePosixPath
from typing import TYPE_CHECKING, Callable, NamedTuple, TypeVar, Union, cast

from ..._core.errors import HealpolyError, hinted
from ..._core.formats import GZIP, MOSAIC, OVERVIEW, ZIP, Role, endings, format_of, has_role
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.index.geometry.crs import CrsLike
from ..._tables.kinds import is_xarray
from ..addresses import is_address, shown
from ..cf.cf_places import geolocations
from ..cf.conventions import as_dataset, is_on_cells
from ..cf.steps import Choice
from ..paths import place_of
from ..read.finding import files_at, is_zarr
from ..read.stores.failures import StoreError
from ..read.stores.listing import Listing, objects_at
from ..read.stores.objects import StoredObject
from ..read.unpacking import Counted, check_archive

if TYPE_CHECKING:
    import rasterio
    import xarray as xr

    from .cf_raster import CfRaster
    from .choosing import ChosenRaster
    from .gdal_raster import GdalRaster

RasterLike = Union[
    str, "os.PathLike[str]", "rasterio.DatasetReader", "xr.Dataset", "xr.DataArray", Sequence[object]
]

_Path = TypeVar("_Path", bound=PurePath)

_RASTER = Role.DATASET | Role.PIXELS
_MARKS = {
    b"II*\0": "gdal",
    b"MM\0*": "gdal",
    b"II+\0": "gdal",
    b"MM\0+": "gdal",
    b"GRIB": "gdal",
    b"CDF": "xarray",
    b"\x89HDF": "xarray",
}


class Tile(NamedTuple):
    given: object  # a Path, a StoredObject, or an open dataset
    crs: CrsLike | None = None
    variables: tuple[str, ...] | None = None  # the bands
    choice: Choice = Choice()
    member: str | None = None  # of a zip

    @contextmanager
    def opened(self, grid: SurfaceGrid, warn: Callable[[str], None]) -> Iterator[ChosenRaster]:
        """Errors name the file."""
        from .choosing import ChosenRaster

        with ExitStack() as cleanup:
            try:
                yield ChosenRaster(self._open(grid, warn, cleanup), self.choice)
            except StoreError:
                raise
            except HealpolyError as error:
                if not isinstance(self.given, (Path, StoredObject)):
                    raise
                name = f"{self.given} ({self.member})" if self.member else self.given
                raise type(error)(f"{name}: {hinted(error)}") from None

    def _open(
        self, grid: SurfaceGrid, warn: Callable[[str], None], cleanup: ExitStack
    ) -> GdalRaster | CfRaster:
        if (data := self.dataset(cleanup)) is not None:
            from .cf_raster import CfRaster

            if is_on_cells(as_dataset(data)):
                is_file = data is not self.given
                hint = (
                    "give it to healpoly convert, zones or plot, or to read_cells"
                    if is_file
                    else "use from_xarray"
                )
                raise HealpolyError(f"it is on cells already, and is no raster: {hint}")
            return CfRaster(data, self.variables, grid, self.crs, warn)
        require("rasterio")
        from .gdal_raster import GdalRaster, open_dataset

        given = self.given.copy if isinstance(self.given, StoredObject) else self.given
        dataset = (
            cleanup.enter_context(open_dataset(given, self.member)) if isinstance(given, Path) else given
        )
        return GdalRaster(dataset, self.variables, grid, self.crs, warn)

    def dataset(self, cleanup: ExitStack) -> xr.Dataset | None:
        """Open it, if it is for xarray."""
        given = self.given
        if not isinstance(given, (Path, StoredObject)):
            return cast("xr.Dataset", given) if is_xarray(given) else None
        if not (
            self.member.lower().endswith(endings(Role.DATASET))
            if self.member
            else _reader_of(given) == "xarray"
        ):
            return None
        require("xarray")
        from ..read.datasets import open_cf

        if isinstance(given, StoredObject) and not given.is_zarr:
            given = given.copy
        if isinstance(given, Path) and (self.member or format_of(given) == GZIP):
            given = _unpacked(given, self.member, cleanup)
        return open_cf(given, cleanup)


def _unpacked(path: Path, member: str | None, cleanup: ExitStack) -> Path:
    """NetCDF is not read from front to back, so it needs a plain file."""
    copy = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="healpoly-"))) / "input.nc"
    with path.open("rb") as file, copy.open("wb") as target, _unpacking_explained():
        if member:
            check_archive(archive := zipfile.ZipFile(file))
            shutil.copyfileobj(archive.open(member), target)
        else:
            packed = Counted(file)
            shutil.copyfileobj(Counted(gzip.GzipFile(fileobj=packed), packed=packed), target)
    return copy


@contextmanager
def _unpacking_explained() -> Iterator[None]:
    try:
        yield
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise HealpolyError(f"it cannot be unpacked ({error}): fetch it again") from None


def tiles_of(
    raster: RasterLike, crs: CrsLike | None, agg: object, choice: Choice | None = None
) -> list[Tile]:
    variables = tuple(agg) if isinstance(agg, Mapping) else None
    return [
        Tile(given, crs, variables, choice or Choice(), member)
        for given in _parts_of(raster)
        for member in (*_members(given),) or (None,)
    ]


def _parts_of(raster: object) -> Sequence[object]:
    if isinstance(raster, (list, tuple)) and raster:
        return [part for each in raster for part in _parts_of(each)]
    if isinstance(raster, StoredObject) or is_xarray(raster) or hasattr(raster, "read_masks"):
        return [raster]
    if not isinstance(raster, (str, os.PathLike)):
        raise HealpolyError(
            f"a {type(raster).__name__} is no raster: give a path, several, a rasterio dataset or an "
            "xarray object"
        )
    if is_address(address := place_of(raster)):
        found = objects_at(address)
        if not (objects := found.objects if found.root is None else _rasters_among(found)):
            raise HealpolyError(f"there is no raster at {shown(address)}")
        return objects
    if not (paths := [Path(address)] if Path(address).is_file() else raster_files(address)):
        raise HealpolyError(f"there is no raster at {raster}")
    return paths


def _members(given: object, unless_tables: bool = False) -> list[str]:
    """Give the rasters in a zip; none if it is no zip."""
    if isinstance(given, StoredObject) and format_of(given.path) == ZIP:
        given = given.copy
    if not isinstance(given, Path) or format_of(given) != ZIP or not zipfile.is_zipfile(given):
        return []
    with _unpacking_explained(), zipfile.ZipFile(given) as archive:
        names = [PurePosixPath(each.filename) for each in archive.infolist() if not each.is_dir()]
    names = [each for each in names if not any(part[0] in "._" for part in each.parts)]
    if unless_tables and any(map(_is_table, names)):
        return []
    return list(map(str, _rasters_of_folder(names, lambda name: _files_by_gdal(given, name))))


def raster_files(text: str) -> list[Path]:
    """Give the rasters that a path, a folder or a glob names."""
    path = Path(text)
    if path.is_dir() and not is_zarr(path):
        stores = [each for each in path.glob("*.zarr") if each.is_dir()]
        found = [
            each
            for each in files_at(path)
            if not any(part[0] in "._" for part in each.relative_to(path).parts)
        ]
        return sorted(stores) or _rasters_of_folder(found, _files_if_raster)
    found = [path] if path.exists() else list(files_at(path))
    return sorted(filter(_reader_of, found)) or _rasters_of_folder(found, _files_if_raster)


def _rasters_of_folder(paths: Sequence[_Path], files_of: Callable[[_Path], Sequence[str]]) -> list[_Path]:
    """Choose by the usual endings. Where no file has one, ``files_of`` tells the rasters and their parts."""
    usual = [each for each in paths if has_role(each, _RASTER)]
    if usual:  # a VRT beside tiles is their mosaic, and would count them again
        return sorted([each for each in usual if format_of(each) != MOSAIC] or usual)
    found, parts = [], set[PurePath]()
    for path in sorted(paths):
        if path not in parts and (files := files_of(path)):
            found.append(path)
            parts.update(path.with_name(name) for name in files)
    return found


def _files_if_raster(path: Path) -> Sequence[str]:
    if not path.is_file():
        return []
    return [path.name] if _reader_of(path) or _members(path, unless_tables=True) else _files_by_gdal(path)


def _files_by_gdal(path: Path, member: PurePath | None = None) -> Sequence[str]:
    last_endings = {ending.lower() for ending in (member or path).suffixes[-2:]}
    if last_endings.intersection(endings(Role.NO_RASTER)) or not find_spec("rasterio"):
        return []
    if member is None and last_endings.difference(endings(Role.TEXT), [".gz"]):
        from ..read.gdal import is_known

        if is_known(path):  # a GeoPackage may hold both features and tiles, and then stands for its features
            return []
    from .gdal_raster import files_of_raster

    return files_of_raster(path, str(member) if member else None)


def _rasters_among(found: Listing) -> list[StoredObject]:
    """Choose as ``raster_files`` does on disk, but leave out a VRT, whose tiles would not come along."""
    if found.root is None or found.is_glob:
        return sorted((each for each in found.objects if _reader_of(each) or _is_raster_zip(each)), key=str)
    below = {each: each.path.relative_to(found.root).parts for each in found.objects}
    stores = {parts[0] for parts in below.values() if len(parts) > 1 and parts[0].endswith(".zarr")}
    if stores:
        return [objects_at(f"{found.root}/{name}/").objects[0] for name in sorted(stores)]
    shown_objects = (each for each, parts in below.items() if not any(part[0] in "._" for part in parts))
    rasters = (each for each in shown_objects if has_role(each.path, _RASTER))
    return sorted((each for each in rasters if format_of(each.path) != MOSAIC), key=str)


def _is_raster_zip(stored: StoredObject) -> bool:
    """Judge by the members' names, which a few small requests give."""
    if format_of(stored.path) != ZIP:
        return False
    with suppress(zipfile.BadZipFile), stored.opened() as file:  # the reader of tables tells what is amiss
        names = list(map(PurePosixPath, zipfile.ZipFile(file).namelist()))
        return bool(_rasters_of_folder(names, lambda _: ())) and not any(map(_is_table, names))
    return False


def rasters_unless_tables(text: str) -> Sequence[Path | StoredObject]:
    """A folder that holds tables too stands for those. NetCDF of points is a table."""
    path = Path(text)
    found: Sequence[Path | StoredObject] = []
    if is_address(text):
        listed = objects_at(text)
        # Each look at an object's first bytes is a request, which the endings of tables spare.
        found = [] if any(_is_table(each.path) for each in listed.objects) else _rasters_among(listed)
    elif text != "-" and not (path.is_dir() and not _reader_of(path) and next(_tables_in(path), None)):
        found = raster_files(text)
    return [] if found and _holds_points(tiles_of(found[:1], None, None)[0]) else found


def _holds_points(tile: Tile) -> bool:
    with suppress(HealpolyError), ExitStack() as cleanup:  # a fault is told when the file is binned
        if (dataset := tile.dataset(cleanup)) is not None:
            from .cf_raster import layouts_of

            return bool(geolocations(dataset)) and not (is_on_cells(dataset) or layouts_of(dataset))
    return False


def _tables_in(folder: Path) -> Iterator[Path]:
    return filter(_is_table, files_at(folder))


def _is_table(path: PurePath) -> bool:
    return any(ending.lower() in endings(Role.OUTRANKS_RASTERS) for ending in path.suffixes)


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
    name = (place if isinstance(place, Path) else place.path).name.lower()
    unpacked = PurePath(name.removesuffix(".gz"))
    if has_role(unpacked, _RASTER):
        return "xarray" if has_role(unpacked, Role.DATASET) else "gdal"
    if format_of(unpacked) == OVERVIEW:
        return None
    if isinstance(place, StoredObject):
        head = place.head[:4]
    else:
        with place.open("rb") as file:
            head = file.read(4)
    return next(
        (reader for mark, reader in _MARKS.items() if head.startswith(mark) and head[3:] < b"H"), None
    )
