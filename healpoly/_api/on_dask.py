"""``index_points`` and ``bin_points`` on Dask frames, lazily.

Each partition is binned where it lies. Few cells are then merged in a tree. Where the result could be
large, each partial result is first cut into ranges of cells, and each range gets a tree of its own.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Sequence
from typing import Callable

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.dataframe.utils import make_meta
from dask.delayed import Delayed

from .._core.metadata.records import KEY
from .._core.sizing.automatic import PointSample
from .._core.statistics import binning
from .._core.statistics.definitions import NEED_TALLY
from .._core.statistics.plan import Plan
from .._core.times.time_choice import ROWS_LOOKED_AT
from .._tables.arguments import ColumnLike, with_values
from .._tables.table_binner import TableBinner
from .jobs.merge_tree import tree

CELLS_PER_PARTITION = 2_000_000

_MOST_RANGES = 64  # the shuffle has a task for each range of each partition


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


def bin_partitions(frame: dd.DataFrame, binner: TableBinner, geometry: bool) -> dd.DataFrame:
    if geometry:
        import dask_geopandas  # noqa: F401 (teaches Dask to hold GeoDataFrames)
    if binner.plan.every and binner.plan.time is None:  # only its values tell that text holds times
        head = frame.head(0)
        for part in frame.partitions:
            if len(head := part.map_partitions(pd.DataFrame.head, ROWS_LOOKED_AT).compute()):
                break
        binner.find_time(head)
    partials = [dask.delayed(_bin_one, pure=True)(part, binner) for part in frame.to_delayed()]
    if binner.plan.wide:  # its columns are not known until all rows are seen
        whole = tree(partials, _merged).compute().frame(geometry)
        with dask.config.set({"dataframe.convert-string": False}):
            return dd.from_delayed([dask.delayed(whole)], meta=whole.iloc[:0], verify_meta=False)
    empty = _bin_one(make_meta(frame), binner)
    meta = empty.frame(geometry)
    # An empty column of objects tells no type, and text is the likeliest.
    for name in set(binner.plan.input_names()) - set(empty.types.kinds) - {binner.plan.every}:
        own = [f"{name}_{each}" for each in ("min", "max", "mode")] + [name] * (name in binner.plan.by)
        for column in meta.columns.intersection(own):
            meta[column] = meta[column].astype(str)
    meta.attrs[KEY]["complete"] = []  # not known until all rows are seen
    if binner.plan.every and meta[binner.plan.every].dtype == object:  # no row has shown its type
        meta[binner.plan.every] = meta[binner.plan.every].astype("datetime64[s]")
    ranges = reduced(partials, binner.plan)
    results = [dask.delayed(_result, pure=True)(each, geometry, len(ranges) == 1) for each in ranges]
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_delayed(results, meta=meta, verify_meta=False)


def sample_of_partitions(frame: dd.DataFrame, sample: Callable[[pd.DataFrame], PointSample]) -> PointSample:
    return tree([dask.delayed(sample)(part) for part in frame.to_delayed()], PointSample.merged).compute()


def join_partitions(frame: dd.DataFrame, join: Callable[[pd.DataFrame], pd.DataFrame]) -> dd.DataFrame:
    return frame.map_partitions(join, meta=join(make_meta(frame)), enforce_metadata=False)


def reduced(partials: Sequence[Delayed], plan: Plan) -> list[Delayed]:
    """Give the binners of ascending ranges of cells."""
    cells = plan.grid.num_cells(plan.level)
    unbounded = plan.by or any(NEED_TALLY.intersection(statistics) for statistics in plan.agg.values())
    ranges = min(
        math.ceil(cells * (16 if unbounded else 1) / CELLS_PER_PARTITION), len(partials), _MOST_RANGES
    )
    if ranges <= 1:
        return [tree(partials, _merged)]
    # Real points crowd together, so the ranges follow a sample of the occupied cells.
    samples = [dask.delayed(_sample, pure=True)(partial) for partial in partials]
    cuts = dask.delayed(_cuts, pure=True)(samples, ranges, cells)
    dates = tree([dask.delayed(TableBinner.empty_copy, pure=True)(each) for each in partials], _merged)
    pieces = [dask.delayed(_split, pure=True)(partial, cuts, dates) for partial in partials]
    pick = dask.delayed(operator.getitem, pure=True)
    return [tree([pick(each, number) for each in pieces], _merged) for number in range(ranges)]


def _bin_one(partition: pd.DataFrame, binner: TableBinner) -> TableBinner:
    binner = binner.empty_copy()
    binner.add(partition)
    binner.accumulator.summary()
    return binner


def _merged(binners: Sequence[TableBinner]) -> TableBinner:
    """Merge them into a new binner: a task may run again, so it must leave its inputs alone."""
    total = binners[0].empty_copy()
    for binner in binners:
        total.absorb(binner)
    total.accumulator.summary()
    return total


def _sample(binner: TableBinner) -> np.ndarray:
    return binner.accumulator.summary().nested[::256].copy()


def _cuts(samples: Sequence[np.ndarray], ranges: int, cells: int) -> np.ndarray:
    sample = np.sort(np.concatenate([[0], *samples]))
    return np.array([0, *sample[np.arange(1, ranges) * len(sample) // ranges], cells])


def _split(binner: TableBinner, cuts: np.ndarray, dates: TableBinner) -> list[TableBinner]:
    """``dates`` has no rows, but knows from all partitions whether the day or the month comes first."""
    binner = _merged([binner, dates]) if dates.date_order.examples else binner
    summary = binner.summary()
    rows = np.searchsorted(summary.nested, cuts)
    pieces = [binner.empty_copy() for _ in rows[1:]]
    for piece, start, stop in zip(pieces, rows, rows[1:]):
        piece.types.absorb(binner.types)
        piece.accumulator.take_summary(binning.rows_of(summary, start, stop))
    pieces[0].accumulator.rows_without_cell = binner.accumulator.rows_without_cell
    pieces[0].accumulator.rows_without_weight = binner.accumulator.rows_without_weight
    pieces[0].zeros = binner.zeros
    return pieces


def _result(binner: TableBinner, geometry: bool, alone: bool) -> pd.DataFrame:
    frame = binner.frame(geometry)
    if not alone:  # pandas keeps attrs through a concatenation only where they agree
        frame.attrs[KEY]["complete"] = []
    return frame
