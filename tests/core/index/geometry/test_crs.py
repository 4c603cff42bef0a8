"""Every way in honours every CRS: the same places give the same cells."""

import json

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyproj
import pytest
import shapely
from helpers import run_python, uniform_points

import healpoly
from healpoly import CellSet, Grid, HealpolyError, cover_features, index_points

GRID, MARS = Grid(), Grid(ellipsoid="mars")
# A CRS, and a box in degrees where it holds.
SYSTEMS = [
    (4301, (135, 34, 140, 38)),  # another datum
    (4807, (0, 44, 5, 49)),  # grads from Paris
    (4269, (-110, 30, -100, 40)),
    (4979, (10, -20, 20, -10)),
    (2263, (-74.5, 40, -73, 41)),  # feet
    (2053, (28, -27, 30, -25)),  # west and south
    (31467, (8, 48, 10, 52)),  # northing first
    (7415, (4, 51, 6, 53)),  # with a height
    ("+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +datum=WGS84", (0, 45, 20, 55)),
]


def scattered(bounds, count=300):
    random = np.random.default_rng(0)
    return random.uniform(bounds[0], bounds[2], count), random.uniform(bounds[1], bounds[3], count)


@pytest.mark.parametrize(("crs", "bounds"), SYSTEMS, ids=str)
def test_points_covers_and_queries_agree_with_pyproj(cli, crs, bounds):
    lon, lat = scattered(bounds)
    points = geopandas.GeoDataFrame(geometry=shapely.points(lon, lat), crs=4326).to_crs(crs)
    expected = GRID.cell(lon, lat, 14).tolist()
    columns = pd.DataFrame({"x": points.geometry.x, "y": points.geometry.y})
    assert (
        index_points(points, 14).cell.tolist() == index_points(columns, 14, crs=crs).cell.tolist() == expected
    )
    for encoding in ("WKB", "geoarrow"):
        assert index_points(points.to_arrow(geometry_encoding=encoding), 14)["cell"].to_pylist() == expected
    assert GRID.cover(points, 14) == CellSet(GRID, expected)

    region = geopandas.GeoSeries([shapely.Polygon(shapely.get_coordinates(points.geometry[:3]))], crs=crs)
    around = GRID.cover(shapely.box(*bounds).buffer(1), 11).cells(11)
    centres = geopandas.GeoSeries(shapely.points(*GRID.center(around)), crs=4326).to_crs(crs)
    inside = around[centres.within(region[0])]
    cover = GRID.cover(region, 11).cells(11)
    assert len(inside) > 20 and len(np.setxor1d(cover, inside)) <= 1  # a centre within metres of an edge
    assert cover_features(region, 11).cell.tolist() == cover.tolist()

    pd.DataFrame({"lon": lon, "lat": lat, "row": range(len(lon))}).to_csv("in.csv", index=False)
    cli("index in.csv -o rows.parquet --level 14 --sort")
    found = set(healpoly.query("rows.parquet", within=region).row) - {0, 1, 2}
    assert found == set(np.flatnonzero(points.within(region[0])))


def test_geocentric_coordinates_keep_their_z():
    lon, lat = uniform_points(50)
    xyz = pyproj.Transformer.from_crs(4979, 4978, always_xy=True).transform(lon, lat, np.full(50, 3000.0))
    points = geopandas.GeoDataFrame(geometry=[*shapely.points(*xyz), None], crs=4978)
    expected = [*GRID.cell(lon, lat, 16).tolist(), 0]
    with pytest.warns(healpoly.HealpolyWarning, match="1 row without"):
        assert index_points(points, 16).cell.tolist() == expected
        assert index_points(points.to_arrow(geometry_encoding="geoarrow"), 16)["cell"].to_pylist() == expected
    assert GRID.cover(points, 16) == CellSet(GRID, expected)
    triangle = shapely.Polygon([(10, 50, 0), (20, 50, 0), (15, 60, 0)])
    in_space = geopandas.GeoSeries([triangle], crs=4979).to_crs(4978)
    assert GRID.cover(in_space, 7) == GRID.cover(triangle, 7, edges="geodesic")
    with pytest.raises(HealpolyError, match="no Z"):
        index_points(points.force_2d(), 16)
    with pytest.raises(HealpolyError, match="geocentric"):
        index_points({"x": xyz[0], "y": xyz[1]}, 16, crs=4978)


