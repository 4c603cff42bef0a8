"""Every type of column against every statistic and ``by``: right, or refused with the cause."""

import datetime as dt
import uuid
import warnings
from decimal import Decimal

import dask.dataframe as dd
import geopandas
import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import healpoly
from healpoly import Binner, Grid, HealpolyError, HealpolyWarning, bin_points, index_points, rollup

BIG = 1234567890123456789
SIZES = ["small", "medium", "large"]
DAYS = [dt.date(1500, 1, 1), dt.date(2020, 1, 1), dt.date(9999, 1, 1)]
TIMES = pd.to_datetime(["2020-01-01", "2020-06-01", "2021-01-01"])
IDS = [uuid.UUID(int=each) for each in (1, 2**64, 2**127)]
NUMBERS = ["int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64", "float32", "float64"]

# Three values of each type, ascending by their meaning.
ARROW = {
    **{kind: pa.array([1, 2, 100], kind) for kind in NUMBERS},
    "float16": pa.array(np.array([1, 2, 100], np.float16)),
    "long int64": pa.array([BIG, BIG + 1, BIG + 2]),
    "long uint64": pa.array([5, 2**64 - 2, 2**64 - 1], pa.uint64()),
    "decimal": pa.array(map(Decimal, ["1.25", "2.50", "10.00"])),
    "long decimal": pa.array(map(Decimal, [BIG, BIG + 1, BIG + 2]), pa.decimal128(38, 0)),
    "decimal256": pa.array(map(Decimal, [f"{BIG}{BIG}{BIG}.{last}" for last in "123"])),
    **{
        kind: pa.array(["a", "b", "é"], getattr(pa, kind)())
        for kind in ("string", "large_string", "string_view")
    },
    **{
        kind: pa.array([b"a", b"b", b"\xff"], getattr(pa, kind)())
        for kind in ("binary", "large_binary", "binary_view")
    },
    "fixed binary": pa.array([b"a", b"b", b"\xff"], pa.binary(1)),
    "date32": pa.array(DAYS),
    "date64": pa.array(DAYS, pa.date64()),
    "time32": pa.array([1, 2, 86399], pa.time32("s")),
    "time64": pa.array([1000, 2000, 9000], pa.time64("us")),
    "timestamp": pa.array([BIG, BIG + 1, BIG + 2], pa.timestamp("ns", "Europe/Brussels")),
    "duration": pa.array([1, 2, 100], pa.duration("s")),
    "uuid": pa.array([each.bytes for each in IDS], pa.uuid()),
    "dictionary": pa.array([3, 10, 20]).dictionary_encode(),
    "ordered": pa.DictionaryArray.from_arrays([0, 1, 2], SIZES, ordered=True),
    "struct": pa.array([{"a": 1, "b": "z"}, {"a": 2, "b": "x"}, {"a": 2, "b": "y"}]),
    "iso text": pa.array(["2020-01-02T01:00:00+09:00", "2020-01-01T20:00:00Z", "2020-01-01 18:00-05:00"]),
}
PANDAS = {
    "Int64": pd.array([BIG, BIG + 1, BIG + 2], "Int64"),
    "Float32": pd.array([1, 2, 100], "Float32"),
    "python ints": pd.array([9, 10**30, 10**30 + 1], object),
    "sparse": pd.arrays.SparseArray([1.0, 2.0, 100.0]),
    "category": pd.Categorical(["a", "b", "c"], ["c", "b", "a"]),
    "ordered": pd.Categorical(SIZES, SIZES, ordered=True),
    "ordered numbers": pd.Categorical([3, 1, 2], [3, 1, 2], ordered=True),
    "cut": pd.cut([1, 5, 50], [0, 2, 10, 100]),
    "interval": pd.interval_range(0.0, 3.0).array,
    "period": pd.period_range("2020-09", periods=3, freq="M").array,
    "zoned": TIMES.tz_localize("America/Santiago").array,
    "timedelta": pd.to_timedelta([1, 2, 100], "s").array,
    "uuid": pd.array(IDS, object),
}
POLARS = {
    "enum": polars.Series(SIZES, dtype=polars.Enum(SIZES)),
    "categorical": polars.Series(["a", "b", "c"], dtype=polars.Categorical),
    "string": polars.Series(["a", "b", "c"]),
    "int128": polars.Series([9, 10**30, 10**30 + 1], dtype=polars.Int128),
    "decimal": polars.Series(map(Decimal, [BIG, BIG + 1, BIG + 2])),
    "time": polars.Series([dt.time(1), dt.time(2), dt.time(23)]),
}
CASES = [(kind, name) for kind, names in enumerate((ARROW, PANDAS, POLARS)) for name in names]
ROWS = [1, 2, None, 0, 2]
each_type = pytest.mark.parametrize(
    ("library", "name"), CASES, ids=[f"{'APL'[k]} {name}" for k, name in CASES]
)


