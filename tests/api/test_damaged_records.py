"""A record that was edited or damaged gives one clear error, or a result. It never gives a traceback."""

import copy
import json
import warnings

import geopandas
import matplotlib.pyplot as plt
import netCDF4
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import healpoly as hp
from healpoly import HealpolyError
from healpoly._api.info.run import InfoRequest, run_info
from healpoly._core.sizing.request import SizeRequest

RANDOM = np.random.default_rng(0)
POINTS = pd.DataFrame(
    {
        "lon": RANDOM.uniform(0, 4, 80),
        "lat": RANDOM.uniform(45, 49, 80),
        "mag": RANDOM.random(80),
        "kind": RANDOM.choice(["a", "b"], 80),
        "time": pd.to_datetime(RANDOM.choice(["2020-01-05", "2021-03-01"], 80)),
    }
)
HALVES = [shapely.box(0, 45, 2, 49), shapely.box(2, 45, 4, 49)]
ZONES = geopandas.GeoDataFrame({"use": ["town", "wood"]}, geometry=HALVES, crs=4326)


def sound_tables():
    """Between them, their records have every key."""
    points = hp.bin_points(POINTS, 5, agg={"mag": ["sum", "mean", "std"]}, every="year", weights="mag")
    land = hp.bin_features(ZONES, 5, agg={"use": ["mode", "shares"]})
    land.attrs["healpoly"].update(classes={"use": {"town": {"name": "Town", "colour": "#ff0000"}}}, names={})
    both = hp.combine(
        {"a": hp.bin_points(POINTS, 5), "b": land.drop(columns="count")},
        rates={"rate": ("a_count", "b_area_km2", 10)},
        differences={"change": ("a_count", "b_area_km2")},
    )
    wide = hp.bin_points(POINTS, 5, by="kind", wide=True)
    return [points, land, both, hp.smooth(wide, 300_000), hp.hotspots(wide, 300_000)]


with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    TABLES = sound_tables()


def first_value(frame):
    return next(name for name in frame.columns if name.endswith(("count", "km2")))


def drawn(path, _):
    hp.plot(path)
    plt.close("all")


STEPS = [
    lambda path, _: hp.rollup(path, 3),
    lambda path, _: hp.smooth(path, 300_000),
    lambda path, frame: hp.hotspots(path, 300_000, column=first_value(frame)),
    lambda path, frame: hp.hotspots(path, 300_000, column=frame.columns[-2]),
    lambda path, _: hp.combine({"a": path, "b": path}),
    lambda path, frame: hp.to_zones(path, ZONES[["geometry"]], agg={frame.columns[-2]: ["mean", "mode"]}),
    lambda path, _: hp.from_xarray(hp.to_xarray(path)),
    lambda path, _: hp.bin_points(POINTS, like=path),
    lambda path, _: hp.bin_features(path, 3),
    lambda path, _: hp.web_map(path),
    lambda path, _: hp.write_cells(path, path.with_suffix(".shp"), overwrite=True),
    lambda path, _: run_info(InfoRequest([hp.scan(path)], SizeRequest())),
    drawn,
]

WORDS = [
    "",
    "cell",
    "count",
    "rate",
    "shares",
    "mode",
    "density",
    "test",
    "std",
    "area",
    "year",
    "n5p1k3",
    "?",
]
SCALARS = st.sampled_from([None, True, False, -1, 0, 3, 99, 2.5, 10**400, float("nan"), *WORDS])
VALUES = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=2),
    max_leaves=3,
)
KEYS = [
    *("grid", "level", "by", "complete", "every", "weighted", "columns", "classes", "smoothed", "hotspots"),
    *("study_area", "names", "format", "sorted", "cell_columns", "coordinates"),
    *(
        "statistic",
        "source",
        "over",
        "weight",
        "category",
        "class",
        "unit",
        "of",
        "factor",
        "repeated",
        "exact",
    ),
]


def containers_in(value):
    if isinstance(value, (dict, list)):
        yield value
        for member in value.values() if isinstance(value, dict) else value:
            yield from containers_in(member)


def damaged(draw, record, names):
    """Change, add or remove one value, at any depth. Some new values are the names of real columns."""
    record = copy.deepcopy(record)
    holder = draw(st.sampled_from([record, *containers_in(record)]))
    columns = st.sampled_from(names)
    value = draw(VALUES | columns | st.lists(columns, min_size=1, max_size=2))
    if isinstance(holder, list):
        holder.insert(draw(st.integers(0, len(holder))), value)
    elif holder and draw(st.integers(0, 4)) == 0:
        del holder[draw(st.sampled_from(list(holder)))]
    else:
        holder[draw(st.sampled_from([*holder, *holder, *KEYS]))] = value
    return record


def save_with(record, source, path):
    table = pq.read_table(source)
    text = record if isinstance(record, bytes) else json.dumps(record)
    pq.write_table(table.replace_schema_metadata({**table.schema.metadata, b"healpoly": text}), path)
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    for number, table in enumerate(TABLES):
        hp.write_cells(table, folder / f"{number}.parquet")
    hp.write_index(POINTS, folder / "index.parquet", 12)
    return folder


