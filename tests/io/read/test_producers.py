"""Files as their producers write them, under any name, with every value's meaning."""

import datetime
import json
import os
import sys
import zipfile
from pathlib import Path

import duckdb
import geopandas
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely
import xlwt
from helpers import run_python

from healpoly import Grid, read_cells
from healpoly._io.read.reader import Input
from healpoly._io.read.source import ReadOptions
from healpoly._io.read.text import records

GRID = Grid()
ROWS = [(4.35, 50.85, 1), (-3.7, 40.42, 2), (151.21, -33.87, 3), (-70.65, -33.45, 4)]
FRAME = pd.DataFrame(ROWS, columns=["lon", "lat", "n"])
POINTS = geopandas.GeoDataFrame(FRAME[["n"]], geometry=shapely.points(FRAME.lon, FRAME.lat), crs=4326)
CELLS = GRID.cell(FRAME.lon, FRAME.lat, 12).tolist()
FEATURES = [
    {"geometry": {"coordinates": [x, y], "type": "Point"}, "properties": {"n": n}, "type": "Feature"}
    for x, y, n in ROWS
]


def lines(heading, row):
    return heading + "".join(row.format(x=x, y=y, n=n) + "\n" for x, y, n in ROWS)


def text(content):
    return lambda path: Path(path).write_text(content, "utf-8")


def archive(members):
    def write(path):
        with zipfile.ZipFile(path, "w") as packed:
            for name, content in members.items():
                packed.writestr(name, content)

    return write


def zipped_shapefile(stem, spell=str.lower):
    def write(path):
        POINTS.to_file("plain.shp")
        parts = {stem + spell(part.suffix): part.read_bytes() for part in Path().glob("plain.*")}
        archive({**parts, "request.txt": "GetFeature"})(path)

    return write


def darwin_core(attributes, fields, content):
    meta = f"""<archive xmlns="http://rs.tdwg.org/dwc/text/"><core fieldsTerminatedBy="\\t" {attributes}>
        <files><location>occurrence.txt</location></files>{fields}</core></archive>"""
    return archive({"meta.xml": meta, "verbatim.txt": "x\ty\n1\t2\n", "occurrence.txt": content})


def old_workbook(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("points")
    for number, row in enumerate([["A title"], ["lon", "lat", "n"], *ROWS]):
        for place, value in enumerate(row):
            sheet.write(number, place, value)
    book.save(path)


def kml(path):
    marks = [
        f"<Placemark><name>{n}</name><Point><coordinates>{x},{y}</coordinates></Point></Placemark>"
        for x, y, n in ROWS
    ]
    folders = [
        f"<Folder><name>{name}</name>{''.join(part)}</Folder>"
        for name, part in (("N", marks[:2]), ("S", marks[2:]))
    ]
    text(
        f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(folders)}</Document></kml>'
    )(path)


def two_sheets(path):
    with pd.ExcelWriter(path) as book:
        FRAME[:2].to_excel(book, sheet_name="N", index=False)
        FRAME[2:].to_excel(book, sheet_name="S", index=False)


TERMS = "".join(
    f'<field index="{place}" term="http://rs.tdwg.org/dwc/terms/{term}"/>'
    for place, term in enumerate(["decimalLongitude", "decimalLatitude", "n"])
)
GPX = '<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>'
NESTED = [{"n": str(n), "place": {"latitude": y, "longitude": x}, "tags": ["a"]} for x, y, n in ROWS]
PANGAEA = (
    "/* DATA:\nComment:\tits position (latitude, longitude)\n" + "\tLATITUDE * GEOCODE\n" * 1200 + "*/\n"
)
NAMES = ["経度,緯度", "经度,纬度", "經度,緯度", "경도,위도", "Долгота,Широта", "خط الطول,خط العرض"]

