"""The generated functions give the library's answers in each database."""

import duckdb
import healpy
import numpy as np
import pandas as pd
import psycopg
import pytest
from helpers import awkward_points, uniform_points

from healpoly import Grid
from healpoly._sql.script import script

# An odd p, a k above 1, ids that fill all 63 bits, another planet, and a grid of one level.
GRIDS = [
    Grid(),
    Grid(3, 0),
    Grid(5, 1, 3),
    Grid(4, 3, 1, "sphere"),
    Grid(7, 5, 163, "mars"),
    Grid(3, 0, 10**9),
]
BRUSSELS = 394553150557650944


class Database:
    def __init__(self, dialect, connection):
        self.dialect, self.connection = dialect, connection
        connection.execute(script(Grid(), dialect))

    def define(self, grid):
        self.connection.execute(script(grid, self.dialect))

    def one(self, expression):
        return self.connection.execute(f"SELECT {expression}").fetchall()[0][0]

    def columns(self, expressions, **arrays):
        """The expressions' values for the rows of these arrays."""
        frame = pd.DataFrame(arrays).reset_index(names="place")
        if self.dialect == "postgres":
            types = {name: "float8" if frame[name].dtype == float else "int8" for name in frame}
            types = {name: "int4" if name == "level" else kind for name, kind in types.items()}
            given = ", ".join(f"%b::{kind}[]" for kind in types.values())
            source, values = f"unnest({given}) AS t({', '.join(frame)})", [frame[n].tolist() for n in frame]
        else:
            self.connection.register("given", frame)
            source, values = "given", None
        rows = self.connection.execute(
            f"SELECT {expressions} FROM {source} ORDER BY place", values
        ).fetchall()
        return [list(column) for column in zip(*rows)]


@pytest.fixture(params=["duckdb", "duckdb1", "postgres"])
def database(request):
    if request.param == "duckdb" and duckdb.__version__.startswith("1."):
        pytest.skip("this dialect needs DuckDB 2")
    connection = request.getfixturevalue("postgres") if request.param == "postgres" else duckdb.connect()
    return Database(request.param, connection)


def hard_points(grid):
    """On and beside edges, corners and poles; tiny and huge longitudes; and anywhere."""
    random = np.random.default_rng(1)
    lon, lat = awkward_points(Grid(grid.n, grid.p, 1, grid.ellipsoid))
    chosen = random.random(len(lon)) < (0.25 if grid == Grid() else 0.03)
    cells = grid.cell(*uniform_points(500), random.integers(0, grid.max_level + 1, 500))
    extreme = np.outer([1, -1], [0, 5e-324, 1e-320, 1e-300, 1e-101, 1e-99, 1e-17, 720, 1e9 + 0.1, 2.0**40])
    parts = [
        (lon[chosen], lat[chosen]),
        grid.corners(cells),
        np.meshgrid(extreme, [-90, np.nextafter(90, 0), -60, -5e-324, 0, 1e-300, 20, 90]),
        uniform_points(2000, seed=2),
    ]
    return (np.concatenate([np.ravel(part) for part in side]) for side in zip(*parts))


@pytest.mark.parametrize("grid", GRIDS, ids=str)
def test_every_function_equals_the_library_bit_for_bit(database, grid):
    database.define(grid)
    lon, lat = hard_points(grid)
    levels = np.arange(len(lon)) % (grid.max_level + 1)
    calls = f"healpoly_cell(lon, lat, {grid.max_level}), healpoly_cell(lon, lat, level)"
    leaves, cells = database.columns(calls, lon=lon, lat=lat, level=levels)
    assert leaves == grid.cell(lon, lat, grid.max_level).tolist()
    assert cells == grid.cell(lon, lat, levels).tolist()

    last = grid.num_cells(grid.max_level) - 1
    cells = np.r_[cells[-3000:], grid.from_nested([0, last], grid.max_level)]
    coarser = np.random.default_rng(3).integers(0, grid.level(cells) + 1)
    calls = ", ".join(f"healpoly_{name}(cell)" for name in ("level", "low", "high", "lon", "lat", "token"))
    found = database.columns(f"{calls}, healpoly_parent(cell, level)", cell=cells, level=coarser)
    expected = [grid.level(cells), *grid.id_range(cells), *grid.center(cells), grid.to_token(cells)]
    assert found == [each.tolist() for each in (*expected, grid.parent(cells, coarser))]


def test_cells_on_a_sphere_are_healpys(database):
    database.define(Grid(ellipsoid="sphere"))
    lon, lat = uniform_points(3000)
    (nested,) = database.columns("healpoly_cell(lon, lat, 12) >> 35", lon=lon, lat=lat)
    assert nested == healpy.ang2pix(2**12, lon, lat, nest=True, lonlat=True).tolist()


