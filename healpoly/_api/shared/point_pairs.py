"""Points in polygons, with an exact test only for the points in cells on a boundary.

The join is planar, in the tables' own CRS, as geopandas's is. The polygons' bounding box is scaled into
the grid's equatorial belt: straight edges stay straight, so no CRS or range of coordinates is special.
"""

from __future__ import annotations

import math

import numpy as np

from ..._core.engine.grouping import counted, distinct, owners, sort_with_order
from ..._core.errors import HealpolyError
from ..._core.index.geometry.shapes import read_shapes
from ..._core.index.grid import Grid
from ..._core.index.regions.cover import stretches

_GRID = Grid()
_BELT = np.array([170.0, 35.0])  # half the width and height that the box is scaled to
_FINEST_LEVEL = 11


def pairs(x: np.ndarray, y: np.ndarray, geometries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the positions of each point and geometry that intersect, ascending."""
    import shapely

    # GEOS reads overlapping parts as a union when plain, but as even-odd when prepared: so go part by part.
    parts, owner = shapely.get_parts(geometries, return_index=True)
    shapes = read_shapes(shapely.to_wkb(parts))
    vertices = np.hstack([shapes.edges[:2], shapes.edges[2:], shapes.points])
    if not np.isfinite(vertices).all():
        raise HealpolyError("a polygon has a coordinate that is not finite: repair or drop it")
    if not vertices.size or not len(x):
        return np.empty(0, np.int64), np.empty(0, np.int64)
    low, high = vertices.min(axis=1), vertices.max(axis=1)
    scale = 2 * _BELT / np.maximum(high - low, 1e-100)

    def scaled(values: np.ndarray, axis: int) -> np.ndarray:
        return (values - low[axis]) * scale[axis] - _BELT[axis]

    for coordinates in (shapes.edges, shapes.points):
        for row, values in enumerate(coordinates):
            values[:] = scaled(values, row % 2)
    near = np.flatnonzero((x >= low[0]) & (x <= high[0]) & (y >= low[1]) & (y <= high[1]))
    # A boundary cell costs about as much as an exact test, which this many cells balance.
    level = min(round(math.log(max(len(near) / 12, 1), 4)), _FINEST_LEVEL)
    nested = _GRID.to_nested(_GRID.cell(scaled(x[near], 0), scaled(y[near], 1), level))
    nested, order = sort_with_order(nested, _GRID.num_cells(level))

    found = stretches(_GRID, shapes, level, "overlap")
    first = np.searchsorted(nested, found.low)
    counts = np.searchsorted(nested, found.high) - first
    stretch = owners(counts)
    point, part = near[order[counted(first, counts)]], found.feature[stretch]

    # An invalid polygon's holes may overlap or stray, and then even-odd is not what GEOS sees.
    odd = shapely.get_num_interior_rings(parts) > 0
    odd[odd] = ~shapely.is_valid(parts[odd])
    odd |= shapely.get_type_id(parts) > shapely.GeometryType.POLYGON
    meets = ~(found.on_boundary[stretch] | odd[part])
    shapely.prepare(parts[~odd])
    rows = np.flatnonzero(~meets & ~odd[part])
    meets[rows] = shapely.intersects_xy(parts[part[rows]], x[point[rows]], y[point[rows]])
    rows = np.flatnonzero(odd[part])
    meets[rows] = shapely.intersects(shapely.points(x[point[rows]], y[point[rows]]), parts[part[rows]])
    return np.divmod(distinct(point[meets] * len(geometries) + owner[part[meets]]), len(geometries))
