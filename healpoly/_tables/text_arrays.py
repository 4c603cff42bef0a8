"""Arrow's text as the core's readers take it, without a Python object for each row."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._core.text_shapes import MISSING, TO_SHAPE, Shaped
from .._core.values.kinds import VALUES_LOOKED_AT
from .._core.values.numbers import NumberReader, WrittenNumbers
from .arrow import decoded, from_texts, to_numpy

_ROWS_TRIED_FIRST = 256  # Arrow is slow to fail on many values


def as_text(array: pa.Array) -> pa.Array:
    """Spell numbers too, so that 20201231 can be read as a date, and 1000.0 is the code 1000."""
    array = decoded(array)
    if pa.types.is_floating(array.type):  # Arrow's own text for a large float has an exponent
        array = pc.if_else(pc.is_finite(array), array, None).cast(pa.decimal128(38, 6), safe=False)
        return pc.replace_substring_regex(array.cast(pa.string()), r"\.?0*$", "", max_replacements=1)
    return array.cast(pa.large_string())


def shaped(array: pa.Array) -> Shaped:
    text = as_text(array).cast(pa.large_string())
    if text.null_count:
        text = text.fill_null("")
    offsets = np.frombuffer(text.buffers()[1], np.int64, len(text) + 1, text.offset * 8)
    letters = np.frombuffer(text.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]
    offsets = offsets - offsets[0]
    parts = [None, pa.py_buffer(offsets), pa.py_buffer(letters.tobytes().translate(TO_SHAPE))]
    shapes = pa.Array.from_buffers(pa.large_binary(), len(text), parts).dictionary_encode()
    return Shaped(letters, offsets[:-1], shapes.dictionary.to_pylist(), to_numpy(shapes.indices, np.int64))


def without_missing(text: pa.Array) -> pa.Array:
    """Trim the text, and put null for every spelling of a missing number."""
    text = pc.utf8_trim_whitespace(text)
    return pc.if_else(pc.is_in(pc.utf8_lower(text), from_texts(MISSING)), pa.nulls(1, text.type)[0], text)


def first_present(array: pa.Array) -> pa.Array:
    """Give the first values that are not missing, as text: enough to tell what a column holds."""
    for rows in (array[: 2 * VALUES_LOOKED_AT], array):
        present = without_missing(as_text(rows)).drop_null()
        if len(present) >= VALUES_LOOKED_AT:
            break
    return present[:VALUES_LOOKED_AT]


def plain_numbers(text: pa.Array) -> np.ndarray | None:
    """Give the numbers if Arrow reads them all, which is quickest."""
    with suppress(pa.ArrowInvalid):
        text[:_ROWS_TRIED_FIRST].cast(pa.float64())
        return to_numpy(text.cast(pa.float64()))
    return None


def written_numbers(text: pa.Array, reader: NumberReader) -> WrittenNumbers:
    if reader.takes_plain_points and (values := plain_numbers(text)) is not None:
        if pc.match_substring(text[:VALUES_LOOKED_AT], ".").true_count:
            reader.note_plain_points()
        return WrittenNumbers.plain(values)
    return reader.read(shaped(text))