def table_of(library, name):
    """Five rows at one place, one of them missing; and the three values as Python has them."""
    place = {"lon": [1.0] * 5, "lat": [2.0] * 5}
    if library == 0:
        values = ARROW[name]
        column = pa.concat_arrays(
            [pa.nulls(1, values.type) if r is None else values[r : r + 1] for r in ROWS]
        )
        return pa.table({**place, "v": column}), values.to_pylist()
    if library == 1:
        column = PANDAS[name].take([-1 if row is None else row for row in ROWS], allow_fill=True)
        return pd.DataFrame({**place, "v": pd.Series(column, dtype=PANDAS[name].dtype)}), list(PANDAS[name])
    return polars.DataFrame({**place, "v": POLARS[name].gather(polars.Series(ROWS))}), POLARS[name].to_list()


@each_type
def test_values_come_back_as_they_were(library, name):
    table, (low, middle, high) = table_of(library, name)
    agg = {"v": ["count", "nunique", "min", "max", "mode"]}
    in_batches = Binner(3, agg=agg).add(table[:2]).merge(Binner(3, agg=agg).add(table[2:3]).add(table[3:]))
    for result in (bin_points(table, 3, agg=agg), in_batches.result()):
        assert [result[f"v_{each}"].tolist()[0] for each in agg["v"]] == [4, 3, low, high, high]
    coarse = rollup(result.drop(columns=["v_nunique", "v_mode"]), 0)
    assert (coarse.v_min.tolist(), coarse.v_max.tolist()) == ([low], [high])

    split = rollup(bin_points(table, 3, by="v"), 0)
    if name != "iso text":  # categories that are text stay in the order of text
        assert split.v[:3].tolist() == [low, middle, high] and split["count"].tolist() == [1, 1, 2, 1]
    assert split.v.isna().tolist() == [False, False, False, True]


@each_type
@pytest.mark.parametrize("statistic", ["sum", "mean", "median", "std"])
def test_arithmetic_is_right_or_refused(library, name, statistic):
    table, values = table_of(library, name)
    present = [values[row] for row in ROWS if row is not None]
    is_number = isinstance(values[0], (int, float, Decimal, np.number)) and name != "ordered numbers"
    is_span = isinstance(values[0], dt.timedelta)
    is_moment = isinstance(values[0], (dt.date, dt.time)) and statistic in ("mean", "median")
    if name == "iso text" and statistic in ("mean", "median"):
        expected = getattr(pd.to_datetime(pd.Series(present), utc=True, format="ISO8601"), statistic)()
        assert bin_points(table, 3, agg={"v": statistic})[f"v_{statistic}"].tolist() == [expected]
        return
    if not (is_number or is_span or is_moment):
        with pytest.raises(HealpolyError, match=f"column 'v' .* no {statistic}"):
            bin_points(table, 3, agg={"v": statistic})
        return
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        found = bin_points(table, 3, agg={"v": [statistic, "max"]})[f"v_{statistic}"].tolist()[0]
    if is_moment:
        assert type(found) is type(values[0]) and (values[0] <= found <= values[2] or name == "timestamp")
    elif is_span:
        assert abs(found - pd.Series(present).agg(statistic)) < pd.Timedelta(1, "s")
    else:
        assert found == pytest.approx(pd.Series(map(float, present)).agg(statistic), rel=1e-12)
        assert (
            statistic != "sum" or found == sum(present) or "good to about 15 digits" in str(said[0].message)
        )


@pytest.mark.parametrize("values", [[[1], None], [{"a": [1]}, None]])
def test_nested_values_have_a_count_alone(values):
    table = {"lon": [1, 1], "lat": [2, 2], "v": values}
    assert bin_points(table, 3, agg={"v": "count"}).v_count.tolist() == [1]
    for options in ({"by": "v"}, {"agg": {"v": "max"}}):
        with pytest.raises(HealpolyError, match="cannot be compared"):
            bin_points(table, 3, **options)


