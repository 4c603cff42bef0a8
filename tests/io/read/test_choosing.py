"""Rows chosen by conditions and by a box are those that pandas and GEOS choose, in every format."""

import contextlib
import datetime as dt
import operator
import re
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from helpers import DATA
from hypothesis import given, settings
from hypothesis import strategies as st

import healpoly
from healpoly._core.values.findings import Findings
from healpoly._io.read.scans import open_scan
from healpoly._tables.column_tests import ColumnTest
from healpoly._tables.text_values import Origin

COUNT = 240


@pytest.fixture(scope="module")
def events():
    rng, number = np.random.default_rng(0), np.arange(COUNT)
    return pd.DataFrame(
        {
            "lon": np.linspace(-179, 179, COUNT),
            "lat": rng.uniform(-80, 80, COUNT),
            "n": number,
            "big": 2**60 + number,
            "mag": np.where(number % 7, number / 20, np.nan),
            "kind": np.array(["quake", "blast", "NA", "a, b"])[number // 60],
            "code": np.array(["0035", "35", "350"])[number % 3],
            "time": pd.Timestamp("2019-12-25") + pd.to_timedelta(number * 13, "h"),
        }
    )


@pytest.fixture(scope="module")
def files(events, tmp_path_factory):
    folder = tmp_path_factory.mktemp("events")
    events.to_csv(folder / "iso.csv", index=False)
    events.to_csv(folder / "us.csv", index=False, date_format="%m/%d/%Y %I:%M %p")
    events.to_csv(folder / "german.csv", index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
    events.to_parquet(folder / "plain.parquet", row_group_size=20)
    zoned = events.assign(time=events.time.dt.tz_localize("Asia/Tokyo"), kind=events.kind.astype("category"))
    zoned.to_parquet(folder / "zoned.parquet", row_group_size=20)
    events.to_parquet(folder / "parts", partition_cols=["kind"])
    points = geopandas.GeoDataFrame(events, geometry=shapely.points(events.lon, events.lat), crs=4326)
    points.to_crs(3857).to_file(folder / "mercator.gpkg")
    points.to_parquet(folder / "covered.parquet", write_covering_bbox=True, row_group_size=20)
    return folder


FILES = ["iso.csv", "us.csv", "german.csv", "plain.parquet", "zoned.parquet", "parts", "mercator.gpkg"]
CONDITIONS = {
    "n>=100": lambda e: e.n >= 100,
    "n<9.5": lambda e: e.n < 10,
    "N = 3, 200.0": lambda e: e.n.isin([3, 200]),
    f"big={2**60 + 1}": lambda e: e.n == 1,
    "mag>9": lambda e: e.mag > 9,
    "mag<=0.15": lambda e: e.mag <= 0.15,
    "mag!=0.1": lambda e: e.mag != 0.1,
    "mag=": lambda e: e.mag.isna(),
    "kind=NA,blast": lambda e: e.kind.isin(["NA", "blast"]),
    'kind!="a, b"': lambda e: e.kind != "a, b",
    "kind<c": lambda e: e.kind < "c",
    "code=0035": lambda e: e.code == "0035",
    "code=35": lambda e: e.code == "35",
    "time=2020-02": lambda e: e.time.dt.month == 2,
    "time<2020": lambda e: e.time.dt.year < 2020,
    "time<=2020-01-03": lambda e: e.time < "2020-01-04",
    "time>2020-03-01T12:00": lambda e: e.time > "2020-03-01T12:00",
}


def chosen_numbers(path, **options):
    with open_scan(healpoly.scan(path, **options)) as input:
        found, left_out = [], 0
        for file in input.files:
            with input.opened(file) as source:
                found += [int(n) for batch in source.batches(["n"]) for n in batch.table["n"].to_pylist()]
                left_out += source.left_out
    return sorted(found), left_out


@pytest.mark.parametrize("name", FILES)
def test_conditions_choose_what_pandas_does(events, files, name):
    for where, judge in CONDITIONS.items():
        expected = events.n[judge(events)].tolist()
        assert chosen_numbers(files / name, where=where) == (expected, COUNT - len(expected)), where
    assert chosen_numbers(files / name, where=["n>57", "kind=quake"])[0] == [58, 59]


@pytest.mark.parametrize(
    "kind", [pa.int8(), pa.uint32(), pa.uint64(), pa.float32(), pa.decimal128(5, 1), pa.date32(), "s", "ns"]
)
def test_skipping_loses_no_row_of_any_type(tmp_path, kind):
    numbers = [None if n % 5 == 0 else n for n in range(40)]
    if kind in ("s", "ns", pa.date32()):
        spell = lambda n: dt.date(2020, 1, 1) + dt.timedelta(n)  # noqa: E731
        values = pa.array([n and spell(n) for n in numbers]).cast(
            pa.timestamp(kind) if type(kind) is str else kind
        )
    else:
        spell = lambda n: n + (2**kind.bit_width // 2 - 20 if pa.types.is_unsigned_integer(kind) else 0)  # noqa: E731
        values = pa.array([n and spell(n) for n in numbers], kind)
    pq.write_table(pa.table({"n": range(40), "v": values}), tmp_path / "a.parquet", row_group_size=4)
    signs = {"<": operator.lt, "<=": operator.le, "=": operator.eq, ">": operator.gt, ">=": operator.ge}
    for sign, compare in signs.items():
        for limit in (3, 4, 19, 24):
            expected = [n for n in numbers if n and compare(n, limit)]
            assert chosen_numbers(tmp_path / "a.parquet", where=f"v{sign}{spell(limit)}")[0] == expected


@pytest.mark.parametrize(
    ("name", "choice", "groups"),
    [
        ("plain.parquet", "--where n>=200", 2),
        ("plain.parquet", "--where kind=blast", 3),
        ("zoned.parquet", "--where time<2020", 1),
        ("parts", "--where kind=blast", 1),
        ("plain.parquet", "--bbox 170,-90,-170,90", 2),
        ("covered.parquet", "--bbox 1,-90,20,90", 1),
    ],
)
def test_row_groups_that_cannot_match_are_not_read(cli, files, monkeypatch, name, choice, groups):
    read, original = [], pq.ParquetFile.iter_batches
    monkeypatch.setattr(
        pq.ParquetFile, "iter_batches", lambda *a, **options: read.extend(a[2]) or original(*a, **options)
    )
    said = cli("bin", files / name, "--level 2 -o out.csv", choice)
    kept = pd.read_csv("out.csv")["count"].sum()
    assert len(read) == groups and kept
    assert f"Read {COUNT} rows" in said and f"Left out {COUNT - kept} rows by {choice.split()[0]}" in said


@pytest.mark.parametrize("name", [*FILES, "covered.parquet"])
def test_a_box_across_the_antimeridian(cli, events, files, name):
    cli("index", files / name, "--level 9 -o out.csv --bbox 100,-30,-120,50 --where mag>1")
    inside = ((events.lon > 100) | (events.lon < -120)) & events.lat.between(-30, 50) & (events.mag > 1)
    assert sorted(pd.read_csv("out.csv").n) == events.n[inside].tolist()


@pytest.mark.parametrize("crs", [4326, 8857])
@pytest.mark.parametrize(
    "box", [(2, 49, 7, 52), (100, 60, 101, 61), (28, -29.7, 28.2, -29.5), (178, -20, -178, 70)]
)
def test_a_box_keeps_the_features_that_meet_it(cli, countries, crs, box):
    countries = countries[countries.name != "Antarctica"]
    countries.set_geometry(countries.segmentize(0.5)).to_crs(crs).to_parquet("countries.parquet")
    cli("cover countries.parquet --level 2 --mode overlap -o out.csv --bbox", ",".join(map(str, box)))
    west, south, east, north = box
    spans = [(west, east)] if west < east else [(west, 180), (-180, east)]
    area = shapely.union_all([shapely.box(start, south, stop, north) for start, stop in spans])
    assert set(pd.read_csv("out.csv").name) == set(countries.name[countries.intersects(area)])


@pytest.mark.parametrize("name", ["cells.csv", "cells.gpkg", "cells.parquet"])
def test_cells_are_chosen_by_value_and_centre(cli, name):
    cli("bin", DATA / "cities.csv", "--level 4 -o", name)
    cells = healpoly.read_cells(name)
    lon, lat = healpoly.Grid().center(cells.cell)
    expected = cells.cell[(cells["count"] > 1) & (lon >= -20) & (lon <= 60) & (lat >= 0)].tolist()
    said = cli("convert", name, "-o out.parquet --where count>1 --bbox -20,0,60,90")
    assert healpoly.read_cells("out.parquet").cell.tolist() == expected
    assert f"Left out {len(cells) - len(expected):,} rows by --where and --bbox" in said
    scan = healpoly.scan(name, where="count>1", bbox=(-20, 0, 60, 90))
    assert healpoly.read_cells(scan).cell.tolist() == expected
    assert re.search(rf"cells +{len(expected)}\n", cli("info", name, "--where count>1 --bbox -20,0,60,90"))


def test_a_query_takes_conditions(cli, events, files):
    cli("index", files / "us.csv", "--level 12 --sort -o sorted.parquet")
    said = cli("query sorted.parquet --bbox 0,-90,180,90 --where time>=2020-04 -o out.csv")
    expected = events.n[events.time >= "2020-04"].tolist()
    assert sorted(pd.read_csv("out.csv").n) == expected and f"Left out {120 - len(expected)} rows" in said
    scan = healpoly.scan("sorted.parquet", where="time>=2020-04", bbox=(0, -90, 180, 90))
    assert sorted(healpoly.query(scan).n) == expected


def test_a_word_among_numbers_is_reported_and_each_way_out_works(cli):
    Path("a.csv").write_text("lon,lat,depth\n4,50,9\n4,50,deep\n4,50,10\n4,50,NA\n")
    command = "bin a.csv --level 3 -o out.csv --overwrite --where depth>9"
    assert re.search("line 3: 'deep' .* --missing deep .*--skip-invalid", cli(command, fails=True))
    for way_out in ("--missing deep", "--skip-invalid", "--where depth!=deep"):
        assert "and kept" in cli(command, way_out) and pd.read_csv("out.csv")["count"].tolist() == [1]


def test_a_bad_row_keeps_its_number_after_skipped_rows(cli):
    table = pd.DataFrame({"lon": 0.0, "lat": [1, 2, 3, 4, 5, 99.0], "n": range(6)})
    table.to_parquet("a.parquet", row_group_size=2)
    assert "row 6: latitude 99" in cli("bin a.parquet --level 3 -o out.csv --where n=0,5", fails=True)


@pytest.mark.parametrize("name", ["iso.csv", "plain.parquet"])
def test_conditions_that_do_not_fit_are_refused(cli, files, name):
    command = "bin", files / name, "--level 3 -o out.csv --where"
    assert "there is no column 'size'" in cli(*command, "size>1", fails=True)
    assert "holds numbers" in cli(*command, "mag>high", fails=True)
    assert "write it as 2020" in cli(*command, "time>3/1/2020", fails=True)
    assert "NO ROW WAS CHOSEN" in cli(*command, "kind=Quake")


WORDS = st.lists(
    st.sampled_from([*"09-/.,:e \0é", "2020", "-06", "NA", "9" * 20, "inf", "T12:00Z"]), max_size=5
)


@settings(max_examples=200)
@given(
    st.sampled_from(["=", "!=", "<", ">="]), WORDS.map("".join), st.lists(WORDS.map("".join)), st.booleans()
)
def test_any_condition_on_any_text_gives_rows_or_a_clear_error(sign, value, texts, untyped):
    origin = Origin(Findings(), untyped=untyped)
    with contextlib.suppress(healpoly.HealpolyError):
        options = healpoly.scan("-", where=f"v{sign}{value}").options
        found, bad, _ = ColumnTest(options.where[0], origin)(pa.array([*texts, None], pa.string()))
        assert len(found) == len(texts) + 1 and not (found & bad).any()
