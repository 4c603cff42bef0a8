"""Whole processes that split by period, and that choose rows."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from .files import command
from .inputs import uniform
from .measuring import OURS, faster, race, require, within

ROWS = 3_000_000
FORMS = {"iso": "%Y-%m-%dT%H:%M:%S", "american": "%m/%d/%Y %I:%M:%S %p"}


def rows() -> Iterator[str]:
    lon, lat = np.round(uniform(ROWS), 6)
    seconds = np.sort(np.random.default_rng(0).integers(1.3e9, 1.6e9, ROWS))
    table = pa.table({"lon": lon, "lat": lat, "date": seconds.astype("datetime64[s]")})
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for form, pattern in FORMS.items():
            text = table.set_column(2, "date", pc.strftime(table["date"], pattern))
            pyarrow.csv.write_csv(text, folder / f"{form}.csv")
        ours, peer = (
            command(folder, f"bin {form}.csv --level 4 --every month -o {form}.parquet")
            for form in ("american", "iso")
        )
        times = race({OURS: ours, "ISO 8601": peer}, 3)
        first, second = (pd.read_parquet(folder / f"{form}.parquet") for form in FORMS)
        require(first.equals(second), "months")
        yield within("`healpoly bin --every`, 3 million rows of month/day/year", times, "ISO 8601", 1.5)

        pq.write_table(pa.concat_tables([table] * 8), folder / "in.parquet", row_group_size=100_000)
        jobs = {
            OURS: command(folder, "bin in.parquet --level 4 --where date=2015 -o out.parquet"),
            "all rows": command(folder, "bin in.parquet --level 4 -o out.parquet"),
        }
        yield faster(
            "`healpoly bin --where`, a tenth of 24 million Parquet rows", race(jobs, 2), ["all rows"], 0
        )
