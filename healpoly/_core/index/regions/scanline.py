"""The cells whose centres lie inside polygons, as runs along the rings."""

from __future__ import annotations

import math

import numpy as np

from ...engine.grouping import counted, owners, sort_with_order
from ..cells.rhombic_grid import RhombicGrid
from ..cells.surface_grid import constants_of
from ..formulas import bands, rings
from ..geometry.shapes import LINE, Shapes
from .boundary import band_constants, northward
from .ranges import holds, total_length, union_of


class Runs:
    """Half-open runs of feature · num_cells + ring number."""

    def __init__(self, grid: RhombicGrid, shapes: Shapes, level: int) -> None:
        side, self._key_count = grid.k << level, shapes.features * grid.num_cells(level)
        feature, ring, first, stop = _runs_on_rings(grid, shapes, level)
        length = grid.n * rings.ring_shape(ring, side, constants_of(grid).surface)[0]
        origin = rings.ring_start(ring, side, constants_of(grid).surface) + feature * grid.num_cells(level)
        count = np.minimum(stop - first, length)
        first %= length
        stop = first + count
        wraps = stop > length  # such a run goes on from the ring's start
        self._bounds = union_of(
            np.concatenate([origin + first, origin[wraps]]),
            np.concatenate([origin + np.minimum(stop, length), (origin + stop - length)[wraps]]),
        )

    def size(self) -> float:
        return total_length(self._bounds[::2], self._bounds[1::2])

    def __len__(self) -> int:
        return len(self._bounds) // 2

    def keys(self) -> np.ndarray:
        return counted(self._bounds[::2], self._bounds[1::2] - self._bounds[::2])

    def hold(self, keys: np.ndarray) -> np.ndarray:
        keys, order = sort_with_order(keys, self._key_count)  # a search is much quicker for keys in order
        held = np.empty(len(keys), bool)
        held[order] = holds(self._bounds, keys)
        return held


def _runs_on_rings(grid: RhombicGrid, shapes: Shapes, level: int) -> tuple[np.ndarray, ...]:
    """Give the feature, the ring, and the first position in and out, not wrapped."""
    side = grid.k << level
    ring_count = (grid.p + 2) * side
    edges, constants = northward(shapes.edges), band_constants(grid, level)
    (south, north), _ = bands.DEPTH(np.ascontiguousarray(edges[1::2]), constants=constants)
    first = np.maximum(np.ceil(north - constants.margin), 1).astype(np.int64)
    last = np.minimum(south + constants.margin, ring_count - 1).astype(np.int64)
    counts = np.maximum(last - first + 1, 0) * (shapes.edge_polygon != LINE)
    ring, edge = counted(first, counts), owners(counts)
    on_rings = constants_of(grid).inverse._replace(side=side)
    position, meets, _ = rings.CROSSING(*edges[:, edge], ring, constants=on_rings)
    if not meets.all():
        position, ring, edge = position[meets], ring[meets], edge[meets]
    if not len(edge):
        return edge, ring, position, position

    polygon = shapes.edge_polygon[edge]
    columns = [values - values.min() for values in (polygon, ring, position)]
    sizes = [int(values.max()) + 1 for values in columns]
    if math.prod(sizes) < 2**63:
        _, order = sort_with_order(
            (columns[0] * sizes[1] + columns[1]) * sizes[2] + columns[2], math.prod(sizes)
        )
    else:
        order = np.lexsort(columns[::-1])
    entering = order[::2]
    return shapes.edge_feature[edge[entering]], ring[entering], position[entering], position[order[1::2]]
