"""Quarters, cycles, times in several columns, and periods that a rollup merges; all against pandas."""

import datetime as dt

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import healpoly as hp
from healpoly import HealpolyError, HealpolyWarning

pytestmark = pytest.mark.filterwarnings("error::healpoly.HealpolyWarning")

RANDOM = np.random.default_rng(0)
TIMES = pd.Series(pd.to_datetime(RANDOM.integers(-6e7, 6e7, 300), unit="s"))
POINTS = pd.DataFrame(
    {
        "lon": RANDOM.uniform(4, 6, 300),
        "lat": RANDOM.uniform(50, 51, 300),
        "size": RANDOM.normal(size=300),
        "kind": RANDOM.choice(["flat", "room", "tent"], 300),
        "time": TIMES,
    }
)
EXPECTED = {
    "month": TIMES.dt.to_period("M").dt.start_time,
    "quarter": TIMES.dt.to_period("Q").dt.start_time,
    "hour-of-day": TIMES.dt.hour,
    "weekday": TIMES.dt.weekday + 1,
    "month-of-year": TIMES.dt.month,
}


def counts(cells, every):
    return cells.groupby(every.replace("-", "_"))["count"].sum().to_dict()


def as_any_source(frame, folder):
    frame.to_csv(folder / "in.csv", index=False)
    frame.to_parquet(folder / "in.parquet")
    return [
        frame,
        folder / "in.csv",
        folder / "in.parquet",
        dd.from_pandas(frame, 3),
        pl.from_pandas(frame).lazy(),
    ]


def binned(source, level, **options):
    cells = hp.bin_points(source, level, geometry=False, **options)
    return cells.compute() if hasattr(cells, "compute") else cells


@pytest.mark.parametrize("every", EXPECTED)
def test_periods_and_cycles_from_one_column_or_from_several(every, tmp_path):
    expected = EXPECTED[every].value_counts().to_dict()
    for source in as_any_source(POINTS, tmp_path):
        assert counts(binned(source, 3, every=every), every) == expected
    parts = {part.upper(): getattr(TIMES.dt, part) for part in ("year", "month", "day", "hour")}
    for source in as_any_source(POINTS.drop(columns="time").assign(**parts), tmp_path):
        for time in (list(parts), ",".join(parts), None):
            assert counts(binned(source, 3, every=every, time=time), every) == expected


@pytest.mark.parametrize("every", ["month", "quarter", "year"])
def test_many_times_on_few_days(every):
    times = pd.Series(pd.date_range("1969-09-20", "1970-02-03", freq="h"))
    cells = binned(pd.DataFrame({"lon": 4, "lat": 50, "time": times}), 3, every=every)
    assert counts(cells, every) == times.dt.to_period(every[0].upper()).dt.start_time.value_counts().to_dict()


def test_a_time_of_parts_is_only_as_exact_as_those_that_it_has():
    frame = POINTS[:2].assign(y=2020, m=["Jan", "Mar"], d=[5, None])
    assert binned(frame, 0, every="month", time=["y", "m", "d"]).month.dt.month.tolist() == [1, 3]
    with pytest.raises(HealpolyError, match=r"'2020, Mar' .* does not lie within one day"):
        binned(frame, 0, every="weekday", time=["y", "m", "d"])
    with pytest.raises(HealpolyError, match="in that order"):
        binned(frame, 0, every="month", time=["d", "m", "y"])


def test_a_date_has_no_hour_of_day():
    for dates in (TIMES.dt.date, TIMES.dt.strftime("%Y-%m-%d")):
        with pytest.raises(HealpolyError, match="has no time of day"):
            binned(POINTS.assign(time=dates), 3, every="hour-of-day")
    with pytest.warns(HealpolyWarning, match="first hour"):
        binned(POINTS.assign(time=TIMES.dt.normalize()), 7, every="hour-of-day")


def test_each_time_goes_by_its_own_clock():
    texts = ["2020-01-15T12:00:00-05:00", "2020-07-01T00:30:00-04:00"]
    for times in (texts, pd.Series(list(map(dt.datetime.fromisoformat, texts)), dtype=object)):
        frame = POINTS[:2].assign(time=times)
        assert counts(binned(frame, 0, every="hour-of-day"), "hour-of-day") == {0: 1, 12: 1}
        assert counts(binned(frame, 0, every="month-of-year"), "month-of-year") == {1: 1, 7: 1}


@pytest.mark.parametrize("ending", ["parquet", "gpkg", "csv", "nc"])
@pytest.mark.parametrize("every", [*EXPECTED, "all"])
def test_a_rollup_merges_periods_as_binning_would(every, ending, tmp_path):
    options = {"agg": {"size": ["count", "mean", "std", "max"], "kind": ["count", "shares", "mode"]}}
    shorter = "hour" if every == "hour-of-day" else "day"
    hp.write_cells(binned(POINTS, 6, every=shorter, **options), tmp_path / f"fine.{ending}")
    for level in (6, 4):
        merged = hp.rollup(tmp_path / f"fine.{ending}", level, every=every).drop(columns="geometry")
        direct = binned(POINTS, level, every=None if every == "all" else every, **options)
        pd.testing.assert_frame_equal(merged, direct, check_dtype=False)
        assert merged.attrs["healpoly"].get("every") == direct.attrs["healpoly"].get("every")


