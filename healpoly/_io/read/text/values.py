"""What the columns of a text file mean to a statistic: numbers where they are numbers, else labels."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...._core.errors import HealpolyError
from ...._core.hints import Hint
from ...._core.statistics.columns import Labels
from ...._core.statistics.definitions import NEED_NUMBERS, NEED_TALLY
from ...._tables.arrow import from_numpy, is_text
from ...._tables.number_text import DecimalMark, Parsed, parse, without_missing
from ...._tables.time_text import TextTimes
from ...._tables.values import to_column
from ..source import ReadOptions, Source

CODE = "^0[0-9]|^[0-9]+[eE][0-9]"  # such as 0035 or 1E5, which only looks like a number
_ORDERED = {"min", "max"}
_TALLIED = NEED_TALLY - NEED_NUMBERS
_BEYOND_A_FLOAT = r"[1-9](?:[.,]?[0-9]){15}"  # more than 15 digits


class TextColumn:
    """One column through the batches of one file. Its first values settle what it holds."""

    def __init__(self, name: str, statistics: Sequence[str], source: Source, options: ReadOptions) -> None:
        self._name, self._statistics, self._decimal = name, set(statistics), DecimalMark(*source.decimal)
        self._untyped, self._settled = source.untyped, not statistics
        # The least and the greatest of times are found at the end, from their text.
        self._may_be_times = bool(self._statistics & NEED_NUMBERS) and not self._statistics & {"sum", "std"}
        self._numeric = self._holds_times = False
        self._times = TextTimes(name, options.time_format, source.date_order)

    def read(self, text: pa.Array) -> tuple[pa.Array, np.ndarray | None, str]:
        """Give the values; and the rows that are not numbers or times as the others are, and why."""
        if not self._settled:
            present = without_missing(text).drop_null()
            if not len(present) and self._may_be_times:
                return pa.nulls(len(text)), None, ""  # of no type, to agree with any that follows
            if not len(present) and not self._statistics & NEED_NUMBERS:
                return without_missing(text) if self._untyped else text, None, ""
            self._settle(present)
        if self._holds_times:
            return self._times.moments(text, None)
        # Labels can still become numbers at the end, and do not fail where the column changes its type.
        if self._numeric and self._statistics & {*NEED_NUMBERS, *_ORDERED}:
            return self._numbers(text)
        if self._numeric:
            return without_missing(text), None, ""
        return (labels_of(text) if self._untyped else text), None, ""  # here "NA" is Namibia

    def _settle(self, present: pa.Array) -> None:
        self._settled = True
        if self._may_be_times and not are_mostly_numbers(present[:1000], self._decimal):
            self._holds_times = self._times.fits(present[:1000])
        self._numeric = bool(self._statistics & NEED_NUMBERS)
        if self._untyped and not self._numeric:
            if self._statistics & _ORDERED and (bad := parse(present, self._decimal).bad) is not None:
                is_dated = self._times.fits(present.filter(bad)[:1000])  # as years may stand beside dates
                present = present if is_dated or 2 * bad.sum() > len(bad) else present.filter(~bad)
            self._numeric = _as_numbers(present, self._decimal, not self._statistics & _TALLIED) is not None

    def _numbers(self, text: pa.Array) -> tuple[pa.Array, np.ndarray | None, str]:
        numbers, parsed = read_numbers(text, self._decimal)
        if self._statistics & _TALLIED and numbers.type == pa.float64() and _floats_merge(text):
            raise HealpolyError(
                f"column {self._name!r} has more digits than a float keeps: "
                "take its nunique and mode in a run without its other statistics"
            )
        return numbers, parsed.bad, parsed.cause


def read_numbers(text: pa.Array, decimal: tuple[str, bool]) -> tuple[pa.Array, Parsed]:
    """Whole numbers come as int64, so that none is rounded."""
    parsed = parse(text, DecimalMark(*decimal))
    if parsed.bad is not None and parsed.cause == "is not a number":
        parsed = parsed._replace(cause=f"{parsed.cause}: {_if_missing(text[parsed.bad.argmax()].as_py())}")
    return _whole_if_possible(text, parsed), parsed


def are_mostly_numbers(present: pa.Array, decimal: tuple[str, bool]) -> bool:
    """A stray word does not make a column of text."""
    bad = parse(present, DecimalMark(*decimal)).bad
    return bad is None or 2 * int(bad.sum()) <= len(bad)


def _if_missing(value: str) -> str:
    word = value.strip()
    spelled = word if word.isprintable() and len(word) < 30 else "WORD"
    return f"if it stands for no value, {Hint.NAME_MISSING(spelled)}"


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


def typed(text: pa.Array, decimal: tuple[str, bool], may_round: bool) -> pa.Array:
    """Give a whole column as numbers if all are, and no type if it is empty."""
    numbers = _as_numbers(text, DecimalMark(*decimal), may_round)
    if numbers is not None:
        return numbers
    labels = labels_of(text)
    return pa.nulls(len(text), pa.float64()) if labels.null_count == len(text) else labels


def with_types(table: pa.Table, decimal: tuple[str, bool], exact: Collection[str]) -> pa.Table:
    """Give a whole table of untyped text its types.

    The ``exact`` columns stay text where a float would round.
    """
    for place, field in enumerate(table.schema):
        if field.name != "cell" and is_text(field.type):
            values = typed(table.column(place).combine_chunks(), decimal, field.name not in exact)
            table = table.set_column(place, field.name, values)
    return table


def _as_numbers(text: pa.Array, decimal: DecimalMark, may_round: bool = False) -> pa.Array | None:
    """Give the numbers, or None for codes such as 0035 or 1E5, and for more digits than a number keeps."""
    present = without_missing(text)
    if present.null_count == len(text) or pc.match_substring_regex(present, CODE).true_count:
        return None
    parsed = parse(text, decimal)
    if parsed.bad is not None:
        return None
    numbers = _whole_if_possible(text, parsed)
    if may_round:
        # Whole numbers beyond an int64 are ids, which must come back as they are.
        is_lossy = (
            numbers.type == pa.float64() and pc.match_substring_regex(present, "^[0-9]{19,}$").true_count
        )
    else:
        is_long = pc.match_substring_regex(present, "[0-9]{18}").true_count
        is_lossy = is_long or (numbers.type == pa.float64() and _floats_merge(present))
    return None if is_lossy else numbers


def _floats_merge(text: pa.Array) -> bool:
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


def _whole_if_possible(text: pa.Array, parsed: Parsed) -> pa.Array:
    if not any((values > np.floor(values)).any() for values in (parsed.values[:100], parsed.values)):
        missing = np.isnan(parsed.values)
        with suppress(pa.ArrowInvalid):
            return text.cast(pa.int64())
        with suppress(pa.ArrowInvalid):  # such as 5.0 or 1 000
            return pc.if_else(pa.array(missing), None, pc.utf8_trim_whitespace(text)).cast(pa.int64())
    return from_numpy(parsed.values)
