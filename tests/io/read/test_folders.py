"""A folder is one table, as it is to pyarrow.dataset."""

import datetime
import decimal
import json
from pathlib import Path

import geopandas
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
import shapely
from helpers import run_python, threaded_cluster

import healpoly


def part(name, **columns):
    path = Path("parts", name)
    path.parent.mkdir(parents=True, exist_ok=True)
    table = pa.table({"lon": [1.5], "lat": [2.5], **columns})
    if path.suffix == ".csv":
        table.to_pandas().to_csv(path, index=False)
    else:
        pq.write_table(table, path)


def indexed(cli, points="parts"):
    cli("index", Path(points), "-o out.parquet --level 3 --overwrite")
    return pq.read_table("out.parquet")


NOON = datetime.datetime(2020, 1, 1, 12, tzinfo=datetime.timezone.utc)
WIDENED = [
    (pa.array([5], pa.int8()), pa.array([2**40])),
    (pa.array([5]), pa.array([0.5])),
    (pa.array([0.5], pa.float32()), pa.array([0.1])),
    (pa.nulls(1), pa.array(["a"])),
    (pa.array(["a"]).dictionary_encode(), pa.array(["b"], pa.large_string())),
    (pa.array([decimal.Decimal("1.5")]), pa.array([decimal.Decimal("100.125")])),
    (pa.array([NOON], pa.timestamp("ms", "Asia/Tokyo")), pa.array([NOON], pa.timestamp("us", "UTC"))),
]
REFUSED = [
    (pa.array([35]), pa.array(["0035"])),
    (pa.array([True]), pa.array([5])),
    (pa.array([0.5]), pa.array([2**60 + 1])),
    (pa.array([-1]), pa.array([2**63], pa.uint64())),
    (pa.array([NOON]), pa.array([NOON.replace(tzinfo=None)])),
]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("values", WIDENED, ids=lambda pair: f"{pair[0].type} {pair[1].type}")
def test_types_widen_without_loss(cli, values, order):
    for number, array in enumerate(values[::order]):
        part(f"{number}.parquet", v=array)
    assert indexed(cli)["v"].to_pylist() == [array[0].as_py() for array in values[::order]]
    cli("bin parts -o out.csv --level 3 --agg v:count")
    assert pd.read_csv("out.csv").v_count[0] == sum(not array.null_count for array in values)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("values", REFUSED, ids=lambda pair: f"{pair[0].type} {pair[1].type}")
def test_types_that_clash_are_refused_where_they_matter(cli, values, order):
    for number, array in enumerate(values[::order]):
        part(f"{number}.parquet", v=array)
    for command in ("index parts", "bin parts --by v"):
        assert "column 'v' is" in cli(command, "-o out.csv --level 3", fails=True)
    assert "Read 2 rows" in cli("bin parts -o out.csv --level 3")


@pytest.mark.parametrize("ending", ["parquet", "csv"])
@pytest.mark.parametrize("points", ["parts", "parts/**/*.*"])
def test_keys_are_those_of_pyarrow(cli, ending, points):
    for month, town in ((9, "S%C3%A3o%20Paulo"), (10, "__HIVE_DEFAULT_PARTITION__")):
        part(f"month={month}/town={town}/0.{ending}")
    part(f"_temporary/0/month=9/town=x/0.{ending}")
    expected = ds.dataset("parts", format=ending, partitioning="hive").to_table().sort_by("month")
    assert (
        indexed(cli, points).select(["month", "town"]).to_pylist()
        == expected.select(["month", "town"]).to_pylist()
    )
    cli("bin", Path(points), "-o bins.parquet --level 3 --by month --agg month:max")
    assert pd.read_parquet("bins.parquet").month_max.tolist() == [9, 10]


def test_categories_keep_their_order_whatever_their_codes(cli):
    for number, kind in enumerate([pa.int8(), pa.int32()]):
        sizes = pa.DictionaryArray.from_arrays(pa.array([number], kind), ["small", "large"], ordered=True)
        part(f"{number}.parquet", size=sizes)
    cli("bin parts -o out.csv --level 3 --agg size:max")
    assert pd.read_csv("out.csv").size_max.tolist() == ["large"]


