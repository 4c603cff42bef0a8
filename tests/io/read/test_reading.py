"""Files as people save them."""

import csv
import gzip
import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import uniform_points
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from healpoly import Grid, bin_points
from healpoly._api.bin import point_files
from healpoly._io.read import unpacking
from healpoly._io.read.text import delimited

GRID = Grid()
CLEAN = "name,lon,lat,depth\nMünchen,11.575,48.1375,1.5\nRío,-43.25,-22.9,\nSuva,178.5,-18.125,1200\n"
SEMICOLONS = CLEAN.replace(",", ";")
COMMAS = SEMICOLONS.replace(".", ",")
BIN = "--level 20 --agg depth:mean,count,max --by name -o out.csv --overwrite"


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name.replace("_", "."), data)
    return buffer.getvalue()


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def with_header(header):
    return CLEAN.replace("lon,lat", header)


SHEET = [
    ["A title"],
    [],
    *pd.read_csv(io.StringIO(CLEAN))
    .astype(object)
    .replace({np.nan: None})
    .T.reset_index()
    .T.to_numpy()
    .tolist(),
]

VARIANTS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "zip": zipped(points_csv=CLEAN, README_txt="about"),
    "xlsx": workbook([["notes"]], SHEET),
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=;\r\n" + SEMICOLONS,
    "decimal commas": COMMAS,
    "quoted decimal commas": "\n".join('"' + line.replace(";", '","') + '"' for line in COMMAS.splitlines()),
    "thousands": COMMAS.replace("1200", "1.200,0"),
    "spaces in thousands": COMMAS.replace("1200", "1\u202f200"),
    "title": 'Cities by longitude, latitude; 12" maps\n\n# lon, lat in degrees\n' + CLEAN,
    "commented header": "#"
    + CLEAN.replace("name,lon", "lon,name")
    .replace("München,11.575", "11.575,München")
    .replace("Río,-43.25", "-43.25,Río")
    .replace("Suva,178.5", "178.5,Suva"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "empty rows of the right width": CLEAN.replace("\n", "\n,,,\n"),
    "short rows": CLEAN.replace(",\n", "\n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "padding": CLEAN.replace(",", " , "),
    "NA": CLEAN.replace(",\n", ",N/A\n"),
    "names": with_header(" LONG ,Latitude (deg)").replace("depth", "Depth"),
    "darwin core": with_header("decimalLongitude,decimalLatitude"),
    "german": with_header("Längengrad,Breitengrad"),
    "polish": with_header("Długość,Szerokość"),
    "x and y": with_header("X,Y"),
    "prefixes": with_header("stop_lon,stop_lat"),
    "full-width digits": CLEAN.replace("-43.25", "－４３．２５").replace("1200", "１２００"),
    "wkt": "name,WKT,depth\nMünchen,POINT (11.575 48.1375),1.5\n"
    "Río,POINT Z (-43.25 -22.9 3),\nSuva,point(178.5 -18.125),1200\n",
    "letters": CLEAN.replace("11.575,48.1375", "E 11.575,48.1375N").replace("-43.25,-22.9", "43.25°W,22.9 s"),
    "minutes": CLEAN.replace("11.575,48.1375", "11°34'30\"E,48° 8′ 15″ N").replace("-43.25", "-43°15'"),
    "typographic minus": CLEAN.replace("-", "−"),
    "0 to 360": CLEAN.replace("-43.25", "316.75"),
}


def save(name, data):
    Path(name).write_bytes(data.encode() if isinstance(data, str) else data)


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_gives_the_clean_files_result(cli, variant):
    save("in.csv", VARIANTS[variant])
    assert "Read 3 rows" in cli("bin in.csv", BIN)
    found = pd.read_csv("out.csv")
    expected = bin_points(
        pd.read_csv(io.StringIO(CLEAN)), 20, agg={"depth": ["mean", "count", "max"]}, by="name"
    )
    assert (
        np.array_equal(GRID.from_token(found.cell), expected.cell)
        and found.name.tolist() == expected.name.tolist()
    )
    assert np.allclose(found.iloc[:, 2:7], expected.iloc[:, 2:7].astype(float), equal_nan=True)


@pytest.mark.parametrize("variant", ["utf-16", "gzip", "xlsx"])
def test_standard_input(tmp_path, variant):
    command = [sys.executable, "-m", "healpoly", "index", "-", "--level", "3", "-o", tmp_path / "out.csv"]
    subprocess.run(command, input=VARIANTS[variant], check=True)
    assert [row[0] for row in rows_of(tmp_path / "out.csv")] == ["name", "München", "Río", "Suva"]


@pytest.mark.parametrize(
    ("data", "message", "cure"),
    [
        ("lon,lat,x,y\n1,2,3,4\n", "ambiguous", "--lon x --lat y"),
        ("a_lon,a_lat,b_lon,b_lat\n1,2,3,4\n", "ambiguous", "--lon b_lon --lat b_lat"),
        ("o,n\n1,2\n", "'o', 'n'. Name them with --lon and --lat", "--lon o --lat n"),
        ("x,y\n109231,203291\n", "line 2: latitude 203291 is beyond", "--crs EPSG:31370"),
        ("x;y\n109.231;203.291\n", "--decimal", "--crs EPSG:31370 --decimal ,"),
        ("lon,lat,n\n1,2,Łódź\n".encode("cp1250"), "line 2: the text is not UTF-8", "--encoding cp1250"),
        ("lon,lat,n\n1,2,бел\n".encode("cp1251"), "--encoding", "--encoding cp1251"),
        (zipped(a_csv=CLEAN, b_csv=CLEAN), "'a.csv', 'b.csv': choose one with --layer", "--layer b.csv"),
        (workbook(SHEET, SHEET), "choose one with --layer", "--layer Sheet2"),
        ("lon,lat\n1,2\n3,4,5\n", "line 3 has 3 fields", "--skip-invalid"),
        ("lon,lat\n1,2\n51N,4E\n", "line 3: '51N' in column 'lon' is on the other axis", "--skip-invalid"),
        ("lon,lat\n1,2\n1°75',4\n", "impossible minutes", "--skip-invalid"),
        ("lon,lat\n1,2\ninf,4\n", "line 3: longitude inf", "--skip-invalid"),
        ("wkt\nPOINT (1 2)\nPOINT (1)\n", "line 3: 'POINT (1)'", "--skip-invalid"),
    ],
)
def test_what_is_ambiguous_or_bad_names_its_cure(cli, data, message, cure):
    save("in.csv", data)
    known = "--crs EPSG:31370" * ("--decimal" in cure)
    assert message in cli("index in.csv -o out.csv --level 9", known, fails=True)
    cli("index in.csv -o out.csv --level 9", cure)
    assert all(row[-1] for row in rows_of("out.csv")[1:])


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("in.csv", "", "empty"),
        ("in.csv", "1,2\n3,4\n", "needs a header"),
        ("in.csv", 'lon,lat,n\n1,2,a\n1,2,"b\n3,4,c\n', "line 3 opens a quote"),
        ("in.csv", "lon,lat,lat\n1,2,3\n", "ambiguous"),
        ("in.csv", "lon,lat,n\r\n1,2,a\r\n1,2,b\0c\r\n", "line 3 holds a NUL"),
        ("in.csv", bytes(range(256)) * 9, "a format that healpoly does not read"),
        ("in.csv.gz", gzip.compress(CLEAN.encode(), mtime=0)[:-20], "cut short"),
        ("in.zip", zipped(a_csv=CLEAN)[:-30], "damaged"),
        ("in.zip", zipped(a_csv=gzip.compress(b"x")), "another archive"),
        ("in.parquet", b"PAR1 and no more", "damaged"),
        ("in.gpkg", b"not a database", "GDAL cannot read"),
        ("in.geojson", '{"type": "FeatureCollection", "features": [{"type"', "not valid JSON"),
        ("in.xlsx", zipped(**{"xl/workbook_xml": "<"}), "cannot be read"),
    ],
)
def test_broken_files(cli, name, data, message):
    save(name, data)
    assert message in cli(f"bin {name} -o out.csv --level 9 --skip-invalid", fails=True)


