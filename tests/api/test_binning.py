"""Binning against pandas's groupby."""

import pickle

import geopandas
import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pytest
import shapely
from helpers import uniform_points
from hypothesis import given
from hypothesis import strategies as st

import healpoly
from healpoly import Binner, Grid, HealpolyError, HealpolyWarning, bin_points, index_points, rollup

GRID = Grid()
ALL = ["count", "sum", "mean", "min", "max", "std", "median", "nunique", "mode"]
OF_TEXT = ["count", "min", "max", "nunique", "mode"]
AGG = {"real": ALL, "whole": ALL, "text": OF_TEXT}


def observations(count=600, seed=0):
    random = np.random.default_rng(seed)
    lon, lat = uniform_points(count, seed)
    frame = pd.DataFrame({"lon": lon, "lat": lat, "real": random.normal(size=count).round(1)})
    frame["whole"] = pd.array(random.integers(-5, 5, count), dtype="Int64")
    frame["text"] = random.choice(["b", "a", "é", "Z"], count)
    frame["kind"] = random.choice(["x", "y"], count)
    for name in ("real", "whole", "text", "kind"):
        frame.loc[random.random(count) < 0.3, name] = None
    return frame


def smallest_mode(values):
    return values.mode().min() if values.notna().any() else None


def assert_same(found, expected):
    assert list(found.columns) == list(expected.columns) and len(found) == len(expected)
    for name in found.columns:
        assert found[name].isna().tolist() == expected[name].isna().tolist(), name
        values = expected[name].dropna().tolist()
        close = values and isinstance(values[0], float)
        assert found[name].dropna().tolist() == (pytest.approx(values, abs=1e-12) if close else values), name


@pytest.mark.parametrize(("level", "by"), [(0, None), (1, "kind"), (20, None), (29, ["kind", "whole"])])
def test_statistics_are_those_of_pandas(level, by):
    frame = pd.concat([observations(150), observations(150).assign(real=1.0), observations(100, 1)])
    keys = ["cell", *([by] if isinstance(by, str) else by or [])]
    typed = frame.astype({"text": "string"})  # pandas 2 has no minimum of objects with missing values
    groups = typed.assign(cell=GRID.cell(frame.lon, frame.lat, level)).groupby(keys, dropna=False)
    expected = groups.size().to_frame("count")
    expected["density_km2"] = expected["count"] / (GRID.area(level) / 1e6)
    for name, wanted in AGG.items():
        for statistic in wanted:
            expected[f"{name}_{statistic}"] = groups[name].agg(
                smallest_mode if statistic == "mode" else statistic
            )
    assert_same(bin_points(frame, level, agg=AGG, by=by, geometry=False), expected.reset_index())


@given(st.integers(0, 100), st.lists(st.integers(0, 300), max_size=5), st.sampled_from([0, 2, 25]))
def test_batches_and_merges_equal_one_pass(seed, cuts, level):
    frame = observations(300, seed)
    frame.loc[:100, ["real", "text"]] = None
    total = Binner(level, agg=AGG, by="kind")
    for number, rows in enumerate(np.split(np.arange(300), sorted(cuts))):
        batch = frame.iloc[rows].astype({"text": object})
        if number % 2:
            total.merge(pickle.loads(pickle.dumps(Binner(level, agg=AGG, by="kind").add(batch))))
        else:
            total.add(batch).result()
    assert_same(total.result(geometry=False), bin_points(frame, level, agg=AGG, by="kind", geometry=False))