pytestmark = pytest.mark.filterwarnings("ignore::healpoly.HealpolyWarning")


@settings(max_examples=300, suppress_health_check=[HealthCheck.too_slow])
@given(data=st.data())
def test_any_damage_to_a_tables_record_gives_a_result_or_a_clear_error(folder, data):
    number = data.draw(st.integers(0, len(TABLES) - 1))
    frame = TABLES[number]
    record = damaged(data.draw, frame.attrs["healpoly"], list(frame.columns[:-1]))
    path = save_with(record, folder / f"{number}.parquet", folder / "damaged.parquet")
    for step in data.draw(st.lists(st.sampled_from(STEPS), min_size=2, max_size=2, unique=True)):
        try:
            step(path, frame)
        except HealpolyError as error:
            assert "\n" not in str(error)


@settings(max_examples=150)
@given(data=st.data())
def test_a_damaged_index_gives_the_true_rows_or_a_clear_error(folder, data):
    record = json.loads(pq.read_schema(folder / "index.parquet").metadata[b"healpoly"])
    path = save_with(
        damaged(data.draw, record, ["cell", "mag"]), folder / "index.parquet", folder / "i.parquet"
    )
    try:
        found = hp.query(path, (1, 46, 3, 48))
    except HealpolyError:
        return
    assert len(found) == (POINTS.lon.between(1, 3) & POINTS.lat.between(46, 48)).sum()


@pytest.mark.parametrize(
    "change", [{"level": 5}, {"level": 20}, {"grid": "n5p1k3"}, {"grid": "n4p2k1-sphere"}]
)
def test_an_index_whose_record_names_other_cells_is_refused(folder, change):
    record = json.loads(pq.read_schema(folder / "index.parquet").metadata[b"healpoly"])
    path = save_with({**record, **change}, folder / "index.parquet", folder / "other.parquet")
    with pytest.raises(HealpolyError, match=r"metadata is damaged|is not in its row's cell"):
        hp.query(path, (1, 46, 3, 48))


def test_a_fine_index_whose_record_names_a_nearly_equal_ellipsoid_is_refused(tmp_path):
    hp.write_index(POINTS, tmp_path / "fine.parquet", 20)
    record = json.loads(pq.read_schema(tmp_path / "fine.parquet").metadata[b"healpoly"])
    path = save_with({**record, "grid": "n4p2k1-intl"}, tmp_path / "fine.parquet", tmp_path / "other.parquet")
    with pytest.raises(HealpolyError, match="is not in its row's cell"):
        hp.query(path, (1, 46, 3, 48))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"level": 99}, '"level" is 99, and n4p2k1-WGS84 has the levels 0 to 29'),
        ({"by": 3}, '"by" is 3, and must be a list'),
        ({"columns": {"count": {"of": None}}}, "of column 'count' is None"),
        ({"columns": {"count": {"statistic": "rate", "of": ["count", "count"]}}}, "go in a circle"),
    ],
)
def test_the_error_names_the_value_wherever_the_record_is_kept(change, cause, tmp_path):
    frame = hp.bin_points(POINTS, 5, geometry=False)
    record = {**frame.attrs["healpoly"], **change}
    hp.write_cells(frame, tmp_path / "cells.nc")
    with netCDF4.Dataset(tmp_path / "cells.nc", "a") as file:
        file.healpoly = json.dumps(record)
    hp.to_geodataframe(frame).to_file(
        tmp_path / "cells.gpkg", layer_metadata={"healpoly": json.dumps(record)}
    )
    frame.attrs["healpoly"] = record
    frame.to_parquet(tmp_path / "cells.parquet")
    arrow = pa.table(dict(frame), metadata={"healpoly": json.dumps(record)})
    for cells in (frame, arrow, *(tmp_path / f"cells.{ending}" for ending in ("nc", "gpkg", "parquet"))):
        with pytest.raises(HealpolyError, match="metadata is damaged") as refusal:
            hp.rollup(cells, 3)
        assert cause in str(refusal.value)


@pytest.mark.parametrize("text", [b'{"grid": "n4p2', b"[]", b"\xff\xfe\x00", b"[" * 100_000])
def test_a_record_that_is_no_json_object_is_refused(folder, text):
    with pytest.raises(HealpolyError, match="must be a JSON object"):
        hp.read_cells(save_with(text, folder / "0.parquet", folder / "cut.parquet"))


def test_a_key_of_a_later_version_is_passed_over(folder):
    record = copy.deepcopy(TABLES[0].attrs["healpoly"])
    record["novelty"] = record["columns"]["count"]["novelty"] = [None]
    path = save_with(record, folder / "0.parquet", folder / "later.parquet")
    assert hp.rollup(path, 0)["count"].sum() == pytest.approx(POINTS.mag.sum())
