"""The area that polygons have in each cell, at the cost of their boundary alone.

The cells that an edge enters get their areas from ``arcs``. The others are those of a cover.
"""

from __future__ import annotations

import numpy as np

from ..engine.grouping import Groups, distinct, sort_with_order
from ..index.geometry.rims import oriented_edges, without_stray_holes
from ..index.geometry.shapes import LINE, Shapes
from ..index.regions import ranges
from ..index.regions.cover import cover_each
from .arcs import chains_of_straight, squares_of
from .plane import Overlaps, Plane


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
    """Give the ascending keys of feature and cell, each one's area, and the features with other cells.

    A key is feature · num_cells + nested number.
    """
    if not len(feature):
        return feature, np.empty(0), feature
    squares = squares_of(plane, chains_of_straight(plane, edges, feature))
    feature, areas = squares.owner, np.maximum(squares.area, 0)
    with_inside = distinct(feature[squares.winding != 0])
    # A square that is only touched says nothing of its cell, which may lie inside beyond the antimeridian.
    ends = squares.pieces.edges
    off_middle = np.abs((ends[:2] + ends[2:4]) / 2 - np.floor(np.minimum(ends[:2], ends[2:4])) - 0.5)
    entered = (areas > 0) | (squares.of_pieces.total((off_middle.max(axis=0) < 0.49).astype(np.int64)) > 0)

    nested, total = plane.nested(squares.i, squares.j), plane.grid.num_cells(plane.level)
    # A cell on the antimeridian is two squares.
    kept = entered & (nested >= 0)
    cells = Groups([(feature * total + nested)[kept]], [(int(feature[-1]) + 1) * total])
    return cells.keys[0], cells.total(areas[kept]), with_inside
