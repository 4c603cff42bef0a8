"""The cells that edges meet. ``formulas.bands`` explains the method."""

from __future__ import annotations

import functools

import numpy as np

from ...engine.grouping import counted, distinct, owners
from ..cells.hierarchy import layout_of
from ..cells.rhombic_grid import RhombicGrid
from ..cells.surface_grid import constants_of
from ..formulas import bands

_ROUNDING = 4e-15  # of a rhombus's side, for each face and row: 0.15 µm on the default grid
_MOST_HALVINGS = 12  # after these a piece's curvature is taken at its bound, which errs on the safe side


def northward(edges: np.ndarray) -> np.ndarray:
    """Give the same numbers for an edge whichever way it is drawn, so that neighbours round it alike."""
    return np.where(edges[1] > edges[3], edges[[2, 3, 0, 1]], edges)


@functools.lru_cache(maxsize=16)
def band_constants(grid: RhombicGrid, level: int, touching: bool = True) -> bands.Bands:
    side = float(grid.k << level)
    margin = _ROUNDING * side * (grid.n + grid.p) * (1 if touching else -1)
    constants = constants_of(grid)
    series = constants.forward.series, constants.inverse.series
    return bands.Bands(constants.surface, *series, side, layout_of(grid).marker(level), margin)


def cells_along(grid: RhombicGrid, edges: np.ndarray, level: int) -> np.ndarray:
    """Estimate how many cells each edge meets, from its ends alone."""
    constants = band_constants(grid, level)
    depth, _ = bands.DEPTH(np.ascontiguousarray(edges[1::2]), constants=constants)
    width = np.minimum(
        np.minimum(depth, (grid.p + 2) * constants.side - depth).max(axis=0) + 1, constants.side
    )
    return 1 + np.abs(depth[1] - depth[0]) + np.abs(edges[2] - edges[0]) * grid.n / 180 * width


def met_by_edges(
    grid: RhombicGrid, edges: np.ndarray, feature: np.ndarray, level: int, touching: bool
) -> np.ndarray:
    """Give the keys feature · num_cells + nested number, in ascending order.

    Unless ``touching``, only cells that are entered count.
    """
    constants = band_constants(grid, level, touching)
    edges, feature = _cut_at_faces(northward(edges), feature, grid.n)
    (south, north), _ = bands.DEPTH(np.ascontiguousarray(edges[1::2]), constants=constants)
    slack, last_band = abs(constants.margin), (grid.p + 2) * constants.side - 1
    first, last = (np.clip(depth, 0, last_band).astype(np.int64) for depth in (north - slack, south + slack))
    counts = np.maximum(last - first + 1, 1)
    band, feature = counted(first, counts).astype(float), np.repeat(feature, counts)
    *pieces, _ = bands.CLIP(*np.repeat(edges, counts, axis=1), band, constants=constants)

    spans = []
    for halvings in range(_MOST_HALVINGS, -1, -1):
        face, low, high, touched, unsure, _ = bands.SPAN(*pieces, band, constants=constants)
        again = np.flatnonzero(unsure & (halvings > 0))
        counts = np.maximum(high - low + 1, 0)
        counts[again] = 0
        spans.append((face, low, band, touched, feature, counts))
        if not len(again):
            break
        x0, y0, x1, y1 = (values[again] for values in pieces)
        x, y = (x0 + x1) / 2, (y0 + y1) / 2
        pieces = [np.concatenate(pair) for pair in ((x0, x), (y0, y), (x, x1), (y, y1))]
        band, feature = np.tile(band[again], 2), np.tile(feature[again], 2)

    face, low, band, touched, feature, counts = (
        spans[0] if len(spans) == 1 else map(np.concatenate, zip(*spans))
    )
    span = owners(counts)
    cells, _ = bands.CELL_OF_HALF(
        face[span], counted(low, counts), band[span], touched[span], constants=constants
    )
    keys = (cells >> constants.marker.bit_length()) + feature[span] * grid.num_cells(level)
    return distinct(keys if touching else keys[cells != 0])


def _cut_at_faces(edges: np.ndarray, feature: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Cut at every half face, since the southern faces may be turned by one."""
    half_faces = edges[::2] * n / 180
    first = np.floor(half_faces.min(axis=0)).astype(np.int64)
    counts = np.maximum(np.ceil(half_faces.max(axis=0)).astype(np.int64) - first, 1)
    if not (counts > 1).any():
        return edges, feature
    whole = counts == 1
    x0, y0, x1, y1 = np.repeat(edges[:, ~whole], counts[~whole], axis=1)
    meridians = (counted(first[~whole], counts[~whole]) + np.array([[0], [1]])) * 180 / n
    x = np.clip(meridians, np.minimum(x0, x1), np.maximum(x0, x1))
    y = np.clip(y0 + (x - x0) / (x1 - x0) * (y1 - y0), y0, y1)
    pieces = northward(np.array([x[0], y[0], x[1], y[1]]))
    features = np.concatenate([feature[whole], np.repeat(feature[~whole], counts[~whole])])
    return np.hstack([edges[:, whole], pieces]), features
