"""Each rule by which a kind of column is weighed, on numbers that can be checked by hand."""

import math

import dask.dataframe as dd
import geopandas
import numpy as np
import pandas as pd
import pytest
import scipy.stats
import shapely
from helpers import DATA, ROOT

from healpoly import (
    Binner,
    Grid,
    HealpolyError,
    HealpolyWarning,
    bin_features,
    bin_points,
    hotspots,
    read_cells,
    rollup,
    smooth,
    to_zones,
)

GRID, STORED, QUAKES = Grid(), ROOT / "tests/stored", DATA / "earthquakes.csv"
PARENT = GRID.cell(10, 10, 7)
CHILDREN = GRID.children(PARENT)


def zones_of(*geometries):
    return geopandas.GeoSeries(list(geometries), crs=4326)


def in_children(counts, values):
    lon, lat = GRID.center(CHILDREN[: len(counts)])
    return pd.DataFrame({"lon": lon, "lat": lat, "v": values}).loc[np.repeat(range(len(counts)), counts)]


def test_zones_weigh_a_mean_by_its_rows_and_a_density_by_all_their_area():
    cells, zone = (
        bin_points(in_children([99, 1], [1.0, 101]), 8, agg={"v": "mean"}),
        shapely.box(8, 8, 12, 12),
    )
    agg = {"v_mean": ["mean", "area_mean"], "density_km2": "mean"}
    (row,) = to_zones(cells, zones_of(zone), agg=agg).itertuples()
    km2 = zones_of(zone.segmentize(0.01)).to_crs(6933).area[0] / 1e6
    assert (row.v_mean_mean, row.v_mean_area_mean, row.density_km2) == pytest.approx((2, 51, 100 / km2), 1e-5)


def test_a_zone_weighs_by_its_share_of_a_cell_and_can_keep_totals():
    cells = bin_points(in_children([30, 10], [1.0, 5]), 8, agg={"v": "mean"})
    # It holds a quarter of the first cell, and the whole of the second.
    coast = zones_of(shapely.union_all(GRID.polygon([GRID.children(CHILDREN[0])[0], CHILDREN[1]])))
    agg = {"count": "sum", "v_mean": "mean"}
    with pytest.warns(HealpolyWarning, match=r"56%.*keep_totals"):
        split = to_zones(cells, coast, agg=agg)
    assert split[list(agg)].iloc[0].tolist() == pytest.approx([17.5, (7.5 + 50) / 17.5], 2e-3)
    assert to_zones(cells, coast, agg=agg, keep_totals=True)[list(agg)].iloc[0].tolist() == pytest.approx(
        [40, 2]
    )


def test_a_class_may_lead_in_a_zone_though_it_leads_in_no_cell():
    sixteenths = GRID.children(CHILDREN[:2], 10)
    uses = ["a"] * 9 + ["c"] * 7 + ["b"] * 9 + ["c"] * 7
    plots = geopandas.GeoDataFrame({"use": uses}, geometry=GRID.polygon(sixteenths.ravel()), crs=4326)
    cells = bin_features(plots.set_geometry(plots.scale(0.9, 0.9)), 8, agg={"use": ["mode", "shares"]}).drop(
        columns="count"
    )
    assert cells["use_mode"].tolist() == ["a", "b"] and rollup(cells, 7)["use_mode"].tolist() == ["c"]
    assert to_zones(cells, zones_of(shapely.box(8, 8, 12, 12)), agg={"use_mode": "mode"})[
        "use_mode"
    ].tolist() == ["c"]


def test_a_sum_of_means_is_warned_of():
    cells = bin_points(in_children([2, 1], [1.0, 5]), 8, agg={"v": "mean"})
    for name in ("v_mean", "density_km2"):
        with pytest.warns(HealpolyWarning, match=name):
            to_zones(cells, zones_of(shapely.box(8, 8, 12, 12)), agg={name: "sum"})


def test_a_column_of_ones_own_is_combined_once_it_is_explained():
    cells = pd.DataFrame({"cell": CHILDREN[:2], "people": [100, 300], "height": [1.0, 3]})
    with pytest.raises(HealpolyError, match="nothing says how column 'people'"):
        rollup(cells, 7, GRID)
    coarse = rollup(cells, 7, GRID, columns={"people": "sum", "height": "mean"})
    assert coarse.iloc[0, 1:].tolist() == [400, 2]
    assert rollup(coarse.drop(columns="height"), 3)["people"].tolist() == [400]


def test_diversity_is_the_same_from_every_front_end(cli):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"lon": rng.choice([0, 90, 180], 400, p=[0.7, 0.25, 0.05]), "lat": 5.0})
    rows["species"] = rng.zipf(1.5, 400).astype(str)
    agg = {"species": ["shannon", "simpson", "es50"]}

    def by_definition(species):
        sizes, total = species.value_counts(), len(species)
        drawn = (
            [1 - math.comb(total - size, 50) / math.comb(total, 50) for size in sizes]
            if total >= 50
            else [np.nan]
        )
        return [scipy.stats.entropy(sizes), 1 - ((sizes / total) ** 2).sum(), sum(drawn)]

    expected = [by_definition(each) for _, each in rows.groupby(GRID.cell(rows.lon, rows.lat, 2))["species"]]
    rows.to_csv("in.csv")
    cli("bin in.csv -o out.gpkg --level 2 --agg species:shannon,simpson,es50")
    for found in (
        bin_points(rows, 2, agg=agg),
        Binner(2, agg=agg).add(rows[:150]).add(rows[150:]).result(),
        bin_points(dd.from_pandas(rows, 3), 2, agg=agg).compute(),
        read_cells("out.gpkg"),
    ):
        np.testing.assert_allclose(found.filter(like="species"), expected)
    assert np.isnan(expected).sum() == 1


