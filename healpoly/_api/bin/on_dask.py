"""``bin_points`` on Dask frames, lazily.

Each partition is binned where it lies. Few cells are then merged in a tree. Where the result could be
large, each partial result is first cut into ranges of cells, and each range gets a tree of its own.
"""

from __future__ import annotations

import decimal
import math
import operator
from collections.abc import Sequence
from typing import Callable, cast

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.dataframe.utils import make_meta
from dask.delayed import Delayed

from ..._core.errors import warnings_to
from ..._core.metadata.records import KEY
from ..._core.sizing.automatic import PointSample
from ..._core.statistics import binning
from ..._core.statistics.definitions import NEED_NUMBERS, NEED_TALLY
from ..._core.statistics.plan import Plan
from ..._core.statistics.text_amounts import EXTREMES
from ..._core.times.periods import CYCLES
from ..._core.times.time_choice import ROWS_LOOKED_AT
from ..._tables.arrow import array_of, decoded
from ..._tables.kinds import with_index_as_columns
from ..._tables.names import find_column, find_columns
from ..._tables.table_binner import Place, TableBinner
from ..._tables.values import is_wide
from .merge_tree import tree

CELLS_PER_PARTITION = 2_000_000

_ANYWHERE = ("__healpoly lon", "__healpoly lat")  # the columns of a place that does not matter
_MOST_RANGES = 64  # the shuffle has a task for each range of each partition


def bin_partitions(frame: dd.DataFrame, binner: TableBinner, geometry: bool) -> dd.DataFrame:
    if geometry:
        import dask_geopandas  # noqa: F401 (teaches Dask to hold GeoDataFrames)
    _settle_text(frame, binner)
    partials = [dask.delayed(_bin_one, pure=True)(part, binner) for part in frame.to_delayed()]
    has_shares = any("shares" in statistics for statistics in binner.plan.agg.values())
    if binner.plan.wide or has_shares:  # its columns are not known until all rows are seen
        whole = tree(partials, _merged).compute().frame(geometry)
        with dask.config.set({"dataframe.convert-string": False}):
            return dd.from_delayed([dask.delayed(whole)], meta=whole.iloc[:0], verify_meta=False)
    meta = _declared(frame, binner, geometry)
    ranges = reduced(partials, binner.plan)
    results = [dask.delayed(_result, pure=True)(each, meta, geometry, len(ranges) == 1) for each in ranges]
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_delayed(results, meta=meta, verify_meta=False)


def _settle_text(frame: dd.DataFrame, binner: TableBinner) -> None:
    """Only its values tell what text holds. All partitions then read it alike, as the declared types say."""
    plan = binner.plan
    no_rows = with_index_as_columns(make_meta(frame), binner.named_columns())
    columns = {
        name: find_column(list(no_rows.columns), cast(str, binner.source_of(name)))
        for name in plan.input_names()
        if name != plan.period and not (NEED_NUMBERS | EXTREMES).isdisjoint(plan.statistics_of(name))
    }
    texts = {name: own for name, own in columns.items() if binner.reads_text(name, array_of(no_rows, own))}
    if texts or binner.lacks_time:
        head = _first_rows(frame)
        binner.find_time(head)
        head = with_index_as_columns(head, binner.named_columns())
        binner.first_texts = {name: decoded(array_of(head, column)) for name, column in texts.items()}


def _first_rows(frame: dd.DataFrame) -> pd.DataFrame:
    """Compute the head of the first partition that has rows."""
    for partition in frame.partitions:
        head = partition.map_partitions(pd.DataFrame.head, ROWS_LOOKED_AT).compute()
        if len(head):
            return head
    return make_meta(frame)


def _declared(frame: dd.DataFrame, binner: TableBinner, geometry: bool) -> pd.DataFrame:
    """Give the result without rows, in types that hold whatever the rows will be."""
    plan = binner.plan
    no_rows = with_index_as_columns(make_meta(frame), binner.named_columns())
    empty = _bin_one(no_rows, binner)
    meta = empty.frame(geometry)
    meta.attrs[KEY]["complete"] = []  # not known until all rows are seen
    for name in plan.input_names():
        if name == plan.period:
            meta[name] = pd.array([], _period_type(frame, no_rows, binner))
            continue
        source = no_rows[find_column(list(no_rows.columns), cast(str, binner.source_of(name)))]
        if name in binner.first_texts:
            _declare_by_first_rows(meta, name, binner)
            continue
        # These hold some of the source's own values.
        categories = [name] if name in plan.by else []
        statistics = [f"{name}_{statistic}" for statistic in ("min", "max", "mode")]
        for column in meta.columns.intersection([*categories, *statistics]):
            is_untyped = name not in empty.types.kinds
            meta[column] = meta[column].astype(str if is_untyped else _value_type(meta[column], source))
    return meta