def collection(*geometries, kind="Feature"):
    features = [{"type": kind, "properties": {"name": "Köln"}, "geometry": each} for each in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)


POINT = {"type": "Point", "coordinates": [6.96, 50.94]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_geojson_in_any_encoding(cli, encoding):
    save("in.geojson", collection(POINT, None, {**POINT, "coordinates": [None, None]}).encode(encoding))
    assert "2 rows without coordinates" in cli("index in.geojson -o out.csv --level 9")
    found = pd.read_csv("out.csv")
    assert found.name.tolist() == ["Köln"] * 3 and found.cell[0] == GRID.to_token(GRID.cell(6.96, 50.94, 9))


@pytest.mark.parametrize(
    "faulty",
    [
        {**POINT, "coordinates": ["6.96", "50.94"]},
        {**POINT, "type": "Punkt"},
        {"type": "MultiPoint", "coordinates": [[1, 2], [None, 4]]},
        {"type": "GeometryCollection", "geometries": [POINT, {**POINT, "coordinates": [1]}]},
    ],
)
def test_gdal_drops_no_geojson_unsaid(cli, faulty):
    save("in.geojson", collection(POINT, faulty))
    assert "feature 2: its geometry" in cli("cover in.geojson -o out.csv --level 9", fails=True)
    said = cli("cover in.geojson -o out.csv --level 9 --skip-invalid")
    assert "Skipped 1 invalid row" in said and "Read 2 rows. Wrote 1 cell" in said
    save("in.geojson", collection(POINT, kind="feature"))
    assert 'exactly "Feature"' in cli("bin in.geojson -o other.csv --level 9", fails=True)


def test_a_value_of_unknown_mark_is_not_guessed(cli):
    save("in.csv", COMMAS.replace("1200", "1.200"))
    assert "line 4: '1.200' in column 'depth' is ambiguous" in cli("bin in.csv", BIN, fails=True)
    cli("bin in.csv --decimal ,", BIN)
    assert pd.read_csv("out.csv").depth_max.max() == 1200


def test_labels_become_numbers_only_where_all_are(cli):
    save("in.csv", "lon,lat,year,code,country,v\n1,1,2020,0035,NA,9\n1,1,999,35,BE,10\n1,1,999,35,BE,10.0\n")
    cli(
        "bin in.csv -o out.parquet --level 0 --by year",
        "--agg code:nunique,min --agg country:mode --agg v:nunique,max,mode",
    )
    found = pd.read_parquet("out.parquet")
    assert found.year.tolist() == [999, 2020] and found.code_min.tolist() == ["35", "0035"]
    assert found.country_mode.tolist() == ["BE", "NA"] and found.v_nunique.tolist() == [1, 1]
    assert found.v_max.tolist() == found.v_mode.tolist() == [10, 9]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.text(' ,;"\n\r\tab#é0', max_size=8), min_size=5, max_size=25),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.integers(16, 90),
)
def test_text_comes_back_and_lines_are_counted_across_blocks(cli, monkeypatch, texts, line_end, block_size):
    monkeypatch.setattr(delimited, "BLOCK_SIZE", block_size)
    text = f"lon,lat,text{line_end}" + "".join(
        '1,2,"' + each.replace('"', '""') + f'"{line_end}' for each in texts
    )
    save("in.csv", text)
    cli("index in.csv -o out.csv --level 0 --overwrite")
    assert [row[2] for row in rows_of("out.csv")[1:]] == texts
    save("in.csv", f"{text}{line_end}1,north,{line_end}1,2,")
    line = len(io.StringIO(text, newline="").readlines()) + 2
    assert f"line {line}: 'north'" in cli("index in.csv -o out.csv --level 0 --overwrite", fails=True)


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_column_that_changes_type_late(cli, monkeypatch, ending):
    monkeypatch.setattr(delimited, "BLOCK_SIZE", 1000)
    save("in.csv", "lon,lat,late,real,whole\n" + "1,2,7,7,7\n" * 500 + "1,2,seven,7.5,\n")
    cli(f"index in.csv -o out.{ending} --level 3")
    found = pd.read_csv("out.csv") if ending == "csv" else pd.read_parquet("out.parquet")
    assert found.late.tolist() == ["7"] * 500 + ["seven"] and (found.real.sum(), found.whole.sum()) == (
        3507.5,
        3500,
    )
    cli("bin in.csv -o bins.csv --level 3 --by late --agg real:sum,max")
    assert pd.read_csv("bins.csv").real_sum.tolist() == [3500, 7.5]


