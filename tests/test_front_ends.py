"""Each verb gives the same table, and says the same, in Python and as a command."""

import re
import shlex
import shutil
import warnings
from collections import UserString
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import rasterio
import shapely
import xarray as xr
from helpers import DATA

import healpoly as hp
from healpoly import HealpolyError, HealpolyWarning, scan
from healpoly._cli.words import COMMAND_LINE
from healpoly._core.errors import hinted
from healpoly._core.hints import worded

BOX = (3.0, 49.0, 6.0, 52.0)
BOX_OPTION = "--bbox 3,49,6,52"
OTHER_GRID = "n5p1k3"

# What a command says of an ordinary run. Python has these facts in its result, and stays silent.
FACTS = re.compile(
    r"Grid \S+, level|(Read [\d,]+ rows?\. )?Wrote |Left out [\d,]+ rows?.* and kept [\d,]+$"
    r"|The size was chosen|Each \w+ is that of column|At these latitudes|The study area is|At 90% confidence"
    r"|The cells are on the grid that|Zones outside the data"
)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    random = np.random.default_rng(0)
    count = 600
    points = pd.DataFrame(
        {
            "lon": random.uniform(2, 8, count).round(4),
            "lat": random.uniform(48, 53, count).round(4),
            "mag": random.uniform(1, 7, count).round(1),
            "kind": random.choice(["quake", "blast"], count),
            "date": pd.to_datetime("2020-01-01") + pd.to_timedelta(random.integers(0, 700, count), "D"),
            "people": random.integers(1, 50, count),
        }
    )
    points.to_csv(folder / "points.csv", index=False)
    points.to_parquet(folder / "points.parquet")
    points.rename(columns={"lon": "a", "lat": "b"}).to_csv(folder / "unnamed.csv", index=False)

    untidy = points.astype({"lon": object, "people": float})
    untidy.loc[:2, "lon"] = None
    untidy.loc[3:8, ["lon", "lat"]] = 0
    untidy.loc[9, "people"] = np.nan
    untidy.to_csv(folder / "untidy.csv", index=False)
    untidy.loc[10:11, "lon"] = "unknown?"
    untidy.to_csv(folder / "invalid.csv", index=False)
    points.assign(lon=None).to_csv(folder / "nowhere.csv", index=False)

    (folder / "parts").mkdir()
    points[:300].to_csv(folder / "parts/a.csv", index=False)
    points[300:].drop(columns="people").to_csv(folder / "parts/b.csv", index=False)

    boxes = [shapely.box(3, 49, 5, 51), shapely.box(5, 49, 7, 52), shapely.box(100, 0, 101, 1)]
    names = {"name": ["west", "east", "far"], "people": [10, 20, 30]}
    zones = geopandas.GeoDataFrame(names, geometry=boxes, crs=4326)
    zones.to_file(folder / "zones.gpkg")
    zones[:2].to_crs(3035).to_file(folder / "near.gpkg")
    zones[2:].to_file(folder / "far.gpkg")
    zones.set_geometry([*boxes[:2], None], crs=4326).to_file(folder / "gaps.gpkg")
    zones.set_geometry(zones.boundary).to_file(folder / "lines.gpkg")
    shutil.copy(DATA / "relief.nc", folder)
    axes = {"lat": np.arange(48.25, 53, 0.5), "lon": np.arange(2.25, 8, 0.5)}
    heights = xr.DataArray(random.uniform(0, 9, (10, 12)), axes, name="height")
    heights.to_netcdf(folder / "heights.nc")
    (heights * np.nan).to_netcdf(folder / "void.nc")

    def write(name, level, **options):
        hp.write_cells(hp.bin_points(points, level, **options), folder / name)

    write("cells.parquet", 8, agg={"mag": ["mean", "max"], "people": "sum"})
    write("coarse.gpkg", 6, agg={"people": "sum"})
    write("kinds.parquet", 7, by="kind")
    write("months.parquet", 5, every="month")
    write("cells.csv", 8)
    write("other.gpkg", 5, grid=OTHER_GRID)
    own = hp.bin_points(points, 8).assign(beds=2, height=3.5)
    hp.write_cells(own, folder / "own.parquet")
    hp.write_index(points, folder / "index.parquet", 16)
    return folder


@pytest.fixture
def folder(inputs, tmp_path):
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)


def bin_points(source="points.csv", level=7, **options):
    return lambda: hp.bin_points(source, level, **options)


RATE = {"rate": ("a_count", "b_people_sum", 1000)}
PAIR = {"a": "cells.parquet", "b": "coarse.gpkg"}

