"""A column of Arrow's text, batch by batch, as its statistics need it: numbers, times, or labels."""

from __future__ import annotations

import functools
from collections.abc import Collection
from typing import Callable, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._core.errors import HealpolyError
from .._core.statistics.definitions import NEED_NUMBERS, NEED_TALLY
from .._core.statistics.text_amounts import EXTREMES, OF_CLASSES, note_texts, takes_amounts
from .._core.times.clocks import NO_CLOCK, NOT_A_CLOCK, read_clocks
from .._core.times.dates import DateOrder
from .._core.values.findings import Findings
from .._core.values.kinds import Holds
from .._core.values.reader import Notation, Reading, ValueReader
from .arrow import decoded, from_numpy
from .number_text import parse
from .text_arrays import first_present, shaped, without_missing, written_numbers
from .text_types import as_numbers, floats_merge, labels_of, whole_if_possible
from .time_text import TextTimes, Values

_OF_DISTINCT_VALUES = NEED_TALLY - NEED_NUMBERS


class Origin(NamedTuple):
    """What is known of where some columns of text come from."""

    findings: Findings
    notation: Notation = Notation()
    untyped: bool = False  # its format has no types, so that plain numbers come as text too
    date_order: Callable[[str], DateOrder] | None = None  # asks a whole column for its day and month

    def times(self, name: str) -> TextTimes:
        return TextTimes(name, self.notation.time_format, self.findings, self.date_order)


def amounts_of(text: pa.Array, reader: ValueReader) -> Reading:
    """Do what ``reader.amounts`` does, but let Arrow read plain numbers."""
    if reader.holds is Holds.TRUTHS:
        return reader.amounts(shaped(text))
    return reader.in_one_unit(written_numbers(text, reader.numbers), lambda row: text[row].as_py())


def clocks_of(text: pa.Array) -> Values:
    clocks, bad = read_clocks(shaped(text))
    return Values(from_numpy(clocks, clocks == NO_CLOCK).view(pa.time64("us")), bad, NOT_A_CLOCK)


class TextValues:
    """The first values settle how the column is read. One without statistics is a category."""

    def __init__(
        self, name: str, statistics: Collection[str], origin: Origin, stored_name: str | None = None
    ) -> None:
        self.reader = ValueReader(name, origin.findings, origin.notation)
        self._statistics = set(statistics)
        self._untyped = origin.untyped
        self._times = origin.times(stored_name or name)
        self._read: Callable[[pa.Array], Values] | None = None if statistics else self._as_labels

    def read(self, text: pa.Array) -> Values:
        """Give the values; and the rows that are not numbers or times as the others are, and why."""
        if self._read is None:
            self.settle(text)
        if self._read == self._as_labels and not self._untyped:
            return Values(text)  # which may stay a column of categories
        text = decoded(text)
        if self._read is not None:
            return self._read(text)
        if self._statistics & NEED_NUMBERS:
            return Values(pa.nulls(len(text)))  # of no type, to agree with any that follows
        return Values(without_missing(text) if self._untyped else text)

    def settle(self, text: pa.Array) -> None:
        """Choose how to read the column, unless this part of it has no values."""
        sample = first_present(text)
        if not len(sample):
            return
        self.reader.settle(sample.to_pylist())
        holds, statistics = self.reader.holds, self._statistics
        # The least and the greatest of times are found at the end, from their text.
        may_be_times = bool(statistics & NEED_NUMBERS) and not statistics & {"sum", "std"}
        if may_be_times and holds is Holds.CLOCKS:
            self._read = clocks_of
        elif may_be_times and holds is not Holds.NUMBERS and self._times.seems_to_fit(sample):
            self._read = functools.partial(self._times.moments, every=None)
        elif takes_amounts(self.reader, statistics):
            self._read = self._as_amounts
        elif not (self._untyped and self._are_plain_numbers(without_missing(text).drop_null())):
            self._read = self._as_labels if holds is Holds.WORDS else self._as_spelled_values
        elif statistics & EXTREMES:
            self._read = self._as_amounts
        else:  # Labels can still become numbers at the end, and do not fail where the column changes.
            self._read = _without_missing

    def _are_plain_numbers(self, present: pa.Array) -> bool:
        """Codes such as 0035 are none. For the least and the greatest, a stray word is a bad row."""
        decimal = self.reader.notation.decimal
        if self._statistics & EXTREMES and self.reader.holds is Holds.NUMBERS:
            bad = parse(present, decimal).bad
            present = present if bad is None else present.filter(~bad)
        return as_numbers(present, decimal, may_round=not self._statistics & _OF_DISTINCT_VALUES) is not None

    def _as_labels(self, text: pa.Array) -> Values:
        return Values(labels_of(text) if self._untyped else text)  # here "NA" is Namibia

    def _as_spelled_values(self, text: pa.Array) -> Values:
        """Among prices or dates, NA is no value. The others keep their text."""
        labels = self._as_labels(text).array
        return Values(pc.if_else(without_missing(text).is_null(), pa.scalar(None, labels.type), labels))

    def _as_amounts(self, text: pa.Array) -> Values:
        values, bad, cause = amounts_of(text, self.reader)
        if self._statistics & OF_CLASSES:
            distinct, rows = np.unique(values, return_index=True)
            note_texts(self.reader, distinct, text.take(from_numpy(rows)).to_pylist())
        if self.reader.holds is Holds.TRUTHS:
            return Values(from_numpy(values, np.isnan(values)).cast(pa.bool_()), bad, cause)
        numbers = whole_if_possible(text, values) if self.reader.is_plain else from_numpy(values)
        if self._statistics & _OF_DISTINCT_VALUES and numbers.type == pa.float64() and floats_merge(text):
            raise HealpolyError(
                f"column {self.reader.name!r} has more digits than a float keeps: "
                "take its nunique and mode in a run without its other statistics"
            )
        return Values(numbers, bad, cause)


def _without_missing(text: pa.Array) -> Values:
    return Values(without_missing(text))
