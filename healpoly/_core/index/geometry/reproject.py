"""Carry shapes from any CRS to longitude and latitude, keeping the course of their edges.

An edge is straight in its own CRS, or else a geodesic. Either way it is halved until its image is straight
in longitude and latitude. A geographic or cylindrical CRS keeps its whole turns. Otherwise edges are cut at
the antimeridian, and each ring is closed along it, up to a pole that the ring holds.
"""

from __future__ import annotations

from typing import Callable, NamedTuple, cast

import numpy as np

from ...engine.grouping import starts_of_runs
from ...errors import HealpolyError, warn
from ..cells.surface_grid import SurfaceGrid, constants_of
from .geodesic import halfway
from .rims import without_stray_holes
from .shapes import LINE, Shapes, in_degrees
from .straightness import surely_straight
from .transforms import (
    Meridians,
    Transform,
    cylinder_meridians,
    meridians_of,
    unit_vectors,
    within_half_turn,
    wrapped,
)

EDGES = ("planar", "geodesic")

_LONGEST_EDGE = 2.0  # degrees: an S-shaped edge looks straight at its middle
MOST_HALVINGS = 40  # an edge through a pole never becomes short in longitude
_SUSPECT_SPAN = 300  # degrees

# From edges in their own coordinates and their features, to their middles: in those, and in degrees.
_Middles = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


class EdgeRule(NamedTuple):
    """How coordinates and the edges between them lie on the globe."""

    to_degrees: Transform | None  # None for the grid's own longitudes and latitudes
    edges: str | None = None  # one of EDGES; "spherical" for great circles; None for planar, unasked
    first_feature: int = 0  # messages count from it
    warn: Callable[[str], None] = warn


def in_grid_degrees(
    shapes: Shapes, edge_rule: EdgeRule, grid: SurfaceGrid, level: int, sound_holes: bool = False
) -> Shapes:
    """``sound_holes`` promises that each lies within its shell, and apart from the others."""
    # In degrees: a thousandth of a cell, but no more than some metres and no less than a millimetre.
    tolerance = min(max(1e-3 * np.degrees(np.sqrt(grid.area(level)) / constants_of(grid).radius), 1e-8), 1e-4)
    shapes = followed_to_degrees(shapes, edge_rule, grid, tolerance)
    return shapes if sound_holes else without_stray_holes(shapes)


def followed_to_degrees(shapes: Shapes, edge_rule: EdgeRule, grid: SurfaceGrid, tolerance: float) -> Shapes:
    """Give the shapes in degrees, with edges that stray from their true course by ``tolerance`` degrees at
    most.
    """
    if edge_rule.edges in ("geodesic", "spherical"):
        flattening = constants_of(grid).figure.flattening if edge_rule.edges == "geodesic" else 0.0
        return _along_geodesics(shapes, edge_rule, flattening, tolerance)
    meridians = meridians_of(edge_rule.to_degrees)
    if edge_rule.to_degrees is None:
        result = in_degrees(shapes, edge_rule.first_feature)
    else:
        result = _reprojected(shapes, edge_rule, meridians, tolerance)
    if meridians and edge_rule.edges is None:
        _warn_of_long_way(shapes, edge_rule, meridians)
    return result


def _warn_of_long_way(shapes: Shapes, edge_rule: EdgeRule, meridians: Meridians) -> None:
    span = np.abs((shapes.edges[2] - shapes.edges[0]) * meridians.scale)
    long = np.flatnonzero((span > _SUSPECT_SPAN) & (span < 360 - 1e-6))
    long = long[np.abs(shapes.edges[1::2, long] * meridians.scale).min(axis=0) < 90 - 1e-6]  # not on a pole
    if len(long):
        start, _, stop, _ = shapes.edges[:, long[0]]
        edge_rule.warn(
            f"geometry {edge_rule.first_feature + shapes.edge_feature[long[0]]} has an edge from longitude "
            f"{start:g} to {stop:g}, which goes the long way round the globe: ask for geodesic edges to "
            "cross 180°, or for planar ones if that is meant"
        )


