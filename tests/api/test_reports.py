"""What the verbs say where a result may not be what was meant, and that they are silent otherwise."""

import pickle
import warnings

import dask.dataframe as dd
import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pytest
import shapely
from helpers import threaded_cluster

import healpoly as hp
from healpoly import HealpolyWarning
from healpoly._api.bin import point_files
from healpoly._api.info import files as info_files
from healpoly._core.errors import NotPointsError
from healpoly._io.read.parquet import ParquetSource

RANDOM = np.random.default_rng(0)
POINTS = pd.DataFrame({"lon": RANDOM.uniform(4, 5, 500), "lat": RANDOM.uniform(10, 11, 500), "mag": 2.0})
BOX = geopandas.GeoDataFrame({"people": [7]}, geometry=[shapely.box(4, 10, 5, 11)], crs=4326)

pytestmark = pytest.mark.filterwarnings("error::healpoly.HealpolyWarning")


@pytest.mark.parametrize("ending", ["gpkg", "parquet", "csv", "shp", "geojson", "fgb", "nc"])
def test_binning_a_file_of_binned_cells_points_to_rollup(ending, cli):
    POINTS.to_csv("points.csv", index=False)
    cli(f"bin points.csv --level 8 -o fine.{ending}")
    if ending != "nc":  # which bin refuses, naming the other commands
        with warnings.catch_warnings():
            warnings.simplefilter("default")
            assert "use healpoly rollup" in cli(f"bin fine.{ending} --level 6 -o counted.csv")
        said = cli(f"bin fine.{ending} --area 900km2 --agg count:sum -o carried.csv")
        assert "rollup" not in said and pd.read_csv("carried.csv")["count_sum"].sum() == pytest.approx(500)
    cli(f"rollup fine.{ending} --level 6 -o coarse.csv")
    assert pd.read_csv("coarse.csv")["count"].sum() == 500


@pytest.mark.parametrize(
    "again",
    [
        lambda cells: hp.bin_features(cells, 6),
        lambda cells: hp.bin_features(hp.bin_features(BOX, 8), 6),
        lambda cells: hp.bin_points(cells.drop(columns="geometry"), 6),
        lambda cells: hp.bin_points(dd.from_pandas(pd.DataFrame(cells.drop(columns="geometry")), 2), 6),
        lambda cells: hp.bin_points(pl.from_pandas(cells.drop(columns="geometry")).lazy(), 6, "n4p2k1"),
        lambda cells: hp.Binner(6).add(cells.drop(columns="geometry")),
    ],
)
def test_binning_a_table_of_binned_cells_points_to_rollup(again):
    with pytest.warns(HealpolyWarning, match="use rollup"):
        again(hp.bin_points(POINTS, 8))


def test_rows_that_only_have_a_cell_are_counted_in_silence(cli):
    own = POINTS.assign(count=3, area_km2=1.5)
    assert hp.bin_points(hp.index_points(own, 12), 6)["count"].sum() == 500
    assert hp.bin_features(hp.cover_features(BOX, 9), 6)["count"].sum() > 0
    cells = hp.bin_points(POINTS, 8, geometry=False)
    assert hp.bin_points(cells, 6, weights="count")["count"].sum() == 500
    own.to_csv("own.csv", index=False)
    cli("index own.csv --level 12 -o indexed.csv")
    assert "Warning" not in cli("bin indexed.csv --level 6 -o cells.csv")


def test_a_cover_says_when_it_leaves_the_features_own_grid(cli):
    cells = hp.bin_points(POINTS, 6, "n5p1k3")
    with pytest.warns(HealpolyWarning, match="record the grid n5p1k3-WGS84.* like="):
        assert hp.cover_features(cells, 9).attrs["healpoly"]["grid"] == "n4p2k1-WGS84"
    assert set(hp.cover_features(cells, like=cells)["cell"]) == set(cells["cell"])
    hp.cover_features(cells, 9, "n4p2k1")
    hp.cover_features(hp.bin_points(POINTS, 6), 9)

    hp.write_cells(cells, "cells.gpkg")
    said = cli("cover cells.gpkg --level 7 -o cover.gpkg")
    assert said.startswith("Grid n5p1k3") and "--like" in said and "Warning" not in said


def test_zones_warn_only_if_none_meets_a_cell():
    cells = hp.bin_points(POINTS, 8)
    zones = geopandas.GeoSeries([shapely.box(3, 9, 6, 12), shapely.box(50, 0, 51, 1)], crs=4326)
    assert hp.to_zones(cells, zones, agg={"count": "sum"})["count"].round(6).tolist() == [500, 0]
    with pytest.warns(HealpolyWarning, match="NO ZONE MEETS A CELL"):
        hp.to_zones(cells, zones[1:], agg={"count": "sum"})


