"""Every call that takes a table takes a file, and gives what the command does."""

import sqlite3
from contextlib import closing
from pathlib import Path

import dask.dataframe as dd
import duckdb
import geopandas
import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pytest
from helpers import DATA

import healpoly
from healpoly import HealpolyError, HealpolyWarning, bin_points, read_cells, scan, write_cells, write_index

QUAKES, COUNTRIES = DATA / "earthquakes.csv", DATA / "countries.geojson"


def plain(frame):
    return pd.DataFrame(frame.drop(columns="geometry", errors="ignore"))


@pytest.mark.parametrize("size", [{"level": 4}, {}])
def test_binning_a_path_is_the_command(size, cli):
    cli(
        "bin",
        QUAKES,
        "-o out.parquet --agg mag:max,mode --where mag>=6",
        *(f"--level {each}" for each in size.values()),
    )
    found = bin_points(scan(QUAKES, where="mag>=6"), agg={"mag": ["max", "mode"]}, **size)
    pd.testing.assert_frame_equal(plain(found), plain(read_cells("out.parquet")))
    assert found.attrs == read_cells("out.parquet").attrs and found["mag_max"].min() >= 6


def test_a_binner_takes_files_and_tables_alike(tmp_path):
    rows = pd.DataFrame(
        {
            "x": [4.0, 5, 6],
            "y": 50.0,
            "zip": [1000, 2000, 1000],
            "day": ["13/01/2020", "02/02/2021", "03/02/2021"],
        }
    )
    rows[:2].to_csv(tmp_path / "a.csv", index=False)
    options = {"by": "zip", "every": "year", "lon": "x", "lat": "y", "time_format": "dmy"}
    binner = healpoly.Binner(0, **options).add(tmp_path / "*.csv").add(rows[2:])
    pd.testing.assert_frame_equal(binner.result(), bin_points(rows, 0, **options))


def test_rows_that_are_not_used_are_warned_of(tmp_path):
    (path := tmp_path / "a.csv").write_text("lon,lat,v\n4,50,1\n,,2\nfour,50,3\n")
    with pytest.raises(HealpolyError, match=r"scan\(path, skip_invalid=True\)"):
        bin_points(path, 3)
    with pytest.warns(HealpolyWarning) as said:
        assert bin_points(scan(path, skip_invalid=True), 3)["count"].sum() == 1
    assert ["invalid" in str(each.message) for each in said] == [True, False]
    with pytest.warns(HealpolyWarning, match="left out all"):
        bin_points(scan(path, where="v>7"), 3)


@pytest.mark.filterwarnings("ignore::healpoly.HealpolyWarning")
def test_each_call_takes_a_path(countries, tmp_path):
    quakes = pd.read_csv(QUAKES)[:500]
    quakes.to_csv(points := tmp_path / "quakes.csv", index=False)
    cells = bin_points(quakes, 3, agg={"mag": "max"})
    write_cells(cells, stored := str(tmp_path / "cells.gpkg"))
    placed = geopandas.GeoDataFrame(
        quakes, geometry=geopandas.points_from_xy(quakes.longitude, quakes.latitude), crs=4326
    )
    for call, tables, paths in [
        (lambda table: healpoly.rollup(table, 1), [cells], [stored]),
        (lambda table: healpoly.smooth(table, 2e6), [cells], [stored]),
        (
            lambda table, area: healpoly.hotspots(table, 2e6, within=area),
            [cells, countries],
            [stored, COUNTRIES],
        ),
        (
            lambda table, zones: healpoly.to_zones(table, zones, agg={"count": "sum"}),
            [cells, countries],
            [stored, COUNTRIES],
        ),
        (healpoly.to_geodataframe, [cells], [stored]),
        (lambda table: healpoly.to_xarray(table).to_dataframe(), [cells], [stored]),
        (lambda table: healpoly.index_points(table, 5), [placed], [points]),
        (healpoly.join_points, [placed, countries], [points, COUNTRIES]),
        (lambda table: healpoly.cover_features(table, 3), [countries], [COUNTRIES]),
        (lambda table: healpoly.bin_features(table, 2, by="continent"), [countries], [COUNTRIES]),
    ]:
        pd.testing.assert_frame_equal(plain(call(*paths)), plain(call(*tables)), check_dtype=False)
    assert "geometry" not in read_cells(stored, geometry=False)


