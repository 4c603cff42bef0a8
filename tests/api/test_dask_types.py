"""A lazy result declares the types that it has once it is computed."""

import dask.dataframe as dd
import dask_geopandas
import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import shapely

from healpoly import HealpolyError, bin_points, index_points, join_points
from healpoly._api.bin import on_dask

COUNT = 8
DAYS = pd.Series(pd.date_range("2020-01-05", periods=COUNT, freq="20D"))
WITH_A_GAP = pd.Series([None, *range(COUNT - 1)], dtype="Int64")
TIMES = {
    "plain": DAYS,
    "zoned": DAYS.dt.tz_localize("Europe/Brussels"),
    "date": DAYS.astype("date32[pyarrow]"),
    "text": DAYS.dt.strftime("%Y-%m-%d %H:%M"),
    "zoned text": DAYS.dt.strftime("%Y-%m-%dT%H:%M+02:00"),
    "digits": DAYS.dt.strftime("%Y%m%d").astype(int),
}
VALUES = {
    **{kind: pd.Series(range(COUNT), dtype=kind) for kind in ("int8", "int64", "uint8", "uint64", "float32")},
    **{kind: WITH_A_GAP.astype(kind) for kind in ("float64", "Int64", "UInt64", "int32[pyarrow]", "string")},
    "Int64 without a gap": pd.Series(range(COUNT), dtype="Int64"),
    "bool": pd.Series([True, False] * 4),
    "boolean": (WITH_A_GAP > 3).astype("boolean"),
    "decimal": WITH_A_GAP.astype(float).astype(pd.ArrowDtype(pa.decimal128(9, 2))),
    "long decimal": WITH_A_GAP.astype(float).astype(pd.ArrowDtype(pa.decimal128(30, 2))),
    "ordered": pd.Series(pd.Categorical(list("ab" * 4), ["b", "a"], ordered=True)),
    "duration": pd.Series(pd.to_timedelta(range(COUNT), "h")),
    "time": TIMES["zoned"],
}


def points(**columns):
    return pd.DataFrame({"lon": np.arange(COUNT) * 20.0, "lat": 50.0, **columns})


def assert_as_declared(lazy):
    """In each partition, since that is what a writer gets."""
    for partition in lazy.partitions:
        assert partition.compute().dtypes.astype(str).to_dict() == lazy.dtypes.astype(str).to_dict()


@pytest.mark.parametrize(
    "texts", [["$1", "$2.50"], ["1", "2.5"], ["t", "f"], ["2020-01-05", "2020-01-07"], ["7:40", "18:00"]]
)
def test_text_that_is_read_as_values(texts):
    frame = points(v=[texts[0]] * 4 + [None] + [texts[1]] * 3, kind="a")
    statistics = ["mean", "max", "mode"] + ["sum"] * (len(texts[1]) < 6 and ":" not in texts[0])
    lazy = bin_points(dd.from_pandas(frame, 3), 3, agg={"v": statistics}, geometry=False)
    assert_as_declared(lazy)
    eager = bin_points(frame, 3, agg={"v": statistics}, geometry=False)
    assert lazy.compute().v_mean.dropna().tolist() == eager.v_mean.dropna().tolist()


@pytest.fixture(params=["one range", "several ranges"])
def ranges(request, monkeypatch):
    if request.param == "several ranges":
        monkeypatch.setattr(on_dask, "CELLS_PER_PARTITION", 10)


@pytest.mark.usefixtures("ranges")
@pytest.mark.parametrize("every", ["hour", "month"])
@pytest.mark.parametrize("kind", TIMES)
def test_periods(kind, every, tmp_path):
    frame = points(time=TIMES[kind])
    lazy = bin_points(dd.from_pandas(frame, 3), 3, every=every, time="time", geometry=False)
    assert_as_declared(lazy)
    lazy.to_parquet(tmp_path)
    expected = bin_points(frame, 3, every=every, time="time")[every]
    assert pd.read_parquet(tmp_path)[every].tolist() == expected.tolist()


@pytest.mark.usefixtures("ranges")
@pytest.mark.parametrize("kind", VALUES)
def test_categories_and_statistics(kind):
    frame = points(by=VALUES[kind], value=VALUES[kind])
    statistics = ["count", "min", "mode", "nunique", "mean", "median"]
    try:
        expected = bin_points(frame, 3, agg={"value": statistics}, by="by", geometry=False)
    except HealpolyError:  # it has no mean
        statistics = statistics[:4]
        expected = bin_points(frame, 3, agg={"value": statistics}, by="by", geometry=False)
    lazy = bin_points(dd.from_pandas(frame, 3), 3, agg={"value": statistics}, by="by", geometry=False)
    assert_as_declared(lazy)
    assert lazy.compute()["value_min"].dropna().tolist() == expected["value_min"].dropna().tolist()


@pytest.mark.parametrize("how", ["inner", "left"])
def test_indexed_and_joined_points(how):
    frame = points()
    assert_as_declared(index_points(dd.from_pandas(frame, 3), 3))
    frame = geopandas.GeoDataFrame(frame, geometry=geopandas.points_from_xy(frame.lon, frame.lat), crs=4326)
    attributes = {"number": [1], "id": [2**60 + 1], "is_big": [True]}
    zones = geopandas.GeoDataFrame(attributes, geometry=[shapely.box(-1, 0, 70, 60)], crs=4326)
    joined = join_points(dask_geopandas.from_geopandas(frame, 3), zones, how=how)
    assert_as_declared(joined)
    assert joined.compute()["id"].dropna().tolist() == [2**60 + 1] * 4
