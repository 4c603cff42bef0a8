"""Every column type against every output: it comes back equal, or the run says what changed."""

import csv
import datetime as dt
import json
import uuid
from decimal import Decimal
from unittest import mock

import dask
import dask.dataframe as dd
import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyproj
import pytest
import shapely
from helpers import run_python

import healpoly
from healpoly._io.write.sorting import sorted_by_cell
from healpoly._io.write.writer import Writer

PLACES = {"lon": [100.0, 1.0, 2.0], "lat": [0.0, 60.0, 60.0]}  # the sort moves the first row to the end
OF_GDAL = ["gpkg", "fgb", "geojson", "shp"]
NOON = dt.datetime(2020, 7, 1, 12, 0, 0, 123000)
UUID = uuid.UUID(int=2**127 + 5)


def column(first, second, kind=None):
    return pa.array([first, second, None], kind)


COLUMNS = {
    "null": column(None, None),
    "bool": column(True, False),
    **{
        name: column(np.iinfo(name).min, np.iinfo(name).max, name)
        for name in (f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))
    },
    "float16": column(1.5, -0.25, pa.float32()).cast(pa.float16()),
    "float32": column(1.5, -0.25, pa.float32()),
    "float64": column(1 / 3, 1.25e-20),
    "noise": column(0.1 + 0.2, 1.0),
    "infinite": column(np.inf, np.nan),
    "money": column(Decimal("1.10"), Decimal("-0.07"), pa.decimal128(9, 2)),
    "dec18": column(Decimal("123456789012345.678"), Decimal(1), pa.decimal128(18, 3)),
    "dec38": column(Decimal(10**37 + 1), Decimal(-1), pa.decimal128(38, 0)),
    "dec76": column(Decimal(10**70 + 1), Decimal(-1), pa.decimal256(76, 0)),
    **{name: column("é,\n", "[1,2]", name) for name in ("string", "large_utf8")},
    "spaces": column(" a ", ""),
    "view": column("a text of over twelve bytes", "b", pa.string_view()),
    "bytes": column(b"\xff\0", b"a"),
    "byte_view": column(b"\xff\0", b"a", pa.binary_view()),
    "fixed": column(b"\xff\0", b"ab", pa.binary(2)),
    "uuid": column(UUID.bytes, bytes(16), pa.binary(16)).cast(pa.uuid()),
    "json": column('{"a": 1}', "[2]").cast(pa.json_()),
    "bool8": pa.bool8().wrap_array(column(1, 0, pa.int8())),
    "date": column(dt.date(1, 1, 1), dt.date(9999, 12, 31)),
    "date64": column(dt.date(1960, 1, 1), dt.date(2020, 1, 1), pa.date64()),
    **{f"time_{unit}": column(1, 2, pa.time32(unit)) for unit in ("s", "ms")},
    **{f"time_{unit}": column(1000, 2000, pa.time64(unit)) for unit in ("us", "ns")},
    **{f"at_{unit}": column(1, 2000, pa.timestamp(unit)) for unit in ("s", "ms", "us", "ns")},
    **{f"span_{unit}": column(1, -2, pa.duration(unit)) for unit in ("s", "ms", "us", "ns")},
    "early": column(NOON.replace(year=1960), NOON),
    "utc": column(NOON, NOON.replace(year=9999), pa.timestamp("us", "UTC")),
    "offset": column(NOON, NOON, pa.timestamp("us", "+05:30")),
    "zone": column(NOON, NOON.replace(month=1), pa.timestamp("us", "Europe/Brussels")),
    "category": column("b", "a").dictionary_encode(),
    "ordered": pa.array(pd.Categorical(["high", "low", None], ["low", "mid", "high"], ordered=True)),
    "numbered": column(7, 5).dictionary_encode(),
    "period": pa.array(pd.Series(["2020-01", "1960-12", None], dtype="period[M]")),
    "interval": pa.array(pd.arrays.IntervalArray.from_tuples([(0, 1.5), (1.5, 3), None])),
    "list": column([1, None], []),
    "long_list": column([["a"], None], [[]], pa.large_list(pa.list_(pa.string()))),
    "list_view": column([1], [2, 3], pa.list_view(pa.int8())),
    "pairs": pa.array([[1, 2], [3, 4], [5, 6]], pa.list_(pa.int8(), 2)),
    "spans": column([1], [2], pa.list_(pa.duration("ns"))),
    "labels": column(["b"], ["a", "b"], pa.list_(pa.dictionary(pa.int32(), pa.string()))),
    "struct": column({"a": 1, "A": NOON}, {"a": None, "A": None}),
    "records": column([{"x": np.nan, "d": Decimal("1.5")}], [None]),
    "map": column([("a", 1)], [], pa.map_(pa.string(), pa.int8())),
    "tensor": pa.fixed_shape_tensor(pa.int8(), [2]).wrap_array(
        pa.array([[1, 2]] * 3, pa.list_(pa.int8(), 2))
    ),
}
# What must need no word in any format.
EVERYWHERE = {"null", "bool", "int8", "uint32", "float16", "float32", "money", "string", "view", "category"}


