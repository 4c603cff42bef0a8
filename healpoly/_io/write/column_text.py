"""Any Arrow column as text, for the formats that lack its type."""

from __future__ import annotations

import itertools
import json
import math
import uuid
from typing import Callable, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from ..._tables.arrow import is_text

Note = Callable[[str], None]  # takes what changed in a column

JSON = "arrow.json"
_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}


class Extension(NamedTuple):
    name: str  # empty for a plain type
    parameters: bytes


def extension_of(field: pa.Field) -> Extension:
    """An extension that nobody has registered, as pandas's are without pandas, is in the field's metadata."""
    kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    if isinstance(kind, pa.BaseExtensionType):
        written_in_python = isinstance(kind, pa.ExtensionType)
        return Extension(kind.extension_name, kind.__arrow_ext_serialize__() if written_in_python else b"")
    metadata = field.metadata or {}
    return Extension(
        metadata.get(b"ARROW:extension:name", b"").decode(), metadata.get(b"ARROW:extension:metadata", b"")
    )


def is_bytes(kind: pa.DataType) -> bool:
    return kind in (pa.binary(), pa.large_binary(), pa.binary_view()) or pa.types.is_fixed_size_binary(kind)


def has_named_zone(kind: pa.DataType) -> bool:
    return pa.types.is_timestamp(kind) and kind.tz not in (None, "UTC") and kind.tz[0] not in "+-"


def plain_values(array: pa.Array, field: pa.Field, note: Note) -> pa.Array:
    """Give the values without dictionary or extension, and as text where bare storage says nothing."""
    if pa.types.is_dictionary(array.type):
        if array.type.ordered:
            note("the order of the categories is not kept")
        labels = plain_values(array.dictionary, field.with_type(array.type.value_type), note)
        return (labels.cast(pa.large_string()) if is_text(labels.type) else labels).take(array.indices)
    if pa.types.is_run_end_encoded(array.type):
        return plain_values(pc.run_end_decode(array), field.with_type(array.type.value_type), note)
    if pa.types.is_union(array.type):
        note("values of several types are written as text")
        return _texts([None if each is None else str(each) for each in array.to_pylist()])
    extension, array = extension_of(field), getattr(array, "storage", array)
    if extension.name in _SPELLINGS:
        note("written as text")
        return _SPELLINGS[extension.name](array, extension)
    if extension.name == "arrow.bool8":
        return array.cast(pa.bool_())
    if extension.name not in ("", JSON):
        note(f"written as the values that its type {extension.name} is stored in")
    return array.cast(pa.float32()) if array.type == pa.float16() else array


def as_text(array: pa.Array, note: Note) -> pa.Array:
    """Turn plain values into text.

    Numbers, dates and times are spelled as readers of CSV expect, and need no note.
    """
    kind = array.type
    if pa.types.is_nested(kind):
        note("written as JSON")
        values = _json_values(array, pa.field("", kind), note)
        return _texts([None if each is None else json.dumps(each, ensure_ascii=False) for each in values])
    if is_bytes(kind):
        note("bytes are written as text, in hexadecimal where they are not readable")
        return _texts([None if each is None else _readable(each) for each in array.to_pylist()])
    if pa.types.is_duration(kind):
        note(f"written as a count of {_UNITS[kind.unit]}")
    if pa.types.is_interval(kind):
        note("written as text")
        return _texts(
            [each and "P{}M{}DT{:.9f}S".format(*each[:2], each[2] / 1e9) for each in array.to_pylist()]
        )
    if has_named_zone(kind):
        note(f"the times keep their offsets, but not the zone's name {kind.tz}")
    return array.cast(pa.string())


def _texts(values: list[str | None]) -> pa.Array:
    return pa.array(values, pa.string())


def _readable(value: bytes) -> str:
    text = value.decode(errors="surrogateescape")
    return text if "".join(text.split()).isprintable() else value.hex()


def _json_values(array: pa.Array, field: pa.Field, note: Note) -> list[object]:
    array = plain_values(array, field, note)
    kind = array.type
    if pa.types.is_floating(kind):
        return [each if each is None or math.isfinite(each) else str(each) for each in array.to_pylist()]
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        return array.to_pylist()
    if not pa.types.is_nested(kind):
        return as_text(array, note).to_pylist()

    rows: list[object]
    if pa.types.is_struct(kind):
        members = [_json_values(values, member, note) for values, member in zip(array.flatten(), kind)]
        rows = [
            {member.name: values[row] for member, values in zip(kind, members)} for row in range(len(array))
        ]
    elif pa.types.is_map(kind):
        entries = array.cast(pa.list_(pa.struct([kind.key_field, kind.item_field])))
        keys, items = entries.flatten().flatten()
        pairs = zip(_json_values(keys, kind.key_field, note), _json_values(items, kind.item_field, note))
        rows = [list(itertools.islice(pairs, length)) for length in _lengths(entries)]
    else:
        items = iter(_json_values(array.flatten(), kind.value_field, note))
        rows = [list(itertools.islice(items, length)) for length in _lengths(array)]
    return [row if valid else None for row, valid in zip(rows, array.is_valid().to_pylist())]


def _lengths(lists: pa.Array) -> list[int]:
    return pc.list_value_length(lists).fill_null(0).to_pylist()


def _uuids(array: pa.Array, _: Extension) -> pa.Array:
    return _texts([each and str(uuid.UUID(bytes=each)) for each in array.to_pylist()])


def _periods(array: pa.Array, extension: Extension) -> pa.Array:
    import pandas as pd

    frequency = json.loads(extension.parameters)["freq"]
    coded = array.dictionary_encode()
    periods = [pd.Period(ordinal=each, freq=frequency) for each in coded.dictionary.to_pylist()]
    return _texts([str(each) for each in periods]).take(coded.indices)


def _intervals(array: pa.Array, extension: Extension) -> pa.Array:
    closed = json.loads(extension.parameters)["closed"]
    opening = "[" if closed in ("left", "both") else "("
    closing = "]" if closed in ("right", "both") else ")"
    left, right = (ends.cast(pa.string()) for ends in array.flatten())
    return pc.binary_join_element_wise(opening, left, ", ", right, closing, "")


_SPELLINGS = {"arrow.uuid": _uuids, "pandas.period": _periods, "pandas.interval": _intervals}