# The command, and the call that is to give the same table.
TABLES = {
    "bin points.csv --level 7": bin_points(),
    "bin points.csv": bin_points(level=None),
    "bin points.parquet --area 500km2 --latitude auto": bin_points(
        "points.parquet", None, area_km2=500, latitude="auto"
    ),
    "bin points.csv --width 20km --latitude 50": bin_points(level=None, area_km2=400, latitude=50),
    f"bin points.csv --level 5 --grid {OTHER_GRID}": bin_points(level=5, grid=OTHER_GRID),
    "bin points.csv --like other.gpkg": bin_points(level=None, like="other.gpkg"),
    "bin points.csv --level 7 --agg mag:mean,median --agg kind:mode --by kind": bin_points(
        agg={"mag": ["mean", "median"], "kind": "mode"}, by="kind"
    ),
    "bin points.csv --level 7 --every month": bin_points(every="month"),
    "bin points.parquet --level 7 --every year --time date --wide": bin_points(
        "points.parquet", every="year", time="date", wide=True
    ),
    "bin unnamed.csv --level 7 --lon a --lat b": bin_points("unnamed.csv", lon="a", lat="b"),
    f"bin points.csv --level 7 --where mag>3 {BOX_OPTION}": bin_points(
        scan("points.csv", where="mag>3", bbox=BOX)
    ),
    "bin points.csv --level 7 --where kind=Quake": bin_points(scan("points.csv", where="kind=Quake")),
    "bin untidy.csv --level 7 --weights people": bin_points("untidy.csv", weights="people"),
    "bin untidy.csv --level 7 --skip-zeros": bin_points(scan("untidy.csv", skip_zeros=True)),
    "bin invalid.csv --level 7 --skip-invalid": bin_points(scan("invalid.csv", skip_invalid=True)),
    "bin nowhere.csv --level 7": bin_points("nowhere.csv"),
    "bin parts --level 7": bin_points("parts"),
    "bin index.parquet --level 7": bin_points("index.parquet"),
    "bin cells.csv --level 5": bin_points("cells.csv", 5),
    "bin zones.gpkg --level 7 --agg people:sum,mean": lambda: hp.bin_features(
        "zones.gpkg", 7, agg={"people": ["sum", "mean"]}
    ),
    "bin zones.gpkg --by name --edges geodesic": lambda: hp.bin_features(
        "zones.gpkg", by="name", edges="geodesic"
    ),
    "bin lines.gpkg --like coarse.gpkg": lambda: hp.bin_features("lines.gpkg", like="coarse.gpkg"),
    "bin gaps.gpkg --level 6": lambda: hp.bin_features("gaps.gpkg", 6),
    "bin coarse.gpkg --level 4": lambda: hp.bin_features("coarse.gpkg", 4),
    "bin near.gpkg --area 900km2 --latitude auto": lambda: hp.bin_features(
        "near.gpkg", area_km2=900, latitude="auto"
    ),
    f"bin zones.gpkg --level 7 {BOX_OPTION}": lambda: hp.bin_features("zones.gpkg", 7, bbox=BOX),
    "bin relief.nc --level 3 --agg mean,max": lambda: hp.bin_raster("relief.nc", 3, agg=["mean", "max"]),
    "bin heights.nc --agg height:mean --where height>2": lambda: hp.bin_raster(
        "heights.nc", agg={"height": "mean"}, where="height>2"
    ),
    "bin void.nc --level 6 --agg mean": lambda: hp.bin_raster("void.nc", 6, agg="mean"),
    "bin heights.nc --area 900km2 --latitude 50 --agg mean": lambda: hp.bin_raster(
        "heights.nc", area_km2=900, latitude=50, agg="mean"
    ),
    f"bin heights.nc --level 7 --agg sum {BOX_OPTION}": lambda: hp.bin_raster(
        "heights.nc", 7, agg="sum", bbox=BOX
    ),
    "rollup cells.parquet --level 5": lambda: hp.rollup("cells.parquet", 5),
    "rollup months.parquet --level 3": lambda: hp.rollup("months.parquet", 3),
    "rollup cells.csv --level 5": lambda: hp.rollup("cells.csv", 5),
    "rollup kinds.parquet --level 5 --where kind=blast": lambda: hp.rollup(
        scan("kinds.parquet", where="kind=blast"), 5
    ),
    "rollup kinds.parquet --level 5 --where kind=none": lambda: hp.rollup(
        scan("kinds.parquet", where="kind=none"), 5
    ),
    "rollup own.parquet --level 5 --column beds:sum --column height:mean": lambda: hp.rollup(
        "own.parquet", 5, columns={"beds": "sum", "height": "mean"}
    ),
    "combine a=cells.parquet b=coarse.gpkg --rate rate a_count b_people_sum --times 1000": lambda: hp.combine(
        PAIR, rates=RATE
    ),
    "combine a=cells.parquet b=coarse.gpkg --level 4 --difference d a_count b_count": lambda: hp.combine(
        PAIR, level=4, differences={"d": ("a_count", "b_count")}
    ),
    "combine a=kinds.parquet b=months.parquet": lambda: hp.combine(
        {"a": "kinds.parquet", "b": "months.parquet"}
    ),
    "combine a=own.parquet b=coarse.gpkg --column a_beds:sum --column a_height:MEAN": lambda: hp.combine(
        {"a": "own.parquet", "b": "coarse.gpkg"}, columns={"a_beds": "sum", "a_height": "mean"}
    ),
    "smooth cells.parquet --radius 40km": lambda: hp.smooth("cells.parquet", 40_000),
    "smooth cells.parquet --radius 2km --column count": lambda: hp.smooth(
        "cells.parquet", 2000, columns=["count"]
    ),
    "smooth own.parquet --radius 40km --column beds:sum": lambda: hp.smooth(
        "own.parquet", 40_000, columns={"beds": "sum"}
    ),
    "hotspots cells.parquet --radius 50km": lambda: hp.hotspots("cells.parquet", 50_000),
    "hotspots cells.parquet --radius 50km --column mag_mean --within occupied": lambda: hp.hotspots(
        "cells.parquet", 50_000, column="mag_mean", within="occupied"
    ),
    "hotspots own.parquet --radius 50km --column beds:sum --within near.gpkg": lambda: hp.hotspots(
        "own.parquet", 50_000, column="beds", columns={"beds": "sum"}, within="near.gpkg"
    ),
    "zones cells.parquet near.gpkg --agg count:sum --agg mag_mean:mean,std": lambda: hp.to_zones(
        "cells.parquet", "near.gpkg", agg={"count": "sum", "mag_mean": ["mean", "std"]}
    ),
    "zones kinds.parquet near.gpkg --agg count:sum --keep-totals": lambda: hp.to_zones(
        "kinds.parquet", "near.gpkg", agg={"count": "sum"}, keep_totals=True
    ),
    "zones cells.parquet zones.gpkg --agg count:sum": lambda: hp.to_zones(
        "cells.parquet", "zones.gpkg", agg={"count": "sum"}
    ),
    "zones own.parquet far.gpkg --agg beds:sum --column beds:sum": lambda: hp.to_zones(
        "own.parquet", "far.gpkg", agg={"beds": "sum"}, columns={"beds": "sum"}
    ),
    "convert cells.csv": lambda: hp.read_cells("cells.csv"),
    f"convert coarse.gpkg {BOX_OPTION}": lambda: hp.read_cells(scan("coarse.gpkg", bbox=BOX)),
    "index points.parquet --level 12": lambda: hp.index_points("points.parquet", 12),
    "index points.parquet --like other.gpkg --column origin": lambda: hp.index_points(
        "points.parquet", like="other.gpkg", column="origin"
    ),
    "index untidy.csv --level 12": lambda: hp.index_points("untidy.csv", 12),
    "cover zones.gpkg --level 7": lambda: hp.cover_features("zones.gpkg", 7),
    "cover zones.gpkg --level 3": lambda: hp.cover_features("zones.gpkg", 3),
    "cover gaps.gpkg --level 6 --mode overlap --compact": lambda: hp.cover_features(
        "gaps.gpkg", 6, mode="overlap", compact=True
    ),
    "cover near.gpkg --like other.gpkg --mode overlap": lambda: hp.cover_features(
        "near.gpkg", like="other.gpkg", mode="overlap"
    ),
    f"query index.parquet {BOX_OPTION}": lambda: hp.query("index.parquet", BOX),
    f"query index.parquet {BOX_OPTION} --where kind=none": lambda: hp.query(
        scan("index.parquet", where="kind=none"), BOX
    ),
    "query index.parquet --within near.gpkg": lambda: hp.query("index.parquet", within="near.gpkg"),
    "query index.parquet --within zones.gpkg --edges geodesic": lambda: hp.query(
        "index.parquet", within="zones.gpkg", edges="geodesic"
    ),
}

