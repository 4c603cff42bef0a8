"""Where a CF variable lies: its longitudes and latitudes, their bounds, and its CRS."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .cf_values import decoded

if TYPE_CHECKING:
    import pyproj
    import xarray as xr

LONGITUDE = re.compile(r"degrees?_?e(ast)?|(nav_)?lon(g|gitude|2d)?")
LATITUDE = re.compile(r"degrees?_?n(orth)?|(nav_)?lat(itude|2d)?")

_TEXTS_OF_CRS = (
    *("crs_wkt", "spatial_ref", "proj4text", "proj4", "proj4_params", "proj4_string"),
    *("epsg_code", "srid"),
)


class Geolocation(NamedTuple):
    """The variables that give each pixel or point a longitude and a latitude of its own."""

    lon: Hashable
    lat: Hashable


def is_named(
    name: Hashable,
    variable: xr.Variable,
    pattern: re.Pattern[str],
    keys: Sequence[str] = ("units", "standard_name", "axis", "name"),
) -> bool:
    words = {**variable.attrs, "name": name}
    if str(words.get("standard_name")).startswith("grid_") and pattern in (LONGITUDE, LATITUDE):
        return False  # round a rotated pole
    return any(pattern.fullmatch(str(words.get(key)).strip().lower()) for key in keys)


def named_by(variable: xr.Variable, key: str) -> list[str]:
    """Give the variables that an attribute such as "coordinates" names, without their groups."""
    text = variable.attrs.get(key, variable.encoding.get(key)) or ""
    return [word.rpartition("/")[2].rstrip(":") for word in str(text).split()]


def geolocations(dataset: xr.Dataset) -> list[Geolocation]:
    """Give each longitude and latitude on the same dimensions: the likeliest first, and no bounds."""
    variables = dataset.variables
    bounds = {name for each in variables.values() for name in named_by(each, "bounds")}

    def found(pattern: re.Pattern[str]) -> list[Hashable]:
        names = [
            name
            for name, each in variables.items()
            if name not in bounds and each.dtype.kind in "iuf" and is_named(name, each, pattern)
        ]
        return sorted(names, key=lambda n: (not pattern.fullmatch(str(n).lower()), n not in dataset.coords))

    longitudes, latitudes = found(LONGITUDE), found(LATITUDE)
    return [
        Geolocation(x, y) for y in latitudes for x in longitudes if variables[x].dims == variables[y].dims
    ]


def bounds_of(dataset: xr.Dataset, name: Hashable) -> xr.Variable | None:
    """Give the corners of a coordinate's pixels. Sentinel-5P and some CMIP files show them only by name."""
    own = dataset.variables[name]
    for each in [*named_by(own, "bounds"), f"{name}_bounds", f"{name}_bnds", f"vertices_{name}"]:
        bounds = dataset.variables.get(each)
        if bounds is not None and set(bounds.dims) > set(own.dims) and bounds.ndim == own.ndim + 1:
            return bounds
    return None


def degrees_of(variable: xr.Variable, centres: xr.Variable) -> np.ma.MaskedArray:
    """Read a coordinate, or the bounds of ``centres``, whose unit they share."""
    unit = str(variable.attrs.get("units", centres.attrs.get("units")))
    return decoded(variable) * np.degrees(1.0) if unit.startswith("rad") else decoded(variable)


def stated_systems(mapping: Mapping[str, object]) -> dict[str, pyproj.CRS]:
    """Give each CRS that a grid mapping states, by the attribute that it stands in."""
    import pyproj

    stated = {}
    for key in _TEXTS_OF_CRS:
        with suppress(pyproj.exceptions.CRSError):
            if isinstance(text := mapping.get(key), str):
                stated[key] = pyproj.CRS(text)
    if mapping.get("grid_mapping_name", "healpix") != "healpix":
        parameters = {key: value for key, value in mapping.items() if key not in _TEXTS_OF_CRS}
        with suppress(pyproj.exceptions.CRSError, KeyError):
            stated["CF parameters"] = pyproj.CRS.from_cf(parameters)
    return stated
