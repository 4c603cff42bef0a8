"""Sizes, weights, quantiles, periods, wide tables and tables of ids, against pandas."""

import pickle

import dask.dataframe as dd
import dask_geopandas
import geopandas
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from healpoly import (
    Binner,
    Grid,
    HealpolyError,
    HealpolyWarning,
    bin_points,
    index_points,
    join_points,
    rollup,
)

GRID = Grid()
WEIGHTED = {
    "v": ["count", "sum", "mean", "std", "min", "median", "p90", "mode", "nunique"],
    "n": ["sum", "p25"],
}


@pytest.fixture(scope="module")
def frame():
    random, count = np.random.default_rng(0), 4000
    start = pd.Timestamp("2019-12-20", tz="Europe/Brussels")
    return pd.DataFrame(
        {
            "lon": random.normal(5, 2, count),
            "lat": random.normal(51, 1, count),
            "v": np.where(random.random(count) < 0.2, np.nan, random.normal(size=count)),
            "n": random.integers(0, 9, count),
            "w": random.integers(1, 5, count),
            "kind": random.choice(["a", "b", None], count),
            "when": start + pd.to_timedelta(random.integers(0, 330 * 86400, count), "s"),
        }
    )


def binned(*arguments, **options):
    return bin_points(*arguments, geometry=False, **options)


def in_batches(frame, *arguments, **options):
    """Through pickles, as between processes."""
    total = Binner(*arguments, **options)
    for start in range(0, len(frame), 1500):
        total = pickle.loads(
            pickle.dumps(total.merge(Binner(*arguments, **options).add(frame[start:][:1500])))
        )
    return total.result(geometry=False)


def test_a_size_is_chosen_and_recorded(frame):
    result = binned(frame)
    record = result.attrs["healpoly"]
    assert 300 < len(result) < 3000 and record["grid"] != str(GRID)
    assert_frame_equal(result, binned(frame, record["level"], record["grid"]))
    assert_frame_equal(
        result, binned(dd.from_pandas(frame.sort_values("lat", ignore_index=True), 3)).compute()
    )


def test_an_area_fits_a_grid(frame):
    def size(**options):
        record = binned(frame, **options).attrs["healpoly"]
        return Grid.parse(record["grid"]), record["level"]

    assert size(area_km2=100) == Grid.fit(100) and size(area_km2=40, grid=GRID) == (GRID, 10)
    assert size(area_km2=25, latitude=51) == Grid.fit(25, 51)
    assert size(area_km2=25, latitude="auto")[0].p > 6


@pytest.mark.parametrize("level", [2, 6, 9])
def test_quantiles_are_pandass(frame, level, backend):
    shares = {"p0": 0, "p2.5": 0.025, "median": 0.5, "p90": 0.9, "p100": 1}
    agg, groups = (
        {"v": list(shares), "n": list(shares)},
        frame.groupby(GRID.cell(frame.lon, frame.lat, level)),
    )
    for result in (binned(frame, level, agg=agg), in_batches(frame, level, agg=agg)):
        for name in agg:
            for statistic, share in shares.items():
                np.testing.assert_allclose(
                    result[f"{name}_{statistic}"], groups[name].quantile(share), 1e-12, 1e-14
                )


def test_many_texts_keep_their_order(frame):
    frame = frame.assign(name=[f"{'éZa𝄞ﬁ'[i % 5]}{i % 1700}" for i in range(len(frame))])
    result = binned(frame, 4, agg={"name": ["nunique", "min", "max"]})
    expected = (
        frame.name.astype(object).groupby(GRID.cell(frame.lon, frame.lat, 4)).agg(["nunique", "min", "max"])
    )
    assert result.iloc[:, 3:].to_numpy().tolist() == expected.to_numpy().tolist()


def test_a_weight_repeats_its_row(frame):
    expected = binned(frame.loc[frame.index.repeat(frame.w)], 6, agg=WEIGHTED, by="kind")
    assert_frame_equal(binned(frame, 6, agg=WEIGHTED, by="kind", weights="w"), expected)
    assert_frame_equal(in_batches(frame, 6, agg=WEIGHTED, by="kind", weights="w"), expected)


def test_fractional_weights_and_their_rollup(frame):
    frame, agg = frame.assign(w=frame.n * 0.7 + 1.1), {"v": ["count", "mean", "std"]}
    result = binned(frame, 0, agg=agg, weights=frame.w)
    own = frame[GRID.cell(frame.lon, frame.lat, 0) == result.cell[0]].dropna(subset="v")
    mean = np.average(own.v, weights=own.w)
    std = np.sqrt((own.w * (own.v - mean) ** 2).sum() / (own.w.sum() - 1))
    np.testing.assert_allclose(result.iloc[0, 3:], [own.w.sum(), mean, std])
    assert_frame_equal(rollup(binned(frame, 9, agg=agg, weights="w"), 0), result)


def test_a_missing_weight_is_zero_and_said():
    rows = {"lon": [1, 1, 1], "lat": [2, 2, 2], "w": [None, 0, 2.0], "v": [9, 8, 1]}
    with pytest.warns(HealpolyWarning, match="1 row without a weight"):
        assert binned(rows, 3, agg={"v": "max"}, weights="w")[["count", "v_max"]].to_numpy().tolist() == [
            [2, 1]
        ]