def test_the_systems_of_mars():
    squash = (3376200 / 3396190) ** 2
    planetocentric = np.degrees(np.arctan(squash * np.tan(np.radians(20))))
    for code, x, y in ((49900, 50, 20), (49901, -50, 20), (49901, 310, 20), (49902, 50, planetocentric)):
        point = geopandas.GeoSeries([shapely.Point(x, y)], crs=f"IAU_2015:{code}")
        assert index_points(point, 12, MARS).cell[0] == MARS.cell(50, 20, 12)
    westward = geopandas.GeoSeries([shapely.box(100.3, 10.3, 300.3, 40.3)], crs="IAU_2015:49901")
    assert MARS.cover(westward, 5) == MARS.cover(shapely.box(-300.3, 10.3, -100.3, 40.3), 5)


@pytest.mark.parametrize("mode", ["center", "overlap", "within"])
def test_geographic_systems_keep_their_whole_turns(mode):
    twice = shapely.box(-200, -30.3, 200, 30.3)
    assert GRID.cover(geopandas.GeoSeries([twice], crs=4269), 4, mode) == GRID.cover(twice, 4, mode)
    for crs, half in ((4301, 180), (4807, 200)):
        world = geopandas.GeoSeries([shapely.box(-half, -half / 2, half, half / 2)], crs=crs)
        assert GRID.cover(world, 3, mode).count(3) >= GRID.num_cells(3) - 8 * (mode == "within")


def test_a_region_in_grads_wraps_at_400(cli):
    pd.DataFrame({"lon": [-170.0, -134.0, 170.0], "lat": 10.0}).to_csv("in.csv", index=False)
    cli("index in.csv -o rows.parquet --level 5 --sort")
    region = geopandas.GeoSeries([shapely.box(195, 0, 260, 20)], crs=4807)  # 177.8° E to 123.7° W
    assert sorted(healpoly.query("rows.parquet", within=region).lon) == [-170, -134]


@pytest.mark.filterwarnings("ignore::healpoly.HealpolyWarning")
@pytest.mark.parametrize("crs", ["ESRI:54009", "ESRI:54030", "ESRI:54008", "ESRI:54012", "EPSG:8857"])
def test_world_maps_reach_their_rim(countries, crs):
    expected = cover_features(countries, 5, geometry=False)
    for world in (countries, countries.assign(geometry=countries.segmentize(0.5))):
        found = cover_features(world.to_crs(crs), 5, geometry=False)
        differing = set(zip(found.name, found.cell)) ^ set(zip(expected.name, expected.cell))
        assert len(differing) < (30 if world is countries else 3)  # long edges take another course
    lat = np.arange(-89.5, 90)
    rim = geopandas.GeoSeries(shapely.points(180, lat), crs=4326).to_crs(crs)
    assert np.abs(GRID.center(index_points(rim, 20).cell)[1] - lat).max() < 0.01
    with pytest.raises(HealpolyError, match="off the globe"):
        index_points({"x": [0.0], "y": [2e7]}, 5, crs=crs.replace("EPSG:8857", "ESRI:54009"))


def test_registered_geoarrow_types_keep_their_crs():
    """In a process of its own, since the types stay registered."""
    code = """
import geoarrow.pyarrow, geopandas, healpoly, pyarrow, shapely
points = geopandas.GeoDataFrame(geometry=[shapely.Point(50, 60)], crs=3857)
for encoding in ("WKB", "geoarrow"):
    table = pyarrow.table(points.to_arrow(geometry_encoding=encoding))
    assert isinstance(table.schema[0].type, pyarrow.ExtensionType)
    print(healpoly.index_points(table, 9)["cell"][0], healpoly.cover_features(table, 9).cell[0])
"""
    assert set(run_python(code).split()) == {str(GRID.cell(0.00045, 0.00054, 9))}


def test_geojson_and_the_geo_interface_are_geometry(countries):
    some = countries[countries.name.isin(["Chile", "Fiji"])]
    document, expected = json.loads(some.to_json()), GRID.cover(some, 6)

    class Foreign:
        __geo_interface__ = document

    geometries = [feature["geometry"] for feature in document["features"]]
    for given in (
        document,
        Foreign(),
        document["features"],
        geometries,
        json.loads(some.to_crs(3857).to_json()),
    ):
        assert (GRID.cover(given, 6) & expected).count(6) >= expected.count(6) - 1
    for given in (document, Foreign(), pa.table(some.to_arrow(geometry_encoding="geoarrow"))):
        rows = cover_features(given, 6)
        assert CellSet(GRID, rows.cell) == expected and set(rows.name) == {"Chile", "Fiji"}
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]}, "properties": {"v": 3}}
    assert healpoly.bin_points(point, 3, agg={"v": "sum"}).v_sum.tolist() == [3]
    with pytest.raises(HealpolyError, match="not GeoJSON"):
        GRID.cover({"type": "Blob"}, 3)