def _declare_by_first_rows(meta: pd.DataFrame, name: str, binner: TableBinner) -> None:
    """Give the statistics of a column of text the types that its first values come to."""
    plan = binner.plan
    own_plan = plan._replace(agg={name: plan.agg.get(name, ())}, by=(), weights=None, every=None)
    alone = TableBinner(own_plan, Place(*_ANYWHERE), {name: str(name)})
    texts = binner.first_texts[name]
    with warnings_to(lambda _: None):  # the run itself says what there is to say
        alone.add(pa.table({**dict.fromkeys(_ANYWHERE, np.ones(len(texts))), str(name): texts}))
        first = alone.frame(geometry=False)
    for statistic in plan.agg.get(name, ()):
        column = f"{name}_{statistic}"
        kind = first[column].dtype
        if pd.api.types.is_bool_dtype(kind):  # the next partition may lack a value
            kind = pd.BooleanDtype()
        elif pa.types.is_integer(alone.types.kinds.get(name, pa.null())) and statistic not in (
            "count",
            "nunique",
        ):
            kind = np.dtype(np.float64)  # or have a fraction
        elif first[column].isna().all() and statistic in ("min", "max", "mode"):
            kind = pd.Series([], dtype=str).dtype
        meta[column] = pd.array([], kind)
    if name in plan.by:
        meta[name] = meta[name].astype(str)


def _period_type(frame: dd.DataFrame, no_rows: pd.DataFrame, binner: TableBinner) -> str | pd.DatetimeTZDtype:
    """Only hours keep a time zone. Whether text has one, only its first rows can tell."""
    if binner.plan.every in CYCLES:
        return "Int64"
    if binner.plan.every != "hour" or binner.lacks_time:
        return "datetime64[s]"
    column = find_columns(list(no_rows.columns), binner.source_of("hour"))[0]
    zone = getattr(array_of(no_rows, column).type, "tz", None)
    if pd.api.types.is_string_dtype(no_rows[column].dtype):
        first = _bin_one(_first_rows(frame), binner)
        zone = getattr(first.types.kinds.get("hour"), "tz", None)
    return pa.timestamp("s", zone).to_pandas_dtype() if zone else "datetime64[s]"


def _value_type(column: pd.Series, source: pd.Series) -> object:
    """Numbers come in their widest type, and a source that may lack values gives a type that may too."""
    may_lack = not isinstance(source.dtype, np.dtype)
    if not isinstance(column.dtype, np.dtype):
        return column.dtype
    kind = getattr(source.dtype, "pyarrow_dtype", pa.null())
    if column.dtype.kind == "f" or (pa.types.is_decimal(kind) and not is_wide(kind)):
        return "float64"
    if column.dtype.kind == "b":
        return "boolean" if may_lack else "bool"
    if column.dtype == np.uint64:
        return "UInt64" if may_lack else "uint64"
    if column.dtype.kind in "iu":
        return "Int64" if may_lack else "int64"
    return column.dtype


def sample_of_partitions(frame: dd.DataFrame, sample: Callable[[pd.DataFrame], PointSample]) -> PointSample:
    return tree([dask.delayed(sample)(part) for part in frame.to_delayed()], PointSample.merged).compute()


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
        piece.findings.absorb(binner.findings)
        piece.accumulator.take_summary(binning.rows_of(summary, start, stop))
    pieces[0].accumulator.rows_without_cell = binner.accumulator.rows_without_cell
    pieces[0].accumulator.rows_without_weight = binner.accumulator.rows_without_weight
    pieces[0].zeros = binner.zeros
    return pieces


def _result(binner: TableBinner, meta: pd.DataFrame, geometry: bool, alone: bool) -> pd.DataFrame:
    frame = binner.frame(geometry)
    for name, declared in meta.dtypes.items():
        if frame[name].dtype != declared:
            frame[name] = _as_declared(frame[name], declared)
    if not alone:  # pandas keeps attrs through a concatenation only where they agree
        frame.attrs[KEY]["complete"] = []
    return frame


def _as_declared(column: pd.Series, declared: np.dtype | pd.api.extensions.ExtensionDtype) -> pd.Series:
    """Binning gives the plainest type that holds the values at hand. Widen that, without loss."""
    if column.isna().all() or declared.name in ("Int64", "UInt64", "uint64", "boolean"):
        return column.astype(declared)
    if declared.name == "float64" and column.dtype.kind == "i":
        return column.astype(declared)
    if declared.name == "object" and column.dtype.kind == "f":  # long decimals that happen to fit a float
        return column.map(lambda value: decimal.Decimal(repr(value)), na_action="ignore")
    return column
