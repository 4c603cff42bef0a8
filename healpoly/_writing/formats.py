"""The output formats, by a file's ending."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from .._errors import HealpolyError


class Format(NamedTuple):
    name: str  # GDAL's, where it writes the format
    tokens: bool  # its readers would round an int64


CSV = Format("CSV", tokens=True)
PARQUET = Format("Parquet", tokens=False)
GEOPACKAGE = Format("GPKG", tokens=False)
FLATGEOBUF = Format("FlatGeobuf", tokens=False)
GEOJSON = Format("GeoJSON", tokens=True)
SHAPEFILE = Format("ESRI Shapefile", tokens=True)

_BY_ENDING = {
    ".gpkg": GEOPACKAGE,
    ".parquet": PARQUET,
    ".geoparquet": PARQUET,
    ".fgb": FLATGEOBUF,
    ".geojson": GEOJSON,
    ".json": GEOJSON,
    ".shp": SHAPEFILE,
    ".csv": CSV,
}


def format_of(path: Path) -> Format:
    if path.suffix.lower() not in _BY_ENDING:
        raise HealpolyError(
            f"the output's format follows its ending: end {path.name} in {', '.join(_BY_ENDING)}"
        )
    return _BY_ENDING[path.suffix.lower()]
