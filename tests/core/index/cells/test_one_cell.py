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


@pytest.mark.parametrize("grid", [*GRIDS, Grid(3, 0), Grid(6, 3), Grid(1000, 2, 1000)], ids=str)
def test_one_point_is_like_an_array_of_it_on_corners_and_seams(grid):
    random = np.random.default_rng(1)
    lon, lat = random.uniform(-900, 900, 150), random.uniform(-90, 90, 150)
    levels = random.integers(0, grid.max_level + 1, 150)
    corners = np.reshape(grid.corners(grid.cell(lon, lat, levels)), (2, -1))
    seams = np.meshgrid([-1e-300, -0.0, 1e-14, 45, 180, -180, 360, 1e8], [0, -0.0, -1e-300, 30, 90, -90])
    points = np.hstack([[lon, lat], corners, np.nextafter(corners, 0), np.reshape(seams, (2, -1))])
    for level in (0, min(9, grid.max_level), grid.max_level):
        cells = grid.cell(*points, level)
        assert [grid.cell(x, y, level) for x, y in points.T.tolist()] == cells.tolist()
        assert np.array_equal(list(map(grid.center, cells)), np.transpose(grid.center(cells)))
        some = cells[::7]
        assert [grid.polygon(cell).wkb for cell in some] == [each.wkb for each in grid.polygon(some)]


@pytest.mark.parametrize("grid", GRIDS[:3], ids=str)
def test_one_disk_is_like_that_of_an_array(grid):
    random = np.random.default_rng(2)
    for level in (0, 3, 4, grid.max_level):
        for cell in grid.from_nested(random.integers(0, grid.num_cells(level), 6), level):
            steps = int(random.integers(0, 5))
            assert np.array_equal(grid.disk(cell, steps), grid.disk([cell], steps))


@pytest.mark.parametrize("cell", [2, -1, 2**63 - 1, 2**70, "c12x", "c4x0", "c04x4", "c04x" + "0" * 30, True])
def test_one_bad_cell_is_refused(cell):
    grid = Grid()
    for call in (grid.level, grid.parent, grid.from_token, grid.to_token, grid.center, grid.polygon):
        with pytest.raises(HealpolyError):
            call(cell)


@pytest.mark.parametrize("grid", [*GRIDS, Grid(3, 0), Grid(3, 400), Grid(400, 1)], ids=str)
def test_one_polygon_where_edges_become_straight(grid):
    random = np.random.default_rng(3)
    lon, lat = random.uniform(-180, 180, 1500), random.uniform(-90, 90, 1500)
    cells = grid.cell(lon, lat, random.integers(6, min(grid.max_level, 17), 1500))
    assert [grid.polygon(cell).wkb for cell in cells] == [each.wkb for each in grid.polygon(cells)]
