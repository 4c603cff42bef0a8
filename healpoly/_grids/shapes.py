"""Features as plain arrays of edges and points: the form that a cover works on."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._kernels.errors import HealpolyError
from . import wkb
from .checks import SWAPPED_AXES, is_missing, real_number

LINE = -1  # in place of a polygon's number

_FARTHEST_LONGITUDE = 1080
_ROUNDING = 1e-9  # real files hold latitudes such as −90.00000000000001


class Shapes(NamedTuple):
    """In ascending order of features. A polygon's inside is where its edges give an odd crossing count."""

    edges: np.ndarray  # rows x0, y0, x1, y1
    edge_feature: np.ndarray
    edge_polygon: np.ndarray
    points: np.ndarray  # rows x, y
    point_feature: np.ndarray
    features: int

    def part(self, start: int, stop: int) -> Shapes:
        """The features from ``start``, numbered from 0."""
        edges = slice(*np.searchsorted(self.edge_feature, [start, stop]))
        points = slice(*np.searchsorted(self.point_feature, [start, stop]))
        return Shapes(
            self.edges[:, edges],
            self.edge_feature[edges] - start,
            self.edge_polygon[edges],
            self.points[:, points],
            self.point_feature[points] - start,
            stop - start,
        )


class Paths(NamedTuple):
    """Shapes that still know their rings and lines, as reprojecting needs."""

    shapes: Shapes
    edge_path: np.ndarray


def read_paths(geometries: Iterable[bytes | None]) -> Paths:
    """A feature for each WKB. Its coordinates may be in any CRS."""
    paths, path_owners, points, point_owners = [np.empty((1, 2))], [(0, 0)], [np.empty((0, 2))], []
    polygons = features = 0
    for data in geometries:
        parts = wkb.read(data)
        for rings in parts.polygons:
            paths += [ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[:1]]) for ring in rings]
            path_owners += [(features, polygons)] * len(rings)
            polygons += 1
        paths += parts.lines
        path_owners += [(features, LINE)] * len(parts.lines)
        points += parts.points
        point_owners += [features] * len(parts.points)
        features += 1
    vertices = np.concatenate(paths).T
    path = np.repeat(np.arange(len(paths), dtype=np.int64), [len(each) for each in paths])
    starts = np.flatnonzero(path[1:] == path[:-1])
    feature, polygon = np.array(path_owners, np.int64)[path[starts]].T
    edges = np.concatenate([vertices[:, starts], vertices[:, starts + 1]])
    shapes = Shapes(
        edges, feature, polygon, np.concatenate(points).T, np.array(point_owners, np.int64), features
    )
    return Paths(shapes, path[starts])


def in_degrees(shapes: Shapes, first_feature: int = 0) -> Shapes:
    """Check that the coordinates are longitudes and latitudes."""
    for values, feature in ((shapes.edges, shapes.edge_feature), (shapes.points, shapes.point_feature)):
        good = (np.abs(values[1::2]) <= 90 + _ROUNDING) & (np.abs(values[::2]) <= _FARTHEST_LONGITUDE)
        if not good.all():
            column, end = np.argwhere(~good.T)[0]
            x, y = values[2 * end : 2 * end + 2, column]
            where = f"geometry {first_feature + feature[column]} has the vertex ({x:g}, {y:g})"
            if not np.isfinite([x, y]).all():
                raise HealpolyError(f"{where}, which is not finite: repair the geometry")
            cause = "latitude is beyond ±90" if abs(y) > 90 else f"longitude is beyond ±{_FARTHEST_LONGITUDE}"
            raise HealpolyError(f"{where}, whose {cause}. {SWAPPED_AXES}")
        np.clip(values[1::2], -90, 90, out=values[1::2])
    return shapes


def read_geometries(geometry: Any) -> Shapes:
    """From a shapely geometry or WKB, or from several."""
    crs = getattr(geometry, "crs", None)
    if crs is not None and not crs.is_geographic:
        raise HealpolyError(f"the geometries are in {crs.name}, not in degrees: use healpoly.cover_features")
    geometry = geometry.geometry if hasattr(geometry, "columns") else geometry
    several = isinstance(geometry, Iterable) and not isinstance(
        geometry, (bytes, bytearray, memoryview, str, dict)
    )
    return in_degrees(read_paths(map(_as_wkb, geometry if several else [geometry])).shapes)


def _as_wkb(geometry: Any) -> bytes | None:
    if is_missing(geometry):
        return None
    data = getattr(geometry, "wkb", geometry)
    if not isinstance(data, (bytes, bytearray, memoryview)):
        raise HealpolyError(f"a {type(geometry).__name__} is no geometry: give a shapely geometry or WKB")
    return bytes(data)


def ring_shapes(lon: Any, lat: Any) -> Shapes:
    """One polygon, from a ring that is not closed."""
    edges = np.array([lon, lat, np.roll(lon, -1), np.roll(lat, -1)], float)
    zeros = np.zeros(len(lon), np.int64)
    return Shapes(edges, zeros, zeros, np.empty((2, 0)), zeros[:0], 1)


def checked_box(box: Sequence[float]) -> tuple[float, float, float, float]:
    """West, south, east, north. An east below the west means across the antimeridian."""
    if isinstance(box, str) or len(box) != 4:
        raise HealpolyError(f"the box is {box!r}: give four numbers, west, south, east and north")
    limit = _FARTHEST_LONGITUDE
    west, south, east, north = (real_number(value, "a side of the box", -np.inf, np.inf) for value in box)
    if max(abs(south), abs(north)) > 90 or max(abs(west), abs(east)) > limit:
        raise HealpolyError(f"the box {west:g},{south:g},{east:g},{north:g} is off the globe. {SWAPPED_AXES}")
    if south > north:
        raise HealpolyError(
            f"the box's south, {south:g}, is above its north: the order is west, south, east, north"
        )
    return west, south, east, north


def box_width(west: float, east: float) -> float:
    return min(east - west, 360) if east >= west else (east - west) % 360


def box_shapes(west: float, south: float, east: float, north: float) -> Shapes:
    east = east if 0 <= east - west <= 360 else west + box_width(west, east)
    return ring_shapes([west, east, east, west], [south, south, north, north])
