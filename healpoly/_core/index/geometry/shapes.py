"""Features as plain arrays of edges and points: the form that a cover works on."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...engine.checks import SWAPPED_AXES, real_number
from ...errors import HealpolyError
from . import wkb

Box = tuple[float, float, float, float]  # west, south, east, north

LINE = -1  # in place of a polygon's number

_FARTHEST_LONGITUDE = 1080
_ROUNDING = 1e-9  # real files hold latitudes such as −90.00000000000001


class Shapes(NamedTuple):
    """Holds edges and points, in ascending order of features.

    A polygon's inside is where its edges give an odd crossing count.
    """

    edges: np.ndarray  # rows x0, y0, x1, y1
    edge_feature: np.ndarray
    edge_polygon: np.ndarray  # the ring that is its shell, or LINE
    edge_ring: np.ndarray  # a number for each ring and line, ascending
    points: np.ndarray  # rows x, y
    point_feature: np.ndarray
    features: int

    def part(self, start: int, stop: int) -> Shapes:
        """Give the features from ``start``, numbered from 0."""
        chosen = self.with_edges(slice(*np.searchsorted(self.edge_feature, [start, stop])))
        points = slice(*np.searchsorted(self.point_feature, [start, stop]))
        return chosen._replace(
            edge_feature=chosen.edge_feature - start,
            points=self.points[:, points],
            point_feature=self.point_feature[points] - start,
            features=stop - start,
        )

    def with_edges(self, rows: np.ndarray | slice) -> Shapes:
        return self._replace(
            edges=self.edges[:, rows],
            edge_feature=self.edge_feature[rows],
            edge_polygon=self.edge_polygon[rows],
            edge_ring=self.edge_ring[rows],
        )

    def as_one_feature(self) -> Shapes:
        return self._replace(
            edge_feature=np.zeros_like(self.edge_feature),
            point_feature=np.zeros_like(self.point_feature),
            features=1,
        )


def read_shapes(geometries: Iterable[bytes | None]) -> Shapes:
    """Make a feature of each WKB. Its coordinates may be in any CRS."""
    paths, path_owners, points, point_owners = [np.empty((1, 2))], [(0, 0)], [np.empty((0, 2))], []
    features = 0
    for data in geometries:
        parts = wkb.read(data)
        for rings in parts.polygons:
            path_owners += [(features, len(paths))] * len(rings)
            paths += [ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[:1]]) for ring in rings]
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
    point_feature = np.array(point_owners, np.int64)
    return Shapes(edges, feature, polygon, path[starts], np.concatenate(points).T, point_feature, features)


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


def ring_shapes(lon: Sequence[float] | np.ndarray, lat: Sequence[float] | np.ndarray) -> Shapes:
    """Make one polygon from a ring that is not closed."""
    edges = np.array([lon, lat, np.roll(lon, -1), np.roll(lat, -1)], float)
    zeros = np.zeros(len(lon), np.int64)
    return Shapes(edges, zeros, zeros, zeros, np.empty((2, 0)), zeros[:0], 1)


def checked_box(box: Sequence[float]) -> Box:
    """Give west, south, east and north. An east below the west means across the antimeridian."""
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


def in_box(lon: np.ndarray, lat: np.ndarray, box: Box) -> np.ndarray:
    """The sides count as inside, and NaN as outside."""
    west, south, east, north = box
    inside = np.zeros(len(lon), bool)
    reach = np.nanmax(np.abs(lon), initial=0) + max(abs(west), abs(east)) + 360 * (west > east)
    for turn in (turn for turn in range(-1080, 1081, 360) if abs(turn) <= reach):
        if west <= east:
            inside |= (lon + turn >= west) & (lon + turn <= east)
        else:
            inside |= (lon + turn >= west) & (lon + turn - 360 <= east)
            inside |= (lon + turn <= east) & (lon + turn + 360 >= west)
    return inside & (lat >= south) & (lat <= north)


def box_width(west: float, east: float) -> float:
    return min(east - west, 360) if east >= west else (east - west) % 360


def box_shapes(west: float, south: float, east: float, north: float) -> Shapes:
    east = east if 0 <= east - west <= 360 else west + box_width(west, east)
    return ring_shapes([west, east, east, west], [south, south, north, north])