def _degrees(xy: np.ndarray, feature: np.ndarray, edge_rule: EdgeRule) -> np.ndarray:
    """Give the points in degrees, with longitudes within ±180."""
    if edge_rule.to_degrees is None or not xy.size:
        lon, lat = xy
    else:
        lon, lat = edge_rule.to_degrees(xy[0].copy(), xy[1].copy())
    if (bad := ~(np.isfinite(lon) & (np.abs(lat) <= 90 + 1e-9))).any():
        x, y = xy[:, bad.argmax()]
        raise HealpolyError(
            f"geometry {edge_rule.first_feature + feature[bad.argmax()]} reaches ({x:g}, {y:g}), "
            "which is off "
            "the globe in its CRS: check the CRS, and whether the axes are swapped"
        )
    return np.array([within_half_turn(lon), np.clip(lat, -90, 90)])


def _reprojected(
    shapes: Shapes, edge_rule: EdgeRule, meridians: Meridians | None, tolerance: float
) -> Shapes:
    # Where x tells the whole turns, keep them: a ring that is wider than the globe would else cancel itself.
    turns = meridians or cylinder_meridians(cast(Transform, edge_rule.to_degrees))

    def to_degrees(xy: np.ndarray, feature: np.ndarray) -> np.ndarray:
        lon, lat = _degrees(xy, feature, edge_rule)
        if turns:
            expected = turns.origin + turns.scale * xy[0]
            lon += 360 * np.round((expected - lon) / 360)
        if meridians:
            # A datum's shift would gather a pole's line in one point beside the pole.
            at_pole = np.abs(xy[1] * meridians.scale) >= 90 - 1e-9
            lon, lat = np.where(at_pole, [expected, 90 * np.sign(lat)], [lon, lat])
        return np.array([lon, lat])

    def middles(edges: np.ndarray, feature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        middle = (edges[:2] + edges[2:]) / 2
        return middle, to_degrees(middle, feature)

    starts = to_degrees(shapes.edges[:2], shapes.edge_feature)
    # Most edges end where the next begins, or where their ring did.
    following = np.arange(1, len(shapes.edge_ring) + 1)
    first = starts_of_runs(shapes.edge_ring)
    following[np.roll(first, -1)] = np.flatnonzero(first)
    stops, loose = starts[:, following], (shapes.edges[2:] != shapes.edges[:2, following]).any(axis=0)
    stops[:, loose] = to_degrees(shapes.edges[2:, loose], shapes.edge_feature[loose])
    straight = (
        None if meridians else surely_straight(shapes.edges, cast(Transform, edge_rule.to_degrees), tolerance)
    )
    result = _densified(shapes, np.vstack([starts, stops]), middles, tolerance, not turns, straight)
    if not turns:
        result = _closed(result, lambda rings, _: _poles_in_plane(shapes, rings, edge_rule))
    return in_degrees(result._replace(points=to_degrees(shapes.points, shapes.point_feature)))


def _along_geodesics(shapes: Shapes, edge_rule: EdgeRule, flattening: float, tolerance: float) -> Shapes:
    def middles(edges: np.ndarray, feature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        middle = halfway(flattening, edges, tolerance / 10)
        if (doubtful := np.isnan(middle[0])).any():
            x0, y0, x1, y1 = edges[:, doubtful.argmax()]
            raise HealpolyError(
                f"geometry {edge_rule.first_feature + feature[doubtful.argmax()]} has an edge from ({x0:g}, "
                f"{y0:g}) to the opposite point ({x1:g}, {y1:g}), whose way is in doubt: add a vertex"
            )
        middle[0] = within_half_turn(middle[0])
        return middle, middle

    ends = ends_in_degrees(shapes, edge_rule)
    result = _densified(shapes._replace(edges=ends), ends, middles, tolerance, short_way=True)
    result = _closed(result, _poles_of_smaller_side)
    return result._replace(points=_degrees(shapes.points, shapes.point_feature, edge_rule))


def ends_in_degrees(shapes: Shapes, edge_rule: EdgeRule) -> np.ndarray:
    """Give the edges with only their ends carried to degrees, within ±180."""
    if edge_rule.to_degrees is None:
        shapes = in_degrees(shapes, edge_rule.first_feature)
    return np.vstack([_degrees(end, shapes.edge_feature, edge_rule) for end in np.split(shapes.edges, 2)])


def _densified(
    shapes: Shapes,
    ends: np.ndarray,
    middles: _Middles,
    tolerance: float,
    short_way: bool,
    straight: np.ndarray | None = None,
) -> Shapes:
    """``ends`` are the edges in degrees. Unless they take the ``short_way``, longitudes are not wrapped.

    The edges marked as ``straight`` need no test.
    """
    own, source = shapes.edges, np.arange(len(shapes.edge_feature))
    unchanged, done = shapes._replace(edges=ends), []
    if straight is not None and straight.any():
        if straight.all():
            return unchanged
        done.append((ends[:, straight], source[straight]))
        own, ends, source = own[:, ~straight], ends[:, ~straight], source[~straight]
    for halvings in range(MOST_HALVINGS):
        own_middle, middle = middles(own, shapes.edge_feature[source])
        halve = ~is_straight(ends, middle, tolerance, short_way)
        if not halvings and not halve.any():
            return unchanged
        done.append((ends[:, ~halve], source[~halve]))
        own, ends = halves(own[:, halve], own_middle[:, halve]), halves(ends[:, halve], middle[:, halve])
        source = np.tile(source[halve], 2)
        if not len(source):
            break
    done.append((ends, source))
    return _with_pieces(shapes, *(np.concatenate(parts, axis=-1) for parts in zip(*done)))


def is_straight(ends: np.ndarray, middle: np.ndarray, tolerance: float, short_way: bool = True) -> np.ndarray:
    """Tell the short edges whose true middle lies on the straight line in degrees, or is NaN."""
    first, second = middle[0] - ends[0], ends[2] - middle[0]
    if short_way:
        first, second = wrapped(first), wrapped(second)
    sideways = (first - second) * np.cos(np.radians(middle[1]))
    error = np.hypot(sideways, 2 * middle[1] - (ends[1] + ends[3])) / 2
    length = np.maximum(np.abs(first) + np.abs(second), np.abs(ends[3] - ends[1]))
    at_pole = np.abs(ends[1::2]).min(axis=0) >= 90 - tolerance  # where longitudes are noise
    return at_pole | ~((error > tolerance) | (length > _LONGEST_EDGE))


def halves(edges: np.ndarray, middle: np.ndarray) -> np.ndarray:
    """Give all first halves, and then all second ones."""
    return np.hstack([np.vstack([edges[:2], middle]), np.vstack([middle, edges[2:]])])


def _with_pieces(shapes: Shapes, pieces: np.ndarray, source: np.ndarray) -> Shapes:
    """Put the pieces in place of the edges. ``source`` has the edge that each piece belongs with."""
    order = np.argsort(source, kind="stable")
    return shapes.with_edges(source[order])._replace(edges=pieces[:, order])


class _PolarRings(NamedTuple):
    """The rings that go round the axis."""

    ring: np.ndarray
    winding: np.ndarray  # above 0 eastward


def _closed(shapes: Shapes, poles_of: Callable[[_PolarRings, Shapes], np.ndarray]) -> Shapes:
    """Cut at the antimeridian, and closed along it. ``poles_of`` gives the latitude that each ring holds."""
    crosses = np.abs(shapes.edges[2] - shapes.edges[0]) > 180
    if not crosses.any():
        return shapes
    crossing, source = shapes.edges[:, crosses], np.flatnonzero(crosses)
    eastward = crossing[0] > crossing[2]
    # From west to east, so that two polygons cut their shared edge at the same place.
    x0, y0, x1, y1 = np.where(eastward, crossing, crossing[[2, 3, 0, 1]])
    lat = y0 + (y1 - y0) * (180 - x0) / np.maximum(x1 + 360 - x0, 1e-300)
    seam = np.full(len(lat), 180.0)
    pieces = [shapes.edges[:, ~crosses], np.array([x0, y0, seam, lat]), np.array([-seam, lat, x1, y1])]
    sources = [np.flatnonzero(~crosses), source, source]

    of_ring = shapes.edge_polygon[source] != LINE
    lat, source = lat[of_ring], source[of_ring]
    winding = np.bincount(shapes.edge_ring[source], np.where(eastward[of_ring], 1.0, -1.0))
    polar = np.flatnonzero(winding % 2)
    poles = poles_of(_PolarRings(polar, winding[polar]), shapes)
    pieces.append(np.array([np.full(len(poles), -180.0), poles, np.full(len(poles), 180.0), poles]))
    sources.append(np.searchsorted(shapes.edge_ring, polar))
    lat, source = np.concatenate([lat, poles]), np.concatenate([source, sources[-1]])

    # Along the antimeridian a ring begins and ends in turn at each crossing.
    order = np.lexsort((lat, shapes.edge_ring[source]))
    south, north, source = lat[order[::2]], lat[order[1::2]], source[order[::2]]
    long = south < north
    for side in (180.0, -180.0):
        seam = np.full(long.sum(), side)
        pieces.append(np.array([seam, south[long], seam, north[long]]))
        sources.append(source[long])
    return _with_pieces(shapes, np.hstack(pieces), np.concatenate(sources))


def _poles_in_plane(shapes: Shapes, polar: _PolarRings, edge_rule: EdgeRule) -> np.ndarray:
    """Going east with the inside on the left, a ring holds the north pole."""
    poles = []
    for ring, winding in zip(*polar):
        x0, y0, x1, y1 = shapes.edges[:, shapes.edge_ring == ring]
        area = np.sum((x0 - x0[0]) * (y1 - y0[0]) - (x1 - x0[0]) * (y0 - y0[0]))
        size = max(np.ptp(x0), np.ptp(y0))
        # Within a metre of the pole some projections are noise, which the largest triangles outweigh.
        turn = sum(_turn(x0, y0, step, edge_rule) for step in (1e-6 * size, 1e-3 * size, min(100 * size, 10)))
        poles.append(90.0 if area * winding * turn > 0 else -90.0)
    return np.array(poles)


def _turn(x: np.ndarray, y: np.ndarray, step: float, edge_rule: EdgeRule) -> float:
    """Give the signed area on the globe of small triangles at these points: a CRS may be its mirror image."""
    corners = np.r_[x, x + step, x], np.r_[y, y, y + step]
    with np.errstate(invalid="ignore"):
        lon, lat = edge_rule.to_degrees(*corners) if edge_rule.to_degrees else corners
        a, b, c = np.stack(unit_vectors(lon, lat), axis=-1).reshape(3, -1, 3)
        return float(np.nansum(a * np.cross(b - a, c - a)))


def _poles_of_smaller_side(polar: _PolarRings, shapes: Shapes) -> np.ndarray:
    """Give the nearer pole. But a shell with a hole round the axis is the belt between the two."""
    x0, y0, x1, y1 = shapes.edges
    height = np.bincount(shapes.edge_ring, wrapped(x1 - x0) * np.sin(np.radians(y0 + y1) / 2))
    height = height[polar.ring] * np.sign(polar.winding)
    polygon = shapes.edge_polygon[np.searchsorted(shapes.edge_ring, polar.ring)]
    first, last = np.searchsorted(polygon, polygon), np.searchsorted(polygon, polygon, "right") - 1
    return np.where(np.where(last > first, height[last] - height[first], height) >= 0, 90.0, -90.0)
