"""Columns of text whose statistics go by the amounts that they spell."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from ..errors import errors_worded
from ..hints import Hint
from ..text_shapes import Shaped
from ..values.findings import Findings
from ..values.kinds import VALUES_LOOKED_AT, Holds, holding
from ..values.reader import ValueReader
from .columns import Column, Labels, Numbers, holds_text
from .definitions import NEED_NUMBERS, NEED_TALLY
from .partials import Partial, with_labels

EXTREMES = frozenset({"min", "max"})
OF_CLASSES = frozenset({"mode", "shares"})  # these give values back, as they were written


def takes_amounts(reader: ValueReader, statistics: Collection[str]) -> bool:
    """Tell whether the column is to be read as numbers or truth values.

    The least and the greatest of other text are found at the end, and stay text: see ``text_order``.
    """
    if NEED_NUMBERS.intersection(statistics):
        return True
    return bool(EXTREMES.intersection(statistics)) and reader.holds is Holds.NUMBERS and not reader.is_plain


def by_overlap(statistics: Collection[str]) -> set[str]:
    """Give the statistics to read a column for. By area or length, the extremes too need numbers."""
    needs_numbers = not NEED_TALLY.issuperset(statistics)
    return {*statistics, "sum"} if needs_numbers else set(statistics)


def note_texts(reader: ValueReader, values: np.ndarray, texts: Iterable[str]) -> None:
    """Remember how each amount is written, for a column that gives classes too."""
    if reader.unit or reader.holds is Holds.TRUTHS:
        known = reader.findings.texts.setdefault(reader.name, {})
        for value, text in zip(values.tolist(), texts):
            if not np.isnan(value):
                known.setdefault(value, text)


def as_written(column: Column, texts: Mapping[float, str]) -> Labels:
    """Give classes their text again, which ``note_texts`` kept."""
    codes, labels = column.labelled()
    return Labels.of(codes, np.array([texts.get(label, str(label)) for label in labels.tolist()], object))


def with_classes_as_written(partial: Partial, texts: Mapping[float, str]) -> Partial:
    return with_labels(partial, as_written(partial.tallied.value, texts))


class TextAmounts:
    """Reads the columns of text that some statistics need as numbers, batch by batch."""

    def __init__(
        self, agg: Mapping[str, Collection[str]], findings: Findings, called: Mapping[str, str] = {}
    ) -> None:
        """``called`` has the user's names for those columns that go by another one here."""
        self._agg = agg
        self._readers = {name: ValueReader(called.get(name, name), findings) for name in agg}

    def read(self, name: str, column: Column) -> Column:
        """Give any other column back as it is."""
        if not self._agg.get(name) or not holds_text(column):
            return column
        reader, (codes, labels) = self._readers[name], column.labelled()
        if reader.holds is Holds.NOTHING:
            reader.settle(labels[codes[codes >= 0][:VALUES_LOOKED_AT]].tolist())
        if not takes_amounts(reader, self._agg[name]) or reader.holds is Holds.WORDS:
            return column
        texts = Shaped.of(labels)
        reading = reader.amounts(texts)
        reader.refuse_bad(reading, texts.text_at)
        if OF_CLASSES.intersection(self._agg[name]):
            note_texts(reader, reading.values, labels)
        return Numbers(np.append(reading.values, np.nan)[codes])


def amounts_in(name: str, column: Column, statistics: Collection[str]) -> tuple[Column, str]:
    """Read a whole column of text for these statistics, and give its unit.

    A column that holds no amounts comes back as it is.
    """
    if not holds_text(column):
        return column, ""
    codes, labels = column.labelled()
    if holding(labels[codes[codes >= 0][:VALUES_LOOKED_AT]].tolist()) not in (Holds.NUMBERS, Holds.TRUTHS):
        return column, ""
    findings = Findings()
    with errors_worded({Hint.NAME_MISSING: "empty that field"}):
        amounts = TextAmounts({name: statistics}, findings).read(name, column)
    return amounts, findings.unit_of(name)
