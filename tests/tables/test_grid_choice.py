"""Cells are never put on the wrong grid, whatever was done to their table."""

import warnings
from pathlib import Path

import dask.dataframe as dd
import geopandas
import pandas as pd
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import run_python

from healpoly import (
    Grid,
    HealpolyError,
    HealpolyWarning,
    bin_points,
    index_points,
    read_cells,
    rollup,
    to_geodataframe,
)

FITTED = Grid(5, 7, 89)
OTHERS = [FITTED, Grid(4, 2, 3), Grid(ellipsoid="sphere"), Grid.parse("n4p0tri")]


@pytest.fixture(scope="module")
def chile(cities):
    return cities[cities.country == "CL"]


def forgotten(frame):
    """As after a merge."""
    return frame.merge(pd.DataFrame({"key": [1]}), how="cross").drop(columns="key")


def grid_of(result):
    return Grid.parse(result.attrs["healpoly"]["grid"])


@pytest.mark.parametrize("grid", OTHERS, ids=str)
def test_places_expose_a_wrong_grid(chile, grid):
    rows = forgotten(index_points(chile, 7, grid))
    points = geopandas.GeoDataFrame(
        rows[["cell"]], geometry=geopandas.points_from_xy(rows.longitude, rows.latitude, crs=4326)
    )
    polygons = forgotten(bin_points(chile, 7, grid)[["cell", "count", "geometry"]])
    tables = [
        rows,
        polars.from_pandas(rows),
        pa.table(rows),
        points.to_crs(5361),
        polygons,
        polygons.to_crs(3857),
    ]
    for table in [*tables, pa.table(polygons.to_arrow())]:
        for wrong in (None, Grid()):
            with pytest.raises(HealpolyError, match=r"own grid|another grid|not a cell"):
                to_geodataframe(table, wrong)
        with warnings.catch_warnings():
            warnings.simplefilter("error", HealpolyWarning)
            assert grid_of(to_geodataframe(table, grid)) == grid
    with pytest.raises(HealpolyError):
        rollup(polygons, 1)
    with pytest.raises(HealpolyError):
        to_geodataframe(pd.concat([index_points(chile, 7), index_points(chile[:1], 7, grid)]))


@pytest.mark.filterwarnings("error::healpoly.HealpolyWarning")
def test_ordinary_steps_on_the_default_grid_pass(cities, countries):
    grid, rows = Grid(), forgotten(index_points(cities, 25))
    binned = forgotten(bin_points(cities, 4))
    everywhere = forgotten(to_geodataframe(grid.all_cells(1), grid))
    coarser = binned[["geometry"]].assign(cell=grid.parent(binned.cell, 2))
    clipped = binned.clip(countries[countries.name == "Russia"].make_valid())
    for table in (
        rows,
        rows.round({"longitude": 3, "latitude": 3}),
        binned.to_crs(8857),
        everywhere,
        coarser,
        clipped,
    ):
        assert grid_of(to_geodataframe(table)) == grid


def test_points_of_something_else_need_the_grid_named(chile):
    rows = forgotten(index_points(chile, 9)).assign(longitude=0.0)
    with pytest.raises(HealpolyError, match="name the cells' own grid"):
        to_geodataframe(rows)
    with pytest.warns(HealpolyWarning, match="but its row at"):
        assert len(to_geodataframe(rows, Grid())) == len(rows)


def test_every_place_of_a_record_is_read(chile, tmp_path):
    rows = index_points(chile, 3, FITTED)
    rows.to_parquet(tmp_path / "rows.parquet")
    named = forgotten(rows).assign(cell_grid=str(FITTED))
    arrow = index_points(pa.table(chile), 3, FITTED)
    tables = [
        pa.table(rows),
        pq.read_table(tmp_path / "rows.parquet"),
        arrow,
        named,
        polars.from_pandas(named),
    ]
    for table in tables:
        assert grid_of(to_geodataframe(table)) == grid_of(bin_points(table, 2)) == FITTED
    assert grid_of(bin_points(arrow.to_reader(), 2)) == grid_of(to_geodataframe(rows.cell)) == FITTED
    for lazy in (
        dd.from_pandas(rows, 2),
        index_points(dd.from_pandas(chile, 2), 3, FITTED),
        dd.from_pandas(named, 2),
    ):
        assert grid_of(bin_points(lazy, 2, geometry=False).compute()) == FITTED
    assert grid_of(rollup(forgotten(bin_points(chile, 3, FITTED)).assign(cell_grid=str(FITTED)), 1)) == FITTED
    with pytest.raises(HealpolyError, match="several grids"):
        to_geodataframe(pd.concat([named, named.assign(cell_grid="n4p2k1")]))


