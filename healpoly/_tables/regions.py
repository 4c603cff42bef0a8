"""A region to search: the cells that may hold its points, and the exact test."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._grids.boundary import cells_along
from .._grids.cell_set import CellSet
from .._grids.cover import stretches
from .._grids.grid import Grid
from .._grids.ranges import union_of
from .._grids.shapes import box_shapes, checked_box
from .._kernels.errors import HealpolyError
from .geometry import crs_text, is_in_degrees, shapes_of, transform_between
from .join import pairs

_BOUNDARY_CELLS = 500  # a finer cover would rule out no more row groups


class Region(NamedTuple):
    box: tuple[float, float, float, float] | None
    geometries: Any = None
    crs: str | None = None

    def candidates(self, grid: Any, finest: int) -> CellSet:
        rhombi = Grid(grid.n, grid.p, getattr(grid, "k", 1), grid.ellipsoid)
        shapes = box_shapes(*self.box) if self.box else shapes_of(self.geometries, self.crs, rhombi, finest)
        along = cells_along(rhombi, shapes.edges, finest).sum() - shapes.edges.shape[1]
        level = finest - int(np.ceil(np.log2(max(along / _BOUNDARY_CELLS, 1))))
        level = min(max(level, 0), max(rhombi.max_level - 1, 0))  # triangles are found by a cell's children
        found = stretches(rhombi, shapes, level, "overlap")
        # The cells next to the boundary too, since a reprojected edge is only near the true one.
        rim = rhombi.neighbors(rhombi._from_nested(found.low[found.on_boundary], level))
        bounds = union_of(found.low, found.high) << 2 * (rhombi.max_level - level)
        region = CellSet._of_bounds(rhombi, bounds) | CellSet(rhombi, rim)
        if isinstance(grid, Grid):
            return region
        cells = region.compact()
        lon, lat = rhombi.center(rhombi.children(cells)[:, ::3])  # in the south half and in the north half
        return CellSet(grid, grid.cell(lon, lat, rhombi.level(cells)[:, None]))

    def holds(self, lon: np.ndarray, lat: np.ndarray, crs: str) -> np.ndarray:
        inside = np.zeros(len(lon), bool)
        if self.box:
            west, south, east, north = self.box
            reach = np.nanmax(np.abs(lon), initial=0) + max(abs(west), abs(east)) + 360 * (west > east)
            for turn in (turn for turn in range(-1080, 1081, 360) if abs(turn) <= reach):
                if west <= east:
                    inside |= (lon + turn >= west) & (lon + turn <= east)
                else:
                    inside |= (lon + turn >= west) & (lon + turn - 360 <= east)
                    inside |= (lon + turn <= east) & (lon + turn + 360 >= west)
            return inside & (lat >= south) & (lat <= north)
        if len(lon) and (transform := transform_between(crs, self.crs or crs)):
            lon, lat = (np.array(each)[:-1] for each in transform(np.append(lon, 0), np.append(lat, 0)))
        for turn in range(-1080, 1081, 360) if is_in_degrees(self.crs) else [0]:
            inside[pairs(lon + turn, lat, self.geometries)[0]] = True
        return inside


def region_of(bbox: Any, within: Any) -> Region:
    import shapely

    if (bbox is None) == (within is None):
        raise HealpolyError("give one of bbox and within")
    if bbox is not None:
        if not hasattr(bbox, "__len__"):
            raise HealpolyError(f"a {type(bbox).__name__} is no box: pass a geometry as within=")
        return Region(checked_box(bbox))
    geometries = np.atleast_1d(np.asarray(getattr(within, "geometry", within), object))
    if not shapely.is_valid_input(geometries).all():
        raise HealpolyError("within must be shapely geometry, a GeoSeries or a GeoDataFrame")
    return Region(None, geometries, crs_text(getattr(within, "crs", None)))
