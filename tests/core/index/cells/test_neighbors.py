"""Neighbours and disks against the cells' shared corners."""

from collections import defaultdict

import numpy as np
import pytest
from helpers import TRIANGLE_GRIDS, each_grid, unit_vectors

from healpoly import Grid, TooManyCellsError


def cells_at_corners(grid, cells):
    """For each cell and corner, the set of cells that meet there."""
    corners = [
        [tuple(point) for point in row] for row in unit_vectors(*grid.corners(cells)).round(9).tolist()
    ]
    meeting = defaultdict(set)
    for cell, row in zip(cells.tolist(), corners):
        for corner in row:
            meeting[corner].add(cell)
    return {cell: [meeting[corner] for corner in row] for cell, row in zip(cells.tolist(), corners)}


@each_grid
def test_slots_hold_the_cells_across_edges_and_corners(grid, backend):
    cells = grid.all_cells(2)
    meeting = cells_at_corners(grid, cells)
    for cell, (sw, w, nw, n, ne, e, se, s) in zip(cells.tolist(), grid.neighbors(cells).tolist()):
        north, west, south, east = meeting[cell]
        for found, shared in ((sw, south & west), (nw, north & west), (ne, north & east), (se, south & east)):
            assert shared == {cell, found}
        for found, corner in ((n, north), (w, west), (s, south), (e, east)):
            assert {found} == (corner - {cell, sw, nw, ne, se} if len(corner) == 4 else {0})


@each_grid
@pytest.mark.parametrize("level", [0, 1, 3])
def test_neighbours_are_symmetric(grid, level):
    cells = grid.all_cells(level)
    pairs = {(a, b) for a, row in zip(cells.tolist(), grid.neighbors(cells).tolist()) for b in row if b}
    assert pairs == {(b, a) for a, b in pairs} and all(a != b for a, b in pairs)


@pytest.mark.parametrize("grid", TRIANGLE_GRIDS, ids=str)
@pytest.mark.parametrize("level", [1, 3])
def test_triangles_neighbours_share_an_edge(grid, level, backend):
    cells = grid.all_cells(level)
    meeting = cells_at_corners(grid, cells)
    for cell, row in zip(cells.tolist(), grid.neighbors(cells).tolist()):
        assert len({cell, *row}) == 4
        for edge, found in enumerate(row):
            assert {cell, found} <= meeting[cell][edge] & meeting[cell][(edge + 1) % 3]


@each_grid
def test_a_disk_holds_all_that_touch(grid):
    meeting = cells_at_corners(grid, grid.all_cells(2))
    for start in grid.cell([0, 10, 45, 180], [90, -80, 41, 0], 2).tolist():
        reached = {start}
        for steps in range(4):
            assert grid.disk(start, steps).tolist() == sorted(reached)
            reached = set().union(*(corner for cell in reached for corner in meeting[cell]))


def test_disk_limits():
    grid = Grid()
    assert np.array_equal(grid.disk("c04x1", 10**9), grid.all_cells(1))
    assert len(grid.disk(0, 3)) == 0
    with pytest.raises(TooManyCellsError):
        grid.disk(1, 10**5)
