"""A table's column of times, found unaided, and cut down to periods."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from .._core.engine.checks import is_missing
from .._core.errors import HealpolyError, warn
from .._core.hints import Hint
from .._core.statistics.columns import class_name
from .._core.times.dates import NO_TIME_OF_DAY
from .._core.times.periods import CYCLES, periods_of
from .._core.times.time_choice import (
    ROWS_LOOKED_AT,
    TimeColumns,
    has_days_among,
    parts_among,
    time_column_among,
)
from .arrow import Table, array_of, decoded, from_numpy, is_text
from .kinds import names_of

if TYPE_CHECKING:
    import pandas as pd


def find_time_column(table: Table, time_format: str | None) -> TimeColumns:
    """Go by the columns' types, names and first rows."""
    head = table[:ROWS_LOOKED_AT] if isinstance(table, pa.Table) else table.iloc[:ROWS_LOOKED_AT]
    names = names_of(head)
    samples: dict[str, list[str | None] | None] = {}
    for name in (name for name in names if names.count(name) == 1 and _is_plain(head, name)):
        array = decoded(array_of(head, name))
        if _is_moment(array.type):
            samples[name] = None
        elif is_written_time(array.type):
            samples[name] = [None if is_missing(value) else class_name(value) for value in array.to_pylist()]
    parts = parts_among(list(samples))
    if parts and not has_days_among(samples, time_format):
        return parts
    name, doubt = time_column_among(samples, time_format, f"name one with {Hint.ARGUMENT('time')}")
    if doubt:
        warn(doubt)
    return name


def times_of(table: Table, names: Sequence[str]) -> pa.Array:
    """Give the column of times; or several as one text, to be read in the format ``PARTS``."""
    if len(names) > 1:
        from .time_text import joined_parts

        return joined_parts([array_of(table, name) for name in names])
    column = table[names[0]]
    if getattr(column, "dtype", None) == np.dtype(object) and _differ_in_zone(column):
        # Arrow would put all into the zone of the first, where some fall on another day.
        return pa.array(column.map(lambda time: time.isoformat(), na_action="ignore"), from_pandas=True)
    return array_of(table, names[0])


def _differ_in_zone(objects: pd.Series) -> bool:
    from pandas.api.types import infer_dtype

    if objects.ndim > 1 or infer_dtype(objects) != "datetime":
        return False
    return len({str(time.tzinfo) for time in objects.dropna()}) > 1


def _is_plain(table: Table, name: str) -> bool:
    """Tell whether Arrow takes the column without a doubt."""
    if isinstance(table, pa.Table):
        return True
    from pandas.api.types import infer_dtype

    if table[name].dtype == object:
        return infer_dtype(table[name]) in ("string", "date", "datetime")
    return not table[name].dtype.name.startswith(("geometry", "complex", "float128"))


def is_written_time(kind: pa.DataType) -> bool:
    """Tell whether times in such a column have to be read: it is text, or numbers such as 20201231."""
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return (
        is_text(kind) or pa.types.is_integer(kind) or pa.types.is_float64(kind) or pa.types.is_float32(kind)
    )


def period_array(array: pa.Array, every: str, name: str) -> pa.Array:
    """Give the start of each time's period, or its place in a cycle, by the calendar of its own zone.

    Only an hour keeps the zone.
    """
    import pyarrow.compute as pc  # slow to import

    array = decoded(array)
    if array.null_count == len(array) and not getattr(array.type, "tz", None):
        return pa.nulls(len(array))  # of no type, to agree with any that follows
    if every == "hour-of-day" and pa.types.is_time(array.type):
        return pc.hour(array)
    if not _is_moment(array.type):
        raise HealpolyError(f"column {name!r} is of type {array.type}, not a date or time: convert it to one")
    if every == "hour-of-day" and pa.types.is_date(array.type):
        raise HealpolyError(f"column {name!r} {NO_TIME_OF_DAY}")
    zone = getattr(array.type, "tz", None)
    clock = (pc.local_timestamp(array) if zone else array).to_numpy(zero_copy_only=False)
    periods = periods_of(clock, every).data
    if zone and every == "hour":  # one comes twice where summer time ends
        periods = (array.to_numpy(zero_copy_only=False) - (clock - periods)).astype("datetime64[s]")
    return from_numpy(periods.view(np.int64), np.isnat(clock)).view(period_type(every, zone))


def period_type(every: str, zone: str | None = None) -> pa.DataType:
    if every in CYCLES:
        return pa.int64()
    return pa.timestamp("s", zone if every == "hour" else None)


def _is_moment(kind: pa.DataType) -> bool:
    return pa.types.is_timestamp(kind) or pa.types.is_date(kind)