def test_features_in_a_box_are_the_same_from_a_table_and_from_a_file(countries, tmp_path):
    box = (170, -50, -170, -10)
    countries.to_file(tmp_path / "countries.gpkg")
    found = hp.bin_features(countries, 3, by="name", bbox=box)
    assert set(found["name"]) == {"Fiji", "New Zealand"}
    pd.testing.assert_frame_equal(found, hp.bin_features(tmp_path / "countries.gpkg", 3, by="name", bbox=box))


def test_a_doubt_on_another_thread_or_a_cluster_reaches_the_report(cli, monkeypatch):
    times = pd.to_datetime(np.arange(500) * 1001, unit="ns")
    POINTS.assign(time=times).to_parquet(
        "old.parquet", use_deprecated_int96_timestamps=True, row_group_size=250
    )
    monkeypatch.setattr(point_files, "ROWS_PER_TASK", 250)
    with pytest.warns(HealpolyWarning, match="INT96") as caught:
        hp.bin_points("old.parquet", 3, agg={"time": "min"})
    assert [warning.filename for warning in caught] == [__file__]
    with threaded_cluster() as cluster:
        said = cli(
            f"bin old.parquet --level 3 --agg time:min -o a.csv --scheduler {cluster.scheduler_address}"
        )
    assert said.splitlines()[-1].startswith("Warning: the INT96 times")


def test_an_error_keeps_its_kind_through_a_pickle_that_names_nothing_private():
    pickled = pickle.dumps(NotPointsError("lines"))
    again = pickle.loads(pickled)
    assert b"healpoly._" not in pickled
    assert (type(again), str(again)) == (NotPointsError, "lines")


@pytest.fixture
def rows_read(monkeypatch):
    """The number of rows in each batch that is read from Parquet. No batch has more than 50."""
    lengths, batches = [], ParquetSource.batches

    def counted(source, columns=None):
        for batch in batches(source, columns):
            lengths.append(len(batch.table))
            yield batch

    monkeypatch.setattr("healpoly._io.read.parquet._BATCH_ROWS", 50)
    monkeypatch.setattr(ParquetSource, "batches", counted)
    monkeypatch.setattr(info_files, "_MOST_ROWS_READ", 100)
    return lengths


def test_like_and_info_read_only_the_first_rows_of_a_large_index(cli, rows_read):
    hp.write_index(POINTS, "index.parquet", 14, "n5p1k3")
    rows_read.clear()
    assert hp.bin_points(POINTS, like="index.parquet").attrs["healpoly"]["level"] == 14
    assert rows_read == [50]
    lines = [" ".join(line.split()) for line in cli("info index.parquet").splitlines()]
    assert {"grid n5p1k3-WGS84", "level 14", "rows 500", "mag 2 to 2 (of unknown kind)"} <= set(lines)
    assert "summary left out for so many rows: for that of a part, give --bbox" in lines
    assert sum(rows_read) <= 150
    in_box = (POINTS.lon < 4.1).sum()
    assert f"rows        {in_box}\ncells" in cli("info index.parquet --bbox 4,10,4.1,11")


@pytest.mark.usefixtures("rows_read")
@pytest.mark.parametrize("ending", ["csv", "gpkg"])
def test_info_counts_the_rows_of_a_large_file_without_a_footer(ending, cli):
    POINTS.to_csv("points.csv", index=False)
    cli(f"index points.csv --level 14 -o index.{ending}")
    assert "level       14\n" in (said := cli(f"info index.{ending}")) and "rows        500\n" in said


def test_like_goes_by_the_cells_where_the_record_is_stale(tmp_path):
    cells = hp.bin_points(POINTS, 9, geometry=False)
    cells.assign(cell=hp.Grid().parent(cells["cell"], 4)).to_parquet(tmp_path / "edited.parquet")
    assert hp.bin_points(POINTS, like=tmp_path / "edited.parquet").attrs["healpoly"]["level"] == 4


def test_like_refuses_a_folder_of_several_grids(tmp_path):
    for name, grid in (("a", "n4p2k1"), ("b", "n5p1k3")):
        hp.write_cells(hp.bin_points(POINTS, 4, grid), tmp_path / f"{name}.parquet")
    with pytest.raises(hp.HealpolyError, match="recorded as on the grid n5p1k3"):
        hp.bin_points(POINTS, like=tmp_path)
