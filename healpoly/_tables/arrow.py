"""A table's column as one Arrow array, and such arrays to and from NumPy."""

from __future__ import annotations

import decimal
from collections.abc import Sequence
from typing import TYPE_CHECKING, Union

import numpy as np
import pyarrow as pa

from .._core.engine.checks import is_missing
from .._core.errors import HealpolyError, warn

if TYPE_CHECKING:
    import pandas as pd

Table = Union["pd.DataFrame", pa.Table]


def is_text(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind)


def decoded(array: pa.Array) -> pa.Array:
    """Give the values of a column of categories, and any other column as it is."""
    return array.dictionary_decode() if pa.types.is_dictionary(array.type) else array


def array_of(table: Table, name: str) -> pa.Array:
    """Give the column as one chunk, in a layout that Arrow's functions take.

    Floats keep their NaN, and are not copied.
    """
    if isinstance(table, pa.Table):
        values, kind = table[name], _type_of(table.field(name))
        if kind != values.type:
            values = kind.wrap_array(values.cast(kind.storage_type))
    else:
        values = array_of_series(table[name], name)
    if pa.types.is_run_end_encoded(values.type):
        import pyarrow.compute as pc

        values = pc.run_end_decode(values)
    if (plain := _without_views(values.type)) != values.type:
        values = values.cast(plain)
    if isinstance(values, pa.ChunkedArray):
        values = values.chunk(0) if values.num_chunks == 1 else _combined(values)
    return values


def _type_of(field: pa.Field) -> pa.DataType:
    """A file's periods and intervals come as bare numbers until pandas has registered its types."""
    of_pandas = (field.metadata or {}).get(b"ARROW:extension:name", b"").startswith(b"pandas.")
    if not of_pandas or pa.types.is_dictionary(
        field.type
    ):  # Arrow cannot read those once they are registered
        return field.type
    import pandas as pd

    pa.array(pd.PeriodIndex([], freq="D").array)
    return pa.ipc.read_schema(pa.schema([field]).serialize())[0].type


def _without_views(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _without_views(kind.value_type), kind.ordered)
    if pa.types.is_string_view(kind):
        return pa.large_string()
    return pa.large_binary() if pa.types.is_binary_view(kind) else kind


def _combined(values: pa.ChunkedArray) -> pa.Array:
    if pa.types.is_dictionary(values.type) and values.type.ordered and values.num_chunks:
        # Arrow would put the categories in the order that it meets them.
        fullest = max(values.chunks, key=lambda chunk: len(chunk.dictionary))
        values = pa.chunked_array([fullest[:0], *values.chunks])
    return values.combine_chunks()


def array_of_series(values: pd.Series, name: str) -> pa.Array | pa.ChunkedArray:
    if values.ndim > 1:
        raise HealpolyError(f"{values.shape[1]} columns are named {name!r}: rename all but one")
    if values.dtype.name.startswith("Sparse"):
        values = values.sparse.to_dense()
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "fi" and values.dtype.itemsize <= 8:
        return from_numpy(values.to_numpy())
    if values.dtype.name == "category":
        categories, codes = (
            array_of(values.cat.categories.to_frame(name=name), name),
            values.cat.codes.to_numpy(),
        )
        return pa.DictionaryArray.from_arrays(
            from_numpy(codes, codes < 0), categories, ordered=values.cat.ordered
        )
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        array = _of_objects(values, name)
    if values.dtype == object and pa.types.is_decimal(array.type):  # the next batch may have more digits
        return array.cast(pa.decimal256(76, array.type.scale))
    return array


def _of_objects(values: pd.Series, name: str) -> pa.Array:
    """Convert Python objects that have no one type in Arrow."""
    present = values.dropna()
    if values.dtype.kind in "cf":
        raise HealpolyError(f"column {name!r} is of type {values.dtype}: convert it to float64")
    if all(type(value) is int for value in present):
        return pa.array([None if is_missing(value) else decimal.Decimal(value) for value in values])
    kinds = sorted({type(value).__name__ for value in present})
    if not set(kinds) <= {"str", "UUID"}:
        warn(f"column {name!r} holds {' and '.join(kinds)}, which are taken as text")
    return pa.array(values.astype("string"), from_pandas=True)


def from_numpy(values: np.ndarray, missing: np.ndarray | None = None) -> pa.Array:
    """Make an array of plain numbers. ``pa.array`` would import pandas, which takes a third of a second."""
    present = None if missing is None else pa.py_buffer(np.packbits(~missing, bitorder="little"))
    data = pa.py_buffer(np.ascontiguousarray(values, values.dtype.newbyteorder("=")))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [present, data])


def empty_table(schema: pa.Schema) -> pa.Table:
    """Do what ``Schema.empty_table`` does, without its import of pandas."""
    return pa.Table.from_arrays([pa.nulls(0, kind) for kind in schema.types], schema=schema)


def from_texts(values: Sequence[str]) -> pa.Array:
    """Do what ``pa.array`` does for text, without its import of pandas."""
    encoded = [value.encode() for value in values]
    parts = np.cumsum([0, *map(len, encoded)], dtype=np.int32), b"".join(encoded)
    return pa.Array.from_buffers(pa.string(), len(values), [None, *map(pa.py_buffer, parts)])


def text_of_letters(letters: np.ndarray, missing: np.ndarray) -> pa.Array:
    """Make text from rows of ASCII that are filled up with zeros."""
    lengths = np.full(len(letters), letters.shape[1])
    if not letters[:, -1].all():
        lengths, letters = np.count_nonzero(letters, axis=1), letters[letters != 0]
    parts = np.packbits(~missing, bitorder="little"), np.append(0, np.cumsum(lengths)), letters
    return pa.Array.from_buffers(pa.large_string(), len(lengths), list(map(pa.py_buffer, parts))).cast(
        pa.string()
    )


def text_bytes(text: pa.Array) -> np.ndarray:
    """Give the joined bytes of a string or binary array, also those that lie under a null."""
    _, offsets, data = text.buffers()
    start, stop = np.frombuffer(offsets, np.int32)[[text.offset, text.offset + len(text)]]
    return np.frombuffer(data or b"", np.uint8)[start:stop]


def to_numpy(array: pa.Array, kind: type = np.float64) -> np.ndarray:
    """Give numbers as float64 with NaN for null, or as int64 with 0. This too does without pandas."""
    target = pa.from_numpy_dtype(kind)
    array = array if array.type == target else array.cast(target, safe=kind is np.int64)
    if not len(array):
        return np.empty(0, kind)
    if array.null_count:
        return array.fill_null(np.nan if kind is np.float64 else 0).to_numpy()
    return np.frombuffer(array.buffers()[1], kind, len(array), array.offset * 8)
