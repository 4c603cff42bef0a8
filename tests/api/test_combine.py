"""Layers side by side, against pandas on the raw rows."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from helpers import DATA

from healpoly import (
    Binner,
    Grid,
    HealpolyError,
    HealpolyWarning,
    bin_features,
    bin_points,
    bin_raster,
    combine,
    cover_features,
    from_xarray,
    index_points,
    read_cells,
    rollup,
    scan,
    smooth,
    to_raster,
    to_zones,
    write_cells,
)

GRID = Grid()
RATE = {"risk": ("crimes_count", "people_n_sum", 1000)}


@pytest.fixture(scope="module")
def crimes():
    rng = np.random.default_rng(0)
    when = pd.to_datetime(rng.choice(["2020-03-01", "2021-07-09"], 300))
    places = {"lon": rng.normal(4, 0.5, 300), "lat": rng.normal(51, 0.5, 300)}
    return pd.DataFrame(
        {**places, "when": when, "kind": rng.choice(["a", "b"], 300), "loss": rng.gamma(2, size=300)}
    )


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {"lon": rng.normal(4.5, 0.5, 400), "lat": rng.normal(51, 0.5, 400), "n": rng.integers(0, 900, 400)}
    )


def risk_at(level, crimes, people, **options):
    tables = {
        "crimes": bin_points(crimes, level, **options),
        "people": bin_points(people, level, agg={"n": "sum"}),
    }
    return combine(tables, rates=RATE)


def plain(frame):
    return pd.DataFrame(frame.drop(columns="geometry", errors="ignore"))


def test_every_cell_is_kept_and_a_rate_over_nothing_is_missing(crimes, people):
    both = risk_at(8, crimes, people, agg={"loss": "mean"}).set_index("cell")
    of_crimes, of_people = (each.groupby(GRID.cell(each.lon, each.lat, 8)) for each in (crimes, people))
    true = pd.concat([of_crimes.size(), of_people["n"].sum(), of_crimes["loss"].mean()], axis=1).sort_index()
    count, inhabitants = true[0].fillna(0), true["n"].fillna(0)
    assert both.index.equals(true.index) and both["crimes_count"].dtype == np.int64
    np.testing.assert_array_equal(both["crimes_count"], count)
    np.testing.assert_allclose(both["crimes_loss_mean"], true["loss"])
    np.testing.assert_allclose(both["risk"], 1000 * count / inhabitants.where(inhabitants > 0))
    assert both["risk"].isna().any() and (both["risk"] == 0).any()


@pytest.mark.parametrize("ending", [None, "gpkg", "parquet", "nc"])
@pytest.mark.parametrize("options", [{"agg": {"loss": ["mean", "std"]}}, {"every": "year", "by": "kind"}])
def test_a_rollup_equals_combining_at_that_level(crimes, people, options, ending, tmp_path):
    fine = risk_at(9, crimes, people, **options)
    if ending:
        write_cells(fine, fine := tmp_path / f"fine.{ending}")
    expected, found = plain(risk_at(6, crimes, people, **options)), plain(rollup(fine, 6))
    if "year" in found:
        found["year"] = pd.to_datetime(found["year"]).astype(expected["year"].dtype)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


def test_a_csv_keeps_all_but_the_rate(crimes, people, tmp_path):
    options = {"agg": {"loss": ["count", "mean"]}, "by": "kind"}
    write_cells(risk_at(9, crimes, people, **options), path := tmp_path / "fine.csv")
    with pytest.raises(HealpolyError, match="nothing says how column 'risk'"):
        rollup(path, 6)
    pd.read_csv(path).drop(columns="risk").to_csv(path, index=False)
    again = combine(path, level=6, rates=RATE)
    pd.testing.assert_frame_equal(
        plain(again), plain(risk_at(6, crimes, people, **options)), check_dtype=False
    )


def test_a_rate_stays_right_through_smoothing_and_zones(crimes, people):
    both = risk_at(8, crimes, people, by="kind")
    heat = smooth(both, 60_000)
    np.testing.assert_allclose(
        heat["risk"], 1000 * heat["crimes_count"] / heat["people_n_sum"].replace(0, np.nan)
    )
    zones = to_zones(heat, geopandas.GeoSeries([shapely.box(-9, 40, 19, 60)], crs=4326), agg={"risk": "mean"})
    np.testing.assert_allclose(zones["risk"], 1000 * crimes.groupby("kind").size() / people["n"].sum())


def test_a_repeated_table_counts_once_when_its_category_is_dropped(crimes, people, cli):
    write_cells(risk_at(9, crimes, people, every="year", by="kind"), "both.gpkg")
    cli("rollup both.gpkg --level 6 --drop year --drop kind -o all.parquet")
    pd.testing.assert_frame_equal(plain(read_cells("all.parquet")), plain(risk_at(6, crimes, people)))


def test_no_data_is_not_zero(crimes):
    plots = geopandas.GeoDataFrame({"n": [100]}, geometry=[shapely.box(3, 50, 4, 51)], crs=4326)
    fine = bin_points(crimes, 8)
    both = combine({"crimes": fine, "people": bin_features(plots, like=fine, agg={"n": "sum"})}, rates=RATE)
    assert (
        both["people_n_sum"].isna().equals(both["people_area_km2"] == 0) and both["people_n_sum"].isna().any()
    )
    assert both["risk"].isna().equals(both["people_n_sum"].isna())


def test_a_difference_within_one_table_and_mixed_levels(crimes, people):
    wide = bin_points(crimes, 9, every="year", wide=True)
    change = rollup(combine(wide, differences={"change": ("count_2021", "count_2020")}), 5)
    assert change["change"].equals(change["count_2021"] - change["count_2020"]) and change["change"].any()
    mixed = combine(
        {"crimes": bin_points(crimes, 9), "people": bin_points(people, 6, agg={"n": "sum"})}, rates=RATE
    )
    pd.testing.assert_frame_equal(mixed, risk_at(6, crimes, people))


@pytest.mark.parametrize("form", ["gpkg", "csv", "number"])
def test_years_meet_in_whatever_type_they_come(crimes, form, tmp_path):
    yearly = bin_points(crimes, 6, every="year")
    other = bin_points(crimes.assign(year=crimes["when"].dt.year), 6, by="year")
    if form != "number":
        write_cells(yearly, other := tmp_path / f"b.{form}")
    both = combine({"a": yearly, "b": other})
    assert len(both) == len(yearly) and both["a_count"].equals(both["b_count"])


def test_mistakes_are_named(crimes):
    cells = bin_points(crimes, 8, agg={"loss": "median"})
    for tables, options, words in [
        ({"a": cells, "b": bin_points(crimes, 8, "n4p2k3")}, {}, "like="),
        ({"a": cells, "b": bin_points(crimes, 6)}, {}, "a must be rolled up to level 6.*loss_median"),
        ({"a": cells, "b": pd.concat([cells, cells])}, {}, "several rows"),
        (
            {"a": bin_points(crimes, 6, every="year"), "b": bin_points(crimes, 6, every="month")},
            {},
            "one every=",
        ),
        ([cells, cells], {}, "give each table a name"),
        ({"a": cells}, {"rates": {"r": ("count", "a_count")}}, "there are 'a_count'"),
        (cells, {"rates": {"count": ("count", "count")}}, "cannot be named"),
        (cells, {"rates": {"r": ("count", "count", "1000")}}, "factor"),
        (cells, {"differences": {"d": "count"}}, "give two columns"),
    ]:
        with pytest.raises(HealpolyError, match=words):
            combine(tables, **options)
    with pytest.warns(HealpolyWarning, match="4 of 4 values of kind are not in all"):
        combine(
            {"a": bin_points(crimes, 6, by="kind"), "b": bin_points(crimes, 6, by=crimes["kind"].str.upper())}
        )


def test_an_empty_table_leaves_the_other_its_rows(crimes, people):
    both = risk_at(8, crimes[:0], people, by="kind")
    assert both["people_n_sum"].sum() == people["n"].sum() and not both["crimes_count"].any()


def test_like_gives_the_cells_of_another_result(crimes, countries, cli):
    other = bin_points(crimes, area_km2=30_000, latitude=51)
    size = [other.attrs["healpoly"][key] for key in ("grid", "level")]
    write_cells(other, "other.gpkg")
    crimes.to_csv("in.csv", index=False)
    results = [
        bin_points(crimes, like="other.gpkg"),
        Binner(like=other).add(crimes).result(),
        index_points(crimes, like=other),
        bin_features(countries[:3], like=other),
        cover_features(countries[1:2], like=other),
        bin_raster(DATA / "relief.nc", like=other, agg="mean"),
    ]
    for number, command in enumerate(
        ["bin in.csv", "index in.csv", "cover in.csv --mode overlap", "grid --bbox 0,50,9,55"]
    ):
        cli(f"{command} --like other.gpkg -o {number}.parquet")
        results.append(read_cells(f"{number}.parquet"))
    assert size[0] != str(GRID)
    assert all([each.attrs["healpoly"][key] for key in ("grid", "level")] == size for each in results)
    assert "--like sets the size" in cli("bin in.csv --like other.gpkg --level 3 -o no.gpkg", fails=True)


def test_the_command_gives_the_same(crimes, people, cli):
    write_cells(bin_points(crimes, 8, by="kind"), "crimes.gpkg")
    write_cells(bin_points(people, 8, agg={"n": "sum"}), "p.csv")
    rate = "--rate risk crimes_count people_n_sum --times 1000"
    cli(f"combine crimes.gpkg people=p.csv {rate} --where kind=a -o both.parquet --plot both.png")
    expected = risk_at(8, crimes[crimes["kind"] == "a"], people, by="kind")
    pd.testing.assert_frame_equal(plain(read_cells("both.parquet")), plain(expected), check_dtype=False)
    assert "No file has a column 'sort'" in cli(
        "combine crimes.gpkg p.csv --where sort=a -o no.gpkg", fails=True
    )


def test_a_file_without_rows_needs_no_rollup(cli):
    cli(f"bin {DATA / 'earthquakes.csv'} -o some.csv --level 3 --agg mag:mean")
    cli("convert some.csv --where count=0 -o none.csv")
    cli("combine a=none.csv b=some.csv -o both.csv")
    both = pd.read_csv("both.csv")
    assert (both["a_count"].sum(), both["b_count"].sum(), both["a_mag_mean"].count()) == (0, 1707, 0)


def test_a_category_that_was_moved_can_be_named(cli):
    cli(f"bin {DATA / 'earthquakes.csv'} -o cells.csv --level 3 --by type")
    pd.read_csv("cells.csv").set_index("type").to_csv("moved.csv")
    assert "with --by" in cli("combine a=moved.csv b=cells.csv -o both.csv", fails=True)
    cli("combine a=moved.csv b=cells.csv -o both.csv --by type")
    assert pd.read_csv("both.csv").eval("a_count == b_count").all()


def test_a_combined_csv_shows_its_automatic_grid(cli):
    cli(f"bin {DATA / 'cities.csv'} --where country=DE -o a.gpkg")
    cli("combine a=a.gpkg b=a.gpkg -o both.csv")
    grids = [read_cells(name).attrs["healpoly"]["grid"] for name in ("a.gpkg", "both.csv")]
    assert grids[0] == grids[1] != "n4p2k1-WGS84"


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("ending", [None, "gpkg"])
def test_gridded_data_and_points_join_on_their_periods(calendar, ending, cli):
    time = xr.date_range("2020-01-01", periods=24, freq="MS", calendar=calendar)
    axes = {"time": time, "lat": [-45.0, 45], "lon": [-90.0, 90]}
    xr.DataArray(np.arange(24.0).repeat(4).reshape(24, 2, 2), axes, name="t").to_netcdf("t.nc")
    dates = ["2020-03-01", "2021-03-01", "2021-04-01"]
    pd.DataFrame({"lon": 4, "lat": 50, "date": dates}).to_csv("fires.csv")
    if ending:
        cli(f"bin t.nc --agg mean --level 0 --every year -o t.{ending}")
        cli(f"bin fires.csv --level 0 --every year -o fires.{ending}")
        tables = {"heat": f"t.{ending}", "fires": f"fires.{ending}"}
    else:
        heat = bin_raster("t.nc", 0, agg="mean", every="year")
        tables = {"heat": heat, "fires": bin_points("fires.csv", 0, every="year")}
    both = combine(tables).query("fires_count > 0")
    assert both["fires_count"].tolist() == [1, 2]
    assert both["heat_t_mean"].tolist() == pytest.approx([5.5, 17.5])
    with pytest.warns(HealpolyWarning, match="each time is paired with each year"):
        combine({**tables, "heat": bin_raster("t.nc", 0, agg="mean")})


def test_an_xarray_object_is_told_where_to_go():
    stations = xr.Dataset({"lon": ("n", [4.0]), "lat": ("n", [50.0])})
    for call in (bin_points, rollup):
        with pytest.raises(HealpolyError, match="to_dataframe"):
            call(stations, 1)
    assert bin_points(stations.to_dataframe(), 1)["count"].tolist() == [1]


def test_a_repeated_table_counts_once_in_zones_and_rasters_too(tmp_path):
    places = pd.DataFrame(
        {"lon": [4.0, 4, 40], "lat": 50.0, "kind": ["a", "b", "c"], "people": [10.0, 20, 70]}
    )
    tables = {"cases": bin_points(places, 3, by="kind"), "all": bin_points(places, 3, agg={"people": "sum"})}
    both = combine(tables, rates={"risk": ("cases_count", "all_people_sum")}).drop(columns="kind")
    world = geopandas.GeoDataFrame(geometry=[shapely.box(-180, -90, 180, 90)], crs=4326)
    found = to_zones(both, world, agg={"all_people_sum": "sum", "risk": "mean"})
    assert (found["all_people_sum"].item(), found["risk"].item()) == pytest.approx((100, 0.03))
    to_raster(both, tmp_path / "people.tif", agg={"all_people_sum": "sum"}, resolution=10)
    with rasterio.open(tmp_path / "people.tif") as raster:
        assert np.nansum(raster.read()) == pytest.approx(100)


def test_a_rate_that_lost_its_record_is_added_again(cli):
    cli(f"bin {DATA / 'cities.csv'} --level 4 --agg population:sum -o a.gpkg")
    rate = "--rate size population_sum count"
    cli(f"combine a.gpkg {rate} -o a.csv")
    assert "add it again with combine" in cli("rollup a.csv --level 1 -o b.csv", fails=True)
    cli("rollup a.csv --level 1 --drop size -o b.csv")
    cli(f"combine b.csv {rate} -o c.csv")
    cli(f"combine a.gpkg {rate} --level 1 -o d.csv")
    pd.testing.assert_frame_equal(pd.read_csv("c.csv"), pd.read_csv("d.csv"))


def test_model_output_on_healpix_and_points_join_on_their_periods(tmp_path):
    mapping = {"grid_mapping_name": "healpix", "healpix_nside": 1, "healpix_order": "nest"}
    model = xr.Dataset(
        {"tas": (("time", "cell"), np.arange(24.0).repeat(12).reshape(24, 12))},
        {"time": xr.date_range("2020-01-01", periods=24, freq="MS"), "crs": ((), 0, mapping)},
    )
    model.to_netcdf(tmp_path / "model.nc")
    fires = pd.DataFrame({"lon": 4, "lat": 50, "date": ["2020-03-01", "2021-03-01", "2021-04-01"]})
    for heat in (from_xarray(model, every="year"), scan(tmp_path / "model.nc", every="year")):
        both = combine({"heat": heat, "fires": bin_points(fires, like=heat, every="year")})
        assert both.query("fires_count > 0")[["heat_tas", "fires_count"]].values.tolist() == [
            [5.5, 1],
            [17.5, 2],
        ]
