"""``index_points`` on Dask frames, lazily."""

from __future__ import annotations

import functools
from typing import Callable

import dask.dataframe as dd
import pandas as pd
from dask.dataframe.utils import make_meta

from ..._tables.arguments import ColumnLike, with_values


def index_partitions(
    frame: dd.DataFrame, index: Callable[..., pd.DataFrame], lon: ColumnLike, lat: ColumnLike
) -> dd.DataFrame:
    """``index`` is ``index_points`` with all but the table and its columns given."""
    extended, (lon, lat) = with_values(frame, {"lon": lon, "lat": lat})
    spare = [name for name in extended.columns if name not in frame.columns]
    index = functools.partial(index, lon=lon, lat=lat)
    return extended.map_partitions(
        _index_one, index, spare, meta=_index_one(make_meta(extended), index, spare)
    )


def _index_one(partition: pd.DataFrame, index: Callable[..., pd.DataFrame], spare: list[str]) -> pd.DataFrame:
    return index(partition).drop(columns=spare)
