"""Every format of file that healpoly knows, with its endings, in one table.

A reader goes by a file's first bytes where it can. The ending decides all that comes before that: which files
of a folder or an archive are meant, which files belong beside one, and what an output is to be. Whoever needs
such a list asks ``endings`` for it, so that no two lists can disagree.
"""

from __future__ import annotations

import functools
from enum import Flag, auto
from importlib.util import find_spec
from pathlib import PurePath
from typing import NamedTuple

from .errors import HealpolyError


class Role(Flag):
    """What an ending tells about a file."""

    NONE = 0

    # Who reads it, where its first bytes do not tell.
    TEXT = auto()
    JSON = auto()
    LAYERS = auto()  # GDAL, as features
    PIXELS = auto()  # GDAL, as a raster
    DATASET = auto()  # xarray

    # A folder stands for its parts. Only without any does it stand for its spare parts, and only without
    # those for its datasets: beside a better kind of file, these are notes or results.
    PART = auto()
    SPARE_PART = auto()

    MEMBER = auto()  # in an archive, it may be the table that is meant
    OUTRANKS_RASTERS = auto()  # a folder or an archive that holds one stands for its tables
    NO_RASTER = auto()  # so GDAL, which is slow to load, need not be asked whether it is one
    STREAMED = auto()  # from an address, it is read from front to back without a copy

    OUTPUT = auto()  # tables are written in it
    MAP = auto()  # maps are drawn in it


class Format(NamedTuple):
    """What holds for a format under all its endings.

    An ending of a file beside another replaces that one's, or is added to its whole name after a "+".
    """

    name: str  # GDAL's, where it writes the format
    tokens: bool = False  # its readers would round an int64, so cells are written as tokens
    only_cells: bool = False  # it holds values by cell, and no other rows
    has_layer_record: bool = False  # GDAL finds healpoly's record in the file itself
    modules: tuple[str, ...] = ()  # what it needs to be written
    extra: str = ""  # which installs them
    parts: tuple[str, ...] = ()  # files beside it, without which it cannot be read
    sidecars: tuple[str, ...] = ()  # files beside it that change its meaning
    caches: tuple[str, ...] = ()  # files beside it that other programs make, and an overwrite outdates

    def require_extra(self) -> None:
        for module in self.modules:
            if find_spec(module) is None:
                raise HealpolyError(f'this needs {module}: install healpoly with the extra "{self.extra}"')


CSV = Format("CSV", tokens=True)
PARQUET = Format("Parquet", has_layer_record=True)
GEOPACKAGE = Format("GPKG", has_layer_record=True, caches=("+-wal", "+-shm", "+-journal"))
FLATGEOBUF = Format("FlatGeobuf", has_layer_record=True)
GEOJSON = Format("GeoJSON", tokens=True, has_layer_record=True)
SHAPEFILE = Format(
    "ESRI Shapefile",
    tokens=True,
    parts=(".shx", ".dbf"),
    sidecars=(".prj", ".cpg"),
    caches=(".qix", ".qpj", ".sbn", ".sbx"),
)
NETCDF = Format("NetCDF", only_cells=True, modules=("xarray", "netCDF4"), extra="xarray")
ZARR = Format("Zarr", only_cells=True, modules=("xarray", "zarr"), extra="xarray")
PMTILES = Format("PMTiles", tokens=True, only_cells=True, modules=("pmtiles",), extra="web")
GEOTIFF = Format("GTiff", sidecars=(".tfw", "+.aux.xml", "+.msk"), caches=("+.ovr",))
PAGE = Format("HTML", tokens=True, modules=("maplibre", "pmtiles"), extra="web")
MOSAIC = Format("VRT")
OVERVIEW = Format("Overview")
MAPINFO = Format("MapInfo", parts=(".dat", ".map", ".id"))
GZIP = Format("gzip")
ZIP = Format("zip")
ZIPPED_LAYERS = Format("Zipped layers")
_UNKNOWN = Format("")
_ESRI_SIDECARS = (".prj", "+.aux.xml")

_TABLE = Role.MEMBER | Role.NO_RASTER
_SURE_TABLE = _TABLE | Role.OUTRANKS_RASTERS