def test_a_cluster_reads_the_same_table(cli):
    part("month=9/0.parquet", v=[1])
    part("month=10/0.parquet", v=[0.5], late=["a"])
    with threaded_cluster() as cluster:
        cli("bin parts -o out.csv --level 3 --by month --agg v:sum --scheduler", cluster.scheduler_address)
    assert pd.read_csv("out.csv")[["month", "v_sum"]].to_numpy().tolist() == [[9, 1], [10, 0.5]]


def test_an_empty_part_leaves_whole_numbers_and_times_exact(cli):
    part("0.csv", v=[None], at=[None])
    part("1.csv", v=[2**60 + 1], at=["2020-01-01T13:00+01:00"])
    cli("bin parts -o out.parquet --level 3 --agg v:max --agg at:max,mean")
    assert pq.read_table("out.parquet").select(["v_max", "at_max"]).to_pylist() == [
        {"v_max": 2**60 + 1, "at_max": NOON}
    ]


def test_pandas_reads_a_widened_column_back(cli):
    Path("parts").mkdir()
    for number, values in enumerate([pd.array([5], "Int8"), [1000.5]]):
        pd.DataFrame({"lon": 1, "lat": 2, "v": values}).to_parquet(f"parts/{number}.parquet")
    indexed(cli)
    assert pd.read_parquet("out.parquet").v.tolist() == [5, 1000.5]


def test_a_code_in_a_key_stays_text_and_is_no_formula(cli):
    for code in ("0035", "35"):
        part(f"code={code}/note=%3D1+1/0.csv")
    assert sorted(indexed(cli)["code"].to_pylist()) == ["0035", "35"]
    cli("bin parts -o out.csv --level 3 --by note")
    assert pd.read_csv("out.csv").note.tolist() == ["'=1+1"]


def test_columns_are_matched_by_name(cli):
    part("0.csv", depth=[1], code=["0035"])
    part("1.parquet", code=[35], Depth=[2], late=["a"])
    assert "lack the columns 'late'" in cli(
        "bin parts -o out.csv --level 3 --agg depth:sum --agg code:nunique"
    )
    assert pd.read_csv("out.csv")[["depth_sum", "code_nunique"]].to_numpy().tolist() == [[3, 2]]
    assert indexed(cli)["late"].to_pylist() == [None, "a"]


def test_each_file_is_read_or_named(cli):
    part("20200101_abc")
    part("data")
    part("_old.parquet")
    Path("parts/part-00003").write_text("lon,lat\n1,2\n")
    Path("parts/README").write_text("about")
    Path("parts/_SUCCESS").touch()
    said = cli("bin parts -o out.csv --level 3")
    assert "Read 3 rows" in said and "'README', '_old.parquet'" in said and "SUCCESS" not in said


@pytest.mark.parametrize(
    ("log", "kind"),
    [
        ("_delta_log/00.json", "Delta"),
        ("metadata/v1.metadata.json", "Iceberg"),
        (".hoodie/hoodie.properties", "Hudi"),
    ],
)
@pytest.mark.parametrize("points", ["parts", "parts/data", "parts/*/*.parquet"])
def test_a_table_with_a_log_is_refused(cli, log, kind, points):
    part("data/0.parquet")
    Path("parts", log).parent.mkdir()
    Path("parts", log).touch()
    assert f"{kind} table" in cli("bin", points, "-o out.csv --level 3", fails=True)


def test_one_crs_under_two_names_and_two_under_one_roof(cli):
    Path("parts").mkdir()
    points = geopandas.GeoDataFrame(geometry=[shapely.Point(4, 50)], crs=4326)
    points.to_parquet("parts/0.parquet")
    points.to_crs("OGC:CRS84").rename_geometry("geom").to_parquet("parts/1.parquet")
    assert len(set(indexed(cli)["cell"].to_pylist())) == 1
    points.to_crs(3857).to_parquet("parts/2.parquet")
    assert "Read 3 rows. Wrote 1 cell" in cli("bin parts -o out.csv --level 9")
    assert "another CRS" in cli("index parts -o rows.csv --level 9", fails=True)


def test_plain_parquet_is_binned_without_pandas(cli):
    part("0.parquet", v=[1])
    part("1.parquet", v=[2])
    for points in ("parts", "parts/0.parquet"):
        code = f"""
import sys
from healpoly._cli.main import run
print(run("bin {points} -o out.parquet --level 3 --agg v:sum --overwrite".split()), "pandas" in sys.modules)
"""
        assert run_python(code) == "0 False"


