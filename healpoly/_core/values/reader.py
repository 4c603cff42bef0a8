"""The one reader of amounts in a column of text, for conditions, statistics, weights and maps."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..errors import HealpolyError
from ..hints import Hint
from ..text_shapes import Shaped, is_missing_word
from .findings import Findings
from .kinds import Holds, holding, read_truths
from .numbers import AMBIGUOUS, NOT_A_NUMBER, PLAIN_NUMBER, DecimalMark, NumberReader, WrittenNumbers

_STARTS_LIKE_A_NUMBER = re.compile(r"\W{0,3}\d")  # and so does not stand for no value

TextAt = Callable[[int], str]  # gives the text of a row, for a message


class Notation(NamedTuple):
    """What a file or its user says of how its values are written."""

    decimal: DecimalMark = DecimalMark()
    time_format: str | None = None


class Reading(NamedTuple):
    """The amounts in one batch."""

    values: np.ndarray  # NaN where missing or bad
    bad: np.ndarray
    cause: str  # what is wrong with the first bad row


class ValueReader:
    """Reads one column, batch by batch. Its first values ``settle`` what it holds."""

    def __init__(self, name: str, findings: Findings, notation: Notation | None = None) -> None:
        self.name = name
        self.findings = findings
        self.notation = notation or Notation()
        self.holds = Holds.NOTHING
        self.is_plain = True  # its first numbers have no unit, no brackets and no marks for thousands
        self.numbers = NumberReader(self.notation.decimal)
        self.unit: str | None = None  # until a number has shown it

    def settle(self, sample: Sequence[str]) -> None:
        self.holds = holding(sample, self.notation.time_format)
        if self.holds is Holds.NUMBERS:
            is_number = ~self.numbers.read(Shaped.of(sample)).is_unreadable
            present = [text for text, ok in zip(sample, is_number) if ok and not is_missing_word(text)]
            self.is_plain = all(map(PLAIN_NUMBER.fullmatch, present))

    def amounts(self, texts: Shaped) -> Reading:
        """Give numbers in one unit; or 1 and 0 for truth values."""
        if self.holds is not Holds.TRUTHS:
            return self.in_one_unit(self.numbers.read(texts), texts.text_at)
        values, bad = read_truths(texts)
        if not bad.any():
            return Reading(values, bad, "")
        word = texts.text_at(int(bad.argmax()))
        return Reading(values, bad, f"is neither true nor false: {_if_missing(word)}")

    def in_one_unit(
        self, numbers: WrittenNumbers, text_at: TextAt, used: np.ndarray | None = None
    ) -> Reading:
        """Refuse two units among the ``used`` rows. A stray number with or without a unit is a bad row."""
        bad = numbers.bad if used is None else numbers.bad & used
        is_stray = self._strays(numbers, text_at, used)
        if is_stray is not None:
            bad = bad | is_stray
        if not bad.any():
            return Reading(numbers.values, bad, "")

        first = int(bad.argmax())
        if is_stray is not None and is_stray[first]:
            has = f"lacks the {self.unit} that others have" if self.unit else "has a unit that others lack"
            cause = f"{has}: write all alike"
        elif numbers.is_ambiguous[first]:
            cause = AMBIGUOUS
        else:
            cause = self._why_no_number(text_at(first))
        return Reading(np.where(bad, np.nan, numbers.values), bad, cause)

    def _strays(self, numbers: WrittenNumbers, text_at: TextAt, used: np.ndarray | None) -> np.ndarray | None:
        """Settle the unit by most of the first numbers, and mark those that differ by having one or none."""
        units = sorted(set(numbers.units) or {""}, reverse=True)
        if units == [self.unit]:
            return None
        rows = {unit: numbers.rows_in(unit) & (True if used is None else used) for unit in units}
        rows = {unit: own for unit, own in rows.items() if own.any()}
        if not rows:
            return None
        if self.unit is None:
            self.unit = max(rows, key=lambda unit: np.count_nonzero(rows[unit]))
        for unit, own in rows.items():
            if unit == self.unit or (unit and self.unit):
                self.findings.note_unit(self.name, unit, text_at(int(own.argmax())))
        others = [own for unit, own in rows.items() if unit != self.unit]
        return np.any(others, axis=0) if others else None

    def _why_no_number(self, text: str) -> str:
        if self.holds in (Holds.TIMES, Holds.CLOCKS):
            return "is a time, and times have no sum and no std: convert them to numbers"
        if self.holds is Holds.NUMBERS and not _STARTS_LIKE_A_NUMBER.match(text):
            return f"{NOT_A_NUMBER}: {_if_missing(text)}"
        return f"{NOT_A_NUMBER}: write it as one, as in 1250.5"

    def refuse_bad(self, reading: Reading, text_at: TextAt) -> None:
        """Raise for the first bad row, where no file can tell its line."""
        if reading.bad.any():
            value = text_at(int(reading.bad.argmax()))
            raise HealpolyError(f"{value!r:.60} in {Hint.COLUMN} {self.name!r} {reading.cause}")


def _if_missing(text: str) -> str:
    word = text.strip()
    spelled = word if word.isprintable() and len(word) < 30 else "WORD"
    return f"if it stands for no value, {Hint.NAME_MISSING(spelled)}"
