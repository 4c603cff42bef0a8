"""The cells on a map, as the QGIS plugin finds them, against exact covers."""

import geopandas
import numpy as np
import pyproj
import pytest
import shapely

from healpoly import Grid, TooManyCellsError, TriangleGrid, cover_features
from healpoly._core.index.regions.views import View, cells_in_degrees, edges_on_map

HALF_WORLD = 20037508.342789244


def view_of(crs, box):
    pairs = (crs, 4326), (4326, crs)
    return View(box, *(pyproj.Transformer.from_crs(*pair, always_xy=True).transform for pair in pairs))


@pytest.mark.parametrize("grid", [Grid(), Grid(5, 1, 7), Grid(k=163)], ids=str)
@pytest.mark.parametrize(
    ("crs", "box"),
    [
        (31370, (2e4, 2e4, 3e5, 2.5e5)),
        (31370, (1.5e5, 1.7e5, 1.5001e5, 1.7001e5)),
        (32631, (3e5, 5e6, 7e5, 5.0001e6)),
        (3031, (-2e6, -1e6, 3e6, 2e6)),
        (3832, (2e6, -3e6, 5e6, 1e6)),
    ],
)
def test_a_rectangle_on_the_globe_gives_its_cover(grid, crs, box):
    view = view_of(crs, box)
    level = view.level_for(grid, 3000)
    expected = cover_features(
        geopandas.GeoSeries([shapely.box(*box)], crs=crs), level, grid, "overlap", geometry=False
    )
    # A change of datum does not come back to the millimetre, so a cell that just touches may differ.
    assert len(np.setxor1d(view.cells(grid, level, 10**6), expected.cell)) <= len(expected) // 1000
    assert 700 < len(expected) < 9000 or level == 0


@pytest.mark.parametrize("grid", [Grid(), Grid(3, 1, 5), TriangleGrid()], ids=str)
@pytest.mark.parametrize("crs", ["ESRI:54030", "ESRI:54009", "ESRI:54008", 8857, 8859, 6933])
@pytest.mark.parametrize("reach", [2.2e7, 1e9])
def test_a_map_larger_than_the_world_gives_every_cell(grid, crs, reach):
    assert np.array_equal(
        view_of(crs, (-reach, -reach, reach, reach)).cells(grid, 4, 10**6), grid.all_cells(4)
    )


@pytest.mark.parametrize("grid", [Grid(), TriangleGrid()], ids=str)
def test_mercator_past_the_antimeridian_gives_both_sides(grid):
    box = HALF_WORLD * 170.1 / 180, -2e6, HALF_WORLD * 190.1 / 180, -1e6
    south, north = pyproj.Transformer.from_crs(3857, 4326).transform([0, 0], box[1::2])[0]
    expected = cells_in_degrees(grid, 7, (170.1, south, 190.1, north), 10**6)
    assert np.array_equal(view_of(3857, box).cells(grid, 7, 10**6), expected)
    assert {-1, 1} == set(np.sign(grid.center(expected)[0]))


def test_a_globe_shows_its_near_side():
    grid, view = Grid(), view_of("+proj=ortho +lat_0=90 +datum=WGS84", (-8e6, -8e6, 8e6, 8e6))
    lat = grid.center(view.cells(grid, 5, 10**6))[1]
    assert (lat > 0).sum() == (grid.center(grid.all_cells(5))[1] > 0).sum() and lat.min() > -2


def test_degrees_beyond_the_world_and_refusals():
    grid = Grid()
    assert np.array_equal(cells_in_degrees(grid, 2, (-5000, -300, 4000, 200), 999), grid.all_cells(2))
    assert not len(cells_in_degrees(grid, 2, (0, 100, 10, 200), 999))
    for attempt in (
        lambda: cells_in_degrees(grid, 20, (0, 0, 50, 50), 10**6),
        lambda: view_of(3857, (0, 0, 5e6, 5e6)).cells(grid, 20, 10**6),
    ):
        with pytest.raises(TooManyCellsError, match=r"about \d{3},\d{3},\d{3},\d{3} cells"):
            attempt()


def test_edges_are_drawn_once_and_not_across_a_maps_seam():
    grid = Grid()
    to_map = pyproj.Transformer.from_crs(4326, 8859, always_xy=True).transform
    edges = edges_on_map(grid, grid.all_cells(2), to_map)
    assert np.hypot(*(edges[:, 2:] - edges[:, :2]).T).max() < 2e6
    block = grid.children(grid.cell(180, 0.001, 16), 18)
    assert len(edges_on_map(grid, block, to_map)) == 2 * 4 * 5
