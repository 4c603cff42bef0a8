"""Covers of features in any CRS, and the join."""

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal
from helpers import uniform_points
from shapely import Point, box

from healpoly import CellSet, Grid, HealpolyError, HealpolyWarning, cover_features, join_points

GRID = Grid()


@pytest.mark.filterwarnings("ignore::healpoly.HealpolyWarning")
@pytest.mark.parametrize("mode", ["center", "overlap", "within"])
def test_each_feature_gets_its_own_cover(countries, mode):
    rows = cover_features(countries, 6, mode=mode, geometry=False)
    compact = cover_features(countries, 6, mode=mode, compact=True)
    assert list(compact.columns) == ["name", "iso_a3", "continent", "cell", "geometry"]
    for index, country in countries.iterrows():
        cover = GRID.cover(country.geometry, 6, mode)
        assert rows.cell[rows.name == country["name"]].tolist() == cover.cells(6).tolist()
        assert compact.cell[compact.index == index].tolist() == cover.compact().tolist()


def test_many_features_at_the_finest_level():
    boxes = geopandas.GeoSeries([box(x, x, x + 1e-6, x + 1e-6) for x in range(9)], crs=4326)
    rows = cover_features(boxes, 29, geometry=False)
    assert rows.cell.tolist() == [cell for each in boxes for cell in GRID.cover(each, 29).cells(29)]


def test_features_without_cells_are_counted():
    features = geopandas.GeoSeries(
        [None, shapely.Polygon(), box(1, 1, 1.01, 1.01), box(0, 0, 20, 20)], crs=4326
    )
    with pytest.warns(HealpolyWarning, match="3 features got no cell"):
        assert set(cover_features(features, 3).index) == {3}
    with pytest.warns(HealpolyWarning, match="2 features"):
        nothing = cover_features(features[:2], 3)
    assert nothing.cell.dtype == cover_features(features[:0], 3).cell.dtype == np.int64


@pytest.mark.parametrize(
    ("crs", "geometry"),
    [
        (3031, Point(0, 0).buffer(2e6)),
        (3031, Point(3e5, 0).buffer(3e6).difference(Point(0, 0).buffer(1e6)).reverse()),
        (3031, Point(0, 0).buffer(3e6).difference(Point(0, -2e6).buffer(5e5))),
        (3031, box(-2e7, -2e7, 2e7, 2e7)),
        (3031, box(0, -2e6, 2e6, 0)),
        (3031, box(-2e6, -2e6, 2e6, 0)),
        (3413, box(-3e6, -1e6, 2e6, 2e6)),
        ("+proj=laea +lat_0=90 +axis=wnu", box(-3e6, -1e6, 2e6, 2e6)),
        (3035, box(1e6, 1e6, 7e6, 6e6)),
        (3832, box(1e6, -4e6, 8e6, 3e6)),
        (3857, box(-20037508.342789244, -5e6, 20037508.342789244, 9e6)),
    ],
)
def test_edges_are_straight_in_their_own_crs(crs, geometry):
    cells = GRID.all_cells(5)
    to_plane = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    features = geopandas.GeoSeries([geometry], crs=crs)
    center, overlap, within = (
        np.isin(cells, cover_features(features, 5, mode=m).cell) for m in ("center", "overlap", "within")
    )
    x, y = to_plane(*GRID.center(cells))
    clear = ~shapely.dwithin(geometry.boundary, shapely.points(x, y), 100)
    assert np.array_equal(center[clear], shapely.contains_xy(geometry, x, y)[clear])
    inside = shapely.intersects_xy(geometry.buffer(100), *to_plane(*GRID.center(GRID.children(cells, 7))))
    assert inside[within].all() and overlap[inside.sum(1) > 4].all()
    assert within.sum() > 0.7 * inside.all(1).sum()


def test_a_disc_round_the_pole_has_no_seam():
    disc = geopandas.GeoSeries([Point(0, 0).buffer(1e6, 200)], crs=3031)
    found = CellSet(GRID, cover_features(disc, 6, mode="within").cell)
    assert not GRID.cover(box(-180, -90, 180, -81), 6, "within") - found


def test_swapped_axes_and_triangles_are_refused():
    with pytest.raises(HealpolyError, match=r"geometry 1 .*swapped"):
        cover_features(geopandas.GeoSeries([None, box(30, 130, 40, 140)], crs=4326), 3)
    with pytest.raises(HealpolyError, match="rhombic"):
        cover_features(geopandas.GeoSeries([box(0, 0, 1, 1)]), 3, "n4p0tri")


def check_join(points, polygons):
    points = points.assign(order=np.arange(len(points)))
    polygons = polygons.assign(rank=np.arange(len(polygons)))
    expected = geopandas.sjoin(points, polygons, predicate="intersects").sort_values(["order", "rank"])
    assert_geodataframe_equal(join_points(points, polygons), expected)
    return len(expected)


@pytest.mark.parametrize("crs", [4326, 6933])
def test_join_on_countries_with_points_on_their_borders(countries, crs):
    vertices = shapely.get_coordinates(countries.geometry.array)
    xy = np.vstack([np.transpose(uniform_points(30_000)), vertices, (vertices[1:] + vertices[:-1]) / 2])
    points = geopandas.GeoDataFrame(
        {"name": "a point"}, range(len(xy)), geometry=shapely.points(xy), crs=4326
    )
    assert check_join(points.to_crs(crs), countries.to_crs(crs)) > 25_000


@pytest.mark.parametrize("index", [None, "code", ["code", "name"]])
def test_join_with_overlaps_invalid_polygons_and_missing_geometry(index):
    lattice = shapely.points(*np.meshgrid(np.arange(-20, 420, 2.5), np.arange(-20, 120, 2.5))).ravel()
    points = geopandas.GeoDataFrame({"code": 1}, range(len(lattice) + 2), geometry=[*lattice, None, Point()])
    geometries = [
        box(0, 0, 50, 50),
        box(25, 25, 400, 100),
        shapely.MultiPolygon([box(0, 0, 30, 30), box(10, 10, 60, 60)]),
        shapely.Polygon([(0, 0), (90, 90), (90, 0), (0, 90)]),
        shapely.Polygon(
            box(0, 0, 80, 80).exterior, [box(10, 10, 50, 50).exterior, box(30, 30, 99, 70).exterior]
        ),
        shapely.LineString([(0, 0), (50, 50)]),
        Point(5, 5),
        None,
        shapely.Polygon(),
    ]
    polygons = geopandas.GeoDataFrame({"code": range(9), "name": list("abcdefghi")}, geometry=geometries)
    polygons = polygons.set_index(index) if index else polygons
    assert check_join(points.set_index(pd.Index(points.index // 2, name="name")), polygons) > 5000
    assert check_join(points[:0], polygons) == check_join(points, polygons[:0]) == 0


def test_join_refuses_two_crss(countries):
    with pytest.raises(HealpolyError, match="to_crs"):
        join_points(geopandas.GeoDataFrame(geometry=[Point(0, 0)], crs=3857), countries)
