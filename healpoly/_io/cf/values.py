"""A column to a variable and back. Arrays have no nulls: NaN, NaT and empty text stand for them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..._core.errors import HealpolyError
from ..._tables.arrow import is_text
from .cf_values import text_of

_NO_INTEGER = np.iinfo(np.int64).min


class Stored(NamedTuple):
    values: np.ndarray
    encoding: dict[str, object]


def type_name(kind: pa.DataType) -> str:
    """Give the name that ``column_of`` needs to restore a type. A time's zone comes after an "@"."""
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if pa.types.is_timestamp(kind):
        return f"timestamp[{kind.unit}]" + (f"@{kind.tz}" if kind.tz else "")
    return "double" if pa.types.is_decimal(kind) else str(kind)


def stored(column: pa.Array, name: str) -> Stored:
    column = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
    kind, encoding = column.type, dict[str, object]()
    if is_text(kind):
        column = column.cast(pa.large_string()).fill_null("")
    elif pa.types.is_date(kind):
        column = column.cast(pa.timestamp("s"))
    elif pa.types.is_decimal(kind) or pa.types.is_null(kind) or kind == pa.float16():
        column = column.cast(pa.float64())
    elif pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        if column.null_count:
            try:
                column = column.cast(pa.float64())
            except pa.ArrowInvalid:
                raise HealpolyError(
                    f"column {name!r} has gaps and integers over 2**53, which xarray would round: "
                    "make it text, or write .parquet"
                ) from None
            encoding = {"dtype": "int64", "_FillValue": _NO_INTEGER}
    elif not pa.types.is_floating(kind) and not pa.types.is_timestamp(kind):
        raise HealpolyError(f"column {name!r} is of type {kind}, which CF lacks: drop it, or write .parquet")
    return Stored(column.to_numpy(zero_copy_only=False, writable=True), encoding)


def is_missing(values: np.ndarray) -> np.ndarray:
    return values == "" if values.dtype == object else values != values


def column_of(values: np.ma.MaskedArray, shape: Sequence[int], noted_type: str | None = None) -> pa.Array:
    """Give the values, repeated to ``shape``, in C order. ``noted_type`` holds only if they fit it."""
    if values.dtype.kind in "OSUT":
        texts = pa.array([text_of(each) for each in values.reshape(-1).tolist()], pa.string())
        return texts.take(np.broadcast_to(np.arange(values.size).reshape(values.shape), shape).reshape(-1))
    if values.dtype.kind not in "biufMm":
        raise HealpolyError(f"a variable is of type {values.dtype}, which no table holds: leave it out")
    absent = np.ma.getmaskarray(values) | (values.data != values.data)
    data, absent = (np.broadcast_to(each, shape).reshape(-1) for each in (values.data, absent))
    column = pa.array(data, mask=absent)
    if noted_type is None:
        return column
    name, _, zone = noted_type.partition("@")
    with suppress(pa.ArrowException, ValueError):
        kind = pa.type_for_alias(name)
        restored = column.cast(pa.timestamp(kind.unit, zone) if zone else kind)
        if restored.cast(column.type).equals(column):
            return restored
    return column