_FORMATS = (
    (GEOPACKAGE, ".gpkg", Role.LAYERS | Role.MEMBER | Role.OUTRANKS_RASTERS | Role.OUTPUT),
    (PARQUET, ".parquet .geoparquet .parq .pq", _SURE_TABLE | Role.PART | Role.OUTPUT),
    (FLATGEOBUF, ".fgb", Role.LAYERS | _SURE_TABLE | Role.OUTPUT),
    (GEOJSON, ".geojson", Role.JSON | _SURE_TABLE | Role.OUTPUT),
    (GEOJSON, ".json", Role.JSON | _TABLE | Role.OUTPUT),
    (SHAPEFILE, ".shp", Role.LAYERS | _SURE_TABLE | Role.OUTPUT),
    (CSV, ".csv", Role.TEXT | _SURE_TABLE | Role.PART | Role.STREAMED | Role.OUTPUT),
    (NETCDF, ".nc", Role.DATASET | Role.OUTPUT),
    (NETCDF, ".nc4 .cdf", Role.DATASET),
    (ZARR, ".zarr", Role.DATASET | Role.OUTPUT),
    (PMTILES, ".pmtiles", Role.OUTPUT),
    (Format("TSV"), ".tsv", Role.TEXT | _SURE_TABLE | Role.PART | Role.STREAMED),
    (Format("Text"), ".psv .xyz", Role.TEXT | _TABLE),
    (Format("Text"), ".txt", Role.TEXT | Role.MEMBER),
    (Format("Text"), ".dat", Role.TEXT),
    (MAPINFO, ".tab", Role.TEXT | _TABLE),  # unless it starts as MapInfo's do, it is text with tabs
    (Format("MapInfo", parts=(".mid",)), ".mif", Role.NONE),
    (Format("Arrow"), ".feather .arrow .ipc", _TABLE | Role.SPARE_PART),
    (Format("JSON Lines"), ".jsonl .ndjson .geojsonl .geojsons", Role.JSON | _TABLE | Role.SPARE_PART),
    (Format("Excel"), ".xlsx .xls", _TABLE),
    (Format("XML"), ".kml .gpx", Role.LAYERS | _TABLE),
    (Format("GML", sidecars=(".xsd",)), ".gml", Role.LAYERS | _TABLE),
    (ZIPPED_LAYERS, ".ods .kmz", Role.NO_RASTER),
    (GZIP, ".gz", Role.PART),
    (ZIP, ".zip", Role.PART | Role.NO_RASTER),
    (GEOTIFF, ".tif .tiff", Role.PIXELS),
    (MOSAIC, ".vrt", Role.PIXELS),
    (Format("AAIGrid", sidecars=_ESRI_SIDECARS), ".asc", Role.PIXELS),
    (Format("EHdr", parts=(".hdr",), sidecars=_ESRI_SIDECARS), ".bil", Role.PIXELS),
    (Format("GRIB"), ".grib .grib2 .grb .grb2", Role.PIXELS),
    (Format("Raster"), ".img .jp2 .hgt .grd", Role.PIXELS),
    (OVERVIEW, ".ovr", Role.NO_RASTER),  # a smaller copy of the raster beside it
    (Format("Picture"), ".png .pdf .svg .jpg .jpeg", Role.MAP),
    (PAGE, ".html", Role.MAP),
)
_BY_ENDING = {ending: (format, roles) for format, names, roles in _FORMATS for ending in names.split()}


@functools.cache
def endings(roles: Role) -> tuple[str, ...]:
    """Give the endings that have any of these roles."""
    return tuple(ending for ending, (_, its_roles) in _BY_ENDING.items() if its_roles & roles)


def has_role(path: PurePath, roles: Role) -> bool:
    """Tell whether the path's ending has any of these roles."""
    return path.suffix.lower() in endings(roles)


def format_of(path: PurePath) -> Format:
    """Give the format that the path's ending names; for an unknown ending, one without a name."""
    format, _ = _BY_ENDING.get(path.suffix.lower(), (_UNKNOWN, Role.NONE))
    return format
