import numpy as np
import pyproj
import pytest
import shapely
from helpers import each_surface_grid, uniform_points

from healpoly import Grid, HealpolyError, TriangleGrid
from healpoly._core.index.cells.surface_grid import cells_as_wkb, constants_of


def geodesic_areas(grid, polygons):
    geod = pyproj.Geod(a=constants_of(grid).figure.axis, f=constants_of(grid).figure.flattening)
    return np.array([geod.geometry_area_perimeter(polygon)[0] for polygon in polygons])


@each_surface_grid
@pytest.mark.parametrize("level", [0, 2])
def test_a_level_tiles_the_map(grid, level, backend):
    polygons = grid.polygon(grid.all_cells(level))
    assert shapely.is_valid(polygons).all()
    assert shapely.is_ccw(shapely.get_exterior_ring(shapely.get_parts(polygons))).all()
    assert shapely.coverage_is_valid(polygons)
    assert shapely.area(polygons).sum() == pytest.approx(360 * 180, rel=1e-12)
    assert shapely.coverage_union_all(polygons).equals(shapely.box(-180, -90, 180, 90))


def check_areas(grid, level, tolerance):
    lon, lat = uniform_points(40, level)
    rings = 90 - 60 / 2**level * np.array([0, 0.5, 1, 1.5])
    foot = grid.corners(grid.all_cells(0)[0])[1][1]
    lat = np.r_[lat, rings, -rings, rings, 0, 0, foot, -foot, foot - 1 / 2**level]
    cells = np.unique(grid.cell(np.r_[lon, [1] * 8, [180] * 5, 33, 33, 1, 1], lat, level))
    polygons = grid.polygon(cells, tolerance)
    assert np.abs(geodesic_areas(grid, polygons) / grid.area(level) - 1).max() < tolerance
    # And as a GIS draws them, with edges straight in degrees.
    drawn = [shapely.segmentize(polygon, polygon.length / 3000) for polygon in polygons[::3]]
    assert np.abs(geodesic_areas(grid, drawn) / grid.area(level) - 1).max() < tolerance


@each_surface_grid
@pytest.mark.parametrize(
    ("level", "tolerance"), [(0, 0.1), (0, 1e-3), (1, 1e-2), (4, 1e-5), (9, 1e-3), (15, 1e-4)]
)
def test_drawn_areas_are_within_the_tolerance(grid, level, tolerance):
    check_areas(grid, level, tolerance)


@pytest.mark.parametrize(
    "grid", [Grid(3, 30), Grid(30, 0), Grid(ellipsoid="mars"), Grid(ellipsoid=(6e7, 0.1))], ids=str
)
@pytest.mark.parametrize("level", [0, 5])
def test_drawn_areas_on_extreme_grids(grid, level):
    check_areas(grid, level, 1e-3)


def test_fine_cells_have_their_corners_only():
    lon, lat = np.meshgrid(np.arange(-179.3, 180, 7), np.arange(-65, 66, 5))
    for grid, level, corners in ((Grid(), 10, 4), (TriangleGrid(), 14, 3)):
        points = shapely.get_num_coordinates(grid.polygon(grid.cell(lon, lat, level)))
        assert points.max() == corners + 1 or (corners == 3 and points.max() == corners + 2)


def test_cells_are_split_at_the_antimeridian_and_reach_the_poles():
    grid = Grid()
    split = grid.polygon(grid.cell(180, 1, 3))
    assert split.geom_type == "MultiPolygon" and split.bounds[::2] == (-180, 180)
    for level in (0, 12, 29):
        polar = grid.polygon(grid.cell(10, -90, level))
        assert polar.is_valid and polar.bounds[:3] == (0, -90, 90)


@each_surface_grid
def test_wkb_is_the_same_polygon(grid):
    cells = np.r_[grid.all_cells(1), 0]
    assert cells_as_wkb(grid, cells) == shapely.to_wkb(grid.polygon(cells)).tolist()
    assert set(shapely.get_type_id(shapely.from_wkb(cells_as_wkb(grid, cells[:-1], multi=True)))) == {6}


def test_tolerance_is_checked():
    with pytest.raises(HealpolyError, match="tolerance is 0"):
        Grid().polygon(1, tolerance=0)
