"""The commands and their outputs, against the library."""

import json
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import geopandas
import matplotlib.image
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely
from helpers import DATA

import healpoly
from healpoly import Grid

GRID = Grid()
CITIES, COUNTRIES = DATA / "cities.csv", DATA / "countries.geojson"
ENDINGS = ["gpkg", "parquet", "fgb", "geojson", "shp", "csv"]
each_format = pytest.mark.parametrize("ending", ENDINGS)


def read(path):
    ending = Path(path).suffix
    reader = {".csv": pd.read_csv, ".parquet": geopandas.read_parquet}.get(ending, geopandas.read_file)
    return reader(path)


@each_format
def test_bin_writes_the_librarys_result(cli, cities, ending):
    said = cli("bin", CITIES, f"-o out.{ending} --level 3 --agg population:sum")
    assert "Grid n4p2k1-WGS84, level 3: cells of 664,148 km²" in said
    found, expected = read(f"out.{ending}"), healpoly.bin_points(cities, 3, agg={"population": "sum"})
    assert (found.cell.dtype == np.int64) == (ending in ("gpkg", "parquet", "fgb"))
    assert np.array_equal(GRID.from_token(found.cell), expected.cell)
    assert found.iloc[:, 1:4].to_numpy(float) == pytest.approx(
        expected.iloc[:, 1:4].to_numpy(float), rel=1e-8
    )
    if ending == "csv":
        assert np.array_equal(GRID.cell(found.lon, found.lat, 3), expected.cell)
    else:
        assert found.crs == "EPSG:4326" and found.is_valid.all()
        assert shapely.hausdorff_distance(found.geometry, expected.geometry).max() < 1e-9


@pytest.mark.parametrize("ending", ENDINGS[:4])
def test_files_record_their_grid(cli, cities, ending):
    cli("bin", CITIES, f"-o out.{ending} --area 50000km2 --latitude 50 --agg population:mean")
    grid, level = Grid.fit(50_000, latitude=50)
    stored = healpoly.read_cells(f"out.{ending}")
    assert stored.attrs["healpoly"]["grid"] == str(grid)
    expected = healpoly.bin_points(cities, 0, grid, {"population": "mean"})
    assert healpoly.rollup(stored, 0).population_mean.tolist() == pytest.approx(
        expected.population_mean.tolist()
    )
    with pytest.raises(healpoly.HealpolyError, match="recorded as on"):
        healpoly.read_cells(f"out.{ending}", GRID)
    if ending == "parquet":
        assert pd.read_parquet("out.parquet").attrs["healpoly"]["level"] == level


@each_format
def test_index_keeps_every_row_and_ids_survive(cli, ending):
    Path("in.csv").write_text("fid,lon,lat,n,v,V\n7,350,1.5,1,0035,a\n7,,,,x,b\n8,-1,-89,3,1.50,c\n")
    assert "1 row without coordinates" in cli(f"index in.csv -o out.{ending} --level 29")
    found = read(f"out.{ending}")
    assert GRID.from_token(found.cell).tolist() == GRID.cell([-10, np.nan, -1], [1.5, 0, -89], 29).tolist()
    assert found.fid.tolist() == [7, 7, 8] and found.v.tolist() == ["0035", "x", "1.50"]
    assert found.n.sum() == 4 and found.iloc[:, 5].tolist() == list("abc")
    if ending != "csv":
        assert found.geometry[0] == shapely.Point(-10, 1.5) and found.geometry[1] is None


@each_format
def test_an_input_without_rows(cli, ending):
    Path("in.csv").write_text("lon,lat,v\n")
    cli(f"bin in.csv -o bins.{ending} --level 3 --agg v:mean,mode --plot map.png")
    cli(f"index in.csv -o rows.{ending} --level 3 --sort")
    assert len(read(f"bins.{ending}")) == len(read(f"rows.{ending}")) == 0


@pytest.mark.parametrize("ending", ["gpkg", "parquet", "fgb", "shp", "geojson"])
def test_spatial_files_in_any_crs_are_read(cli, cities, ending):
    some = cities[::40]
    points = geopandas.GeoDataFrame(
        some[["population"]], geometry=shapely.points(some.longitude, some.latitude), crs=4326
    )
    points = points.to_crs(3857)
    points.to_parquet("in.parquet") if ending == "parquet" else points.to_file(f"in.{ending}")
    cli(f"bin in.{ending} -o out.csv --level 5 --agg population:max")
    assert (
        read("out.csv").population_max.tolist()
        == healpoly.bin_points(some, 5, agg={"population": "max"}).population_max.tolist()
    )
    cli(f"index in.{ending} -o out.gpkg --level 5")
    indexed = read("out.gpkg").sort_values(["cell", "population"])
    assert indexed.crs == "EPSG:3857" and indexed.cell.tolist() == sorted(
        GRID.cell(some.longitude, some.latitude, 5)
    )


