"""The functions and ``cover --ranges`` at work on tables."""

import re
import shutil
import subprocess
import textwrap

import duckdb
import numpy as np
import pandas as pd
import pytest
from helpers import DATA, ROOT, uniform_points
from postgres_server import postgres_programs

from healpoly import Grid, cover_features
from healpoly._sql.script import script


def test_the_manuals_session_runs_in_psql_and_its_join_uses_the_b_tree(
    postgres, postgres_address, cli, tmp_path, cities, countries
):
    page = (ROOT / "docs/databases.md").read_text("utf-8")
    shutil.copytree(DATA, tmp_path / "data")
    for line in re.findall("^healpoly (.*)", page, re.MULTILINE):
        cli(line)
    *statements, plan = map(textwrap.dedent, re.findall(r"\n\n((?:    .*\n)+)", page))
    psql = [postgres_programs() / "psql", "--no-psqlrc", "-qAt", "--set=ON_ERROR_STOP=1", postgres_address]
    done = subprocess.run(psql, input="".join(statements), capture_output=True, encoding="utf-8")
    assert (done.stderr, done.stdout) == ("", plan) and "Index Cond: ((cell >= " in plan

    join = statements[-1].partition("EXPLAIN (COSTS OFF)")[2]
    belgium = Grid().cover(countries.set_index("name").geometry["Belgium"], 8)
    inside = cities[belgium.contains(Grid().cell(cities.longitude, cities.latitude, 20))]
    assert sorted(name for (name,) in postgres.execute(join)) == sorted(inside["name"]) != []


def test_postgres_takes_the_functions_in_indexes_and_parallel_plans(postgres):
    postgres.execute(script(Grid(), "postgres"))
    assert postgres.execute("SHOW is_superuser").fetchone() == ("off",)
    marks = postgres.execute("SELECT provolatile, proparallel FROM pg_proc WHERE proname LIKE 'healpoly%'")
    assert marks.fetchall() == [("i", "s")] * 10
    postgres.execute("""
        CREATE TABLE points AS SELECT i % 360 AS lon, i % 89 AS lat FROM generate_series(1, 5000) AS i;
        CREATE INDEX by_cell ON points (healpoly_cell(lon, lat, 9));
        ANALYZE points;
        SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0""")

    def plan(query):
        return str(postgres.execute(f"EXPLAIN ANALYZE {query}").fetchall())

    assert "by_cell" in plan("SELECT * FROM points WHERE healpoly_cell(lon, lat, 9) = healpoly_cell(5, 5, 9)")
    assert "Parallel Seq Scan" in plan("SELECT max(healpoly_cell(lon, lat, 12)) FROM points")


@pytest.mark.parametrize("mode", ["center", "overlap", "within"])
def test_ranges_hold_just_the_cells_of_each_feature(cli, countries, mode, recwarn):
    grid, name = Grid(5, 1, 3), "ranges.csv"
    said = cli(
        "cover", DATA / "countries.geojson", f"-o {name} --grid {grid} --level 4 --mode {mode} --ranges"
    )
    ranges = duckdb.read_csv(name).df()
    assert list(ranges) == [*countries.columns.drop("geometry"), "low", "high"]
    assert f"Wrote {len(ranges):,} ranges" in said
    cells = cover_features(countries, 4, grid, mode, geometry=False)
    assert len(ranges) < len(cells)

    leaves = np.r_[grid.cell(*uniform_points(5000), grid.max_level), ranges.low, ranges.high]
    leaves = np.r_[leaves, leaves - 2, leaves + 2]
    points = pd.DataFrame({"leaf": leaves[grid.is_valid(leaves)]})
    database = duckdb.connect()
    database.register("points", points)
    database.register("ranges", ranges)
    found = database.sql("SELECT name, leaf FROM points JOIN ranges ON leaf BETWEEN low AND high").fetchall()
    expected = points.assign(cell=grid.parent(points.leaf, 4)).merge(cells, on="cell")
    assert sorted(found) == sorted(zip(expected["name"], expected.leaf))


def test_ranges_refuse_to_lose_anything(cli, tmp_path):
    (tmp_path / "tides.csv").write_text("lon,lat,High\n4,51,3.5\n")
    assert "column 'High' already" in cli("cover tides.csv -o out.csv --level 4 --ranges", fails=True)
    assert "write a .csv" in cli("cover tides.csv -o out.geojson --level 4 --ranges", fails=True)
    assert "only one of" in cli("cover tides.csv -o out.csv --level 4 --ranges --compact", fails=True)


def test_ranges_need_no_attributes_and_may_be_none(cli, tmp_path):
    (tmp_path / "in.csv").write_text("lon,lat\n4,51\n")
    cli("cover in.csv -o some.csv --level 4 --ranges")
    cli("cover in.csv -o some.parquet --level 4 --ranges")
    assert pd.read_parquet("some.parquet").low.equals(pd.read_csv("some.csv").low)
    low, high = Grid().id_range(Grid().cell(4, 51, 4))
    assert pd.read_csv("some.csv")[["low", "high"]].to_numpy().tolist() == [[low, high]]
    assert "1 feature got no cell" in cli("cover in.csv -o none.csv --level 4 --ranges --mode within")
    assert pd.read_csv("none.csv")[["low", "high"]].empty
