"""Indexed Parquet: the sort, and queries against a full scan."""

import datetime
import decimal
import gc
import json
import re

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely
from helpers import ROOT, uniform_points

import healpoly
from healpoly import Grid, HealpolyError
from healpoly._cli.main import run

STORED = ROOT / "tests/stored"
WHOLE_DEGREES = [values.ravel() for values in np.meshgrid(np.arange(-180, 181.0, 2), np.arange(-90, 91.0, 2))]
LON, LAT = np.hstack([uniform_points(200_000), WHOLE_DEGREES, [[np.nan], [0]]])


@pytest.fixture(scope="module", params=["n4p2k1 --level 12", "n5p1k3 --level 1", "n4p0tri --level 29"])
def indexed(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("a [folder]*")
    pq.write_table(pa.table({"lon": LON, "lat": LAT, "number": np.arange(len(LON))}), folder / "in.parquet")
    arguments = ["index", str(folder / "in.parquet"), "-o", str(folder / "out.parquet"), "--sort", "--grid"]
    assert run(arguments + request.param.split()) == 0
    return folder / "out.parquet"


def test_rows_are_in_order_of_cell_and_then_as_they_came(indexed):
    frame = geopandas.read_parquet(indexed)
    record = json.loads(pq.read_metadata(indexed).metadata[b"healpoly"])
    cells = Grid.parse(record["grid"]).cell(LON, LAT, record["level"])
    assert np.array_equal(frame.number, np.argsort(cells, kind="stable")) and record["format"] == 1
    assert np.array_equal(frame.cell, np.sort(cells)) and np.array_equal(
        frame.geometry.x, frame.lon.where(frame.cell > 0), equal_nan=True
    )


@pytest.mark.parametrize(
    "bbox",
    [
        (4, 50, 10, 56),
        (170, -20, -170, -10),
        (170, 0, 190, 8),
        (-180, -90, 180, 90),
        (-30, 80, 60, 90),
        (90, 2, 90, 2),
        (0.1, 0.1, 0.1001, 0.1001),
    ],
)
def test_a_box_gives_the_rows_of_a_full_scan(indexed, bbox):
    west, south, east, north = bbox
    east += 360 * (east < west)
    inside = np.any([(west <= LON + turn) & (LON + turn <= east) for turn in (-360, 0, 360)], axis=0)
    assert (
        sorted(healpoly.query(indexed, bbox).number)
        == np.flatnonzero(inside & (south <= LAT) & (north >= LAT)).tolist()
    )


def test_a_query_without_geometry_and_on_rows_out_of_order(indexed, tmp_path):
    box, table = (170, -20, -170, -10), pq.read_table(indexed)
    expected = healpoly.query(indexed, box)
    assert gc.isenabled() and expected.geometry.x.equals(expected.lon) and expected.crs == 4326
    found = healpoly.query(indexed, box, geometry=False)
    pd.testing.assert_frame_equal(found, pd.DataFrame(expected.drop(columns="geometry")))
    assert found.attrs == expected.attrs
    pq.write_table(
        table.take(np.arange(len(table))[::-1]), tmp_path / "reversed.parquet", row_group_size=9000
    )
    assert healpoly.query(tmp_path / "reversed.parquet", box).number.tolist() == found.number.tolist()[::-1]


def test_a_file_without_geometry_keeps_every_column(cli, tmp_path):
    frame = healpoly.index_points(pd.DataFrame({"lon": [1.0, 50.0], "lat": [2.0, 3.0]}), 9)
    frame.to_parquet(path := tmp_path / "plain.parquet")
    pd.testing.assert_frame_equal(healpoly.query(path, (0, 0, 5, 5), geometry=False), frame[:1])
    with pytest.raises(HealpolyError, match="no geometry column: pass geometry=False"):
        healpoly.query(path, (0, 0, 5, 5))
    for ending in ("parquet", "gpkg"):
        assert "no geometry column" in cli(f"query plain.parquet --bbox 0,0,5,5 -o out.{ending}", fails=True)
    cli("query plain.parquet --bbox 0,0,5,5 -o out.csv")
    assert pd.read_csv("out.csv").lon.tolist() == [1]


def test_polygons_in_any_crs_give_the_rows_of_a_full_scan(indexed, countries):
    points = geopandas.GeoDataFrame(geometry=shapely.points(LON[:200_000], LAT[:200_000]), crs=4326)
    disc = geopandas.GeoDataFrame(geometry=[shapely.Point(1e5, 0).buffer(2e6)], crs=3031)
    for region in (countries[countries.name.isin(["Fiji", "Russia", "South Africa"])], disc):
        expected = sorted(set(geopandas.sjoin(points.to_crs(region.crs), region).index))
        found = healpoly.query(indexed, within=region).number
        assert len(expected) > 1000 and sorted(found[found < 200_000]) == expected
    assert sorted(healpoly.query(indexed, within=shapely.box(170, 0, 190, 8)).number) == sorted(
        healpoly.query(indexed, (170, 0, -170, 8)).number
    )
    assert len(healpoly.query(indexed, within=shapely.Polygon())) == 0


def test_the_command_reads_few_row_groups(cli, indexed, countries):
    said = cli("query", indexed, "-o out.csv --bbox 12,50,20,56")
    read, total = map(int, re.search(r"reading (\d+) of (\d+) row groups", said).groups())
    assert total > 50 and read <= 8
    assert pd.read_csv("out.csv").number.tolist() == healpoly.query(indexed, (12, 50, 20, 56)).number.tolist()
    chile = countries[countries.name == "Chile"].to_crs(3857)
    chile.to_file("chile.gpkg")
    cli("query", indexed, "-o out.gpkg --within chile.gpkg")
    assert (
        geopandas.read_file("out.gpkg").number.tolist()
        == healpoly.query(indexed, within=chile).number.tolist()
    )
    assert "recorded as on" in cli("query", indexed, "-o no.csv --bbox 1,2,3,4 --grid n9p9k9", fails=True)


def test_sorting_keeps_every_type(cli):
    columns = {
        "lon": pa.array([100, 1], pa.float32()),
        "lat": [0, 60],
        "when": pa.array([1, 2], pa.timestamp("ns", "Europe/Brussels")),
        "day": [datetime.date(2020, 1, 1), None],
        "span": pa.array([1, 2], pa.duration("ns")),
        "kind": pa.array(["b", "a"]).dictionary_encode(),
        "Kind": pa.array([2**64 - 1, 0], pa.uint64()),
        "money": [decimal.Decimal("1.10"), None],
        "list": [[1], []],
        "record": [{"a": 1}, None],
        "bytes": [b"\xff", b""],
        "nothing": [None, None],
    }
    pq.write_table(pa.table(columns), "in.parquet")
    cli("index in.parquet -o out.parquet --level 5 --sort")
    found, expected = (
        pq.read_table("out.parquet").select(list(columns)),
        pq.read_table("in.parquet").take([1, 0]),
    )
    assert found.schema.equals(expected.schema) and found.to_pylist() == expected.to_pylist()
    for ending in ("csv", "gpkg"):
        cli(f"index in.parquet -o out.{ending} --level 5")


def test_format_1_is_read_whole():
    """The file is never written again: every later version must read it as it is."""
    everything = healpoly.query(STORED / "format-1.parquet", (-180, -90, 180, 90))
    assert everything.attrs["healpoly"] == {"grid": "n4p2k1-WGS84", "level": 12, "format": 1, "sorted": True}
    assert len(everything) == 137 and everything.population.sum() == 804_103_350
    assert np.array_equal(everything.cell, Grid().cell(everything.longitude, everything.latitude, 12))
    assert sorted(healpoly.query(STORED / "format-1.parquet", (170, -25, -170, 0)).name) == ["Nasinu", "Suva"]


def test_a_newer_format_is_refused(tmp_path):
    table = pq.read_table(STORED / "format-1.parquet")
    record = json.dumps({"grid": "n4p2k1-WGS84", "level": 12, "format": 2})
    pq.write_table(
        table.replace_schema_metadata({**table.schema.metadata, b"healpoly": record}),
        tmp_path / "new.parquet",
    )
    with pytest.raises(HealpolyError, match=r"format 2.*upgrade"):
        healpoly.query(tmp_path / "new.parquet", (0, 0, 1, 1))


@pytest.mark.parametrize("ending", ["csv", "parquet"])
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_sorted_points_lie_where_their_columns_say(cli, ending, crs):
    frame = pd.DataFrame(
        {"number": range(5), "x": [350.5, 10.25, None, -190.0, 4.0], "y": [1.5, -60, 3, 8, 50]}
    )
    getattr(frame, f"to_{ending}")(f"in.{ending}", index=False)
    cli(f"index in.{ending} -o out.parquet --level 20 --sort --crs {crs}")
    found = geopandas.read_parquet("out.parquet").sort_values("number")
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(frame["x"], frame["y"])
    assert found.geometry.isna().tolist() == frame["x"].isna().tolist()
    np.testing.assert_allclose(found.geometry.x, (lon + 180) % 360 - 180, atol=1e-12)
    np.testing.assert_allclose(found.geometry.y, np.where(np.isnan(lon), np.nan, lat))
    np.testing.assert_array_equal(found["x"], frame["x"])
