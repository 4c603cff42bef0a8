"""The area that polygons have in each cell, at the cost of their boundary alone.

The boundary is carried to the lattice and cut at its lines. As in a font rasteriser, each piece adds the area
beyond it to its own square, and its height to all further squares of its row. Heights are whole numbers, so
they cancel exactly. The cells that no edge enters are those of a cover.

An edge is a curve on the lattice. Each short arc of it becomes two straight pieces that enclose the arc's own
area, which leaves errors only where a line of the lattice cuts an arc.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._engine.grouping import Groups, distinct, sort_with_order
from .._geometry.rims import net_stretches, oriented_edges, without_stray_holes
from .._geometry.shapes import LINE, Shapes
from .._regions import ranges
from .._regions.cover import cover_each
from .plane import Overlaps, Plane, arc_places, cut_at_whole, cut_evenly

_MOST_BEND = 3e-5  # an arc's sagitta times its length, in cells; a tenth of it may go to the wrong cell
_MOST_SAGITTA = 6e-6  # instead, for arcs longer than a cell
_LONGEST_ARC = 1.0  # degrees: along so little, the curvature hardly changes
_UNIT = 2.0**50  # of heights


def apex_of(start: np.ndarray, middle: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """The triangle over the chord with this apex has the area of the parabola through ``middle``."""
    return middle + (middle - (start + stop) / 2) / 3


def arcs_needed(a: Sequence[np.ndarray], b: Sequence[np.ndarray]) -> np.ndarray:
    """Into how many arcs to cut a curve with this start, middle and stop; not rounded."""
    run, rise = a[2] - a[0], b[2] - b[0]
    bend = np.abs(run * (b[1] - (b[0] + b[2]) / 2) - rise * (a[1] - (a[0] + a[2]) / 2))
    sagitta = bend / np.maximum(np.sqrt(run * run + rise * rise), 1e-300)
    return np.minimum(np.cbrt(bend / _MOST_BEND), np.sqrt(sagitta / _MOST_SAGITTA))


def polygon_overlaps(plane: Plane, shapes: Shapes, valid: np.ndarray) -> Overlaps:
    """``valid`` marks the features that are known to be so, which spares finding their true rim."""
    shapes = shapes.with_edges(shapes.edge_polygon != LINE)
    shapes = shapes._replace(points=shapes.points[:, :0], point_feature=shapes.point_feature[:0])
    total = plane.grid.num_cells(plane.level)
    keys, areas, with_inside = _boundary_cells(plane, *oriented_edges(shapes, valid))
    low, high, share = keys[areas > 0], keys[areas > 0] + 1, np.minimum(areas[areas > 0], 1)
    if len(with_inside):
        filled = shapes.with_edges(np.isin(shapes.edge_feature, with_inside))
        if not valid[with_inside].all():
            filled = without_stray_holes(filled)
        feature, first, stop = cover_each(plane.grid, filled, plane.level, "center")
        centres = ranges.bounds_from(first, stop) + np.repeat(feature * total, 2)
        whole = ranges.combine(centres, ranges.union_of(keys, keys + 1), np.greater)
        # A range may run on from one feature's last cell to the next one's first.
        borders = np.arange(1, shapes.features) * total
        borders = borders[ranges.holds(whole, borders) & ranges.holds(whole, borders - 1)]
        whole = np.sort(np.concatenate([whole, borders, borders]))
        low, order = sort_with_order(np.concatenate([low, whole[::2]]), shapes.features * total)
        high = np.concatenate([high, whole[1::2]])[order]
        share = np.concatenate([share, np.ones(len(whole) // 2)])[order]
    feature = low // total
    return Overlaps(feature, low - feature * total, high - feature * total, share * plane.cell_km2)


def _boundary_cells(plane: Plane, edges: np.ndarray, feature: np.ndarray) -> tuple[np.ndarray, ...]:
    """feature · num_cells + nested number, ascending; each one's area; and the features with other cells."""
    if not len(feature):
        return feature, np.empty(0), feature
    edges, feature = _on_lattice(plane, edges, feature)
    in_rows = cut_at_whole(edges, 0)
    (a0, b0, a1, b1), source = in_rows.then(cut_at_whole(in_rows.edges, 1))
    i, j = np.floor(np.minimum(a0, a1)), np.floor(np.minimum(b0, b1))
    height = ((a1 - i) * _UNIT).astype(np.int64) - ((a0 - i) * _UNIT).astype(np.int64)
    least_i, least_j = i.min(), j.min()
    keys = [feature[source], (i - least_i).astype(np.int64), (j - least_j).astype(np.int64)]
    squares = Groups(keys, [int(key.max()) + 1 for key in keys])
    feature, rows, columns = squares.keys

    heights = squares.total(height)
    passed = np.cumsum(heights)
    areas = squares.total(height * (1 - ((b0 - j) + (b1 - j)) / 2)) + (passed - heights)
    areas /= _UNIT
    # Thinner than rounding: the edge only runs along the cell.
    areas[areas <= plane.hair * squares.total(np.abs(a1 - a0) + np.abs(b1 - b0))] = 0
    with_inside = distinct(feature[:-1][(passed[:-1] != 0) & (np.diff(columns) > 1)])
    # A square that is only touched says nothing of its cell, which may lie inside beyond the antimeridian.
    off_middle = np.maximum(np.abs((a0 + a1) / 2 - i - 0.5), np.abs((b0 + b1) / 2 - j - 0.5))
    entered = (areas > 0) | (squares.total((off_middle < 0.49).astype(np.int64)) > 0)

    nested, total = plane.nested(rows + least_i, columns + least_j), plane.grid.num_cells(plane.level)
    # A cell on the antimeridian is two squares.
    kept = entered & (nested >= 0)
    cells = Groups([(feature * total + nested)[kept]], [(int(feature[-1]) + 1) * total])
    return cells.keys[0], cells.total(areas[kept]), with_inside


