"""The calls take files and give frames as users of pandas expect."""

import functools
import http.server
import threading
import warnings
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import healpoly as hp
from healpoly import HealpolyError, HealpolyWarning

REGION = geopandas.GeoDataFrame(
    {"name": ["a"], "people": [9]}, geometry=[shapely.box(3, 49, 6, 52)], crs=4326
)


def points():
    random = np.random.default_rng(0)
    columns = {
        "lon": random.uniform(2, 7, 300),
        "lat": random.uniform(48, 53, 300),
        "mag": random.random(300),
    }
    frame = pd.DataFrame(columns).assign(whole=1, truth=True, time=pd.Timestamp("2020-01-01"), word="w")
    return frame.assign(
        gaps=pd.array([None, *range(299)], "Int64"),
        zoned=frame.time.dt.tz_localize("UTC"),
        span=pd.Timedelta("1h"),
        kind=pd.Categorical(["a", "b"] * 150),
    )


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    points().to_parquet(folder / "points.parquet")
    REGION.to_file(folder / "region.geojson")
    cells = hp.bin_points(points(), 7, agg={"mag": "mean"})
    for name in ("cells.parquet", "cells.gpkg", "cells.csv", "cells.nc"):
        hp.write_cells(cells, folder / name)
    hp.write_index(points(), folder / "index.parquet", 12)
    hp.to_raster(cells, folder / "counts.tif", agg={"count": "sum"})
    return folder