def test_geoarrow_points_are_read(cli):
    geopandas.GeoDataFrame(geometry=[shapely.Point(1, 2), None], crs=4326).to_parquet(
        "in.parquet", geometry_encoding="geoarrow"
    )
    cli("index in.parquet -o out.parquet --level 9")
    assert read("out.parquet").cell.tolist() == [GRID.cell(1, 2, 9), 0]


def test_several_layers_are_an_ambiguity(cli):
    for name, lon in (("east", 10), ("west", -10)):
        geopandas.GeoDataFrame(geometry=[shapely.Point(lon, 0)], crs=4326).to_file("in.gpkg", layer=name)
    assert "'east', 'west': choose one with --layer" in cli("bin in.gpkg -o out.csv --level 3", fails=True)
    cli("bin in.gpkg -o out.csv --level 3 --layer west")
    assert read("out.csv").lon[0] < 0


@pytest.mark.parametrize("grid", ["n4p2k1", "n4p0tri"])
def test_grid_command(cli, grid):
    cli(f"grid -o world.parquet --level 2 --grid {grid}")
    assert shapely.area(read("world.parquet").geometry).sum() == pytest.approx(360 * 180)
    cli(f"grid -o box.gpkg --area 40000km2 --grid {grid} --bbox 170,-20,-170,-10")
    cells = read("box.gpkg")
    assert cells.union_all().covers(
        shapely.MultiPolygon([shapely.box(170, -20, 180, -10), shapely.box(-180, -20, -170, -10)])
    )
    assert not cells.intersects(shapely.box(-160, -90, 160, 90)).any()


def test_triangles_in_bin_and_index(cli, cities):
    grid = healpoly.TriangleGrid()
    cli("bin", CITIES, "-o bins.gpkg --level 3 --grid n4p0tri")
    cli("index", CITIES, "-o rows.csv --level 3 --grid n4p0tri")
    cells = grid.cell(cities.longitude, cities.latitude, 3)
    assert np.array_equal(read("bins.gpkg").cell, np.unique(cells))
    assert np.array_equal(grid.from_token(read("rows.csv").cell), cells)


@pytest.mark.filterwarnings("ignore::healpoly.HealpolyWarning")
def test_cover_command(cli, countries):
    countries[countries.name != "Antarctica"].to_crs(3857).to_file("in.gpkg")
    said = cli("cover in.gpkg -o out.parquet --level 4 --mode within --compact")
    expected = healpoly.cover_features(read("in.gpkg"), 4, mode="within", compact=True)
    found = read("out.parquet")
    assert found[["name", "cell"]].to_numpy().tolist() == expected[["name", "cell"]].to_numpy().tolist()
    assert f"{176 - expected.name.nunique()} features got no cell" in said
    Path("in.csv").write_text('WKT\n"POLYGON ((0 0, 20 0, 0 20, 0 0))"\n')
    cli("cover in.csv -o out.csv --level 4")
    assert np.array_equal(
        GRID.from_token(read("out.csv").cell),
        GRID.cover(shapely.Polygon([(0, 0), (20, 0), (0, 20)]), 4).cells(4),
    )


def test_info(cli):
    assert "786,432" in cli("info") and "648.6 km²" in cli("info")
    about = cli("info C04X0312", GRID.from_token("c04x1"))
    assert str(GRID.from_token("c04x0312")) in about and "c04x03120" in about and "c04x1" in about


@pytest.mark.parametrize(
    "rows", ["0,0\n170,80\n-100,-50", "179.9,-17\n-179.9,-17", "0,90\n90,89", "4.35,50.85"]
)
def test_plots_draw_the_cells(cli, rows):
    Path("$a^{b$.csv").write_text(f"lon,lat\n{rows}\n")
    cli("bin $a^{b$.csv -o out.csv --level 4 --plot map.png")
    picture = matplotlib.image.imread("map.png")
    above_the_bar = picture[: len(picture) * 3 // 4]
    assert (above_the_bar[..., 0] - above_the_bar[..., 2] > 0.25).sum() > 100


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("bin nothing.csv -o out.gpkg --level 3", "there is no file nothing.csv"),
        ("bin in.csv -o out.xyz --level 3", ".gpkg"),
        ("bin in.csv -o no/out.gpkg --level 3", "folder no does not exist"),
        ("index in.csv -o out.gpkg", "one of --level and --area"),
        ("bin in.csv -o out.gpkg --level 3 --area 1km2", "one of --level and --area"),
        ("bin in.csv -o out.gpkg --level 31", "from 0 to 29"),
        ("bin in.csv -o out.gpkg --area 100", "as in 100km2"),
        ("bin in.csv -o out.gpkg --level 3 --grid h3", "not a grid's name"),
        ("bin in.csv -o out.gpkg --level 3 --agg name", "mag:mean,max"),
        ("bin in.csv -o out.gpkg --level 3 --agg name:mean", "line 2: 'a' in column 'name' is not a number"),
        ("bin in.csv -o out.gpkg --level 3 --by kind", "no column 'kind'"),
        ("bin in.csv -o out.gpkg --level 3 --crs EPSG:1", "not a CRS"),
        ("bin in.csv -o out.gpkg --level 3 --lon lat --lat lon", "swapped"),
        ("bin in.csv -o out.gpkg --level 3 --plot map.xyz", ".png"),
        ("bin in.csv -o out.gpkg --level 3 --encoding klingon", "not a text encoding"),
        ("bin in.csv -o in.csv --level 3", "--overwrite"),
        ("index in.csv -o out.shp --level 3", "a Shapefile would cut"),
        (f"index {COUNTRIES} -o out.csv --level 3", "healpoly cover"),
        (f"cover {COUNTRIES} -o out.csv --level 25", "HEALPOLY_MAX_CELLS"),
        ("grid -o out.gpkg --level 20", "13,194,139,533,312 cells"),
        ("grid -o out.gpkg --level 2 --bbox 1,2,3", "four numbers"),
        ("grid -o out.gpkg --level 2 --bbox 50,100,60,120", "swapped"),
        ("query in.csv -o out.csv --bbox 1,2,3,4", "healpoly index --sort"),
        ("info c99x", "not a cell"),
        ("frobnicate", "No such command"),
    ],
)
def test_a_mistake_gets_one_line(cli, arguments, message):
    Path("in.csv").write_text(f"lon,lat,name\n120,10,a\n1,2,{'b' * 300}\n")
    assert message in cli(arguments, fails=True)


