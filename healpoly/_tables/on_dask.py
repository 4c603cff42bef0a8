"""``index_points`` and ``bin_points`` on Dask frames, lazily.

Each partition is binned where it lies. Few cells are then merged in a tree. Where the result could be
large, each partial result is first cut into ranges of cells, and each range gets a tree of its own.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np

from .._grids import binning
from .._grids.records import KEY
from .._grids.statistics import NEED_TALLY
from .arguments import with_values
from .binning import Binner
from .grid_choice import full_record
from .indexing import index_points

CELLS_PER_PARTITION = 2_000_000
_FAN_IN = 8
_MOST_RANGES = 64  # the shuffle has a task for each range of each partition


def index_partitions(frame: Any, level: int, grid: Any, lon: Any, lat: Any, crs: Any) -> Any:
    grid = full_record(frame).get("grid") if grid is None else grid
    extended, (lon, lat) = with_values(frame, {"lon": lon, "lat": lat})
    spare = [name for name in extended.columns if name not in frame.columns]
    meta = _index_one(extended._meta, spare, level, grid, lon, lat, crs)
    return extended.map_partitions(
        _index_one, spare, level, meta.attrs[KEY]["grid"], lon, lat, crs, meta=meta
    )


def _index_one(partition: Any, spare: list[str], *arguments: Any) -> Any:
    return index_points(partition, *arguments).drop(columns=spare)


def bin_partitions(frame: Any, binner: Binner, geometry: bool) -> Any:
    if geometry:
        import dask_geopandas  # noqa: F401 (teaches Dask to hold GeoDataFrames)
    meta = binner._empty_copy().add(frame._meta)._frame(geometry)
    meta.attrs[KEY]["complete"] = []  # not known until all rows are seen
    partials = [dask.delayed(_bin_one, pure=True)(part, binner) for part in frame.to_delayed()]
    results = [
        dask.delayed(_result, pure=True)(each, geometry, alone) for each, alone in reduced(partials, binner)
    ]
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_delayed(results, meta=meta, verify_meta=False)


def reduced(partials: Sequence[Any], binner: Binner) -> list[tuple[Any, bool]]:
    """Delayed binners for ascending ranges of cells, each with whether it is the only one."""
    plan = binner._plan
    cells = plan.grid.num_cells(plan.level)
    unbounded = plan.by or any(NEED_TALLY.intersection(wanted) for wanted in plan.agg.values())
    ranges = min(
        math.ceil(cells * (16 if unbounded else 1) / CELLS_PER_PARTITION), len(partials), _MOST_RANGES
    )
    if ranges <= 1:
        return [(tree(partials, _merged), True)]
    # Real points crowd together, so the ranges follow a sample of the occupied cells.
    samples = [dask.delayed(_sample, pure=True)(partial) for partial in partials]
    cuts = dask.delayed(_cuts, pure=True)(samples, ranges, cells)
    pieces = [dask.delayed(_split, pure=True)(partial, cuts) for partial in partials]
    pick = dask.delayed(operator.getitem, pure=True)
    return [(tree([pick(each, number) for each in pieces], _merged), False) for number in range(ranges)]


def _bin_one(partition: Any, binner: Binner) -> Binner:
    binner = binner._empty_copy()
    binner._add(partition)
    binner._accumulator.summary()
    return binner


def tree(partials: Sequence[Any], merged: Any) -> Any:
    while len(partials) > 1:
        merge = dask.delayed(merged, pure=True)
        partials = [merge(partials[start : start + _FAN_IN]) for start in range(0, len(partials), _FAN_IN)]
    return partials[0]


def _merged(binners: Sequence[Binner]) -> Binner:
    """Into a new binner: a task may run again, so it must leave its inputs alone."""
    total = binners[0]._empty_copy()
    for binner in binners:
        total.merge(binner)
    total._accumulator.summary()
    return total


def _sample(binner: Binner) -> np.ndarray:
    return binner._accumulator.summary().nested[::256].copy()


def _cuts(samples: Sequence[np.ndarray], ranges: int, cells: int) -> np.ndarray:
    sample = np.sort(np.concatenate([[0], *samples]))
    return np.array([0, *sample[np.arange(1, ranges) * len(sample) // ranges], cells])


def _split(binner: Binner, cuts: np.ndarray) -> list[Binner]:
    summary = binner._accumulator.summary()
    rows = np.searchsorted(summary.nested, cuts)
    pieces = [binner._empty_copy() for _ in rows[1:]]
    for piece, start, stop in zip(pieces, rows, rows[1:]):
        piece._types.absorb(binner._types)
        piece._accumulator.take_summary(binning.rows_of(summary, start, stop))
    pieces[0]._accumulator.rows_without_cell = binner.rows_without_coordinates
    return pieces


def _result(binner: Binner, geometry: bool, alone: bool) -> Any:
    frame = binner.result(geometry)
    if not alone:  # pandas keeps attrs through a concatenation only where they agree
        frame.attrs[KEY]["complete"] = []
    return frame
