"""Carry shapes from any CRS to longitude and latitude, keeping the course of their edges.

An edge is straight in its own CRS, so it is halved until its image is straight too. Edges are then cut
at the antimeridian, and each polygon is closed along it, up to a pole that the polygon holds.
"""

from __future__ import annotations

from typing import Any, Callable

import numpy as np

from .._kernels.errors import HealpolyError
from .shapes import LINE, Paths, Shapes, in_degrees

# x, y to lon, lat; not finite where that fails.
Transform = Callable[[np.ndarray, np.ndarray], Any]

_LONGEST_EDGE = 2.0  # degrees: an S-shaped edge looks straight at its middle
_MOST_HALVINGS = 40  # an edge through a pole never becomes short in longitude


def in_grid_degrees(
    paths: Paths, transform: Transform | None, grid: Any, level: int, first_feature: int
) -> Shapes:
    """Without a ``transform`` the coordinates are only checked. Errors count features from the first."""
    if transform is None:
        return in_degrees(paths.shapes, first_feature)
    # In degrees: a thousandth of a cell, but no more than some metres and no less than a millimetre.
    tolerance = float(np.clip(1e-3 * np.degrees(np.sqrt(grid.area(level)) / grid._radius), 1e-8, 1e-4))
    return _reprojected(paths, transform, tolerance, first_feature)


def _reprojected(paths: Paths, transform: Transform, tolerance: float, first_feature: int) -> Shapes:
    shapes = paths.shapes

    def to_degrees(xy: np.ndarray, feature: np.ndarray) -> np.ndarray:
        if not xy.size:
            return xy
        lon, lat = np.asarray(transform(xy[0].copy(), xy[1].copy()), float)
        if (bad := ~(np.isfinite(lon) & (np.abs(lat) <= 90 + 1e-9))).any():
            x, y = xy[:, bad.argmax()]
            raise HealpolyError(
                f"geometry {first_feature + feature[bad.argmax()]} reaches ({x:g}, {y:g}), which is off the "
                "globe in its CRS: check the CRS, and whether the axes are swapped"
            )
        return np.array([np.where(np.abs(lon) > 180, wrapped(lon), lon), lat])

    edges, source = _densified(shapes, to_degrees, tolerance)
    edges, source, crossing_lat, crossing_source, eastward = _cut_at_antimeridian(edges, source)

    winding = np.bincount(paths.edge_path[crossing_source], eastward, paths.edge_path.max(initial=0) + 1)
    round_pole = np.flatnonzero(winding % 2)
    poles = [_pole_inside(paths, path, winding[path], transform) for path in round_pole.tolist()]
    seam_source = np.concatenate([crossing_source, np.searchsorted(paths.edge_path, round_pole)])
    seam, seam_source = _seam_edges(np.concatenate([crossing_lat, poles]), seam_source, shapes.edge_polygon)

    source = np.concatenate([source, seam_source])
    order = np.argsort(source, kind="stable")
    source = source[order]
    return in_degrees(
        shapes._replace(
            edges=np.hstack([edges, seam])[:, order],
            edge_feature=shapes.edge_feature[source],
            edge_polygon=shapes.edge_polygon[source],
            points=to_degrees(shapes.points, shapes.point_feature),
        )
    )


def wrapped(lon: Any) -> Any:
    return (lon + 180) % 360 - 180


def _densified(shapes: Shapes, to_degrees: Any, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Edges in degrees, in no order, and the edge that each came from."""
    plane, source = shapes.edges, np.arange(len(shapes.edge_feature))
    globe = np.vstack([to_degrees(end, shapes.edge_feature) for end in (plane[:2], plane[2:])])
    done = []
    for _ in range(_MOST_HALVINGS):
        plane_middle = (plane[:2] + plane[2:]) / 2
        middle = to_degrees(plane_middle, shapes.edge_feature[source])
        first, second = wrapped(middle[0] - globe[0]), wrapped(globe[2] - middle[0])
        error = (
            np.hypot((first - second) * np.cos(np.radians(middle[1])), 2 * middle[1] - globe[1] - globe[3])
            / 2
        )
        length = np.maximum(np.abs(first) + np.abs(second), np.abs(globe[3] - globe[1]))
        halve = (error > tolerance) | (length > _LONGEST_EDGE)
        done.append((globe[:, ~halve], source[~halve]))
        plane, globe = (
            _halves(plane[:, halve], plane_middle[:, halve]),
            _halves(globe[:, halve], middle[:, halve]),
        )
        source = np.tile(source[halve], 2)
        if not len(source):
            break
    done.append((globe, source))
    return np.hstack([edges for edges, _ in done]), np.concatenate([source for _, source in done])


def _halves(edges: np.ndarray, middle: np.ndarray) -> np.ndarray:
    return np.hstack([np.vstack([edges[:2], middle]), np.vstack([middle, edges[2:]])])


def _cut_at_antimeridian(edges: np.ndarray, source: np.ndarray) -> tuple[np.ndarray, ...]:
    crosses = np.abs(edges[2] - edges[0]) > 180
    crossing = edges[:, crosses]
    eastward = crossing[0] > crossing[2]
    # From west to east, so that two polygons cut their shared edge at the same place.
    x0, y0, x1, y1 = np.where(eastward, crossing, crossing[[2, 3, 0, 1]])
    lat = y0 + (y1 - y0) * (180 - x0) / np.maximum(x1 + 360 - x0, 1e-300)
    seam = np.full(len(lat), 180.0)
    pieces = np.hstack([edges[:, ~crosses], [x0, y0, seam, lat], [-seam, lat, x1, y1]])
    sources = np.concatenate([source[~crosses], source[crosses], source[crosses]])
    return pieces, sources, lat, source[crosses], np.where(eastward, 1.0, -1.0)


def _pole_inside(paths: Paths, path: int, winding: float, transform: Transform) -> float:
    """Going east with the inside on the left, a ring holds the north pole."""
    x0, y0, x1, y1 = paths.shapes.edges[:, paths.edge_path == path]
    area = np.sum((x0 - x0[0]) * (y1 - y0[0]) - (x1 - x0[0]) * (y0 - y0[0]))
    # A CRS may be a mirror image of the globe: see which way small triangles at the vertices turn.
    step = 1e-6 * max(np.ptp(x0), np.ptp(y0))
    lon, lat = np.asarray(transform(np.r_[x0, x0 + step, x0], np.r_[y0, y0, y0 + step])).reshape(2, 3, -1)
    with np.errstate(invalid="ignore"):
        turns = wrapped(lon[1] - lon[0]) * (lat[2] - lat[0]) - wrapped(lon[2] - lon[0]) * (lat[1] - lat[0])
    return 90.0 if area * winding * np.nansum(np.sign(turns)) > 0 else -90.0


def _seam_edges(
    lat: np.ndarray, source: np.ndarray, edge_polygon: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Along the antimeridian a polygon begins and ends in turn at each crossing."""
    keep = edge_polygon[source] != LINE
    order = np.lexsort((lat[keep], edge_polygon[source[keep]]))
    lat, source = lat[keep][order], source[keep][order]
    long = ~np.equal(lat[::2], lat[1::2])
    south, north, source = lat[::2][long], lat[1::2][long], source[::2][long]
    seam = np.full(len(source), 180.0)
    return np.hstack([[seam, south, seam, north], [-seam, south, -seam, north]]), np.tile(source, 2)
