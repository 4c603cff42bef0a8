"""The cells that reach into a box of longitudes and latitudes, on any grid."""

from __future__ import annotations

import numpy as np

from ...engine.checks import refuse_too_many
from ..cells.arrays import Integers
from ..cells.drawing import drawing_of
from ..cells.hierarchy import checked_level
from ..cells.rhombic_grid import rhombi_of
from ..cells.surface_grid import SurfaceGrid, constants_of, nodes_of
from ..formulas import edges, rhombi
from ..formulas.surface import latitude_depth
from ..geometry.shapes import Box, box_shapes, box_width
from .cover import cover_union


def cells_in_box(grid: SurfaceGrid, box: Box, level: int) -> Integers:
    whole, level = rhombi_of(grid), checked_level(grid, level)
    cells = cover_union(whole, box_shapes(*box), level, "overlap").cells(level)
    return cells if whole is grid else _triangles(grid, cells, box, level)


def _triangles(grid: SurfaceGrid, cells: Integers, box: Box, level: int) -> Integers:
    """Give the halves of these rhombi that meet the box."""
    whole = rhombi_of(grid)
    constants = constants_of(whole)
    refuse_too_many(2 * len(cells))
    middle, across, depth, size, _ = nodes_of(whole, cells)
    surface, (west, south, east, north) = constants.surface, box
    top, bottom = latitude_depth(
        np.array([north, south], float), surface.side, surface, constants.forward.series
    )
    found = []
    for tip in (-size, size):
        ends = np.sort([depth, depth + tip], axis=0)
        # A triangle's sides run one way in longitude, so their ends within the box's latitudes bound it.
        depths = np.clip([[top], [top], [bottom], [bottom]], *ends)
        sides = across + (size - np.abs(depths - depth)) * [[-1], [1], [-1], [1]]
        points, _ = edges.VERTEX(
            middle, sides, depths, np.array(surface.side), constants=drawing_of(constants, 1)
        )
        first, last = np.fmin.reduce(points[..., 0]), np.fmax.reduce(points[..., 0])
        meets = (ends[0] <= bottom) & (ends[1] >= top)
        meets &= (last - west) % 360 <= box_width(west, east) + (last - first)
        centers = rhombi.NODE_POINT(middle, across, depth + tip / 3, size, constants=constants.inverse)
        found.append(grid.cell(centers[0][meets], centers[1][meets], level))
    return np.sort(np.concatenate(found))