@pytest.fixture(scope="module")
def server(home):
    class Quiet(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Quiet, directory=home)) as httpd:
        threading.Thread(target=httpd.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{httpd.server_port}"
        httpd.shutdown()


@pytest.fixture
def at_home(home, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("USERPROFILE", str(home))
    monkeypatch.chdir(tmp_path)


def pixels_like(raster):
    hp.to_raster(hp.bin_points(points(), 5), "like.tif", agg={"count": "sum"}, like=raster, overwrite=True)
    return hp.bin_raster("like.tif", 5, agg="sum")


def indexed(source, **size):
    hp.write_index(source, "new.parquet", overwrite=True, **size)
    return pd.read_parquet("new.parquet", columns=["cell"])


def converted(cells):
    hp.write_cells(cells, "new.csv", overwrite=True)
    return pd.read_csv("new.csv")


def page_text(page):
    page.save("page.html")
    return pd.DataFrame({"text": [Path("page.html").read_text("utf-8")]})


# Each call is given a function that spells a file's name, and uses it for every argument that takes one.
CALLS = {
    "bin_points": lambda at: hp.bin_points(at("points.parquet"), like=at("cells.gpkg"), agg={"time": "min"}),
    "by period": lambda at: hp.bin_points(at("points.parquet"), 3, by="kind", every="month", time="time"),
    "scan": lambda at: hp.bin_points(hp.scan(at("points.parquet"), where="mag>0.5"), 5, geometry=False),
    "Binner": lambda at: hp.Binner(like=at("cells.gpkg")).add(at("points.parquet")).result(),
    "bin_features": lambda at: hp.bin_features(
        at("region.geojson"), like=at("cells.nc"), agg={"people": "sum"}
    ),
    "bin_raster": lambda at: hp.bin_raster([at("counts.tif")], like=at("cells.parquet"), agg="sum"),
    "index_points": lambda at: hp.index_points(at("points.parquet"), like=at("index.parquet")),
    "write_index": lambda at: indexed(at("points.parquet"), like=at("cells.gpkg")),
    "cover_features": lambda at: hp.cover_features(at("region.geojson"), like=at("cells.gpkg"), weights=True),
    "Grid.cover": lambda at: hp.to_geodataframe(hp.Grid().cover(at("region.geojson"), 7)),
    "join_points": lambda at: hp.join_points(at("points.parquet"), at("region.geojson"), how="left"),
    "query": lambda at: hp.query(at("index.parquet"), within=at("region.geojson")),
    "plain query": lambda at: hp.query(at("index.parquet"), (2, 48, 5, 50), geometry=False),
    "read_cells": lambda at: hp.read_cells(at("cells.parquet")),
    "plain read_cells": lambda at: hp.read_cells(at("cells.gpkg"), geometry=False),
    "read_cells of text": lambda at: hp.read_cells(at("cells.csv")),
    "write_cells": lambda at: converted(at("cells.nc")),
    "to_geodataframe": lambda at: hp.to_geodataframe(at("cells.csv")),
    "from_xarray": lambda at: hp.from_xarray(hp.to_xarray(at("cells.gpkg")), geometry=False),
    "rollup": lambda at: hp.rollup(at("cells.gpkg"), 4),
    "combine": lambda at: hp.combine({"a": at("cells.gpkg"), "b": at("cells.parquet")}),
    "smooth": lambda at: hp.smooth(at("cells.gpkg"), 90_000),
    "hotspots": lambda at: hp.hotspots(at("cells.gpkg"), 90_000, within=at("region.geojson")),
    "to_zones": lambda at: hp.to_zones(at("cells.gpkg"), at("region.geojson"), agg={"count": "sum"}),
    "to_raster": lambda at: pixels_like(at("counts.tif")),
    "web_map": lambda at: page_text(hp.web_map(at("cells.gpkg"), outline=at("region.geojson"))),
}

pytestmark = [
    pytest.mark.usefixtures("at_home"),
    pytest.mark.filterwarnings("ignore::healpoly.HealpolyWarning"),
]


@pytest.mark.parametrize("name", CALLS)
def test_a_file_may_be_named_by_a_tilde_a_path_or_an_address(name, home, server):
    expected = CALLS[name](lambda file: str(home / file))
    assert len(expected)
    for start in ("~", server):
        for kind in (str, Path):
            found = CALLS[name](lambda file, start=start, kind=kind: kind(f"{start}/{file}"))
            pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize("name", CALLS)
def test_every_column_of_a_result_can_be_assigned_to(name, home):
    frame = CALLS[name](lambda file: home / file)
    for place in range(frame.shape[1]):
        last = frame.iloc[-1, place]
        frame.iloc[0, place] = last
        assert frame.iloc[0, place] == last or pd.isna(last)


def test_a_dataset_can_be_assigned_to(home):
    dataset = hp.to_xarray(home / "cells.parquet")
    assert isinstance(dataset, xr.Dataset)
    for name in ("count", "mag_mean", "lon"):
        dataset[name][0] = 0
        assert dataset[name][0] == 0


def test_assigning_to_a_result_leaves_its_input_alone():
    cells = hp.bin_points(points(), 5, agg={"mag": "max"}, geometry=False)
    before = cells.copy()
    for result in (hp.combine(cells), hp.rollup(cells, 5), hp.to_geodataframe(cells)):
        result.loc[0, "mag_max"] = -1
    pd.testing.assert_frame_equal(cells, before)


WRITERS = {
    "new.gpkg": lambda path: hp.write_cells("~/cells.parquet", path),
    "new.parquet": lambda path: hp.write_index("~/points.parquet", path, 9),
    "new.tif": lambda path: hp.to_raster("~/cells.parquet", path, agg={"count": "sum"}),
    "new.html": lambda path: hp.web_map("~/cells.parquet").save(path),
    "new.vtu": lambda path: hp.write_mesh(path, None, ["c04x"]),
}


@pytest.mark.parametrize("name", WRITERS)
def test_an_output_may_lie_at_home_but_not_at_an_address(name, home, server):
    for kind in (str, Path):
        WRITERS[name](kind(f"~/{name}"))
        (home / name).unlink()
        with pytest.raises(HealpolyError, match="cannot go to an address"):
            WRITERS[name](kind(f"{server}/{name}"))


def test_the_command_expands_a_tilde_that_no_shell_has(cli, home):
    cli("combine a=~/cells.gpkg b=~/cells.csv -o ~/both.csv --plot ~/both.png --outline ~/region.geojson")
    for name in ("both.csv", "both.png"):
        (home / name).unlink()


def test_a_file_whose_name_starts_with_a_tilde_is_itself():
    Path("~").mkdir()
    points()[:7].to_parquet(Path("~/points.parquet").absolute())
    assert hp.bin_points("~/points.parquet", 0)["count"].sum() == 7


def test_an_error_in_place_of_a_warning_keeps_the_old_file():
    Path("old.parquet").write_text("old")
    with warnings.catch_warnings(), pytest.raises(HealpolyWarning, match="without coordinates"):
        warnings.simplefilter("error")
        hp.write_index(points().assign(lon=[None, *[1.0] * 299]), "old.parquet", 9, overwrite=True)
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


@pytest.mark.parametrize("values", [[["a", "b"]] * 2, [{"a": 1}] * 2])
def test_a_condition_on_a_column_of_lists_is_refused(values):
    points()[:2].assign(tags=values).to_parquet("tags.parquet")
    with pytest.raises(HealpolyError, match=r"'tags' is of type .* cannot be compared"):
        hp.bin_points(hp.scan("tags.parquet", where="tags=a"), 3)
