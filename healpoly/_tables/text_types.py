"""The types of a text file's columns: numbers where all are plain numbers, and else labels."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from decimal import Decimal, InvalidOperation

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._core.statistics.columns import Labels
from .._core.values.kinds import CODE
from .._core.values.numbers import DecimalMark
from .arrow import from_numpy, is_text
from .number_text import parse
from .text_arrays import without_missing
from .values import to_column

_BEYOND_A_FLOAT = r"[1-9](?:[.,]?[0-9]){15}"  # more than 15 digits


def labels_of(text: pa.Array) -> pa.Array:
    trimmed = pc.utf8_trim_whitespace(text)
    # Trimming must not turn " =1" into a formula.
    text = pc.if_else(pc.match_substring_regex(trimmed, "^[-+=@]"), text, trimmed)
    return pc.if_else(pc.equal(trimmed, ""), pa.scalar(None, text.type), text)


def numbers_if_all_are(column: Labels, decimal: DecimalMark) -> Labels:
    if not len(column.labels) or not isinstance(column.labels[0], str):
        return column
    numbers = as_numbers(pa.array(column.labels, pa.string()), decimal)
    if numbers is None:
        return column
    converted = to_column(numbers, "").labelled()
    return Labels(np.append(converted.codes, -1)[column.codes], converted.labels)


def typed(text: pa.Array, decimal: DecimalMark, may_round: bool) -> pa.Array:
    """Give a whole column as numbers if all are, and no type if it is empty."""
    numbers = as_numbers(text, decimal, may_round)
    if numbers is not None:
        return numbers
    labels = labels_of(text)
    return pa.nulls(len(text), pa.float64()) if labels.null_count == len(text) else labels


def with_types(
    table: pa.Table, decimal: DecimalMark, exact: Collection[str], kept: Collection[str] = ()
) -> pa.Table:
    """Give a whole table of untyped text its types.

    The ``exact`` columns stay text where a float would round, and the ``kept`` ones in any case.
    """
    for place, field in enumerate(table.schema):
        if field.name not in ("cell", *kept) and is_text(field.type):
            values = typed(table.column(place).combine_chunks(), decimal, field.name not in exact)
            table = table.set_column(place, field.name, values)
    return table


def as_numbers(text: pa.Array, decimal: DecimalMark, may_round: bool = False) -> pa.Array | None:
    """Give the numbers, or None for codes such as 0035 or 1E5, and for more digits than a number keeps."""
    present = without_missing(text)
    if present.null_count == len(text) or pc.match_substring_regex(present, CODE).true_count:
        return None
    parsed = parse(text, decimal)
    if parsed.bad is not None:
        return None
    numbers = whole_if_possible(text, parsed.values)
    if may_round:
        # Whole numbers beyond an int64 are ids, which must come back as they are.
        is_lossy = (
            numbers.type == pa.float64() and pc.match_substring_regex(present, "^[0-9]{19,}$").true_count
        )
    else:
        is_long = pc.match_substring_regex(present, "[0-9]{18}").true_count
        is_lossy = is_long or (numbers.type == pa.float64() and floats_merge(present))
    return None if is_lossy else numbers


def floats_merge(text: pa.Array) -> bool:
    """Tell whether a value is not what its float would be written as, so that two could become one."""
    for value in text.filter(pc.match_substring_regex(text, _BEYOND_A_FLOAT)).unique().to_pylist():
        try:
            exact = Decimal(value.replace(",", "."))
        except InvalidOperation:
            continue
        written = (repr(float(exact)), f"{float(exact):.17g}", f"{float(exact):.18e}")
        if exact not in map(Decimal, written):
            return True
    return False


def whole_if_possible(text: pa.Array, values: np.ndarray) -> pa.Array:
    """Give the ``values`` that were read from the text. Whole ones come as int64, so that none is rounded."""
    if not any((part > np.floor(part)).any() for part in (values[:100], values)):
        with suppress(pa.ArrowInvalid):
            text[:100].cast(pa.int64())  # Arrow is slow to fail on many values
            return text.cast(pa.int64())
        is_missing = from_numpy(np.isnan(values).view(np.uint8)).cast(pa.bool_())
        with suppress(pa.ArrowInvalid):  # such as 5.0 or 1 000
            for rows in (slice(100), slice(None)):
                whole = pc.if_else(is_missing[rows], None, pc.utf8_trim_whitespace(text[rows])).cast(
                    pa.int64()
                )
            return whole
    return from_numpy(values)
