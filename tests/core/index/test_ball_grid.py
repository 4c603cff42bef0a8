import itertools
import math
import pickle

import numpy as np
import pytest
from helpers import assert_even, ball_points

from healpoly import BallGrid, HealpolyError, Polyhedron

GRIDS = [BallGrid(), BallGrid(3, 0.105226), BallGrid(4, 0.59139, 6371), BallGrid(5, 0.297912), BallGrid(7)]
each_grid = pytest.mark.parametrize("grid", GRIDS, ids=str)


def in_solid(grid, points):
    return Polyhedron(grid.n, grid.epsilon, grid.radius).from_ball(points)


def awkward(grid):
    corners = grid.corners(grid.all_cells(2)).reshape(-1, 3)
    return np.vstack([corners, grid.radius * ball_points(2000)])


@each_grid
def test_uniform_points_fill_the_cells_by_their_volume(grid):
    cells = grid.all_cells(3)
    counts = np.bincount(
        grid.to_nested(grid.cell(grid.radius * ball_points(300_000), 3)), minlength=len(cells)
    )
    assert grid.volume(cells).sum() == pytest.approx(4 / 3 * math.pi * grid.radius**3)
    assert_even(counts, grid.volume(cells))


@each_grid
def test_volumes_are_those_of_the_tetrahedra(grid):
    cells = np.r_[grid.all_cells(0), grid.all_cells(2), grid.cell(grid.radius * ball_points(99), 13)]
    corners = in_solid(grid, grid.corners(cells))
    assert np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 6 == pytest.approx(
        grid.volume(cells), rel=1e-9
    )
    sizes = np.unique(grid.volume(grid.all_cells(1)))
    assert sizes / sizes.sum() == pytest.approx(sorted({grid.epsilon, 1 - grid.epsilon} - {0}))


@each_grid
@pytest.mark.parametrize("level", [0, 1, 5, 16])
def test_a_point_lies_in_its_cell(grid, level, backend):
    points = awkward(grid)
    corners = in_solid(grid, grid.corners(grid.cell(points, level)))
    sides = (corners[:, 1:] - corners[:, :1]).swapaxes(1, 2)
    weights = np.linalg.solve(sides, (in_solid(grid, points) - corners[:, 0])[..., None])
    assert weights.min() > -1e-9 and weights.sum(axis=1).max() < 1 + 1e-9


@each_grid
def test_levels_nest_and_centres_come_back(grid, backend):
    points, levels = awkward(grid), np.arange(grid.max_level + 1)
    cells = np.array([grid.cell(points, level) for level in levels])
    assert np.array_equal(grid.parent(cells[1:]), cells[:-1])
    assert np.array_equal(grid.cell(grid.center(cells[:, ::50]), levels[:, None]), cells[:, ::50])


@each_grid
def test_both_back_ends_give_the_same_ids(grid, monkeypatch):
    points, found = awkward(grid), []
    for name in ("numpy", "numba"):
        monkeypatch.setenv("HEALPOLY_BACKEND", name)
        found.append(grid.cell(points, grid.max_level))
    assert np.array_equal(*found)


@each_grid
def test_shapes_do_not_degenerate(grid):
    def worst(cells):
        corners = in_solid(grid, grid.corners(cells))
        edges = [
            np.linalg.norm(corners[:, i] - corners[:, j], axis=1)
            for i, j in itertools.combinations(range(4), 2)
        ]
        return (np.max(edges, axis=0) ** 3 / grid.volume(cells)).max()

    early = max(worst(grid.all_cells(level)) for level in range(5))
    for level in (10, 20, grid.max_level):
        assert worst(grid.cell(grid.radius * ball_points(3000), level)) < early * 1.001


def test_no_cell_and_refusals(backend):
    grid = BallGrid()
    assert grid.cell([np.nan, 0, 0], 3) == 0 and np.ndim(grid.cell([0, 0, 0], 3)) == 0
    assert np.isnan([*grid.center(0), *grid.corners(0).ravel(), grid.volume(0)]).all()
    assert grid.corners([]).shape == (0, 4, 3)
    assert pickle.loads(pickle.dumps(grid)) == grid == BallGrid(4, 0, 1)
    with pytest.raises(HealpolyError, match="position 1 is not in the ball of radius 1"):
        grid.cell([[0, 0, 1], [0, 0, 1.001]], 3)
    with pytest.raises(HealpolyError, match="does not keep volumes"):
        BallGrid(4, 0.5)
    with pytest.raises(HealpolyError, match="not a cell"):
        grid.center(2)