# The file's name, its writer, the column that sums to 10, and the options that it needs.
FILES = [
    ("sorted.geojsonl", text("\n".join(map(json.dumps, FEATURES))), "n", ""),
    ("marked.json", text("".join(f"\x1e{json.dumps(each, indent=1)}\n" for each in FEATURES)), "n", ""),
    ("features.json", text(json.dumps(FEATURES)), "n", ""),
    ("pangaea.tab", text(lines(PANGAEA + "Latitude\tLongitude\tn\n", "{y}\t{x}\t{n}")), "n", ""),
    (
        "units.csv",
        text(lines("lat,lon,n,salt\ndegrees_north,degrees_east,1,1e-3\n", "{y},{x},{n},3")),
        "n",
        "",
    ),
    ("hxl.csv", text(lines("lat,lon,n\n#geo+lat,#geo+lon,#affected\n", "{y},{x},{n}")), "n", ""),
    ("portal.csv", text(lines("n,Location 1\n", '{n},"({y}, {x})"')), "n", ""),
    ("address.csv", text(lines("n,Location\n", '{n},"1 Main St\nTown (old)\n({y}, {x})"')), "n", ""),
    ("ordered.csv", text(lines("n;lon_lat\n", "{n};{x} {y}")), "n", ""),
    ("pair.csv", text(lines("n,where\n", '{n},"{y},{x}"')), "n", "--lat-lon where"),
    ("pair.json", text(json.dumps([{"n": n, "at": [x, y]} for x, y, n in ROWS])), "n", "--lon-lat at"),
    (
        "pair.parquet",
        pd.DataFrame([{"n": n, "at": [x, y]} for x, y, n in ROWS]).to_parquet,
        "n",
        "--lon-lat at",
    ),
    ("geonames.txt", text(lines("", "7\tSan José\t{y}\t{x}\t{n}")), "column5", "--lon 4 --lat 3"),
    ("soundings.xyz", text(lines("", "{x}\t{y}\t  {n}")), "column3", "--lon 1 --lat 2"),
    ("savetxt.dat", text(lines("# made today\n", "{x:.18e} {y:.18e} {n}")), "column3", "--lon 1 --lat 2"),
    ("aligned.txt", text(lines("     lon      lat  n\n", "{x:8} {y:8} {n:2}")), "n", ""),
    ("remarked.txt", text(lines("# a survey\n# lon lat n name\n", '{x} \t{y} {n} "a b"')), "n", ""),
    (
        "gbif.zip",
        darwin_core(
            'ignoreHeaderLines="1" fieldsEnclosedBy=""',
            "",
            lines("lon\tlat\tn\tnote\n", '{x}\t{y}\t{n}\t"open'),
        ),
        "n",
        "",
    ),
    ("terms.zip", darwin_core("", TERMS, lines("", "{x}\t{y}\t{n}")), "n", ""),
    ("shape.zip", zipped_shapefile("stops"), "n", ""),
    ("upper.zip", zipped_shapefile("a!b/Ü;1", str.upper), "n", ""),
    ("two.zip", archive({"a.csv": FRAME[:2].to_csv(), "b.csv": FRAME[2:].to_csv()}), "n", "--all-layers"),
    (
        "track.gpx",
        text(lines(GPX, '<trkpt lat="{y}" lon="{x}"><ele>{n}</ele></trkpt>') + "</trkseg></trk></gpx>"),
        "ele",
        "",
    ),
    ("all.kml", kml, "Name", "--all-layers"),
    ("both.kml", kml, "Name", "--layer N --layer S"),
    ("sheets.xlsx", two_sheets, "n", "--all-layers"),
    *(
        (f"names{place}.csv", text(lines(f"{names},n\n", "{x},{y},{n}")), "n", "")
        for place, names in enumerate(NAMES)
    ),
    ("records.json", lambda path: FRAME.to_json(path, orient="records", indent=1), "n", ""),
    ("records.jsonl", lambda path: FRAME.to_json(path, orient="records", lines=True), "n", ""),
    ("records.jsonl.gz", lambda path: FRAME.to_json(path, orient="records", lines=True), "n", ""),
    ("answer.json", text(json.dumps({"count": 4, "results": NESTED})), "n", ""),
    ("pandas.feather", FRAME.to_feather, "n", ""),
    ("geopandas.feather", POINTS.to_crs(3857).to_feather, "n", ""),
    ("polars.arrows", pl.DataFrame(FRAME).write_ipc_stream, "n", ""),
    ("old.xls", old_workbook, "n", ""),
]