def test_variance_is_stable_and_integer_sums_are_exact():
    noise = np.random.default_rng(0).normal(size=10_000) / 64
    frame = pd.DataFrame({"lon": 0, "lat": 0, "far": 1e12 + noise, "big": 2**49 + 1})
    binner = Binner(0, agg={"far": "std", "big": "sum"})
    for start in range(0, len(frame), 100):
        binner.merge(Binner(0, agg={"far": "std", "big": "sum"}).add(frame[start : start + 100]))
    result = binner.result()
    assert result.far_std[0] == pytest.approx((frame.far - 1e12).std(), rel=1e-12)
    assert result.big_sum[0] == 10_000 * (2**49 + 1)
    with pytest.warns(HealpolyWarning, match="are floats"):
        assert bin_points(frame.assign(big=2**62), 0, agg={"big": "sum"}).big_sum[0] == 2.0**62 * 10_000


def test_a_buffer_may_be_reused_between_batches():
    values, binner = np.ones(3), Binner(0, agg={"v": "sum"})
    binner.add(pd.DataFrame({"lon": 0, "lat": 0, "v": values}, copy=False))
    values[:] = 100
    assert binner.result().v_sum.tolist() == [3]


def test_times_truth_values_and_categories_keep_their_meaning():
    times = pd.to_datetime(["2020-01-01", "2020-01-03", None], utc=True)
    frame = pd.DataFrame(
        {"lon": 0, "lat": 0, "t": times, "ok": [True, False, True], "c": pd.Categorical(list("bab"))}
    )
    result = bin_points(frame, 4, agg={"t": ["min", "mean"], "ok": ["sum", "max"], "c": "mode"})
    assert result.loc[0, "t_min":"c_mode"].tolist() == [times[0], times.mean(), 2, True, "b"]
    assert rollup(result.drop(columns=["t_mean", "c_mode"]), 0).t_min[0] == times[0]


def test_every_kind_of_table_gives_the_same(cities):
    options = {"agg": {"population": ["sum", "median"]}, "by": "country", "geometry": False}
    expected = bin_points(cities, 4, **options)
    points = geopandas.GeoDataFrame(
        cities, geometry=shapely.points(cities.longitude, cities.latitude), crs=4326
    )
    projected = points.to_crs(6933).drop(columns=["longitude", "latitude"])
    arrow = pa.Table.from_pandas(cities)
    for table in (
        points,
        projected,
        arrow,
        pa.table(projected.to_arrow()),
        polars.from_arrow(arrow),
        arrow.to_reader(999),
    ):
        assert_same(bin_points(table, 4, **options), expected)
    columns = pd.DataFrame(projected).assign(E=projected.geometry.x, N=projected.geometry.y)
    assert_same(bin_points(columns, 4, lon="E", lat="N", crs="EPSG:6933", **options), expected)


def test_index_points_returns_the_kind_it_was_given(cities):
    cells = GRID.cell(cities.longitude, cities.latitude, 29).tolist()
    for table in (cities.set_index("name"), pa.Table.from_pandas(cities), polars.from_pandas(cities)):
        result = index_points(table, 29)
        assert type(result) is type(table) and np.asarray(result["cell"]).tolist() == cells
        assert result.shape[1] == table.shape[1] + 1


def test_rows_without_coordinates_are_reported():
    points = geopandas.GeoSeries(
        [shapely.Point(1, 2), None, shapely.Point(), shapely.MultiPoint([(1, 2)])], crs=4326
    )
    with pytest.warns(HealpolyWarning, match="2 rows without coordinates"):
        assert bin_points(points.to_crs(3857), 3)["count"].tolist() == [2]
    with pytest.warns(HealpolyWarning, match="1 row without coordinates"):
        assert index_points(pd.DataFrame({"x": [None, 1], "y": 2}), 3).cell.tolist() == [
            0,
            GRID.cell(1, 2, 3),
        ]