@pytest.mark.parametrize("ending", ["gpkg", "parquet", "fgb", "geojson", "csv", "nc", "zarr"])
def test_written_cells_are_the_commands(ending, cli):
    pd.read_csv(QUAKES)[:200].assign(day=["2020-03-31", "2021-01-01"] * 100).to_csv("in.csv")
    cli(f"bin in.csv -o command.{ending} --level 2 --every year --agg mag:max")
    write_cells(
        bin_points("in.csv", 2, every="year", agg={"mag": "max"}).set_index(["cell", "year"]), f"own.{ending}"
    )
    pd.testing.assert_frame_equal(
        plain(read_cells(f"own.{ending}", "n4p2k1")), plain(read_cells(f"command.{ending}", "n4p2k1"))
    )
    with pytest.raises(HealpolyError, match="overwrite=True"):
        write_cells(healpoly.Grid().cover_circle(0, 0, 1e6, 3), f"own.{ending}")


@pytest.mark.filterwarnings("error::healpoly.HealpolyWarning")
@pytest.mark.parametrize("ending", ["parquet", "csv", "gpkg"])
def test_what_pandas_lacks_is_null_in_a_file(ending, tmp_path):
    cells, path = bin_points(QUAKES, 4, agg={"mag": "std"}), tmp_path / f"cells.{ending}"
    assert 0 < cells["mag_std"].count() < len(cells)
    write_cells(cells, path)
    if ending == "gpkg":
        with closing(sqlite3.connect(path)) as database:
            found = database.execute("select count(mag_std), avg(mag_std) from cells").fetchone()
    else:
        found = duckdb.sql(f"select count(mag_std), avg(mag_std) from '{path}'").fetchall()[0]
    assert found == pytest.approx((cells["mag_std"].count(), cells["mag_std"].mean()))


@pytest.mark.parametrize("kind", ["path", "pandas", "arrow", "polars", "lazy", "dask"])
def test_a_written_index_can_be_queried(kind, tmp_path):
    quakes = pd.read_csv(QUAKES)
    points = {
        "path": lambda: QUAKES,
        "pandas": lambda: quakes,
        "arrow": lambda: pa.table(quakes),
        "polars": lambda: polars.from_pandas(quakes),
        "lazy": lambda: polars.from_pandas(quakes).lazy(),
        "dask": lambda: dd.from_pandas(quakes, 3),
    }[kind]()
    write_index(points, tmp_path / "index.parquet", 15)
    found = healpoly.query(tmp_path / "index.parquet", bbox=(120, 20, 150, 50))
    inside = quakes[quakes.longitude.between(120, 150) & quakes.latitude.between(20, 50)]
    np.testing.assert_array_equal(np.sort(found["mag"]), np.sort(inside["mag"]))
    assert [each.name for each in tmp_path.iterdir()] == ["index.parquet"]


def test_an_index_that_fails_leaves_nothing(tmp_path):
    with pytest.raises(HealpolyError, match="the table: "):
        write_index({"lon": [4.0], "lat": [95.0]}, tmp_path / "index.parquet", 15)
    with pytest.raises(HealpolyError, match=r"in \.parquet"):
        write_index(QUAKES, tmp_path / "index.csv", 15)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("where", "rows"), [("arrest=true", 3), ("arrest!=TRUE", 2), ("arrest=False,", 2)])
def test_truth_values_in_text_go_by_their_meaning(where, rows, tmp_path):
    frame = pd.DataFrame({"lon": 4, "lat": 50, "arrest": ["True", "TRUE", "true", "FALSE", ""]})
    frame.to_csv(tmp_path / "in.csv")
    assert bin_points(scan(tmp_path / "in.csv", where=where), 0)["count"].sum() == rows


def test_periods_of_no_rows_give_no_cells(cli):
    pd.DataFrame({"lon": [4], "lat": 50, "date": "12/31/2020", "mag": 5}).to_csv("in.csv")
    assert "NO ROW WAS CHOSEN" in cli("bin in.csv --level 2 --every year --where mag>9 -o out.gpkg")
    assert list(read_cells("out.gpkg")["year"]) == []


def test_a_rollup_draws_the_column_that_is_named(cli):
    cli(f"bin {QUAKES} --level 3 --agg mag:max -o cells.gpkg")
    cli("rollup cells.gpkg --plot default.svg")
    cli("rollup cells.gpkg --plot named.svg --column mag_max")
    assert ["mag: maximum" in Path(f"{name}.svg").read_text() for name in ("default", "named")] == [
        False,
        True,
    ]


def test_a_dask_frame_stays_lazy_whatever_its_columns_are_called():
    frame = dd.from_pandas(pd.DataFrame({"lon": [4.0], "lat": 50.0, "coords": "a", "dims": 2}), 1)
    assert bin_points(frame, 1, geometry=False).compute()["count"].tolist() == [1]
