"""Whole processes on CSV, and the sort, beside DuckDB doing like work with a square grid."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from .files import Process, command
from .inputs import uniform
from .measuring import OURS, race, row, within
from .tables import frame_of

CSV_ROWS, SORTED_ROWS = 10_000_000, 20_000_000
KEY = "floor((lon + 180) * {0})::bigint * 360 * {0} + floor((lat + 90) * {0})::bigint as cell"


def _duckdb(folder: Path, query: str, output: str) -> Process:
    return Process(folder, "-c", f"import duckdb; duckdb.sql({f'copy ({query}) to {output!r}'!r})")


def rows() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pyarrow.csv.write_csv(pa.table(frame_of(*uniform(CSV_ROWS)).round(6)), folder / "in.csv")
        pq.write_table(pa.table(frame_of(*uniform(SORTED_ROWS))), folder / "in.parquet")
        os.sync()  # or the first contestant would share the disk with the writing of the inputs
        for work, ours, query, ending, most in [
            (
                "`healpoly bin`, 10 million rows of CSV",
                "bin in.csv --level 8 --agg value:mean",
                f"select {KEY.format(3.5)}, count(*), avg(value) from 'in.csv' group by 1",
                "csv",
                1,
            ),
            (
                "`healpoly index`, the same to CSV",
                "index in.csv --level 12",
                f"select *, {KEY.format(50)} from 'in.csv'",
                "csv",
                1.3,
            ),
            (
                "`healpoly index --sort`, 20 million rows of Parquet",
                "index in.parquet --level 20 --sort",
                f"select *, {KEY.format(10_000)} from 'in.parquet' order by cell",
                "parquet",
                1.6,
            ),
        ]:
            jobs = {
                OURS: command(folder, f"{ours} -o ours.{ending}"),
                "DuckDB": _duckdb(folder, query, f"theirs.{ending}"),
            }
            yield within(work, race(jobs, 2), "DuckDB", most)
        call = "healpoly.bin_points('in.csv', 8, agg={'value': 'mean'}, geometry=False)"
        jobs = {
            OURS: Process(folder, "-c", f"import healpoly; {call}"),
            "the command": command(folder, "bin in.csv --level 8 --agg value:mean -o ours.csv"),
        }
        yield within("`bin_points` of that CSV's path, a whole process", race(jobs, 3), "the command", 1.1)
        ours_mb, given_mb = ((folder / name).stat().st_size / 1e6 for name in ("ours.parquet", "in.parquet"))
        sizes = f"{ours_mb:,.0f} MB", f"its input {given_mb:,.0f} MB", f"{ours_mb / given_mb:.2f}× the size"
        yield row("The sorted file", *sizes, "≤ 1.8", ours_mb <= 1.8 * given_mb)
