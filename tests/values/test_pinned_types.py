"""A pinned column has one type in every file, and a column that is not used stops no run."""

import geopandas
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import healpoly as hp

pytestmark = pytest.mark.filterwarnings("error::healpoly.HealpolyWarning")

PINS = "--type zip:text --type price:number --type beds:integer --type day:time"


def points(**columns):
    return pd.DataFrame({"lon": 4.5, "lat": 50.5, **columns})


@pytest.mark.parametrize("sort", ["", "--sort"])
def test_every_days_index_has_the_same_types(cli, tmp_path, sort):
    days = ["1000,5,2,2020-01-05", "0035,$5.50,2.0,31.01.2020", ",,,", None]
    for number, row in enumerate(days):
        rows = "" if row is None else f"4.5,50.5,{row}\n"
        (tmp_path / f"{number}.csv").write_text(f"lon,lat,zip,price,beds,day\n{rows}")
        cli(f"index {number}.csv --level 9 -o {number}.parquet {sort} {PINS}")
        types = pq.read_schema(f"{number}.parquet")
        assert [types.field(name).type for name in ("zip", "price", "beds", "day")] == [
            *(pa.string(), pa.float64(), pa.int64(), pa.timestamp("us"))
        ]
    row = pd.read_parquet("1.parquet").iloc[0]
    assert [row.zip, row.price, row.beds, row.day] == ["0035", 5.5, 2, pd.Timestamp(2020, 1, 31)]


def test_a_folders_conflict_names_a_cure_that_works_and_matters_only_in_a_used_column(cli, tmp_path):
    (tmp_path / "days").mkdir()
    for day, code in enumerate([1000, "0035", 2000.0], 1):
        points(zip=[code], time=pd.Timestamp(2026, 1, day)).to_parquet(f"days/{day}.parquet")
    cli("bin days --level 3 --every day -o a.csv")
    assert "--type zip:text" in cli("bin days --level 3 --by zip -o b.csv", fails=True)
    cli("bin days --level 3 --by zip -o b.parquet --type zip:text")
    assert hp.read_cells("b.parquet").zip.tolist() == ["0035", "1000", "2000"]
    assert hp.index_points(hp.scan("days", types={"zip": "text"}), 3).zip.tolist() == ["1000", "0035", "2000"]


def test_an_unused_column_of_polygons_stops_nothing(tmp_path):
    for day, code in enumerate([1000, "0035"]):
        plot = geopandas.GeoDataFrame(
            {"zip": [code], "people": 3}, geometry=[shapely.box(4, 50, 5, 51)], crs=4326
        )
        plot.to_parquet(tmp_path / f"{day}.parquet")
    assert hp.bin_features(tmp_path, 3, agg={"people": "sum"}).people_sum.sum() == pytest.approx(6)
    assert hp.Grid().cover(tmp_path, 8).area > 0


def test_pinned_text_stays_text_in_categories_cells_and_queries(cli):
    points(zip=["1000", "980"]).to_csv("in.csv", index=False)
    pinned = hp.scan("in.csv", types={"ZIP": "text"})
    cells = hp.bin_points(pinned, 3, by="zip")
    assert cells.zip.tolist() == ["1000", "980"]
    hp.write_cells(cells, "cells.csv")
    assert hp.read_cells(hp.scan("cells.csv", types={"zip": "text"})).zip.tolist() == ["1000", "980"]
    cli("index in.csv --level 12 --sort -o index.parquet")
    found = hp.query(hp.scan("index.parquet", types={"zip": "text"}, where="zip<5"), (4, 50, 5, 51))
    assert found.zip.tolist() == ["1000"]


def test_a_value_that_does_not_fit_is_a_bad_row_but_only_where_it_is_used(cli):
    points(beds=["1", "2.5", "3"]).to_csv("in.csv", index=False)
    command = "bin in.csv --level 3 --type beds:integer --overwrite -o"
    assert "line 3: '2.5' in column 'beds' is no integer" in cli(command, "a.csv --agg beds:sum", fails=True)
    assert "Skipped 1 invalid row" in cli(command, "a.csv --agg beds:sum --skip-invalid")
    assert "Read 3 rows" in cli(command, "a.csv")
    assert "there is no column 'bed'" in cli("bin in.csv --level 3 --type bed:text -o b.csv", fails=True)
    assert "number, integer, text, time" in cli("bin in.csv --level 3 --type beds:int -o b.csv", fails=True)


@pytest.mark.parametrize("ending", ["csv", "parquet", "gpkg"])
@pytest.mark.parametrize(
    "options",
    [
        "",
        "--every day",
        "--every hour-of-day --time day",
        "--every quarter --time Y,M",
        "--every year --time-format epoch",
        "--by kind --agg price:sum,mean,min,median,std,mode,nunique,count,p90",
        "--where price<5 --where kind=flat --where day>=2020 --weights price",
        "--agg price:max --type price:number --type day:time --every month",
    ],
)
def test_a_day_without_rows_gives_the_usual_columns(cli, tmp_path, ending, options):
    header = "lon,lat,day,Y,M,kind,price\n"
    (tmp_path / "none.csv").write_text(header)
    (tmp_path / "some.csv").write_text(header + "4,50,2020-01-05 07:40,2020,1,flat,$2\n")
    assert "arning" not in cli(f"bin none.csv --level 3 -o none_out.{ending} {options}")
    cli(f"bin some.csv --level 3 -o some_out.{ending} {options}")
    empty, usual = (hp.read_cells(f"{name}_out.{ending}", hp.Grid()) for name in ("none", "some"))
    assert len(empty) == 0 and list(empty) == list(usual)
    for period in {"day", "quarter", "hour_of_day"}.intersection(usual) if ending == "parquet" else ():
        assert pq.read_schema("none_out.parquet").field(period) == pq.read_schema("some_out.parquet").field(
            period
        )


@pytest.mark.parametrize(
    "options", ["--every day --wide", "--agg kind:shares", "--area 5km2 --latitude auto", ""]
)
def test_a_day_without_rows_needs_no_size_and_no_categories(cli, tmp_path, options):
    (tmp_path / "none.csv").write_text("lon,lat,day,kind\n")
    assert "Read 0 rows" in cli(f"bin none.csv -o out.parquet {options}")