def write_input(columns):
    pq.write_table(pa.table({**PLACES, **columns}), "in.parquet")
    return pq.read_table("in.parquet")


def in_own_process(arguments):
    """Where pandas has not registered its types with Arrow."""
    code = "import sys; from healpoly._cli.main import main; sys.stderr = sys.stdout"
    return run_python(f"{code}; main({arguments.split()})")


def text_rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def read_back(path):
    if path.endswith(".csv"):
        return pa.Table.from_pylist(text_rows(path))
    return pyogrio.read_arrow(path, read_geometry=False, datetime_as_string=True)[1]


def same(found, original):
    """Text may spell the value, as all of CSV does."""
    kind = original.type
    if pa.types.is_string(found.type) and pa.types.is_primitive(kind) and not pa.types.is_null(kind):
        found = pa.array([each or None for each in found.to_pylist()], pa.string())
        try:
            found = found if pa.types.is_time(kind) else found.cast(kind)
        except pa.ArrowException:
            return False
    for value, expected in zip(found.to_pylist(), original.to_pylist()):
        spellings = {"" if expected is None else str(expected), json.dumps(expected, default=str)}
        if isinstance(expected, dt.time):
            value = dt.time.fromisoformat(value[:15]) if isinstance(value, str) else value
        if kind == pa.json_() and value:
            value, expected = json.loads(value), json.loads(expected)
        if isinstance(expected, Decimal):
            value = Decimal(str(value))
        if value != expected and str(value) not in spellings:
            return False
    return True


@pytest.mark.parametrize(("sort", "row_by_row"), [("", False), ("--sort", False), ("--sort", True)])
def test_parquet_gives_back_every_type(cli, monkeypatch, sort, row_by_row):
    if row_by_row:
        monkeypatch.setattr("healpoly._io.write.sorting._PAGE_BYTES", 0)
        monkeypatch.setattr("healpoly._io.write.sorting._SHORTEST_RUN", 0)
    original = write_input(COLUMNS)
    assert "Column" not in cli(f"index in.parquet -o out.parquet --level 5 {sort}")
    found = pq.read_table("out.parquet")
    order = [PLACES["lon"].index(lon) for lon in found["lon"].to_pylist()]
    assert (order == [0, 1, 2]) == (not sort)
    for name in COLUMNS:
        assert found[name].type == original[name].type, name
        assert repr(found[name].to_pylist()) == repr([original[name][row].as_py() for row in order]), name


@pytest.mark.parametrize("sort", ["", "--sort"])
@pytest.mark.parametrize("ending", [*OF_GDAL, "csv"])
def test_a_type_comes_back_equal_or_the_run_says_so(cli, ending, sort):
    unsaid = []
    for names in np.array_split(list(COLUMNS), 12):  # few enough for a message to name them all
        original = write_input({str(name): COLUMNS[name] for name in names})
        said = cli(f"index in.parquet -o out.{ending} --level 5 --overwrite {sort}")
        found = read_back(f"out.{ending}")
        found = found.take([found["lon"].cast(pa.float64()).to_pylist().index(lon) for lon in PLACES["lon"]])
        for name in map(str, names):
            if repr(name) in said:
                assert name not in EVERYWHERE, said
            elif not same(found[name], original[name]):
                unsaid.append((name, found[name].to_pylist()))
    assert not unsaid


@pytest.mark.parametrize("ending", ["gpkg", "csv"])
def test_what_becomes_text_keeps_its_meaning(cli, ending):
    expected = {
        "uuid": str(UUID),
        "period": "2020-01",
        "interval": "(0, 1.5]",
        "dec76": str(10**70 + 1),
        "uint64": "0",
        "ordered": "high",
        "list": "[1, null]",
        "map": '[["a", 1]]',
        "records": '[{"x": "nan", "d": "1.5"}]',
    }
    write_input({name: COLUMNS[name] for name in expected})
    in_own_process(f"index in.parquet -o out.{ending} --level 5")
    assert read_back(f"out.{ending}").select(list(expected)).to_pylist()[0] == expected


