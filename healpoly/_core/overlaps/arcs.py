"""The area that closed chains of arcs enclose in each square of the lattice.

A short edge is a parabola on the lattice, to well within the tolerance. Such an *arc* is six numbers: A and B
at its start and at its stop, and its *bow*, the step from the chord's middle to its own.

Arcs are cut at the lattice's lines. As in a font rasteriser, each piece adds the area beyond it to its own
square, and its height to all further squares of its row. Heights are whole numbers, so they cancel exactly.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..engine.grouping import Groups
from ..index.formulas import lattice
from ..index.geometry.rims import net_stretches
from .plane import Pieces, Plane, arc_places, cut_at_whole, cut_evenly

MOST_MISFIT = 4e-6  # of an arc, in cells

_LONGEST_ARC = 1.0  # degrees: along so little, the curvature hardly changes
_UNIT = 2.0**50  # of heights


class Chains(NamedTuple):
    """Arcs in any order. Those of one owner form closed chains, which go round the gaps."""

    arcs: np.ndarray  # rows A0, B0, A1, B1, and the bow's A and B
    owner: np.ndarray  # a feature or a pixel

    def take(self, rows: np.ndarray) -> Chains:
        return Chains(self.arcs.take(rows, axis=1), self.owner[rows])


def chains_of_straight(plane: Plane, edges: np.ndarray, owner: np.ndarray) -> Chains:
    """Carry edges that are straight in longitude and latitude to the lattice."""
    pieces = plane.smooth_pieces(edges)
    x0, y0, x1, y1 = pieces.edges
    degrees = np.maximum(np.abs(x1 - x0) * 360 / plane.grid.n, np.abs(y1 - y0)) * _is_curved(pieces.edges)
    pieces = pieces.then(cut_evenly(pieces.edges, (degrees / _LONGEST_ARC).astype(np.int64) + 1))
    arcs = _arcs_of(plane, pieces.edges)
    closing = _along_gaps(plane, pieces.edges, arcs[[0, 2]], owner[pieces.source])

    # A − B tells the depth. The misfit falls with the cube of the number of arcs.
    (run, rise), east = arcs[2:4] - arcs[:2], pieces.edges[2] - pieces.edges[0]
    down, depth = (run - rise) / plane.side, (arcs[0] - arcs[1] + (run - rise) / 2) / plane.side + 1
    misfit = lattice.misfit(run, rise, arcs[4], arcs[5], east, down, depth, plane.constants.surface)
    counts = np.cbrt(misfit * _is_curved(pieces.edges) / MOST_MISFIT).astype(np.int64) + 1
    if (counts > 1).any():
        pieces = pieces.then(cut_evenly(pieces.edges, counts))
        arcs = _arcs_of(plane, pieces.edges)
    return Chains(np.hstack([arcs, closing.arcs]), np.concatenate([owner[pieces.source], closing.owner]))


def _is_curved(edges: np.ndarray) -> np.ndarray:
    """Meridians and parallels are straight on the lattice."""
    return (edges[0] != edges[2]) & (edges[1] != edges[3])


def _arcs_of(plane: Plane, edges: np.ndarray) -> np.ndarray:
    a, b = arc_places(plane, edges)
    bows = [(middle - (start + stop) / 2) * _is_curved(edges) for start, middle, stop in (a, b)]
    return np.array([a[0], b[0], a[2], b[2], *bows])


def _along_gaps(plane: Plane, edges: np.ndarray, a: np.ndarray, owner: np.ndarray) -> Chains:
    """Where a chain leaps a gap, give the stretch along its side of constant B. The other adds no height."""
    x, lat = edges[::2], edges[1::2]
    on_side = (2 * x == np.floor(2 * x)) & (np.abs(x - plane.middle(x, lat)) == 0.5)
    # The line's B, doubled, with a last bit for the south.
    line = 2 * (x - (lat < 0) * plane.grid.p / 2) + (lat < 0)
    starts, stops = on_side
    owner, line, begin, end = net_stretches(
        np.array([owner[stops], owner[starts]]),
        np.array([line[1, stops], line[0, starts]]),
        np.array([a[1][stops], a[0][starts]]),
    )
    b = np.floor(line / 2) * plane.side
    return Chains(np.array([begin, b, end, b, 0 * b, 0 * b]), owner)


def monotone(chains: Chains) -> Chains:
    """Split the few arcs that turn back in A or in B, so that each meets a line of the lattice once."""
    arcs, owner = chains
    for axis in (0, 1):
        turning = np.flatnonzero(4 * np.abs(arcs[4 + axis]) > np.abs(arcs[2 + axis] - arcs[axis]))
        if len(turning):
            start, stop, bow = np.split(arcs[:, turning], 3)
            t = 0.5 + (stop - start)[axis] / (8 * bow[axis])
            turn = start + t * (stop - start + 4 * bow * (1 - t))
            arcs = np.hstack([arcs, np.vstack([turn, stop, bow * (1 - t) ** 2])])
            arcs[2:, turning] = np.vstack([turn, bow * t**2])
            owner = np.concatenate([owner, owner[turning]])
    return Chains(arcs, owner)


class Squares(NamedTuple):
    """The squares that chains pass, ascending by owner, row and column."""

    owner: np.ndarray
    i: np.ndarray
    j: np.ndarray
    area: np.ndarray  # in cells; above 0 where the inside is on the chain's left
    winding: np.ndarray  # of the squares between this one and the next: 0 outside, and ±1 inside
    pieces: Pieces  # of the arcs, with ``of_pieces`` grouping them by square
    of_pieces: Groups


def squares_of(plane: Plane, chains: Chains) -> Squares:
    """``chains`` must not be empty."""
    arcs, owner = monotone(chains)
    in_rows = cut_at_whole(arcs, 0)
    pieces = in_rows.then(cut_at_whole(in_rows.edges, 1))
    a0, b0, a1, b1, bow_a, bow_b = pieces.edges
    i, j = np.floor(np.minimum(a0, a1)), np.floor(np.minimum(b0, b1))
    height = ((a1 - i) * _UNIT).astype(np.int64) - ((a0 - i) * _UNIT).astype(np.int64)
    least_i, least_j = i.min(), j.min()
    keys = [owner[pieces.source], (i - least_i).astype(np.int64), (j - least_j).astype(np.int64)]
    squares = Groups(keys, [int(key.max()) + 1 for key in keys])
    owner, rows, columns = squares.keys

    heights = squares.total(height)
    passed = np.cumsum(heights)
    area = (
        squares.total(lattice.area_beyond(a0, b0, a1, b1, bow_a, bow_b, j + 1)) + (passed - heights) / _UNIT
    )
    # What is thinner than rounding comes from an edge that only runs along the square.
    area[np.abs(area) <= plane.rounding * squares.total(np.abs(a1 - a0) + np.abs(b1 - b0))] = 0
    winding = np.rint(passed / _UNIT) * (np.diff(columns, append=0) > 1)
    return Squares(owner, rows + least_i, columns + least_j, area, winding, pieces, squares)
