"""Whole processes that read dates and prices in text, and that choose rows."""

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
PRICES = 10_000_000
FORMS = {"iso": "%Y-%m-%dT%H:%M:%S", "american": "%m/%d/%Y %I:%M:%S %p"}


def rows() -> Iterator[str]:
    yield from _dates()
    yield from _prices()


def _prices() -> Iterator[str]:
    lon, lat = np.round(uniform(PRICES), 6)
    cents = np.random.default_rng(0).lognormal(9.5, 1.2, PRICES).astype(np.int64)
    plain = pc.replace_substring_regex(
        pc.utf8_lpad(pa.array(cents).cast(pa.string()), 3, "0"), "(..)$", r".\1"
    )
    grouped = pc.replace_substring_regex(plain, r"([0-9])([0-9]{3}\.)", r"\1,\2")
    columns = {"plain": plain, "dollars": pc.binary_join_element_wise("$", grouped, "")}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for form, prices in columns.items():
            pyarrow.csv.write_csv(pa.table({"lon": lon, "lat": lat, "price": prices}), folder / f"{form}.csv")
        pyarrow.csv.write_csv(
            pa.table({"lon": lon, "lat": lat, "price": columns["dollars"]})[: PRICES // 4],
            folder / "part.csv",
        )
        for work, options in (("--agg", "--agg price:mean,max"), ("--where", "--where price<100")):
            ours, peer, part = (
                command(folder, f"bin {form}.csv --level 4 {options} -o {form}.parquet")
                for form in ("dollars", "plain", "part")
            )
            times = race({OURS: ours, "plain numbers": peer}, 3)
            first, second = (pd.read_parquet(folder / f"{form}.parquet") for form in columns)
            require(np.allclose(*(each.select_dtypes("number") for each in (first, second)), 1e-12), "prices")
            part()
            memory = f"{ours.memory}, and {part.memory} for a quarter of them"
            yield within(
                f"`healpoly bin {work}`, 10 million prices as $1,250.00 ({memory})",
                times,
                "plain numbers",
                1.5,
            )


def _dates() -> Iterator[str]:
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
