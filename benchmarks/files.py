"""Whole processes on 30 million Parquet rows, or with --large 100 million, on all the machine's cores."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

import healpoly
from healpoly._api.query.indexed_file import IndexedFile
from healpoly._api.query.region import Region

from .inputs import uniform
from .measuring import LARGE, OURS, duration, faster, race, require, row, tenfold, within
from .tables import frame_of

ROWS, ROW_GROUP = 100_000_000 if LARGE else 30_000_000, 1_000_000
BOX = (10.0, 45.0, 18.0, 52.8)  # 0.1% of the globe
READ = "import pyarrow.parquet as pq; pq.read_table('points.parquet')"
SCRIPT = """import healpy, pandas
frame = pandas.read_parquet('points.parquet')
pixels = healpy.ang2pix(256, frame.lon.to_numpy(), frame.lat.to_numpy(), nest=True, lonlat=True)
frame.value.groupby(pixels).agg(['size', 'mean']).to_parquet('theirs.parquet')"""
# A child starts with its parent's peak, so a small process stands between.
PEAK = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == 'darwin' else 1024))"""


class Process:
    def __init__(self, folder: Path, *arguments: str) -> None:
        self._folder, self._arguments, self.peak = folder, arguments, 0

    def __call__(self) -> None:
        limits = ("_THREADS", "PYTHONDONTWRITEBYTECODE")
        variables = {name: value for name, value in os.environ.items() if not name.endswith(limits)}
        command = [sys.executable, "-S", "-c", PEAK, sys.executable, *self._arguments]
        done = subprocess.run(command, cwd=self._folder, env=variables, capture_output=True, text=True)
        require(done.returncode == 0, done.stderr)
        self.peak = int(done.stdout.split()[-1])

    @property
    def memory(self) -> str:
        return f"{self.peak / 1e6:,.0f} MB"


def command(folder: Path, text: str) -> Process:
    return Process(folder, "-m", "healpoly", *text.split(), "--overwrite")


def rows() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tables = (pa.table(frame_of(*uniform(ROW_GROUP, seed))) for seed in range(ROWS // ROW_GROUP))
        first = next(tables)
        with pq.ParquetWriter(folder / "points.parquet", first.schema) as writer:
            writer.write_table(first)
            for table in tables:
                writer.write_table(table)
        yield from _binning(folder)
        yield from _querying(folder)


def _target(ratio: float) -> float:
    """The targets are for 100 million rows, where starting up counts for little."""
    return ratio if LARGE else 0


def _binning(folder: Path) -> Iterator[str]:
    options = "-o ours.parquet --level 8 --agg value:mean"
    command(folder, f"bin points.parquet {options} --grid n4p2k1-sphere")()
    jobs = {
        OURS: command(folder, f"bin points.parquet {options}"),
        "reading with pyarrow": Process(folder, "-c", READ),
        "pandas, healpy and groupby": Process(folder, "-c", SCRIPT),
    }
    jobs["pandas, healpy and groupby"]()
    found = pd.read_parquet(folder / "ours.parquet", columns=["count", "value_mean"])
    require(np.allclose(found, pd.read_parquet(folder / "theirs.parquet")), "binned files")
    times, ours = race(jobs, 3), jobs.pop(OURS)
    yield within("`healpoly bin`", times, "reading with pyarrow", _target(2))
    yield faster("`healpoly bin`", times, ["pandas, healpy and groupby"], _target(3))
    beside = ", ".join(f"{name} {job.memory}" for name, job in jobs.items())
    yield row("`healpoly bin`, peak memory", ours.memory, beside, "", "< 1 GB", ours.peak < 1e9)

    if not LARGE:
        return
    (folder / "ten").mkdir()
    for number in range(10):
        os.link(folder / "points.parquet", folder / f"ten/{number}.parquet")
    larger = command(folder, f"bin ten {options}")
    yield tenfold("`healpoly bin`", ours, larger, 1)
    ratio, work = larger.peak / ours.peak, "`healpoly bin`, peak memory, ten times the input"
    yield row(
        work, larger.memory, f"a tenth {ours.memory}", f"{ratio:.2f}× the memory", "≤ 1.1", ratio <= 1.1
    )


def _querying(folder: Path) -> Iterator[str]:
    sort = command(folder, "index points.parquet -o sorted.parquet --level 20 --sort")
    yield row("`healpoly index --sort`", f"{duration(race({OURS: sort}, 1)[OURS])}, {sort.memory}", "", "")
    west, south, east, north = BOX
    filters = [("lon", ">=", west), ("lon", "<=", east), ("lat", ">=", south), ("lat", "<=", north)]
    peer = "filtering the unsorted file with pyarrow"
    jobs = {
        "as a DataFrame": lambda: healpoly.query(folder / "sorted.parquet", BOX, geometry=False),
        "as a GeoDataFrame": lambda: healpoly.query(folder / "sorted.parquet", BOX),
        peer: lambda: pq.read_table(folder / "points.parquet", filters=filters),
    }
    *found, expected = (np.sort(job()["value"].to_numpy()) for job in jobs.values())
    require(
        np.array_equal(found, [expected] * 2) and abs(len(expected) / ROWS - 0.001) < 1e-4, "queried rows"
    )
    times = race(jobs)
    for form in list(jobs)[:-1]:
        yield faster(
            f"`healpoly.query`, 0.1% of the globe, {form}", {**times, OURS: times[form]}, [peer], _target(20)
        )
    file = IndexedFile(str(folder / "sorted.parquet"))
    list(file.rows_in(Region(healpoly.Grid(), BOX)))
    share = file.row_groups_read / file.row_groups
    read = f"{file.row_groups_read} of {file.row_groups:,}"
    yield row("`healpoly.query`, row groups read", read, "", f"{share:.2%}", "< 2%", share < 0.02)
