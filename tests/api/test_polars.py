"""LazyFrames give what their collected rows give, without holding them."""

import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
import shapely
from helpers import GRIDS, TRIANGLE_GRIDS, run_python, uniform_points

import healpoly
from healpoly import Grid, HealpolyError, HealpolyWarning, bin_points, index_points
from healpoly._api.bin import on_polars

ROWS = 5000


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(on_polars, "_ROWS_PER_BATCH", 700)


@pytest.fixture(scope="module")
def frame():
    random, (lon, lat) = np.random.default_rng(0), uniform_points(ROWS)
    return pl.DataFrame(
        {
            "Longitude": lon / 10,
            "Latitude": 55 + lat / 10,
            "mag": random.integers(0, 9, ROWS),
            "kind": pl.Series(random.choice(["a", "b", "c"], ROWS)).cast(pl.Categorical),
            "when": [f"20{year}-03-01" for year in random.integers(20, 23, ROWS)],
        }
    )


def unreadable(frame):
    def refuse(_):
        raise AssertionError("the rows were read")

    return frame.lazy().map_batches(refuse)


def test_indexing_is_lazy_and_gives_the_eager_cells(frame):
    assert index_points(unreadable(frame), 9).collect_schema()["cell"] == pl.Int64
    wkt = shapely.to_wkt(shapely.points(frame["Longitude"], frame["Latitude"])).tolist()
    for rows, options in [
        (frame, {}),
        (frame.clear(), {}),
        (frame.cast({"Latitude": pl.String}), {"grid": "n4p0tri"}),
        (pl.DataFrame({"wkt": wkt}), {}),
        (pl.DataFrame({"e": [150_000], "n": [170_000]}), {"lon": "e", "lat": "n", "crs": 31370}),
        (frame.with_columns(cell=1, cell_grid=pl.lit("n5p1k3-WGS84")), {}),
    ]:
        lazy = index_points(rows.lazy(), 9, **options)
        assert lazy.collect(engine="streaming").equals(index_points(rows, 9, **options))


@pytest.mark.parametrize(
    "options",
    [
        {"level": 5, "agg": {"MAG": ["mean", "median", "nunique"]}, "by": "kind"},
        {"level": 4, "weights": "mag", "every": "year", "wide": True},
        {},
        {"grid": "n4p0tri"},
        {"area_km2": 5000},
        {"area_km2": 5000, "latitude": "auto"},
    ],
    ids=str,
)
def test_binning_equals_that_of_the_collected_rows(frame, options):
    found, expected = (bin_points(rows, geometry=False, **options) for rows in (frame.lazy(), frame))
    pd.testing.assert_frame_equal(found, expected)
    assert found.attrs == expected.attrs


def test_binning_takes_ids_no_rows_and_a_binner(frame):
    ids = index_points(frame, 12, "n5p1k3").select("cell", cell_grid=pl.lit("n5p1k3"))
    for rows, level in [(ids, 3), (ids, None), (frame.clear(), 3)]:
        pd.testing.assert_frame_equal(bin_points(rows.lazy(), level), bin_points(rows, level))
    cells, counts = np.unique(Grid().cell(frame["Longitude"], frame["Latitude"], 6), return_counts=True)
    binned = healpoly.Binner(6).add(frame.lazy()).result()
    assert (binned["cell"].tolist(), binned["count"].tolist()) == (cells.tolist(), counts.tolist())


def test_rows_without_coordinates_get_no_cell():
    rows = pl.LazyFrame({"lon": [4.35, None, np.nan], "lat": 50.85})
    assert index_points(rows, 8).collect()["cell"].to_list() == [394553150557650944, 0, 0]
    with pytest.warns(HealpolyWarning, match="2 rows without coordinates"):
        assert bin_points(rows, 8)["count"].tolist() == [1]


