"""One level of a grid as the lattice of ``formulas.lattice``, and the cutting of edges that it needs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..engine.grouping import counted, owners
from ..index.cells.hierarchy import layout_of
from ..index.cells.rhombic_grid import RhombicGrid
from ..index.cells.surface_grid import constants_of
from ..index.formulas import lattice
from ..index.formulas.surface import latitude_depth, node_latitude
from ..index.regions.boundary import band_constants


class Plane:
    def __init__(self, grid: RhombicGrid, level: int) -> None:
        self.grid, self.level = grid, level
        self.side, self.cell_km2 = grid.k << level, grid.area(level) / 1e6
        constants = constants_of(grid)
        self.constants = constants.forward._replace(side=self.side, marker=layout_of(grid).marker(level))
        self.rounding = abs(band_constants(grid, level).margin)  # in cells: how far rounding may move a point
        # In degrees: how closely curved edges are followed.
        self.tolerance = max(2e-6 * math.degrees(math.sqrt(self.cell_km2) * 1e3 / constants.radius), 1e-12)
        foot = node_latitude(1.0, 1.0, constants.surface, constants.inverse.series)
        self.feet = np.unique([-foot, 0.0, foot])  # of the pyramids, and the equator, where curves inflect

    def faces_east(self, lon: np.ndarray) -> np.ndarray:
        return lon * self.grid.n / 360

    def depth(self, lat: np.ndarray) -> np.ndarray:
        return latitude_depth(lat, 1.0, self.constants.surface, self.constants.series)

    def middle(self, x: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return lattice.face_middle(x, lat < 0, self.constants.surface)

    def place(self, x: np.ndarray, lat: np.ndarray, middle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return lattice.PLACE(x, lat, middle, constants=self.constants)[:2]

    def nested(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Give the number of the cell that each square is; −1 in a gap."""
        cells, _ = lattice.CELL_OF_SQUARE(i, j, constants=self.constants)
        return np.where(cells == 0, -1, cells >> self.constants.marker.bit_length())

    def smooth_pieces(self, edges: np.ndarray) -> Pieces:
        """Cut edges in degrees into rows x0, lat0, x1, lat1, each within one half face and one zone."""
        x0, y0, x1, y1 = edges
        halves = cut_at_whole(np.array([2 * self.faces_east(x0), y0, 2 * self.faces_east(x1), y1]), 0)
        halves.edges[::2] /= 2
        low, high = halves.edges[1::2].min(axis=0), halves.edges[1::2].max(axis=0)
        first, stop = np.searchsorted(self.feet, low, "right"), np.searchsorted(self.feet, high)
        return halves.then(_cut(halves.edges, 1, np.asarray(first), np.asarray(stop), self.feet.take))


class Pieces(NamedTuple):
    edges: np.ndarray  # rows x0, y0, x1, y1, in the order and direction of the edges that they are cut from
    source: np.ndarray

    def then(self, finer: Pieces) -> Pieces:
        return Pieces(finer.edges, self.source[finer.source])


def cut_at_whole(edges: np.ndarray, axis: int, only: np.ndarray | None = None) -> Pieces:
    """Cut wherever x (axis 0) or y (axis 1) passes a whole number, or ``only`` at one for each and the next.

    The edges may be arcs that never turn back, as ``arcs.monotone`` gives them.
    """
    start, stop = edges[axis], edges[axis + 2]
    first, last = np.floor(np.minimum(start, stop)) + 1, np.ceil(np.maximum(start, stop))
    if only is not None:
        first, last = np.maximum(first, only), np.minimum(last, only + 2)
    return _cut(edges, axis, first.astype(np.int64), last.astype(np.int64), lambda line: line)


def cut_evenly(edges: np.ndarray, counts: np.ndarray) -> Pieces:
    source = owners(counts)
    pieces, step = edges.take(source, axis=1), counted(0, counts)
    inner = np.flatnonzero(step)
    share = step[inner] / counts[source[inner]]
    for start, stop in zip(pieces[:2], pieces[2:]):
        start[inner] = stop[inner - 1] = start[inner] + share * (stop[inner] - start[inner])
    return Pieces(pieces, source)


def _cut(
    edges: np.ndarray,
    axis: int,
    first: np.ndarray,
    stop: np.ndarray,
    line_at: Callable[[np.ndarray], np.ndarray],
) -> Pieces:
    """Each edge crosses the lines from ``first`` to before ``stop``."""
    counts = np.maximum(stop - first, 0) + 1
    if not (counts > 1).any():
        return Pieces(edges, np.arange(len(counts)))
    source = owners(counts)
    pieces, step = edges.take(source, axis=1), counted(0, counts)
    inner = np.flatnonzero(step)
    edge, step = source[inner], step[inner]
    cut = edges.take(edge, axis=1)
    u0, u1, v0, v1 = cut[axis], cut[axis + 2], cut[1 - axis], cut[3 - axis]
    u = line_at(np.where(u1 > u0, first[edge] + step - 1, stop[edge] - step))
    if len(edges) == 4:
        v = v0 + (u - u0) / (u1 - u0) * (v1 - v0)
    else:
        t = lattice.arc_reaches(u - u0, u1 - u0, cut[4 + axis])
        v = v0 + t * (v1 - v0 + 4 * cut[5 - axis] * (1 - t))
        span = np.ones(len(source))
        span[inner - 1] = t
        span[inner] -= t
        pieces[4:] *= span * span
    v = np.clip(v, np.minimum(v0, v1), np.maximum(v0, v1))
    for row, values in ((axis, u), (1 - axis, v)):
        pieces[row][inner] = pieces[row + 2][inner - 1] = values
    return Pieces(pieces, source)


def arc_places(plane: Plane, edges: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Give A and B at each edge's start, middle and stop."""
    x0, y0, x1, y1 = edges
    x, y = (x0 + x1) / 2, (y0 + y1) / 2
    # By the half face, which is exact: an edge may be so short that its middle rounds onto the face's side.
    middle = plane.middle((np.floor(2 * np.minimum(x0, x1)) + 0.5) / 2, y)
    a, b = zip(*(plane.place(*point, middle) for point in ((x0, y0), (x, y), (x1, y1))))
    return list(a), list(b)


class Overlaps(NamedTuple):
    """Ranges of nested numbers, ascending by feature and then by number."""

    feature: np.ndarray
    low: np.ndarray
    high: np.ndarray
    extent: np.ndarray  # in each of the range's cells: km² of a polygon, or km of a line

    @classmethod
    def joined(cls, parts: Sequence[Overlaps]) -> Overlaps:
        nothing = np.empty(0, np.int64)
        return cls(*map(np.concatenate, zip(cls(nothing, nothing, nothing, np.empty(0)), *parts)))

    def take(self, rows: np.ndarray) -> Overlaps:
        return Overlaps(*(values[rows] for values in self))

    def totals(self, features: int) -> np.ndarray:
        return np.bincount(self.feature, self.extent * (self.high - self.low), features)
