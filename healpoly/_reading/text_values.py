"""What the columns of a text file mean to a statistic: numbers where they are numbers, else labels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._grids.columns import Labels
from .._grids.statistics import NEED_NUMBERS
from .._tables.arrow import from_numpy, to_column
from .._tables.number_text import DecimalMark, Parsed, parse, without_missing


class TextColumn:
    """One column through the batches of one file."""

    def __init__(self, wanted: Sequence[str], decimal: tuple[str, bool]) -> None:
        self._wanted, self._decimal = set(wanted), DecimalMark(*decimal)
        self._numeric: bool | None = True if NEED_NUMBERS & self._wanted else None

    def read(self, text: pa.Array) -> tuple[pa.Array, Parsed | None]:
        """The values, and how their parsing went if they are numbers."""
        if self._numeric is None and self._wanted and without_missing(text).null_count < len(text):
            self._numeric = _as_numbers(text, self._decimal) is not None
        # Labels can still become numbers at the end, and do not fail where the column changes its type.
        if self._numeric and self._wanted & {*NEED_NUMBERS, "min", "max"}:
            parsed = parse(text, self._decimal)
            return _whole_if_possible(text, parsed), parsed
        if self._numeric is not False and self._wanted:
            return without_missing(text), None
        return labels_of(text), None  # here "NA" is Namibia


def labels_of(text: pa.Array) -> pa.Array:
    trimmed = pc.utf8_trim_whitespace(text)
    # Trimming must not turn " =1" into a formula.
    text = pc.if_else(pc.match_substring_regex(trimmed, "^[-+=@]"), text, trimmed)
    return pc.if_else(pc.equal(trimmed, ""), pa.scalar(None, text.type), text)


def numbers_if_all_are(column: Labels, decimal: tuple[str, bool]) -> Labels:
    if not len(column.labels) or not isinstance(column.labels[0], str):
        return column
    numbers = _as_numbers(pa.array(column.labels, pa.string()), DecimalMark(*decimal))
    if numbers is None:
        return column
    converted = to_column(numbers, "").labelled()
    return Labels(np.append(converted.codes, -1)[column.codes], converted.labels)


def _as_numbers(text: pa.Array, decimal: DecimalMark) -> pa.Array | None:
    """None for codes such as 0035 or 1E5, and for more digits than a number keeps."""
    present = without_missing(text)
    if (
        present.null_count == len(text)
        or pc.match_substring_regex(present, r"^0[0-9]|[0-9]{18}|^[0-9]+[eE][0-9]").true_count
    ):
        return None
    parsed = parse(text, decimal)
    return _whole_if_possible(text, parsed) if parsed.bad is None else None


def _whole_if_possible(text: pa.Array, parsed: Parsed) -> pa.Array:
    missing = np.isnan(parsed.values)
    if (missing | (parsed.values == np.floor(parsed.values))).all():
        try:
            return pc.cast(without_missing(text) if missing.any() else text, pa.int64())
        except pa.ArrowInvalid:  # such as 5.0 or 1 000
            pass
    return from_numpy(parsed.values)
