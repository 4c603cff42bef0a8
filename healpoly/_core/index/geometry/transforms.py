"""A *transform* is a function from arrays of x and y in one CRS to those in another.

It comes from pyproj or from QGIS. What healpoly needs to know of it is found by trying it, so both agree.
"""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

# The results are not finite where the transform fails.
Transform = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]

_NUDGES = (1e-12, 1e-9, 1e-7, 1e-5)  # of a point's distance from the origin; Robinson's tables need the last
_PROBES = np.array([[0.0, 100.0, -100.0, 50.0], [0.0, 0.0, 30.0, -60.0]])
_DEGREES_PER_UNIT = (1.0, 0.9, -1.0, -0.9)  # degrees and grads, eastward and westward


class Meridians(NamedTuple):
    """In a geographic CRS the longitude is ``origin + scale · x``, but for the datum's small shift."""

    origin: float
    scale: float

    @property
    def turn(self) -> float:
        """Give the way once round the globe, in the CRS's unit."""
        return round(360 / abs(self.scale))


def wrapped(lon: np.ndarray) -> np.ndarray:
    return (lon + 180) % 360 - 180


def within_half_turn(lon: np.ndarray) -> np.ndarray:
    """Wrap only the longitudes beyond ±180, so that the others keep their bits."""
    return np.where(beyond, wrapped(lon), lon) if (beyond := np.abs(lon) > 180).any() else lon


def meridians_of(to_degrees: Transform | None) -> Meridians | None:
    """Give None unless the CRS is a geographic one with the usual poles."""
    if to_degrees is None:
        return Meridians(0.0, 1.0)
    lon, _ = to_degrees(_PROBES[0], _PROBES[1])
    if np.isfinite(lon).all():
        for scale in _DEGREES_PER_UNIT:
            if (np.abs(wrapped(lon - lon[0] - scale * _PROBES[0])) < 0.1).all():
                return Meridians(float(lon[0]), scale)
    return None


def cylinder_meridians(to_degrees: Transform) -> Meridians | None:
    """Give None unless the CRS is a projection whose longitudes follow from x alone, as Mercator's do."""
    x, y = _PROBES * [[2e4], [8e4]]
    lon, _ = to_degrees(x, y)
    with np.errstate(invalid="ignore"):
        scale = float(wrapped(lon[1] - lon[0]) / x[1])
        is_linear = (np.abs(wrapped(lon - lon[0] - scale * x)) < 1e-3 * abs(scale * x[1])).all()
    return Meridians(float(lon[0]), scale) if is_linear else None


def forgiving_at_rim(to_degrees: Transform) -> Transform:
    """Rounding puts points of a world map's rim just outside it: take those as on it."""

    def transform(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lon, lat = to_degrees(x, y)
        failed = np.flatnonzero(~np.isfinite(lon))
        failed = failed[np.isfinite(x[failed]) & np.isfinite(y[failed])]
        for nudge in _NUDGES:
            for east, north in ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)):
                if not len(failed):
                    return lon, lat
                step = nudge * np.hypot(x[failed], y[failed])
                lon[failed], lat[failed] = to_degrees(x[failed] + east * step, y[failed] + north * step)
                failed = failed[~np.isfinite(lon[failed])]
        return lon, lat

    return transform


def unit_vectors(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    lon, lat = np.radians(lon), np.radians(lat)
    return np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
