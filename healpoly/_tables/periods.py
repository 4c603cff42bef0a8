"""A table's column of times, found unaided, and cut down to periods."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from .._core.engine.checks import is_missing
from .._core.errors import HealpolyError, warn
from .._core.hints import Hint
from .._core.statistics.columns import class_name
from .._core.times.periods import period_starts
from .._core.times.time_choice import ROWS_LOOKED_AT, time_column_among
from .arrow import Table, array_of, from_numpy, is_text
from .kinds import names_of


def find_time_column(table: Table, time_format: str | None) -> str:
    """Go by the columns' types, names and first rows."""
    head = table[:ROWS_LOOKED_AT] if isinstance(table, pa.Table) else table.iloc[:ROWS_LOOKED_AT]
    names = names_of(head)
    samples: dict[str, list[str | None] | None] = {}
    for name in (name for name in names if names.count(name) == 1 and _is_plain(head, name)):
        array = _decoded(array_of(head, name))
        if _is_moment(array.type):
            samples[name] = None
        elif is_written_time(array.type):
            samples[name] = [None if is_missing(value) else class_name(value) for value in array.to_pylist()]
    name, doubt = time_column_among(samples, time_format, f"name one with {Hint.ARGUMENT('time')}")
    if doubt:
        warn(doubt)
    return name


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


def periods_of(array: pa.Array, every: str, name: str) -> pa.Array:
    """Give the start of each time's period, by the calendar of its own zone. Only an hour keeps the zone."""
    import pyarrow.compute as pc  # slow to import

    array = _decoded(array)
    if array.null_count == len(array) and not getattr(array.type, "tz", None):
        return pa.nulls(len(array))  # of no type, to agree with any that follows
    if not _is_moment(array.type):
        raise HealpolyError(f"column {name!r} is of type {array.type}, not a date or time: convert it to one")
    zone = getattr(array.type, "tz", None)
    clock = (pc.local_timestamp(array) if zone else array).to_numpy(zero_copy_only=False)
    starts = period_starts(clock, every)
    if zone and every == "hour":  # one comes twice where summer time ends
        starts = (array.to_numpy(zero_copy_only=False) - (clock - starts)).astype("datetime64[s]")
    kind = pa.timestamp("s", zone if every == "hour" else None)
    return from_numpy(starts.view(np.int64), np.isnat(starts)).view(kind)


def _decoded(array: pa.Array) -> pa.Array:
    return array.dictionary_decode() if pa.types.is_dictionary(array.type) else array


def _is_moment(kind: pa.DataType) -> bool:
    return pa.types.is_timestamp(kind) or pa.types.is_date(kind)