# The command with its output, and the call that is to write the same to a path.
FILES = {
    "index points.csv --level 14 --sort -o out.parquet": lambda path: hp.write_index("points.csv", path, 14),
    "index untidy.csv --like other.gpkg --sort -o out.parquet": lambda path: hp.write_index(
        "untidy.csv", path, like="other.gpkg"
    ),
    "convert cells.parquet -o out.csv": lambda path: hp.write_cells("cells.parquet", path),
    "convert cells.parquet -o out.shp": lambda path: hp.write_cells("cells.parquet", path),
    "convert cells.csv -o out.parquet": lambda path: hp.write_cells("cells.csv", path),
    "convert months.parquet -o out.geojson": lambda path: hp.write_cells("months.parquet", path),
    "raster cells.parquet --agg count:sum -o out.tif": lambda path: hp.to_raster(
        "cells.parquet", path, agg={"count": "sum"}
    ),
    "raster own.parquet --agg height:mean --column height:mean --like heights.nc -o out.tif": lambda path: (
        hp.to_raster(
            "own.parquet", path, agg={"height": "mean"}, columns={"height": "mean"}, like="heights.nc"
        )
    ),
    "plot cells.parquet --column mag_max --title T --outline near.gpkg -o out.html": lambda path: hp.web_map(
        "cells.parquet", "mag_max", title="T", outline="near.gpkg"
    ).save(path),
}

