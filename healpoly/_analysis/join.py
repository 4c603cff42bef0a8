"""Points in polygons, with an exact test only for the points in cells on a boundary.

The join is planar, in the tables' own CRS, as geopandas's is. The polygons' bounding box is scaled into
the grid's equatorial belt: straight edges stay straight, so no CRS or range of coordinates is special.
"""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING

import numpy as np

from .._engine.checks import one_of
from .._engine.grouping import counted, distinct, owners, sort_with_order
from .._errors import HealpolyError
from .._geometry.shapes import read_shapes
from .._grids.grids import Grid
from .._grids.records import KEY
from .._regions.cover import stretches
from .._tables.geometry import point_coordinates
from .._tables.kinds import is_dask, is_instance

if TYPE_CHECKING:
    import geopandas

_GRID = Grid()
_BELT = np.array([170.0, 35.0])  # half the width and height that the box is scaled to
_FINEST_LEVEL = 11


def join_points(
    points: geopandas.GeoDataFrame, polygons: geopandas.GeoDataFrame, *, how: str = "inner"
) -> geopandas.GeoDataFrame:
    """The rows of ``geopandas.sjoin(points, polygons, how, predicate="intersects")``.

    They come in the order of the points, and then of the polygons. Both GeoDataFrames must be in one CRS.
    With ``how="left"``, a point in no polygon keeps a row too. Points in a dask-geopandas frame give a lazy
    frame.
    """
    import pandas as pd

    one_of(how, "how", ("inner", "left"))
    if is_dask(polygons):
        raise HealpolyError("the polygons must be in memory: call .compute() on their Dask frame first")
    if is_dask(points):
        if not is_instance(points, "dask_geopandas", "GeoDataFrame"):
            raise HealpolyError("the points need a geometry: see dask_geopandas.points_from_xy")
        from .on_dask import join_partitions

        return join_partitions(points, functools.partial(join_points, polygons=polygons, how=how))
    if not all(is_instance(table, "geopandas", "GeoDataFrame") for table in (points, polygons)):
        raise HealpolyError("points and polygons must be GeoDataFrames: see geopandas.points_from_xy")
    if points.crs != polygons.crs and None not in (points.crs, polygons.crs):
        raise HealpolyError(
            f"the points are in {points.crs.name} and the polygons in {polygons.crs.name}: "
            "use points.to_crs(polygons.crs)"
        )
    x, y = point_coordinates(np.asarray(points.geometry.array))
    left, right = pairs(x, y, np.asarray(polygons.geometry.array))
    if how == "left":
        alone = np.flatnonzero(np.bincount(left, minlength=len(points)) == 0)
        places = np.searchsorted(left, alone)
        left, right = np.insert(left, places, alone), np.insert(right, places, -1)

    attributes = pd.DataFrame(polygons.drop(columns=polygons.active_geometry_name))
    # sjoin numbers the name also where a column "index" makes pandas number it.
    numbered = attributes.index.nlevels > 1 or "index" in attributes.columns
    index_names = [
        f"index_right{place if numbered else ''}" if name is None else name
        for place, name in enumerate(attributes.index.names)
    ]
    for name, original in zip(index_names, attributes.index.names):
        if name in attributes.columns or (original is None and name in points.columns):
            raise HealpolyError(f"a column is named {name!r}, as the polygons' index will be: rename it")
    attributes = attributes.rename_axis(index_names).reset_index()
    shared = {*points.columns, *points.index.names}.intersection(attributes.columns)
    result = points.take(left).rename(
        columns={n: f"{n}_left" for n in shared - {points.active_geometry_name}}
    )
    result.index = result.index.set_names([f"{n}_left" if n in shared else n for n in result.index.names])
    attributes = attributes.rename(columns={name: f"{name}_right" for name in shared})
    attributes = attributes.reindex(right) if how == "left" else attributes.take(right)
    result = pd.concat([result, attributes.set_axis(result.index)], axis=1)
    for table in (points, polygons):
        if "cell" in result and "cell" in table and KEY in table.attrs:
            result.attrs[KEY] = table.attrs[KEY]
    return result


def pairs(x: np.ndarray, y: np.ndarray, geometries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of each point and geometry that intersect, ascending."""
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
