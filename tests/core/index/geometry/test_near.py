"""``Grid.near``, against pyproj's geodesics between all cells."""

import numpy as np
import pyproj
import pytest
from helpers import each_grid

from healpoly import Grid, HealpolyError, TooManyCellsError
from healpoly._core.index.cells.surface_grid import constants_of

PLACES = [(0, 90), (12, -90), (180, -17), (0, 51.5), (90, 60), (0, 41.9), (-0.001, 0), (4.35, 50.85)]


def metres_between(grid, cells, others):
    axis, flattening = constants_of(grid).figure
    return pyproj.Geod(a=axis, f=flattening).inv(*grid.center(cells), *grid.center(others))[2]


def assert_pairs(grid, cells, radius, candidates):
    position, near, metres = grid.near(cells, radius)
    assert (np.diff(position) >= 0).all()
    np.testing.assert_allclose(metres, metres_between(grid, cells[position], near), rtol=1e-7, atol=1e-7)
    for place, cell in enumerate(cells):
        others = candidates(cell)
        expected = others[metres_between(grid, np.full(len(others), cell), others) <= radius]
        assert np.array_equal(near[position == place], expected)


@each_grid
@pytest.mark.parametrize("radius", [0, 600e3, 2500e3, 1e7])
def test_a_radius_gives_just_the_cells_within_it(grid, radius):
    cells = grid.cell(*np.transpose(PLACES), 3 if radius < 1e7 else 2)
    assert_pairs(grid, cells, radius, lambda cell: grid.all_cells(grid.level(cell)))


@pytest.mark.parametrize("grid", [Grid(), Grid(5, 7, 89), Grid(ellipsoid="mars")], ids=str)
@pytest.mark.parametrize("coarser", [0, 8, 17])
def test_fine_levels_too(grid, coarser, backend):
    level = grid.max_level - coarser
    cells = grid.cell(*np.transpose(PLACES), level)
    assert_pairs(grid, cells, 3.3 * grid.area(level) ** 0.5, lambda cell: grid.disk(cell, 12))


@each_grid
@pytest.mark.parametrize("steps", [0, 1, 3, 100])
def test_steps_give_each_cells_disk(grid, steps):
    cells = grid.cell(*np.transpose(PLACES), 1 if steps > 3 else 2)
    position, near, metres = grid.near(cells, steps=steps)
    assert all(np.array_equal(near[position == i], grid.disk(c, steps)) for i, c in enumerate(cells))
    np.testing.assert_allclose(metres, metres_between(grid, cells[position], near), rtol=2e-3)


def test_no_cell_has_no_pairs_and_a_repeated_one_has_them_twice():
    assert Grid().near(["c04x12", None, "c04x12"], 0).position.tolist() == [0, 2]
    assert not len(Grid().near([], 1000).cell) and not len(Grid().near([0], steps=1).cell)


def test_too_many_pairs_are_refused_with_a_level_that_does(monkeypatch):
    monkeypatch.setenv("HEALPOLY_MAX_CELLS", "1000")
    grid = Grid()
    with pytest.raises(TooManyCellsError, match="roll up to level 10,"):
        grid.near(grid.cell(4, 50, 20), 100e3)
    assert 250 < len(grid.near(grid.cell(4, 50, 10), 100e3).cell) <= 1000


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("c04x1",), "one of radius and steps"),
        (("c04x1", 1, 1), "one of radius and steps"),
        (("c04x1", -1), "from 0 to"),
        (("c04x1", np.nan), "from 0 to"),
        ((["c04x1", "c04x"], 5), "one level"),
    ],
)
def test_mistakes_are_named(arguments, words):
    with pytest.raises(HealpolyError, match=words):
        Grid().near(*arguments)
