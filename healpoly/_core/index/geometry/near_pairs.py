"""Every pair of a cell and a cell near it, by radius or by steps."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...engine import settings
from ...engine.checks import refuse_too_many, whole_number
from ...engine.grouping import counted, starts_of_runs
from ...errors import HealpolyError
from ..cells.arrays import Cells, Floats, Integers
from ..cells.hierarchy import valid_ids
from ..cells.rhombic_grid import RhombicGrid
from ..cells.surface_grid import constants_of
from .discs import Rings, cells_in_disc, checked_radius, one_level, parent_count, refuse_wide_radius
from .geodesic import Parallels, distance

_PAIRS_PER_BLOCK = 1 << 17


class NearPairs(NamedTuple):
    position: Integers
    cell: Integers
    metres: Floats


def near_pairs(grid: RhombicGrid, cells: Cells, radius: float | None, steps: int | None) -> NearPairs:
    if (radius is None) == (steps is None):
        raise HealpolyError("give one of radius and steps")
    cells = valid_ids(grid, cells).reshape(-1)
    given = np.flatnonzero(cells)
    cells = cells[given]
    rings = Rings(grid, one_level(grid, cells))
    if steps is None:
        counts, near = _within_radius(rings, cells, checked_radius(grid, radius))
    else:
        counts, near = _within_steps(rings, cells, whole_number(steps, "steps", 0, 2**31))

    position, metres = np.repeat(np.arange(len(cells)), counts), np.empty(len(near))
    figure, (lon, lat) = constants_of(grid).figure, grid.center(cells)
    parallels = Parallels.at(figure, lat)
    for start in range(0, len(near), _PAIRS_PER_BLOCK):
        block = slice(start, start + _PAIRS_PER_BLOCK)
        own, (near_lon, near_lat) = position[block], grid.center(near[block])
        metres[block] = distance(
            figure, parallels.take(own), Parallels.at(figure, near_lat), near_lon - lon[own]
        )
        position[block] = given[own]
    return NearPairs(position, near, metres)


def _within_radius(rings: Rings, cells: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Count the cells near each cell, and list them. They are counted first, so that none is moved again."""
    grid, level = rings.grid, rings.level

    def pairs_at(other: int) -> float:
        count = len(cells) if other == level else parent_count(grid, cells, other)
        return count * cells_in_disc(grid, other, radius)

    refuse_wide_radius(radius, level, pairs_at, settings.max_cells(), "pairs")
    centres, counts = rings.centres(cells), np.zeros(len(cells), np.int64)
    for block, runs in rings.discs(centres, radius):
        counts[centres.row[block]] = np.bincount(runs.centre, runs.high - runs.low)
    starts, near = np.cumsum(counts) - counts, np.empty(counts.sum(), np.int64)
    for block, runs in rings.discs(centres, radius):
        rows, lengths = centres.row[block], runs.high - runs.low
        found = grid.from_ring(counted(runs.low, lengths), level)
        near[counted(starts[rows], counts[rows])] = found[
            np.lexsort((found, np.repeat(runs.centre, lengths)))
        ]
    return counts, near


def _within_steps(rings: Rings, cells: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
    each = min((2 * steps + 1) ** 2, rings.grid.num_cells(rings.level))
    refuse_too_many(len(cells) * each, "pairs")
    counts, near, size = [cells[:0]], [cells[:0]], max(_PAIRS_PER_BLOCK // each, 1)
    for start in range(0, len(cells), size):
        position, found = np.hstack(list(_fronts(rings, cells[start : start + size], steps)))
        counts.append(np.bincount(position))
        near.append(found[np.lexsort((found, position))])
    return np.concatenate(counts), np.concatenate(near)


def _fronts(rings: Rings, cells: np.ndarray, steps: int) -> Iterator[np.ndarray]:
    """Yield the pairs that are 0, 1, 2, ... steps apart, as a row of positions and a row of cells."""
    grid, around = rings.grid, np.arange(rings.grid.n, dtype=np.int64)
    poles = grid.from_ring([around, grid.num_cells(rings.level) - 1 - around], rings.level)
    front = np.array([np.arange(len(cells)), cells])
    before = front[:, :0]
    yield front
    for _ in range(steps):
        known = np.hstack([before, front])
        reached = [np.array([np.repeat(front[0], 8), grid.neighbors(front[1]).reshape(-1)])]
        for pole in poles:  # all n cells touch there, which the eight slots cannot hold
            there = front[0, np.isin(front[1], pole)]
            reached.append(np.array([np.repeat(there, grid.n), np.tile(pole, len(there))]))
        position, cell = pairs = np.hstack([known, *reached])
        order = np.lexsort((cell, position))  # stable, so a known pair comes before its repeats
        firsts = order[starts_of_runs(position[order]) | starts_of_runs(cell[order])]
        before, front = front, pairs[:, firsts[(firsts >= known.shape[1]) & (cell[firsts] != 0)]]
        if not front.size:
            return
        yield front