def test_an_empty_table_has_the_right_columns():
    full = bin_points(observations(), 3, agg=AGG, by="kind")
    empty = bin_points(observations()[:0], 3, agg=AGG, by="kind")
    assert len(empty) == 0 and list(empty.columns) == list(full.columns) and empty.crs == "EPSG:4326"
    assert empty.cell.dtype == empty["count"].dtype == np.int64
    assert list(Binner(3, agg=AGG, by="kind").result().columns) == list(full.columns)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ({"lon": [1, 50], "lat": [2, 120]}, {}, "position 1, latitude 120 is beyond ±90.*swapped.*CRS"),
        ({"lon": [-999], "lat": [2]}, {}, "longitude -999"),
        ({"a": [1], "b": [2]}, {}, "'a', 'b'. Pass lon="),
        ({"lon": [1], "lat": [2], "x": [1], "y": [2]}, {}, "ambiguous"),
        ({"lon": ["east"], "lat": [2]}, {}, "'east' in column 'lon'"),
        ({"lon": [1], "lat": [2]}, {"crs": "EPSG:1"}, "not a CRS"),
        ({"lon": [1], "lat": [2]}, {"agg": {"mag": "mean"}}, "no column 'mag'"),
        ({"lon": [1], "lat": [2]}, {"agg": {"lon": "average"}}, "give one of count"),
        ({"lon": [1], "lat": [2], "t": ["a"]}, {"agg": {"t": "mean"}}, "not numeric"),
        ({"lon": [1], "lat": [2], "count": [1]}, {"by": "count"}, "two columns"),
        (geopandas.GeoSeries([shapely.box(0, 0, 1, 1)]), {}, "Polygon.*cover_features"),
        (geopandas.GeoSeries([shapely.Point(0, 0)], crs=3857), {"crs": 4326}, "leave the CRS out"),
        ([1, 2], {}, "no table"),
    ],
)
def test_errors(table, options, message):
    with pytest.raises(HealpolyError, match=message):
        bin_points(table, 3, **options)


def test_a_users_own_cell_column_is_not_overwritten():
    with pytest.raises(HealpolyError, match="already"):
        index_points({"lon": [1], "lat": [2], "cell": ["tower 7"]}, 3)
    assert index_points(index_points(observations(), 9), 3).cell.equals(index_points(observations(), 3).cell)


@pytest.mark.parametrize("grid", [GRID, Grid(5, 1, 3), "n4p0tri"], ids=str)
def test_rollup_equals_binning_at_the_coarser_level(grid):
    frame = observations(3000)
    agg = {"real": ALL[:6], "whole": ["sum", "min"], "lat": ["mean", "std"], "text": ["min", "max"]}
    fine, coarse = (bin_points(frame, level, grid, agg, "kind") for level in (4, 1))
    assert_same(rollup(rollup(fine, 3), 1), coarse)
    assert rollup(fine, 1).attrs == coarse.attrs


@pytest.mark.parametrize(
    ("agg", "level", "message"),
    [
        ({"lat": "median"}, 1, "lat_median cannot be combined"),
        ({"real": "mean"}, 1, "without real_count"),
        ({"lat": "std"}, 1, "without lat_mean"),
        (None, 4, "coarser"),
    ],
)
def test_rollup_refuses_what_would_not_be_exact(agg, level, message):
    with pytest.raises(HealpolyError, match=message):
        rollup(bin_points(observations(), 3, agg=agg), level)


def test_tables_record_their_grid():
    grid = Grid(3, 2, ellipsoid="mars")
    binned = bin_points(observations(), 2, grid)
    assert binned.crs.ellipsoid.semi_major_metre == 3396190
    drawn = healpoly.to_geodataframe(binned.drop(columns="geometry"))
    assert drawn.geometry.geom_equals_exact(binned.geometry, 0).all()
    for call in (lambda: rollup(binned, 1, GRID), lambda: healpoly.to_geodataframe(binned, GRID)):
        with pytest.raises(HealpolyError, match="recorded as on the grid n3p2k1-mars"):
            call()
    binned.attrs = {}
    for call in (lambda: rollup(binned, 1), lambda: healpoly.to_geodataframe(binned)):
        with pytest.raises(HealpolyError, match="name the cells' own grid"):
            call()