@pytest.mark.parametrize("ending", OF_GDAL)
def test_a_named_zone_keeps_its_instants(cli, ending):
    write_input({"zone": COLUMNS["zone"]})
    assert "Europe/Brussels" in cli(f"index in.parquet -o out.{ending} --level 5")
    assert read_back(f"out.{ending}")["zone"][0].as_py() == "2020-07-01T12:00:00.123Z"


@pytest.mark.parametrize(
    ("values", "cause"), [(column("a\0b", ""), "NUL"), (column(2**31 - 1, 0, pa.date32()), "year outside")]
)
def test_what_gdal_would_spoil_is_refused(cli, values, cause):
    write_input({"v": values})
    assert cause in cli("index in.parquet -o out.gpkg --level 5", fails=True)
    cli("index in.parquet -o out.parquet --level 5")


@pytest.mark.parametrize(
    "values",
    [
        column((1, 2, 3), (0, 0, 0), pa.month_day_nano_interval()),
        pa.UnionArray.from_sparse(pa.array([0, 1, 0], pa.int8()), [column(1, 2), column("a", "b")]),
    ],
    ids=["interval", "union"],
)
def test_types_that_parquet_lacks(tmp_path, values):
    table = pa.table({"cell": healpoly.Grid().cell(**PLACES, level=3), "v": values})
    said = []

    def write(name):
        Writer(tmp_path / name, healpoly.Grid(), said.append).write_cells([table], {})

    with pytest.raises(healpoly.HealpolyError, match=r"'v' is of type .*write \.gpkg or \.csv"):
        write("out.parquet")
    with pytest.raises(healpoly.HealpolyError, match="unsorted"):
        list(sorted_by_cell([table], tmp_path / "sorting"))
    write("out.gpkg")
    write("out.csv")
    assert len(said) == 2 and all("as text" in line for line in said)


@pytest.mark.parametrize("sort", ["", "--sort"])
@pytest.mark.parametrize("index", [pd.RangeIndex(10, 16, 2, name="id"), pd.Index(["c", "a", "b"], name="id")])
def test_a_pandas_frame_comes_back_equal(cli, index, sort):
    columns = {name: COLUMNS[name].to_pandas().array for name in ("ordered", "period", "interval", "zone")}
    frame = pd.DataFrame({**PLACES, **columns, "n": pd.array([2**62 + 1, None, 3], "Int64")}, index)
    frame.to_parquet("in.parquet")
    cli(f"index in.parquet -o out.parquet --level 5 {sort}")
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet").loc[list(index), frame.columns], frame)
    assert geopandas.read_parquet("out.parquet").index.name == "id"
    for ending in ("gpkg", "csv"):
        cli(f"index in.parquet -o out.{ending} --level 5")
        assert list(map(str, read_back(f"out.{ending}")["id"].to_pylist())) == list(map(str, index))


@pytest.mark.parametrize("sort", ["", "--sort"])
def test_a_polars_frame_comes_back_equal(cli, sort):
    frame = pl.DataFrame(PLACES).with_columns(
        text=pl.Series(["a", None, "c"]),
        size=pl.Series(["high", "low", None], dtype=pl.Enum(["low", "mid", "high"])),
        kind=pl.Series(["b", "a", None], dtype=pl.Categorical),
        pair=pl.Series([[1, 2], None, [3, 4]], dtype=pl.Array(pl.Int8, 2)),
        span=pl.Series([dt.timedelta(1), None, dt.timedelta(2)]),
        record=pl.Series([{"a": "x"}, None, {"a": None}]),
    )
    frame.write_parquet("in.parquet")
    cli(f"index in.parquet -o out.parquet --level 5 {sort}")
    found = pl.read_parquet("out.parquet", columns=frame.columns)
    assert found.schema == frame.schema and found.sort("lon").equals(frame.sort("lon"))


