"""The one way from any CRS to a grid's longitudes and latitudes, through pyproj.

x is the longitude or easting and y the latitude or northing, in the CRS's own unit and sense, whatever
order its definition gives them. pyproj is loaded only for a CRS other than plain degrees.
"""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Union

import numpy as np

from ...errors import HealpolyError
from .transforms import Transform, forgiving_at_rim

if TYPE_CHECKING:
    import pyproj

CrsLike = Union[str, int, dict, "pyproj.CRS"]

PLAIN_DEGREES = ("EPSG:4326", "OGC:CRS84")


def crs_text(crs: CrsLike | None) -> str | None:
    """Turn any spelling of a CRS into checked text, which can key a cache and be sent to a worker."""
    if crs is None or (isinstance(crs, str) and crs in PLAIN_DEGREES):
        return crs
    return _parsed(crs).srs


def same_crs(first: str | None, second: str | None) -> bool:
    """Tell whether two CRSs are the same, apart from the order of their axes."""
    if first == second or (first in PLAIN_DEGREES and second in PLAIN_DEGREES):
        return True
    if first is None or second is None:
        return False
    return _parsed(first).equals(_parsed(second), ignore_axis_order=True)


def agreed_crs(own: CrsLike | None, given: CrsLike | None) -> str | None:
    """Give a geometry's own CRS, or the given one where it has none."""
    if own is not None and given is not None and not same_crs(crs_text(own), crs_text(given)):
        raise HealpolyError(
            f"the geometry is in {_parsed(own).name}, not in {_parsed(given).name}: leave the CRS out"
        )
    return crs_text(given if own is None else own)


@functools.lru_cache(maxsize=32)
def is_in_degrees(crs: str | None) -> bool:
    if crs is None or crs in PLAIN_DEGREES:
        return True
    return _parsed(crs).axis_info[0].unit_name.lower().startswith("degree")


@functools.lru_cache(maxsize=32)
def is_geocentric(crs: str | None) -> bool:
    return crs is not None and crs not in PLAIN_DEGREES and _parsed(crs).is_geocentric


@functools.lru_cache(maxsize=32)
def transform_between(source: str | None, target: str, forgiving: bool = True) -> Transform | None:
    """Give the transform, or None where nothing needs doing. Coordinates without a CRS are the target's.

    Unless ``forgiving``, a point that rounding put outside a world map's rim fails too.
    """
    if source is None or same_crs(source, target):
        return None
    if is_geocentric(source):
        raise HealpolyError(
            f"the CRS {_parsed(source).name!r} is geocentric, so x and y alone are no place: "
            "give the points as geometry with Z, or correct the CRS"
        )
    transformer = _transformer(source, target)
    swap_in, swap_out = map(_has_latitude_first, (transformer.source_crs, transformer.target_crs))

    def transform(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first, second = _run(transformer, y, x) if swap_in else _run(transformer, x, y)
        return (second, first) if swap_out else (first, second)

    return forgiving_at_rim(transform) if forgiving and _parsed(source).is_projected else transform


def from_geocentric(xyz: np.ndarray, source: str, target: str) -> np.ndarray:
    """Turn points in space, of shape (points, 3), into places of shape (points, 2).

    A point that is all NaN stays so.
    """
    if (np.isnan(xyz[:, 2]) & ~np.isnan(xyz[:, 0])).any():
        raise HealpolyError(
            f"the CRS {_parsed(source).name!r} is geocentric, but a geometry has no Z: correct the CRS"
        )
    lon, lat, _ = _run(_transformer(source, target), *xyz.T)
    return np.where(np.isnan(xyz[:, :1]), np.nan, np.stack([lon, lat], axis=1))


def _parsed(crs: CrsLike) -> pyproj.CRS:
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise HealpolyError(f"{crs!r:.80} is not a CRS: give a code such as EPSG:31370") from None


@functools.lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> pyproj.Transformer:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise HealpolyError(
            f"there is no way from the CRS {_parsed(source).name!r} to the grid's longitudes and "
            "latitudes: check the CRS, and the grid's ellipsoid"
        ) from None


def _has_latitude_first(crs: pyproj.CRS | None) -> bool:
    """``always_xy`` leaves alone the planetocentric CRSs, and those whose longitudes run west."""
    return crs is not None and not crs.is_projected and crs.axis_info[0].direction in ("north", "south")


def _run(transformer: pyproj.Transformer, *axes: np.ndarray) -> tuple[np.ndarray, ...]:
    # pyproj takes an array of one value for a scalar, with a warning; it leaves a list alone.
    given = [axis.tolist() for axis in axes] if axes[0].size == 1 else axes
    return tuple(np.asarray(axis, float) for axis in transformer.transform(*given))