def test_overwriting_a_shapefile_leaves_no_old_parts(cli):
    cli("grid -o out.shp --level 0")
    Path("out.qix").write_text("stale")
    cli("grid -o out.shp --level 1 --overwrite")
    assert pyogrio.read_info("out.shp")["features"] == 48 and not Path("out.qix").exists()


def test_geoparquet_opens_in_duckdb(cli):
    cli("index", CITIES, "-o out.parquet --level 12 --sort")
    assert duckdb.sql("SELECT count(*), sum(population) > 1e9 FROM 'out.parquet'").fetchall() == [
        (34006, True)
    ]
    described = json.loads(
        duckdb.sql(
            "SELECT decode(value) FROM parquet_kv_metadata('out.parquet') WHERE key = 'geo'"
        ).fetchall()[0][0]
    )
    assert described["version"] == "1.1.0" and described["columns"]["geometry"]["geometry_types"] == ["Point"]


@each_format
def test_a_full_disk_spoils_nothing(tmp_path, ending):
    output = tmp_path / f"out.{ending}"
    output.write_text("the earlier file")

    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    command = [sys.executable, "-m", "healpoly", "grid", "-o", output, "--level", "5", "--overwrite"]
    result = subprocess.run(command, preexec_fn=limit_file_size, capture_output=True, text=True)
    assert result.returncode == 1 and "Traceback" not in result.stderr and "cannot write" in result.stderr
    assert list(tmp_path.iterdir()) == [output] and output.read_text() == "the earlier file"


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_a_killed_run_spoils_nothing(cli, how):
    Path("out.csv").write_text("the earlier file")
    command = [sys.executable, "-m", "healpoly", "grid", "-o", "out.csv", "--level", "10", "--overwrite"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as run:
        while not any(path.stat().st_size for path in Path().glob(".*/out.csv")):
            assert run.poll() is None
            time.sleep(0.02)
        run.send_signal(how)
        assert run.wait() != 0 and b"Traceback" not in run.stderr.read()
    assert Path("out.csv").read_text() == "the earlier file"
    if how == signal.SIGKILL:  # the next run clears the hidden folder away
        cli("grid -o out.csv --level 0 --overwrite")
    assert os.listdir() == ["out.csv"]


@pytest.mark.parametrize("command", ["bin --agg v:sum", "index"])
def test_reading_ahead_changes_neither_results_nor_errors(cli, monkeypatch, command):
    rows = [f"{number % 360 - 180},{number % 170 - 85},{number}" for number in range(3000)]
    rows[2500] = "1,2,3,4"
    Path("in.csv").write_text("\n".join(["lon,lat,v", *rows]))
    monkeypatch.setattr("healpoly._io.read.text.delimited.BLOCK_SIZE", 4096)
    monkeypatch.setenv("HEALPOLY_THREADS", "2")
    found = []
    for least in (0, 1 << 40):
        monkeypatch.setattr("healpoly._io.read.ahead._LEAST_BYTES", least)
        assert "line 2502" in cli(command, "in.csv -o out.csv --overwrite --level 2", fails=True)
        said = cli(command, "in.csv -o out.csv --overwrite --level 2 --skip-invalid")
        found.append((said, Path("out.csv").read_text()))
    assert found[0] == found[1] and "Skipped 1" in said


def test_fields_that_a_format_cut_short_get_their_recorded_names_back(cli):
    record = {"grid": "n4p2k1-WGS84", "level": 1, "by": [], "names": {"population": "population_sum"}}
    table = pa.table({"cell": ["c00x1", "c00x2"], "count": [1, 2], "population": [10, 20]})
    pq.write_table(table.replace_schema_metadata({"healpoly": json.dumps(record)}), "in.parquet")
    cli("rollup in.parquet -o out.csv")
    assert pd.read_csv("out.csv").population_sum.tolist() == [30]