def test_files_without_a_record_are_checked(cli, chile):
    chile.to_csv("in.csv", index=False)
    cli("bin in.csv -o default.shp --level 5")
    cli(f"bin in.csv -o fitted.shp --level 0 --grid {Grid(4, 2, 3)}")
    assert grid_of(read_cells("default.shp")) == Grid()
    assert grid_of(read_cells("fitted.shp")) == Grid(4, 2, 3)  # as its densities and polygons show
    geopandas.read_file("fitted.shp")[["cell", "geometry"]].to_file("bare.shp")
    with pytest.raises(HealpolyError):
        read_cells("bare.shp")
    assert len(read_cells("fitted.shp", Grid(4, 2, 3)))
    Path("fitted.qmd").write_text(
        '<qgis><keywords vocabulary="healpoly">'
        '<keyword>{&quot;grid&quot;: "n4p2k3"}</keyword></keywords></qgis>'
    )
    assert grid_of(read_cells("fitted.shp")) == Grid(4, 2, 3)
    Path("fitted.qmd").rename("default.qmd")
    with pytest.raises(HealpolyError):
        read_cells("default.shp")
    geopandas.read_file("fitted.shp").assign(cell_grid="n4p2k3").to_file("saved.fgb")
    assert grid_of(read_cells("saved.fgb")) == Grid(4, 2, 3)


def test_bare_ids_are_doubted_once_another_grid_was_used():
    code = """
import warnings, healpoly
cells = healpoly.Grid().cell([1], [2], 3)
for _ in range(2):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        healpoly.to_geodataframe(cells)
        healpoly.to_geodataframe(cells, "n4p2k1")
    print(["n5p1k1" in str(each.message) for each in said])
    healpoly.Grid(5, 1).cell(1, 2, 3)
"""
    assert run_python(code).split() == ["[]", "[True]"]


def test_a_series_indexed_by_cell_holds_values(chile):
    rows, expected = index_points(chile, 5), bin_points(chile, 5, agg={"population": "sum"})
    counts = to_geodataframe(rows.cell.value_counts().sort_index(), Grid())
    assert counts[["cell", "count"]].equals(expected[["cell", "count"]])
    assert counts.geometry.equals(expected.geometry)
    groups = rows.groupby("cell")
    assert to_geodataframe(groups.population.sum()).population.tolist() == expected.population_sum.tolist()
    for series in (groups.size(), groups.cell.count()):
        assert to_geodataframe(series, Grid()).value.tolist() == expected["count"].tolist()
    assert to_geodataframe(expected.set_index("cell")).cell.equals(expected.cell)
    assert (
        rollup(rows.cell.value_counts(), 2, Grid())["count"].tolist()
        == bin_points(chile, 2)["count"].tolist()
    )


def test_commands_follow_a_column_cell_grid(cli, chile):
    rows = index_points(chile, 3, FITTED).assign(cell_grid=str(FITTED))
    rows.to_csv("in.csv", index=False)
    for command in ("bin", "index"):
        assert f"Grid {FITTED}" in cli(f"{command} in.csv -o {command}.csv --level 1")
    assert "recorded as on" in cli("index in.csv -o no.csv --level 1 --grid n4p2k1", fails=True)
    cli("cover in.csv -o out.parquet --level 1 --grid n4p2k3")
    assert grid_of(read_cells("out.parquet")) == Grid(4, 2, 3)


def test_flatgeobuf_with_a_row_without_geometry_is_read_back(cli):
    Path("in.csv").write_text("lon,lat\n1,2\n,\n3,\n4,5\n")
    cli("index in.csv -o out.fgb --level 3")
    assert read_cells("out.fgb").geometry.isna().tolist() == [False, True, False]
