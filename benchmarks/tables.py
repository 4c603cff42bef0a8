"""Binning a table in memory."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import healpy
import numpy as np
import pandas as pd

from healpoly import bin_points

from .inputs import COUNT, KINDS, uniform
from .measuring import OURS, faster, race, require, tenfold

PEER = "healpy and groupby"


def frame_of(lon: np.ndarray, lat: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"lon": lon, "lat": lat, "value": np.random.default_rng(1).normal(size=len(lon))})


def with_healpy(frame: pd.DataFrame, level: int) -> pd.DataFrame:
    pixels = healpy.ang2pix(2**level, frame.lon.to_numpy(), frame.lat.to_numpy(), nest=True, lonlat=True)
    return frame.value.groupby(pixels, sort=False).agg(["size", "mean"])


def rows() -> Iterator[str]:
    ours = partial(bin_points, agg={"value": "mean"}, geometry=False)
    for level, least in ((8, 4), (16, 2)):
        for kind, make in KINDS.items():
            frame = frame_of(*make(COUNT))
            found, expected = ours(frame, level, "n4p2k1-sphere"), with_healpy(frame, level).sort_index()
            require(np.allclose(found[["count", "value_mean"]], expected), "binning")
            times = race({OURS: partial(ours, frame, level), PEER: partial(with_healpy, frame, level)})
            yield faster(f"`bin_points`, level {level}, {kind}", times, [PEER], least, COUNT)
        jobs = (partial(ours, frame_of(*uniform(count)), level) for count in (COUNT, 10 * COUNT))
        yield tenfold(f"`bin_points`, level {level}", *jobs)