def test_skipped_and_missing_rows_are_counted_apart(cli):
    save("in.csv", "lon,lat\n1,2\nNA,NA\n,3\nhere,2\n1,95\n")
    said = cli("bin in.csv -o out.csv --level 3 --skip-invalid")
    assert "Skipped 2 invalid rows" in said and "2 rows without coordinates" in said and "Read 5 rows" in said


def test_text_never_becomes_a_formula_sql_or_markup(cli):
    name, texts = '"; DROP TABLE x; --\x1b[31m', ["=1+1", "@SUM(A1)", "-5", "a;=2"]
    pq.write_table(pa.table({"lon": [1] * 4, "lat": [2] * 4, name: texts}), "in.parquet")
    assert "2 of the texts" in cli("index in.parquet -o out.csv --level 3 --sort")
    assert [row[2] for row in rows_of("out.csv")] == [name, "'=1+1", "'@SUM(A1)", "-5", "a;=2"]
    assert '"a;=2"' in Path("out.csv").read_text()
    assert "\x1b" not in cli("bin in.parquet -o bins.csv --level 3 --by other", fails=True)
    save("in.csv", "lon,lat,text\n1,2,=1+1\n1,2, =2\n")
    cli("bin in.csv -o bins.csv --level 3 --by text")
    assert [row[1] for row in rows_of("bins.csv")[1:]] == [" =2", "=1+1"]