@pytest.mark.filterwarnings("ignore:count is left out")
@pytest.mark.parametrize(
    ("name", "binned"),
    [
        (
            "format-1-binned.parquet",
            lambda: bin_points(QUAKES, 0, agg={"mag": ["mean", "std", "max"]}, by="type"),
        ),
        (
            "analyses-1-wide.parquet",
            lambda: bin_points(QUAKES, 0, agg={"mag": ["count", "mean", "std", "max"]}, by="type", wide=True),
        ),
        (
            "analyses-1-features.nc",
            lambda: bin_features(DATA / "countries.geojson", 0, agg={"continent": ["mode", "shares"]}).drop(
                columns="count"
            ),
        ),
    ],
)
def test_released_tables_roll_up(name, binned):
    found, expected = (each.drop(columns="geometry") for each in (rollup(STORED / name, 0), binned()))
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-4, atol=1e-6)


def test_a_released_smoothed_table_is_known_as_one():
    stored = STORED / "analyses-1-smoothed.parquet"
    with pytest.warns(HealpolyWarning, match="not smoothed"):
        assert smooth(stored, 4e6)["count"].sum() == pytest.approx(len(pd.read_csv(QUAKES)))
    with pytest.raises(HealpolyError, match="unsmoothed"):
        hotspots(stored, 4e6)


@pytest.mark.parametrize("column", ["mag_mean", "mag_max", "density_km2"])
def test_a_stray_word_among_numbers_is_named(column):
    cells = bin_points(QUAKES, 3, agg={"mag": ["mean", "max"]}, geometry=False).astype({column: str})
    cells.loc[2, column] = "#DIV/0!"
    with pytest.raises(HealpolyError, match=f"'{column}'.*'#DIV/0!'.*empty that field"):
        rollup(cells, 1)
    if column != "mag_max":
        with pytest.raises(HealpolyError, match=f"'#DIV/0!'.*'{column}'.*empty that field"):
            to_zones(cells, DATA / "countries.geojson", agg={column: "mean"})


def test_a_merge_of_two_frames_with_polygons_keeps_its_grid_and_rolls_up():
    cities = pd.read_csv(DATA / "cities.csv").query("country in ('DE', 'PL')")
    small = bin_points(cities[cities["population"] < 50_000], agg={"population": "sum"})
    grid, level = (small.attrs["healpoly"][key] for key in ("grid", "level"))
    large = cities[cities["population"] >= 50_000].assign(size=lambda rows: rows["population"])
    options = {"grid": grid, "agg": {"size": "mean"}}
    merged = small.merge(bin_points(large, level, **options), on="cell", how="outer")
    assert grid != str(GRID) and not merged.attrs
    with pytest.raises(HealpolyError, match=r"if none was, .*columns=\{'size_mean'"):
        rollup(merged, level - 1)
    found = rollup(merged, level - 1, columns={"size_mean": "mean"})
    expected = bin_points(large, level - 1, **options).set_index("cell")
    assert found.attrs["healpoly"]["grid"] == grid and found["count_x"].sum() == small["count"].sum()
    found = found.set_index("cell").loc[expected.index]
    np.testing.assert_allclose(found["size_mean"], expected["size_mean"])
    assert found.geometry.geom_equals(expected.geometry).all()


@pytest.mark.parametrize("country", ["DE", "BR", "NO"])
def test_a_csv_that_a_spreadsheet_saved_keeps_its_grid(country, cli):
    cli(f"bin {DATA / 'cities.csv'} --where country={country} --agg population:sum -o cells.gpkg")
    cli("smooth cells.gpkg --radius 400km -o smooth.csv")
    pd.read_csv("smooth.csv").to_csv("saved.csv", index=False, float_format="%.6G")
    found, expected = read_cells("saved.csv"), read_cells("cells.gpkg")
    assert found.attrs["healpoly"]["grid"] == expected.attrs["healpoly"]["grid"]
    coarse = rollup("saved.csv", 0)
    assert coarse["count"].sum() == pytest.approx(expected["count"].sum(), rel=1e-5)


def test_shares_that_a_spreadsheet_saved_still_give_the_mode(cli):
    cli(f"bin {DATA / 'countries.geojson'} --level 3 --agg continent:mode,shares -o cells.csv")
    pd.read_csv("cells.csv").to_csv("saved.csv", index=False, float_format="%.5G")
    with pytest.warns(HealpolyWarning, match="count is left out"):
        found, expected = rollup("saved.csv", 1), rollup("cells.csv", 1)
    assert found["continent_mode"].tolist() == expected["continent_mode"].tolist()