@pytest.mark.parametrize("command", ["bin --agg v:mean", "index"])
def test_plain_csv_needs_neither_pandas_nor_numba(cli, command):
    Path("in.csv").write_text("lon,lat,v\n" + "1.5,2,3.5\n" * 1_200_000)
    code = f"""
import sys
from healpoly._cli.main import run
print(run("{command} in.csv -o out.csv --level 3".split()), {{"pandas", "numba"}} & set(sys.modules))
"""
    assert run_python(code) == "0 set()"


def test_a_short_run_draws_its_polygons_without_numba_too(cli):
    rows = (f"{place % 360 - 180},{place % 163 - 81},{place % 7}\n" for place in range(200_000))
    Path("in.csv").write_text("lon,lat,kind\n" + "".join(rows))
    code = """
import sys
from healpoly._cli.main import run
print(run("bin in.csv -o out.parquet --level 5 --by kind".split()), "numba" in sys.modules)
"""
    assert run_python(code) == "0 False"


@pytest.mark.parametrize("points", ["parts", "parts/**/*.parquet", "parts/*/*.parquet"])
def test_links_are_followed_and_no_file_is_read_twice(cli, points):
    part("year=2020/a.parquet", n=[1]), part("../elsewhere/a.parquet", n=[2])
    for name, target in {"year=2021": "../elsewhere", "latest": "year=2020", "year=2020/up": ".."}.items():
        Path("parts", name).symlink_to(target)
    assert indexed(cli, points)["year"].to_pylist() == [2020, 2021]
    Path("parts/year=2022").symlink_to("../unplugged")
    assert "year=2022 cannot be read (a link" in cli("bin", Path(points), "-o x.csv --level 3", fails=True)


@pytest.mark.parametrize("points", ["parts", "parts/*/*.parquet"])
def test_a_folder_that_cannot_be_listed_is_an_error(cli, monkeypatch, points):
    part("open/a.parquet"), part("locked/a.parquet")
    listed = Path.iterdir

    def refusing(folder):  # root may list any folder, whatever its mode
        if folder.name == "locked":
            raise PermissionError(13, "Permission denied")
        return listed(folder)

    monkeypatch.setattr(Path, "iterdir", refusing)
    assert "locked cannot be read (Permission" in cli("bin", Path(points), "-o x.csv --level 3", fails=True)


def test_a_glob_in_a_folder_with_brackets(cli):
    part("run[1]/a.parquet", n=[1]), part("run[1]/._a.parquet", n=[2])
    assert indexed(cli, "parts/run[1]/*.parquet")["n"].to_pylist() == [1]


def two_geometries(x, crs):
    other = geopandas.GeoSeries(shapely.points([x], [0]), crs=crs)
    return geopandas.GeoDataFrame({"other": other}, geometry=shapely.points([x], [50]), crs=4326)


@pytest.mark.parametrize("command", ["index", "cover --mode overlap"])
def test_what_one_file_says_is_not_claimed_for_the_others(cli, command):
    Path("parts").mkdir()
    two_geometries(1, 3857).to_parquet("parts/a.parquet", write_covering_bbox=True)
    two_geometries(2, 3857).to_parquet("parts/b.parquet")
    cli(command, "parts -o out.parquet --level 9")
    found = geopandas.read_parquet("out.parquet")
    assert found.other.crs == 3857 and found.other.x.tolist() == [1, 2]
    assert b"covering" not in (geo := pq.read_schema("out.parquet").metadata[b"geo"])
    assert "bbox" not in json.loads(geo)["columns"]["other"]
    two_geometries(2, 4326).to_parquet("parts/b.parquet", write_covering_bbox=True)
    assert "'other' of parts/b.parquet has another CRS" in cli(
        command, "parts -o x.parquet --level 9", fails=True
    )


def test_python_keeps_a_second_geometry(cli):
    frame = two_geometries(1, 3857)
    frame.to_parquet("a.parquet")
    assert healpoly.index_points("a.parquet", 5).other.equals(frame.other)
    covered = healpoly.cover_features(frame.set_geometry("other"), 5, mode="overlap")
    assert covered["geometry"][:1].equals(frame.geometry) and covered.active_geometry_name == "geometry_2"
