"""Columns in the few types that GDAL's formats hold. GDAL changes values without a word; this says so."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._core.errors import HealpolyError, hinted
from ..._core.formats import FLATGEOBUF, GEOJSON, GEOPACKAGE, SHAPEFILE, Format
from ..._tables.arrow import is_text, to_numpy
from .changes import Changes
from .column_text import JSON, Note, as_text, extension_of, has_named_zone, is_bytes, plain_values

_SHAPEFILE_TEXT = 254  # bytes
_FLOAT_DIGITS = 15
_WIDEST_FLOAT_DECIMAL = 18  # the precision that databases declare by default, and seldom fill
_FIRST_DAY, _LAST_DAY = -719_162, 2_932_896  # of the years 1 and 9999, counted from 1970
_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def writable_columns(
    array: pa.Array, field: pa.Field, format: Format, changes: Changes
) -> Iterator[tuple[pa.Field, pa.Array]]:
    """Give one column, or several for a structure. Their names and types do not depend on the values."""
    note = functools.partial(changes.note, field.name)
    array = plain_values(array, field, note)
    if pa.types.is_struct(array.type):
        note("written as one column for each member")
        for values, member in zip(array.flatten(), array.type):
            yield from writable_columns(
                values, member.with_name(f"{field.name}.{member.name}"), format, changes
            )
        return
    is_json = pa.types.is_nested(array.type) or extension_of(field).name == JSON
    try:
        array = _writable(array, format, note)
    except HealpolyError as error:
        raise HealpolyError(f"column {field.name!r} {hinted(error)}") from None
    marked = is_json and format in (GEOJSON, GEOPACKAGE)
    yield pa.field(field.name, array.type, metadata={"ARROW:extension:name": JSON} if marked else None), array


def _writable(array: pa.Array, format: Format, note: Note) -> pa.Array:
    kind = array.type
    if pa.types.is_boolean(kind):
        return array
    if pa.types.is_integer(kind) and kind != pa.uint64():
        return _integers(array, format, note)
    if pa.types.is_floating(kind):
        return _floats(array, format, note)
    if pa.types.is_decimal(kind) and kind.precision <= _WIDEST_FLOAT_DECIMAL:
        return _floats(_decimals(array, note), format, note)
    if pa.types.is_date(kind):
        return _dates(array.cast(pa.date32()), format, note)
    if pa.types.is_timestamp(kind):
        return _times(array, format, note)
    if is_bytes(kind) and format in (GEOPACKAGE, FLATGEOBUF):
        return array.cast(pa.large_binary())
    if is_bytes(kind):
        note("bytes are written in hexadecimal")
        array = pa.array(
            [None if each is None else each.hex().upper() for each in array.to_pylist()], pa.string()
        )
    elif pa.types.is_decimal(kind) or pa.types.is_time(kind) or kind == pa.uint64():
        note("written as text")
    return _text(array if is_text(array.type) else as_text(array, note), format, note)


def _integers(array: pa.Array, format: Format, note: Note) -> pa.Array:
    if format in (GEOJSON, SHAPEFILE) and array.type == pa.int64():
        numbers = to_numpy(array, np.int64)
        if ((numbers > 2**53) | (numbers < -(2**53))).any():
            note("some readers of this format round whole numbers of over 15 digits")
    return array


def _floats(array: pa.Array, format: Format, note: Note) -> pa.Array:
    if format == GEOPACKAGE and pc.is_nan(array).true_count:
        note("NaN is written as null")
    if format == GEOJSON:
        if (finite := pc.is_finite(array)).false_count:
            note("NaN and infinity are written as null")
            array = pc.if_else(finite, array, None)
        # GDAL takes a run of zeros or nines for noise, as in 0.30000000000000004.
        if pc.match_substring_regex(array.cast(pa.string()), r"[1-9].*(0{6}|9{6})\d*[1-9]").true_count:
            note("GDAL may round the last digits")
    if format == SHAPEFILE:
        numbers = to_numpy(array)
        small = numbers[np.abs(numbers) < 10]
        if (small.round(_FLOAT_DIGITS) != small).any():
            note(f"rounded to {_FLOAT_DIGITS} decimal places")
    return array


def _decimals(array: pa.Array, note: Note) -> pa.Array:
    text = array.cast(pa.string())  # from text, a float is rounded correctly
    digits = pc.utf8_trim(pc.replace_substring_regex(text, r"E.*|\D", ""), "0")
    if _longest(digits) > _FLOAT_DIGITS:
        note(f"rounded to floats, which keep {_FLOAT_DIGITS} digits")
    return text.cast(pa.float64())


def _dates(array: pa.Array, format: Format, note: Note) -> pa.Array:
    _refuse_far_days(to_numpy(array.view(pa.int32()), np.int64))
    if format == FLATGEOBUF:
        note("dates are written as times at midnight")
    return array


def _times(array: pa.Array, format: Format, note: Note) -> pa.Array:
    ticks, per_second = to_numpy(array.view(pa.int64()), np.int64), _TICKS_PER_SECOND[array.type.unit]
    seconds, fraction = np.divmod(ticks, per_second)
    _refuse_far_days(seconds // 86_400)
    milliseconds, finer = np.divmod(fraction * 1000, per_second)
    if finer.any():
        note("times are cut to milliseconds")
    if milliseconds[seconds < 0].any():  # GDAL would move them to the next second
        note("times before 1970 are cut to seconds")
        milliseconds[seconds < 0] = 0
    zone = array.type.tz
    if has_named_zone(array.type):  # GDAL would write the time in UTC, and no zone at all
        note(f"the times are written in UTC, without the zone's name {zone}")
        zone = "UTC"
    if format == SHAPEFILE:
        note("written as text")
    missing = array.is_null().to_numpy(zero_copy_only=False)
    return pa.array(seconds * 1000 + milliseconds, pa.timestamp("ms", zone), mask=missing)


def _refuse_far_days(days: np.ndarray) -> None:
    if ((days < _FIRST_DAY) | (days > _LAST_DAY)).any():
        raise HealpolyError("has a year outside 1 to 9999, which this format cannot hold: write .parquet")


def _text(array: pa.Array, format: Format, note: Note) -> pa.Array:
    array = array.cast(pa.large_string()) if pa.types.is_string_view(array.type) else array
    if pc.match_substring(array, "\0").true_count:
        raise HealpolyError("has text with a NUL character, at which GDAL would cut it: write .parquet")
    if format == SHAPEFILE:
        if _longest(array) > _SHAPEFILE_TEXT:
            raise HealpolyError(
                f"has text of over {_SHAPEFILE_TEXT} bytes, which a Shapefile would cut: write .gpkg"
            )
        if pc.match_substring_regex(array, "^ | $|^$").true_count:
            note("spaces around text are lost, and empty text reads back as null")
    return array


def _longest(text: pa.Array) -> int:
    return pc.max(pc.binary_length(text)).as_py() or 0
