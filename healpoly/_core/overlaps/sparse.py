"""The overlaps of large outlines with a few small cells, at a cost that follows those cells.

An outline's area in one square depends only on the arcs that cross the square's row. So each cell is paired
with the outlines whose box holds it, and each pair with those arcs. Nothing is done for the cells between.
"""

from __future__ import annotations

import math

import numpy as np

from ..engine.grouping import Groups, counted, distinct, owners, sort_with_order
from ..index.cells.hierarchy import nested_to_ids
from ..index.formulas.lattice import area_beyond
from .arcs import Chains, monotone
from .entries import Entries
from .plane import Plane, cut_at_whole

_CELLS_PER_BLOCK = 1 << 15


class FewCells:
    def __init__(self, plane: Plane, nested: np.ndarray) -> None:
        self._plane = plane
        lon, lat = plane.grid.center(nested_to_ids(plane.grid, distinct(nested), plane.level))
        east = plane.faces_east(lon)
        self._squares = np.floor(plane.place(east, lat, plane.middle(east, lat))).astype(np.int64)

    def entries(self, chains: Chains, count: int) -> tuple[Entries, np.ndarray]:
        """Give the overlaps of ``count`` owners with the cells, and each owner's whole area, in cells."""
        parts = [Entries(chains.owner[:0], *np.empty((3, 0)))]
        if not len(chains.owner):
            return parts[0], np.zeros(count)
        arcs, owner = chains = monotone(chains)
        outlines = Groups([owner], [count])
        low, high = np.floor(np.minimum(arcs[:2], arcs[2:4])), np.floor(np.maximum(arcs[:2], arcs[2:4]))
        boxes = np.array(
            [outlines.reduce(np.minimum, each, np.inf) for each in low]
            + [outlines.reduce(np.maximum, each, -np.inf) for each in high],
            np.int64,
        )
        totals = np.bincount(owner, area_beyond(*arcs, line=boxes[1][outlines.of_each_row()]), count)  # type: ignore[misc]

        # The lattice repeats with each turn round the globe, and an outline may lie in any of them.
        period = self._plane.grid.n * self._plane.side
        least, most = boxes[:2].min(axis=1, keepdims=True), boxes[2:].max(axis=1, keepdims=True)
        for turn in range(math.floor(least.mean() / period) - 1, math.ceil(most.mean() / period) + 2):
            squares = self._squares + turn * period
            squares = squares[:, ((squares >= least) & (squares <= most)).all(axis=0)]
            for first in range(0, squares.shape[1], _CELLS_PER_BLOCK):
                box, (i, j) = _in_boxes(boxes, squares[:, first : first + _CELLS_PER_BLOCK])
                outline = outlines.keys[0][box]
                area = _areas(chains, outline, i, j) * np.sign(totals[outline])
                entered = area > 2 * self._plane.rounding
                parts.append(Entries(outline[entered], i[entered] * 1.0, j[entered] * 1.0, area[entered]))
        return Entries(*map(np.concatenate, zip(*parts))), np.abs(totals)


def _in_boxes(boxes: np.ndarray, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair boxes, whose rows are the least i and j and the greatest, with the squares in them.

    The squares are sorted along strips as high as a mean box, so that a box finds its own in a few ranges.
    """
    corner = boxes[:2].min(axis=1, keepdims=True)
    (top, left, bottom, right), (i, j) = boxes - np.tile(corner, (2, 1)), squares - corner
    height, width = int(max((bottom - top).mean(), bottom.max() >> 20)) + 1, int(right.max()) + 1
    keys, order = sort_with_order(i // height * width + j, (int(bottom.max()) // height + 1) * width)
    strips = bottom // height - top // height + 1
    box, start = owners(strips), counted(top // height, strips) * width
    first, stop = np.searchsorted(keys, start + left[box]), np.searchsorted(keys, start + right[box], "right")
    box, square = box[owners(stop - first)], order[counted(first, stop - first)]
    inside = (i[square] >= top[box]) & (i[square] <= bottom[box])
    return box[inside], squares[:, square[inside]]


def _areas(chains: Chains, outline: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """Give the signed area of each outline in the square that it is paired with."""
    arcs, owner = chains
    rows = distinct(i)
    keys, order = sort_with_order(
        outline * len(rows) + np.searchsorted(rows, i), (owner.max() + 1) * len(rows)
    )
    spans = np.floor(np.minimum(arcs[0], arcs[2])), np.ceil(np.maximum(arcs[0], arcs[2]))
    first, stop = (np.searchsorted(keys, owner * len(rows) + np.searchsorted(rows, each)) for each in spans)
    pair = order[counted(first, stop - first)]

    pieces, source = cut_at_whole(arcs.take(owners(stop - first), axis=1), 0, only=i[pair])
    in_row = np.floor(np.minimum(pieces[0], pieces[2])) == i[pair[source]]
    pair = pair[source[in_row]]
    (a0, b0, a1, b1, bow_a, bow_b), source = cut_at_whole(pieces[:, in_row], 1, only=j[pair])
    pair = pair[source]
    # A piece before the square adds its height, one in it the area beyond it, and one after it nothing.
    column, within = np.floor(np.minimum(b0, b1)), area_beyond(a0, b0, a1, b1, bow_a, bow_b, j[pair] + 1.0)
    return np.bincount(pair, np.where(column == j[pair], within, (a1 - a0) * (column < j[pair])), len(i))