def assert_read_right(cli, path, column="n", options=""):
    cli("bin", Path(path), f"-o out.parquet --level 12 --agg {column}:sum --overwrite", options)
    found = pd.read_parquet("out.parquet")
    assert dict(zip(found.cell, found[f"{column}_sum"])) == dict(zip(CELLS, FRAME.n))
    cli("index", Path(path), "-o rows.parquet --level 12 --overwrite", options)
    assert pd.read_parquet("rows.parquet").cell.tolist() == CELLS


@pytest.mark.parametrize(("name", "write", "column", "options"), FILES, ids=[each[0] for each in FILES])
def test_a_producers_file(cli, name, write, column, options):
    write(name)
    assert_read_right(cli, name, column, options)
    if options:
        cure = "--lon 1 --lat 2" if "--lon " in options else options.split()[0]
        assert cure in cli(f"bin {name} -o other.csv --level 3", fails=True)


@pytest.mark.parametrize("name", ["sorted.geojsonl", "records.jsonl"])
def test_lines_too_many_to_parse_at_once(cli, monkeypatch, name):
    next(write for each, write, *_ in FILES if each == name)(name)
    Path(name).write_text(Path(name).read_text() + "\n" * 1000)
    monkeypatch.setattr(records, "LARGEST_PARSED", 1000)
    assert_read_right(cli, name)


@pytest.mark.parametrize(
    "ending", ["gpkg", "shp", "SHP", "fgb", "geojson", "parquet", "feather", "csv", "csv.gz"]
)
@pytest.mark.parametrize("stem", ["new!x", "q;1", "~", "a b#%20[1]", "zip:x", "é{}", os.fsdecode(b"\xe9")])
def test_any_name(cli, stem, ending):
    if sys.platform != "linux" and not (stem.isprintable() and ":" not in stem):
        pytest.skip("the system does not allow this name")
    plain = f"x.{ending.lower()}"
    writers = {
        "parquet": POINTS.to_parquet,
        "feather": POINTS.to_feather,
        "csv": FRAME.to_csv,
        "csv.gz": FRAME.to_csv,
    }
    writers.get(
        ending,
        lambda path: POINTS.to_file(path, SPATIAL_INDEX="NO") if ending == "fgb" else POINTS.to_file(path),
    )(plain)
    Path(stem).mkdir()
    for part in Path().glob("x.*"):
        part.rename(Path(stem, stem + (part.name[1:].upper() if ending.isupper() else part.name[1:])))
    assert_read_right(cli, Path(stem, f"{stem}.{ending}"))


@pytest.mark.parametrize("ending", ["csv", "parquet", "json"])
def test_words_for_missing_values(cli, ending):
    frame = FRAME.assign(seen=["1", "X", "3", "X"], depth=[-999.0, 2, 3, 4], lat=[1, 2, 3, -999])
    getattr(frame, f"to_{ending}")(f"in.{ending}", **({"orient": "records"} if ending == "json" else {}))
    run = f"bin in.{ending} -o out.csv --level 12 --agg seen:sum --agg depth:sum --missing -999"
    assert "--missing X" in cli(run, fails=True)
    assert "1 row without coordinates" in cli(run, "--missing X")
    assert pd.read_csv("out.csv")[["count", "seen_sum", "depth_sum"]].sum().tolist() == [3, 4, 5]


