"""Arrow's columns to those of the statistics, and back to their own type.

Plain numbers, truth values and times become ``Numbers``. All else becomes ``Labels`` of Python objects, and
so do numbers that a float64 or an int64 could merge, wherever a value must come back as it was.
"""

from __future__ import annotations

import decimal
from collections.abc import Collection

import numpy as np
import pyarrow as pa

from .._core.errors import HealpolyError
from .._core.statistics.columns import Column, Labels, Numbers
from .._core.statistics.definitions import NEED_NUMBERS
from .arrow import from_numpy, is_text, to_numpy

FLOAT_DIGITS = 15  # so many survive the way through a float64
_MANY_LABELS = 1000


def to_column(array: pa.Array, name: object, statistics: Collection[str] = ()) -> Column:
    """``statistics`` has the column's statistics; none for a category."""
    if isinstance(array, pa.ExtensionArray):
        return to_column(array.storage, name, statistics)
    kind = array.type
    if pa.types.is_dictionary(kind):
        if not (is_text(kind.value_type) or has_own_order(array)):
            return to_column(array.dictionary_decode(), name, statistics)
    elif is_number(kind):
        if statistics and set(statistics) <= {"count", *NEED_NUMBERS}:
            return _numbers(array)
        if not is_wide(kind):  # Arrow's own cast of a decimal may miss the nearest float
            return _numbers(array.cast(pa.string()) if pa.types.is_decimal(kind) else array)
    elif is_time(kind):
        return _numbers(array.view(_storage(kind)))
    if set(statistics) == {"count"} and not pa.types.is_dictionary(kind):
        return _numbers(from_numpy(np.zeros(len(array), np.int64), _missing(array)))
    coded = array if pa.types.is_dictionary(kind) else _coded(array, name)
    labels = _ranked(coded.dictionary)
    codes = coded.indices.cast(pa.int64()).fill_null(-1) if coded.indices.null_count else coded.indices
    return Labels(np.append(labels.codes, -1).take(codes.to_numpy()), labels.labels)


def from_column(column: Column, kind: pa.DataType | None = None) -> pa.Array:
    """``kind`` is the type that the values came from. Plain numbers come back as int64 or float64."""
    if kind is not None and pa.types.is_dictionary(kind):
        kind = kind.value_type
    if isinstance(kind, pa.BaseExtensionType):
        return kind.wrap_array(from_column(column, kind.storage_type).cast(kind.storage_type))
    if isinstance(column, Labels):
        array = _label_array(column.labels, kind).take(
            from_numpy(np.maximum(column.codes, 0), column.codes < 0)
        )
    else:
        present = column.present()
        array = from_numpy(column.values, None if present is None else ~present)
    if kind is None:
        return array
    if is_time(kind):
        return array.cast(_storage(kind), safe=False).view(kind)
    if array.null_count == len(array):
        return pa.nulls(len(array), kind)
    return array.cast(kind) if pa.types.is_boolean(kind) else array


def from_ranks(column: Column, categories: pa.Array) -> pa.Array:
    """Give ordered categories for a column of their places in that order."""
    ranked = column.labelled()
    ranks = np.append(ranked.labels, 0).astype(np.int32)[ranked.codes]
    return pa.DictionaryArray.from_arrays(from_numpy(ranks, ranked.codes < 0), categories, ordered=True)


def is_number(kind: pa.DataType) -> bool:
    kinds = (
        pa.types.is_floating,
        pa.types.is_integer,
        pa.types.is_decimal,
        pa.types.is_boolean,
        pa.types.is_null,
    )
    return any(is_kind(kind) for is_kind in kinds)


def is_time(kind: pa.DataType) -> bool:
    return pa.types.is_temporal(kind) and not pa.types.is_interval(kind)


def is_wide(kind: pa.DataType) -> bool:
    return kind == pa.uint64() or (pa.types.is_decimal(kind) and kind.precision > FLOAT_DIGITS)


def has_own_order(array: pa.Array) -> bool:
    """Tell whether it holds ordered categories, other than numbers in their natural order."""
    if not pa.types.is_dictionary(array.type) or not array.type.ordered:
        return False
    if not is_number(array.type.value_type):
        return True
    values = array.dictionary.drop_null().to_pylist()
    return values != sorted(values)


def labels_of(values: pa.Array) -> list[object]:
    """Give the values as Python objects that can be compared and hashed."""
    values = getattr(values, "storage", values)
    if pa.types.is_struct(values.type):
        rows = zip(*map(labels_of, values.flatten()))
        return [row if valid else None for row, valid in zip(rows, values.is_valid().to_pylist())]
    return (values.view(_storage(values.type)) if is_time(values.type) else values).to_pylist()


def _ranked(values: pa.Array) -> Labels:
    if not is_text(values.type) or len(values) < _MANY_LABELS:
        return Labels.of_objects(labels_of(values))
    import pyarrow.compute as pc  # slow to import

    ordered = values.drop_null().unique().sort()  # by their UTF-8, which is Python's order too
    codes = pc.index_in(values, ordered).cast(pa.int64()).fill_null(-1).to_numpy()
    return Labels(codes, ordered.to_numpy(zero_copy_only=False))


def _numbers(array: pa.Array) -> Numbers:
    whole = pa.types.is_integer(array.type) or pa.types.is_boolean(array.type)
    if not whole or (array.type == pa.uint64() and np.nanmax(to_numpy(array), initial=0) >= 2**63):
        return Numbers(to_numpy(array))
    return Numbers(to_numpy(array, np.int64), _missing(array))


def _missing(array: pa.Array) -> np.ndarray | None:
    return array.is_null().to_numpy(zero_copy_only=False) if array.null_count else None


def _coded(array: pa.Array, name: object) -> pa.DictionaryArray:
    kind = array.type
    if pa.types.is_struct(kind) and not any(pa.types.is_nested(field.type) for field in kind):
        return pa.DictionaryArray.from_arrays(from_numpy(np.arange(len(array))), array)
    try:
        return array.dictionary_encode()
    except pa.ArrowNotImplementedError:
        raise HealpolyError(
            f"column {name!r} is of type {kind}, whose values cannot be compared: take only its count, "
            "or convert it to text"
        ) from None


def _label_array(labels: np.ndarray, kind: pa.DataType | None) -> pa.Array:
    if labels.dtype.kind != "O":
        return from_numpy(labels)
    if kind is not None and pa.types.is_decimal(kind):
        floats = labels.astype(np.float64)
        if all(decimal.Decimal(repr(near)) == exact for near, exact in zip(floats.tolist(), labels)):
            return from_numpy(floats)
    elif kind == pa.uint64():
        return from_numpy(labels.astype(np.int64 if max(labels, default=0) < 2**63 else np.uint64))
    elif kind is None or is_text(kind) or is_number(kind) or is_time(kind):
        return pa.array(labels)
    return pa.array(labels.tolist(), kind)


def _storage(kind: pa.DataType) -> pa.DataType:
    return pa.int32() if kind.bit_width == 32 else pa.int64()
