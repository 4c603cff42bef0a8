"""From points to cells inside a database, on one thread, from a table that it already holds."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import duckdb
import h3ronpy.vector
import numpy as np
import psycopg
import pyarrow as pa

from healpoly import Grid
from healpoly._sql.script import script
from tests.postgres_server import postgres_programs, postgres_server

from .inputs import LEVEL, uniform
from .measuring import OURS, Job, faster, race, require, row, within

DUCKDB_ROWS, POSTGRES_ROWS = 1_000_000, 200_000
H3_RESOLUTION = 7  # the nearest in area
# A checksum makes the database work out every id, and keeps their transfer out of the timing.
QUERY = f"SELECT bit_xor(healpoly_cell(lon, lat, {LEVEL})) FROM points"


def rows() -> Iterator[str]:
    lon, lat = uniform(DUCKDB_ROWS)
    for dialect, least in (("duckdb", 1), ("duckdb1", 0)):
        with duckdb.connect(config={"threads": 1}) as database:
            database.from_arrow(pa.table({"lon": lon, "lat": lat})).create("points")
            database.execute(script(Grid(), dialect))
            times = _raced(lambda: database.execute(QUERY).fetchall(), lon, lat)
        work = f"`healpoly_cell` in DuckDB {duckdb.__version__}, dialect {dialect}"
        yield faster(work, times, ["h3ronpy"], least, DUCKDB_ROWS)
    yield _in_postgres()


def _in_postgres() -> str:
    if not postgres_programs():
        return row("`healpoly_cell` in PostgreSQL", "", "", "not run: it is not installed")
    lon, lat = uniform(POSTGRES_ROWS)
    with postgres_server() as address, psycopg.connect(address, autocommit=True) as database:
        database.execute(script(Grid(), "postgres"))
        database.execute("CREATE TABLE points (lon float8, lat float8)")
        database.execute("SET max_parallel_workers_per_gather = 0")
        with database.cursor().copy("COPY points FROM STDIN") as copy:
            for point in zip(lon.tolist(), lat.tolist()):
                copy.write_row(point)
        times = _raced(lambda: database.execute(QUERY).fetchall(), lon, lat)
        work = f"`healpoly_cell` in PostgreSQL {database.info.server_version // 10000}"
    return within(work, times, "h3ronpy", per=POSTGRES_ROWS)


def _raced(ours: Job, lon: np.ndarray, lat: np.ndarray) -> dict[str, float]:
    require(ours() == [(np.bitwise_xor.reduce(Grid().cell(lon, lat, LEVEL)),)], "ids in SQL")
    return race(
        {OURS: ours, "h3ronpy": partial(h3ronpy.vector.coordinates_to_cells, lat, lon, H3_RESOLUTION)}, 3
    )
