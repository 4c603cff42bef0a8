"""The centres inside a small polygon on Python numbers, where arrays would cost ten times the arithmetic.

These are the steps of ``scanline`` and ``rings.crossing`` in the same order, so they give the same cells.
"""

from __future__ import annotations

from math import floor

from ..cells.hierarchy import layout_of
from ..cells.one_rhombus import latitude
from ..cells.rhombic_grid import RhombicGrid
from ..cells.surface_grid import cell_of_point, constants_of, ring_of_cell
from ..geometry.shapes import Shapes

_MOST_EDGES, _MOST_PAIRS, _MOST_CELLS = 100, 2500, 100  # pairs of an edge and a ring


def few_centers(grid: RhombicGrid, shapes: Shapes, level: int) -> list[int] | None:
    """Give the cover as ascending bounds of leaves, for polygons alone. None unless the work is small."""
    polygons = shapes.edge_polygon
    if not 0 < len(polygons) <= _MOST_EDGES or polygons[0] != polygons[-1]:
        return None
    n, p, side, lats = grid.n, grid.p, grid.k << level, shapes.edges[1::2].ravel().tolist()
    north, south = (
        ring_of_cell(grid, cell_of_point(grid, 0.0, lat, level)) for lat in (max(lats), min(lats))
    )
    if (south - north) * (len(polygons) + 20) > _MOST_PAIRS:
        return None
    edges = [(x0, y0, x1, y1) if y0 <= y1 else (x1, y1, x0, y0) for x0, y0, x1, y1 in shapes.edges.T.tolist()]
    series = constants_of(grid).inverse.series
    centers: list[tuple[float, float]] = []
    for ring in range(max(north - 1, 1), min(south + 2, (p + 2) * side)):
        lat = latitude(float(ring), float(side), float(p), series)
        width = min(ring, (p + 2) * side - ring, side)
        offset, half_turn = ((p * width if ring > (p + 1) * side else ring + width) + 1) & 1, float(n) * width
        positions = []
        for x0, y0, x1, y1 in edges:
            if y0 <= lat < y1:
                lon = x0 + (lat - y0) / (y1 - y0) * (x1 - x0)
                nearest = floor((lon * n * width / 180.0 - offset) * 0.5 + 0.5)
                positions.append(nearest + ((2.0 * nearest + offset) * 180.0 / half_turn < lon))
        positions.sort()
        for first, stop in zip(positions[::2], positions[1::2]):
            if len(centers) + stop - first > _MOST_CELLS:
                return None
            centers += [
                ((2 * (each % (n * width)) + offset) * 180.0 / half_turn, lat) for each in range(first, stop)
            ]
    marker, bounds = layout_of(grid).marker(level), [-1]
    for cell in sorted({cell_of_point(grid, lon, lat, level) for lon, lat in centers}):
        low = (cell - marker) >> 1
        if low == bounds[-1]:
            bounds[-1] += marker
        else:
            bounds += low, low + marker
    return bounds[1:]