REFUSALS = {
    "bin points.csv --level 7 --agg depth:mean": bin_points(agg={"depth": "mean"}),
    "bin points.csv --level 7 --like coarse.gpkg": bin_points(like="coarse.gpkg"),
    "bin invalid.csv --level 7": bin_points("invalid.csv"),
    "bin missing.csv --level 7": bin_points("missing.csv"),
    "bin heights.nc --level 7": lambda: hp.bin_raster("heights.nc", 7),
    "rollup own.parquet --level 5": lambda: hp.rollup("own.parquet", 5),
    "rollup points.csv --level 5": lambda: hp.rollup("points.csv", 5),
    "combine a=other.gpkg b=coarse.gpkg": lambda: hp.combine({"a": "other.gpkg", "b": "coarse.gpkg"}),
    "hotspots cells.parquet --radius 9km --column no": lambda: hp.hotspots("cells.parquet", 9e3, column="no"),
    "zones cells.parquet zones.gpkg --agg count:most": lambda: hp.to_zones(
        "cells.parquet", "zones.gpkg", agg={"count": "most"}
    ),
    f"query points.parquet {BOX_OPTION}": lambda: hp.query("points.parquet", BOX),
}


def words_of(command):
    return map(UserString, shlex.split(command))  # which the fixture does not split again


def plain(text):
    """A line starts with a capital, or with a word that marks it as a warning."""
    text = text.removeprefix("Warning: ")
    return text[0].lower() + text[1:]


def said_by_command(cli, command):
    lines = cli(*words_of(command)).splitlines()
    return sorted(plain(line) for line in lines if not FACTS.match(line))


def heard_in_python(call, *arguments):
    """Give the call's result, and its warnings in the words of the command line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(*arguments)
    ours = [each for each in caught if each.category is HealpolyWarning]
    assert all(each.filename == __file__ for each in ours)
    return result, sorted(plain(worded(hinted(each.message), COMMAND_LINE)) for each in ours)


def comparable(frame):
    """Give plain columns. A file may have dates for pandas's times, and multipolygons for its polygons."""
    frame = pd.DataFrame(frame).reset_index(drop=True)
    for name in frame.columns:
        if frame[name].dtype.name == "geometry":
            frame[name] = [str(shapely.get_coordinates(shape).round(7)) for shape in frame[name]]
        elif name in ("date", "month"):
            frame[name] = pd.to_datetime(frame[name]).dt.strftime("%Y-%m-%d")
    return frame


def content_of(path):
    if path.suffix == ".tif":
        with rasterio.open(path) as raster:
            return raster.transform, raster.crs, np.nan_to_num(raster.read(), nan=-1).tolist()
    if path.suffix == ".parquet":
        return pq.read_table(path).to_pydict(), hp.read_cells(path).attrs
    if path.suffix == ".shp":
        return geopandas.read_file(path).to_json()
    return path.read_text("utf-8")


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("command", TABLES)
def test_a_call_gives_the_commands_table_and_says_the_same(command, cli):
    said = said_by_command(cli, f"{command} -o out.parquet")
    given, heard = heard_in_python(TABLES[command])
    written = geopandas.read_parquet("out.parquet")
    assert given.crs.equals(written.crs, ignore_axis_order=True)
    pd.testing.assert_frame_equal(comparable(given), comparable(written), check_dtype=False, check_like=True)
    assert heard == said


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("command", FILES)
def test_a_call_writes_the_commands_file_and_says_the_same(command, cli):
    name = command.split()[-1]
    said = said_by_command(cli, command)
    Path("python").mkdir()
    _, heard = heard_in_python(FILES[command], Path("python", name))
    assert content_of(Path("python", name)) == content_of(Path(name))
    assert heard == said


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("command", REFUSALS)
def test_a_call_is_refused_in_the_commands_words(command, cli):
    said = cli(*words_of(f"{command} -o out.parquet"), fails=True)
    with pytest.raises(HealpolyError) as refused:
        REFUSALS[command]()
    assert said == f"Error: {worded(hinted(refused.value), COMMAND_LINE)}\n"
