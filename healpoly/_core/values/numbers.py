"""Numbers as people write them: 1,250.5, $1,250.00, 1.250,00 €, 95% and (0.07).

Each is taken as it is written, so 95% is 95. Whether 1,234 is about one or about a thousand, the user or the
rest of its column must show.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ..hints import Hint
from ..text_shapes import Shaped, is_missing_word, number_at
from .number_forms import PLAIN_SIGNS, NumberForm, number_form

PLAIN_NUMBER = re.compile(r"\s*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?\s*")
NOT_A_NUMBER = "is not a number"
AMBIGUOUS = f"is ambiguous between decimals and thousands: {Hint.NAME_DECIMAL}"

_EXACT_DIGITS = 15  # a float holds so many, and then one division gives the nearest float
_INFINITY = re.compile(rb"\s*([-+]?)inf(inity)?\s*", re.IGNORECASE)
_FULL_WIDTH_DIGIT = re.compile(rb"\xef\xbc[\x90-\x99]")
_OTHER_MARK = {".": ",", ",": "."}
_WITH_COMMAS_FOR_THOUSANDS = ("$", "US$", "£", "¥", "₹")


class DecimalMark(NamedTuple):
    """A file's decimal mark: "" where it is not known. ``stated`` is true where the user gave it."""

    mark: str = "."
    stated: bool = False


class WrittenNumbers(NamedTuple):
    """The numbers in one batch of a column."""

    values: np.ndarray  # NaN where missing or bad
    is_unreadable: np.ndarray
    is_ambiguous: np.ndarray
    units: list[str]  # by the codes of the text's shapes; empty where all numbers are plain
    codes: np.ndarray

    @classmethod
    def plain(cls, values: np.ndarray) -> WrittenNumbers:
        """Take numbers that a quicker reader has found to be without marks and units."""
        no_row = np.zeros(len(values), bool)
        return cls(values, no_row, no_row, [], np.empty(0, np.int64))

    @property
    def bad(self) -> np.ndarray:
        return self.is_unreadable | self.is_ambiguous

    @property
    def cause(self) -> str:
        """What is wrong with the first bad row."""
        return AMBIGUOUS if self.is_ambiguous[self.bad.argmax()] else NOT_A_NUMBER

    def rows_in(self, unit: str) -> np.ndarray:
        """Mark the numbers with that unit. A bare 0 is in none, since it fits all."""
        is_number = ~np.isnan(self.values)
        if not unit:
            is_number &= self.values != 0
        if not self.units:
            return is_number & (not unit)
        return is_number & np.array([own == unit for own in self.units])[self.codes]


class NumberReader:
    """Reads one column, batch by batch, and remembers what its marks have been seen to mean."""

    def __init__(self, decimal: DecimalMark) -> None:
        self._decimal = decimal
        self._decimal_marks: set[str] = set()
        self._thousands_marks: set[str] = set()
        self._has_plain_points = False

    @property
    def takes_plain_points(self) -> bool:
        """Whether 1.234 is about one, so that any reader of plain numbers will do."""
        return self._is_decimal(".", None) is True

    def note_plain_points(self) -> None:
        """Remember that another reader has taken some points for decimal ones."""
        self._has_plain_points = True

    def read(self, texts: Shaped) -> WrittenNumbers:
        if any(map(_FULL_WIDTH_DIGIT.search, texts.shapes)):
            written = map(texts.text_at, range(len(texts.starts)))
            texts = Shaped.of(text.translate(PLAIN_SIGNS) for text in written)
        forms = list(map(number_form, texts.shapes))
        self._decimal_marks.update(form.decimal_mark for form in forms if form)
        self._thousands_marks.update(form.thousands_mark for form in forms if form)

        values = np.full(len(texts.starts), np.nan)
        is_unreadable = np.zeros(len(values), bool)
        is_ambiguous = np.zeros(len(values), bool)
        for form, (shape, rows) in zip(forms, texts.by_shape()):
            if form is not None:
                values[rows] = found = self._of_form(form, shape, texts.letters, texts.starts[rows])
                if form.doubtful_mark or form.thousands_mark:
                    is_ambiguous[rows] = np.isnan(found)
            elif infinity := _INFINITY.fullmatch(shape):
                values[rows] = -np.inf if infinity[1] == b"-" else np.inf
            elif not is_missing_word(shape.decode(errors="replace")):
                is_unreadable[rows] = True
        units = [form.unit if form else "" for form in forms]
        return WrittenNumbers(values, is_unreadable, is_ambiguous, units, texts.codes)

    def _of_form(self, form: NumberForm, shape: bytes, letters: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """Give the numbers of one shape, with NaN where they are ambiguous."""
        places = [place for place, letter in enumerate(shape) if letter == ord("0")]
        if form.exponent_digits or len(places) > _EXACT_DIGITS:
            values = _long_numbers(form, places, letters, starts)
        else:
            values = number_at(letters, starts, places) / 10.0**form.decimals

        if form.doubtful_mark:
            is_decimal = self._is_decimal(form.doubtful_mark, form)
            if is_decimal:
                values /= 1000
                self._has_plain_points |= form.doubtful_mark == "."
            else:
                starts_with_zero = number_at(letters, starts, places[:1]) == 0  # 0,125 has no thousands
                values = np.where(starts_with_zero, values / 1000, np.nan if is_decimal is None else values)
        elif form.thousands_mark == "." and self._has_plain_points and not self._decimal.stated:
            values[:] = np.nan  # an earlier 1.250 may have been taken wrongly
        return -values if form.is_negative else values

    def _is_decimal(self, mark: str, form: NumberForm | None) -> bool | None:
        """Tell what a mark before the last three digits is, or give None if nothing shows that."""
        if self._decimal.stated:
            return mark == self._decimal.mark
        other = _OTHER_MARK[mark]
        for_decimals = mark in self._decimal_marks or other in self._thousands_marks
        for_thousands = mark in self._thousands_marks
        # Plain numbers may have been typed by several hands, with either mark for their decimals.
        if form and form.unit:
            for_thousands |= other in self._decimal_marks
        if for_decimals != for_thousands and (for_thousands or other not in self._decimal_marks):
            return for_decimals
        if form and form.is_money:
            is_english = mark == "," and form.unit in _WITH_COMMAS_FOR_THOUSANDS
            return False if is_english and not for_decimals else None
        is_contradicted = other in self._decimal_marks and not for_decimals
        return True if mark == self._decimal.mark and not is_contradicted else None


def _long_numbers(form: NumberForm, places: list[int], letters: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Spell the numbers plainly, and have NumPy round them."""
    digits = letters[starts[:, None] + np.array(places)]
    exponent_starts = len(places) - form.exponent_digits
    fraction_starts = exponent_starts - form.decimals
    marks = np.frombuffer(f".e{form.exponent_sign}0".encode(), np.uint8)
    spelled = np.insert(digits, [fraction_starts, *[exponent_starts] * 3], marks, axis=1)
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(spelled).view(f"S{spelled.shape[1]}").ravel().astype(np.float64)