@pytest.mark.parametrize("grid", [GRIDS[0], GRIDS[3], TRIANGLE_GRIDS[0]], ids=str)
def test_expressions_give_the_grids_cells_and_parents(frame, grid):
    cell = healpoly.polars_cell(pl.col("Longitude") + 1, "Latitude", 10, grid)
    parents = {"up": healpoly.polars_parent(cell, grid=grid), "top": healpoly.polars_parent(cell, 2, grid)}
    found = frame.lazy().select(cell, **parents).collect(engine="streaming")
    for column, level in zip(found, (10, 9, 2)):
        assert column.to_list() == grid.cell(frame["Longitude"] + 1, frame["Latitude"], level).tolist()
    tokens = pl.DataFrame({"cell": [grid.to_token(found["cell"][0]), None]})
    assert tokens.select(healpoly.polars_parent("cell", 2, grid))["cell"].to_list() == [found["top"][0], 0]


def test_mistakes_are_named_as_early_as_they_can_be(frame):
    rows = unreadable(frame)
    for call, cause in [
        (lambda: index_points(rows, 30), "level is 30"),
        (lambda: index_points(rows.drop("Latitude"), 3), "no longitude and latitude"),
        (lambda: index_points(rows.with_columns(Latitude=True), 3), "cannot hold a coordinate"),
        (lambda: index_points(rows.with_columns(cell=1), 3), '"cell" already'),
        (lambda: index_points(rows, 3, lon=frame["Longitude"]), "name of a column"),
        (lambda: bin_points(rows, 3, by=pl.col("kind")), "name of a column"),
        (lambda: bin_points(rows, 3, agg={"depth": "max"}), "no column 'depth'"),
        (lambda: healpoly.rollup(rows, 3), r"\.collect\(\)"),
        (lambda: healpoly.polars_cell(4.35, "lat", 3), "lon is a float"),
        (lambda: healpoly.polars_parent("cell", 30), "level is 30"),
    ]:
        with pytest.raises(HealpolyError, match=cause):
            call()
    swapped = pl.LazyFrame({"lon": [38.3], "lat": [142.4]})
    for call in (index_points(swapped, 3).collect, lambda: bin_points(swapped, 3)):
        with pytest.raises(HealpolyError, match=r"latitude 142\.4 is beyond"):
            call()


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak of memory from /proc")
def test_memory_does_not_follow_the_rows(tmp_path):
    lon, lat = uniform_points(250_000)
    pl.DataFrame({"lon": lon, "lat": lat}).write_parquet(tmp_path / "part.parquet")
    code = """
import re, polars as pl, healpoly

for parts in (16, 96):
    rows = pl.scan_parquet(["part.parquet"] * parts)
    indexed = healpoly.index_points(rows, 9).select(healpoly.polars_parent("cell", 3))
    assert indexed.select((pl.col("cell") > 0).sum()).collect(engine="streaming").item() == parts * 250_000
    assert healpoly.bin_points(rows, 3, geometry=False)["count"].sum() == parts * 250_000
    print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
    few, many = map(int, run_python(code, tmp_path, POLARS_MAX_THREADS="2", HEALPOLY_BACKEND="numba").split())
    assert many - few < 100_000  # kB; the added rows' coordinates take 320,000, and their cells half that


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_expressions_are_join_keys_and_spare_rows_that_were_filtered_out(engine):
    brussels = 394553150557650944
    rows = pl.LazyFrame({"lon": 4.35, "lat": [50.85, 999], "id": [brussels, -1]}).filter(pl.col("lat") <= 90)
    zones, cell = pl.LazyFrame({"zone": [brussels]}), healpoly.polars_cell("lon", "lat", 8)
    for key in (cell, healpoly.polars_parent("id", 8), healpoly.polars_parent(cell, 8)):
        assert len(rows.filter(key > 0).collect(engine=engine)) == 1
        assert len(rows.join(zones, left_on=key, right_on="zone").collect(engine=engine)) == 1
    assert len(index_points(rows, 8).filter(pl.col("cell") > 0).collect(engine=engine)) == 1