def test_mixed_objects_and_contradicting_orders_are_said():
    frame = pd.DataFrame({"lon": 1, "lat": 2, "v": [1, "1"]})
    with pytest.warns(HealpolyWarning, match="int and str, which are taken as text"):
        bin_points(frame, 3, by="v")
    binner = Binner(3, agg={"v": "max"}).add(frame.assign(v=pd.Categorical(["a", "b"], ["a", "b"], True)))
    with pytest.raises(HealpolyError, match="differ between batches"):
        binner.add(frame.assign(v=pd.Categorical(["a", "b"], ["b", "a"], True)))


@pytest.mark.parametrize("name", ARROW)
def test_a_query_gives_the_values_back(tmp_path, name):
    table, values = table_of(0, name)
    pq.write_table(index_points(table, 9), tmp_path / "rows.parquet")
    found = healpoly.query(tmp_path / "rows.parquet", (0, 0, 5, 5), geometry=False).v
    assert found.isna().tolist() == [row is None for row in ROWS]
    assert found.dropna().tolist() == [values[row] for row in ROWS if row is not None]


@pytest.mark.parametrize("name", ["period", "interval", "ordered", "zoned"])
def test_pandas_types_keep_their_meaning_in_files(cli, name):
    frame, values = table_of(1, name)
    frame.to_parquet("in.parquet")
    cli("bin in.parquet -o out.parquet --level 3 --by v")
    assert pd.read_parquet("out.parquet").v[:3].tolist() == values


@pytest.mark.parametrize(
    "convert", [lambda f: f, pa.table, polars.from_pandas, lambda f: dd.from_pandas(f, 2)]
)
def test_series_serve_as_columns(convert):
    frame = pd.DataFrame({"e": [1.0, 1.0, 50.0], "n": [2.0, 2.0, 3.0], "v": [1, 7, 8]})
    table, extra = convert(frame), convert(pd.DataFrame({"e": frame.e + 1, "v": frame.v > 5}))
    result = bin_points(table, 3, agg={"v": "sum"}, by=extra["v"], lon=extra["e"], lat="n", geometry=False)
    indexed = index_points(table, 3, lon=extra["e"], lat=table["n"])
    if hasattr(result, "compute"):
        result, indexed = result.compute(), indexed.compute()
    assert sorted(zip(result.v_sum, result.iloc[:, 1])) == [(1, False), (7, True), (8, True)]
    assert indexed.shape[1] == 4 and np.array_equal(indexed["cell"], Grid().cell(frame.e + 1, frame.n, 3))


def test_a_series_goes_by_its_index_and_an_index_is_a_column():
    frame = pd.DataFrame({"lon": [1, 50], "lat": 2}, pd.Index(["a", "b"], name="station"))
    kind = pd.Series(["second", "first"], ["b", "a"], name="kind")
    result = bin_points(frame, 9, by=["station", kind])
    assert sorted(zip(result.station, result.kind)) == [("a", "first"), ("b", "second")]
    assert index_points(frame, 9).index.name == "station"
    for by, message in ((kind.reset_index(drop=True), "index of by"), (np.arange(3), "3 values for 2 rows")):
        with pytest.raises(HealpolyError, match=message):
            bin_points(frame, 9, by=by)


def test_any_collection_holds_cells():
    grid = Grid()
    cells = grid.all_cells(0)[:3].tolist()
    with_gap = pd.Series([*cells, None], dtype="Int64").astype("category")
    for given in (set(cells), dict.fromkeys(cells).keys(), iter(cells), set(grid.to_token(cells)), with_gap):
        assert healpoly.CellSet(grid, given).cells(0).tolist() == cells
    assert healpoly.to_geodataframe(set(cells), grid).cell.tolist() == cells


def test_a_join_after_reset_index_has_the_columns_of_sjoin(countries):
    points = geopandas.GeoDataFrame(geometry=[shapely.Point(4.35, 50.85)], crs=4326)
    for left in (points, points.reset_index()):
        for right in (countries, countries.reset_index()):
            pd.testing.assert_frame_equal(healpoly.join_points(left, right), geopandas.sjoin(left, right))
