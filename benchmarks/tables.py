"""Binning a table in memory."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import healpy
import numpy as np
import pandas as pd

from healpoly import bin_points

from .inputs import COUNT, KINDS, uniform
from .measuring import LARGE, OURS, faster, race, require, tenfold

PEER = "healpy and groupby"


def frame_of(lon: np.ndarray, lat: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"lon": lon, "lat": lat, "value": np.random.default_rng(1).normal(size=len(lon))})


def with_healpy(frame: pd.DataFrame, level: int) -> pd.DataFrame:
    pixels = healpy.ang2pix(2**level, frame.lon.to_numpy(), frame.lat.to_numpy(), nest=True, lonlat=True)
    return frame.value.groupby(pixels, sort=False).agg(["size", "mean"])


def statistic_with_healpy(frame: pd.DataFrame, column: str, statistic: str) -> pd.Series:
    pixels = healpy.ang2pix(2**8, frame.lon.to_numpy(), frame.lat.to_numpy(), nest=True, lonlat=True)
    groups = frame[column].groupby(pixels, sort=False)
    return groups.quantile(0.9) if statistic == "p90" else groups.agg(statistic)


def tallied_rows() -> Iterator[str]:
    frame = frame_of(*uniform(COUNT))
    frame["name"] = (
        pd.Series([f"species {number}" for number in range(5000)])
        .take(np.random.default_rng(2).integers(0, 5000, COUNT))
        .array
    )
    for column, statistic, least in (("value", "median", 2), ("value", "p90", 2), ("name", "nunique", 5)):
        ours = partial(bin_points, frame, 8, "n4p2k1-sphere", {column: statistic}, geometry=False)
        theirs = partial(statistic_with_healpy, frame, column, statistic)
        require(np.allclose(ours()[f"{column}_{statistic}"], theirs().sort_index()), statistic)
        times = race({OURS: ours, PEER: theirs}, rounds=3)
        yield faster(f"`bin_points`, level 8, {statistic}", times, [PEER], least, COUNT)


def rows() -> Iterator[str]:
    ours = partial(bin_points, agg={"value": "mean"}, geometry=False)
    for level, least in ((8, 4), (16, 2)):
        for kind, make in KINDS.items():
            frame = frame_of(*make(COUNT))
            found, expected = ours(frame, level, "n4p2k1-sphere"), with_healpy(frame, level).sort_index()
            require(np.allclose(found[["count", "value_mean"]], expected), "binning")
            times = race({OURS: partial(ours, frame, level), PEER: partial(with_healpy, frame, level)})
            yield faster(f"`bin_points`, level {level}, {kind}", times, [PEER], least, COUNT)
        if LARGE:
            jobs = (partial(ours, frame_of(*uniform(count)), level) for count in (COUNT, 10 * COUNT))
            yield tenfold(f"`bin_points`, level {level}", *jobs)
    yield from tallied_rows()