@pytest.mark.parametrize("sort", ["", "--sort"])
def test_categories_of_intervals_and_periods(cli, sort):
    frame = pd.DataFrame({**PLACES, "month": COLUMNS["period"].to_pandas().astype("category")})
    frame.assign(size=pd.cut(frame.lon, [0, 5, 10, 100])).to_feather("in.feather")
    for ending in ("csv", "gpkg", "parquet"):
        said = in_own_process(f"index in.feather -o out.{ending} --level 5 {sort}")
        assert "'size'" in said and "'month'" in said
        found = pq.read_table("out.parquet") if ending == "parquet" else read_back(f"out.{ending}")
        assert sorted(found["size"].to_pylist()) == ["(0, 5]", "(0, 5]", "(10, 100]"]
        assert "2020-01" in found["month"].to_pylist()
    assert pd.read_parquet("out.parquet")["size"].cat.categories.tolist() == [
        "(0, 5]",
        "(5, 10]",
        "(10, 100]",
    ]


def test_the_sort_joins_the_categories_of_all_its_tables(tmp_path):
    tables = [
        pa.table({"cell": np.arange(100), "v": pa.array(pd.Categorical([f"{n}.{k}" for k in range(100)]))})
        for n in range(2)
    ]
    found = pa.concat_tables(sorted_by_cell(tables, tmp_path / "sorting"))
    assert found["v"].to_pylist() == [f"{n}.{k}" for k in range(100) for n in range(2)]


def test_no_text_becomes_a_formula(cli):
    text = pa.array(["=1+1", "@a", "-x"])
    kinds = [
        pa.large_string(),
        pa.string_view(),
        pa.binary(),
        pa.large_binary(),
        pa.binary_view(),
        pa.json_(),
    ]
    columns = {f"v{place}": text.cast(kind) for place, kind in enumerate(kinds)}
    columns["fixed"] = pa.array([b"=1", b"@a", b"+x"], pa.binary(2))
    write_input(
        {**columns, "=name": text.dictionary_encode(), "raw": text.cast(pa.binary()).dictionary_encode()}
    )
    assert "apostrophe" in cli("index in.parquet -o out.csv --level 5")
    rows = text_rows("out.csv")
    assert rows[0]["'=name"] == "'=1+1"
    assert not [value for row in rows for value in row.values() if value[0] in "=@+-"]


def points_file(wkt, crs=4326, **options):
    geopandas.GeoDataFrame({"n": range(len(wkt))}, geometry=shapely.from_wkt(wkt), crs=crs).to_parquet(
        "in.parquet", **options
    )


def stored_wkt(path):
    return [each.wkt for each in shapely.from_wkb(pyogrio.read_arrow(path)[1].columns[-1].to_pylist())]


def geometries(path):
    frame = geopandas.read_parquet(path) if path.endswith(".parquet") else geopandas.read_file(path)
    return [each and each.wkt for each in frame.sort_values("n").geometry]


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow", "WKT"])
@pytest.mark.parametrize("ending", [*OF_GDAL, "parquet"])
def test_points_keep_their_heights(cli, ending, encoding):
    wkt = [None, "POINT Z (100 2 3)", "POINT Z (4 50 6)"]
    if encoding == "WKT":
        pd.DataFrame({"n": range(3), "geometry": wkt}).to_parquet("in.parquet")
    else:
        points_file(wkt, geometry_encoding=encoding)
    assert "GDAL" not in cli(f"index in.parquet -o out.{ending} --level 5 --sort")
    assert geometries(f"out.{ending}") == wkt


def test_csv_says_that_it_leaves_heights_out(cli):
    points_file(["POINT Z (1 2 3)"])
    assert "Z and M" in cli("index in.parquet -o out.csv --level 5")


@pytest.mark.filterwarnings("ignore:Measured")
@pytest.mark.parametrize("other", ["POINT EMPTY", "MULTIPOINT ((1 2))", "POINT M (1 2 3)", "POINT Z (1 2 3)"])
@pytest.mark.parametrize("ending", OF_GDAL)
def test_unusual_points_come_back_equal_or_the_run_says_so(cli, ending, other):
    wkt = [other, "POINT (4 5)"]
    table = pa.table({"n": [0, 1], "geometry": shapely.to_wkb(shapely.from_wkt(wkt), flavor="iso")})
    geo = {"primary_column": "geometry", "columns": {"geometry": {"encoding": "WKB"}}}
    pq.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), "in.parquet")
    refused = " Z " in other and ending in ("fgb", "shp")
    said = cli(f"index in.parquet -o out.{ending} --level 5", fails=refused)
    if refused:
        assert "height (Z)" in said
    else:
        assert "'geometry'" in said or stored_wkt(f"out.{ending}") == wkt


