"""A region to search: the cells that may hold its points, and the exact test."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..._core.engine.grouping import counted, owners
from ..._core.index.cells.hierarchy import nested_to_ids
from ..._core.index.cells.rhombic_grid import rhombi_of
from ..._core.index.cells.surface_grid import SurfaceGrid, constants_of
from ..._core.index.geometry.crs import transform_between
from ..._core.index.geometry.geometries import Geometries
from ..._core.index.geometry.rims import true_rim
from ..._core.index.geometry.shapes import LINE, Box, box_shapes, in_box
from ..._core.index.geometry.transforms import meridians_of, wrapped
from ..._core.index.grid import CellSet
from ..._core.index.regions.boundary import cells_along
from ..._core.index.regions.cell_set import from_bounds
from ..._core.index.regions.cover import stretches
from ..._core.index.regions.ranges import union_of
from ..shared.point_pairs import pairs

_ON_EDGE = 2e-8  # degrees: geodesics are followed to a millimetre
_POINTS_PER_STEP = 1 << 15
_BOUNDARY_CELLS = 500  # a finer cover would rule out no more row groups


@dataclass(frozen=True)
class Region:
    grid: SurfaceGrid
    extent: Box | Geometries

    def candidates(self, finest: int) -> CellSet:
        grid, rhombi = self.grid, rhombi_of(self.grid)
        if isinstance(self.extent, Geometries):
            shapes = self.extent.shapes(rhombi, finest)
        else:
            shapes = box_shapes(*self.extent)
        along = cells_along(rhombi, shapes.edges, finest).sum() - shapes.edges.shape[1]
        level = finest - int(np.ceil(np.log2(max(along / _BOUNDARY_CELLS, 1))))
        level = min(max(level, 0), max(rhombi.max_level - 1, 0))  # triangles are found by a cell's children
        found = stretches(rhombi, shapes, level, "overlap")
        # The cells next to the boundary too, since a reprojected edge is only near the true one.
        rim = rhombi.neighbors(nested_to_ids(rhombi, found.low[found.on_boundary], level))
        bounds = union_of(found.low, found.high) << 2 * (rhombi.max_level - level)
        region = from_bounds(CellSet, rhombi, bounds) | CellSet(rhombi, rim)
        if grid is rhombi:
            return region
        cells = region.compact()
        lon, lat = rhombi.center(rhombi.children(cells)[:, ::3])  # in the south half and in the north half
        return CellSet(grid, grid.cell(lon, lat, rhombi.level(cells)[:, None]))

    def holds(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """The boundary counts as inside."""
        if not isinstance(self.extent, Geometries):
            return in_box(lon, lat, self.extent)
        if self.extent.edges in (None, "planar"):
            return self._in_plane(lon, lat, self.extent)
        return _in_shapes(lon, lat, *self._curves)

    @functools.cached_property
    def _curves(self) -> tuple[np.ndarray, np.ndarray]:
        """The rim of the polygons; and the lines and points, which have no inside."""
        shapes = cast(Geometries, self.extent).shapes(self.grid, self.grid.max_level)
        others = np.hstack([shapes.edges[:, shapes.edge_polygon == LINE], np.tile(shapes.points, (2, 1))])
        return true_rim(shapes, closed=True).edges, others

    def _in_plane(self, lon: np.ndarray, lat: np.ndarray, geometries: Geometries) -> np.ndarray:
        """Test the points exactly, in the geometries' own CRS."""
        own_crs, x, y = geometries.crs or constants_of(self.grid).crs, lon, lat
        if transform := transform_between(constants_of(self.grid).crs, own_crs):
            x, y = transform(lon, lat)
        meridians = meridians_of(transform_between(own_crs, constants_of(self.grid).crs))
        inside, values = np.zeros(len(lon), bool), geometries.as_shapely()
        for shift in meridians.turn * np.arange(-3, 4) if meridians else [0]:
            inside[pairs(x + shift, y, values)[0]] = True
        return inside


def _in_shapes(lon: np.ndarray, lat: np.ndarray, rim: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Test each point by the rim's winding round it, from the edges that pass its latitude."""
    edges, inside = np.hstack([rim, others]), np.zeros(len(lon), bool)
    south, north = np.sort(edges[1::2], axis=0)
    for rows in np.array_split(np.argsort(lat), len(lat) // _POINTS_PER_STEP + 1):
        first = np.searchsorted(lat[rows], south - _ON_EDGE)
        counts = np.searchsorted(lat[rows], north + _ON_EDGE, "right") - first
        point, edge = counted(first, counts), owners(counts)
        x0, y0, x1, y1 = edges[:, edge]
        x, y = wrapped(lon[rows])[point], lat[rows][point]
        left = (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)
        winding = ((y0 <= y) & (y < y1) & (left > 0)).astype(int) - ((y1 <= y) & (y < y0) & (left < 0))
        inside[rows] = np.bincount(point, winding * (edge < rim.shape[1]), len(rows)) != 0
        beside = np.abs(x - (x0 + x1) / 2) <= np.abs(x1 - x0) / 2 + _ON_EDGE
        inside[rows[point[beside & (np.abs(left) <= _ON_EDGE * np.hypot(x1 - x0, y1 - y0))]]] = True
    return inside