@pytest.mark.parametrize(("every", "code"), [("day", "D"), ("week", "W"), ("month", "M"), ("year", "Y")])
def test_periods_follow_the_local_calendar(frame, every, code):
    starts = frame.when.dt.tz_localize(None).dt.to_period(code).dt.start_time.dt.as_unit("s")
    expected = binned(frame, 3, by=starts.rename(every))
    as_text = frame.assign(when=frame.when.map(pd.Timestamp.isoformat))
    for result in (
        binned(frame, 3, every=every),
        binned(as_text, 3, every=every),
        binned(frame.set_index("when"), 3, every=every),
        in_batches(frame, 3, every=every),
        binned(dd.from_pandas(as_text, 3), 3, every=every).compute(),
    ):
        assert_frame_equal(result, expected)


def test_the_hour_that_comes_twice_is_two():
    times = pd.to_datetime(["2020-10-25T00:30Z", "2020-10-25T01:30Z", None]).tz_convert("Europe/Brussels")
    result = binned(pd.DataFrame({"lon": 1, "lat": 2, "t": times}), 3, every="hour")
    assert result.hour[:2].tolist() == (times[:2] - pd.Timedelta("30min")).tolist() and pd.isna(
        result.hour[2]
    )


def test_a_wide_table_is_the_long_one_pivoted(frame):
    options = {"agg": {"v": ["count", "mean"], "when": "max"}, "by": "kind"}
    long, wide = binned(frame, 7, **options), binned(frame, 7, wide=True, **options)
    pivoted = long.fillna({"kind": "missing"}).pivot(index="cell", columns="kind")
    for kind in ("a", "b", "missing"):
        assert wide[f"count_{kind}"].tolist() == pivoted["count", kind].fillna(0).tolist()
        assert wide[f"v_mean_{kind}"].array.equals(pivoted["v_mean", kind].array)
        assert wide[f"when_max_{kind}"].array.equals(pivoted["when_max", kind].array)
    assert_frame_equal(wide.iloc[:, :3], binned(frame, 7))
    assert_frame_equal(in_batches(frame, 7, wide=True, **options), wide)
    assert_frame_equal(binned(dd.from_pandas(frame, 3), 7, wide=True, **options).compute(), wide)
    assert_frame_equal(rollup(wide, 4), binned(frame, 4, wide=True, **options))
    assert list(binned(frame, 3, every="year", wide=True))[3:] == ["count_2019", "count_2020"]


def test_fine_ids_stand_for_coordinates(frame):
    grid = Grid(5, 7, 3)
    expected, ids = binned(frame, 5, grid, {"v": "mean"}), index_points(frame, 15, grid)[["cell", "v"]]
    tokens = {"cell": grid.to_token(ids.cell), "v": ids.v}
    assert_frame_equal(binned(ids, 5, agg={"v": "mean"}), expected)
    assert_frame_equal(binned(ids.set_index("cell"), 5, agg={"v": "mean"}), expected)
    assert_frame_equal(binned(tokens, 5, grid, {"v": "mean"}), expected)
    assert_frame_equal(binned(dd.from_pandas(ids, 2), 5, grid, {"v": "mean"}).compute(), expected)
    assert binned(index_points(frame, 2)[["cell"]]).attrs["healpoly"]["level"] == 2
    with pytest.raises(HealpolyError, match="take level 15 or a coarser"):
        binned(ids, 16)
    with pytest.raises(HealpolyError, match="name that grid"):
        Binner(5).add(ids)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"area_km2": 5}, "only one of level= and area_km2="),
        ({"latitude": 5}, "with area_km2"),
        ({"weights": "lon", "agg": {"v": "median"}}, "from 0 up"),
        ({"weights": "lat", "agg": {"v": "median"}}, "whole numbers as weights"),
        ({"weights": "kind"}, "give numbers"),
        ({"agg": {"v": "p101"}}, "such as p90"),
        ({"every": "decade"}, "hour, day, week, month, year"),
        ({"every": "day", "time": "kind"}, "ISO 8601"),
        ({"every": "day", "time": "n"}, "not a date or time"),
        ({"time": "when"}, "give that too"),
        ({"wide": True}, "give by= or every="),
        ({"wide": True, "by": "lon"}, "fewer categories"),
    ],
)
def test_mistakes_are_named(frame, options, words):
    with pytest.raises(HealpolyError, match=words):
        binned(frame, 3, **options)


def test_the_time_is_found_only_where_there_is_one(frame):
    with pytest.raises(HealpolyError, match="'when', 'also': name one with time="):
        binned(frame.assign(also="2020-01-01"), 3, every="day")
    with pytest.raises(HealpolyError, match="no column holds times"):
        binned(frame.drop(columns="when"), 3, every="day")


@pytest.mark.parametrize("how", ["inner", "left"])
def test_joins_are_geopandass_also_on_dask(frame, countries, how):
    points = geopandas.GeoDataFrame(
        frame[["v"]], geometry=geopandas.points_from_xy(frame.lon, frame.lat), crs=4326
    )
    expected = geopandas.sjoin(points, countries, how).sort_index()
    assert_frame_equal(join_points(points, countries, how=how), expected)
    lazy = join_points(dask_geopandas.from_geopandas(points, 3), countries, how=how)
    assert_frame_equal(lazy.compute(), expected, check_dtype=False)