def _on_lattice(plane: Plane, edges: np.ndarray, feature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows A0, B0, A1, B1 and their features: closed chains, which go round the gaps."""
    pieces = plane.smooth_pieces(edges)
    x0, y0, x1, y1 = pieces.edges
    # A meridian or a parallel is straight.
    degrees = np.maximum(np.abs(x1 - x0) * 360 / plane.grid.n, np.abs(y1 - y0)) * ((x0 != x1) & (y0 != y1))
    pieces = pieces.then(cut_evenly(pieces.edges, (degrees / _LONGEST_ARC).astype(np.int64) + 1))
    a, b = arc_places(plane, pieces.edges)
    closing, closed_feature = _along_gaps(plane, pieces.edges, a[::2], feature[pieces.source])
    counts = arcs_needed(a, b).astype(np.int64) + 1
    if (counts > 1).any():
        pieces = pieces.then(cut_evenly(pieces.edges, counts))
        a, b = arc_places(plane, pieces.edges)
    apex = apex_of(*a), apex_of(*b)
    edges = np.hstack([[a[0], b[0], *apex], [*apex, a[2], b[2]], closing])
    return edges, np.concatenate([np.tile(feature[pieces.source], 2), closed_feature])


def _along_gaps(
    plane: Plane, edges: np.ndarray, a: Sequence[np.ndarray], feature: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where a chain leaps a gap, the stretch along the gap's side of constant B; the other adds no height."""
    x, lat = edges[::2], edges[1::2]
    on_side = (2 * x == np.floor(2 * x)) & (np.abs(x - plane.middle(x, lat)) == 0.5)
    # The line's B, doubled, with a last bit for the south.
    line = 2 * (x - (lat < 0) * plane.grid.p / 2) + (lat < 0)
    starts, stops = on_side
    feature, line, begin, end = net_stretches(
        np.array([feature[stops], feature[starts]]),
        np.array([line[1, stops], line[0, starts]]),
        np.array([a[1][stops], a[0][starts]]),
    )
    b = np.floor(line / 2) * plane.side
    return np.array([begin, b, end, b]), feature