@pytest.mark.parametrize(
    "crs", ["+proj=laea +lon_0=3 +lat_0=4", "+proj=eqearth +lon_0=9", "ESRI:54009", 4807]
)
@pytest.mark.parametrize("ending", OF_GDAL)
def test_every_format_keeps_the_crs(cli, ending, crs):
    points_file(["POINT (10 20)"], crs)
    cli(f"index in.parquet -o out.{ending} --level 20")
    assert pyproj.CRS(crs).equals(pyogrio.read_info(f"out.{ending}")["crs"], ignore_axis_order=True)


def test_a_crs_that_a_format_lacks_is_refused(cli):
    points_file(["POINT Z (4000000 300000 4900000)"], 4978)
    assert "cannot hold the CRS" in cli("index in.parquet -o out.shp --level 5", fails=True)
    cli("index in.parquet -o out.gpkg --level 5")


def test_geodesic_edges_pass_through(cli):
    points_file(["POINT (1 2)"])
    table = pq.read_table("in.parquet")
    geo = json.loads(table.schema.metadata[b"geo"])
    geo["columns"]["geometry"]["edges"] = "spherical"
    pq.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), "in.parquet")
    cli("index in.parquet -o out.parquet --level 5 --sort")
    assert (
        json.loads(pq.read_schema("out.parquet").metadata[b"geo"])["columns"]["geometry"]["edges"]
        == "spherical"
    )


@pytest.mark.parametrize("command", ["cover --mode overlap", "index --where lat>1", "index --bbox 0,1,9,61"])
def test_every_type_comes_through_a_cover_and_a_choice(cli, command):
    original = write_input(COLUMNS)
    cli(command, "in.parquet -o out.parquet --level 5")
    found = pq.read_table("out.parquet")
    rows = [PLACES["lon"].index(lon) for lon in found["lon"].to_pylist()]
    assert {1, 2} <= set(rows)
    for name in COLUMNS:
        assert found[name].type == original[name].type, name
        assert repr(found[name].to_pylist()) == repr([original[name][row].as_py() for row in rows]), name


def test_nested_columns_are_packed_and_have_statistics(cli):
    write_input({"tags": [["a"], ["b"], []], "box": [{"x": 1.0}] * 3})
    cli("index in.parquet -o out.parquet --level 5")
    group = pq.read_metadata("out.parquet").row_group(0)
    nested = [each for each in map(group.column, range(group.num_columns)) if "." in each.path_in_schema]
    assert [(each.compression, each.is_stats_set) for each in nested] == [("SNAPPY", True)] * 2


@pytest.mark.parametrize(("sort", "repeats"), [("", False), ("", True), ("--sort", False)])
def test_memory_does_not_follow_a_file_of_long_rows(tmp_path, sort, repeats):
    photos = [b"%d" % (n * (not repeats)) + b"x" * 50_000 for n in range(200)]
    rows = pa.table({"lon": np.linspace(-170, 170, 200), "lat": np.zeros(200), "photo": photos})
    with pq.ParquetWriter(tmp_path / "in.parquet", rows.schema) as writer:
        for _ in range(40):  # 400 MB in all
            writer.write_table(rows)
    words = f"index in.parquet -o out.parquet --level 9 {sort}".split()
    code = f"import pyarrow; from healpoly._cli.main import run; assert not run({words})"
    assert int(run_python(f"{code}; print(pyarrow.default_memory_pool().max_memory())", tmp_path)) < 280e6


def test_dask_writes_a_category_of_objects(tmp_path):
    points = pd.DataFrame({"lon": [4.0], "lat": [50.0], "kind": pd.Series(["a"], dtype=object)})
    with dask.config.set({"dataframe.convert-string": False}):
        cells = healpoly.bin_points(
            dd.from_pandas(points, 1), 3, by="kind", agg={"kind": "max"}, geometry=False
        )
        cells.to_parquet(tmp_path / "out")
    assert pd.read_parquet(tmp_path / "out")[["kind", "kind_max"]].values.tolist() == [["a", "a"]]


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ("bin --agg lat:mean", "take larger cells\n"),
        ("bin --agg lat:max,p90", "take larger cells, or leave out p90, for which"),
        ("index", "free some"),
    ],
)
def test_out_of_memory_names_only_what_applies(cli, monkeypatch, options, advice):
    write_input({})
    monkeypatch.setattr(healpoly.Grid, "cell", mock.Mock(side_effect=MemoryError))
    assert f"out of memory: {advice}" in cli(options, "in.parquet -o out.csv --level 5", fails=True)