def test_layers_keep_their_names_and_a_wrong_one_is_refused(cli):
    kml("in.kml")
    cli("index in.kml -o out.csv --level 3 --all-layers")
    assert pd.read_csv("out.csv").layer.tolist() == ["N", "N", "S", "S"]
    assert "'N', 'S'" in cli("bin in.kml -o bad.csv --level 3 --layer N --layer W", fails=True)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("7\tSan José\t1\t2\n", "", "from 1 to 4"),
        ("lon,lat\n1,2\n", "--layer a --layer b", "no layers"),
        ("lon lat n\n1 2 3\n1 2 3\n1 3\n", "", "line 4 has 2 fields"),
        ('n,at\n1,"1,2"\n2,7\n', "--lat-lon at", "line 3"),
        ('{"lon": 1, "lat": 2}\n{"lon": 1, "lat"\n', "", "not valid JSON"),
    ],
)
def test_a_faulty_row_is_not_guessed_at(cli, content, options, message):
    text(content)("in.txt")
    assert message in cli("bin in.txt -o out.csv --level 3", options, fails=True)


def indexed(cli, name):
    cli(f"index {name} -o out.parquet --level 3 --overwrite")
    return pq.read_table("out.parquet")


def test_int96_dates_do_not_wrap(cli):
    dates = [datetime.datetime(year, 12, 31) for year in (1, 1600, 2020, 9999)]
    table = pa.table(FRAME).append_column("until", pa.array(dates))
    pq.write_table(table, "in.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    assert indexed(cli, "in.parquet")["until"].to_pylist() == dates
    table = pa.table(FRAME).append_column("at", pa.array([1] * 4, pa.timestamp("ns")))
    pq.write_table(table, "in.parquet", use_deprecated_int96_timestamps=True)
    assert "whole microseconds" in cli("index in.parquet -o out.csv --level 3")


@pytest.mark.parametrize("ending", ["gpkg", "fgb"])
@pytest.mark.parametrize("zone", [None, "UTC", "+05:30", "Europe/Brussels"])
def test_times_through_gdal_keep_their_meaning(cli, ending, zone):
    times = pd.date_range("2020-01-01 12:00", periods=4, freq="90D", tz=zone)
    POINTS.assign(at=times).to_file(f"in.{ending}")
    assert indexed(cli, f"in.{ending}").sort_by("n")["at"].to_pylist() == list(times)


@pytest.mark.parametrize("ids", [[7, 9, 30, 2], [7, 7, None, 0], ["a", "b", "c", "d"], [-1, 2**60, 3, 4]])
@pytest.mark.parametrize("own", [{}, {"id": "other"}])
def test_geojson_ids_survive(cli, ids, own):
    features = [{**feature, "id": each, "properties": own} for feature, each in zip(FEATURES, ids)]
    text(json.dumps({"type": "FeatureCollection", "features": features}))("in.geojson")
    assert indexed(cli, "in.geojson")["id_2" if own else "id"].to_pylist() == ids


def test_stored_fids_survive_and_row_numbers_do_not_appear(cli):
    POINTS.assign(fid=[10, 20, 30, 45]).to_file("in.gpkg")
    assert indexed(cli, "in.gpkg")["fid"].to_pylist() == [10, 20, 30, 45]
    POINTS.to_file("in.shp")
    assert set(indexed(cli, "in.shp").column_names) == {"n", "geometry", "cell"}
    cli("bin in.gpkg -o cells.gpkg --level 3")
    assert "fid" not in read_cells("cells.gpkg")


def one_cell(cli, values, statistics, **options):
    text("lon,lat,v\n" + "".join(f"1,2,{value}\n" for value in values))("in.csv")
    said = cli(f"bin in.csv -o out.parquet --level 0 --overwrite --agg v:{statistics}", **options)
    return (
        said
        if options
        else [pq.read_table("out.parquet")[f"v_{each}"][0].as_py() for each in statistics.split(",")]
    )


def test_times_in_text_go_by_time(cli):
    times = ["2020-01-01T12:00:00+09:00", "2020-01-01 05:00Z", "", "2020-01-01T02:00:00.0-0800"]
    hours = [datetime.datetime(2020, 1, 1, hour, tzinfo=datetime.timezone.utc) for hour in (3, 10, 6, 5)]
    assert one_cell(cli, times, "min,max,mean,median") == hours
    assert one_cell(cli, ["2020-01-03", "2020-01-01"], "mean") == [datetime.datetime(2020, 1, 2)]
    assert "line 2" in one_cell(cli, [times[0], "2020-01-01T05:00"], "mean", fails=True)
    assert "write all alike" in one_cell(cli, [times[0], "2020-01-01T05:00"], "min", fails=True)


@pytest.mark.parametrize(
    "start", ["123456789012345678", "923456789012345678", "1234567890.12345678", "0.123456789012345678"]
)
def test_long_numbers_in_text_do_not_merge(cli, start):
    assert one_cell(cli, [start + "1", start + "2", "7.5"], "nunique") == [3]
    if "." not in start:
        assert list(map(str, one_cell(cli, [start + "1", start + "2"], "min,max"))) == [
            start + "1",
            start + "2",
        ]


def test_long_numbers_are_ordered_as_numbers(cli):
    assert one_cell(cli, ["999", "NA", "1234567890123456789"], "max") == [1234567890123456789]
    assert one_cell(cli, ["9.123456789012345678", "10.5"], "max") == [10.5]


def geometry_of(path):
    with Input(path, ReadOptions()) as input:
        geo = json.loads(input.first.schema.metadata[b"geo"])
    return geo["columns"][geo["primary_column"]]


@pytest.mark.parametrize("code", [3857, 4979, 4978])
@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
@pytest.mark.parametrize("write", [pq.write_table, pyarrow.feather.write_feather])
def test_the_crs_of_geoarrow_is_kept(cli, code, encoding, write):
    write(pa.table(POINTS.set_crs(code, allow_override=True).to_arrow(geometry_encoding=encoding)), "in")
    assert pyproj.CRS(geometry_of("in")["crs"]).to_epsg() == code


@pytest.mark.parametrize("write", [pq.write_table, pyarrow.feather.write_feather])
@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
@pytest.mark.parametrize("code", [3857, 4979, 4978])
def test_geoarrow_points_find_their_cells(cli, code, encoding, write):
    raised = POINTS.set_geometry(POINTS.force_3d(0)).set_crs(4979, allow_override=True)
    write(pa.table(raised.to_crs(code).to_arrow(geometry_encoding=encoding)), "in")
    assert_read_right(cli, "in")


def test_parquets_own_geometry_keeps_its_crs_and_edges(cli):
    # In a process of its own, since the import registers types for good.
    run_python(
        """
import geoarrow.pyarrow as ga, pyarrow as pa, pyarrow.parquet as pq, pyproj
points = ga.as_wkb(["POINT (1 2)"])
for name, array in {
    "code": ga.with_crs(points, "EPSG:3857"),
    "json": ga.with_crs(points, pyproj.CRS(3857)),
    "round": ga.with_edge_type(ga.with_crs(points, "OGC:CRS84"), ga.EdgeType.SPHERICAL),
}.items():
    pq.write_table(pa.table({"place": array}), name, store_schema=False)
"""
    )
    assert [pyproj.CRS(geometry_of(name)["crs"]).to_epsg() for name in ("code", "json")] == [3857, 3857]
    assert geometry_of("round")["edges"] == "spherical" and "crs" not in geometry_of("round")
    values = ", ".join(f"({n}, 'POINT ({x} {y})'::geometry)" for x, y, n in ROWS)
    duckdb.sql(f"copy (from (values {values}) t(n, place)) to 'duck.parquet' (geoparquet_version 'NONE')")
    assert_read_right(cli, "duck.parquet")


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="lists open files through /proc")
@pytest.mark.parametrize("name", ["in.parquet", "in.feather", "in.gpkg", "in.csv.gz", "in.xlsx"])
def test_closing_releases_the_file(cli, name):
    writers = {
        "parquet": FRAME.to_parquet,
        "feather": FRAME.to_feather,
        "gpkg": POINTS.to_file,
        "gz": FRAME.to_csv,
    }
    writers.get(name.split(".")[-1], FRAME.to_excel)(name)
    input = Input(name, ReadOptions())
    assert len(next(input.first.batches()).table) == 4
    input.close()
    input.close()
    assert Path(name).resolve() not in [each.resolve() for each in Path("/proc/self/fd").iterdir()]
