"""One id or token goes without arrays, and must give just what an array of it gives."""

import numpy as np
import pytest

from healpoly import Grid, HealpolyError, TriangleGrid

GRIDS = [Grid(), Grid(5, 1, 3), Grid(7, 12, 301, "sphere"), TriangleGrid(), TriangleGrid(5, 3)]


@pytest.mark.parametrize("grid", GRIDS, ids=str)
def test_one_cell_is_like_an_array_of_it(grid):
    random = np.random.default_rng(0)
    lon = np.r_[random.uniform(-180, 180, 200), 180, 180, 180, 0, 0]
    lat = np.r_[random.uniform(-90, 90, 200), 0, 30, 70, 90, -90]
    levels = random.integers(1, grid.max_level + 1, len(lon))
    cells = grid.cell(lon, lat, levels)
    tokens = grid.to_token(cells).tolist()
    for ones in (cells, cells.tolist(), tokens, [token.upper() for token in tokens]):
        for call in (grid.level, grid.parent, grid.from_token, lambda each: grid.parent(each, 0)):
            found = list(map(call, ones))
            assert found == call(cells).tolist() and {type(each) for each in found} == {np.int64}
        assert list(map(grid.to_token, ones)) == tokens
        assert np.array_equal(list(map(grid.center, ones)), np.transpose(grid.center(cells)))
    for tolerance in (1e-3, 1e-5):
        polygons = [grid.polygon(cell, tolerance).wkb for cell in cells]
        assert polygons == [each.wkb for each in grid.polygon(cells, tolerance)]


@pytest.mark.parametrize("cell", [2, -1, 2**63 - 1, 2**70, "c12x", "c4x0", "c04x4", "c04x" + "0" * 30, True])
def test_one_bad_cell_is_refused(cell):
    grid = Grid()
    for call in (grid.level, grid.parent, grid.from_token, grid.to_token, grid.center, grid.polygon):
        with pytest.raises(HealpolyError):
            call(cell)