def test_calls_nest_and_take_literals(database):
    cell = "healpoly_cell(4.35, 50.85, 20)"
    assert (
        database.one(f"healpoly_token(healpoly_parent({cell}, healpoly_level({BRUSSELS})))") == "c00x22330313"
    )
    assert database.one("healpoly_cell(4, 50, 8)") == Grid().cell(4, 50, 8)
    lon, lat = (each.ravel().tolist() for each in Grid().corners(Grid().cell(*uniform_points(5), 9)))
    rows = ", ".join(f"({place}, {x!r}, {y!r})" for place, (x, y) in enumerate(zip(lon, lat)))
    decimals = f"SELECT healpoly_cell(x, y, 29) FROM (VALUES {rows}) AS t(place, x, y) ORDER BY place"
    assert database.connection.execute(decimals).fetchall() == [(c,) for c in Grid().cell(lon, lat, 29)]


def test_what_is_missing_gives_no_cell(database):
    nothing = ["NULL", "'NaN'::float8", "'Infinity'::float8", "'-Infinity'::float8"]
    calls = [f"cell({each}, 50, 8)" for each in nothing] + [f"cell(4, {each}, 8)" for each in nothing]
    calls += ["cell(4, 50, NULL)", "parent(0, 3)", "parent(NULL, 3)", f"parent({BRUSSELS}, NULL)"]
    calls += [
        f"{name}({no})" for name in ("level", "low", "high", "lon", "lat", "token") for no in (0, "NULL")
    ]
    assert {call: database.one(f"healpoly_{call}") for call in calls} == dict.fromkeys(calls)
    lat = np.array([50.85, np.inf, np.nan, 50.85])
    assert database.columns("healpoly_cell(4.35, lat, 8)", lat=lat) == [[BRUSSELS, None, None, BRUSSELS]]


def test_bad_input_is_an_error_that_names_it(database):
    for call, cause in {
        "cell(50, 90.000001, 8)": "latitude 90.000001 is beyond 90 degrees. Longitude comes first",
        "cell(50, -120, 8)": "latitude -120",
        "cell(1e300, 0, 8)": "is no angle",
        "cell(4, 50, 30)": "level is 30: give a whole number from 0 to 29",
        "cell(4, 50, -1)": "level is -1",
        f"parent({BRUSSELS}, 9)": "is coarser than level 9",
        "level(2)": "2 is not a cell of the grid n4p2k1-WGS84",
        f"lon({2**63 - 1})": "is not a cell",
        f"token({-(2**63)})": "is not a cell",
        f"low({BRUSSELS}::float8)": "cannot be a float|does not exist",
    }.items():
        with pytest.raises((duckdb.Error, psycopg.Error), match=cause):
            database.one(f"healpoly_{call}")


def test_two_grids_live_side_by_side(database, cli):
    database.connection.execute("CREATE SCHEMA IF NOT EXISTS geo")
    database.connection.execute(cli(f"sql --dialect {database.dialect} --grid n5p1k3 --prefix geo.five"))
    assert database.one("geo.five_cell(4.35, 50.85, 8)") == Grid(5, 1, 3).cell(4.35, 50.85, 8)
    assert database.one("healpoly_cell(4.35, 50.85, 8)") == BRUSSELS


def test_the_command_refuses_what_it_cannot_write(cli):
    assert "has triangles" in cli("sql --dialect duckdb --grid n4p0tri -o cells.sql", fails=True)
    for prefix in ("my-grid", "1st", "x" * 57):
        assert "cannot start a name" in cli("sql --dialect postgres --prefix", prefix, fails=True)
    cli("sql --dialect duckdb -o cells.sql")
    assert "--overwrite" in cli("sql --dialect postgres -o cells.sql", fails=True)


def test_a_level_may_be_of_any_whole_type(database):
    for level in ("8::int2", "8::int4", "8::int8", "(SELECT 7 + count(*))", "'8'"):
        assert database.one(f"healpoly_parent(healpoly_cell(4.35, 50.85, {level}), {level})") == BRUSSELS
    with pytest.raises((duckdb.Error, psycopg.Error), match="level"):
        database.one("healpoly_cell(4.35, 50.85, 8.5::float8)")


@pytest.mark.parametrize("dialect", ["duckdb", "duckdb1"])
def test_duckdb_folds_the_macros_and_partitions_by_them(dialect, tmp_path):
    connection, file = Database(dialect, duckdb.connect()).connection, f"'{tmp_path}/points.parquet'"
    connection.execute(f"COPY (SELECT 4.35 AS x, {BRUSSELS} AS cell FROM range(3)) TO {file}")
    cell = "healpoly_cell(x, 50.85, 8)"
    query = f"SELECT {cell} AS c, healpoly_level(c), count(*) OVER (PARTITION BY {cell}) FROM {file}"
    assert connection.execute(query).fetchall() == [(BRUSSELS, 8, 3)] * 3
    query = f"SELECT x FROM {file} WHERE cell BETWEEN healpoly_low({BRUSSELS}) AND healpoly_high({BRUSSELS})"
    assert '"FILTER"' not in connection.execute(f"EXPLAIN (FORMAT json) {query}").fetchone()[1]
