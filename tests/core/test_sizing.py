"""The automatic choice of a grid and a level."""

import numpy as np
import pyproj
import pytest
from helpers import uniform_points

from healpoly import Grid, HealpolyError, TriangleGrid
from healpoly._core.index.cells.fitting import parse_length
from healpoly._core.sizing.automatic import PointSample, size_near_area, squarest_size, stretch_of
from healpoly._core.sizing.request import SizeRequest


def cloud(lon, lat, degrees, count=20_000):
    random = np.random.default_rng(0)
    return random.normal(lon, degrees, count), np.minimum(random.normal(lat, degrees / 2, count), 90)


def chosen(lon, lat, grid=None):
    return SizeRequest(grid=grid).resolved(PointSample().add(lon, lat).ideal_size)


@pytest.mark.parametrize(
    "place", [(4.35, 50.85, 0.03), (10, 51, 3), (180, -17, 2), (103.8, 1.3, 0.05), (0, 86, 4)]
)
def test_a_region_gets_some_hundreds_to_a_few_thousand_cells(place):
    lon, lat = cloud(*place)
    grid, level = chosen(lon, lat)
    assert 300 < len(np.unique(grid.cell(lon, lat, level))) < 5000


def test_the_world_gets_the_default_grid(cities):
    assert chosen(*uniform_points(100_000)).grid == Grid()
    assert chosen(cities.longitude, cities.latitude).grid == Grid()


def test_a_northern_city_gets_square_cells_of_a_round_area():
    grid, level = chosen(*cloud(10.75, 59.9, 0.05))
    lon, lat = grid.corners(grid.cell(10.75, 59.9, level))
    diagonals = pyproj.Geod(ellps="WGS84").inv(lon[:2], lat[:2], lon[2:], lat[2:])[2]
    assert diagonals.max() / diagonals.min() < 1.05
    assert grid.area(level) == pytest.approx(float(f"{grid.area(level):.0e}"), rel=0.01)
    assert stretch_of(grid, [59.9]) is None and stretch_of(Grid(), [59.9]) > 1.5


def test_strays_hardly_change_the_choice():
    lon, lat = cloud(4.35, 50.85, 0.03)
    strays = uniform_points(40)
    assert chosen(np.r_[lon, strays[0], 0, np.nan], np.r_[lat, strays[1], 0, 1]) == chosen(lon, lat)


def test_the_sample_does_not_depend_on_order_or_batches():
    lon, lat = uniform_points(200_000)
    whole, parts = PointSample().add(lon, lat), PointSample()
    for rows in np.array_split(np.argsort(lat), 7):
        parts.absorb(PointSample().add(lon[rows], lat[rows]))
    assert np.array_equal(whole.lat, parts.lat) and parts.rows == 200_000
    assert abs(np.median(whole.lat)) < 1


@pytest.mark.parametrize("lon", [[], [4.0], [4.0] * 9, [4.0, 4.1], [4.0, 4.0 + 1e-13]])
def test_a_handful_of_points_gets_small_cells(lon):
    grid, level = chosen(lon, [50.0] * len(lon))
    assert 0.5 < grid.area(level) < 3e6


def test_a_given_grid_is_kept():
    assert chosen(*cloud(10, 51, 3), TriangleGrid()).grid == TriangleGrid()
    assert size_near_area(40, [51], Grid()) == (Grid(), 10) == size_near_area(40, [-5, 5])
    assert squarest_size(25, [51]) == Grid.fit(25, latitude=51)
    assert squarest_size(100, np.linspace(-60, 70)) == Grid.fit(100)


def test_lengths_have_units():
    assert list(map(parse_length, ["10km", "250 M", "1mi", "10ft"])) == [10_000, 250, 1609.344, 3.048]
    with pytest.raises(HealpolyError, match="m, km, mi, ft"):
        parse_length("10")
