"""On a real cluster of worker processes, on loopback."""

import os
import signal
from pathlib import Path

import dask.dataframe as dd
import dask_geopandas
import distributed
import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import uniform_points

from healpoly import bin_points, index_points
from healpoly._api.bin import point_files

AGG = {"v": ["sum", "mean", "std", "min"], "n": ["sum", "median", "mode"], "kind": ["nunique", "max"]}


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def frame():
    random = np.random.default_rng(1)
    lon, lat = (np.tile(values, 4) for values in uniform_points(5000))
    values = {
        "v": random.normal(1e6, size=20_000),
        "n": random.integers(0, 9, 20_000),
        "kind": random.choice(list("abc"), 20_000),
    }
    return pd.DataFrame({"lon": lon, "lat": lat, **values})


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found.reset_index(drop=True), expected, check_dtype=False, rtol=1e-12)


@pytest.mark.parametrize(("level", "by", "partitions"), [(3, None, 1), (3, "kind", 1), (16, "kind", 11)])
def test_a_tree_for_few_cells_and_a_shuffle_for_many(client, frame, level, by, partitions):
    lazy = bin_points(dd.from_pandas(frame, 11), level, agg=AGG, by=by, geometry=False)
    assert lazy.npartitions == partitions
    assert_same(lazy.compute(scheduler=client), bin_points(frame, level, agg=AGG, by=by, geometry=False))


def test_geometry_in_and_out(client, frame):
    points = geopandas.GeoDataFrame(
        frame[["v"]], geometry=shapely.points(frame.lon, frame.lat), crs=4326
    ).to_crs(3857)
    lazy = dask_geopandas.from_geopandas(points, 3)
    binned = bin_points(lazy, 12, "n5p1k1")
    assert isinstance(binned, dask_geopandas.GeoDataFrame)
    found = binned.compute(scheduler=client)
    assert_same(found, bin_points(points, 12, "n5p1k1"))
    indexed = index_points(lazy, 20, "n5p1k1").compute(scheduler=client)
    assert indexed.cell.equals(index_points(points, 20, "n5p1k1").cell)
    assert found.attrs["healpoly"]["grid"] == indexed.attrs["healpoly"]["grid"] == "n5p1k1-WGS84"


def test_nothing_runs_until_asked(frame):
    def explode(_):
        raise RuntimeError("computed")

    lazy = dd.from_pandas(frame, 2).map_partitions(explode, meta=frame[:0])
    for result in (bin_points(lazy, 20), index_points(lazy, 20)):
        with pytest.raises(RuntimeError, match="computed"):
            result.compute(scheduler="sync")


@pytest.mark.parametrize("level", [3, 16])
def test_a_worker_killed_midway(client, frame, tmp_path, level):
    mark = tmp_path / "killed"

    def die_once(partition):
        if 10_000 in partition.index and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return partition

    lazy = dd.from_pandas(frame, 11)
    lazy = bin_points(lazy.map_partitions(die_once, meta=lazy._meta), level, agg=AGG, geometry=False)
    assert_same(lazy.compute(scheduler=client), bin_points(frame, level, agg=AGG, geometry=False))
    assert mark.exists()


def test_the_command_on_a_cluster(client, frame, cli, monkeypatch):
    monkeypatch.setattr(point_files, "ROWS_PER_TASK", 1000)
    Path("points").mkdir()
    frame[:12_000].to_parquet("points/a.parquet", row_group_size=1000)
    frame[12_000:].to_csv("points/b.csv", index=False)
    arguments = "bin points --level 4 --agg v:mean,std --agg n:median --by kind"
    cli(arguments, "-o here.parquet")
    assert "Read 20,000 rows" in cli(arguments, "-o there.parquet --scheduler", client.scheduler.address)
    assert_same(pd.read_parquet("there.parquet"), pd.read_parquet("here.parquet"))
    Path("points/c.csv").write_text("lon,lat,v,n,kind\n1,99,1,1,a\n")
    assert "c.csv: line 2" in cli(
        arguments, "-o bad.parquet --scheduler", client.scheduler.address, fails=True
    )
