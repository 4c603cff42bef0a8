"""Rows and files that hold no places are called that, and the way out that is named works."""

import bz2
import lzma
import pickle
import warnings
import zipfile
from pathlib import Path

import dask.dataframe as dd
import geopandas
import numpy as np
import pandas as pd
import polars
import pytest

import healpoly


@pytest.fixture
def trips():
    lon, lat = np.random.default_rng(0).normal([-74, 40.7], 0.03, (300, 2)).T
    return pd.DataFrame({"lon": np.append(lon, [0] * 20 + [5]), "lat": np.append(lat, [0] * 21)})


@pytest.mark.parametrize("command", ["bin", "index"])
@pytest.mark.parametrize("name", ["in.csv", "in.gpkg"])
def test_rows_at_zero_are_counted_and_can_be_dropped(cli, trips, command, name):
    trips.to_csv("in.csv", index=False)
    geopandas.GeoSeries.from_xy(trips.lon, trips.lat, crs=4326).to_file("in.gpkg")
    said = cli(command, name, "--level 9 -o all.csv")
    assert "20 rows lie at exactly 0,0" in said and said.endswith("--skip-zeros\n")
    said = cli(command, name, "--level 9 -o out.csv --skip-zeros")
    assert "Left out 20 rows by --skip-zeros, and kept 301" in said and "0,0" not in said


def test_python_warns_of_rows_at_zero(trips):
    with pytest.warns(healpoly.HealpolyWarning, match="20 rows lie at exactly 0,0"):
        healpoly.bin_points(trips, 9)
    with pytest.warns(healpoly.HealpolyWarning, match="20 rows lie at exactly 0,0"):
        healpoly.bin_points(dd.from_pandas(trips, 30), 12, geometry=False).compute()


def test_zero_is_a_place_in_a_lattice_or_among_neighbours():
    lattice = np.tile(np.mgrid[-180:180:30, -60:61:30].reshape(2, -1), 12)
    gulf = np.append(np.random.default_rng(0).normal(0, 1, (2, 500)), np.zeros((2, 6)), axis=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for lon, lat in (lattice, gulf):
            assert healpoly.bin_points({"lon": lon, "lat": lat}, 5)["count"].sum() == len(lon)


def test_eastings_are_told_to_name_their_crs(cli):
    Path("in.csv").write_text("X,Y\n" + "491000,5459000\n" * 9 + "0,0\n")
    said = cli("bin in.csv --level 5 -o out.csv", fails=True)
    assert "--crs" in said and "--skip-invalid" not in said
    assert "MOST ROWS WERE SKIPPED" in cli("bin in.csv --level 5 -o few.csv --skip-invalid")
    assert "Wrote 1 cell" in cli("bin in.csv --level 5 -o out.csv --crs EPSG:32610 --skip-zeros")


@pytest.mark.parametrize("kind", ["114", "118", "xz", "bz2", "pickle", "orc"])
def test_a_format_that_is_not_read_is_called_that(cli, trips, kind):
    text = trips.to_csv().encode()
    if kind.isdigit():
        trips.to_stata("in.bin", version=int(kind))
    elif kind == "orc":
        trips.to_orc("in.bin")
    else:
        packed = {"xz": lzma.compress(text), "bz2": bz2.compress(text), "pickle": pickle.dumps(trips)}
        Path("in.bin").write_bytes(packed[kind])
    assert "a format that healpoly does not read" in cli("bin in.bin --level 5 -o out.csv", fails=True)


def test_a_notice_in_an_archive_is_no_table(cli):
    name = "incidents_of_all_the_neighbourhoods_of_the_city_2020.csv"
    with zipfile.ZipFile("in.zip", "w") as archive:
        archive.writestr(name, "lon,lat\n4,50\n")
        archive.writestr("legal.txt", "Given as it is, in 2020, under licence 4.0.\n")
    assert "Wrote 1 cell" in cli("bin in.zip --level 5 -o out.csv")
    with zipfile.ZipFile("in.zip", "a") as archive:
        archive.writestr("more.txt", "lon\tname\tlat\n4.1\tBrussels\t50.1\n")
    assert f"'{name}', 'more.txt'" in cli("bin in.zip --level 5 -o two.csv", fails=True)


TRIPS = pd.DataFrame({"from_lon": [4.0, 5], "from_lat": 50.0, "to_lon": [6.0, 7], "to_lat": 51.0})
ENDS = [healpoly.Grid().cell(TRIPS[f"{end}_lon"], TRIPS[f"{end}_lat"], 9).tolist() for end in ("from", "to")]


@pytest.mark.parametrize("first", ["cell", "origin"])
@pytest.mark.parametrize(("between", "last"), [("csv", "csv"), ("parquet", "csv"), ("gpkg", "parquet")])
def test_an_origin_and_a_destination(cli, first, between, last):
    TRIPS.to_csv("in.csv", index=False)
    cli(f"index in.csv --level 9 --lon from_lon --lat from_lat --column {first} -o one.{between}")
    second = f"index one.{between} --level 9 --lon to_lon --lat to_lat --sort -o two.{last} --column"
    assert "'to_lon' already" in cli(second, "to_lon", fails=True)
    cli(second, "destination")
    result = (pd.read_csv if last == "csv" else geopandas.read_parquet)(f"two.{last}").sort_values("to_lon")
    ends = ENDS if last == "parquet" else healpoly.Grid().to_token(ENDS).tolist()
    assert [result[name].tolist() for name in (first, "destination")] == ends
    assert last == "csv" or ("geometry_2" not in result and result.geometry.x.tolist() == [4, 5])


@pytest.mark.parametrize("table", [TRIPS, dd.from_pandas(TRIPS, 2), polars.from_pandas(TRIPS).lazy()])
def test_python_names_the_column_too(table):
    for end in ("from", "to"):
        table = healpoly.index_points(table, 9, lon=f"{end}_lon", lat=f"{end}_lat", column=end)
    table = table.collect() if hasattr(table, "collect") else table
    assert [list(table[end]) for end in ("from", "to")] == ENDS and "cell" not in table.columns
