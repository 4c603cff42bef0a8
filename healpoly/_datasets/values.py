"""A column to a variable and back. Arrays have no nulls: NaN, NaT and empty text stand for them."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from .._errors import HealpolyError
from .._tables.arrow import is_text

if TYPE_CHECKING:
    import xarray as xr

_DEFAULT_FILL = 9.969209968386869e36  # of NetCDF's floats, where nothing was written
_NO_INTEGER = np.iinfo(np.int64).min


class Stored(NamedTuple):
    values: np.ndarray
    encoding: dict[str, object]


def type_name(kind: pa.DataType) -> str:
    """What ``column_of`` needs to restore a type. A time's zone comes after an "@"."""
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
    return Stored(column.to_numpy(zero_copy_only=False), encoding)


def is_missing(values: np.ndarray) -> np.ndarray:
    return values == "" if values.dtype == object else values != values


def column_of(variable: xr.Variable, noted_type: str | None) -> pa.Array:
    """Its values in C order. ``noted_type`` holds only while the values still fit it."""
    values = np.asarray(variable.values).reshape(-1)
    values = (
        values.astype(values.dtype.newbyteorder("="), copy=False) if values.dtype.kind in "iuf" else values
    )
    if values.dtype.kind in "OSUT":
        return pa.array([_text(each) for each in values.tolist()], pa.string())
    if values.dtype.kind not in "biufMm":
        raise HealpolyError(f"a variable is of type {values.dtype}, which no table holds: leave it out")
    column = pa.array(values, mask=_invalid(values, variable) if values.dtype.kind in "iuf" else None)
    if noted_type is None:
        return column
    name, _, zone = noted_type.partition("@")
    with suppress(pa.ArrowException, ValueError):
        kind = pa.type_for_alias(name)
        restored = column.cast(pa.timestamp(kind.unit, zone) if zone else kind)
        if restored.cast(column.type).equals(column):
            return restored
    return column


def _text(value: object) -> str | None:
    """Among them the times of calendars that only text can hold, as 30 February."""
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if value is None or value != value:
        return None
    return (value.decode("utf-8", "backslashreplace") if isinstance(value, bytes) else str(value)) or None


def _invalid(values: np.ndarray, variable: xr.Variable) -> np.ndarray:
    """xarray masks fill values, but neither NetCDF's default one nor what lies outside a valid range."""
    invalid, stated = values != values, variable.attrs
    if values.dtype.kind == "f" and values.itemsize > 2:
        invalid |= values == _DEFAULT_FILL
    low, high = np.ravel(stated.get("valid_range", [stated.get("valid_min"), stated.get("valid_max")]))
    scale, offset = variable.encoding.get("scale_factor", 1), variable.encoding.get("add_offset", 0)
    for limit, is_beyond in ((low, np.less), (high, np.greater)):
        if isinstance(limit, (int, np.integer)) and (scale, offset) != (1, 0):
            invalid |= is_beyond(np.round((values - offset) / scale), limit)
        elif isinstance(limit, (int, float, np.number)):
            invalid |= is_beyond(values, limit)
    return invalid
