"""The first map, and the commands that take a file of cells, against the same calls in Python."""

import io
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from pandas.testing import assert_frame_equal

from healpoly import Grid, bin_points, hotspots, read_cells, rollup, smooth
from healpoly._core.sizing.automatic import stretch_of


@pytest.fixture
def points(cli):
    random, count = np.random.default_rng(0), 3000
    frame = pd.DataFrame(
        {
            "lon": random.normal(5, 1, count).round(4),
            "lat": np.sort(random.normal(51, 0.6, count)).round(4),
            "v": random.gamma(2, size=count).round(2),
            "w": random.integers(1, 4, count),
            "kind": random.choice(["007", "NA"], count),
            "day": random.choice(["2020-01-31", "2020-02-01T10:00", "2020-03-05"], count),
        }
    )
    frame.to_csv("in.csv", index=False)
    return frame


def assert_holds(path, expected):
    assert_frame_equal(read_cells(path).drop(columns="geometry"), expected, check_dtype=False)


def test_files_pipes_and_folders_get_one_size(cli, points, monkeypatch):
    expected = bin_points(points, geometry=False)
    Path("parts").mkdir()
    for start in range(0, 3000, 1000):
        points[start:][:1000].to_parquet(f"parts/{start}.parquet")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("in.csv").read_bytes())))
    for source in ("in.csv", "-", "parts"):
        said = cli("bin", source, "-o out.parquet --overwrite")
        assert_holds("out.parquet", expected)
    cli("bin in.csv -o again.parquet", re.search("again: (.*)", said)[1])
    assert_holds("again.parquet", expected)


def test_stretched_cells_get_a_cure_that_works(cli, points):
    cure = re.search("as long as wide: .* give (.*) as the size", cli("bin in.csv -o a.csv --width 10km"))[1]
    assert cure == "--area 100km2 --latitude auto"
    said = cli("bin in.csv -o b.csv", cure)
    grid = bin_points(points, area_km2=100, latitude="auto").attrs["healpoly"]["grid"]
    assert grid in said and "as long as wide" not in said
    for command in ("index in.csv", "cover in.csv", "grid --bbox 4,50.5,5,51.5"):
        said = cli(command, "-o c.csv --overwrite --width 10km --latitude auto")
        assert stretch_of(Grid.parse(re.search("Grid (.*?),", said)[1]), [51]) is None


def test_weights_periods_and_wide_tables(cli, points):
    cli("bin in.csv -o out.parquet --level 6 --weights w --every month --wide --agg v:mean,p90")
    options = {"weights": "w", "every": "month", "wide": True, "agg": {"v": ["mean", "p90"]}}
    assert_holds("out.parquet", bin_points(points, 6, geometry=False, **options))
    Path("in.csv").write_text("lon,lat,t\n1,2,2020-01-05\n1,2,2020-01-09\n1,2,\n1,2,2020-02-30\n")
    assert "line 5: '2020-02-30'" in cli("bin in.csv -o out.csv --level 1 --every month", fails=True)
    assert "Skipped 1" in cli("bin in.csv -o out.csv --level 1 --every month --skip-invalid")
    assert pd.read_csv("out.csv").fillna("")[["month", "count"]].to_numpy().tolist() == [
        ["2020-01-01", 2],
        ["", 1],
    ]


def test_an_export_of_ids_is_binned(cli, points):
    pd.DataFrame({"cell": Grid().cell(points.lon, points.lat, 20), "v": points.v}).to_csv(
        "ids.csv", index=False
    )
    cli("bin ids.csv -o out.parquet --level 7 --agg v:max")
    assert_holds("out.parquet", bin_points(points, 7, agg={"v": "max"}, geometry=False))


@pytest.mark.parametrize("ending", ["csv", "gpkg", "parquet", "geojson", "fgb", "shp"])
def test_each_format_goes_on_to_each_command(cli, points, ending):
    cli(f"bin in.csv -o cells.{ending} --grid n5p7k3 --level 5 --by kind --agg v:count,mean")
    binned = bin_points(points, 5, "n5p7k3", {"v": ["count", "mean"]}, "kind", geometry=False)
    source = f"cells.{ending} -o out.parquet --overwrite" + (
        " --grid n5p7k3" if ending in ("csv", "shp") else ""
    )
    cli("rollup", source)
    assert_holds("out.parquet", rollup(binned, 4))
    cli("smooth", source, "--radius 80km")
    assert_holds("out.parquet", smooth(binned, 80e3))
    assert "The study area is the" in cli("hotspots", source, "--radius 50km")
    assert_holds("out.parquet", hotspots(binned, 50e3))


def test_a_csv_of_cells_may_come_back_from_a_spreadsheet(cli, points):
    cli("bin in.csv -o cells.csv --level 7")
    stored = pd.read_csv("cells.csv").assign(remark="").rename(columns=str.title)
    stored.rename(columns={"Lon": "lon", "Lat": "lat"}).to_csv("cells.csv", sep=";", decimal=",", index=False)
    cli("smooth cells.csv -o out.parquet --radius 90km --column count")
    assert_holds("out.parquet", smooth(bin_points(points, 7, geometry=False), 90e3))


def test_within_and_info(cli, points):
    box = shapely.box(0, 47, 10, 55)
    Path("area.geojson").write_text(shapely.to_geojson(box))
    cli("bin in.csv -o cells.gpkg --level 7")
    cli("hotspots cells.gpkg -o out.gpkg --radius 60mi --within area.geojson")
    assert_holds("out.gpkg", hotspots(bin_points(points, 7, geometry=False), 60 * 1609.344, within=box))
    about = cli("info out.gpkg")
    assert all(
        words in about for words in ("n4p2k1-WGS84", "2,594 km²", "3,000 in all", "the given area", "gi_z")
    )


def test_maps_need_no_other_output(cli, points):
    cli("bin in.csv --plot first.png --level 5")
    cli("bin in.csv -o cells.csv --level 5 --agg v:max")
    cli("plot cells.csv --column v_max")
    assert {path.name for path in Path().iterdir()} == {"in.csv", "first.png", "cells.csv", "cells.png"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("bin in.csv", "Give -o"),
        ("bin in.csv -o out.csv --width 10", "as in 10km"),
        ("bin in.csv -o out.csv --width 0km", "cell area"),
        ("bin in.csv -o out.csv --latitude north", "nor auto"),
        ("bin in.csv -o out.csv --plot out.png --column v_max", "no column 'v_max'"),
        ("grid -o out.csv --width 900km --latitude auto", "give degrees"),
        ("smooth in.csv -o out.csv --radius 5km", 'no column "cell"'),
        ("smooth cells.csv -o out.csv --radius 5km --grid n4p2k1", "own grid with --grid"),
        ("smooth cells.csv -o out.csv --radius 5km --grid n5p7k3 --column count:max", "one of sum, mean"),
        ("rollup cells.csv -o out.csv --grid n5p7k3", "v_p90 cannot be combined"),
        ("rollup cells.csv -o out.csv --grid n5p7k3 --drop v_p90 --level 6", "take level 5 or a lower"),
        ("hotspots cells.csv -o out.csv --radius 9km --grid n5p7k3 --column no", "no column 'no'"),
        ("info nothing.gpkg", "there is no file"),
    ],
)
def test_a_mistake_gets_one_line(cli, points, arguments, message):
    cli("bin in.csv -o cells.csv --grid n5p7k3 --level 5 --agg v:p90")
    assert message in cli(arguments, fails=True)