def test_limits_refuse_long_lines_and_bombs(cli, monkeypatch):
    save("long.csv.gz", gzip.compress(b"lon,lat\n1,2\n" + b"x" * (40 << 20), 1))
    assert "line 3 is longer than the limit of 16 MiB" in cli(
        "bin long.csv.gz -o out.csv --level 3", fails=True
    )
    monkeypatch.setattr(unpacking, "ALWAYS_ALLOWED", 1 << 20)
    bomb = b"lon,lat\n" + b"1,2\n" * (4 << 20)
    for name, data in (("bomb.gz", gzip.compress(bomb)), ("bomb.zip", zipped(a_csv=bomb))):
        save(name, data)
        assert "200 times its size" in cli(f"bin {name} -o out.csv --level 3", fails=True)


def test_folders_globs_and_row_groups(cli, monkeypatch):
    monkeypatch.setattr(point_files, "ROWS_PER_TASK", 700)
    frame = pd.DataFrame(dict(zip(["lon", "lat"], uniform_points(9000))))
    frame = frame.assign(v=np.arange(9000) % 17, year=np.arange(9000) % 3 + 2020)
    frame.to_parquet("parts", partition_cols=["year"], row_group_size=500)
    Path("parts/_SUCCESS").touch()
    expected = bin_points(frame, 2, agg={"v": ["sum", "std", "median"]}, by="year", geometry=False)
    for points in ("parts", "parts/*/*.parquet"):
        cli("bin", points, "-o out.parquet --level 2 --agg v:sum,std,median --by year --overwrite")
        pd.testing.assert_frame_equal(pd.read_parquet("out.parquet").drop(columns="geometry"), expected)
    cli("index parts -o rows.parquet --level 2")
    assert (
        pd.read_parquet("rows.parquet").groupby("year").v.sum().tolist()
        == frame.groupby("year").v.sum().tolist()
    )

    frame.loc[8000, "lat"] = 91
    frame.to_parquet("parts/other.parquet", row_group_size=500)
    assert "other.parquet: row 8001: latitude 91" in cli("bin parts -o bad.csv --level 2", fails=True)
    frame[["lon", "lat"]][:9].to_parquet("parts/other.parquet")
    assert "lack the columns 'v'" in cli("index parts -o all.csv --level 2")
    assert pd.read_csv("all.csv").v.isna().sum() == 9
