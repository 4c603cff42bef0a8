"""A set's dissolved geometry.

Every cell edge is a stretch of a straight line in its rhombus. A stretch that two cells share cancels,
also between cells of different levels; what is left is the rim. With the frame of the map it bounds
faces, of which those in the set are kept.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Callable

import numpy as np

from ...engine.checks import refuse_too_many
from ...engine.grouping import counted, distinct, owners
from ..cells.arrays import Integers, Truths
from ..cells.drawing import drawing_of
from ..cells.rhombic_grid import RhombicGrid
from ..cells.surface_grid import SurfaceGrid, constants_of
from ..formulas import adjacency, edges, rhombi
from ..formulas.surface import node_of, ring_width

if TYPE_CHECKING:
    import shapely


def outline(
    grid: SurfaceGrid, cells: Integers, contains: Callable[[Integers], Truths], tolerance: float
) -> shapely.Geometry:
    """``cells`` are compact, and ``contains`` tells which others lie in them."""
    import shapely

    if not len(cells):
        return shapely.Polygon()
    if not isinstance(grid, RhombicGrid):
        # Triangles of one level share their edges' points.
        levels = grid.level(cells)
        finest = [
            grid.children(cells[levels == level], levels.max()).reshape(-1) for level in distinct(levels)
        ]
        return shapely.union_all(grid.polygon(np.sort(np.concatenate(finest)), tolerance))
    points, line = _trace(grid, cells, tolerance)
    lines = shapely.linestrings(points, indices=line) if len(points) else []
    faces = shapely.get_parts(shapely.polygonize([*lines, *shapely.linestrings(_frame(points))]))
    inner = shapely.get_coordinates(shapely.point_on_surface(faces))
    faces = shapely.orient_polygons(faces[contains(grid.cell(inner[:, 0], inner[:, 1], grid.max_level))])
    return faces[0] if len(faces) == 1 else shapely.multipolygons(faces)


def _rim(grid: RhombicGrid, cells: np.ndarray) -> tuple[np.ndarray, ...]:
    """Give the rhombus, whether ix is the constant one, that constant, and the other's start and stop."""
    surface = constants_of(grid).surface
    rhombus, ix, iy, size = rhombi.decode(cells, surface)
    sides = []
    for step_x, step_y in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        other, other_x, other_y, _, turned = adjacency.step(
            rhombus, ix + step_x * size, iy + step_y * size, size, surface
        )
        far = step_x + step_y > 0
        own = (
            rhombus,
            np.full(len(cells), step_x != 0),
            (ix if step_x else iy) + far * size,
            iy if step_x else ix,
        )
        # The same edge as the cell beyond it sees it. Both take the view from the lower rhombus.
        upright = turned != (step_x != 0)
        place = np.where(upright, other_x, other_y) + (turned == far) * size
        seen = other, upright, place, np.where(upright, other_y, other_x)
        *line, start = np.where(other < rhombus, seen, own)
        sides += [[*line, start], [*line, start + size]]
    ends = np.hstack(sides)
    ends = ends[:, np.lexsort(ends[::-1])]
    # On each line the ends alternate between opening and closing a stretch of the rim.
    start, stop = ends[:, ::2], ends[3, 1::2]
    return *start[:, start[3] < stop], stop[start[3] < stop]


def _trace(grid: RhombicGrid, cells: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Give the rim's points, and the line that each is on."""
    surface, drawing = constants_of(grid).surface, drawing_of(constants_of(grid), tolerance)
    rhombus, upright, place, start, stop = _rim(grid, cells)

    def nodes(edge: np.ndarray | slice, along: np.ndarray) -> tuple[np.ndarray, ...]:
        ix, iy = np.where(upright[edge], [place[edge], along], [along, place[edge]]).astype(float)
        return node_of(rhombus[edge], ix, iy, surface.side, surface)

    every = slice(None)
    length, finest = (stop - start).astype(float), 2.0 ** (grid.max_level - grid.level(cells).max())
    with np.errstate(all="ignore"):
        error = edges.edge_error(nodes(every, start)[2], nodes(every, stop)[2], length, surface)
    middle, across, depth = nodes(every, (start + stop) / 2)
    meridian = np.abs(across) == np.minimum(depth, (grid.p + 2) * surface.side - depth)
    steps = edges.steps_for(error * np.where(meridian, 1, length / finest), drawing.tolerance)
    width = ring_width(depth, surface.side, grid.p + 1.0)
    past = middle * width + across - grid.n * width
    middle = middle - (past > 0) * 2.0 * grid.n
    counts = (steps + 1) * (past != 0)  # an edge along the antimeridian is part of the frame
    refuse_too_many(counts.sum() / 5, "cells' worth of points at this tolerance")

    edge = owners(counts)
    along = start[edge] + length[edge] * counted(0, counts) / steps[edge]
    side = np.array(surface.side)
    points, _ = edges.VERTEX(middle[edge], *nodes(edge, along)[1:], side, constants=drawing)
    at_pole = np.isnan(points[:, 0])
    points[at_pole, 0] = edges.VERTEX(middle, across, depth, side, constants=drawing)[0][edge[at_pole], 0]
    return points, np.unique(edge, return_inverse=True)[1]


def _frame(points: np.ndarray) -> np.ndarray:
    """Give the map's border as segments, with a node wherever the rim reaches it."""
    segments = []
    for axis, limit, other_limit in ((0, 180, 90), (1, 90, 180)):
        for side in (-limit, limit):
            stops = np.unique(np.r_[points[points[:, axis] == side, 1 - axis], -other_limit, other_limit])
            line = np.insert(stops[:, None], axis, side, axis=1)
            segments.append(np.stack([line[:-1], line[1:]], axis=1))
    return np.concatenate(segments)