def test_periods_that_do_not_nest_are_refused():
    for shorter, longer in (("week", "month"), ("year", "month"), ("month", "weekday"), ("weekday", "year")):
        with pytest.raises(HealpolyError, match="does not lie within one"):
            hp.rollup(binned(POINTS, 5, every=shorter), 5, every=longer)
    with pytest.raises(HealpolyError, match="no category of times"):
        hp.rollup(binned(POINTS, 5), 5, every="year")
    with pytest.raises(HealpolyError, match="a column for each period"):
        hp.rollup(binned(POINTS, 5, every="month", wide=True), 5, every="year")


def test_people_that_are_repeated_in_each_month_count_once_in_a_year():
    both = hp.combine(
        {"cases": binned(POINTS, 0, every="month"), "people": binned(POINTS[:10], 0)},
        rates={"rate": ("cases_count", "people_count")},
    )
    yearly = hp.rollup(both, 0, every="year")
    assert set(yearly.people_count) == {10}
    assert yearly.rate.tolist() == (TIMES.dt.year.value_counts().sort_index() / 10).tolist()


def test_the_command_keeps_the_level_where_it_merges_periods(cli):
    hp.write_cells(binned(POINTS, 6, every="day"), "days.parquet")
    assert "level 6" in cli("rollup days.parquet --every weekday -o weekdays.parquet")
    assert (
        counts(hp.read_cells("weekdays.parquet"), "weekday") == EXPECTED["weekday"].value_counts().to_dict()
    )


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("every", ["quarter", "month-of-year", "all"])
def test_gridded_data_is_averaged_by_quarter_by_cycle_and_over_all(every, calendar):
    time = xr.date_range("2030-01-01", periods=30, freq="20D", calendar=calendar)
    series = xr.DataArray(np.arange(30.0) ** 2, {"time": time})
    year, month = series.time.dt.year, series.time.dt.month
    keys = {"quarter": year * 4 + (month - 1) // 3, "month-of-year": month}
    expected = series.groupby(keys[every].rename("key")).mean() if every in keys else series.mean()
    rain = series.expand_dims(lat=[60.0, 61], lon=[40.0, 41]).rename("rain")
    direct = hp.bin_raster(rain, 0, agg=["mean", "sum"], every=every)
    assert direct.rain_mean.tolist() == pytest.approx(np.ravel(expected))
    assert (every.replace("-", "_") in direct) == (every != "all")

    mapping = {"grid_mapping_name": "healpix", "indexing_scheme": "nested", "refinement_level": 0}
    model = series.expand_dims(cell=12).to_dataset(name="rain").assign_coords(crs=((), 0, mapping))
    model.rain.attrs["grid_mapping"] = "crs"
    cells = hp.from_xarray(model, every=every)
    assert cells[cells.cell == cells.cell[0]].rain.tolist() == pytest.approx(np.ravel(expected))

    if calendar == "standard":
        merged = hp.rollup(hp.bin_raster(rain, 0, agg=["mean", "sum"]), 0, every=every)
        pd.testing.assert_frame_equal(merged, direct, check_dtype=False)
        with pytest.raises(HealpolyError, match="whose number is not kept"):
            hp.rollup(hp.bin_raster(rain, 0, agg="mean", every="month"), 0, every=every)


def test_maps_name_the_places_of_a_cycle():
    for wide in (False, True):
        cells = hp.bin_points(POINTS, 6, every="weekday", wide=wide)
        axes = hp.plot(cells, "count") if not wide else hp.plot(cells, "count_1")
        texts = [
            own.get_title() + own.get_xlabel() + own.get_ylabel() for own in np.ravel(axes)[0].figure.axes
        ]
        assert any("Monday" in text for text in texts), texts


def test_a_users_own_weekdays_are_not_named():
    cells = hp.bin_points(POINTS.assign(weekday=TIMES.dt.weekday), 6, by="weekday")
    assert not any("day" in axes.get_title() for axes in np.ravel(hp.plot(cells, "count")))


def test_shares_of_points(tmp_path):
    cells = hp.Grid().cell(POINTS.lon, POINTS.lat, 6)
    expected = pd.crosstab(cells, POINTS.kind, normalize="index")
    for source in as_any_source(POINTS, tmp_path):
        found = binned(source, 6, agg={"kind": "shares"})
        assert list(found)[3:] == ["kind_share_flat", "kind_share_room", "kind_share_tent"]
        assert found.iloc[:, 3:].to_numpy() == pytest.approx(expected.to_numpy())
