"""The output formats, by a file's ending."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from ..._core.errors import HealpolyError
from ..read.stores.addresses import is_address


class Format(NamedTuple):
    name: str  # GDAL's, where it writes the format
    tokens: bool  # its readers would round an int64
    modules: tuple[str, ...] = ()  # that it needs
    extra: str = ""  # which installs them
    only_cells: bool = False

    def require_extra(self) -> None:
        for module in self.modules:
            if find_spec(module) is None:
                raise HealpolyError(f'this needs {module}: install healpoly with the extra "{self.extra}"')


CSV = Format("CSV", tokens=True)
PARQUET = Format("Parquet", tokens=False)
GEOPACKAGE = Format("GPKG", tokens=False)
FLATGEOBUF = Format("FlatGeobuf", tokens=False)
GEOJSON = Format("GeoJSON", tokens=True)
SHAPEFILE = Format("ESRI Shapefile", tokens=True)
NETCDF = Format("NetCDF", tokens=False, modules=("xarray", "netCDF4"), extra="xarray", only_cells=True)
ZARR = Format("Zarr", tokens=False, modules=("xarray", "zarr"), extra="xarray", only_cells=True)
PMTILES = Format("PMTiles", tokens=True, modules=("pmtiles",), extra="web", only_cells=True)
PAGE = Format("HTML", tokens=True, modules=("maplibre", "pmtiles"), extra="web")  # only for --plot

_BY_ENDING = {
    ".gpkg": GEOPACKAGE,
    ".parquet": PARQUET,
    ".geoparquet": PARQUET,
    ".fgb": FLATGEOBUF,
    ".geojson": GEOJSON,
    ".json": GEOJSON,
    ".shp": SHAPEFILE,
    ".csv": CSV,
    ".nc": NETCDF,
    ".zarr": ZARR,
    ".pmtiles": PMTILES,
}


def refuse_address(path: Path) -> None:
    if len(path.parts) > 1 and is_address(f"{path.parts[0]}//"):
        raise HealpolyError("an output cannot go to an address: write it here, and copy it there")


def format_of(path: Path) -> Format:
    refuse_address(path)
    if path.suffix.lower() not in _BY_ENDING:
        raise HealpolyError(
            f"the output's format follows its ending: end {path.name} in {', '.join(_BY_ENDING)}"
        )
    return _BY_ENDING[path.suffix.lower()]
