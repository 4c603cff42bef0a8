"""Rasters, polygons and lines through the commands: the library's results, in files."""

import subprocess
import sys
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from helpers import DATA, threaded_cluster

from healpoly import bin_features, bin_points, bin_raster, to_zones

RELIEF, COUNTRIES = DATA / "relief.nc", DATA / "countries.geojson"


def assert_same(path, expected):
    found = pd.read_parquet(path).drop(columns="geometry")
    pd.testing.assert_frame_equal(found, pd.DataFrame(expected), check_dtype=False, rtol=1e-9)


def tile(name, west, size=1.0, shape=(20, 30)):
    values = np.random.default_rng(west).uniform(1, 9, shape)
    layout = {"height": shape[0], "width": shape[1], "count": 1, "dtype": "float64", "crs": "EPSG:4326"}
    with rasterio.open(name, "w", transform=rasterio.Affine(size, 0, west, 0, -size, 60), **layout) as file:
        file.write(values, 1)
    return values.sum()


def test_a_raster_with_no_size_gets_one_and_a_map(cli):
    said = cli("bin", RELIEF, "-o out.parquet --agg mean,max --plot map.png")
    assert "--level 6" in said and Path("map.png").stat().st_size > 50_000
    assert_same("out.parquet", bin_raster(RELIEF, agg=["mean", "max"], geometry=False))
    cli("rollup out.parquet -o coarse.parquet --level 2")
    assert_same("coarse.parquet", bin_raster(RELIEF, 2, agg=["mean", "max"], geometry=False))


@pytest.mark.parametrize("on_cluster", [False, True])
def test_a_folder_of_tiles_keeps_its_total(cli, on_cluster, monkeypatch):
    monkeypatch.setattr("healpoly._core.overlaps.rasters._PIXELS_PER_READ", 2000)
    Path("tiles").mkdir()
    total = tile("tiles/a.tif", 150, 0.1, (200, 300)) + tile("tiles/b.tif", 180, 0.1, (200, 300))
    if on_cluster:
        with threaded_cluster() as cluster:
            cli("bin tiles -o out.parquet --level 4 --agg band1:sum --scheduler", cluster.scheduler_address)
    else:
        cli("bin tiles/*.tif -o out.parquet --level 4 --agg band1:sum")
    assert pd.read_parquet("out.parquet").band1_sum.sum() == pytest.approx(total, rel=1e-12)
    assert_same("out.parquet", bin_raster("tiles", 4, agg="sum", geometry=False))


def test_a_folder_of_points_is_not_taken_for_the_raster_in_it(cli):
    Path("parts").mkdir()
    Path("parts/a.csv").write_text("lon,lat\n1,2\n")
    tile("parts/map.tif", 0)
    assert "Read 1 row" in cli("bin parts -o out.csv --level 3")


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "shp", "parquet", "csv"])
def test_polygons_in_any_format(cli, countries, ending):
    frame = countries[["geometry"]].assign(
        v=np.arange(len(countries)) + 0.5, kind=np.arange(len(countries)) % 2
    )
    name = f"in.{ending}"
    {"parquet": frame.to_parquet, "csv": frame.to_wkt(rounding_precision=-1).to_csv}.get(
        ending, frame.to_file
    )(name, index=False)
    cli("bin", name, "-o out.parquet --level 3 --agg v:sum,mean --by kind")
    assert_same("out.parquet", bin_features(frame, 3, agg={"v": ["sum", "mean"]}, by="kind", geometry=False))


def test_lines_with_their_edges_and_a_row_without_geometry(cli):
    lines = geopandas.GeoDataFrame(
        {"road": ["a", "b"]}, geometry=[shapely.LineString([(-70, 40), (10, 50)]), None], crs=4326
    )
    lines.to_file("in.gpkg")
    for edges in ("planar", "geodesic"):
        said = cli("bin in.gpkg -o out.parquet --overwrite --plot map.png --agg road:shares --edges", edges)
        assert "1 feature without geometry went into no cell" in said
        expected = bin_features(lines[:1], agg={"road": "shares"}, edges=edges, geometry=False)
        assert_same("out.parquet", expected)


def test_polygons_from_a_pipe_and_the_cure_that_it_names(tmp_path):
    def piped(*more):
        command = [
            sys.executable,
            "-m",
            "healpoly",
            "bin",
            "-",
            "-o",
            tmp_path / "out.csv",
            "--level",
            "1",
            *more,
        ]
        return subprocess.run(
            command, input='wkt\n"POLYGON((0 0,1 0,1 1,0 0))"\n', text=True, capture_output=True
        )

    assert "give --edges planar" in piped().stderr
    assert piped("--edges", "planar").returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([RELIEF], "sum for counts"),
        ([RELIEF, "--agg mean --by x"], "--by does not apply to a raster"),
        ([RELIEF, "--agg mean --agg height:max"], "in every --agg"),
        ([RELIEF, "--agg depth:max"], "the bands are 'height'"),
        ([COUNTRIES, "--level 2 --wide --by name"], "--wide does not apply to polygons or lines"),
        ([COUNTRIES, "--level 2 --agg name:sum"], "countries.geojson: feature 1: 'Fiji'"),
    ],
)
def test_refusals(cli, arguments, message):
    assert message in cli("bin -o out.csv", *arguments, fails=True)


@pytest.mark.parametrize("cells", ["cells.gpkg", "cells.csv", "cells.parquet"])
@pytest.mark.parametrize("ending", ["gpkg", "parquet", "shp"])
def test_zones_keep_their_shapes_and_crs(cli, countries, cities, cells, ending):
    zones = countries.cx[0:20, 45:55][["name", "geometry"]].to_crs(3035).reset_index(drop=True)
    zones.to_file("zones.gpkg")
    cli("bin", DATA / "cities.csv", "--level 5 -o", cells)
    cli("zones", cells, f"zones.gpkg -o out.{ending} --agg count:sum")
    found = (geopandas.read_parquet if ending == "parquet" else geopandas.read_file)(f"out.{ending}")
    expected = to_zones(bin_points(cities, 5), zones, agg={"count": "sum"})
    assert found["count"].tolist() == pytest.approx(expected["count"].tolist())
    assert found.crs.equals(zones.crs, ignore_axis_order=True) or found.crs.to_epsg() == 3035
    assert found.name.tolist() == zones.name.tolist() and shapely.equals(found.geometry, zones.geometry).all()


def test_zones_of_categories_are_not_mixed_where_the_file_has_no_record(cli, countries):
    countries.assign(kind=np.arange(len(countries)) % 2).to_file("in.gpkg")
    cli("bin in.gpkg -o cells.csv --level 2 --by kind")
    cli("zones cells.csv", COUNTRIES, "-o out.csv --agg area_km2:sum")
    assert pd.read_csv("out.csv").kind.tolist() == [0, 1] * len(countries)


def test_a_raster_of_counts_keeps_their_total(cli, cities):
    cli("bin", DATA / "cities.csv", "--level 4 -o cells.gpkg")
    assert "Give --agg" in cli("raster cells.gpkg -o out.tif", fails=True)
    cli("raster cells.gpkg -o out.tif --agg count:sum --like", RELIEF)
    with rasterio.open("out.tif") as file:
        assert file.read(1).sum() == pytest.approx(len(cities), rel=1e-9)
